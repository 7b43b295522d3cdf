"""A series' species, ready to sum: loading corrected, on one volume basis, clipping marked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smokehawk_analysis.balance import STANDARD_C, STANDARD_HPA, relative_density
from smokehawk_analysis.series import FLIGHT_LOG, Floats, Mask, Series
from smokehawk_analysis.settings import Assumptions, Settings, assumptions
from smokehawk_analysis.species import (
    ABCD_BESIDE_AE33,
    BC,
    CO,
    CO2,
    Species,
    species_of_column,
    wavelength_nm,
)
from smokehawk_analysis.traces.analysers import LoggedAe33, daq_steps_ppm, logged_ae33
from smokehawk_analysis.traces.sensor_faults import sensor_faults
from smokehawk_shared.channels import CHANNELS, species_channels
from smokehawk_shared.flags import Flag

_ABCD_SOURCES = (FLIGHT_LOG, "abcd", "table")  # other aethalometers load differently
_LARGEST_VALUE = 1e12
_ZERO_GAS_PPM = 100.0
AMBIENT_PPM = 300.0
_ZERO_SETTLING_S = 15.0


@dataclass(frozen=True)
class Traces:
    series: Series
    settings: Settings
    assumed: Assumptions
    values: Mapping[Species, Floats]  # CO2 and CO first; particles per standard m³
    clipped: Mapping[str, Mask]  # by species key, for those that ever clip
    stuck: Mapping[str, Mask]  # the same for a dead or frozen sensor, whose values are left out
    air_assumed: tuple[str, ...]  # the particles that were taken to be per standard m³ already
    bands: Mapping[Species, Floats]  # an aethalometer's wavelengths, which serve only the AAE
    ae33: LoggedAe33 | None
    steps_ppm: Mapping[Species, float]  # of the gases that a DATAQ read

    @property
    def time_s(self) -> Floats:
        return self.series.time_s

    def rounding_sd(self, species: Species) -> float:
        return self.steps_ppm.get(species, 0.0) / math.sqrt(12)

    def is_late(self, species: Species) -> bool:
        return self.ae33 is not None and self.ae33.gives(species)


def traces_of(series: Series, settings: Settings) -> Traces:
    assumed = assumptions(series, settings)
    found = {species_of_column(name): column for name, column in series.columns.items()}
    order = sorted((s for s in found if s), key=lambda s: (s != CO2, s != CO))
    values = {s: column for s in order if (column := _measured(found[s])) is not None}
    ae33, steps = logged_ae33(series), daq_steps_ppm(series)
    own = [species for species in values if ae33 and ae33.gives(species)]
    # An AE33 is too late to be judged beside CO2, and its driver has found any frozen rows.
    judged = {s: x for s, x in values.items() if s not in own and not wavelength_nm(s.key)}
    clipped, stuck = sensor_faults(series.time_s, judged, _flagged_clipped(series), steps)
    values |= {s: np.where(stuck[s.key], np.nan, values[s]) for s in values if s.key in stuck}
    if ae33:
        litres = ae33.standard_litres(series)
        values |= {species: values[species] / litres for species in own}
    particles = [species for species in values if not species.is_gas and species not in own]
    density, science = _density_by_row(series, settings) if particles else 1.0, assumed.science
    for species in particles:
        basis = density
        if species in (BC, ABCD_BESIDE_AE33) and series.instrument in _ABCD_SOURCES:
            values[species] = _abcd_corrected(
                species, values[species], series, science.bc_loading_a
            )
            if science.bc_per_standard_volume:
                basis = science.result_litres
        if species.key == "pm25" and science.pm25_factor:
            values[species] = values[species] * science.pm25_factor
        if basis is not None:
            values[species] = values[species] / basis
    air_assumed = tuple(species.key for species in particles if density is None)
    bands = {s: values.pop(s) for s in list(values) if wavelength_nm(s.key)}
    return Traces(
        series, settings, assumed, values, clipped, stuck, air_assumed, bands, ae33, steps
    )


def _abcd_corrected(species: Species, values: Floats, series: Series, a: float) -> Floats:
    """Beside an AE33 it is only a second opinion, which an overloaded filter does not give."""
    if species == ABCD_BESIDE_AE33 and series.flags is not None:
        values = np.where(series.flags & int(Flag.BC_OVERLOADED), np.nan, values)
    atn = _filled(series, f"{species.key}_atn")
    return values if atn is None else loading_corrected(values, atn, a)


def loading_corrected(bc_ug_m3: Floats, atn: Floats, a: float) -> Floats:
    """Goldstein et al. (2023), section 6.4: a dark filter under-reads the soot added to it."""
    response: Floats = a * np.exp(-atn / 100) + 1 - a
    return bc_ug_m3 / response


def zero_gas(time_s: Floats, co2_ppm: Floats, onset_s: float = 8.0) -> Mask | None:
    """Rows in and around an analyser zero that nothing flagged. None if there is none."""
    low = co2_ppm < _ZERO_GAS_PPM
    # A column that holds an excess rather than a concentration is near 0 in all its clean air.
    if not low.any() or 3 * low.sum() > (co2_ppm > AMBIENT_PPM).sum():
        return None
    zero_s = time_s[low]
    before = np.searchsorted(zero_s, time_s - _ZERO_SETTLING_S)
    near: Mask = np.searchsorted(zero_s, time_s + onset_s, "right") > before
    return near


def _measured(values: Floats) -> Floats | None:
    """Without the huge numbers that some loggers write for no value. None if nothing is left."""
    real = (values < _LARGEST_VALUE) & (values > -_LARGEST_VALUE)
    if not real.any():
        return None
    return values if real.all() else np.where(real, values, np.nan)


def air_density(series: Series, settings: Settings) -> float | None:
    """Standard litres in a litre of the air sampled. None if nothing is known about that air."""
    density = _density_by_row(series, settings)
    return None if density is None else float(np.mean(density))


def _density_by_row(series: Series, settings: Settings) -> Floats | float | None:
    temperature_c, pressure_hpa = (
        _of_air(series, name) if (given := getattr(settings, name)) is None else given
        for name in ("temperature_c", "pressure_hpa")
    )
    if temperature_c is None and pressure_hpa is None:
        return None
    return relative_density(
        np.asarray(STANDARD_C if temperature_c is None else temperature_c),
        np.asarray(STANDARD_HPA if pressure_hpa is None else pressure_hpa),
    )


def _of_air(series: Series, name: str) -> Floats | None:
    """A weather sensor's column, or else that of the payload's inside."""
    outside = _filled(series, f"air_{name}")
    return _filled(series, name) if outside is None else outside


def _filled(series: Series, name: str) -> Floats | None:
    """A column that changes slowly, with the last plausible value in place of any other."""
    values, (low, high) = series.columns.get(name), CHANNELS[name].plausible
    if values is None or not (plausible := (values >= low) & (values <= high)).any():
        return None
    if plausible.all():
        return values
    filled: Floats = values[plausible][(np.cumsum(plausible) - 1).clip(min=0)]
    return filled


def _flagged_clipped(series: Series) -> dict[str, Mask]:
    clipped: dict[str, Mask] = {}
    if series.flags is not None:
        ever = int(np.bitwise_or.reduce(series.flags))
        for key, channel in species_channels().items():
            if ever & channel.clipped:
                clipped[key] = series.flags & int(channel.clipped) != 0
    return clipped
