"""The air at the payload's inlets: what the emulated sensors are given to measure."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class AirState:
    """True values, background included. None is a value that a replayed file lacks."""

    co2_ppm: float | None
    co_ppm: float | None
    no_ppm: float | None = None
    bc_ug_m3: float | None = None  # per ambient cubic metre
    temperature_c: float = 25.0
    pressure_hpa: float = 1013.25
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    pm25_ug_m3: float | None = None  # per ambient cubic metre
    nox_ppm: float | None = None
    brc_ug_m3: float | None = None  # likewise: what absorbs at 370 nm beyond BC, as a mass of BC


class Air(Protocol):
    def at(self, time_s: float) -> AirState:
        """The air `time_s` after the simulation began. Defined for every time, in any order."""
