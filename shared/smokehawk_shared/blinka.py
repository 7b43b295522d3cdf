"""Importing this has Blinka detect the board. It must come before any Adafruit driver.

Pins are to be taken from `microcontroller.pin`, and never from `board`. That module offers to
install packages at a terminal, and what it loads for the purpose costs a Pi Zero a second.
"""

import importlib
import os

try:
    importlib.import_module("adafruit_blinka.agnostic")
except KeyError:
    # A Raspberry Pi that one of Blinka's tables lacks. Every model has the same header and buses.
    os.environ["BLINKA_FORCEBOARD"] = "RASPBERRY_PI_4B"
    importlib.import_module("adafruit_blinka.agnostic")
