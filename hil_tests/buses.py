"""Our emulators as a kernel meets them: at the far end of I2C, SPI and the pins."""

import struct

from smokehawk_shared.clock import SystemClock
from smokehawk_simulator.air.burn import Burn
from smokehawk_simulator.bench import Bench
from smokehawk_simulator.radio.loopback import LoopbackAir
from smokehawk_simulator.radio.sx1276 import Sx1276

MESSAGE = struct.Struct("<cBBBBBHI260s")  # as in virtual_pi/pibus/message.h
_TICK, _I2C_WRITE, _I2C_READ = b"T", b"W", b"R"


class Buses:
    def __init__(self, rig, end):
        self.clock = SystemClock()
        self.bench = Bench(rig, Burn(rig.sim.seed, 86400), self.clock, rig.sim.seed)
        self.air = LoopbackAir(end, rig.sim.air_port, self.clock)
        self.radio = Sx1276(end, self.air, self.clock, access_s=0)  # the way here takes the time
        self._selects = self._resets = 0

    def answer(self, message):
        """Takes a message of /dev/pibus."""
        kind, serial, address, _, selects, resets, length, levels, data = MESSAGE.unpack(message)
        self.drive_pumps(levels)
        if resets != self._resets:
            self.radio.reset()
        if selects != self._selects:
            self.select_radio()
        self._selects, self._resets = selects, resets
        if kind == _TICK:
            return b""
        data, error = bytearray(data[:length]), 0
        try:
            if kind == _I2C_WRITE:
                self.bench.bus.writeto(address, data)
            elif kind == _I2C_READ:
                self.bench.bus.readfrom_into(address, data)
            else:
                data = self.exchange(data)
        except OSError as failure:
            error = failure.errno
        return MESSAGE.pack(kind, serial, address, error, 0, 0, length, 0, bytes(data))

    def select_radio(self):
        self.radio.pins.chip_select.value = False

    def exchange(self, data):
        self.radio.write_readinto(data, data)
        return data

    def drive_pumps(self, levels):
        for pin, load in self.bench.gpio.loads.items():
            load.power(bool(levels >> pin & 1), self.clock.monotonic())
