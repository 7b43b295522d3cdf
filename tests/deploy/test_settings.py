import configparser
import json
import shlex
import subprocess
import sys
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path

import pytest

DEPLOY = Path(__file__).parents[2] / "deploy"
UNITS = sorted((DEPLOY / "systemd").glob("*.service"))


def complaints(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    return done.stdout + done.stderr + ("failed" if done.returncode else "")


def service(unit):
    parser = configparser.ConfigParser(strict=False)  # of a repeated key, it keeps the last
    parser.read(unit)
    return parser["Service"]


def test_shellcheck_passes(tool):
    assert not complaints(tool("shellcheck"), DEPLOY / "install.sh", DEPLOY / "smokehawk-bench")


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_systemd_accepts_the_unit(tool, tmp_path, unit):
    copy = tmp_path / unit.name  # the program that a unit names must exist
    copy.write_text(unit.read_text().replace("/opt/smokehawk/bin/smokehawk", sys.executable))
    assert not complaints(tool("systemd-analyze"), "verify", "--recursive-errors=no", copy)


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_the_command_line_takes_what_the_unit_passes(unit):
    lines = [line for key, line in service(unit).items() if key.startswith("exec")]
    for line in lines:
        _, command, *words = shlex.split(line)
        parser = ArgumentParser()
        import_module(f"smokehawk.commands.{command}").configure(parser)
        rig = Path("/var/lib/smokehawk/rig.toml")
        assert parser.parse_args(words).config == ([rig] if command == "base" else rig)
    assert lines


def test_the_payload_unit_watches_restarts_and_stops_the_pumps():
    payload = service(DEPLOY / "systemd" / "smokehawk-payload.service")
    assert payload["ExecStopPost"] == payload["ExecStart"] + " --pumps-off"
    assert (payload["Type"], payload["Restart"]) == ("notify", "on-failure")
    assert payload["User"] == "smokehawk"
    assert 3 <= int(payload["WatchdogSec"]) <= 15


@pytest.mark.parametrize(
    ("user", "action", "allowed"),
    [
        ("smokehawk", "org.freedesktop.login1.power-off", True),
        ("smokehawk", "org.freedesktop.login1.power-off-multiple-sessions", True),
        ("smokehawk", "org.freedesktop.systemd1.manage-units", False),
        ("guest", "org.freedesktop.login1.power-off", False),
    ],
)
def test_the_payload_may_power_off_and_no_more(tool, user, action, allowed):
    polkit = (
        "const polkit = {Result: {YES: 'yes'}, addRule: (rule) => "
        f"console.log(rule({json.dumps({'id': action})}, {json.dumps({'user': user})}))}};"
    )
    rules = (DEPLOY / "settings" / "poweroff.rules").read_text()
    assert complaints(tool("node"), "-e", polkit + rules) == ("yes\n" if allowed else "undefined\n")
