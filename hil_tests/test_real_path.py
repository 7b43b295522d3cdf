"""Both daemons with every device in mode "real", on the boards of fake_kernel.py."""

import os
import subprocess
from dataclasses import replace
from importlib.util import find_spec

import pytest

from hil_tests.harness import Setup, wait_for
from smokehawk_shared.rig.schema import Rig
from smokehawk_shared.settings import changed
from smokehawk_simulator.air.burn import Burn

pytestmark = pytest.mark.skipif(
    not find_spec("gpiod") and not os.environ.get("CI"), reason="gpiod is not installed"
)


@pytest.fixture
def on_board(tmp_path):
    from hil_tests.terminals import Terminals, free_air_port

    rig = changed(Rig(), "link", key="5a" * 32)
    rig = replace(changed(rig, "pumps", mode="sim"), sim=replace(rig.sim, air_port=free_air_port()))
    with Terminals(rig, Burn(1, 3600), tmp_path) as terminals:
        setup = Setup(terminals.rig, tmp_path, terminals)

        def move_to(board):
            for daemon in (setup.payload, setup.base):
                daemon.command[2:3] = ["hil_tests.fake_kernel", board]
                daemon.environment = setup.payload.environment
            return setup

        yield move_to
        setup.close()
    assert "Traceback" not in "".join(file.read_text() for file in tmp_path.glob("*.err"))


def cause(setup, device):
    def causes():
        return [
            e["cause"] for e in setup.events("device") if e["device"] == device and "cause" in e
        ]

    return setup.payload.wait_for(f"a fault of {device}", causes)[0]


@pytest.mark.parametrize("board", ["zero-w", "zero-2-w", "pi-3", "pi-5", "unknown", "half-known"])
def test_readings_and_commands_pass_through_the_real_libraries(on_board, board):
    setup = on_board(board)
    setup.start()
    setup.command("set_pumps", tube_on=True)
    assert setup.pins() == (False, True)
    setup.wait_until_caught_up()
    record = setup.records("base")[0]
    assert -1 < record.get("co_ppm") < 1000
    assert record.get("filter_flow_slpm") == pytest.approx(0, abs=0.05)
    assert 13.6 < record.get("battery_v") < 16.9


def test_the_radio_recovers_from_a_busy_pin_and_from_a_timeout(on_board):
    setup = on_board("pi-5")
    (setup.folder / "busy").touch()
    setup.start_payload()
    assert "dtoverlay=spi0-0cs" in cause(setup, "radio")
    (setup.folder / "busy").unlink()
    setup.start()
    (trouble := setup.folder / "spi-timeout").touch()
    wait_for("a transfer to time out", lambda: not trouble.exists())
    setup.next_records(1)
    setup.wait_until_caught_up()


def test_at_a_terminal_blinka_asks_nothing(on_board):
    setup = on_board("pi-3")
    near, far = os.openpty()
    environment = setup.payload.environment
    environment.pop("BLINKA_SKIP_DEPENDENCY_CHECK", None)
    setup.payload.process = subprocess.Popen(
        setup.payload.command, stdin=far, stdout=far, stderr=far, env=environment
    )
    said = b""
    while b"logging to" not in said and b"[Y/n]" not in said and setup.payload.running:
        said += os.read(near, 4096)
    setup.payload.stop()
    os.close(near)
    os.close(far)
    assert b"logging to" in said, said
