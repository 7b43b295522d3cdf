"""Adds up what one filter or tube drew in several flights.

An emission factor is a mass over carbon, so the whole's is the mean of the parts' by their carbon.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import TypeVar

from smokehawk_analysis.balance import CARBON_G_M3_PER_PPM, mass_ug_m3
from smokehawk_analysis.samples.result import (
    Collection,
    SampleResult,
    SmokeResult,
    Uncertainty,
    Values,
)
from smokehawk_analysis.species import CO, CO2, by_wavelength, species_of_column

Smoke = TypeVar("Smoke", bound=SmokeResult)

_MINOR_SHARE = 0.02  # of the carbon


def unpumped(name: str) -> Collection:
    return Collection(id=name, spans_s=(), n=0, duration_s=0.0, completeness=1.0, volume_l=0.0)


def as_clean_air(part: Collection) -> Collection:
    """Its volume and time, and no smoke, whatever the sensors were doing."""
    return Collection(
        id=part.id,
        spans_s=part.spans_s,
        n=part.n,
        duration_s=part.duration_s,
        completeness=1.0,
        excess=dict.fromkeys([CO2.column, CO.column, *part.excess], 0.0),
        volume_l=part.volume_l,
        volume_sd_l=part.volume_sd_l,
    )


def added(parts: Sequence[Collection]) -> Collection:
    """Its `spans_s` are the first part's. A part without readings is taken to be like the rest."""
    if len(parts) == 1:
        return parts[0]
    durations_s = [part.duration_s for part in parts]
    flow = _mean([p.volume_l and p.volume_l / p.duration_s for p in parts], durations_s)
    litres = [(flow or 1) * p.duration_s if p.volume_l is None else p.volume_l for p in parts]
    air = litres if any(litres) else durations_s
    densities = [_carbon_g_m3(part) for part in parts]
    carbon = [max(density or 0.0, 0.0) * x for density, x in zip(densities, air, strict=True)]
    main = max(zip(parts, carbon, strict=True), key=lambda p: (bool(p[0].carbon_g_m3), p[1]))[0]
    main = main if main.carbon_g_m3 else parts[0]
    volume_share = _mean([p.volume_l and (p.volume_sd_l or 0) / p.volume_l for p in parts], air)
    whole = replace(
        main,
        id=parts[0].id,
        spans_s=parts[0].spans_s,
        n=sum(part.n for part in parts),
        duration_s=sum(durations_s),
        completeness=_mean([part.completeness for part in parts], durations_s) or 0.0,
        excess=_means([part.excess for part in parts], air, _measured(parts)),
        background=_means([part.background for part in parts], air),
        volume_l=None if flow is None else sum(litres),
        volume_sd_l=None if flow is None else sum(litres) * (volume_share or 0.0),
        flags=tuple(dict.fromkeys(_flags(parts, main, carbon))),
    )
    if not main.carbon_g_m3:
        return whole
    whole = _with_carbon(whole, parts, air, volume_share or 0.0)
    return _with_factors(whole, parts, carbon)


def with_carbon_fraction(sample: SampleResult, fraction: float) -> SampleResult:
    """Every emission factor is in proportion to it."""
    scale = fraction / sample.carbon_fraction

    def scaled(smoke: Smoke) -> Smoke:
        return replace(
            smoke,
            ef_g_per_kg={key: x and x * scale for key, x in smoke.ef_g_per_kg.items()},
            ef_sd_g_per_kg={key: x and x * scale for key, x in smoke.ef_sd_g_per_kg.items()},
            uncertainty={
                k: x if k == "mce" else x.times(scale) for k, x in smoke.uncertainty.items()
            },
        )

    collections = {line: scaled(part) for line, part in sample.collections.items()}
    return replace(scaled(sample), carbon_fraction=fraction, collections=collections)


def _measured(parts: Sequence[Collection]) -> list[str]:
    """The columns that a sensor gave, as the zeros of clean air are not."""
    bands = [column for part in parts for column in by_wavelength(part.excess).values()]
    return bands + [c for part in parts for c, x in part.background.items() if x is not None]


def _carbon_g_m3(part: Collection) -> float | None:
    """Air that is too dilute for a balance still brings what carbon it has."""
    if part.carbon_g_m3 is not None or (co2_ppm := part.excess.get(CO2.column)) is None:
        return part.carbon_g_m3
    return (co2_ppm + (part.excess.get(CO.column) or 0.0)) * CARBON_G_M3_PER_PPM


def _with_carbon(
    whole: Collection, parts: Sequence[Collection], air: Sequence[float], volume_share: float
) -> Collection:
    densities = [_carbon_g_m3(part) for part in parts]
    density = _mean(densities, air)
    if not density or density < 0:
        return whole
    budgets = [
        None if own is None else part.carbon_uncertainty or Uncertainty(background=abs(own))
        for part, own in zip(parts, densities, strict=True)
    ]
    budget = _uncertainty(budgets, air)
    unseen = _mean([float(own is None) for own in densities], air) or 0.0
    budget = replace(budget, random=math.hypot(budget.random, unseen * density))
    sd = budget.total
    carbon_g = density * whole.volume_l / 1000 if whole.volume_l else None
    return replace(
        whole,
        carbon_g_m3=density,
        carbon_sd_g_m3=sd,
        carbon_uncertainty=budget,
        carbon_g=carbon_g,
        carbon_sd_g=carbon_g and carbon_g * math.hypot(sd / density, volume_share),
    )


