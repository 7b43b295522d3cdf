"""Runs a daemon on the real Blinka, PureIO and gpiod, with a Raspberry Pi's kernel faked in Python.

    python -m hil_tests.fake_kernel BOARD payload|base --config FILE

What is faked is /proc, the device files with their ioctls, and the C module through which gpiod
makes its own. Our emulators are behind them. Files in the folder HIL_PINS bring trouble: `busy`
makes the kernel own the chip selects, and `spi-timeout` makes one transfer time out.
"""

import builtins
import ctypes
import errno
import fcntl
import io
import os
import struct
import sys
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import gpiod


@dataclass(frozen=True)
class Board:
    model: str
    revision: str
    processor: str
    gpio_chips: tuple[str, ...] = ("pinctrl-bcm2835",)


BOARDS = {
    "zero-w": Board("Raspberry Pi Zero W Rev 1.1", "9000c1", "bcm2835"),
    "zero-2-w": Board("Raspberry Pi Zero 2 W Rev 1.0", "902120", "bcm2837"),
    "pi-3": Board(
        "Raspberry Pi 3 Model B Rev 1.2", "a02082", "bcm2837", ("pinctrl-bcm2835", "brcmvirt-gpio")
    ),
    # Its header is on a chip of its own, which early kernels numbered last.
    "pi-5": Board(
        "Raspberry Pi 5 Model B Rev 1.0", "c04170", "bcm2712", ("gpio-brcmstb", "pinctrl-rp1")
    ),
    # One that is newer than Blinka's table of boards.
    "unknown": Board("Raspberry Pi 9 Model B Rev 1.0", "c04ff0", "bcm2712", ("pinctrl-rp1",)),
    # Blinka can decode this type and has no board for it, so its detection raises KeyError.
    "half-known": Board("Raspberry Pi 4 Model B Rev 1.0", "c030f0", "bcm2711"),
}
_I2C, _SPI = "/dev/i2c-1", "/dev/spidev0.0"
_I2C_SLAVE, _I2C_RDWR, _I2C_M_RD = 0x0703, 0x0707, 1
_SPI_MESSAGE = 0x40206B00
_SPI_TRANSFER = struct.Struct("=QQI")  # where to send from and to receive into, and the length
_KERNEL_S_PINS = (7, 8)


class I2cFile(io.FileIO):
    def __init__(self, bus):
        super().__init__(os.devnull, "r+")
        self.bus, self.address = bus, None

    def write(self, data):
        self.bus.writeto(self.address, bytes(data))

    def read(self, size):
        self.bus.readfrom_into(self.address, data := bytearray(size))
        return bytes(data)

    def ioctl(self, request, argument):
        if request == _I2C_SLAVE:
            self.address = argument
        for part in argument.msgs[: argument.nmsgs] if request == _I2C_RDWR else ():
            self.address = part.addr
            if part.flags & _I2C_M_RD:
                ctypes.memmove(part.buf, self.read(part.len), part.len)
            else:
                self.write(ctypes.string_at(part.buf, part.len))


