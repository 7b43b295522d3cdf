"""Messages from a daemon. A full pipe, or a click in a Windows console, blocks whoever prints."""

import contextlib
import os
import queue
import threading

_MOST_WAITING = 100
_STDERR = 2


class Console:
    def __init__(self) -> None:
        self._lines: queue.Queue[str] = queue.Queue(_MOST_WAITING)
        threading.Thread(target=self._print, name="console", daemon=True).start()

    def say(self, text: str) -> None:
        with contextlib.suppress(queue.Full):  # the log has it anyway
            self._lines.put_nowait(f"smokehawk: {text}\n")

    def _print(self) -> None:
        while True:
            line = self._lines.get()
            with contextlib.suppress(OSError):
                os.write(_STDERR, line.encode(errors="backslashreplace"))
