"""What `smokehawk base` refuses of two rig files, and how two rigs share a log folder."""

import pytest

from smokehawk.cli import main
from smokehawk_basestation.rigs.labels import rig_labels
from smokehawk_basestation.rigs.sharing import SharedStorage, check_apart
from smokehawk_shared.log.entries import file_name
from smokehawk_shared.rig.file import load_rig
from smokehawk_shared.rig.schema import Rig
from smokehawk_shared.settings import changed

KEY = f'link.key = "{"5a" * 32}"'
APART = {
    "payload.id": 2,
    "link.frequency_mhz": 915.5,
    "base.radio.chip_select_pin": 8,
    "base.radio.reset_pin": 24,
    "sim.air_port": 8612,
}
EUROPE = {"link.region": "eu869", "link.frequency_mhz": 869.525}


def bridge(port):
    return {"base.radio.mode": "bridge", "base.radio.port": port}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "by-id").symlink_to("ttyACM0")
    # Should a refusal fail, no radio is opened.
    monkeypatch.setattr("smokehawk.commands.base._station", lambda *_: pytest.fail("it started"))

    def write(first, second):
        paths = [tmp_path / "drone.toml", tmp_path / "ground.toml"]
        for path, keys in zip(paths, (first, APART | second), strict=True):
            lines = (
                f"{k} = '{v}'" if isinstance(v, str) else f"{k} = {v}" for k, v in keys.items()
            )
            path.write_text("\n".join([KEY, *lines]))
        return paths

    return write


def refusal(capsys, *words):
    assert main(["base", *words]) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    return error


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ({}, {"payload.id": 1}, "payload.id 1"),
        ({}, {"link.frequency_mhz": 915.0}, "at least 0.5 MHz apart"),
        ({}, {"link.frequency_mhz": 914.6}, "at 915 and 914.6 MHz"),
        ({"link.region": "eu869"}, EUROPE, "eu869 has no room"),
        ({}, {"base.radio.chip_select_pin": 7}, "on pin 7,"),
        ({}, {"base.radio.reset_pin": 7}, "on pin 7,"),
        ({}, {"base.radio.reset_pin": 25}, "on pin 25,"),
        (bridge("auto"), bridge("COM5"), "name both ports"),
        (bridge("com5"), bridge(r"\\.\COM5"), "one USB bridge"),
        (bridge("ttyACM0"), bridge("./by-id"), "one USB bridge"),
        (bridge("/dev/tty.usbmodem1"), bridge("/dev/cu.usbmodem1"), "one USB bridge"),
    ],
)
def test_what_cannot_be_shared_is_refused(files, capsys, first, second, words):
    files(first, second)
    error = refusal(capsys, "--config", "drone.toml", "--config", "ground.toml")
    assert "drone.toml and ground.toml" in error
    assert words in error
    assert ";" not in error


def test_emulated_radios_need_ports_and_no_pins_of_their_own(files, capsys):
    files({}, {"sim.air_port": 8611, "base.radio.reset_pin": 25, "payload.id": 1})
    error = refusal(capsys, "--sim", "--config", "drone.toml", "--config", "ground.toml")
    assert ("sim.air_port" in error, "payload.id" in error, "pin" in error) == (True, True, False)


def test_one_file_under_two_names_is_refused(files, capsys, tmp_path):
    (tmp_path / "link.toml").symlink_to(files({}, {})[0])
    error = refusal(capsys, "--config", "drone.toml", "--config", "link.toml")
    assert "drone.toml and link.toml are the same file" in error


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"sim.air_port": 8610}),
        ({}, bridge("auto") | {"base.radio.chip_select_pin": 7, "base.radio.reset_pin": 25}),
        (bridge("COM1"), bridge("COM11")),
    ],
)
def test_channels_that_touch_and_radios_that_differ_are_taken(files, first, second):
    paths = files(first, second)
    assert check_apart(paths, [load_rig(path) for path in paths]) is None


def test_no_two_rigs_have_one_name():
    tables = [{}, {"platform": "ground"}, {"name": " drone "}, {"name": "Kestrel"}]
    rigs = [changed(Rig(), "payload", id=n, **table) for n, table in enumerate(tables, 1)]
    assert [label.name for label in rig_labels(rigs)] == ["Drone 1", "Ground", "drone 3", "Kestrel"]


def test_a_rig_leaves_another_s_logs_to_it_and_looks_after_a_stranger_s(tmp_path):
    ours, theirs, stranger = (file_name(payload, 100_001) for payload in (1, 2, 3))
    for name in (ours, theirs, stranger):
        (tmp_path / name).touch()
    assert sorted(SharedStorage([2]).names(tmp_path)) == [ours, stranger]
