"""The pump's and the valves' pins, switched so that the pump never runs against closed valves."""

from smokehawk_airborne.ports import Ports
from smokehawk_airborne.pumps.pump import Output
from smokehawk_shared.clock import Clock
from smokehawk_shared.command import VALVES
from smokehawk_shared.instruments.sequential.valves import Valves


class Manifold:
    """Shut from the moment it is made. After a crash the pump may still be on until then."""

    def __init__(self, settings: Valves, ports: Ports, clock: Clock) -> None:
        self._clock, self._opening_s = clock, settings.opening_ms / 1000
        self._pump = Output(settings.pump_pin, ports)
        self._valves = {n: Output(settings.channel(n).pin, ports) for n in VALVES}
        self._pump_is_known = False  # its pin has taken a level
        self._shutting = False
        self.shut()

    @property
    def fault(self) -> str | None:
        return next((pin.fault for pin in (self._pump, *self._valves.values()) if pin.fault), None)

    def draw_through(self, number: int) -> bool:
        """Opens a valve, and only then closes the last or starts the pump. All or nothing."""
        self.hold()
        valve = self._valves[number]
        others = [other for other in self._valves.values() if other.on and other is not valve]
        if any(pin.fault for pin in (self._pump, *others)) or not self._switch(valve, True):
            return False
        self._clock.sleep(self._opening_s)
        if self._pump.on and all(self._switch(other, False) for other in others):
            return True
        if not self._pump.on and self._switch(self._pump, True):
            self._shutting = False
            return True
        for other in others:
            self._switch(other, True)  # calls off the closing that failed
        self._switch(valve, False)
        return False

    def shut(self) -> bool:
        """False while the pump cannot be switched off. Until it is, its valve stays open."""
        self._shutting = True
        self._pump_is_known |= self._switch(self._pump, False)
        if self._pump.on or not self._pump_is_known:
            return False
        for valve in self._valves.values():
            self._switch(valve, False)
        return True

    def hold(self) -> None:
        """Drives every pin again, in case that failed before or something else has changed one."""
        if self._shutting:
            self.shut()
            return
        for pin in (*self._valves.values(), self._pump):
            pin.hold(self._clock.monotonic())

    def _switch(self, pin: Output, on: bool) -> bool:
        return pin.switch(on, self._clock.monotonic())
