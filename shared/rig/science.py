"""The rig-file table that analysis reads."""

from dataclasses import dataclass

from shared.rig.fields import setting


@dataclass(frozen=True)
class ScienceSettings:
    carbon_fraction: float = setting(0.5, "Carbon in the dry fuel, by mass.", within=(0.1, 1))
    utc_offset_h: float = setting(
        0.0, "Local time less UTC, for clock times that you type or read.", within=(-12, 14)
    )
    co2_t90_s: float | None = setting(8.0, "The CO2 channel's response time.", within=(0, 300))
    co_t90_s: float | None = setting(
        None, "The CO cell's; learned if not given.", within=(0, 300), example=25.0
    )
    flow_reference_c: float = setting(
        25.0, "The temperature of the flow sensors' standard litre.", within=(0, 30)
    )
    flow_reference_hpa: float = setting(1013.25, "The pressure of that litre.", within=(900, 1100))
