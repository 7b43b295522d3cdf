"""Which flights make up a burn day. An ID names one filter for one day."""

from collections.abc import Iterable, Iterator
from datetime import datetime

# A day ends at a long pause, not at midnight: the rig's zone may be unset, and burns run late.
_NIGHT_S = 8 * 3600


def burn_days(flights: Iterable[tuple[datetime | None, float]]) -> Iterator[str]:
    """The day of each flight, from its start and its length in seconds, oldest first.

    A day is named by the local date of its first flight.
    """
    day, ended_s = "undated", None
    for start, duration_s in flights:
        if start is not None:
            if ended_s is None or start.timestamp() - ended_s > _NIGHT_S:
                day = start.date().isoformat()
            ended_s = max(ended_s or 0.0, start.timestamp() + duration_s)
        yield day
