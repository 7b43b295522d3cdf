"""Stands in for RPi.GPIO. Each pin is a file, so its level outlives the process, as on a Pi."""

import os
from pathlib import Path

BCM, OUT, LOW, HIGH = 11, 0, 0, 1
_outputs = set()


def setwarnings(on):
    pass


def setmode(mode):
    assert mode == BCM


def setup(pin, direction, initial=None):
    assert direction == OUT
    _outputs.add(pin)
    if initial is not None:
        output(pin, initial)


def output(pin, level):
    if pin not in _outputs:
        raise RuntimeError("The GPIO channel has not been set up as an OUTPUT")
    file = Path(os.environ["HIL_PINS"], str(pin))
    if level:
        file.touch()
    else:
        file.unlink(missing_ok=True)
