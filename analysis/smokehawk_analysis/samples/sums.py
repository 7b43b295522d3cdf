"""Weighted mean excesses over the rows of a sample, and how well each is known."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smokehawk_analysis.background.methods import baselines
from smokehawk_analysis.response.inlet import at_inlet, unaveraged
from smokehawk_analysis.response.model import Response, co2_tau
from smokehawk_analysis.samples.windows import Span, total_s
from smokehawk_analysis.series import Floats, Mask, Rows
from smokehawk_analysis.species import BC, CO, CO2, Species
from smokehawk_analysis.steps import noise_sd, resampled, row_durations_s
from smokehawk_analysis.traces.prepared import Traces, zero_gas

DETECTION_SDS = 3.0
_UNMATCHED_LAG_SD_S = 7.0  # about what a CO cell trails an infrared analyser by
_BENCH_LAG_SD_S = 1.0  # of a bench CO2 analyser's, which is timed by hand and cannot be learned
_UNAVERAGING_SD = 0.05  # of a running mean's length
_SD_POINTS = 500


@dataclass(frozen=True)
class Excess:
    mean: float
    noise_sd: float
    sampling_sd: float  # from the edges of the window and from missing seconds
    background: float
    background_sd: float  # from the clean air alone
    doubts: Mapping[str, float]  # what each check of the background adds to that, by its flag
    haze_sd: float  # and what haze adds, to every species alike
    share: float  # of the rows used for CO2 and CO that this species has too

    @property
    def detection_sd(self) -> float:
        return math.hypot(self.noise_sd, self.background_sd)

    @property
    def is_below_background(self) -> bool:
        return self.mean < -DETECTION_SDS * math.hypot(self.detection_sd, self.sampling_sd) - 1e-6


class MatchedTraces:
    """Traces ready to be summed: each sensor's response matched, and each background found."""

    def __init__(self, traces: Traces, learned: Mapping[Species, Response]) -> None:
        self.traces, self.learned = traces, learned
        self.responses, co2_tau_s = _to_undo(traces, learned)
        # An aethalometer's wavelengths are summed as its black carbon is.
        self.readings = {**traces.values, **traces.bands}
        self.baselines = baselines(
            replace(traces, values=self.readings), _for_bands(traces, learned)
        )
        undone = _for_bands(traces, self.responses)
        time_s, values = traces.time_s, dict(self.readings)
        for species in filter(traces.is_late, list(undone)):  # its gaps and its end move with it
            values[species] = resampled(time_s, values[species], time_s + undone[species].delay_s)
            undone[species] = replace(undone[species], delay_s=0.0)
        # An analyser zero that only the values show.
        self.zeroing = zero_gas(time_s, values[CO2]) if CO2 in values else None
        if self.zeroing is not None and traces.settings.background.method == "auto":
            values[CO2] = np.where(self.zeroing, np.nan, values[CO2])
        co2_delay_s = traces.assumed.delay_s.get(CO2.key, 0.0) if co2_tau_s else 0.0
        self.values = values = at_inlet(time_s, values, undone, co2_tau_s, co2_delay_s)
        for species, response in undone.items():
            if response.mean_s and {species, CO2} <= self.baselines.keys():
                level, co2_level = (self.baselines[s].at(time_s) for s in (species, CO2))
                excess = values[species] - level, values[CO2] - co2_level
                values[species] = level + unaveraged(time_s, *excess, response.mean_s)
        self.durations_s = row_durations_s(traces.series)

    def lag_sd_s(self, species: Species) -> float:
        """How far a species' values may still lie from the time at which that air came in."""
        response = self.learned.get(CO if species == CO2 else species)
        if response is None:
            return 0.0 if species == CO2 else _UNMATCHED_LAG_SD_S
        if species == CO2:  # only an analyser that is slower than usual matters
            slower_s = max(0.0, response.co2_tau_s - co2_tau(self.traces.assumed.t90_s))
            sd_s = min(slower_s, response.lag_sd_s) if CO in self.responses else slower_s
            return max(sd_s, _BENCH_LAG_SD_S) if CO2 in self.traces.steps_ppm else sd_s
        if species in self.responses:
            return math.hypot(response.lag_sd_s, _UNAVERAGING_SD * response.mean_s)
        return max(_UNMATCHED_LAG_SD_S, math.hypot(response.lag_s, response.lag_sd_s))

    def rows(self, spans: Sequence[Span]) -> slice | Rows:
        bounds = np.searchsorted(self.traces.time_s, np.array(spans) - 1e-6)
        if len(spans) == 1:
            return slice(*bounds[0])
        return np.concatenate([np.arange(first, end) for first, end in bounds])


@dataclass(frozen=True)
class Sums:
    n: int
    completeness: float
    excess: Mapping[Species, Excess]  # empty without CO2


def _for_bands(traces: Traces, responses: Mapping[Species, Response]) -> dict[Species, Response]:
    return {**responses, **{band: responses[BC] for band in traces.bands if BC in responses}}


