"""Learns each sensor's response from how it follows CO2 through smoke, as a flight goes on.

A response is fitted afresh whenever the smoke seen has grown by a fifth, and at least once a
minute, to the liveliest stretch so far.
"""

import bisect
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from smokehawk_analysis.response import shapes
from smokehawk_analysis.response.model import (
    ASSUMED_CO2_T90_S,
    T90_PER_TAU,
    Response,
    co2_tau,
    running_mean,
)
from smokehawk_analysis.response.regression import Regression
from smokehawk_analysis.response.resampling import StepGrid
from smokehawk_analysis.series import Floats, Mask
from smokehawk_analysis.species import CO, CO2, Species
from smokehawk_analysis.traces.prepared import Traces

_SPAN_STEPS = 1800
_GROWTH = 1.2
_REFIT_STEPS = 60
_QUIET_LEAD_STEPS = 90
_FEWEST_STEPS = 15
_LEAST_CO2_RISE_PPM = 25.0
_MOST_OTHER_AIR_PPM = 45.0
_ANSWER_STEPS, _LEAST_ANSWER = 20, 0.015  # of its range
_USUAL_T90_S = {"co": 22.0, "no": 30.0}
_UNLEARNED_LAG_SD_S = 7.0  # about what a CO cell trails an infrared analyser by
_STATED_LAG_SD_S = 20.0  # an AE33's is from one study, whose clocks may have made much of it
_LONGEST_STEP_FOR_SHAPES_S = 10.0
_MOST_UNEXPLAINED = 0.5
_FAR_ABOVE_NOISE = 20.0  # as a misfit

Responses = Mapping[Species, Response]


def learned_responses(traces: Traces) -> Responses:
    return Learner(StepGrid(traces)).responses()


