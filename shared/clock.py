"""Time as an injected dependency, so that the same daemons run in real or virtual time."""

import time
from typing import Protocol


class Clock(Protocol):
    def monotonic(self) -> float:
        """Seconds from an arbitrary origin. Never steps."""

    def sleep(self, seconds: float) -> None: ...

    def utc(self) -> float:
        """The system's idea of Unix time. On a Pi it may be days out, and may step."""


class SystemClock:
    def monotonic(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)

    def utc(self) -> float:
        return time.time()
