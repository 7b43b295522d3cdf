"""The payload as a system service: a lock against a second copy, and systemd's watchdog."""

import _socket  # `socket` adds only enums, which are slow to make on a Pi Zero
import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from smokehawk_shared.errors import InputError


class Watchdog:
    """Speaks sd_notify, if systemd started the process. Never waits and never raises."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        # A leading @ stands for the NUL of Linux's abstract namespace.
        self._address = "\0" + address[1:] if address.startswith("@") else address

    def ready(self) -> None:
        self._notify(b"READY=1")

    def feed(self) -> None:
        """Call once for each record, so that a stalled sampler is killed and restarted."""
        self._notify(b"WATCHDOG=1")

    def stopping(self) -> None:
        self._notify(b"STOPPING=1")

    def _notify(self, message: bytes) -> None:
        if sys.platform == "win32" or not self._address:
            return
        # Sampling matters more than a message to a service manager that is busy or gone.
        with (
            contextlib.suppress(OSError),
            contextlib.closing(_socket.socket(_socket.AF_UNIX, _socket.SOCK_DGRAM)) as out,
        ):
            out.setblocking(False)
            out.sendto(message, self._address)


@contextlib.contextmanager
def lock_payload(log_dir: Path) -> Iterator[None]:
    """Locks the payload's log folder, if there is one. The lock dies with the process."""
    if sys.platform == "win32" or not os.access(log_dir, os.R_OK):
        yield
        return
    import fcntl

    descriptor = os.open(log_dir, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{log_dir}: another smokehawk is using this payload; stop it first, "
                "as with `sudo systemctl stop smokehawk-payload`"
            ) from None
        except OSError:
            pass  # a file system without locks must not ground the payload
        yield
    finally:
        os.close(descriptor)
