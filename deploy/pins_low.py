"""Drives pins low, as in `python3 -IS pins_low.py 17,27`. It stops the pumps after a crash.

It asks the kernel directly, so it is quick and works though the rig file or the installed
packages are broken. The layouts are those of linux/gpio.h.
"""

import fcntl
import os
import struct
import sys

_HEADER_CHIPS = (b"pinctrl-bcm2835", b"pinctrl-bcm2711", b"pinctrl-rp1")
_GET_CHIP_INFO, _CHIP_INFO = 0x8044B401, struct.Struct("=32x32s4x")
# The pin, who asks, the flags, and the number of pins. An output is low unless told otherwise.
_GET_LINE, _LINE_REQUEST = 0xC250B407, struct.Struct("=I252x32sQ264xI28x")
_OUTPUT = 1 << 3


def _header_chip() -> int:
    """Its number differs between models and kernels."""
    for name in os.listdir("/dev"):
        if name.startswith("gpiochip"):
            chip, info = os.open(f"/dev/{name}", os.O_RDWR), bytearray(_CHIP_INFO.size)
            fcntl.ioctl(chip, _GET_CHIP_INFO, info)
            if _CHIP_INFO.unpack(info)[0].rstrip(b"\0") in _HEADER_CHIPS:
                return chip
    raise OSError("this computer has no Raspberry Pi header")


def main(pins: str) -> str | None:
    """Returns what went wrong. Valves come after a colon, and stay open if a pump may be on."""
    pumps, _, valves = pins.partition(":")
    return _drive_low(pumps) or _drive_low(valves)


def _drive_low(pins: str) -> str | None:
    faults = []
    for pin in filter(None, pins.split(",")):
        try:
            request = _LINE_REQUEST.pack(int(pin), b"smokehawk", _OUTPUT, 1)
            fcntl.ioctl(_header_chip(), _GET_LINE, bytearray(request))
        except OSError as error:
            faults.append(f"pin {pin} could not be driven low: {error}")
    return "; ".join(faults) or None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
