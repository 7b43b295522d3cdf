"""Turns a request's JSON into a command, and a command into the operator's words."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from smokehawk_basestation.web.guards import RefusedError
from smokehawk_shared.command import (
    LARGEST_TARGET_L,
    LONGEST_CHANNEL_S,
    THRESHOLD_RANGE_PPM,
    VALVES,
    Command,
    SetPumps,
    SetTarget,
    Shutdown,
    command_from,
    started_by,
    stopped_by,
)
from smokehawk_shared.errors import InputError
from smokehawk_shared.lines import LINES

LONGEST_NOTE = 500
_LATEST_S = 5.0
_CLOCK_DOUBT_S = 0.2
_WITH_EVERY_ARGUMENT = ("set_trigger", "set_threshold", "set_target")
_RANGES = {
    "threshold_ppm": THRESHOLD_RANGE_PPM,
    "volume_l": (0, LARGEST_TARGET_L),
    "volumes_l": (0, LARGEST_TARGET_L),
    "durations_s": (0, LONGEST_CHANNEL_S),
    "channel": (VALVES[0], VALVES[-1]),
    "again": (0, VALVES[-1]),
}


def _argument_types() -> dict[str, dict[str, Any]]:
    ids = {line.id_key: str for line in LINES.values()} | {"blank": bool}
    return {
        "set_pumps": {line.on_key: bool | None for line in LINES.values()},
        "set_sample_ids": ids,
        "set_trigger": {"armed": bool},
        "set_threshold": {"threshold_ppm": float},
        "set_target": {"line": str, "volume_l": float},
        "zero_co2": {"during_sample": bool},
        "shutdown": {},
        "set_channel": {"channel": int, **ids, "fresh": bool},
        "set_sequence": {"durations_s": list, "volumes_l": list},
        "start_sequence": {"again": int, "test": bool},
        "pause_sequence": {},
        "skip_channel": {"channel": int},
    }


def parse_command(body: Mapping[str, Any]) -> Command:
    name, args, known = body.get("command"), body.get("args", {}), _argument_types()
    if not isinstance(name, str) or name not in known:
        raise InputError(f"command must be one of {', '.join(known)}")
    if not isinstance(args, dict):
        raise InputError("args must be an object")
    types = known[name]
    for key, value in args.items():
        if key not in types:
            raise InputError(f"{name} takes {', '.join(types) or 'no args'}, not {key!r}")
        _check_argument(key, value, types[key])
    if name in _WITH_EVERY_ARGUMENT and args.keys() != types.keys():
        raise InputError(f"{name} needs {' and '.join(types)}")
    if "channel" in types.keys() - args.keys():
        raise InputError(f"{name} needs channel")
    if name == "set_sequence" and not args:
        raise InputError(f"{name} needs {', '.join(types)} or both")
    command = command_from(name, args)
    if command is None or command == SetPumps({}):
        raise InputError(f"set_pumps needs {', '.join(types)} or both")
    return command


def _check_argument(key: str, value: Any, kind: Any) -> None:
    if kind is list:
        if not isinstance(value, list) or len(value) != len(VALVES):
            raise InputError(f"{key} must be a list of {len(VALVES)} numbers, one for each channel")
        for number in value:
            _check_argument(key, number, float)
    elif kind in (int, float):
        low, high = _RANGES[key]
        if type(value) not in (int, kind) or not low <= value <= high:
            raise InputError(
                f"{key} must be a {'whole ' * (kind is int)}number from {low} to {high}"
            )
    elif not isinstance(value, kind):
        raise InputError(f"{key} must be {'text' if kind is str else 'true or false'}")
    elif key == "line" and value not in LINES:
        raise InputError(f"line must be one of {', '.join(LINES)}")


def with_volume_drawn(command: SetTarget, state: Mapping[str, Any]) -> SetTarget:
    """Adds what the line's filter or tube has drawn today, in all its runs and flights."""
    if not command.volume_l:
        return command
    line, held = LINES[command.line], state["on_board"].get(command.line)
    if any((c["command"], c["state"]) == ("set_sample_ids", "pending") for c in state["commands"]):
        raise RefusedError(409, "new IDs are on their way: wait until they are confirmed")
    if held is None or state["age_s"] is None:
        raise RefusedError(409, f"it is not known yet what the {line.medium} has drawn")
    # Without an ID, a sample that has ended is not continued.
    continued = held["id"] or {line.pump_column, "trigger_armed"} & {*state["flags"]}
    drawn_l = (held["volume_l"] or 0.0) if continued else 0.0
    if drawn_l >= command.volume_l:
        raise RefusedError(409, f"the {line.medium} has already drawn {drawn_l:.1f} L")
    drawn_by_ms = round(1000 * max(state["flight"]["time_s"] - state["age_s"], 0))
    return replace(command, drawn_l=round(drawn_l, 3), drawn_by_ms=drawn_by_ms)


