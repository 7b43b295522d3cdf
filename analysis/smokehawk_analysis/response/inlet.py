"""The air as it entered the inlet, restored from what slow and late sensors read."""

from collections.abc import Mapping

import numpy as np

from smokehawk_analysis.response.model import Response, running_mean, without_tail
from smokehawk_analysis.series import Floats
from smokehawk_analysis.species import CO, CO2, Species
from smokehawk_analysis.steps import typical_step_s

_LONGEST_GAP_STEPS = 1000
_ROUNDS = 60
_LEAST_GUIDE_PPM = 2.0


def at_inlet(
    time_s: Floats, values: Mapping[Species, Floats], responses: Mapping[Species, Response],
    co2_tau_s: float, co2_delay_s: float = 0.0,
) -> dict[Species, Floats]:  # fmt: skip
    """Undoes delays, lags and tails, which inside a window only moves smoke about.

    `co2_tau_s` counts unless CO's response has its own. A running mean is left for `unaveraged`.
    """
    restored, step_s = dict(values), max(1.0, typical_step_s(time_s))
    if not responses:
        return restored
    co2_tau_s = responses[CO].co2_tau_s if CO in responses else co2_tau_s
    restored[CO2] = unlagged_at(time_s, values[CO2], co2_tau_s, co2_delay_s, step_s)
    for species, response in responses.items():
        column, known = values[species], np.isfinite(values[species])
        if response.tail_share and known.any():
            steps = _steps(time_s, step_s)
            even = _evenly(steps, column)
            quick = without_tail(even, response.tail_share, response.tail_tau_s / step_s)
            column = column + np.interp(steps, np.arange(even.size), quick - even)
        tau_s = response.tau_s - response.co2_tau_s + co2_tau_s
        delay_s = response.delay_s + co2_delay_s
        restored[species] = unlagged_at(time_s, column, tau_s, delay_s, step_s)
    return restored


def unaveraged(time_s: Floats, excess: Floats, excess_co2: Floats, mean_s: float) -> Floats:
    """Gives each reading of a running mean back to the seconds that it was made of.

    It is shared out in proportion to their CO2, and what that leaves unexplained is shared out
    again. Dividing by the filter instead would amplify without limit what the mean cancels.
    """
    if not (np.isfinite(excess).any() and np.isfinite(excess_co2).any()):
        return excess
    step_s = max(1.0, typical_step_s(time_s))
    steps, length = _steps(time_s, step_s), mean_s / step_s
    seen = _evenly(steps, excess)
    guide = _evenly(steps, excess_co2).clip(min=0) + _LEAST_GUIDE_PPM

    def forward(values: Floats) -> Floats:
        return running_mean(values - float(values[0]), length) + float(values[0])

    def back(values: Floats) -> Floats:
        return running_mean(values[::-1], length)[::-1]

    reach, ratio = back(np.ones(seen.size)), np.zeros(seen.size)
    averaged = forward(guide)
    for _ in range(_ROUNDS):
        ratio += back((seen - forward(ratio * guide)) / averaged) / reach
    restored = np.interp(steps, np.arange(seen.size), ratio * guide)
    return np.where(np.isfinite(excess), restored, np.nan)


def _steps(time_s: Floats, step_s: float) -> Floats:
    """Each row's place on even steps. A gap that no sensor would remember is cut short."""
    return np.cumsum(np.minimum(np.diff(time_s, prepend=time_s[0]) / step_s, _LONGEST_GAP_STEPS))


def _evenly(steps: Floats, values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.interp(np.arange(int(steps[-1]) + 2), steps[known], values[known])


def unlagged_at(
    time_s: Floats, values: Floats, tau_s: float, delay_s: float, step_s: float
) -> Floats:
    """What went into a delay and a first-order lag, at the times of the readings."""
    known = np.isfinite(values)
    if not (tau_s or delay_s) or known.sum() < 3:
        return values
    earlier, now, later = (
        np.interp(time_s + (delay_s + shift_s), time_s[known], values[known])
        for shift_s in (-step_s, 0.0, step_s)
    )
    return np.where(known, now + tau_s * (later - earlier) / (2 * step_s), np.nan)
