import dataclasses
import gc
import re
import subprocess
import sys

import pytest

from smokehawk.quick_imports import quick_imports


@pytest.mark.parametrize("slots", [False, True])
def test_a_dataclass_made_meanwhile_behaves_as_any_other(slots):
    before = dict(vars(dataclasses))
    with quick_imports():

        @dataclasses.dataclass(frozen=True, slots=slots)
        class Reading:
            ppm: float
            notes: tuple = dataclasses.field(default_factory=tuple)
            key: str = dataclasses.field(default="secret", repr=False)

    gc.unfreeze()
    assert (vars(dataclasses), gc.isenabled()) == (before, True)
    assert Reading(1.0) == dataclasses.replace(Reading(2.0), ppm=1.0) != Reading(2.0)
    assert len({Reading(1.0), Reading(ppm=1.0)}) == 1
    assert repr(Reading(1.0)).endswith("Reading(ppm=1.0, notes=())")
    with pytest.raises(dataclasses.FrozenInstanceError):
        Reading(1.0).ppm = 2.0
    with pytest.raises(TypeError):
        Reading()


def test_one_that_is_made_from_keywords_is_checked_and_finished_as_ever():
    with quick_imports():

        @dataclasses.dataclass(frozen=True)
        class Table:
            pin: int
            mode: str = "real"

        @dataclasses.dataclass(frozen=True)
        class Checked(Table):
            def __post_init__(self):
                raise ValueError(self.pin)

    gc.unfreeze()
    assert vars(Table(pin=17)) == {"pin": 17, "mode": "real"}
    assert Table(mode="sim", pin=17) == Table(17, "sim")
    for keywords in ({"mode": "sim"}, {"pin": 17, "pn": 18}):
        with pytest.raises(TypeError):
            Table(**keywords)
    with pytest.raises(ValueError, match="17"):
        Checked(pin=17)


def test_every_preset_is_the_same_rig_in_the_payload():
    code = """
import contextlib, sys
from smokehawk.quick_imports import quick_imports
with quick_imports() if sys.argv[1] else contextlib.nullcontext():
    from smokehawk_shared.rig.presets import PRESETS
    from smokehawk_shared.rig.schema import Rig
    from smokehawk_shared.settings import build
print([build(Rig(), preset.tables) for preset in PRESETS.values()])
"""
    quick, plain = (subprocess.check_output([sys.executable, "-c", code, on]) for on in ("y", ""))
    assert quick.count(b"Adc(") >= 6
    assert re.sub(rb" at 0x\w+", b"", quick) == re.sub(rb" at 0x\w+", b"", plain)


def test_the_payload_loads_none_of_the_modules_that_cost_a_pi_zero_most():
    code = "import sys, smokehawk.commands.payload, smokehawk_airborne.daemon; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "smokehawk_airborne.sampler" in loaded
    slow = "board importlib.metadata subprocess difflib statistics traceback socket"
    assert not set(slow.split()) & set(loaded)
