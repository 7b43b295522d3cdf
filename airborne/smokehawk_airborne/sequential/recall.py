"""Reads from the logs of earlier boots what each channel holds."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from smokehawk_shared.command import VALVES
from smokehawk_shared.event import Event
from smokehawk_shared.instruments.sequential.loading import OPEN, PAUSED, ChannelLoading, loading_in
from smokehawk_shared.lines import FILTER
from smokehawk_shared.log.entries import boots_among, file_name, may_hold_event
from smokehawk_shared.log.reading import usable_entries
from smokehawk_shared.log.storage import Storage
from smokehawk_shared.record import Record
from smokehawk_shared.rig.schema import Rig

Loadings = dict[int, ChannelLoading]
_TAIL_LINES = 3  # a power cut may have torn the last


class Recall:
    """Does it without making the sampler wait, and tries until the card answers."""

    def __init__(self, rig: Rig, boot: int, storage: Storage) -> None:
        self._rig, self._boot, self._storage = rig, boot, storage
        self._found: Loadings | None = None
        self._worker = storage.worker(self._work, Path(rig.payload.log_dir))

    def loadings(self) -> Loadings:
        if self._found is None:
            self._worker.wake()
        return self._found or {}

    def close(self) -> None:
        self._worker.stop()

    def _work(self) -> None:
        with suppress(OSError):
            self._found = self._found or recalled(self._rig, self._boot, self._storage)


def recalled(rig: Rig, boot: int, storage: Storage) -> Loadings:
    """A channel that no log tells of is fresh. Raises OSError rather than guess."""
    folder, payload = Path(rig.payload.log_dir), rig.payload.id
    found: Loadings = {}
    for earlier in reversed(boots_among(storage.names(folder), payload)):
        if earlier != boot and len(found) < len(VALVES):
            with storage.open(folder / file_name(payload, earlier)) as file:
                found = _at_end(file, rig.science.result_litres) | found
    return {number: found.get(number, ChannelLoading(number)) for number in VALVES}


def _at_end(file: BinaryIO, result_litres: float) -> Loadings:
    found: Loadings = {}
    tail: list[bytes] = []  # the last lines of records
    for line in file:
        if not may_hold_event(line):
            tail = [*tail[1 - _TAIL_LINES :], line]
            continue
        for entry in usable_entries(line):
            if isinstance(entry, Event) and (loading := loading_in(entry)):
                found[loading.channel] = loading
    records = [e for line in tail for e in usable_entries(line) if isinstance(e, Record)]
    return {
        number: _interrupted(one, records, result_litres) if one.state == OPEN else one
        for number, one in found.items()
    }


def _interrupted(one: ChannelLoading, last: list[Record], result_litres: float) -> ChannelLoading:
    """The last record has the time and volume of the run that was cut short."""
    run = last[-1].values if last and last[-1].get("valve") == one.channel else {}
    return replace(
        one,
        state=PAUSED,
        pumped_s=one.pumped_s + run.get(FILTER.time_channel, 0.0),
        drawn_l=round(one.drawn_l + run.get(FILTER.volume_channel, 0.0) * result_litres, 2),
    )
