"""The rolling estimate for one block of steps: match the sensors, smooth, then divide.

Undoing each sensor's lag gives the air at the inlet, but amplifies noise. So every species goes
through the same smoothing window, and each step takes the length that is expected to come
nearest to the MCE of that instant: a few seconds in thick smoke, longer in thin.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from smokehawk_analysis.background.baseline import Baseline
from smokehawk_analysis.balance import CARBON_G_M3_PER_PPM, emission_factor, mass_ug_m3
from smokehawk_analysis.calibration.in_force import calibration_flags
from smokehawk_analysis.response.model import (
    SLOW_T90_S,
    Response,
    co2_tau,
    delayed,
    lagged,
    running_mean,
    unlagged,
    without_tail,
)
from smokehawk_analysis.response.resampling import StepGrid, Stretch
from smokehawk_analysis.samples.checks import HIGHEST_MCE, LOWEST_MCE, doubt_flags, response_flags
from smokehawk_analysis.samples.quality import QUALITIES, quality_of
from smokehawk_analysis.series import Floats, Mask, Rows
from smokehawk_analysis.species import CO, CO2, Species
from smokehawk_analysis.steps import noise_sd

STATUSES = ("ok", "no_co2", "no_co", "no_background", "too_dilute", "matching", "implausible")
_LENGTHS = (1, 3, 5, 8, 13, 21, 34)
_LONGEST = _LENGTHS[-1]
_CONTEXT_STEPS = 120
_FEWEST_STEPS = 10
_UNKNOWN_NOISE = 1e6
_MCE_CHANGE_PER_S = 0.0014  # what an old reading is assumed to be wrong by
_LARGEST_SD = (60.0, 100.0), (0.007, 0.02)  # at two excesses of CO2, the sd that may be shown
_LEAST_EXCESS_CO2_PPM = 35.0
_SURE_EXCESS_CO2_PPM = 200.0
_LEAST_LATE_PPM = 100.0  # of carbon, for a factor that no MCE beside it vouches for
_LEAST_EXCESS_CO_PPM = 0.2
# How far CO per carbon is taken to differ from its long mean, and from what a clipped sensor gives.
_AVERAGED_SD, _CLIPPED_SD = 0.3, 0.6
_LEAST_AVERAGED_SD = 0.01
_SMOULDERING_MCE = 0.82
_MOST_KEPT_LAG_S = 10.0
_VAGUE_LAG_SD_S, _USUAL_CO_SHARE = 10.0, 0.08
_STEADY = _LENGTHS.index(8)


def _parabola(length: int) -> Floats:
    """Of all windows of one length, this lets the least noise through a derivative."""
    ages = np.arange(_LONGEST)
    weights = np.where(ages < length, (ages + 1.0) * (length - ages), 0.0)
    return weights / float(weights.sum())


_WINDOWS = np.array([_parabola(length) for length in _LENGTHS])  # by length, then by age
_PADDED_WINDOWS = np.pad(_WINDOWS, ((0, 0), (1, 1)))
_AGES = _WINDOWS @ np.arange(_LONGEST)


@dataclass(frozen=True)
class _Smoothed:
    """Arrays have a row for each step of the block and a column for each window."""

    excess: Floats
    noise_sd: Floats
    background_sd: float
    lag_sd: Floats  # from the doubt about the response
    lost: Floats  # the share of each window that has no data


class Block:
    """The steps from a tick to the next, with the backgrounds and responses known at the tick."""

    def __init__(
        self,
        grid: StepGrid,
        tick: int,
        baselines: Mapping[Species, Baseline],
        responses: Mapping[Species, Response],
    ) -> None:
        self._grid, self.baselines, self._responses = grid, baselines, responses
        memory_s = max(map(_memory_s, responses.values()), default=0.0)
        self._first = tick - _CONTEXT_STEPS - round(memory_s / grid.step_s)
        self._end = grid.block_end(tick)
        self._size = self._end - tick
        self._steps_s = np.arange(self._first, self._end, dtype=np.float64) * grid.step_s
        self._co2_tau_s = co2_tau(grid.traces.assumed.t90_s)
        # Restoring a slow analyser in full would drown it in noise, so all keep some of its lag.
        self._kept_lag_s = 0.0
        if CO in responses:
            slower_s = responses[CO].co2_tau_s - max(self._co2_tau_s, responses[CO].tau_s / 2)
            self._kept_lag_s = min(slower_s, _MOST_KEPT_LAG_S) if slower_s > 1 else 0.0
            self._co2_tau_s = responses[CO].co2_tau_s
        self._stretches = {
            species: stretch
            for species in grid.traces.values
            if (stretch := grid.stretch(species, self._first, self._end))
        }
        self._noise = {
            s: max(_noise(stretch, self._size), grid.traces.rounding_sd(s))
            for s, stretch in self._stretches.items()
        }
        self._doubts = {
            s: b.doubts_over(self._steps_s[-self._size :][:1]) for s, b in baselines.items()
        }
        self._flags: dict[str, Mask] = {}

    def columns(self) -> dict[str, Floats]:
        """By name. `status` is an index into STATUSES; a column with nothing in it is left out."""
        columns = {"time_s": self._steps_s[-self._size :]}
        for species, stretch in self._stretches.items():
            if species in self.baselines:
                level = np.full(self._size, self._level(species))
                reading = np.where(stretch.measured, stretch.values, np.nan)[-self._size :]
                columns[f"background_{species.column}"] = level
                columns[f"excess_{species.column}"] = reading - level
        status = self._missing()
        if (status == 0).any():
            columns |= self._estimates(status)
        if (ae33 := self._grid.traces.ae33) and not ae33.is_coarse:
            columns |= self._late_factors()
        self._raise_flags(columns, status == 0)
        quality = np.zeros(self._size)
        for flag, steps in self._flags.items():
            quality = np.maximum(quality, steps * QUALITIES.index(quality_of([flag], "mce")))
        return columns | {"status": status, "quality": np.where(status == 0, quality, np.nan)}

    def newest_flags(self) -> tuple[str, ...]:
        """Those of the last step, once `columns` has been worked out."""
        return tuple(flag for flag, steps in self._flags.items() if steps[-1])

    def _raise_flags(self, columns: Mapping[str, Floats], shown: Mask) -> None:
        traces = self._grid.traces
        lasting = [*response_flags(self._responses)]
        lasting += [flag for baseline in self.baselines.values() for flag in baseline.flags]
        lasting += calibration_flags(traces.series, traces.assumed.science)
        self._flags |= {flag: np.ones(self._size, dtype=bool) for flag in lasting}
        for key in traces.stuck:
            steps = self._grid.marked(traces.stuck, key, self._end - self._size, self._end)
            self._flags[f"{key}_stuck"] = steps
        for step in np.flatnonzero(shown):
            # What is large beside thin smoke comes and goes with every eddy, so that is no news.
            excess_ppm = max(_SURE_EXCESS_CO2_PPM, columns[f"excess_{CO2.column}"][step])
            for flag in doubt_flags(self._doubts[CO2], excess_ppm):
                self._flags.setdefault(flag, np.zeros(self._size, dtype=bool))[step] = True

    def _level(self, species: Species) -> float:
        return float(np.mean(self.baselines[species].at(self._steps_s[-self._size :][:1])))

    def _missing(self) -> Floats:
        status = np.zeros(self._size)
        if any(s not in self.baselines or self._noise.get(s) == _UNKNOWN_NOISE for s in (CO2, CO)):
            status[:] = STATUSES.index("no_background")
        for species, reason in ((CO, "no_co"), (CO2, "no_co2")):
            stretch = self._stretches.get(species)
            absent = ~stretch.measured[-self._size :] if stretch else slice(None)
            status[absent] = STATUSES.index(reason)
        return status

    def _estimates(self, status: Floats) -> dict[str, Floats]:
        step_s = self._grid.step_s
        wait_s = max(0.0, self._responses[CO].delay_s)
        co2, co = self._together((CO2, CO), wait_s)
        carbon = np.maximum(co2.excess + co.excess, 1e-6)
        mce = co2.excess / carbon
        sensing = _mce_variance(co2.noise_sd, co.noise_sd, mce, carbon)
        level = _mce_variance(co2.background_sd, co.background_sd, mce, carbon)
        lag = (co.lag_sd / carbon) ** 2
        lag += (self._vagueness() * np.maximum(1 - mce, _USUAL_CO_SHARE)) ** 2
        age_s = (_AGES + 0.5 * (self._co2_tau_s > 0)) * step_s + wait_s
        variance = sensing + level + lag + (_MCE_CHANGE_PER_S * np.minimum(age_s, 8)) ** 2
        thin = (co2.excess < _LEAST_EXCESS_CO2_PPM) | (np.maximum(co2.lost, co.lost) > 0.1)
        best = np.where(thin, np.inf, variance).argmin(axis=1)
        pick = (np.arange(self._size), best)
        # Where the sensors are not as modelled, the next longer window disagrees.
        longer = (pick[0], np.minimum(best + 1, len(_LENGTHS) - 1))
        sd = np.sqrt(variance[pick] + np.where(thin[longer], 0, mce[pick] - mce[longer]) ** 2)
        # A sensor that has proved slow will do no better, so a wide interval is the best there is.
        largest_sd = np.interp(co2.excess[pick], *_LARGEST_SD) * (1 + self._responses[CO].is_slow)
        unsure = (sd > largest_sd) | (mce[pick] > 1 + 2 * sd)
        waiting = unsure & (2 * lag[pick] > variance[pick])
        # Until smoke has outlasted a slow response, that may be any amount slower than it seems.
        response = self._responses[CO]
        waiting |= response.t90_s > SLOW_T90_S and 3 * response.lag_sd_s > response.lag_s
        dilute = thin[pick] | ~self._in_smoke(co2, co, pick) | (unsure & ~waiting)
        status[(status == 0) & dilute] = STATUSES.index("too_dilute")
        status[(status == 0) & waiting] = STATUSES.index("matching")
        too_high = mce > np.minimum(HIGHEST_MCE, 1 - _LEAST_EXCESS_CO_PPM / carbon)
        for flag, wrong in (("co_too_low", too_high), ("mce_implausible", mce < LOWEST_MCE)):
            withheld = wrong[pick] & (status == 0)
            status[withheld] = STATUSES.index("implausible")
            self._flags[flag] = withheld & wrong[:, -2]  # a moment of it is no cause for a warning
        if not (status == 0).any():
            return {}
        sd = np.sqrt(sd**2 + self._doubt_variance(mce[pick], carbon[pick]))
        mean_s = self._responses[CO].mean_s
        columns = self._results(mce[pick], sd, best) | {
            "age_s": age_s[best] + mean_s / 2 + self._kept_lag_s
        }
        return {name: np.where(status == 0, column, np.nan) for name, column in columns.items()}

    def _vagueness(self) -> Floats | float:
        """How far the CO2 that goes with each CO reading may be off, while the lag is wide open.

        A very slow cell has hardly begun to rise, so its own slope would show no doubt at all.
        """
        response = self._responses[CO]
        if response.lag_sd_s < max(_VAGUE_LAG_SD_S, 0.6 * abs(response.lag_s)):
            return 0.0
        excess = self._stretches[CO2].values - self._level(CO2)
        before = lagged(excess, 2 * response.lag_sd_s / self._grid.step_s)
        larger = np.maximum(np.maximum(excess, before), _LEAST_EXCESS_CO2_PPM)
        # The most that it has lately differed, since it passes through no difference at each turn.
        recent = (np.abs(excess - before) / larger)[-self._size - _LONGEST + 1 :]
        vagueness: Floats = sliding_window_view(recent, _LONGEST).max(axis=1, keepdims=True)
        return vagueness

    def _doubt_variance(self, mce: Floats, carbon: Floats) -> Floats:
        """What widens an interval, but is no reason to give no number."""
        co2_sd, co_sd = (math.hypot(*self._doubts[s].values()) for s in (CO2, CO))
        haze = (1 - mce) * self.baselines[CO2].haze_sd - mce * self.baselines[CO].haze_sd
        variance = _mce_variance(co2_sd, co_sd, mce, carbon) + (haze / carbon) ** 2
        variance += (_MCE_CHANGE_PER_S / 2 * self._kept_lag_s) ** 2
        if mean_s := self._responses[CO].mean_s:  # the air of this instant may be unlike the mean
            unlike = np.maximum(_AVERAGED_SD * (1 - mce), _LEAST_AVERAGED_SD)
            variance += unlike**2 * -math.expm1(-mean_s / 200)
        return variance

    def _clipped(self, key: str, best: Rows) -> Mask:
        """The steps whose estimate rests on a clipped reading."""
        marks = self._grid.marked(self._grid.traces.clipped, key, self._first, self._end)
        if not marks.any():
            return marks[-self._size :]
        clipped: Mask = (
            self._windowed(marks.astype(float))[np.arange(self._size), np.maximum(best, _STEADY)]
            > 0
        )
        self._flags[f"{key}_clipped"] = clipped
        return clipped

    def _results(self, mce: Floats, sd: Floats, best: Rows) -> dict[str, Floats]:
        assumed = self._grid.traces.assumed
        ratio_sd = math.hypot(assumed.span_sd(CO2), assumed.span_sd(CO), assumed.gain_sd(CO))
        clipped = {species: self._clipped(species.key, best) for species in self._stretches}
        relative_sd = np.hypot(ratio_sd, _CLIPPED_SD * (clipped[CO] | clipped[CO2]))
        sd = np.sqrt(sd**2 + (mce * (1 - mce) * relative_sd) ** 2)
        # A ceiling may be any way below the truth, as when a cell freezes on its first rise.
        sd = np.maximum(sd, clipped[CO] * (mce - _SMOULDERING_MCE) / 2)
        columns = {"mce": mce, "mce_sd": sd, "co_clipped": clipped[CO].astype(float)}
        columns |= self._factor(CO2, mce, sd) | self._factor(CO, 1 - mce, sd)
        for species in self._stretches.keys() & self.baselines.keys() - {CO2, CO}:
            if not self._grid.traces.is_late(species):
                columns |= self._factor(species, *self._per_carbon(species, best))
        return columns

    def _late_factors(self) -> dict[str, Floats]:
        """An AE33's are of the air of a minute ago, whatever the air is like now."""
        known, traces = self._stretches.keys() & self.baselines.keys(), self._grid.traces
        if not {CO2, CO} <= known or self._responses[CO].source == "assumed":
            return {}
        marks = (
            self._grid.marked(traces.clipped, s.key, self._first, self._end) for s in (CO2, CO)
        )
        clipped = np.logical_or(*marks).astype(float)
        columns: dict[str, Floats] = {}
        for species in filter(traces.is_late, known):
            then = delayed(clipped, max(0.0, self._responses[species].delay_s) / self._grid.step_s)
            sound = np.where(self._windowed(then)[:, -1] > 0, np.nan, 1.0)
            ratio, sd = self._per_carbon(species, np.full(self._size, _STEADY), _LEAST_LATE_PPM)
            columns |= self._factor(species, ratio * sound, sd * sound)
        return columns

    def _in_smoke(self, co2: _Smoothed, co: _Smoothed, pick: tuple[Rows, Rows]) -> Mask:
        """CO2 must clear its own wobble. Unless it is far above that, CO must have risen too."""
        # An analyser that has just dipped far below the background can rise as far above it.
        excess = self._stretches[CO2].values[-self._size - _CONTEXT_STEPS :] - self._level(CO2)
        dip = np.minimum.accumulate(np.maximum(excess[1:], excess[:-1]))[-self._size :]
        wobble = np.maximum(np.hypot(co2.noise_sd[pick], self.baselines[CO2].scatter), -dip / 4)
        co2_sd = np.hypot(wobble, co2.background_sd)
        co_sd = np.hypot(co.noise_sd, co.background_sd)
        risen = (co.excess > np.maximum(3 * co_sd, _LEAST_EXCESS_CO_PPM))[:, : _STEADY + 2]
        sure = excess[-self._size :] > np.maximum(_SURE_EXCESS_CO2_PPM, 8 * co2_sd)
        still = co2.excess[:, _LENGTHS.index(3)] > _LEAST_EXCESS_CO2_PPM
        if self._responses[CO].mean_s:  # the mean goes on after the smoke has gone
            still &= excess[-self._size :] > 1.5 * _LEAST_EXCESS_CO2_PPM
        smoke: Mask = still & (co2.excess[pick] > 4 * co2_sd) & (sure | risen.any(axis=1))
        return smoke

    def _per_carbon(
        self, species: Species, best: Rows, least_ppm: float = _LEAST_EXCESS_CO2_PPM
    ) -> tuple[Floats, Floats]:
        """A further species' excess per ppm of carbon, and its sd."""
        wait_s = max(0.0, self._responses[CO].delay_s, self._responses[species].delay_s)
        co2, co, own = self._together((CO2, CO, species), wait_s)
        pick = (np.arange(self._size), np.maximum(best, _STEADY + 1))
        carbon = np.maximum(co2.excess + co.excess, 1e-6)[pick]
        excess = own.excess[pick]
        sd = np.sqrt(own.noise_sd[pick] ** 2 + own.lag_sd[pick] ** 2 + own.background_sd**2)
        known = (excess > 2 * sd) & (own.lost[pick] < 0.1) & (carbon > least_ppm)
        if self._grid.traces.is_late(species):  # the present status says nothing of the gases then
            known &= np.maximum(co2.lost, co.lost)[pick] < 0.1
        known &= self._stretches[species].measured[-self._size :]
        span_sd = self._grid.traces.assumed.span_sd(species)
        sd = np.hypot(sd, excess * np.hypot(span_sd, co2.background_sd / carbon))
        return np.where(known, excess / carbon, np.nan), np.where(known, sd / carbon, np.nan)

    def _factor(self, species: Species, per_carbon: Floats, sd: Floats) -> dict[str, Floats]:
        assumed = self._grid.traces.assumed
        science = assumed.science
        unit = mass_ug_m3(species, 1.0)
        scale = emission_factor(unit, CARBON_G_M3_PER_PPM, science.carbon_fraction)
        scale *= 1 - science.unmeasured_carbon
        fuel_sd = math.hypot(science.carbon_fraction_sd, assumed.unmeasured_carbon_sd)
        total_sd = np.hypot(sd, per_carbon * fuel_sd)
        return {
            f"ef_{species.key}_g_per_kg": scale * per_carbon,
            f"ef_sd_{species.key}_g_per_kg": scale * total_sd,
        }

    def _together(self, every: Sequence[Species], wait_s: float) -> list[_Smoothed]:
        """A running mean cannot be undone as the readings come, so the others are given it too."""
        means_s = {s: self._responses[s].mean_s for s in every if s != CO2}
        return [
            self._smoothed(species, wait_s, [x for s, x in means_s.items() if x and s != species])
            for species in every
        ]

    def _smoothed(self, species: Species, wait_s: float, means_s: Sequence[float]) -> _Smoothed:
        """The species as the inlet saw it `wait_s` before CO2 reported it, in every window."""
        stretch, step_s = self._stretches[species], self._grid.step_s
        response = self._responses.get(species) or Response(self._co2_tau_s, self._co2_tau_s, 0.0)
        values = (stretch.values - self._level(species)) / self._grid.traces.assumed.gain(species)
        if response.tail_share:
            values = without_tail(values, response.tail_share, response.tail_tau_s / step_s)
        shift = (wait_s - response.delay_s) / step_s
        values = delayed(unlagged(values, response.tau_s / step_s), shift)
        lost = _lost(stretch, shift)
        gain = np.linalg.norm(unlagged(_PADDED_WINDOWS, response.tau_s / step_s), axis=1)
        gain /= 1 - response.tail_share
        if self._kept_lag_s:
            values = lagged(values, self._kept_lag_s / step_s)
            undone = (response.tau_s + step_s) / (self._kept_lag_s + step_s)
            gain = np.minimum(gain, max(1.0, undone) * np.linalg.norm(_WINDOWS, axis=1))
        for mean_s in means_s:
            values = running_mean(values - values[0], mean_s / step_s) + values[0]
            lost = running_mean(lost * (self._steps_s >= 0), mean_s / step_s)
            gain = np.minimum(gain, math.sqrt(step_s / mean_s))
        slope, bend = (self._windowed(np.diff(values, n)) / step_s**n for n in (1, 2))
        return _Smoothed(
            excess=self._windowed(values),
            noise_sd=np.broadcast_to(self._noise[species] * gain, slope.shape),
            background_sd=float(self.baselines[species].sd_at(self._steps_s[-self._size :])[0]),
            lag_sd=response.lag_sd_s * np.hypot(slope, bend * response.lag_sd_s / 2),
            lost=self._windowed(lost),
        )

    def _windowed(self, values: Floats) -> Floats:
        recent = sliding_window_view(values[-self._size - _LONGEST + 1 :], _LONGEST)
        return recent @ _WINDOWS[:, ::-1].T


def _memory_s(response: Response) -> float:
    """How much further back than a quick sensor's its readings reach."""
    return 4 * response.tail_tau_s + response.mean_s + max(0.0, abs(response.delay_s) - 30)


def _noise(stretch: Stretch, size: int) -> float:
    """From the steps before the block. Few of them give a wide margin, and very few no number."""
    before = slice(-size - _CONTEXT_STEPS, -size)
    past = stretch.values[before][stretch.measured[before]]
    if past.size < _FEWEST_STEPS:
        return _UNKNOWN_NOISE
    return noise_sd(past, _FEWEST_STEPS) * (1 + _FEWEST_STEPS / past.size)


def _lost(stretch: Stretch, shift: float) -> Floats:
    lost = stretch.lost.astype(float)
    lost[1:] = np.maximum(lost[1:], lost[:-1])  # the step after a hole has no true slope
    return delayed(lost, shift)


def _mce_variance(
    co2_sd: Floats | float, co_sd: Floats | float, mce: Floats, carbon: Floats
) -> Floats:
    return (((1 - mce) * co2_sd) ** 2 + (mce * co_sd) ** 2) / carbon**2