class Learner:
    """The responses as they were known at each tick of a grid."""

    def __init__(self, grid: StepGrid) -> None:
        self._known: dict[tuple[Species, int, float], Response] = {}
        self._take(grid)

    def update(self, grid: StepGrid, first_step: int, last_step: int) -> None:
        """Rows have changed in these steps."""
        for key in [key for key in self._known if first_step <= key[1] <= last_step + _SPAN_STEPS]:
            del self._known[key]
        self._take(grid)

    def responses(self, tick: float = math.inf) -> Responses:
        """CO comes first, and what it shows of the CO2 analyser holds for the other species."""
        found: dict[Species, Response] = {}
        for species, due in self._due.items():
            end = due[bisect.bisect_right(due, tick) - 1]
            co2_tau_s = found[CO].co2_tau_s if CO in found else self._co2_tau_s
            if (key := (species, end, co2_tau_s)) not in self._known:
                self._known[key] = self._response(*key)
            found[species] = self._known[key]
        return found

    def _take(self, grid: StepGrid) -> None:
        self._grid, values = grid, grid.traces.values
        self._co2_tau_s = co2_tau(grid.traces.assumed.t90_s)
        self._due = {s: _refits(grid, s) for s in values if s != CO2 and CO2 in values}

    def _response(self, species: Species, end: int, co2_tau_s: float) -> Response:
        """An AE33 is set against the CO2 of its stated lag before, and the rest is learned."""
        ae33, step_s = self._grid.traces.ae33, self._grid.step_s
        if not (ae33 and ae33.gives(species)):
            return self._fitted(species, self._regression(species, end, 0), co2_tau_s)
        # The lag is from reading to reading, so it includes the difference of their speeds.
        tau_s = self._grid.traces.assumed.t90_s.get(species.key, ASSUMED_CO2_T90_S) / T90_PER_TAU
        late = max(0, round((ae33.lag_s + co2_tau_s - tau_s) / step_s))
        regression = None if ae33.is_coarse else self._regression(species, end, late)
        rest = self._fitted(species, regression, co2_tau_s)
        if rest.source == "assumed":
            rest = replace(rest, lag_sd_s=math.hypot(_STATED_LAG_SD_S, ae33.timebase_s / 3))
        return replace(rest, delay_s=rest.delay_s + late * step_s)

    def _fitted(
        self, species: Species, regression: Regression | None, co2_tau_s: float
    ) -> Response:
        traces, key = self._grid.traces, species.key
        t90_s, usual_s = traces.assumed.t90_s.get(key), _USUAL_T90_S.get(key, ASSUMED_CO2_T90_S)
        if species.is_gas:  # beside a bench CO2 analyser, the others are bench analysers too
            usual_s = max(usual_s, traces.assumed.t90_s.get("co2", 0.0))
        delay_s = traces.assumed.delay_s.get(key, 0.0 if t90_s == 0 else None)
        delay = shapes.LATE if traces.is_late(species) else shapes.DELAY
        priors = {"tau_s": shapes.quick_lag(usual_s)} if t90_s is None else {}
        priors |= {"delay_s": delay} if delay_s is None else {}
        source = "learned" if t90_s is None else "given"
        tau_s = (usual_s if t90_s is None else t90_s) / T90_PER_TAU
        start = Response(tau_s, co2_tau_s, delay_s or 0.0, source=source)
        unlearned = replace(start, lag_sd_s=0.25 if delay_s is not None else 1.0)
        if t90_s is None:
            unlearned = replace(start, lag_sd_s=_UNLEARNED_LAG_SD_S, source="assumed")
        if regression is None:
            return unlearned
        expected = shapes.fitted(regression, start, priors)
        others = []
        if self._grid.step_s <= _LONGEST_STEP_FOR_SHAPES_S:
            co2_is_known = species != CO and CO in traces.values
            others = list(shapes.rivals(regression, expected, usual_s, co2_is_known))
        best = shapes.chosen(expected, others)
        if (best.unexplained or 0.0) > _MOST_UNEXPLAINED:
            strays = expected.fit.misfit > _FAR_ABOVE_NOISE
            return replace(unlearned, unexplained=best.unexplained, contradicted=strays)
        # A rig file gives way to what the data clearly show. An option is obeyed.
        options = traces.settings.t90_s
        overrules_co2 = "co2" in options and best.co2_tau_s != co2_tau_s
        if best.source == "learned" and (key in options or overrules_co2):
            held = expected.response
            lag_sd_s = math.hypot(best.lag_sd_s, best.lag_s - held.lag_s)
            return replace(held, lag_sd_s=lag_sd_s, contradicted=best.is_slow or best.contradicted)
        return best

    def _regression(self, species: Species, end: int, late: int) -> Regression | None:
        """None if the steps up to `end` can teach nothing. CO2 is from `late` steps before."""
        grid, first = self._grid, max(late, end - _SPAN_STEPS)
        if end - first < _FEWEST_STEPS:
            return None
        co2, seen = grid.stretch(CO2, first - late, end - late), grid.stretch(species, first, end)
        if co2 is None or seen is None:
            return None
        excess = co2.values - np.quantile(co2.values, 0.05)
        if excess.max() < _LEAST_CO2_RISE_PPM:
            return None
        # A sensor remembers for a while the CO2 that was not measured.
        clipped = [
            grid.marked(grid.traces.clipped, one.key, first - steps, end - steps)
            for one, steps in ((CO2, late), (species, 0))
        ]
        unknown = np.convolve(co2.lost | clipped[0], np.ones(30))[: end - first]
        usable = (unknown == 0) & ~seen.lost & ~clipped[1]
        smoky = np.flatnonzero(excess > 0.1 * excess.max())
        rows = slice(max(0, int(smoky[0]) - _QUIET_LEAD_STEPS), None)
        if usable[rows].mean() < 0.2 or usable[rows].sum() < _FEWEST_STEPS:
            return None
        excess = np.where(_without_smoke(excess, seen.values), 0.0, excess)
        regression = Regression(excess[rows], seen.values[rows], usable[rows], grid.step_s)
        return regression if regression.can_teach else None


def _without_smoke(excess_co2: Floats, seen: Floats) -> Mask:
    """A little CO2 that the sensor does not answer is other air, such as that on the ground."""
    ahead = running_mean(np.pad(seen, (0, _ANSWER_STEPS), "edge"), _ANSWER_STEPS)[_ANSWER_STEPS:]
    quiet: Mask = ahead - ahead.min() < _LEAST_ANSWER * np.ptp(ahead)
    return quiet & (excess_co2 < min(_MOST_OTHER_AIR_PPM, 0.2 * excess_co2.max()))


def _refits(grid: StepGrid, species: Species) -> list[int]:
    """The ticks at which a species' response is fitted, after -1 for none yet."""
    ticks = np.array(grid.ticks[1:], dtype=np.int64)
    changes = [np.abs(np.diff(grid.block_means(one), prepend=np.nan)) for one in (CO2, species)]
    # How much both have moved in the blocks before each tick, and in the span that ends there.
    moved = np.nancumsum(np.sqrt(changes[0] * changes[1]))[:-1]
    moved -= np.append(0.0, moved)[np.searchsorted(ticks, ticks - _SPAN_STEPS, "right")]
    most = np.maximum.accumulate(moved)
    grown = np.diff(np.floor(np.log(most + 1e-30) / math.log(_GROWTH)), prepend=-np.inf) > 0
    due = grown | (np.diff(ticks // _REFIT_STEPS, prepend=0) > 0)
    return [-1, *ticks[due][np.diff(most[due], prepend=0.0) > 0].tolist()]
