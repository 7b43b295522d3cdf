"""Finds the readings of a sensor that has clipped, frozen or died, where nothing flagged them.

Each sensor is judged beside a witness that shows the smoke changing: CO for CO2, and CO2 for
the rest.
"""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from smokehawk_analysis.series import Floats, Mask
from smokehawk_analysis.species import CO, CO2, Species
from smokehawk_analysis.steps import group_means, group_starts, median, noise_sd, typical_step_s

_CLIPPED_ROWS, _FROZEN_ROWS, _ROWS_BEFORE = 4, 8, 20
_LOWEST_CEILING = {"co2": 600.0, "co": 4.0}
_TOP_SHARE = 0.025  # of its range
_BIN_S, _FLAT_BINS, _LAG_BINS = 5.0, 12, 4
_FLAT_NOISES = 6.0  # the range of a dozen bins of noise, with room for wobble
_SURE_CO2_PPM, _SURE_CO_PPM = 100.0, 3.0
_LEAST_CO_PER_CO2 = 0.004  # half that of the most flaming minute of nine drone flights
_LEAST_SHARE_OF_USUAL_RATIO = 0.03


def sensor_faults(
    time_s: Floats,
    values: Mapping[Species, Floats],
    flagged_clipped: Mapping[str, Mask],
    steps: Mapping[Species, float],
) -> tuple[dict[str, Mask], dict[str, Mask]]:
    """The rows that are clipped and those that are stuck, by the key of each species with any.

    A slow gas that is known to come in `steps` may well repeat its value, which then shows nothing.
    """
    clipped = dict(flagged_clipped)
    stuck: dict[str, Mask] = {}
    if CO2 not in values or time_s.size < _CLIPPED_ROWS:
        return clipped, stuck
    starts = group_starts(time_s, max(_BIN_S, typical_step_s(time_s)))
    rows_per_bin = np.diff(starts, append=time_s.size)
    bins = {species: group_means(column, starts) for species, column in values.items()}
    all_runs = {species: _Runs(species, column) for species, column in values.items()}
    for species, column in values.items():
        witness = CO if species == CO2 else CO2
        runs = all_runs[species]
        stepped = species in steps
        rows = np.zeros(column.size, dtype=bool) if stepped else runs.frozen()
        if witness in values and all_runs[witness].resolution and starts.size > _FLAT_BINS:
            noise = noise_sd(column) / np.sqrt(median(rows_per_bin.astype(float)))
            band = max(_FLAT_NOISES * noise, runs.resolution, steps.get(species, 0.0))
            rows |= np.repeat(_unmoved(species, bins[species], bins[witness], band), rows_per_bin)
        highest = column == np.fmax.reduce(column)
        held_there = (rows & highest).sum() >= _FROZEN_ROWS and not highest.all()
        if not stepped and (held_there or runs.hit_ceiling(values.get(witness))):
            clipped[species.key] = highest | clipped.get(species.key, False)
            rows = runs.frozen()  # the minutes around a ceiling are flat for that reason
        elif witness in values and (topped := _topped(column, values[witness])).any():
            clipped[species.key] = topped | clipped.get(species.key, False)
        if species.key in clipped:
            rows &= ~clipped[species.key]
        if (rows := rows & np.isfinite(column)).any():
            stuck[species.key] = rows
    return clipped, stuck


class _Runs:
    """The stretches in which a column repeats its value exactly."""

    def __init__(self, species: Species, column: Floats) -> None:
        self._species, self._column = species, column
        self._changes = np.diff(column)
        self._first = np.concatenate([[0], np.flatnonzero(self._changes) + 1])
        self._lengths = np.diff(self._first, append=column.size)
        self._levels = column[self._first]
        self._low, self._high = float(np.fmin.reduce(column)), float(np.fmax.reduce(column))
        self._raised = self._levels > self._low + 0.1 * (self._high - self._low)
        # A slow instrument is logged several times over, and a coarse one repeats by chance.
        raised = self._lengths[self._raised & (self._levels < self._high)]
        self._usual = median(raised.astype(float)) if raised.size else 1.0
        sizes = np.abs(self._changes)
        sizes = sizes[sizes > 0]
        # 0 for a column that hardly ever changes, which shows nothing about another.
        self.resolution = float(sizes.min()) if sizes.size > _ROWS_BEFORE else 0.0

    def hit_ceiling(self, witness: Floats | None) -> bool:
        """It ran into its highest value as into a wall, and stood there while the smoke changed."""
        column = self._column
        if self._high <= max(_LOWEST_CEILING.get(self._species.key, 0.0), 1.3 * self._low):
            return False
        held = (self._levels == self._high) & (self._lengths >= max(_CLIPPED_ROWS, 3 * self._usual))
        for first, length in zip(self._first[held], self._lengths[held], strict=True):
            # A smooth peak that is level within its resolution falls by little as far again away.
            before = column[max(0, first - length) : first + 1]
            abrupt = self._high - np.fmin.reduce(before) > 20 * self.resolution > 0
            change = 0.0
            if witness is not None:
                seen = witness[first : first + length]
                change = 1 - np.fmin.reduce(seen) / (abs(np.fmax.reduce(seen)) + 1e-9)
            if (abrupt and (witness is None or change > 0.02)) or (change > 0.2 and length > 15):
                return True
        return False

    def frozen(self) -> Mask:
        """It had been noisy or changing, and then did not change at all."""
        rows = np.zeros(self._column.size, dtype=bool)
        long = self._lengths >= max(_FROZEN_ROWS, 5 * self._usual)
        # Some instruments report nothing below zero, or below a floor of their own.
        for run in np.flatnonzero(long & (self._levels != 0) & (self._levels > self._low)):
            first, length = int(self._first[run]), int(self._lengths[run])
            before = self._changes[max(0, first - round(_ROWS_BEFORE * self._usual)) : first]
            before = before[np.abs(before) > 0]
            lively = before.size >= 0.7 * _ROWS_BEFORE
            if lively and median(np.abs(before)) > 2.5 * self.resolution:
                noisy = (before[1:] * before[:-1] < 0).sum() >= 0.3 * _ROWS_BEFORE
                rows[first : first + length] = noisy or self._raised[run]
            elif lively and length >= 5 * _FROZEN_ROWS * self._usual:
                rows[first : first + length] = self._raised[run]
        return rows


