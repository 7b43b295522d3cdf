"""Starts the bridge on a Feather RP2040 RFM95."""

import time

import board
import digitalio
import microcontroller
import supervisor
import usb_cdc
import watchdog
from firmware import Bridge

# Indexers and virus scanners write to the CIRCUITPY drive, which would restart this program.
supervisor.runtime.autoreload = False

usb_cdc.data.timeout = 0
usb_cdc.data.write_timeout = 0.05
bridge = Bridge(
    usb_cdc.data,
    board.SPI(),
    digitalio.DigitalInOut(board.RFM_CS),
    digitalio.DigitalInOut(board.RFM_RST),
    lambda: time.monotonic_ns() // 1_000_000,  # time.monotonic() loses its ms within hours
)

microcontroller.watchdog.timeout = 8  # about the RP2040's longest
microcontroller.watchdog.mode = watchdog.WatchDogMode.RESET
try:
    while True:
        bridge.step()
        microcontroller.watchdog.feed()
except Exception:
    microcontroller.reset()