class Kernel:
    def __init__(self, board, buses, wiring, troubles):
        self._buses, self._troubles = buses, troubles
        self._wiring, self._taken = wiring, set()
        self._chips = {f"/dev/gpiochip{n}": label for n, label in enumerate(board.gpio_chips)}
        self._texts = {
            "/proc/cpuinfo": f"processor\t: 0\n\nRevision\t: {board.revision}\n",
            "/proc/device-tree/model": f"{board.model}\0",
            "/proc/device-tree/compatible": f"raspberrypi,board\0brcm,{board.processor}\0",
        }
        self._ioctls = {}  # by descriptor

    def take_over(self):
        """Each stand-in is given the real function, for all that is not a Pi's."""
        for owner, name, stand_in in (
            (builtins, "open", self._open),
            (os, "open", self._os_open),
            (os.path, "exists", lambda real, path: path == _SPI or real(path)),
            (Path, "glob", self._glob),
            (fcntl, "ioctl", self._ioctl),
        ):
            real = getattr(owner, name)
            setattr(owner, name, lambda *a, f=stand_in, real=real, **k: f(real, *a, **k))
        gpiod._ext.Chip, gpiod._ext.LineConfig = self._gpio_chip, LineConfig

    def _open(self, real, path, *more, **options):
        if path in self._texts:
            return io.StringIO(self._texts[path])
        if path != _I2C:
            return real(path, *more, **options)
        file = I2cFile(self._buses.bench.bus)
        self._ioctls[file.fileno()] = file.ioctl
        return file

    def _os_open(self, real, path, *more, **options):
        descriptor = real(os.devnull if path == _SPI else path, *more, **options)
        self._ioctls[descriptor] = self._spi_ioctl if path == _SPI else None
        return descriptor

    def _glob(self, real, folder, pattern):
        return map(Path, self._chips) if pattern == "gpiochip*" else real(folder, pattern)

    def _ioctl(self, real, file, request, argument=0, *more):
        if ours := self._ioctls.get(file if isinstance(file, int) else file.fileno()):
            return ours(request, argument)
        return real(file, request, argument, *more)

    def _spi_ioctl(self, request, argument):
        if request != _SPI_MESSAGE:
            return
        if (trouble := self._troubles / "spi-timeout").exists():
            trouble.unlink()
            raise OSError(errno.ETIMEDOUT, os.strerror(errno.ETIMEDOUT))
        source, target, length = _SPI_TRANSFER.unpack_from(argument)
        answer = self._buses.exchange(bytearray(ctypes.string_at(source, length)))
        if target:
            ctypes.memmove(target, bytes(answer), length)

    def _gpio_chip(self, path):
        info = SimpleNamespace(name=Path(path).name, label=self._chips[path], num_lines=54)
        return SimpleNamespace(
            get_info=lambda: info,
            get_line_name=lambda pin: f"GPIO{pin}",
            request_lines=lambda config, *_: self._request(info, config.pin),
            close=lambda: None,
        )

    def _request(self, chip, pin):
        assert chip.label.startswith("pinctrl-"), "that chip's pins are not on the header"
        if pin in self._taken or (pin in _KERNEL_S_PINS and (self._troubles / "busy").exists()):
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        self._taken.add(pin)
        return SimpleNamespace(
            chip_name=chip.name,
            offsets=[pin],
            reconfigure_lines=lambda config: None,
            set_values=lambda levels: self._drive(pin, levels[pin].value),
            release=lambda: self._taken.discard(pin),
        )

    def _drive(self, pin, high):
        if not high and pin == self._wiring.chip_select_pin:
            self._buses.select_radio()
        if not high and pin == self._wiring.reset_pin:
            self._buses.radio.reset()


class LineConfig:
    def add_line_settings(self, pins, settings):
        (self.pin,) = pins

    def set_output_values(self, levels):
        """Blinka sets each level afterwards."""


class _Later:
    """Our emulators import Blinka, which must not look at the board before the daemon does."""

    def __init__(self, rig, end):
        self._made, self._rig, self._end = None, rig, end

    def __getattr__(self, name):
        if self._made is None:
            from hil_tests.buses import Buses

            self._made = Buses(self._rig, self._end)
        return getattr(self._made, name)


if __name__ == "__main__":
    from smokehawk.cli import main
    from smokehawk_shared.rig.file import load_rig

    board, end, *words = sys.argv[1:]
    rig = load_rig(Path(words[1]))
    wiring = rig.base.radio if end == "base" else rig.payload.radio
    buses = _Later(rig, "base" if end == "base" else "payload")
    Kernel(BOARDS[board], buses, wiring, Path(os.environ["HIL_PINS"])).take_over()
    sys.exit(main([end, *words]))
