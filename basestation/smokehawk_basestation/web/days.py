"""The burn days of all the rigs at a base."""

from collections.abc import Mapping

from smokehawk_analysis.sample_record.days import burn_days
from smokehawk_basestation.rigs.labels import RigLabel
from smokehawk_basestation.sample_record.day import DayFlight, OtherRigs
from smokehawk_basestation.web.flight_list import FlightList, Summary

ByRig = dict[RigLabel, list[Summary]]


class Days:
    """Each rig's flights fall into days by themselves, since an ID names a filter for one such day.

    Days of different rigs that run into each other then go by the name of the first.
    """

    def __init__(self, lists: Mapping[RigLabel, FlightList]) -> None:
        self.lists = lists  # in the order of the rig files

    @property
    def revision(self) -> int:
        return sum(flights.revision for flights in self.lists.values())

    def by_name(self) -> dict[str, ByRig]:
        """Oldest first."""
        own_days = [
            (rig, name, flights)
            for rig, flight_list in self.lists.items()
            for name, flights in flight_list.days().items()
        ]
        own_days.sort(key=lambda day: day[2][0]["start_utc_s"] or 0)
        spans = (self.lists[rig].span(flights) for rig, _, flights in own_days)
        days: dict[str, ByRig] = {}
        for shared, (rig, name, flights) in zip(burn_days(spans), own_days, strict=True):
            # A rig that was left on overnight does not make one day of another's two.
            day = name if rig in days.get(shared, {}) else shared
            days.setdefault(day, {}).setdefault(rig, []).extend(flights)
        return days

    def day_of(self, rig: RigLabel, boot: int | None) -> str | None:
        """The rig's newest day if `boot` is not in its list."""
        own = {name: day[rig] for name, day in self.by_name().items() if rig in day}
        holding = (name for name, flights in own.items() if any(f["boot"] == boot for f in flights))
        return next(holding, next(reversed(own), None))

    def flights(self, rig: RigLabel, day: str | None) -> tuple[list[DayFlight], OtherRigs]:
        """The rig's own and the others', as a `Day` takes them."""
        found = {
            one: self.lists[one].in_day(flights)
            for one, flights in self.by_name().get(day or "", {}).items()
        }
        return found.pop(rig, []), {other.name: flights for other, flights in found.items()}
