"""What is wrong, in words, held until the operator acknowledges it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from smokehawk_basestation.station import StationStatus
from smokehawk_basestation.stops import UNORDERED_STOPS
from smokehawk_shared.event import Event
from smokehawk_shared.flags import FLAGS, Flag, flag_names
from smokehawk_shared.instruments.registry import every_device
from smokehawk_shared.lines import ANY_PUMP, LINES
from smokehawk_shared.record import Record

LINK_LOST_S = 10.0
# A sensor that drops one reading is not worth the operator's eyes.
CONFIRMING_RECORDS = 3


def _flag_alarms() -> dict[str, tuple[Flag, str]]:
    """By cause, most urgent first."""
    flow = "flow is wrong: a clog, or a dead or stuck pump."
    texts = {
        Flag.BATTERY_LOW: "Payload battery is low. Land soon.",
        **{FLAGS[cause]: text for cause, text in UNORDERED_STOPS.items()},
        **{line.flow_alarm: f"{name.capitalize()} {flow}" for name, line in LINES.items()},
        Flag.LOG_FAULT: "The payload's card is full or failing: gaps may not fill.",
        **{flag: text for device in every_device() for flag, text in device.alarms.items()},
    }
    return {flag_names(flag)[0]: (flag, text) for flag, text in texts.items()}


@dataclass(frozen=True, slots=True)
class Alarm:
    cause: str
    text: str
    active: bool = True
    acknowledged: bool = False


def conditions(recent: Sequence[Record], status: StationStatus, shut_down: bool) -> dict[str, str]:
    """What is wrong now, by cause. `recent` is the live flight's last records, in order."""
    found = dict(status.warnings)
    if shut_down:
        return found
    if (status.link.silence_s or 0) > LINK_LOST_S:
        pumping = recent and recent[-1].flags & ANY_PUMP
        found["link_lost"] = "Link lost while a pump was running." if pumping else "Link lost."
    last = recent[-CONFIRMING_RECORDS:]
    for cause, (flag, text) in _flag_alarms().items():
        if len(last) == CONFIRMING_RECORDS and all(record.flags & flag for record in last):
            found[cause] = text
    return found


class Alarms:
    """An alarm goes away once it is both over and acknowledged."""

    def __init__(self, log: Callable[[str, dict[str, Any]], object]) -> None:
        self._log = log
        self._held: dict[str, Alarm] = {}

    def update(self, found: Mapping[str, str]) -> None:
        for cause, alarm in list(self._held.items()):
            if cause not in found and alarm.acknowledged:
                del self._held[cause]
            else:
                text = found.get(cause, alarm.text)
                self._held[cause] = replace(alarm, text=text, active=cause in found)
        for cause, text in found.items():
            if cause not in self._held:
                self._held[cause] = Alarm(cause, text)
                self._log("alarm", {"cause": cause, "text": text, "state": "raised"})

    def acknowledge(self, causes: Sequence[str]) -> None:
        for cause, alarm in self._held.items():
            if cause in causes and not alarm.acknowledged:
                self._held[cause] = replace(alarm, acknowledged=True)
                self._log("alarm", {"cause": cause, "text": alarm.text, "state": "acknowledged"})

    def restore(self, event: Event) -> None:
        """Takes an `alarm` event from the log, so that a restart forgets none."""
        cause, text = str(event.data.get("cause")), str(event.data.get("text"))
        acknowledged = event.data.get("state") == "acknowledged"
        self._held[cause] = Alarm(cause, text, acknowledged=acknowledged)

    def listed(self) -> list[Alarm]:
        urgency = {
            cause: rank
            for rank, cause in enumerate(
                ["radio_loop", "link_lost", "other_payload", *_flag_alarms()]
            )
        }
        return sorted(
            self._held.values(),
            key=lambda alarm: (alarm.acknowledged, not alarm.active, urgency.get(alarm.cause, 6)),
        )