def _with_factors(
    whole: Collection, parts: Sequence[Collection], carbon: Sequence[float]
) -> Collection:
    known = [key for part in parts for key, ef in part.ef_g_per_kg.items() if ef is not None]
    parts = [_with_faint_species(part) for part in parts]
    efs = _means([part.ef_g_per_kg for part in parts], carbon, known)
    budgets = {
        key: _uncertainty([part.uncertainty.get(key) for part in parts], carbon)
        for key in dict.fromkeys(key for part in parts for key in part.uncertainty)
        if key == "mce" or key in known
    }

    def ratios(tables: list[Values], to: str) -> dict[str, float | None]:
        amounts = [x * (p.ef_g_per_kg.get(to) or 0.0) for p, x in zip(parts, carbon, strict=True)]
        return {key: x for key, x in _means(tables, amounts, known).items() if x is not None}

    settled = {f"{key}_too_dilute" for key in known}
    partial = {f"{key}_missing": f"{key}_incomplete" for key in known}
    flags = (partial.get(flag, flag) for flag in whole.flags if flag not in settled)
    return replace(
        whole,
        mce=_mean([part.mce for part in parts], carbon),
        mce_sd=budgets["mce"].total if "mce" in budgets else None,
        ce=_mean([part.ce for part in parts], carbon),
        carbon_closure=_mean([part.carbon_closure for part in parts], carbon),
        ef_g_per_kg=efs,
        ef_sd_g_per_kg={key: budgets[key].total if key in budgets else None for key in efs},
        ef_g_per_kg_c=_means([part.ef_g_per_kg_c for part in parts], carbon, known),
        ratio_to_co2=ratios([part.ratio_to_co2 for part in parts], "co2"),
        ratio_to_co=ratios([part.ratio_to_co for part in parts], "co"),
        uncertainty=budgets,
        flags=tuple(dict.fromkeys(flags)),
    )


def _with_faint_species(part: Collection) -> Collection:
    """A species that is within the noise counts as it reads: leaving it out would bias the mean."""
    co2, co = part.excess.get(CO2.column), part.excess.get(CO.column)
    co2_ef, co2_per_c = part.ef_g_per_kg.get("co2"), part.ef_g_per_kg_c.get("co2")
    for column, excess in part.excess.items():
        species = species_of_column(column)
        faint = species and f"{species.key}_too_dilute" in part.flags
        if faint and species and excess is not None and co2 and co2_ef and co2_per_c:
            key, share = species.key, mass_ug_m3(species, excess) / mass_ug_m3(CO2, co2)
            part = replace(
                part,
                ef_g_per_kg={**part.ef_g_per_kg, key: share * co2_ef},
                ef_g_per_kg_c={**part.ef_g_per_kg_c, key: share * co2_per_c},
                ratio_to_co2={**part.ratio_to_co2, key: excess / co2},
                ratio_to_co={**part.ratio_to_co, key: excess / co if co else None},
                uncertainty={**part.uncertainty, key: Uncertainty(abs(share * co2_ef))},
            )
    return part


def _flags(parts: Sequence[Collection], main: Collection, carbon: Sequence[float]) -> Iterator[str]:
    """A part's lack of smoke or of readings is not the whole's."""
    has_volume = any(part.volume_l is not None for part in parts)
    for part, own in zip(parts, carbon, strict=True):
        minor = part is not main and own <= _MINOR_SHARE * sum(carbon)
        for flag in part.flags:
            if flag == "flow_missing" and has_volume:
                yield "gap"
            elif part is main:
                yield flag
            elif flag == "co2_missing":
                yield "gap"
            elif flag != "too_dilute" and not (minor and flag == "co_within_noise"):
                yield flag


def _uncertainty(parts: Sequence[Uncertainty | None], weights: Sequence[float]) -> Uncertainty:
    """One set of sensors measured every part, so only the random errors average out."""
    known = [(part, weight) for part, weight in zip(parts, weights, strict=True) if part]
    total = sum(weight for _, weight in known) or 1.0
    terms = {
        item.name: [getattr(part, item.name) * weight / total for part, weight in known]
        for item in fields(Uncertainty)
    }
    return Uncertainty(**{k: math.hypot(*x) if k == "random" else sum(x) for k, x in terms.items()})


def _mean(values: Sequence[float | None], weights: Sequence[float]) -> float | None:
    known = [(x, weight) for x, weight in zip(values, weights, strict=True) if x is not None]
    total = sum(weight for _, weight in known)
    return sum(x * weight for x, weight in known) / total if total else None


def _means(
    tables: Sequence[Mapping[str, float | None]],
    weights: Sequence[float],
    only: Iterable[str] | None = None,
) -> dict[str, float | None]:
    keys = dict.fromkeys(key for table in tables for key in table)
    kept = keys if only is None else set(only)
    return {k: _mean([t.get(k) for t in tables], weights) if k in kept else None for k in keys}
