import runpy
import struct
from pathlib import Path

import pytest

pytest.importorskip("fcntl")
SCRIPT = Path(__file__).parents[2] / "deploy/pins_low.py"


@pytest.mark.parametrize(
    ("pins", "busy", "driven"),
    [("17,27", 17, [27]), ("17:13,16", 13, [17, 16]), ("17:13,16", 17, [])],
)
def test_valves_close_only_once_the_pump_is_off(monkeypatch, pins, busy, driven):
    main, found = runpy.run_path(str(SCRIPT))["main"], []

    def ioctl(_chip, _request, line):
        if (pin := struct.unpack_from("I", line)[0]) == busy:
            raise OSError("busy")
        found.append(pin)

    monkeypatch.setitem(main.__globals__, "_header_chip", lambda: 3)
    monkeypatch.setattr("fcntl.ioctl", ioctl)
    assert main(pins) == f"pin {busy} could not be driven low: busy"
    assert found == driven