def _topped(column: Floats, witness: Floats) -> Mask:
    """Rows at a ceiling that has noise on it: several peaks of the witness all met one flat top."""
    high = np.fmax.reduce(column)
    top: Mask = column > high - _TOP_SHARE * (high - np.fmin.reduce(column))
    edges = np.flatnonzero(np.diff(top, prepend=False, append=False)).reshape(-1, 2)
    cut_peaks = 0
    for first, end in edges[edges[:, 1] - edges[:, 0] >= _FROZEN_ROWS][:_ROWS_BEFORE]:
        seen = witness[first:end] - np.fmin.reduce(witness)
        cut_peaks += np.fmax.reduce(seen) > 1.1 * max(seen[0], seen[-1])
    just_below = (column > high - 3 * _TOP_SHARE * (high - np.fmin.reduce(column))) & ~top
    return top & (cut_peaks >= 2 and top.sum() > 2 * just_below.sum())


def _unmoved(species: Species, own: Floats, witness: Floats, band: float) -> Mask:
    """Bins in which a sensor stayed within its noise for a minute that it should have shown."""
    found = np.zeros(own.size, dtype=bool)
    flat = np.flatnonzero(_ranges(own) <= band)
    if not flat.size or not np.isfinite(witness).any():
        return found
    floor = float(np.nanquantile(witness, 0.1))
    seen = sliding_window_view(witness, _FLAT_BINS)[flat] - floor
    raised = own[flat] - np.nanquantile(own, 0.1) > 3 * band
    if species == CO2:  # CO is the slower, so it goes on rising or falling for a while
        seen = seen[:, _LAG_BINS // 2 :]
        rise = (seen - np.minimum.accumulate(seen, axis=1)).max(axis=1)
        fall = (np.maximum.accumulate(seen, axis=1) - seen).max(axis=1)
        turned = np.minimum(rise, fall) > np.maximum(_SURE_CO_PPM / 3, 0.1 * seen.mean(axis=1))
        should = (turned & raised) | ((rise > 2 * _SURE_CO_PPM) & ~raised)
    else:
        seen = seen[:, :-_LAG_BINS]
        move = np.ptp(seen, axis=1)
        usual = (np.nanmax(own) - np.nanmin(own)) / (np.nanmax(witness) - floor + 1)
        least = _LEAST_CO_PER_CO2 if species == CO else _LEAST_SHARE_OF_USUAL_RATIO * usual
        # Breath and exhaust bring CO2 alone, but seldom so much for so long.
        level = np.median(seen, axis=1) * (witness[flat + _FLAT_BINS - 1] - floor > _SURE_CO2_PPM)
        should = (move > _SURE_CO2_PPM / 2) & (level > _SURE_CO2_PPM) & (least * level > band)
        if species == CO:  # one that is stuck high may be a slow sensor on its plateau
            should &= ~raised | (move * usual > 50 * band)
            for_long = np.isin(flat + 3 * _FLAT_BINS // 2, flat) & np.isin(
                flat + _FLAT_BINS - 2, flat
            )
            should |= raised & for_long & (move > _SURE_CO2_PPM / 2)
    # The fault lasts for as long as the readings stay flat. It began as the sensor fell silent.
    for stretch in np.split(np.arange(flat.size), np.flatnonzero(np.diff(flat) > _LAG_BINS) + 1):
        if should[stretch].any():
            # One that is flat from the first row on may have been sound until the smoke came.
            start = flat[stretch[0]] or flat[stretch[should[stretch]][0]]
            found[max(0, start - 2 * _LAG_BINS) : flat[stretch[-1]] + _FLAT_BINS] = True
    return found


def _ranges(bins: Floats) -> Floats:
    """Of each _FLAT_BINS in a row."""
    shifted = [bins[shift : bins.size - _FLAT_BINS + 1 + shift] for shift in range(_FLAT_BINS)]
    ranges: Floats = np.max(shifted, axis=0) - np.min(shifted, axis=0)
    return ranges
