"""Writes entries to one log folder without ever making the caller wait for the disk."""

import fnmatch
import threading
from collections import deque
from contextlib import suppress
from itertools import islice, takewhile
from pathlib import Path

from smokehawk_shared.log.entries import SUFFIX, Entry, crc_holds, encode_line, file_name
from smokehawk_shared.log.storage import Storage

MOST_WAITING = 3600  # lines kept in memory while the disk fails: about an hour's
_BATCH = 256
_BEHIND_AFTER = 50


class LogWriter:
    """With a `twin`, whatever this folder has missed is copied from that one."""

    def __init__(
        self, folder: Path, storage: Storage, twin: Path | None = None, removable: bool = False
    ) -> None:
        """A `removable` folder is not made where a drive should be mounted and is not."""
        self.folder = folder
        self.free_mb: int | None = None
        self.disk: object = None  # equal for folders on one disk
        self.progress = 0  # rises whenever the disk answers, if only with an error
        self.busy = False  # it has been asked to write, and has not finished
        self._storage, self._removable = storage, removable
        self._appending = threading.Lock()
        self._lock = threading.Lock()
        self._waiting: deque[tuple[str, bytes]] = deque(maxlen=MOST_WAITING)
        self._error: str | None = None
        self._has_existed = False
        self._sizes: dict[str, int] = {}
        self._unchecked: list[str] | None = None  # files to compare with the twin's; None is all
        self._worker = storage.worker(self._work, folder)
        # A thread of its own, since it reads the twin, which may hang.
        self._copier = storage.worker(lambda: self._catch_up(twin), twin) if twin else None

    @property
    def has_waiting(self) -> bool:
        return bool(self._waiting)

    @property
    def behind(self) -> bool:
        return not self._error and len(self._waiting) > _BEHIND_AFTER

    @property
    def fault(self) -> str | None:
        return "the disk is not keeping up" if self.behind else self._error

    def queue(self, entry: Entry) -> None:
        line = file_name(entry.payload, entry.boot), encode_line(entry)
        with self._lock:
            if len(self._waiting) == MOST_WAITING:
                self._unchecked = None
            self._waiting.append(line)

    def flush(self) -> None:
        """Starts writing what is queued, or trying again."""
        self.busy = True
        self._worker.wake()

    def close(self, wait: bool = True) -> None:
        """It never waits for the copier: the next start takes up what that leaves undone."""
        self._worker.stop(wait)
        if self._copier:
            self._copier.stop(wait=False)

    def _work(self) -> None:
        try:
            if self._error or not self._has_existed:
                if self._removable:
                    self._storage.require_drive(self.folder)
                # Once the folder has been seen, a missing parent is an unplugged drive.
                self._storage.make_folder(self.folder, with_parents=not self._has_existed)
                self._has_existed = True
            self._write_waiting()
            self.free_mb = self._storage.free_mb(self.folder)
            self.disk = self._storage.disk_of(self.folder)
        except OSError as error:
            self._error = error.strerror or str(error)
            self._unchecked = None
        else:
            self._error = None
            if self._copier and self._unchecked != []:
                self._copier.wake()
        self.progress += 1
        self.busy = False

    def _write_waiting(self) -> None:
        while batch := self._next_batch():
            self._append(batch[0][0], b"".join(line for _, line in batch))
            self.progress += 1
            with self._lock:
                for item in batch:
                    if self._waiting and self._waiting[0] is item:
                        self._waiting.popleft()

    def _next_batch(self) -> list[tuple[str, bytes]]:
        with self._lock:
            head = list(islice(self._waiting, _BATCH))
        return list(takewhile(lambda item: item[0] == head[0][0], head))

    def _append(self, name: str, lines: bytes) -> None:
        with self._appending:
            before, after = self._storage.append(self.folder / name, lines)
            if before < self._sizes.get(name, 0):  # the file was deleted, or the drive swapped
                self._unchecked = None
            self._sizes[name] = after

    def _catch_up(self, twin: Path) -> None:
        """A file that cannot be read is not taken for empty: it is tried again, after the rest."""
        with suppress(OSError):
            while self._has_existed and not self._error and (names := self._to_check(twin)):
                names.insert(0, names.pop())
                self._copy_lacking(twin, names[0])
                del names[0]

    def _to_check(self, twin: Path) -> list[str]:
        if (names := self._unchecked) is None:
            found = fnmatch.filter(self._storage.names(twin), f"payload*{SUFFIX}")
            names = self._unchecked = sorted(found)
        return names

    def _copy_lacking(self, twin: Path, name: str) -> None:
        theirs = self._lines(twin / name)
        with self._lock:
            ours = {line for _, line in self._waiting}
        ours.update(self._lines(self.folder / name))
        lacking = (line for line in dict.fromkeys(theirs) if line not in ours)
        if whole := b"".join(line for line in lacking if line.endswith(b"\n") and crc_holds(line)):
            self._append(name, whole)

    def _lines(self, path: Path) -> list[bytes]:
        with self._storage.open(path) as file:
            return file.readlines()
