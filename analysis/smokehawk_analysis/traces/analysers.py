"""What a log says of its bench analysers: an AE33's lag and volume, and a DATAQ's steps."""

from dataclasses import dataclass

import numpy as np

from smokehawk_analysis.balance import relative_density
from smokehawk_analysis.calibration.in_force import logged_rig, sensor_table
from smokehawk_analysis.series import Floats, Series
from smokehawk_analysis.species import BC, BRC, GASES, Species, wavelength_nm
from smokehawk_analysis.steps import median
from smokehawk_shared.instruments.analysers.ae33 import LONGEST_LIVE_TIMEBASE_S, Aethalometer
from smokehawk_shared.instruments.analysers.dataq import VOLTS_PER_COUNT


@dataclass(frozen=True)
class LoggedAe33:
    stated_lag_s: float
    timebase_s: float

    @property
    def lag_s(self) -> float:
        """About how long its values trail CO2's. Each is held for the timebase after its own."""
        return self.stated_lag_s + self.timebase_s - 1

    @property
    def is_coarse(self) -> bool:
        """Its steps are then too long to be matched with CO2 second by second."""
        return self.timebase_s > LONGEST_LIVE_TIMEBASE_S

    def gives(self, species: Species) -> bool:
        return species in (BC, BRC) or wavelength_nm(species.key) is not None

    def standard_litres(self, series: Series) -> Floats:
        """In a litre of each row's. NaN where it ran at another timebase, and so another lag."""
        columns = series.columns
        litres = relative_density(columns["ae33_temperature_c"], columns["ae33_pressure_hpa"])
        return np.where(columns["ae33_timebase_s"] == self.timebase_s, litres, np.nan)


def logged_ae33(series: Series) -> LoggedAe33 | None:
    """None unless one was logged with the series. A table that `export` made of a log counts."""
    if not {"ae33_timebase_s", "ae33_temperature_c", "ae33_pressure_hpa"} <= series.columns.keys():
        return None
    timebases_s = series.columns["ae33_timebase_s"]
    if not (known := timebases_s[timebases_s >= 1]).size:
        return None
    lag_s = sensor_table(logged_rig(series).get("rig"), Aethalometer.table).get("lag_s")
    return LoggedAe33(lag_s if isinstance(lag_s, float) else Aethalometer.lag_s, median(known))


def daq_steps_ppm(series: Series) -> dict[Species, float]:
    """One count of each gas that a DATAQ read. Whether noise smoothed the steps is not known."""
    rig, steps = logged_rig(series).get("rig"), {}
    for key in sensor_table(rig, "daq").keys() & GASES.keys():
        match sensor_table(rig, key):
            case {"full_scale_ppm": float(ppm), "full_scale_v": float(top), "zero_v": float(zero)}:
                steps[GASES[key]] = VOLTS_PER_COUNT * ppm / max(top - zero, VOLTS_PER_COUNT)
    return steps
