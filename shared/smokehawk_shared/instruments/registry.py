"""The table of devices, each with its default settings, in the rig file's order.

Where two give one channel, the earlier one's value is taken, and the later fills its gaps.
"""

import functools
import importlib
from collections.abc import Callable

from smokehawk_shared.instruments import abcd, battery, nmea, thermometer
from smokehawk_shared.instruments.autopilot.device import Autopilot
from smokehawk_shared.instruments.device import Device
from smokehawk_shared.instruments.gases import alphasense, co2_analyser
from smokehawk_shared.instruments.pm25.device import Pm25Sensor
from smokehawk_shared.instruments.weather import WeatherSensor

DEVICES: list[Device] = [
    co2_analyser.Co2Analyser(),
    alphasense.CoCell(),
    alphasense.NO_B4,
    abcd.BlackCarbonSensor(),
    Pm25Sensor(),
    nmea.GpsReceiver(),
    Autopilot(),
    WeatherSensor(),
    thermometer.Thermometer(divider=1.0),
    battery.Battery(channel=2, divider=0.15),
]


def _if_named(module: str, name: str) -> Callable[[], Device]:
    path = f"smokehawk_shared.instruments.{module}"
    return functools.cache(lambda: getattr(importlib.import_module(path), name)())


# By table. A rig has these only if its file names them, so a drone's start never imports them.
OPTIONAL_DEVICES = {
    "daq": _if_named("analysers.daq", "Daq"),
    "ae33": _if_named("analysers.ae33", "Aethalometer"),
    "flow": _if_named("sequential.flow_meter", "FlowMeter"),
    "valves": _if_named("sequential.valves", "Valves"),
}


def every_device() -> list[Device]:
    return [*DEVICES, *(make() for make in OPTIONAL_DEVICES.values())]
