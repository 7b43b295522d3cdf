"""Reads every sensor once. A sensor that fails costs its own values and nothing else."""

import contextlib
import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

from smokehawk_airborne.devices import abcd, gps, sba5
from smokehawk_airborne.devices.ads1115 import Converter, read_all
from smokehawk_airborne.devices.driver import Driver, Readings
from smokehawk_airborne.devices.presence import Emit, Presence, cause_of
from smokehawk_airborne.ports import Ports
from smokehawk_shared.clock import Clock
from smokehawk_shared.instruments.thermometer import Thermometer
from smokehawk_shared.lines import LINES
from smokehawk_shared.record import Values
from smokehawk_shared.rig.schema import Rig
from smokehawk_shared.rig.wiring import fitted_devices, wires

MakeDriver = Callable[[Any, Ports, Clock, Presence], Driver]


def _if_fitted(module: str, name: str) -> MakeDriver:
    """Imports a driver only when it is needed, as every import delays a Pi Zero's start."""
    path = f"smokehawk_airborne.devices.{module}"
    return lambda *args: getattr(importlib.import_module(path), name)(*args)


# By rig-file table. A device that is only wired to a converter needs none.
DRIVERS: dict[str, MakeDriver] = {
    "co2": sba5.Sba5,
    "bc": abcd.Abcd,
    "gps": gps.Gps,
    "pm25": _if_fitted("pm25", "Pm25"),
    "autopilot": _if_fitted("autopilot", "MavlinkListener"),
    "flow": _if_fitted("flow_meter", "Tsi4040"),
    "weather": _if_fitted("bme280", "Bme280"),
    "daq": _if_fitted("analysers.dataq", "Di1100"),
    "ae33": _if_fitted("analysers.ae33", "Ae33"),
}


class Sensors:
    def __init__(self, rig: Rig, ports: Ports, clock: Clock, emit: Emit) -> None:
        self._clock, self._devices = clock, rig.devices
        self._converters = []
        flows = {line.flow_signal for line in LINES.values()}
        for number, adc in rig.adcs.items():
            if channels := {name: w.channel for name, w in wires(rig).items() if w.adc == number}:
                bus, presence = partial(ports.i2c, f"adc{number}"), Presence(f"adc{number}", emit)
                self._converters.append(Converter(bus, adc.address, channels, flows, presence))
        self._drivers: dict[str, Driver] = {}
        self._presences: dict[str, Presence] = {}
        self._analog: list[tuple[str, str, Presence]] = []  # a signal, and the channel it gives
        for table, device in fitted_devices(rig).items():
            presence = self._presences[table] = Presence(table, emit)
            if table in DRIVERS:
                self._drivers[table] = DRIVERS[table](device, ports, clock, presence)
            elif signal := next(iter(device.wires()), None):
                self._analog.append((signal, device.channels[0], presence))
        analyser = self._drivers.get("co2")
        self.co2 = analyser if isinstance(analyser, sba5.Sba5) else None
        self._thermometer = rig.device(Thermometer)
        self._held_c: float | None = None

    def read(self) -> Readings:
        for driver in self._drivers.values():
            with contextlib.suppress(Exception):  # `read` finds and reports what is wrong
                driver.poll()
        counts = read_all(self._converters, self._clock)
        readings = Readings({"counts": counts})
        if (celsius := self._thermometer.celsius(counts)) is not None:
            self._held_c = round(celsius, 2)
        elif self._held_c is not None:
            readings.raw["held_c"] = self._held_c
        for table, driver in self._drivers.items():
            try:
                driver.read(readings)
            except Exception as error:  # whatever a library raises, the other sensors go on
                readings.flags |= self._devices[table].fault
                self._presences[table].update(cause_of(error))
        return readings

    def watch_analog(self, counts: dict[str, int], values: Values) -> None:
        """Reports the analog sensors whose counts give no value."""
        for signal, channel, presence in self._analog:
            if signal in counts:  # otherwise its converter is what has been reported
                presence.update("its output is out of range" if values[channel] is None else None)

    def close(self) -> None:
        for driver in self._drivers.values():
            with contextlib.suppress(Exception):
                driver.close()
