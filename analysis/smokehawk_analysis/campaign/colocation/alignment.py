"""Puts one instrument's readings on another's clock, and finds the lag between the two."""

from dataclasses import dataclass

import numpy as np

from smokehawk_analysis.series import Floats
from smokehawk_analysis.steps import resampled

LARGEST_LAG_S = 120
_FEWEST_PAIRS = 30
_LONGEST_GRID = 2_000_000  # seconds compared; 23 days is plenty to find a lag


@dataclass(frozen=True)
class Match:
    lag_s: float  # positive if the instrument shows a peak later than CO2 does
    r: float


def best_match(co2_time_s: Floats, co2: Floats, time_s: Floats, values: Floats) -> Match | None:
    """The whole-second lag with the highest Pearson r. None if either is flat or too short."""
    first = max(co2_time_s[0], time_s[0] - LARGEST_LAG_S)
    last = min(co2_time_s[-1], time_s[-1] + LARGEST_LAG_S, first + _LONGEST_GRID)
    if last - first < _FEWEST_PAIRS:
        return None
    wide_s = np.arange(np.ceil(first) - LARGEST_LAG_S, last + LARGEST_LAG_S + 0.5)
    reference = resampled(co2_time_s, co2, wide_s[LARGEST_LAG_S:-LARGEST_LAG_S])
    r = _sliding_r(reference, resampled(time_s, values, wide_s))
    if np.isnan(r).all():
        return None
    best = int(np.nanargmax(r))
    return Match(float(best - LARGEST_LAG_S), min(float(r[best]), 1.0))


def _sliding_r(short: Floats, long: Floats) -> Floats:
    """Pearson r of `short` against each stretch of `long`, over the pairs where both are known."""
    size = 1 << long.size.bit_length()
    shifts = long.size - short.size + 1

    def spectra(values: Floats) -> list[np.ndarray]:
        known = np.isfinite(values)
        centred = np.where(known, values - (values[known].mean() if known.any() else 0), 0.0)
        scaled = centred / (centred.std() or 1.0)
        return [np.fft.rfft(part, size) for part in (known.astype(float), scaled, scaled**2)]

    x, y = spectra(short), spectra(long)

    def total(x_power: int, y_power: int) -> Floats:
        return np.fft.irfft(np.conj(x[x_power]) * y[y_power], size)[:shifts]

    pairs = np.round(total(0, 0))
    # A lag that leaves only a scrap of overlap could win by chance.
    n = np.where(pairs >= max(_FEWEST_PAIRS, pairs.max() / 2), pairs, np.nan)
    x_sum, y_sum = total(1, 0), total(0, 1)
    spread = (total(2, 0) - x_sum**2 / n) * (total(0, 2) - y_sum**2 / n)
    r: Floats = (total(1, 1) - x_sum * y_sum / n) / np.sqrt(np.where(spread > 1e-3, spread, np.nan))
    return r
