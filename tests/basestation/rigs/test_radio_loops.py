"""Real stations in their threads, on radios that hang or raise."""

import sys
import threading
import time

import pytest

from smokehawk_basestation.rigs.radio_loops import HANGS_AFTER_LOOKS, LateRadio, RadioLoops
from smokehawk_basestation.station import Station
from smokehawk_shared.clock import SystemClock
from smokehawk_shared.command import SetPumps
from smokehawk_shared.log.storage import Storage
from smokehawk_shared.radio.interface import RadioHealth
from smokehawk_simulator.scenario import simulated_rig


@pytest.fixture(autouse=True)
def usual_switch_interval():
    interval_s = sys.getswitchinterval()
    yield
    sys.setswitchinterval(interval_s)


class TroubledRadio:
    def __init__(self):
        self.trouble, self.polls, self.closed = None, 0, False
        self.released = threading.Event()

    def open(self):
        if self.trouble == "hangs on opening":
            self.released.wait()
        return self

    def receive(self):
        self.polls += 1
        if self.trouble == "hangs":
            self.released.wait()
        if self.trouble == "raises":
            raise ZeroDivisionError

    def health(self):
        return RadioHealth()

    def close(self):
        self.closed = True


class Base:
    def __init__(self, folder, *troubles):
        self.radios, self.said = [TroubledRadio() for _ in troubles], []
        self.stations = []
        for number, (radio, trouble) in enumerate(zip(self.radios, troubles, strict=True)):
            radio.trouble, rig = trouble, simulated_rig(folder / str(number), 1)
            self.stations.append(Station(rig, LateRadio(radio.open), SystemClock(), Storage()))
        self.loops = RadioLoops(self.stations, lambda *said: self.said.append(said))
        self.loops.start()

    def watch(self, looks=HANGS_AFTER_LOOKS + 15):
        """Gives each station's alarm. The last radio is polled between any two looks."""
        for _ in range(looks):
            polls, deadline_s = self.radios[-1].polls, time.monotonic() + 30
            while self.radios[-1].polls == polls:
                assert time.monotonic() < deadline_s
                time.sleep(0.002)
            self.loops.watch()
        return [station.status().warnings.get("radio_loop") for station in self.stations]


@pytest.mark.parametrize("trouble", ["hangs", "hangs on opening", "raises"])
def test_one_radio_s_trouble_is_its_own_alarm_and_ends_with_it(tmp_path, trouble):
    base = Base(tmp_path, trouble, None)
    troubled, sound = base.watch()
    assert ("fails" if trouble == "raises" else "hangs") in troubled
    assert sound is None
    ((station, words),) = base.said
    assert station is base.stations[0]
    assert ("ZeroDivisionError" in words) == (trouble == "raises")
    assert station.submit(SetPumps.all(False)).state == "pending"

    base.radios[0].trouble = None
    base.radios[0].released.set()
    assert base.watch() == [None, None]
    base.loops.close()
    assert [radio.closed for radio in base.radios] == [True, True]


def test_closing_does_not_wait_for_a_radio_that_hangs(tmp_path):
    base = Base(tmp_path, "hangs", None)
    base.watch()
    base.loops.close()
    assert [radio.closed for radio in base.radios] == [False, True]
    base.radios[0].released.set()


@pytest.mark.parametrize("rigs", [1, 2])
def test_a_base_with_no_rig_left_ends_so_that_it_can_be_started_afresh(tmp_path, rigs):
    base = Base(tmp_path, *["raises"] * rigs)
    with pytest.raises(ZeroDivisionError):
        base.watch()
    base.loops.close()
