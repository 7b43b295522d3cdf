"""A pump: its pin, how long it has run, and whether its flow follows."""

from typing import Any

from smokehawk_airborne.devices.presence import cause_of
from smokehawk_airborne.ports import Ports
from smokehawk_shared.instruments.pump import PumpLine

SPIN_S = 3.0  # for the flow to follow a switch
ALARM_SECONDS = 3
_HIGHEST_FLOW_SHARE = 2.0  # of the nominal flow; more means that no sampler is in the line
HIGHEST_IDLE_SHARE = 0.25


def drive(gpio: Any, pin: int, on: bool, set_up: bool) -> None:
    level = gpio.HIGH if on else gpio.LOW
    if set_up:
        gpio.setwarnings(False)
        gpio.setmode(gpio.BCM)
        gpio.setup(pin, gpio.OUT, initial=level)
    gpio.output(pin, level)


class Output:
    """A pump's or a valve's pin. It is never released, as that would let it float."""

    def __init__(self, pin: int, ports: Ports) -> None:
        self.on = False  # the level that the pin was last known to take
        self.fault: str | None = None
        self._pin, self._ports = pin, ports
        self._gpio: Any = None
        self._wanted = False

    def switch(self, on: bool, now_s: float) -> bool:
        """False if the pin could not be driven. A start that fails is dropped; a stop is not."""
        driven = self._drive(on, now_s)
        self._wanted = on and (driven or self.on)
        return driven

    def hold(self, now_s: float) -> None:
        """Drives the pin again, in case that failed before or something else has changed it."""
        self._drive(self._wanted, now_s)

    def _drive(self, on: bool, now_s: float) -> bool:
        try:
            gpio = self._gpio or self._ports.gpio()
            drive(gpio, self._pin, on, set_up=self._gpio is None)
        except Exception as error:  # RPi.GPIO raises RuntimeError, and lgpio a class of its own
            self.fault, self._gpio = cause_of(error), None
            return False
        self.fault, self._gpio = None, gpio
        if on != self.on:
            self._changing(on, now_s)
            self.on = on
        return True

    def _changing(self, on: bool, now_s: float) -> None:
        """Is told when the pin takes another level."""


class Pump(Output):
    """Off from the moment it is made."""

    def __init__(self, line: PumpLine, ports: Ports) -> None:
        super().__init__(line.pin, ports)
        self.line = line
        self._switched_s = -SPIN_S
        self._last_run_s: float | None = None
        self._flow_counts_sum = self._flow_readings = self._wrong_seconds = 0
        self.switch(False, 0.0)

    def _changing(self, on: bool, now_s: float) -> None:
        self._last_run_s = self.run_s(now_s)
        self._switched_s, self._wrong_seconds = now_s, 0
        if on:
            self._flow_counts_sum = self._flow_readings = 0

    def run_s(self, now_s: float) -> float | None:
        """The length of the current or last run."""
        return now_s - self._switched_s if self.on else self._last_run_s

    def tally(self, flow_counts: int | None, now_s: float) -> list[float | None] | None:
        """Takes this second's flow reading. Returns the run's length and its mean reading."""
        if self.on and flow_counts is not None:
            self._flow_counts_sum += flow_counts
            self._flow_readings += 1
        if (run_s := self.run_s(now_s)) is None:
            return None
        readings = self._flow_readings
        return [round(run_s, 2), round(self._flow_counts_sum / readings, 2) if readings else None]

    def flow_alarm(self, flow_slpm: float | None, low_share: float, now_s: float) -> bool:
        if flow_slpm is not None and now_s - self._switched_s >= SPIN_S:
            share = flow_slpm / self.line.nominal_slpm
            if self.on:
                follows = low_share <= share <= _HIGHEST_FLOW_SHARE
            else:
                follows = share <= HIGHEST_IDLE_SHARE
            self._wrong_seconds = 0 if follows else self._wrong_seconds + 1
        return self._wrong_seconds >= ALARM_SECONDS
