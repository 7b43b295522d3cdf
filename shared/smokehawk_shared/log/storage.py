"""The disk, and the thread that keeps its delays away from sampling and the radio."""

import contextlib
import errno
import io
import os
import shutil
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, Protocol

_LONGEST_CLOSE_S = 5.0
_MOUNT_ROOTS = ("/media", "/mnt", "/run/media", "/Volumes")


class Worker(Protocol):
    def wake(self) -> None:
        """Has the job run soon. Does not wait."""

    def stop(self, wait: bool = True) -> None:
        """Has the job run a last time, and waits a bounded while for it."""


class Storage:
    def worker(self, job: Callable[[], None], folder: Path) -> Worker:
        """A thread for work on one folder, so that a folder that hangs holds up nothing else."""
        return _ThreadWorker(job)

    def make_folder(self, folder: Path, with_parents: bool) -> None:
        folder.mkdir(parents=with_parents, exist_ok=True)

    def require_drive(self, folder: Path) -> None:
        """Raises OSError if making `folder` would put it on the main disk in place of a stick."""
        for root in _MOUNT_ROOTS:
            between = [path for path in folder.parents if path.is_relative_to(root)]
            if between and not (folder.exists() or any(map(os.path.ismount, between))):
                raise OSError(errno.ENODEV, "no drive is plugged in there")

    def names(self, folder: Path) -> list[str]:
        """A folder that does not exist is empty. Any other error is raised."""
        try:
            return os.listdir(folder)
        except (FileNotFoundError, NotADirectoryError):
            return []

    def open(self, path: Path) -> BinaryIO:
        """For reading. A file that does not exist is empty. Any other error is raised."""
        try:
            return path.open("rb")
        except (FileNotFoundError, NotADirectoryError):
            return io.BytesIO()

    def append(self, path: Path, lines: bytes) -> tuple[int, int]:
        """Adds whole lines, and gives the file's size before and after.

        The file is opened each time, so a folder that vanishes is noticed, and a USB stick is
        never held busy.
        """
        with path.open("a+b", buffering=0) as file:
            before = file.seek(0, os.SEEK_END)
            if before:
                file.seek(-1, os.SEEK_END)
                if file.read(1) != b"\n":  # a cut left half a line
                    lines = b"\n" + lines
            rest = memoryview(lines)
            while rest:
                rest = rest[file.write(rest) :]
            self.sync(file.fileno(), None if before else path.parent)
        return before, before + len(lines)

    def sync(self, descriptor: int, changed_folder: Path | None) -> None:
        os.fsync(descriptor)
        if changed_folder is not None:
            with contextlib.suppress(OSError):  # Windows cannot open a folder, and need not
                folder = os.open(changed_folder, os.O_RDONLY)
                try:
                    os.fsync(folder)
                finally:
                    os.close(folder)

    def free_mb(self, folder: Path) -> int:
        return shutil.disk_usage(folder).free // 1_000_000

    def disk_of(self, folder: Path) -> object:
        return folder.stat().st_dev


class _ThreadWorker:
    def __init__(self, job: Callable[[], None]) -> None:
        self._job = job
        self._woken = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="storage", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self, wait: bool = True) -> None:
        self._stopping = True
        self._woken.set()
        self._thread.join(_LONGEST_CLOSE_S if wait else 0)

    def _run(self) -> None:
        last = False
        while not last:
            self._woken.wait()
            self._woken.clear()
            last = self._stopping
            try:
                self._job()
            except Exception:  # or nothing would be written or read for the rest of the day
                sys.excepthook(*sys.exc_info())
