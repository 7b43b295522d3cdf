from smokehawk_shared.log.writing import LogWriter
from smokehawk_simulator.air.burn import Burn
from smokehawk_simulator.radio.channel import Conditions
from smokehawk_simulator.scenario import simulated_rig
from smokehawk_simulator.stack import Stack


def calls_of(owner, name, monkeypatch):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: calls.append(args) or method(*args))
    return calls


def test_with_no_base_it_wakes_seldom_and_the_card_once_a_record(tmp_path, monkeypatch):
    stack = Stack(simulated_rig(tmp_path, 1), Burn(1, 100), conditions=Conditions(loss=1))
    stack.run_until(9.99)
    steps = calls_of(stack.payload, "step", monkeypatch)
    flushes = calls_of(LogWriter, "flush", monkeypatch)
    stack.run_until(19.99)
    stack.close()
    assert 10 <= len(steps) <= 50
    assert sum(writer.folder.name == "payload" for (writer,) in flushes) == 10
