"""Raises a sample's flags: what is wrong with its readings."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from smokehawk_analysis.calibration.in_force import calibration_flags
from smokehawk_analysis.response.model import SLOW_T90_S, Response
from smokehawk_analysis.samples.sums import DETECTION_SDS, MatchedTraces, Sums
from smokehawk_analysis.samples.windows import Span
from smokehawk_analysis.series import Rows
from smokehawk_analysis.species import ABCD_BESIDE_AE33, BC, CO, CO2, GASES, Species
from smokehawk_analysis.steps import group_means, group_starts
from smokehawk_shared.flags import Flag

_RECORD_FLAGS = {
    "zeroing": Flag.CO2_ZEROING | Flag.CO2_SETTLING,
    "warming": Flag.CO2_WARMING,
    "co2_analog": Flag.CO2_ANALOG,
    "bc_overloaded": Flag.BC_OVERLOADED,
    "no_settling": Flag.NO_SETTLING,
    "daq_unmarked": Flag.DAQ_UNMARKED,
}
_BESIDE_AE33 = {"bc_overloaded": "bc_abcd_overloaded"}
_MOST_NO_PER_NOX = 1.1
_COMPLETE = 0.995
OVERLOADED_ATN = 100.0
_MOSTLY_COMPLETE = 0.5
_STUCK_SHARE = 0.01
_LARGE_DOUBT = 0.15  # of the excess
_NOTABLE_HAZE, _LARGE_HAZE = 0.03, 0.25  # the same
_NOTABLE_HEIGHT_DOUBT_PPM = 1.5
# No fire's smoke lies outside these for long. The most flaming minute of nine flights was 0.993.
LOWEST_MCE, HIGHEST_MCE = 0.55, 0.998
_CO_LESS_S, _CO_LESS_PPM, _CO_LESS_SHARE = 30.0, 30.0, 0.02
_NO_CO_PPM = 0.15
_DRIFT_SHARE = 0.25
_DRIFT_REACH_S = 600.0


def data_flags(matched: MatchedTraces, spans: Sequence[Span], sums: Sums) -> Iterator[str]:
    """What is wrong with the readings, whatever the balance makes of them."""
    traces, rows = matched.traces, matched.rows(spans)
    yield from _sensor_flags(matched, rows)
    yield from calibration_flags(traces.series, traces.assumed.science)
    if sums.completeness < _COMPLETE:
        yield "gap"
    if not sums.excess:
        return
    if sums.completeness < _MOSTLY_COMPLETE:
        yield "mostly_missing"
    if traces.air_assumed == (ABCD_BESIDE_AE33.key,):
        yield "bc_abcd_air_assumed"
    elif traces.air_assumed:
        yield "standard_air_assumed"
    yield from _species_flags(matched, spans, sums)
    yield from _analyser_flags(matched, sums)
    if CO2 in sums.excess:
        yield from response_flags(matched.learned)
        yield from _smoke_flags(matched, rows, sums)


def _sensor_flags(matched: MatchedTraces, rows: slice | Rows) -> Iterator[str]:
    traces, series = matched.traces, matched.traces.series
    yield from (f"{key}_clipped" for key, mask in traces.clipped.items() if mask[rows].any())
    for key, mask in traces.stuck.items():
        if mask[rows].sum() > _STUCK_SHARE * mask[rows].size:
            yield f"{key}_stuck"
    if series.flags is not None:
        raised = int(np.bitwise_or.reduce(series.flags[rows]))
        names = (name for name, bits in _RECORD_FLAGS.items() if raised & bits)
        beside = _BESIDE_AE33 if "bc_abcd_atn" in series.columns else {}
        yield from (beside.get(name, name) for name in names)
    elif "bc_atn" in series.columns and (series.columns["bc_atn"][rows] > OVERLOADED_ATN).any():
        yield "bc_overloaded"
    if matched.zeroing is not None and matched.zeroing[rows].any():
        yield "zeroing" if traces.settings.background.method == "auto" else "zero_included"


def _species_flags(matched: MatchedTraces, spans: Sequence[Span], sums: Sums) -> Iterator[str]:
    for species, excess in sums.excess.items():
        if species in matched.traces.bands:
            continue
        baseline = matched.baselines[species]
        yield from baseline.flags
        if baseline.method == "minimum":
            yield "background_minimum"
        if baseline.method == "zero":
            yield f"{species.key}_background_zero"
        if species.key in matched.traces.assumed.uncalibrated:
            yield f"{species.key}_uncalibrated"
        if excess.share < 0.95:
            yield f"{species.key}_incomplete"
        near = [spans[0][0] - _DRIFT_REACH_S, spans[-1][1] + _DRIFT_REACH_S]
        levels = baseline.level[slice(*np.searchsorted(baseline.time_s, near))]
        limit = max(_DRIFT_SHARE * abs(excess.mean), 6 * float(baseline.sd.min()))
        if species not in (CO2, CO) and levels.size and np.ptp(levels) > limit:
            yield f"{species.key}_baseline_drift"


def _analyser_flags(matched: MatchedTraces, sums: Sums) -> Iterator[str]:
    no, nox = (sums.excess.get(GASES[key]) for key in ("no", "nox"))
    if no and nox:
        sd = math.hypot(no.detection_sd, no.sampling_sd, nox.detection_sd, nox.sampling_sd)
        if no.mean > _MOST_NO_PER_NOX * abs(nox.mean) + DETECTION_SDS * sd:
            yield from ("no_above_nox", "nox_below_no")
    ae33 = matched.traces.ae33
    if ae33 and BC in sums.excess:
        if ae33.is_coarse:
            yield "ae33_timebase"
        elif matched.learned[BC].source == "assumed":
            yield "ae33_lag_assumed"


def response_flags(responses: Mapping[Species, Response]) -> Iterator[str]:
    for species, response in responses.items():
        if response.contradicted and species == CO:
            yield f"{species.key}_response_misfit"
        elif response.source == "learned" and response.t90_s > SLOW_T90_S:
            yield f"{species.key}_slow"
        elif species == CO and response.source == "learned" and response.is_slow:
            yield "co2_slow"


def doubt_flags(doubts: Mapping[str, float], excess_co2_ppm: float) -> Iterator[str]:
    """For the doubts about the CO2 background that a user should hear of."""
    for flag, sd_ppm in doubts.items():
        if flag == "no_clean_air_at_height" and sd_ppm > _NOTABLE_HEIGHT_DOUBT_PPM:
            yield flag
        if sd_ppm > _LARGE_DOUBT * excess_co2_ppm:
            yield "background_uncertain" if flag == "no_clean_air_at_height" else flag


def _smoke_flags(matched: MatchedTraces, rows: slice | Rows, sums: Sums) -> Iterator[str]:
    """Whether the excess looks like smoke over a background that can be believed."""
    co2, co = sums.excess[CO2], sums.excess.get(CO)
    if co2.mean <= DETECTION_SDS * co2.detection_sd:
        return
    yield from doubt_flags(co2.doubts, co2.mean)
    if "background_in_smoke" not in matched.baselines[CO2].flags:
        if co2.haze_sd > _LARGE_HAZE * co2.mean:
            yield "background_in_smoke"
        elif co2.haze_sd > _NOTABLE_HAZE * co2.mean:
            yield "haze_possible"
    if co is None or co.is_below_background:
        return
    if co.mean < 0:
        yield "mce_above_one"
    elif co2.mean < LOWEST_MCE * (co2.mean + co.mean):
        yield "mce_implausible"
    elif _co2_without_co(matched, rows) > _CO_LESS_SHARE:
        yield "co_too_low"


def _co2_without_co(matched: MatchedTraces, rows: slice | Rows) -> float:
    """The share of the excess CO2 that came with next to no CO, for half a minute or more."""
    time_s = matched.traces.time_s[rows]
    starts = group_starts(time_s, _CO_LESS_S / 3)
    co2, co = (
        group_means(matched.traces.values[s][rows] - matched.baselines[s].at(time_s), starts)
        for s in (CO2, CO)
    )
    bare = (co2 > _CO_LESS_PPM) & (co < np.maximum((1 - HIGHEST_MCE) * co2, _NO_CO_PPM))
    # A slow cell is late to rise, and a slow analyser is late to fall.
    lag_s = matched.learned[CO].lag_s
    late = 3 + round((math.sqrt(lag_s) if lag_s > 0 else -lag_s) / 4)
    lasting = np.convolve(bare, np.ones(late))[: bare.size] == late
    return float(late * co2[lasting].sum() / max(np.nansum(co2), 1e-9)) if lasting.any() else 0.0
