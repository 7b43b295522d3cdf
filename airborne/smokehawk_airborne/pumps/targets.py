"""Counts what each line has drawn, and says when a filter or tube has reached its target.

Only the base knows a filter's earlier runs, which may be in other flights. So its command says how
much had been drawn by some time, and the payload adds what it has drawn since, run after run.
"""

import bisect
from collections import deque
from collections.abc import Mapping

from smokehawk_shared.command import Refusal, SetTarget
from smokehawk_shared.flags import Flag
from smokehawk_shared.lines import LINES
from smokehawk_shared.record import Values
from smokehawk_shared.rig.schema import Rig

_REMEMBERED_S = 900  # of pumping


class _Meter:
    def __init__(self, nominal_slpm: float) -> None:
        self.total_l = self.last_step_l = 0.0
        self._slpm = nominal_slpm  # the last that was measured
        self._history: deque[tuple[int, float]] = deque([(-1, 0.0)], maxlen=_REMEMBERED_S)

    def add(self, slpm: float | None, litres_per_slpm: float, time_ms: int) -> None:
        self._slpm = self._slpm if slpm is None else max(slpm, 0.0)
        self.last_step_l = self._slpm * litres_per_slpm
        self.total_l += self.last_step_l
        self._history.append((time_ms, self.total_l))

    def total_at(self, time_ms: int) -> float | None:
        at = bisect.bisect_right(self._history, time_ms, key=lambda entry: entry[0])
        return self._history[at - 1][1] if at else None


class VolumeTargets:
    def __init__(self, rig: Rig) -> None:
        self.targets_l: dict[str, float] = {}  # by line
        self._stop_at_l: dict[str, float] = {}  # on its meter
        self._meters = {
            name: _Meter(pump.nominal_slpm)
            for name, pump in rig.pump_lines.items()
            if pump.is_fitted(rig.adcs)
        }
        self._density = rig.science.result_litres
        self._ids: Mapping[str, str] = {}
        self._time_ms = 0

    def set(self, command: SetTarget) -> Refusal | None:
        line = command.line
        if not command.volume_l:
            self.drop(line)
        elif line not in self._meters:
            return Refusal.NO_FLOW_SENSOR
        elif (then_l := self._meters[line].total_at(command.drawn_by_ms)) is None:
            return Refusal.TOO_LATE
        else:
            self.targets_l[line] = command.volume_l
            self._stop_at_l[line] = then_l + command.volume_l - command.drawn_l
        return None

    def drop(self, line: str) -> None:
        self.targets_l.pop(line, None)
        self._stop_at_l.pop(line, None)

    def renamed(self, ids: Mapping[str, str]) -> list[str]:
        """The lines with a target whose ID is now another."""
        before, self._ids = self._ids, ids
        return [line for line in self.targets_l if ids.get(line, "") != before.get(line, "")]

    def reached(self, values: Values, flags: Flag, time_ms: int) -> list[str]:
        """Takes each record. Gives the lines that are nearer their target than they will be."""
        minutes, self._time_ms = (time_ms - self._time_ms) / 60_000, time_ms
        running = {name: m for name, m in self._meters.items() if LINES[name].running in flags}
        for name, meter in running.items():
            meter.add(values[LINES[name].flow_channel], minutes * self._density, time_ms)
        return [
            name
            for name, stop_l in self._stop_at_l.items()
            if name in running and running[name].total_l + running[name].last_step_l / 2 >= stop_l
        ]
