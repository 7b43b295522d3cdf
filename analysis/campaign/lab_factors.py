"""Emission factors from laboratory concentrations, in one carbon balance with the sensors'."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from analysis.balance import Balance, balance, mass_ug_m3
from analysis.campaign.sample import LabValue, Sample
from analysis.sample_result import SampleResult, Smoke, Uncertainty
from analysis.settings import Settings, assumptions
from analysis.species import Species, species_of_column

BY_SPECIES = (
    "ef_g_per_kg", "ef_sd_g_per_kg", "ef_g_per_kg_c", "ratio_to_co2", "ratio_to_co", "uncertainty",
)  # fmt: skip
CONTINUOUS = "_continuous"


def with_lab_factors(sample: Sample, lab_keys: Collection[str], settings: Settings) -> Sample:
    """`lab_keys` are the species that the laboratory has for any sample.

    A sensor's value of one of them moves to `<key>_continuous`, so that no mean mixes methods.
    """
    result = sample.result
    moved = {key for key in result.ef_g_per_kg if key in lab_keys}
    fields: dict[str, dict[str, Any]] = {
        name: {k + CONTINUOUS if k in moved else k: v for k, v in getattr(result, name).items()}
        for name in BY_SPECIES
    }
    flags = [_moved_flag(flag, moved) for flag in result.flags]
    lab = {key: value for key, value in sample.lab.items() if key not in fields["ef_g_per_kg"]}
    for name in BY_SPECIES[:3]:
        fields[name] |= dict.fromkeys([*lab, *(moved - lab.keys())])
    flags += [flag for value in lab.values() for flag in value.flags]
    flags += [f"{key}_missing" for key in sorted(moved - lab.keys()) if sample.lab]
    whole = (
        balance(_amounts(sample, lab), result.carbon_fraction, settings.carbon_in) if lab else None
    )
    result = replace(result, flags=tuple(dict.fromkeys(flags)))
    if whole and sample.is_smoke:
        flow_sd = assumptions(sample.platform.series, settings).science.flow_span_sd
        scale = whole.ef_g_per_kg["co2"] / (result.ef_g_per_kg["co2"] or math.nan)
        _rescale(fields, scale)
        for key in lab.keys() & whole.ef_g_per_kg.keys():
            _add(
                fields, key, whole, _uncertainty(result, lab[key], whole.ef_g_per_kg[key], flow_sd)
            )
        result = replace(
            result,
            ce=whole.ce,
            carbon_g_m3=whole.carbon_g_m3,
            carbon_sd_g_m3=(result.carbon_sd_g_m3 or 0) / scale,
        )
    result = replace(result, **fields)  # type: ignore[arg-type]
    by_sensor = "pm25" in fields["ef_g_per_kg"] and "pm25" not in {*lab, *moved}
    method = "continuous" if by_sensor else sample.pm25_method
    return replace(sample, result=result, lab=lab, pm25_method=method)


def _moved_flag(flag: str, moved: set[str]) -> str:
    key = next((key for key in moved if flag.startswith(f"{key}_")), None)
    return flag.replace(key, key + CONTINUOUS, 1) if key else flag


def _smoke_on(result: SampleResult, value: LabValue) -> Smoke:
    collection: Smoke | None = getattr(result, value.medium)
    return collection or result


def _amounts(sample: Sample, lab: Mapping[str, LabValue]) -> dict[Species, float]:
    """Excesses in the sample's own smoke, which a tube with other times may not have shared."""
    result = sample.result
    amounts = {
        species: excess
        for column, excess in result.excess.items()
        if (species := species_of_column(column)) and excess is not None
        if result.ef_g_per_kg.get(species.key) is not None
    }
    for key, value in lab.items():
        carbon_g_m3 = _smoke_on(result, value).carbon_g_m3
        if value.ug_m3 is not None and carbon_g_m3 and result.carbon_g_m3:
            species = replace(value.analyte.species, key=key)
            if value.medium == "filter" and species.is_gas:  # its carbon is already in the OC
                species = Species(key, nitrogen_share=species.nitrogen_share)
            amounts = {other: x for other, x in amounts.items() if other.key != key}
            ug_m3 = value.ug_m3 * result.carbon_g_m3 / carbon_g_m3
            amounts[species] = ug_m3 / mass_ug_m3(species, 1.0)
    return amounts


def _rescale(fields: dict[str, dict[str, Any]], scale: float) -> None:
    """Carbon that the laboratory adds to the balance makes every other factor smaller."""
    for name in BY_SPECIES[:3]:
        fields[name] = {key: x if x is None else x * scale for key, x in fields[name].items()}
    fields["uncertainty"] = {
        key: parts if key == "mce" else Uncertainty(*(x * scale for x in vars(parts).values()))
        for key, parts in fields["uncertainty"].items()
    }


def _add(fields: dict[str, dict[str, Any]], key: str, whole: Balance, parts: Uncertainty) -> None:
    for name in ("ef_g_per_kg", "ef_g_per_kg_c", "ratio_to_co2", "ratio_to_co"):
        if key in getattr(whole, name):
            fields[name][key] = getattr(whole, name)[key]
    fields["ef_sd_g_per_kg"][key], fields["uncertainty"][key] = parts.total, parts


def _uncertainty(result: SampleResult, value: LabValue, ef: float, flow_sd: float) -> Uncertainty:
    """The laboratory's own counts as random, and that of the carbon as background."""
    smoke = _smoke_on(result, value)
    return Uncertainty(
        random=ef * value.sd_ug_m3 / (value.ug_m3 or math.nan),
        background=ef * (smoke.carbon_sd_g_m3 or 0.0) / (smoke.carbon_g_m3 or math.nan),
        calibration=0.0 if value.unit == "ppm" else ef * flow_sd,
        fuel_carbon=ef * result.carbon_fraction_sd,
    )
