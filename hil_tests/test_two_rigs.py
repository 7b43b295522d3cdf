"""A drone and a ground rig at one base, as three processes. The base logs both to one folder."""

import signal
import sys

import pytest

from hil_tests.harness import Daemon, Setup
from smokehawk_shared.flags import Flag
from smokehawk_shared.settings import build
from smokehawk_simulator.scenario import simulated_rig

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the payload runs on Linux")


@pytest.fixture
def rigs(tmp_path):
    from hil_tests.terminals import free_air_port

    setups, ports, configs = [], [], []
    for seed, preset in enumerate(("firehawk", "ground"), 1):
        (folder := tmp_path / preset).mkdir()
        for log in ("base", "base-mirror"):
            (tmp_path / log).mkdir(exist_ok=True)
            (folder / log).symlink_to(tmp_path / log)
        ports.append(next(p for p in iter(free_air_port, 0) if all(abs(p - q) > 1 for q in ports)))
        rig = build(simulated_rig(folder, seed, preset), {"sim": {"air_port": ports[-1]}})
        setups.append(setup := Setup(rig, folder))
        setup.root = f"/rigs/{rig.payload.id}"
        configs += setup.base.command[-2:]
    base = Daemon(tmp_path, "base", *configs)
    for setup in setups:
        setup.base = base
    yield setups
    for setup in setups:
        setup.close()
    assert base.process.returncode == 0
    assert "Traceback" not in "".join(file.read_text() for file in tmp_path.rglob("*.err"))


def alarms(setup):
    return {alarm["cause"] for alarm in setup.http("state")["alarms"] if alarm["active"]}


def test_one_rig_is_killed_and_the_other_carries_on(rigs, tmp_path):
    drone, ground = rigs
    drone.start()
    ground.start()
    drone.command("set_pumps", filter_on=True, tube_on=True)
    ground.command("start_sequence")
    drone.next_records(2)
    ground.next_records(2)
    before = len(ground.records())

    killed = drone.boot
    drone.payload.stop(signal.SIGKILL)
    drone.pumps_off()
    drone.base.wait_for("the drone's alarm", lambda: "link_lost" in alarms(drone))
    assert "link_lost" not in alarms(ground)
    assert ground.http("state")["sequence"]["open"] == 1
    meanwhile = ground.records()[before:]
    assert len(meanwhile) >= 5
    assert all(Flag.FILTER_PUMP in record.flags for record in meanwhile)
    ground.command("set_pumps", filter_on=False, tube_on=False)
    ground.base.wait_for("its Stop", lambda: ground.http("state")["sequence"]["open"] == 0)

    drone.start()
    assert drone.pins() == (False, False)
    drone.wait_until_caught_up(killed)
    ground.wait_until_caught_up()
    for file in tmp_path.glob("base*/*.shlog"):
        records = [line for line in file.read_bytes().splitlines() if b'"kind":"record"' in line]
        assert len(records) == len(set(records)), file
