import ast
import runpy
import subprocess
import sys
from pathlib import Path
from unittest.mock import MagicMock

import mpy_cross
import pytest

SCRIPT = Path(__file__).parents[2] / "deploy" / "flash_bridge.py"
BOOT_OUT = "Adafruit CircuitPython 9.2.8 on 2025-05-28\nBoard ID:adafruit_feather_rp2040_rfm\n"
OURS = ("boot.py", "code.py", "firmware.py", "bridge_wire.py")
BOARD_ONLY = {"board", "digitalio", "microcontroller", "supervisor", "usb_cdc", "watchdog"}


def flash(drive):
    return subprocess.run([sys.executable, SCRIPT, drive], capture_output=True, text=True)


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("CIRCUITPY")
    (folder / "boot_out.txt").write_text(BOOT_OUT)
    assert flash(folder).returncode == 0
    return folder


@pytest.mark.parametrize("name", OURS)
def test_the_firmware_needs_only_what_the_board_has(drive, tmp_path, name):
    imported = set()
    for node in ast.walk(ast.parse((drive / name).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported.add(node.module)
    copied = {file.stem for file in drive.glob("*.py")}
    assert imported <= copied | BOARD_ONLY | {"binascii", "struct", "time"}
    # CircuitPython shares MicroPython's compiler.
    assert mpy_cross.run(str(drive / name), "-o", str(tmp_path / "out.mpy")).wait() == 0


def test_the_board_feeds_its_watchdog_and_restarts_after_an_error(drive, monkeypatch):
    modules = {name: MagicMock() for name in (*BOARD_ONLY, "firmware")}
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    modules["firmware"].Bridge().step.side_effect = [None, None, MemoryError]
    runpy.run_path(str(drive / "code.py"))
    assert modules["microcontroller"].watchdog.feed.call_count == 2
    assert modules["microcontroller"].reset.call_count == 1


@pytest.mark.parametrize("boot_out", [None, "Board ID:raspberry_pi_pico\n"])
def test_any_other_drive_is_left_alone(tmp_path, boot_out):
    if boot_out:
        (tmp_path / "boot_out.txt").write_text(boot_out)
    done = flash(tmp_path)
    assert (done.returncode, list(tmp_path.glob("*.py"))) == (2, [])
    assert "boot_out.txt" in done.stderr
