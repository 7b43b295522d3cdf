import pytest

from smokehawk_airborne.pumps.force_off import configured_pins, force_off, force_rig_off
from tests.airborne.flying import rig_with
from tests.airborne.pumps.pins import Pins


@pytest.mark.parametrize(
    ("text", "pins"),
    [
        ("", [17, 27]),
        ("[pumps.filter\nPinn = 23\n[pump.Tubes]\npin: '0x18' oops", [23, 24]),
        ("[pumps.filter]\npin = 027\npin = 28\npin = x\nspan = 5\n[co]\npin = 6", [27, 27]),
        ("[pumps.tube]\npin = 5\npin = 6 # pin = 7", [17, 5, 6]),
        ("pumps.tube.pin = 24\n# pumps.filter.pin = 5\npin = 4", [17, 24]),
        ("[pumps]\nfilter = {pin = 23, calibration = {span = 1}}\ntube = { pin = 24 }", [23, 24]),
        ("pumps = {filter = {calibration = {span = 1}, pin = 23}}\nreset_pin = 4", [23, 27]),
        ("[table]\npin = 6\n[pumps.tube]\npin = 24#the red wire", [17, 24]),
        ("# saved with bare CRs\r[pumps.tube]\rpin = 24", [17, 24]),
        ('log_dir = "/media/channel2"\n[pumps.tube]\npin = 24', [17, 24]),
        ("}}\ntube.pin = 24", [17, 24]),
    ],
)
def test_the_pins_are_read_past_any_typo(text, pins):
    assert configured_pins(text) == (pins, [])


def test_every_pin_is_tried_and_each_that_fails_is_named():
    pins = Pins()
    pins.writes_left = {5: 0, 7: 0}
    with pytest.raises(OSError, match=r"pin 5 .*GPIO busy; the pump on pin 7 "):
        force_off([5, 6, 7], lambda: pins)
    assert pins.levels == {6: 0}


@pytest.mark.parametrize(
    ("text", "pins"),
    [
        ('[valves]\nmode = "real"', ([17], [13, 16, 19, 20, 21, 26])),
        ("version = 1\n[Valves]", ([17], [13, 16, 19, 20, 21, 26])),
        ('[valves]\nmdoe = "off"', ([17, 27], [])),
        ("[vlaves.channel6]\npin = 27", ([17], [13, 16, 19, 20, 21, 27])),
        (
            "[valve\nmod = rael\npump_pin = 18\n[valves.chanel3]\npin = 27",
            ([18], [13, 16, 27, 20, 21, 26]),
        ),
        ('[valves]\nmode = "off"\npump_pin = 18\n[valves.channel1]\npin = 5', ([17, 27], [])),
    ],
)
def test_so_are_a_sequential_samplers(text, pins):
    assert configured_pins(text) == pins


def test_valves_close_only_once_the_pump_is_off():
    pins = Pins()
    pins.writes_left = {17: 0}
    with pytest.raises(OSError, match="the pump on pin 17"):
        force_off([17], lambda: pins, [13, 16])
    assert pins.levels == {}
    pins.writes_left = {}
    force_off([17], lambda: pins, [13, 16])
    assert list(pins.levels.items()) == [(17, 0), (13, 0), (16, 0)]


def test_a_rig_has_its_pump_and_then_its_valves_driven_low():
    pins, rig = Pins(), rig_with(valves={"mode": "sim"})
    pins.writes_left = {26: 0}
    with pytest.raises(OSError, match=r"^the valve on pin 26 "):
        force_rig_off(rig, lambda: pins)
    assert list(pins.levels) == [17, 13, 16, 19, 20, 21]
