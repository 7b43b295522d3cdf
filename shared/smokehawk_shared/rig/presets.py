"""The table of presets: the rigs that `init` writes, and that `simulate` and `demo` fly."""

from collections.abc import Mapping
from typing import Any, NamedTuple

Tables = Mapping[str, Any]  # as a rig file would give them


class Preset(NamedTuple):
    summary: str
    tables: Tables  # what differs from the defaults
    in_simulated_burn: Tables  # and what differs from that, when the simulator makes the smoke


DEFAULT_PRESET = "firehawk"
PRESETS = {
    "firehawk": Preset("CO2, CO, NO and black carbon", {}, {}),
    "full": Preset(
        "the same with PM2.5, weather and an autopilot",
        {table: {"mode": "real"} for table in ("pm25", "weather", "autopilot")},
        {"pm25": {"dilution": 50.0}},  # fresh smoke is far beyond an optical sensor's range
    ),
    "ground": Preset(
        "a vehicle's bench analysers and six-channel sampler",
        {
            "payload": {"id": 2, "platform": "ground", "log_dir": "logs/ground/payload"},
            "base": {"log_dir": "logs/ground/base", "mirror_dir": "logs/ground/base-mirror"},
            "link": {"frequency_mhz": 920.0},
            "sim": {"air_port": 8612},
            **{table: {"mode": "off"} for table in ("co2", "adc1", "adc2", "adc3")},
            "daq": {
                "mode": "real",
                **{
                    gas: {"full_scale_ppm": ppm, "full_scale_v": 10.0}
                    for gas, ppm in (("co2", 5000.0), ("co", 500.0), ("no", 5.0), ("nox", 10.0))
                },
            },
            **{table: {"mode": "real"} for table in ("ae33", "flow", "valves")},
            "pumps": {"longest_run_s": 6 * 3600.0},  # of one channel
            # Infrared analysers are slower than a drone's, and see no hydrogen.
            "science": {
                "co2_t90_s": 36.0,
                "co2_delay_s": 2.0,
                "co_hydrogen_response_sd": 0.0,
                "filter_area_cm2": 63.6,
            },
        },
        {
            "ae33": {"dilution": 20.0},  # or fresh smoke would fill a spot of tape in two minutes
            "valves": {"duration_min": 4.0},
        },
    ),
}