class Sequencer:
    """Wi-Fi can hold a request up. A "start" that the operator has given up on must not act."""

    def __init__(self) -> None:
        self._latest_s = -math.inf

    def admit(self, command: Command, asked_s: object, now_s: float) -> float:
        """Gives its age. `asked_s` is the click on the clock of `now_s`, if that is known."""
        asked_s = now_s if asked_s is None else asked_s
        if not isinstance(asked_s, int | float):
            raise InputError("asked_s must be a number")
        stops = not (isinstance(command, Shutdown) or started_by(command)) and stopped_by(command)
        timely = max(self._latest_s, now_s - _LATEST_S) <= asked_s <= now_s + _LATEST_S
        if not (timely or stops):
            raise RefusedError(409, "it was held up on the network: press again")
        if timely:
            self._latest_s = min(asked_s, now_s) - _CLOCK_DOUBT_S
        return max(now_s - asked_s, 0.0) if started_by(command) else 0.0


def parse_note(body: Mapping[str, Any]) -> str:
    text = body.get("text")
    if not isinstance(text, str) or not 0 < len(text.strip()) <= LONGEST_NOTE:
        raise InputError(f"a note is text of 1 to {LONGEST_NOTE} characters")
    return text.strip().encode(errors="replace").decode()


def command_words(name: object, args: Mapping[str, Any]) -> str:
    """`name` and `args` are those of `command_data`, or of a log's event."""
    match name:
        case "set_pumps":
            switches = {name: args.get(line.on_key) for name, line in LINES.items()}
            return _pump_words({name: on for name, on in switches.items() if on is not None})
        case "set_sample_ids":
            return f"{'Blank' if args.get('blank') else 'IDs'} {_id_words(args)}"
        case "set_trigger":
            return "Arm trigger" if args.get("armed") else "Disarm trigger"
        case "set_threshold":
            return f"Trigger threshold {args.get('threshold_ppm')} ppm"
        case "set_target":
            line, litres = args.get("line"), args.get("volume_l")
            return f"Stop {line} pump at {litres} L" if litres else f"No target for {line} pump"
        case "zero_co2":
            return "Zero CO₂"
        case "shutdown":
            return "Shut down"
    return _sequence_words(name, args)


def _sequence_words(name: object, args: Mapping[str, Any]) -> str:
    match name:
        case "set_channel":
            what = "new " * bool(args.get("fresh")) + "blank " * bool(args.get("blank"))
            return f"Channel {args.get('channel')}: {what}{_id_words(args)}"
        case "set_sequence":
            return "Channel times and volumes"
        case "start_sequence" if args.get("test"):
            return "Test flows"
        case "start_sequence" if args.get("again"):
            return f"Resume channel {args['again']}"
        case "skip_channel":
            return f"Skip channel {args.get('channel')}"
    return str(name).replace("_", " ").capitalize()


def _id_words(args: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {args.get(line.id_key) or '(none)'}" for name, line in LINES.items())


def _pump_words(switches: Mapping[str, bool]) -> str:
    verbs = {name: "start" if on else "stop" for name, on in switches.items()}
    if len(verbs) == len(LINES) and len(only := set(verbs.values())) == 1:
        return f"{only.pop()} both pumps".capitalize()
    return ", ".join(f"{verb} {name} pump" for name, verb in verbs.items()).capitalize()
