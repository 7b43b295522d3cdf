"""The carbon balance of some stretches of time, or of the air that one pump drew in them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from smokehawk_analysis.balance import balance
from smokehawk_analysis.samples.checks import data_flags
from smokehawk_analysis.samples.result import Collection, SmokeResult
from smokehawk_analysis.samples.sums import DETECTION_SDS, Excess, MatchedTraces, sums_of
from smokehawk_analysis.samples.uncertainty import Propagation
from smokehawk_analysis.samples.windows import Span, total_s
from smokehawk_analysis.series import Floats
from smokehawk_analysis.species import CO, CO2, Species
from smokehawk_shared.lines import Line

FLOW_FLAGS = ("low_flow", "flow_missing", "flow_incomplete")
_SPIN_UP_ROWS = 3
_UNMEASURED_FLOW_SD = 0.2  # relative: a filter may have clogged meanwhile
_NOTABLE_SHARE = 0.1
# Over a longer gap, the smoke on either side says less than the whole sample's mean does.
_BRIDGED_S = (2.0, 90.0)
_BRIDGE_ROWS = 10


def smoke_of(
    matched: MatchedTraces, spans: Sequence[Span], flow: Floats | None = None
) -> SmokeResult:
    """`flow` has a value for each row of the spans; without it rows are weighted by time alone."""
    traces = matched.traces
    sums = sums_of(matched, spans, flow)
    every = list(dict.fromkeys([CO2, CO, *traces.values]))
    nothing = dict.fromkeys(species.key for species in every)
    usable, flags = _usable(sums.excess, every)
    smoke = SmokeResult(
        spans_s=tuple(spans),
        n=sums.n,
        duration_s=total_s(spans),
        completeness=sums.completeness,
        ef_g_per_kg=nothing,
        ef_sd_g_per_kg=nothing,
        ef_g_per_kg_c=nothing,
        excess={
            s.column: x.mean if (x := sums.excess.get(s)) else None for s in (*every, *traces.bands)
        },
        background={s.column: x.background if (x := sums.excess.get(s)) else None for s in every},
        flags=tuple(dict.fromkeys([*flags, *data_flags(matched, spans, sums)])),
    )
    means = {species: excess.mean for species, excess in usable.items()}
    science, carbon_in = traces.assumed.science, traces.settings.carbon_in
    result = balance(means, science.carbon_fraction, carbon_in, science.unmeasured_carbon)
    if result is None:
        return replace(smoke, flags=("too_dilute", *smoke.flags)) if usable else smoke
    propagation = Propagation(usable, result, traces.assumed)
    parts = {species.key: propagation.ef(species) for species in usable}
    mce = {} if result.mce is None else {"mce": propagation.mce()}
    carbon = propagation.carbon_g_m3()
    # Unseen seconds may have been in the thick of the plume, or out of it.
    unseen_sd = (1 - smoke.completeness) * result.carbon_g_m3
    carbon = replace(carbon, random=math.hypot(carbon.random, unseen_sd))
    return replace(
        smoke,
        mce=result.mce,
        mce_sd=mce["mce"].total if mce else None,
        ce=result.ce,
        ef_g_per_kg={**nothing, **result.ef_g_per_kg},
        ef_sd_g_per_kg={**nothing, **{key: part.total for key, part in parts.items()}},
        ef_g_per_kg_c={**nothing, **result.ef_g_per_kg_c},
        ratio_to_co2=result.ratio_to_co2,
        ratio_to_co=result.ratio_to_co,
        carbon_g_m3=result.carbon_g_m3,
        carbon_sd_g_m3=carbon.total,
        carbon_uncertainty=carbon,
        carbon_closure=result.closure,
        uncertainty=mce | parts,
    )


def _usable(
    excess: Mapping[Species, Excess], every: Sequence[Species]
) -> tuple[dict[Species, Excess], list[str]]:
    """The species that can be given a number, and why the others cannot."""
    if CO2 not in excess:
        return {}, ["co2_missing"]
    if excess[CO2].mean <= DETECTION_SDS * excess[CO2].detection_sd + 1e-6:
        return {}, ["too_dilute"]
    usable, flags = {CO2: excess[CO2]}, []
    co = excess.get(CO)
    if co and co.is_below_background:
        return {}, ["co_below_background"]
    if co:
        usable[CO] = co
    if not co or co.mean <= DETECTION_SDS * co.detection_sd:
        flags.append("co_within_noise" if co else "co_assumed")
    for species in every[2:]:
        if species not in excess:
            flags.append(f"{species.key}_missing")
        elif excess[species].mean <= 2 * excess[species].detection_sd:
            flags.append(f"{species.key}_too_dilute")
        else:
            usable[species] = excess[species]
    return usable, flags


def collection_of(
    matched: MatchedTraces, line: Line, spans: Sequence[Span], label: str
) -> Collection:
    """Seconds without a flow reading are taken to have had the mean flow."""
    series, science = matched.traces.series, matched.traces.assumed.science
    rows = matched.rows(spans)
    column = series.columns.get(line.flow_channel)
    if column is None or not (known := np.isfinite(column[rows])).any():
        return Collection(**vars(smoke_of(matched, spans)), id=label).with_flags(["flow_missing"])
    flow = np.where(known, column[rows], column[rows][known].mean()).clip(min=0)
    weight = (flow + 1e-9) * _bridging(matched, spans)  # a dead pump still saw the air
    smoke = smoke_of(matched, spans, weight)
    alarm = series.flags is not None and (series.flags[rows] & int(line.flow_alarm)).any()
    if alarm or _sagged(flow, len(spans)):
        smoke = smoke.with_flags(["low_flow"])
    volume_l = float(np.average(flow, weights=matched.durations_s[rows])) * smoke.duration_s / 60
    volume_l *= science.result_litres
    flow_sd = science.flow_span_sd
    if (unmeasured := 1 - known.mean()) > _NOTABLE_SHARE:
        smoke = smoke.with_flags(["flow_incomplete"])
        flow_sd = math.hypot(flow_sd, unmeasured * _UNMEASURED_FLOW_SD)
    drawn = Collection(**vars(smoke), id=label, volume_l=volume_l, volume_sd_l=volume_l * flow_sd)
    if not (volume_l and smoke.carbon_g_m3 and smoke.carbon_sd_g_m3):
        return drawn
    carbon_g = smoke.carbon_g_m3 * volume_l / 1000
    relative_sd = math.hypot(smoke.carbon_sd_g_m3 / smoke.carbon_g_m3, flow_sd)
    return replace(drawn, carbon_g=carbon_g, carbon_sd_g=carbon_g * relative_sd)


def _bridging(matched: MatchedTraces, spans: Sequence[Span]) -> Floats:
    """For each row of the spans, a factor by which it also stands for a short gap beside it."""
    factors = []
    for span in spans:
        rows = matched.rows([span])
        time_s, seconds = matched.traces.time_s[rows], matched.durations_s[rows]
        factors.append(factor := np.ones(time_s.size))
        co2 = matched.values.get(CO2)
        seen = np.flatnonzero(np.isfinite(co2[rows])) if co2 is not None else np.arange(0)
        gaps_s = np.diff(time_s[seen]) - seconds[seen[:-1]]
        for at in np.flatnonzero((gaps_s > _BRIDGED_S[0]) & (gaps_s <= _BRIDGED_S[1])) + 1:
            for side in (seen[max(at - _BRIDGE_ROWS, 0) : at], seen[at : at + _BRIDGE_ROWS]):
                factor[side] += gaps_s[at - 1] / 2 / seconds[side].sum()
    return np.concatenate(factors)


def _sagged(flow: Floats, runs: int) -> bool:
    """Under half of the pump's own best flow for over a tenth of the time."""
    best = np.sort(flow)[int(0.9 * flow.size)]
    return bool(best == 0 or (flow < best / 2).sum() > 0.1 * flow.size + _SPIN_UP_ROWS * runs)
