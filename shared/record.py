"""One second of measurements: the unit that is logged, sent and analysed."""

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

# A boot ID is the power-up count times this, plus a random part. The count orders boots; the
# random part keeps IDs apart when a wiped or full card makes the count repeat.
BOOT_ID_STRIDE = 100_000
TIME_LIMIT_MS = 2**40  # neither a frame nor a log takes a `time_ms` this large


class Flag(enum.IntFlag):
    """Bit positions are part of the frame format, and lower-case names part of the log format."""

    FILTER_PUMP = 1 << 0
    TUBE_PUMP = 1 << 1
    TRIGGER_ARMED = 1 << 2
    TRIGGERED = 1 << 3  # the trigger, not the operator, is running the pumps
    CO2_WARMING = 1 << 4
    CO2_ZEROING = 1 << 5
    CO2_SETTLING = 1 << 6
    CO2_ANALOG = 1 << 7  # the analog output stands in for the serial line
    CO2_FAULT = 1 << 8
    CO_CLIPPED = 1 << 9  # the value is kept, and is a lower bound
    CO_FAULT = 1 << 10
    NO_CLIPPED = 1 << 11
    NO_FAULT = 1 << 12
    BC_FAULT = 1 << 13
    BC_OVERLOADED = 1 << 14
    FILTER_FLOW_ALARM = 1 << 15  # flow does not follow the command
    TUBE_FLOW_ALARM = 1 << 16
    BATTERY_LOW = 1 << 17
    LOG_FAULT = 1 << 18  # the card is full, failing or behind
    GPS_FAULT = 1 << 19
    # Why the payload stopped a pump by itself. Held until a pump next starts.
    STOPPED_TIME_LIMIT = 1 << 20
    STOPPED_LINK_LOST = 1 << 21
    STOPPED_BATTERY_LOW = 1 << 22
    TEMPERATURE_FAULT = 1 << 23  # CO and NO were corrected with the last known temperature
    CO2_CLIPPED = 1 << 24


def flag_names(flags: int) -> list[str]:
    return [name.lower() for name, flag in Flag.__members__.items() if flags & flag.value]


# Each measured value with its decimal places, in frame order. Values are rounded once, on board,
# so that the payload's log and the base's hold exactly the same numbers.
DECIMALS: Mapping[str, int] = {
    "co2_ppm": 2,
    "co_ppm": 3,
    "no_ppm": 3,
    "bc_ug_m3": 2,
    "bc_atn": 2,
    "filter_flow_slpm": 3,
    "tube_flow_slpm": 4,
    "temperature_c": 1,
    "pressure_hpa": 0,
    "battery_v": 2,
    "filter_time_s": 0,
    "filter_volume_sl": 2,
    "tube_time_s": 0,
    "tube_volume_sl": 3,
    "latitude_deg": 6,
    "longitude_deg": 6,
    "altitude_m": 1,
}
LARGEST_COUNT = 2**31 - 1


@dataclass(frozen=True, slots=True)
class Record:
    """Identified by (payload, boot, seq). A value that is missing or invalid is None."""

    payload: int
    boot: int
    seq: int  # from 0, without gaps, in each boot
    time_ms: int  # monotonic, since the boot began
    flags: Flag = Flag(0)
    co2_ppm: float | None = None
    co_ppm: float | None = None
    no_ppm: float | None = None
    bc_ug_m3: float | None = None  # as the ABCD reports it, before loading correction
    bc_atn: float | None = None
    filter_flow_slpm: float | None = None
    tube_flow_slpm: float | None = None
    temperature_c: float | None = None  # inside the payload
    pressure_hpa: float | None = None  # in the CO2 analyser's cell
    battery_v: float | None = None
    # Collection time and volume of the pump's current or last run; None before its first.
    filter_time_s: float | None = None
    filter_volume_sl: float | None = None
    tube_time_s: float | None = None
    tube_volume_sl: float | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    # On board only: converter counts and serial lines.
    raw: Mapping[str, Any] | None = field(default=None, compare=False)
    # At the base only: seconds from measurement to arrival.
    delay_s: float | None = field(default=None, compare=False)


def rounded(values: Mapping[str, float | None]) -> dict[str, Any]:
    """Measured values at the record's resolution, less any that a frame could not carry."""
    kept: dict[str, Any] = {}
    for name, value in values.items():
        scale = 10 ** DECIMALS[name]
        if value is not None and math.isfinite(value) and abs(value) * scale <= LARGEST_COUNT:
            kept[name] = round(value * scale) / scale
    return kept


def rounded_record(record: Record) -> Record:
    """The record as a frame carries it."""
    values = rounded({name: getattr(record, name) for name in DECIMALS})
    return Record(record.payload, record.boot, record.seq, record.time_ms, record.flags, **values)
