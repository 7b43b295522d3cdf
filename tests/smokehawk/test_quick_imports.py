import dataclasses
import gc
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


def test_the_payload_loads_none_of_the_modules_that_cost_a_pi_zero_most():
    code = "import sys, smokehawk.commands.payload, smokehawk_airborne.daemon; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "smokehawk_airborne.sampler" in loaded
    slow = "board importlib.metadata subprocess difflib statistics traceback socket"
    assert not set(slow.split()) & set(loaded)
