"""The table of devices, each with its default settings, in the rig file's order.

Where two give one channel, the earlier one's value is taken, and the later fills its gaps.
"""

from smokehawk_shared.instruments import abcd, battery, nmea, thermometer
from smokehawk_shared.instruments.autopilot.device import Autopilot
from smokehawk_shared.instruments.device import Device
from smokehawk_shared.instruments.gases import alphasense, co2_analyser
from smokehawk_shared.instruments.pm25.device import Pm25Sensor
from smokehawk_shared.instruments.sequential.flow_meter import FlowMeter
from smokehawk_shared.instruments.sequential.valves import Valves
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
    FlowMeter(),
    Valves(),
]
