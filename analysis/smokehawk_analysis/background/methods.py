"""Each species' background through time, by whichever method was chosen."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from smokehawk_analysis.background.automatic import automatic, wander_per_s
from smokehawk_analysis.background.baseline import Baseline, Curve, constant
from smokehawk_analysis.background.height import height_column
from smokehawk_analysis.background.marks import Span, marked_spans
from smokehawk_analysis.response.inlet import unlagged_at
from smokehawk_analysis.response.model import Response
from smokehawk_analysis.series import Floats
from smokehawk_analysis.species import CO, CO2, Species
from smokehawk_analysis.steps import noise_sd, resampled
from smokehawk_analysis.times import resolve_window, span_text
from smokehawk_analysis.traces.prepared import Traces
from smokehawk_shared.errors import InputError

_FIXED_SD = {"co2": 1.0, "co": 0.05}
_LIVE_MEMORY_S = 7200.0
_LEAST_PLUME_PPM = 30.0
_BENCH_TAU_S = 10.0  # a drone's CO2 analyser is quicker
_FEWEST_STEPS = 100


def baselines(
    traces: Traces, responses: Mapping[Species, Response], now_s: float | None = None
) -> dict[Species, Baseline]:
    """With `now_s`, only what was known by then is used, as in flight.

    A species that the chosen method gives nothing for falls back to the automatic one.
    """
    as_read, traces = traces.values, _in_step(traces, responses, now_s)
    choice = traces.settings.background
    chosen = {s: constant("fixed", choice.fixed[s.key], _FIXED_SD.get(s.key, 0.0))
              for s in traces.values if s.key in choice.fixed}  # fmt: skip
    known_s = (-math.inf, math.inf) if now_s is None else (now_s - _LIVE_MEMORY_S, now_s)
    rows = slice(*np.searchsorted(traces.time_s, known_s, "right"))
    time_s, values = traces.time_s[rows], {s: column[rows] for s, column in traces.values.items()}
    if choice.method == "minimum":
        chosen |= _minima(values)
    if (span_s := _window_s(traces, now_s)) is not None:
        chosen |= {s: mean for s in values if (mean := _window_mean(span_s, s, traces))}
    height_m, marks = height_column(traces.series), marked_spans(traces.series, known_s[1])
    seen = automatic(
        time_s, values, None if height_m is None else height_m[rows], marks, responses.get(CO)
    )
    if traces.ae33 and traces.ae33.is_coarse:
        seen |= _lowest({s: column[rows] for s, column in as_read.items() if traces.is_late(s)})
    if chosen and _is_clean_air(seen, time_s, values):
        chosen = {s: _beside(baseline, seen[s]) for s, baseline in chosen.items()}
    return {s: _with_rounding(found, traces.rounding_sd(s)) for s, found in (seen | chosen).items()}


def _with_rounding(baseline: Baseline, sd: float) -> Baseline:
    """Steady air may sit anywhere within one step, however long it is watched."""
    return replace(baseline, sd=np.hypot(baseline.sd, sd)) if sd else baseline


def _in_step(traces: Traces, responses: Mapping[Species, Response], now_s: float | None) -> Traces:
    """A late or slow instrument still reads smoke when CO shows clean air, which is undone."""
    behind = {s: r for s, r in responses.items() if traces.is_late(s) or _has_tail(traces, s, r)}
    if not behind:
        return traces
    time_s, values = traces.time_s, dict(traces.values)
    known = slice(None if now_s is None else np.searchsorted(time_s, now_s, "right"))
    for species, response in behind.items():
        seen, read_s = values[species][known], time_s + response.lag_s
        if not traces.is_late(species):
            seen, read_s = unlagged_at(time_s[known], seen, response.tau_s, 0.0, 1.0), time_s
        values[species] = resampled(time_s[known], seen, read_s)
    return replace(traces, values=values)


def _has_tail(traces: Traces, species: Species, response: Response) -> bool:
    """One that outlasts the margins around smoke. Undoing it would make spikes of coarse steps."""
    if species == CO or not _BENCH_TAU_S < response.co2_tau_s < response.tau_s:
        return False
    step = traces.steps_ppm.get(species, 0.0)
    return bool(np.fmax.reduce(traces.values[species]) > _FEWEST_STEPS * step)


def _minima(values: Mapping[Species, Floats]) -> dict[Species, Baseline]:
    """The lowest reading is the noise's lowest, about three sd under the true level."""
    return {
        s: constant("minimum", float(np.nanmin(values[s])), 2 * noise_sd(values[s]))
        for s in (CO2, CO)
        if s in values and np.isfinite(values[s]).any()
    }


def _lowest(values: Mapping[Species, Floats]) -> dict[Species, Baseline]:
    """Long means reach from clean air into smoke, but have little noise to bias the lowest."""
    lowest = {s: float(np.nanmin(x)) for s, x in values.items() if np.isfinite(x).any()}
    return {s: constant("lowest", level, abs(level) / 2) for s, level in lowest.items()}


def _window_s(traces: Traces, now_s: float | None) -> Span | None:
    series, window = traces.series, traces.settings.background.window
    if window is None:
        return None
    start_s, end_s = resolve_window(*window, series)
    if now_s is not None:
        return start_s, min(end_s, now_s + 1e-6)
    if not ((series.time_s >= start_s) & (series.time_s < end_s)).any():
        raise InputError(
            f"{series.name}: the background window {window[0]}..{window[1]} holds no rows; "
            f"{span_text(series)}"
        )
    return start_s, end_s


def _window_mean(span_s: Span, species: Species, traces: Traces) -> Baseline | None:
    rows = slice(*np.searchsorted(traces.time_s, span_s))
    known = np.isfinite(traces.values[species][rows])
    time_s, values = traces.time_s[rows][known], traces.values[species][rows][known]
    if not values.size:
        return None
    # Slow wobble averages down far less than white noise does.
    independent = min(values.size, 1 + np.ptp(time_s) / 5)
    middle_s, level, sd = np.array([[time_s.mean()], [values.mean()], [values.std()]])
    seen_s = np.array([time_s[0], middle_s[0], time_s[-1]])
    wander = wander_per_s(species, middle_s, level)
    return Baseline(
        "window", middle_s, level, sd / math.sqrt(independent), seen_s, wander,
        clean_spans_s=(span_s,),
    )  # fmt: skip


def _is_clean_air(
    seen: Mapping[Species, Baseline], time_s: Floats, values: Mapping[Species, Floats]
) -> bool:
    """Readings that never change could as well be steady smoke."""
    if CO2 not in seen or {"background_uncertain", "background_in_smoke"} & {*seen[CO2].flags}:
        return False
    highest_ppm = float(np.nanmax(values[CO2] - seen[CO2].at(time_s)))
    return highest_ppm > max(_LEAST_PLUME_PPM, 6 * noise_sd(values[CO2]))


def _beside(chosen: Baseline, seen: Baseline) -> Baseline:
    """Its disagreement with the clean air that was seen is a doubt, as are those about that."""
    if seen.method == "zero":
        return chosen
    apart = Curve(seen.time_s, chosen.at(seen.time_s) - seen.level)
    for flag, curve in ({"background_disagrees": apart} | seen.doubts).items():
        chosen = chosen.doubted(flag, curve)
    return chosen