def _to_undo(
    traces: Traces, learned: Mapping[Species, Response]
) -> tuple[dict[Species, Response], float]:
    """The responses to correct for, and CO2's time constant.

    Where no sensor is known to lag, rows are summed as they stand, unless a sensor proves slow.
    """
    known = {s: r for s, r in learned.items() if r.source != "assumed" or traces.is_late(s)}
    if any(traces.assumed.t90_s.values()) or (CO in known and known[CO].is_slow):
        return known, co2_tau(traces.assumed.t90_s)
    return {
        s: r for s, r in known.items() if r.is_slow or r.source == "given" or traces.is_late(s)
    }, 0.0


def sums_of(matched: MatchedTraces, spans: Sequence[Span], flow: Floats | None = None) -> Sums:
    """Sum first, then divide. A row that lacks one species of a ratio is left out of both."""
    rows = matched.rows(spans)
    time_s, seconds = matched.traces.time_s[rows], matched.durations_s[rows]
    valid = {s: np.isfinite(matched.values[s][rows]) for s in matched.baselines}
    if CO2 not in valid or not valid[CO2].any():
        return Sums(0, 0.0, {})
    carbon_species = [s for s in (CO2, CO) if s in valid and (valid[s] & valid[CO2]).any()]
    used = valid[CO2] & valid[carbon_species[-1]]
    picked: slice | Mask = slice(None) if used.all() else used
    time_s, seconds = time_s[picked], seconds[picked]
    completeness = min(1.0, float(seconds.sum()) / total_s(spans))
    weight = seconds if flow is None else seconds * flow[picked]
    excess = {
        s: matched.values[s][rows][picked] - matched.baselines[s].at(time_s)
        for s in matched.values
        if s in valid and (valid[s] & used).any()
    }
    carbon = excess[CO2] + excess[CO] if CO in excess else excess[CO2]
    weighted = _WeightedRows(matched, time_s, weight / weight.sum(), carbon, spans, completeness)
    means = {s: weighted.mean(s, x, valid[s][picked], rows) for s, x in excess.items()}
    return Sums(time_s.size, completeness, {s: mean for s, mean in means.items() if mean})


@dataclass(frozen=True)
class _WeightedRows:
    matched: MatchedTraces
    time_s: Floats
    weight: Floats  # sums to 1
    carbon: Floats
    spans: Sequence[Span]
    completeness: float

    def mean(
        self, species: Species, excess: Floats, valid: Mask, rows: slice | Rows
    ) -> Excess | None:
        """A species with fewer rows keeps its ratio to the carbon of those same rows."""
        time_s, weight, carbon, scale = self.time_s, self.weight, self.carbon, 1.0
        carbon_mean = _dot(weight, carbon)
        share = 1.0
        if not valid.all():
            time_s, weight, carbon, excess = (x[valid] for x in (time_s, weight, carbon, excess))
            share = float(weight.sum())
            if not share or _dot(weight, carbon) <= 0:
                return None
            weight = weight / share
            scale = carbon_mean / _dot(weight, carbon)
        mean = _dot(weight, excess)
        # What is missing or misplaced matters only as far as it differs from the rest.
        missing = 1 - self.completeness * share
        unlike = 0.0
        if missing > 1e-3 and carbon_mean > 0 and species != CO2:
            unlike = math.sqrt(_dot(weight, (excess - mean * scale / carbon_mean * carbon) ** 2))
        edges = self._edges(species, time_s, excess)
        baseline = self.matched.baselines[species]
        scale /= self.matched.traces.assumed.gain(species)
        few = slice(None, None, max(1, time_s.size // _SD_POINTS))
        level = np.broadcast_to(baseline.at(time_s[few]), time_s[few].shape)
        return Excess(
            mean=mean * scale,
            noise_sd=self._noise(species, weight, rows) * abs(scale),
            sampling_sd=math.hypot(missing * unlike, edges) * abs(scale),
            background=float(level.mean()),
            background_sd=float(baseline.sd_at(time_s[few]).mean()) * abs(scale),
            doubts=baseline.doubts_over(time_s[few], weight[few] + 1e-30),
            haze_sd=baseline.haze_sd * abs(scale),
            share=share,
        )

    def _noise(self, species: Species, weight: Floats, rows: slice | Rows) -> float:
        variance = _dot(weight, weight)
        if response := self.matched.responses.get(species):  # undoing a lag amplifies the end rows
            variance += (
                len(self.spans) * ((response.tau_s + response.mean_s) / total_s(self.spans)) ** 2
            )
        return noise_sd(self.matched.readings[species][rows]) * math.sqrt(variance)

    def _edges(self, species: Species, time_s: Floats, excess: Floats) -> float:
        """A lag that is wrong by a second moves a second of smoke across each edge."""
        lag_sd_s = self.matched.lag_sd_s(species)
        ends = np.searchsorted(time_s, np.array(self.spans)) - [0, 1]
        at_start, at_end = excess[ends.clip(0, time_s.size - 1)].sum(axis=0)
        return float(abs(at_end - at_start)) * min(1.0, lag_sd_s / total_s(self.spans))


def _dot(first: Floats, second: Floats) -> float:
    """Unlike `@`, this gives the same digits whatever the machine's BLAS threads do."""
    return float(np.einsum("i,i", first, second))
