"""Brings the payload's events to the base: its settings, sample IDs, marks and pump switches.

A boot's events are one growing text, a JSON line for each, which the base fetches piece by piece.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from smokehawk_shared.event import Event
from smokehawk_shared.record import TIME_LIMIT_MS

RELAYED_KINDS = ("rig", "sample_ids", "background_mark", "pump", "limits", "warm_up", "channel")
TEXT_LIMIT = 2**20
_DEEPEST = 8
_LONGEST_TEXT = 1000
_UNWRITABLE = re.compile(r"[\x00-\x1f\ud800-\udfff]")  # in a workbook, or in UTF-8


@dataclass(frozen=True, slots=True)
class EventPiece:
    boot: int
    total: int  # bytes in the boot's text so far
    offset: int
    data: bytes


def event_line(event: Event) -> bytes:
    return (
        json.dumps([event.time_ms, event.kind, event.data], separators=(",", ":")).encode() + b"\n"
    )


@dataclass
class _Text:
    total: int | None = None
    held: int = 0
    unfinished: bytes = field(default=b"", repr=False)

    @property
    def whole(self) -> bool:
        return self.total is not None and self.held >= self.total


class EventLedger:
    """How much of each boot's text the base holds."""

    def __init__(self, payload: int) -> None:
        self.offered = False  # release 0.1.0 sends no events, and drops a reply that asks for them
        self._payload = payload
        self._texts: dict[int, _Text] = {}
        self._finished: set[int] = set()

    def follow(self) -> None:
        """A boot that has ended is fetched anew: its card may lack a line that its memory had."""
        self.offered, self._texts = False, {}

    def announced(self, boot: int, total: int) -> None:
        self.offered = True
        self._texts.setdefault(boot, _Text()).total = total

    def finish(self, boot: int) -> None:
        """The boot has ended, and all of its events are in the base's log."""
        self._finished.add(boot)

    def want(self, boots: Iterable[int]) -> tuple[int, int] | None:
        """The first of `boots` whose text is not whole, and the offset to go on from."""
        for boot in boots if self.offered else ():
            text = self._texts.get(boot, _Text())
            if not (text.whole or boot in self._finished):
                return boot, text.held
        return None

    def add(self, piece: EventPiece) -> list[Event]:
        """The events that `piece` completes."""
        text = self._texts.setdefault(piece.boot, _Text())
        if piece.offset != text.held:
            return []
        text.total, text.held = piece.total, text.held + len(piece.data)
        *lines, text.unfinished = (text.unfinished + piece.data).split(b"\n")
        return [event for line in lines if (event := self._event(piece.boot, line))]

    def _event(self, boot: int, line: bytes) -> Event | None:
        try:
            time_ms, kind, data = json.loads(line)
        except (ValueError, TypeError, RecursionError):
            return None
        if _is_time(time_ms) and isinstance(data, dict) and _is_sound(kind, data):
            return Event(self._payload, boot, time_ms, kind, data)
        return None


def _is_sound(kind: object, data: dict[str, object]) -> bool:
    """What is let in stays in the log, so it must not trip any later reader."""
    if not _is_plain(data, _DEEPEST):
        return False
    match kind:
        case "sample_ids":
            return all(isinstance(v, bool if key == "blank" else str) for key, v in data.items())
        case "background_mark":
            return _is_time(data.get("start_ms")) and _is_time(data.get("end_ms"))
        case "pump":
            return all(isinstance(data.get(key), str) for key in ("pump", "state", "cause"))
    return kind in RELAYED_KINDS


def _is_time(value: object) -> bool:
    return type(value) is int and 0 <= value < TIME_LIMIT_MS


def _is_plain(value: object, depth: int) -> bool:
    """Short text, finite numbers, and tables of those."""
    if isinstance(value, dict):
        return depth > 0 and all(_is_plain(part, depth - 1) for part in (*value, *value.values()))
    if isinstance(value, str):
        return len(value) <= _LONGEST_TEXT and not _UNWRITABLE.search(value)
    return value is None or (isinstance(value, int | float) and abs(value) < 2**53)
