"""Finds the clean air in a stretch of data, and follows each species' level through it.

CO says where the smoke is, since its background is tiny beside a plume's. CO2 then has a veto:
a level well above one seen shortly before or after is exhaust, breath or a slow sensor's tail.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.channels import Mask, zero_gas
from analysis.series import Floats
from analysis.species import CO, CO2, Species
from analysis.steps import median, noise_sd, typical_step_s

Rows = NDArray[np.intp]

_BIN_S = 5.0
_FEWEST_ROWS_TO_BIN = 40
_BINS_PER_CELL = 6
_CELLS_EACH_WAY = 4
_CO_MARGIN_PPM = 0.3
_CO_DRIFT_PPM_S = 1.5 / 3600
_CO2_MARGIN_PPM = 3.0
_CO2_DRIFT_PPM_S = 2 / 60
_LONE_BIN_SD_PPM = 8.0
_GUARD_BINS = (2, 4)  # before and after smoke: CO lags at first, and CO2 may have a tail


@dataclass(frozen=True)
class Levels:
    """One species in clean air, a value for each cell of up to half a minute."""

    time_s: Floats
    level: Floats
    weight: Floats  # relative: cells in which CO2 is steady count most
    scatter: float  # the sd of a few seconds' mean within a cell
    width_s: float  # of a full cell
    clean_s: float  # in all


@dataclass(frozen=True)
class _Cells:
    time_s: Floats
    mean: Floats
    sd: Floats
    count: Floats


def clean_levels(time_s: Floats, values: Mapping[Species, Floats]) -> dict[Species, Levels]:
    """Empty if there is no valid CO2. Species that have no value in clean air are left out."""
    if CO2 not in values or not time_s.size:
        return {}
    step_s = typical_step_s(time_s)
    bin_s = step_s if time_s.size < _FEWEST_ROWS_TO_BIN else max(_BIN_S, step_s)
    starts = _group_starts(time_s, bin_s)
    time_b = _group_means(time_s, starts)
    bins = {species: _group_means(column, starts) for species, column in values.items()}
    clean = _smokeless(time_b, bins[CO2], bins.get(CO))
    if not clean.any():
        return {}
    time_b, width_s = time_b[clean], _BINS_PER_CELL * bin_s
    starts = _group_starts(time_b, width_s)
    co2 = _cells(time_b, bins[CO2][clean], starts)
    doubt = np.where(co2.count < 3, np.maximum(co2.sd, _LONE_BIN_SD_PPM), co2.sd)
    ceiling = _lower_envelope(co2.time_s, co2.mean + 2 * doubt, _CO2_DRIFT_PPM_S)
    kept = co2.mean - co2.sd <= ceiling + _CO2_MARGIN_PPM
    trust = 1 / (doubt**2 + 1)
    levels = {}
    for species, column in bins.items():
        cells = co2 if species == CO2 else _cells(time_b, column[clean], starts)
        use = kept & (cells.count > 0)
        if use.any():
            weight = (cells.count * trust)[use]
            scatter = np.sqrt(np.average(cells.sd[use] ** 2, weights=cells.count[use]))
            clean_s = float(cells.count[use].sum()) * bin_s
            levels[species] = Levels(
                cells.time_s[use], cells.mean[use], weight, float(scatter), width_s, clean_s
            )
    return levels


def smoothed(levels: Levels, drift_sd: float) -> tuple[Floats, Floats, Floats]:
    """Times, levels and standard errors of a line through the cells.

    Where cells disagree by more than smooth drift explains, the line is drawn towards their
    weighted median, by as much as `drift_sd`, the drift expected in a flight, allows.
    """
    time_s, level, weight = levels.time_s, levels.level, levels.weight
    order = np.argsort(level)
    centre = level[order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]]
    cell_variance = levels.scatter**2 / _BINS_PER_CELL
    if level.size > 2:
        cell_variance = max(cell_variance, 1.1 * median(np.diff(level) ** 2))
    reach_s = _CELLS_EACH_WAY * levels.width_s
    first = np.searchsorted(time_s, time_s - reach_s)
    last = np.searchsorted(time_s, time_s + reach_s, "right")
    sums = np.zeros((4, level.size + 1))
    terms = [weight, weight**2, weight * (time_s - time_s[0]), weight * (level - centre)]
    np.cumsum(terms, axis=1, out=sums[:, 1:])
    total, squares, moment_s, offset = sums[:, last] - sums[:, first]
    variance = cell_variance * np.abs(squares) / total**2
    kept = drift_sd**2 / (drift_sd**2 + variance) if drift_sd else 1.0
    knots_s = np.maximum.accumulate(time_s[0] + moment_s / total)
    return knots_s, centre + kept * offset / total, np.sqrt(variance)


def _smokeless(time_s: Floats, co2: Floats, co: Floats | None) -> Mask:
    usable: Mask = np.isfinite(co2)
    if (zeroing := zero_gas(time_s, co2)) is not None and (usable & ~zeroing).any():
        usable &= ~zeroing
    if co is None or not (usable & (known := np.isfinite(co))).any():
        return usable
    time_s, co = time_s[known], co[known]
    steady = co.copy()  # a running median of three, so that one low bin sets no floor
    steady[1:-1] = np.clip(co[1:-1], np.minimum(co[:-2], co[2:]), np.maximum(co[:-2], co[2:]))
    # Air holds no negative CO: a rare dip below zero is the sensor's, and a lasting one an offset.
    tenth = co.size // 10
    steady = np.maximum(steady, min(0.0, float(np.partition(co, tenth)[tenth])))
    floor = _lower_envelope(time_s, steady, _CO_DRIFT_PPM_S)
    quiet = co[co <= np.partition(co, co.size // 3)[co.size // 3]]
    margin = max(_CO_MARGIN_PPM, min(5 * noise_sd(quiet), 0.02 * float(np.ptp(co))))
    smoky = co > floor + margin
    before, after = _GUARD_BINS
    guarded = np.convolve(smoky, np.ones(before + after + 1))[before : before + co.size] > 0
    for dirty, fewest in ((guarded, 2), (smoky, 1)):
        clean = usable & known
        clean[known] &= ~dirty
        if clean.sum() >= fewest:
            return clean
    return usable


def _lower_envelope(time_s: Floats, values: Floats, rate: float) -> Floats:
    """The highest curve under `values` that never changes faster than `rate`."""
    ramp = rate * (time_s - time_s[0])
    from_before = np.minimum.accumulate(values - ramp) + ramp
    from_after = np.minimum.accumulate((values + ramp)[::-1])[::-1] - ramp
    envelope: Floats = np.minimum(from_before, from_after)
    return envelope


def _group_starts(time_s: Floats, width_s: float) -> Rows:
    group = ((time_s - time_s[0]) * (1 / width_s) + 0.01).astype(np.int64)
    return np.concatenate([[0], np.flatnonzero(group[1:] != group[:-1]) + 1])


def _group_sums(values: Floats, starts: Rows) -> tuple[Floats, Floats]:
    """The sum and the number of the finite values in each group."""
    known = np.isfinite(values)
    if known.all():
        return np.add.reduceat(values, starts), np.diff(starts, append=values.size).astype(float)
    sums = np.add.reduceat(np.where(known, values, 0.0), starts)
    return sums, np.add.reduceat(known, starts, dtype=float)


def _group_means(values: Floats, starts: Rows) -> Floats:
    sums, counts = _group_sums(values, starts)
    return sums / np.where(counts > 0, counts, np.nan)


def _cells(time_s: Floats, values: Floats, starts: Rows) -> _Cells:
    sums, count = _group_sums(values, starts)
    mean = sums / np.maximum(count, 1)
    squares, _ = _group_sums(values**2, starts)
    variance = np.maximum(squares - count * mean**2, 0) / np.maximum(count - 1, 1)
    return _Cells(_group_means(time_s, starts), mean, np.sqrt(variance), count)
