"""MCE and emission factors for each sample of a series: live, replayed or after the flight."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.background import baselines
from analysis.balance import Balance, balance, relative_density
from analysis.channels import Channels, channels_of, zero_gas
from analysis.grid import Grid
from analysis.learning import Learner
from analysis.quality import data_flags
from analysis.response import ASSUMED_CO2_T90_S, T90_PER_TAU, Response
from analysis.sample_result import Collection, SampleResult, Smoke
from analysis.series import Floats, Series
from analysis.settings import Settings
from analysis.species import CO, CO2, Species
from analysis.steps import durations_s, typical_step_s
from analysis.sums import Excess, Readings, at_inlet, sums_of
from analysis.times import span_text, time_label
from analysis.uncertainty import Propagation
from analysis.windows import PUMPS, Plan, Span, Window, pump_runs, pumped_plans, window_plans
from shared.errors import InputError
from shared.record import Flag

_DETECTION_SDS = 3.0
_FLOW_ALARMS = {"filter": Flag.FILTER_FLOW_ALARM, "tube": Flag.TUBE_FLOW_ALARM}
_LOW_FLOW_SHARE = 0.5


def analyze_series(
    series: Series,
    settings: Settings,
    windows: Iterable[Window | tuple[float, float]] | None = None,
) -> list[SampleResult]:
    """One result for each window; without any, for each pumped sample, else for all the data."""
    if not series.time_s.size:
        return []
    chosen = None if windows is None else [Window(*window) for window in windows]
    for start_s, end_s, _ in chosen or ():
        if np.ptp(np.searchsorted(series.time_s, [start_s - 1e-6, end_s - 1e-6])) == 0:
            window = f"{time_label(start_s, series)} to {time_label(end_s, series)}"
            raise InputError(
                f"{series.name}: the window {window} holds no rows; {span_text(series)}"
            )
    channels = channels_of(series, settings)
    readings = readings_of(channels, _learned(channels))
    if chosen is None and (pumped := pumped_samples(readings)):
        return pumped
    if chosen is None:
        end_s = series.time_s[-1] + readings.durations_s[series.time_s == series.time_s[-1]].sum()
        chosen = [Window(float(series.time_s[0]), float(end_s))]
    return [_result(readings, plan) for plan in window_plans(series, chosen, _runs(readings))]


def pumped_samples(readings: Readings) -> list[SampleResult]:
    plans = pumped_plans(readings.channels.series, _runs(readings))
    return [_result(readings, plan) for plan in plans]


def readings_of(channels: Channels, responses: Mapping[Species, Response]) -> Readings:
    time_s, values = channels.time_s, dict(channels.values)
    zeroing = zero_gas(time_s, values[CO2]) if CO2 in values else None
    if zeroing is not None and channels.settings.background.method == "auto":
        values[CO2] = np.where(zeroing, np.nan, values[CO2])
    responses = {s: r for s, r in responses.items() if r.source != "assumed"}
    if responses:
        assumed_s = channels.assumed.t90_s.get("co2", ASSUMED_CO2_T90_S) / T90_PER_TAU
        co2_tau_s = responses[CO].co2_tau_s if CO in responses else assumed_s
        step_s = max(1.0, typical_step_s(time_s))
        values[CO2] = at_inlet(time_s, values[CO2], co2_tau_s, 0.0, step_s)
        for species, response in responses.items():
            tau_s = response.tau_s - response.co2_tau_s + co2_tau_s
            values[species] = at_inlet(time_s, values[species], tau_s, response.delay_s, step_s)
    seconds = durations_s(time_s)
    if channels.series.instrument == "smokehawk":  # a longer step is a record that is missing
        seconds = np.where(seconds > 1.5, 1.0, seconds)
    return Readings(channels, values, baselines(channels), responses, seconds, zeroing)


def _learned(channels: Channels) -> dict[Species, Response]:
    """Nothing where no t90 is known: the rows of such a table are summed as they stand."""
    if not channels.assumed.t90_s or CO2 not in channels.values:
        return {}
    grid = Grid(channels)
    ticks = grid.ticks()
    learners = {s: Learner(s, channels.assumed, grid.step_s) for s in channels.values if s != CO2}
    for learner in learners.values():
        learner.learn(grid, ticks)
    return {species: learner.response() for species, learner in learners.items()}


def _runs(readings: Readings) -> dict[str, list[Span]]:
    return {p: pump_runs(readings.channels.series, p, readings.durations_s) for p in PUMPS}


def _result(readings: Readings, plan: Plan) -> SampleResult:
    series, science = readings.channels.series, readings.channels.assumed.science
    drawn = {pump: _collection(readings, plan, pump) for pump in plan.pumped}
    smoke = drawn[plan.lead_pump][0] if plan.lead_pump else _smoke(readings, plan.spans)
    collections = {pump: collection for pump, (_, collection) in drawn.items()}
    flow_flags = [f for c in collections.values() for f in c.flags if "flow" in f]
    flags = dict.fromkeys([*smoke.flags, *flow_flags, *(["blank"] if plan.blank else [])])
    start_s, end_s = plan.spans[0][0], plan.spans[-1][1]
    methods = {s.key: b.method for s in readings.values if (b := readings.baselines.get(s))}
    return SampleResult(
        **vars(replace(smoke, flags=tuple(flags))),
        id=plan.id,
        source=series.name,
        start=time_label(start_s, series),
        end=time_label(end_s, series),
        start_s=start_s,
        end_s=end_s,
        background_method=methods.get("co2", readings.channels.settings.background.method),
        background_methods=methods,
        carbon_fraction=science.carbon_fraction,
        carbon_fraction_sd=science.carbon_fraction_sd,
        responses={species.key: response for species, response in readings.responses.items()},
        filter=collections.get("filter"),
        tube=collections.get("tube"),
        blank=plan.blank,
    )


def _collection(readings: Readings, plan: Plan, pump: str) -> tuple[Smoke, Collection]:
    series, science = readings.channels.series, readings.channels.assumed.science
    spans = plan.pumped[pump]
    rows = readings.rows(spans)
    seconds = readings.durations_s[rows]
    flow = _flow_slpm(series.columns.get(f"{pump}_flow_slpm"), rows)
    flowing = flow is not None and bool(flow.any())
    smoke = _smoke(readings, spans, flow + 1e-9 if flowing and flow is not None else None)
    alarm = series.flags is not None and bool((series.flags[rows] & int(_FLOW_ALARMS[pump])).any())
    flags = list(smoke.flags)
    volume_l = volume_sd_l = carbon_g = carbon_sd_g = None
    if flow is None:
        flags.append("flow_missing")
    else:
        mean_slpm = float(np.average(flow, weights=seconds))
        litres = relative_density(science.flow_reference_c, science.flow_reference_hpa)
        volume_l = mean_slpm * smoke.duration_s / 60 * litres
        volume_sd_l = volume_l * science.flow_span_sd
        alarm |= not flowing or np.mean(flow < _LOW_FLOW_SHARE * flow.max()) > 0.1 + 3 / flow.size
    if volume_l and smoke.carbon_g_m3 and smoke.carbon_sd_g_m3 is not None:
        carbon_g = smoke.carbon_g_m3 * volume_l / 1000
        relative_sd = math.hypot(smoke.carbon_sd_g_m3 / smoke.carbon_g_m3, science.flow_span_sd)
        carbon_sd_g = carbon_g * relative_sd
    return smoke, Collection(
        **vars(replace(smoke, flags=(*flags, *(["low_flow"] if alarm else [])))),
        id=plan.labels.get(pump, ""),
        volume_l=volume_l,
        volume_sd_l=volume_sd_l,
        carbon_g=carbon_g,
        carbon_sd_g=carbon_sd_g,
    )


def _flow_slpm(column: Floats | None, rows: "slice | np.ndarray") -> Floats | None:
    if column is None or not (known := np.isfinite(flow := column[rows])).any():
        return None
    return np.where(known, flow, flow[known].mean()).clip(min=0)


def _smoke(readings: Readings, spans: Sequence[Span], flow: Floats | None = None) -> Smoke:
    channels = readings.channels
    sums = sums_of(readings, spans, flow)
    every = list(dict.fromkeys([CO2, CO, *channels.values]))
    nothing = dict.fromkeys(species.key for species in every)
    usable, flags = _usable(sums.excess, every)
    smoke = Smoke(
        spans_s=tuple(spans),
        n=sums.n,
        duration_s=sum(end_s - start_s for start_s, end_s in spans),
        completeness=sums.completeness,
        ef_g_per_kg=nothing,
        ef_sd_g_per_kg=nothing,
        ef_g_per_kg_c=nothing,
        excess={s.column: x.mean if (x := sums.excess.get(s)) else None for s in every},
        background={s.column: x.background if (x := sums.excess.get(s)) else None for s in every},
        flags=tuple(dict.fromkeys([*flags, *data_flags(readings, spans, sums)])),
    )
    means = {species: excess.mean for species, excess in usable.items()}
    result = balance(means, channels.assumed.science.carbon_fraction, channels.settings.carbon_in)
    if result is None:
        return replace(smoke, flags=("too_dilute", *smoke.flags)) if usable else smoke
    return _balanced(smoke, result, usable, Propagation(usable, result, channels.assumed))


def _usable(
    excess: Mapping[Species, Excess], every: Sequence[Species]
) -> tuple[dict[Species, Excess], list[str]]:
    """The species that can be given a number, and why the others cannot."""
    if CO2 not in excess:
        return {}, ["co2_missing"]
    if excess[CO2].mean <= _DETECTION_SDS * excess[CO2].detection_sd + 1e-6:
        return {}, ["too_dilute"]
    usable, flags = {CO2: excess[CO2]}, []
    co = excess.get(CO)
    if co and co.mean < -_DETECTION_SDS * math.hypot(co.detection_sd, co.sampling_sd) - 1e-6:
        return {}, ["co_below_background"]
    if co:
        usable[CO] = co
    if not co or co.mean <= _DETECTION_SDS * co.detection_sd:
        flags.append("co_within_noise" if co else "co_assumed")
    for species in every[2:]:
        if species not in excess:
            flags.append(f"{species.key}_missing")
        elif excess[species].mean <= 2 * excess[species].detection_sd:
            flags.append(f"{species.key}_too_dilute")
        else:
            usable[species] = excess[species]
    return usable, flags


def _balanced(
    smoke: Smoke, result: Balance, usable: Iterable[Species], propagation: Propagation
) -> Smoke:
    parts = {species.key: propagation.ef(species) for species in usable}
    mce = {} if result.mce is None else {"mce": propagation.mce()}
    carbon_sd = propagation.carbon_g_m3().total
    # Unseen seconds may have been in the thick of the plume, or out of it.
    unseen_sd = (1 - smoke.completeness) * result.carbon_g_m3
    return replace(
        smoke,
        mce=result.mce,
        mce_sd=mce["mce"].total if mce else None,
        ce=result.ce,
        ef_g_per_kg={**smoke.ef_g_per_kg, **result.ef_g_per_kg},
        ef_sd_g_per_kg={**smoke.ef_g_per_kg, **{key: part.total for key, part in parts.items()}},
        ef_g_per_kg_c={**smoke.ef_g_per_kg, **result.ef_g_per_kg_c},
        ratio_to_co2=result.ratio_to_co2,
        ratio_to_co=result.ratio_to_co,
        carbon_g_m3=result.carbon_g_m3,
        carbon_sd_g_m3=math.hypot(carbon_sd, unseen_sd),
        uncertainty=mce | parts,
    )
