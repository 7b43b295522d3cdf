"""Who may run the pumps, and when the payload stops them by itself.

The operator outranks the trigger, and the safety stops outrank both. A start that comes while
the CO2 analyser is zeroing waits for it, so that the sample has CO2 from its first second.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from smokehawk_airborne.devices.presence import Emit, Presence
from smokehawk_airborne.ports import Ports
from smokehawk_airborne.pumps.pump import Pump
from smokehawk_airborne.pumps.trigger import Trigger
from smokehawk_shared.command import Refusal, SetPumps
from smokehawk_shared.flags import Flag
from smokehawk_shared.lines import LINES
from smokehawk_shared.record import Values
from smokehawk_shared.rig.schema import PumpSettings, Rig

_LONGEST_WAIT_S = 120.0  # the usual zero and its settling take 35 s, and the longest 100 s
_SECONDS_TO_CHANGE = 5  # a pump's starting current makes the voltage dip
_RECOVERY = 1.04  # a tired pack rebounds a little once the pumps stop


def safety_stop(settings: PumpSettings, battery_low: bool, link_silence_s: float | None) -> Flag:
    """The one that is in force, if any."""
    if battery_low and settings.on_battery_low == "stop":
        return Flag.STOPPED_BATTERY_LOW
    if settings.on_link_lost == "stop" and (link_silence_s or 0) >= settings.link_lost_s:
        return Flag.STOPPED_LINK_LOST
    return Flag(0)


def stop_cause(reason: Flag) -> str:
    """As a `pump` event names it."""
    return str(reason.name).removeprefix("STOPPED_").lower()


class PumpControl:
    def __init__(self, rig: Rig, ports: Ports, emit: Emit) -> None:
        self._settings = rig.pumps
        self._emit = emit
        self._pumps = {name: Pump(line, ports) for name, line in rig.pumps.lines.items()}
        self._presence = Presence("pumps", emit)
        self._trigger = Trigger(rig.trigger)
        self._trigger_lines = [name for name in self._pumps if rig.trigger.pumps in (name, "both")]
        self._trigger_pumps = self._trigger_lines  # less any that has reached its target
        self._waiting: dict[str, float] = {}  # starts put off by a zero: when to wait no longer
        self._stopping: dict[str, str] = {}  # stops that the pin has not taken yet: their causes
        self._stopped = Flag(0)
        self._forbidden = Flag(0)  # the safety stop that is in force

    @property
    def sampling(self) -> bool:
        return bool(self._waiting) or any(pump.on for pump in self._pumps.values())

    def tally(self, raw: dict[str, Any], now_s: float) -> None:
        """Adds the `runs` to a record's raw readings."""
        for name, pump in self._pumps.items():
            if run := pump.tally(raw["counts"].get(LINES[name].flow_signal), now_s):
                raw.setdefault("runs", {})[name] = run

    def flags(self, values: Values, now_s: float) -> Flag:
        flags = self._stopped
        for name, pump in self._pumps.items():
            if pump.on:
                flags |= LINES[name].running
            flow_slpm = values[LINES[name].flow_channel]
            if pump.flow_alarm(flow_slpm, self._settings.low_flow_fraction, now_s) or pump.fault:
                flags |= LINES[name].flow_alarm
        if self._trigger.armed:
            flags |= Flag.TRIGGER_ARMED
        if self._trigger.firing and self.sampling:
            flags |= Flag.TRIGGERED
        return flags

    def set_pumps(self, command: SetPumps, zeroing: bool, now_s: float) -> Refusal | None:
        starts = [name for name, on in command.on.items() if on and not self._runs_on(name)]
        self._trigger.set_armed(False)
        driven = True
        # A stop is carried out even when the start beside it is refused.
        for name in (name for name, on in command.on.items() if not on):
            driven &= self._switch(name, False, "operator", now_s)
        if starts and Flag.STOPPED_BATTERY_LOW in self._forbidden:
            return Refusal.BATTERY_LOW
        for name in starts:
            self._pumps[name].hold(now_s)  # shows a dead pin before any pump has run
        if not any(self._pumps[name].fault for name in starts):
            for name in starts if zeroing else ():
                self._wait(name, now_s)
            if zeroing or self._start_together(starts, "operator", now_s):
                return None if driven else Refusal.PUMP_FAULT
        return Refusal.PUMP_FAULT

    def report_restart(self, lines: Iterable[str]) -> None:
        """These pumps were running when the boot before this one ended."""
        for name in lines:
            if not (self._pumps[name].on or name in self._waiting):
                self._stopped |= Flag.STOPPED_RESTART
                self._report(name, "off", "restart")

    def set_trigger(self, armed: bool, now_s: float) -> Refusal | None:
        if armed == self._trigger.armed:
            return None
        if armed and self.sampling:
            return Refusal.SAMPLING
        if armed and Flag.STOPPED_BATTERY_LOW in self._forbidden:
            return Refusal.BATTERY_LOW
        if not armed:
            self.stop_all("operator", now_s)
        self._trigger.set_armed(armed)
        self._trigger_pumps = self._trigger_lines
        return None

    @property
    def threshold_ppm(self) -> float:
        return self._trigger.settings.threshold_ppm

    def set_threshold(self, threshold_ppm: float) -> Refusal | None:
        settings = replace(self._trigger.settings, threshold_ppm=threshold_ppm)
        if not settings.stops_in_clean_air:
            return Refusal.THRESHOLD_TOO_LOW
        self._trigger.settings = settings
        return None

    def stop_at_target(self, name: str, now_s: float) -> None:
        """The operator ordered this. The trigger goes on with its other pumps, if it has any."""
        self._switch(name, False, "target", now_s)
        self._trigger_pumps = [other for other in self._trigger_pumps if other != name]
        if not self._trigger_pumps:
            self._trigger.set_armed(False)

    def is_running(self, name: str) -> bool:
        return self._pumps[name].on

    def protect(self, battery_low: bool, link_silence_s: float | None, now_s: float) -> None:
        """Applies the safety stops. Each one also disarms the trigger."""
        settings = self._settings
        self._forbidden = safety_stop(settings, battery_low, link_silence_s)
        if self._forbidden:
            self._trigger.set_armed(False)
        for name, pump in self._pumps.items():
            pump.hold(now_s)
            if not pump.on and (cause := self._stopping.pop(name, None)):
                self._report(name, "off", cause)
            overdue = pump.on and (pump.run_s(now_s) or 0) >= settings.longest_run_s
            reason = Flag.STOPPED_TIME_LIMIT if overdue else self._forbidden
            if reason and (pump.on or name in self._waiting):
                self._stopped |= reason
                self._switch(name, False, stop_cause(reason), now_s)
                if overdue and self._trigger.armed:
                    self.stop_all("time_limit", now_s)
        self._presence.update(next((p.fault for p in self._pumps.values() if p.fault), None))

    def advance(
        self, co2_ppm: float | None, excess_ppm: float | None, zeroing: bool, now_s: float
    ) -> None:
        """Runs the trigger, and starts the pumps that were waiting for a zero."""
        due = [name for name, until_s in self._waiting.items() if not zeroing or now_s >= until_s]
        self._start_unattended(due, "operator", now_s)
        was_firing = self._trigger.firing
        if zeroing and not was_firing:
            co2_ppm = excess_ppm = None
        self._trigger.update(co2_ppm, excess_ppm, now_s)
        if self._trigger.firing and not was_firing:
            self._start_unattended(self._trigger_pumps, "trigger", now_s)
        elif was_firing and not self._trigger.firing:
            for name in self._trigger_pumps:
                self._switch(name, False, "trigger", now_s)

    def stop_all(self, cause: str, now_s: float) -> None:
        self._trigger.set_armed(False)
        # Both pins first: reporting may fail, when this is part of a crash.
        stopped = [name for name, pump in self._pumps.items() if pump.on or name in self._waiting]
        self._waiting.clear()
        for pump in self._pumps.values():
            pump.switch(False, now_s)
        for name in stopped:
            if self._pumps[name].on:
                self._stopping[name] = cause
            else:
                self._report(name, "off", cause)

    def _start_together(self, names: list[str], cause: str, now_s: float) -> bool:
        """All of them or none, so that a refusal leaves no pump running."""
        if not all(self._pumps[name].switch(True, now_s) for name in names):
            for name in names:
                self._pumps[name].switch(False, now_s)
            return False
        for name in names:
            self._waiting.pop(name, None)
            self._stopping.pop(name, None)
            self._stopped = Flag(0)
            self._report(name, "on", cause)
        return True

    def _start_unattended(self, names: list[str], cause: str, now_s: float) -> None:
        """Nobody waits for an answer, so the pumps that work run, and a flag tells of the rest."""
        for name in [name for name in names if not self._switch(name, True, cause, now_s)]:
            self._stopped |= Flag.STOPPED_PIN_FAULT
            self._report(name, "off", "pin_fault")

    def _runs_on(self, name: str) -> bool:
        return self._pumps[name].on and name not in self._stopping

    def _wait(self, name: str, now_s: float) -> None:
        if name not in self._waiting:
            self._waiting[name] = now_s + _LONGEST_WAIT_S
            self._report(name, "waiting", "co2_zero")

    def _switch(self, name: str, on: bool, cause: str, now_s: float) -> bool:
        pump = self._pumps[name]
        changes = self._waiting.pop(name, None) is not None or on != pump.on
        self._stopping.pop(name, None)
        driven = pump.switch(on, now_s)
        if pump.on and not on:
            self._stopping[name] = cause
        elif changes and pump.on == on:
            if on:
                self._stopped = Flag(0)
            self._report(name, "on" if on else "off", cause)
        return driven

    def _report(self, name: str, state: str, cause: str) -> None:
        self._emit("pump", {"pump": name, "state": state, "cause": cause})


class BatteryWatch:
    """Decides when the battery is low."""

    def __init__(self, low_v: float) -> None:
        self.low = False
        self._low_v = low_v
        self._streak = 0

    def update(self, battery_v: float | None) -> None:
        """An unknown voltage changes nothing."""
        if battery_v is None:
            return
        low = battery_v < self._low_v * (_RECOVERY if self.low else 1)
        self._streak = 0 if low == self.low else self._streak + 1
        if self._streak >= _SECONDS_TO_CHANGE:
            self.low, self._streak = low, 0
