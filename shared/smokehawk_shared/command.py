"""What the operator can ask of the payload, and how a request ends."""

import enum
import re
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from smokehawk_shared.errors import InputError
from smokehawk_shared.lines import LINES

LONGEST_ID_BYTES = 24
TRIGGER = "trigger"
THRESHOLD_RANGE_PPM = (1, 30_000)
LARGEST_TARGET_L = 100_000
VALVES = range(1, 7)  # a sequential sampler's channels
LONGEST_CHANNEL_S = 86_400


def _check_ids(ids: Mapping[str, str]) -> None:
    for name, text in ids.items():
        if not text.isprintable():
            raise InputError(f"the {name} ID holds a character that cannot be printed")
        if len(text.encode()) > LONGEST_ID_BYTES:
            raise InputError(
                f"the {name} ID is too long: the radio carries {LONGEST_ID_BYTES} plain letters"
            )


@dataclass(frozen=True, slots=True)
class SetPumps:
    on: Mapping[str, bool] = field(hash=False)  # by line; any other pump stays as it is

    @classmethod
    def all(cls, on: bool) -> "SetPumps":
        return cls(dict.fromkeys(LINES, on))


@dataclass(frozen=True, slots=True)
class ZeroCo2:
    during_sample: bool = False  # the operator has agreed to lose CO2 data from a running sample


@dataclass(frozen=True, slots=True)
class SetSampleIds:
    """Names the filter and tube that are now on board."""

    ids: Mapping[str, str] = field(hash=False)  # by line; any other has no ID
    blank: bool = False

    def __post_init__(self) -> None:
        _check_ids(self.ids)


@dataclass(frozen=True, slots=True)
class SetTrigger:
    """Arms the on-board trigger with the rig file's settings, or disarms it."""

    armed: bool


@dataclass(frozen=True, slots=True)
class SetThreshold:
    """Replaces the rig file's threshold for the trigger, until the payload restarts."""

    threshold_ppm: float


@dataclass(frozen=True, slots=True)
class SetTarget:
    """Has the payload stop a pump once its filter or tube has drawn a volume in all its runs."""

    line: str
    volume_l: float  # 0 for no target
    drawn_l: float = 0.0  # as the base knew it...
    drawn_by_ms: int = 0  # ...up to this time of the boot


@dataclass(frozen=True, slots=True)
class SetTime:
    epoch_utc_ms: int  # the Unix time of the boot's start, so delay on the way does no harm


@dataclass(frozen=True, slots=True)
class MarkBackground:
    """The operator says that this span of the boot was clean air."""

    start_ms: int
    end_ms: int


@dataclass(frozen=True, slots=True)
class Shutdown:
    pass


@dataclass(frozen=True, slots=True)
class SetChannel:
    """Names the filter and tube in one channel of a sequential sampler."""

    channel: int
    ids: Mapping[str, str] = field(hash=False)  # by line; any other has no ID
    blank: bool = False
    # Not 0 if they are new. Only one above the channel's own makes it fresh, so a repeat does not.
    loading: int = 0

    def __post_init__(self) -> None:
        _check_ids(self.ids)


@dataclass(frozen=True, slots=True)
class SetSequence:
    """Each channel ends at whichever comes first. 0 is no limit; with neither it is left out."""

    durations_s: tuple[float, ...]
    volumes_l: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class StartSequence:
    """Runs the fresh channels, one after another."""

    again: int = 0  # a channel to begin with, for the rest of its time, though it is exposed
    test: bool = False  # only for some seconds each, to see their flows
    # By channel, the last loading that the base knows as exposed. The card may have failed then.
    exposed: tuple[int, ...] = (0,) * len(VALVES)


@dataclass(frozen=True, slots=True)
class PauseSequence:
    """A stop that leaves the open channel unfinished."""


@dataclass(frozen=True, slots=True)
class SkipChannel:
    channel: int  # so that a repeated press does not skip the next one too


SequenceCommand = SetChannel | SetSequence | StartSequence | PauseSequence | SkipChannel
Command = (
    SetPumps
    | ZeroCo2
    | SetSampleIds
    | SetTrigger
    | SetThreshold
    | SetTarget
    | SetTime
    | MarkBackground
    | Shutdown
    | SequenceCommand
)


def command_data(command: Command) -> dict[str, Any]:
    """The command as a log shows it: `{"command": "set_pumps", "args": {...}}`."""
    name = re.sub(r"(?<=.)([A-Z])", r"_\1", type(command).__name__).lower()
    return {"command": name, "args": command_args(command)}


def command_args(command: Command) -> dict[str, Any]:
    """As logs and the HTTP API have them, with a key for each line."""
    match command:
        case SetPumps(on):
            return {line.on_key: on.get(name) for name, line in LINES.items()}
        case SetSampleIds(ids, blank):
            return id_keys(ids) | {"blank": blank}
        case SetChannel(channel, ids, blank, loading):
            return {"channel": channel, **id_keys(ids), "blank": blank, "fresh": bool(loading)}
        case SetSequence(durations_s, volumes_l):
            return {"durations_s": list(durations_s), "volumes_l": list(volumes_l)}
        case StartSequence(again, test):
            return {"again": again, "test": test}
    return asdict(command)


def id_keys(ids: Mapping[str, str]) -> dict[str, Any]:
    return {line.id_key: ids.get(name, "") for name, line in LINES.items()}


def _ids_from(args: Mapping[str, Any]) -> dict[str, str]:
    return {name: args.get(line.id_key, "").strip() for name, line in LINES.items()}


def command_from(name: object, args: Mapping[str, Any]) -> Command | None:
    """The inverse of `command_data`, for the commands that an operator gives."""
    match name:
        case "set_pumps":
            wanted = {name: args.get(line.on_key) for name, line in LINES.items()}
            return SetPumps({name: on for name, on in wanted.items() if on is not None})
        case "set_sample_ids":
            return SetSampleIds(_ids_from(args), args.get("blank", False))
        case "set_trigger":
            return SetTrigger(bool(args.get("armed")))
        case "set_threshold":
            return SetThreshold(args["threshold_ppm"])
        case "set_target":
            return SetTarget(args["line"], args["volume_l"])
        case "zero_co2":
            return ZeroCo2(bool(args.get("during_sample")))
        case "shutdown":
            return Shutdown()
    return _sequence_command_from(name, args)


def _sequence_command_from(name: object, args: Mapping[str, Any]) -> SequenceCommand | None:
    match name:
        case "set_channel":
            blank, fresh = args.get("blank", False), args.get("fresh", False)
            return SetChannel(args["channel"], _ids_from(args), blank, int(fresh))
        case "set_sequence":
            none = (0,) * len(VALVES)
            return SetSequence(*(tuple(args.get(k, none)) for k in ("durations_s", "volumes_l")))
        case "start_sequence":
            return StartSequence(args.get("again", 0), args.get("test", False))
        case "pause_sequence":
            return PauseSequence()
        case "skip_channel":
            return SkipChannel(args["channel"])
    return None


def stopped_by(command: Command | None) -> set[str]:
    """The lines that it stops, and TRIGGER if it is meant to disarm that."""
    match command:
        case SetPumps(on):
            return {name for name, wanted in on.items() if not wanted}
        case SetTrigger(armed=False):
            return {TRIGGER}
        case Shutdown() | PauseSequence():
            return set(LINES)
    return set()


def started_by(command: Command | None) -> set[str]:
    """The lines that it may set running, and TRIGGER if it arms that."""
    match command:
        case SetPumps(on):
            return {name for name, wanted in on.items() if wanted}
        case SetTrigger(armed=True):
            return {*LINES, TRIGGER}
        # A lower threshold may fire the trigger, and a skip opens the next channel.
        case SetThreshold() | StartSequence() | SkipChannel():
            return set(LINES)
    return set()


def overruled_by(command: Command | None) -> set[str]:
    """What it gives a new order to. Arming is none for the pumps: it needs them stopped."""
    if isinstance(command, SetThreshold | SkipChannel):  # they never release the base from a stop
        return set()
    return (
        {TRIGGER} if isinstance(command, SetTrigger) else started_by(command) | stopped_by(command)
    )


def stop_of(names: Collection[str]) -> Command:
    """The inverse of `stopped_by`. Any pump command disarms the trigger too."""
    lines = [name for name in LINES if name in names]
    return SetPumps(dict.fromkeys(lines, False)) if lines else SetTrigger(armed=False)


class Refusal(enum.IntEnum):
    """Why a command was not carried out. The numbers are part of the frame format."""

    SUPERSEDED = 1
    WRONG_KEY = 2
    UNSUPPORTED = 3
    BATTERY_LOW = 4
    SAMPLING = 5
    CO2_UNAVAILABLE = 6
    CO2_BUSY = 7
    PUMP_FAULT = 8
    SHUTTING_DOWN = 9
    NO_LINK = 10
    ONE_WAY_LINK = 11
    TOO_MANY = 12
    TOO_LATE = 13
    THRESHOLD_TOO_LOW = 14
    NO_FLOW_SENSOR = 15
    NO_VALVES = 16
    HAS_VALVES = 17
    NO_FRESH_CHANNEL = 18
    CHANNEL_FINISHED = 19
    CHANNEL_NOT_RUNNING = 20
    CHANNEL_UNKNOWN = 21
    TOO_LONG = 22

    @property
    def words(self) -> str:
        return _REFUSAL_WORDS[self]


_REFUSAL_WORDS = {
    Refusal.SUPERSEDED: "a newer command took its place",
    Refusal.WRONG_KEY: "the payload has a different key: copy the same rig file to both ends",
    Refusal.UNSUPPORTED: "the payload's software does not know this command",
    Refusal.BATTERY_LOW: "the payload's battery is low",
    Refusal.SAMPLING: "a sample is running",
    Refusal.CO2_UNAVAILABLE: "the CO2 analyser is not answering",
    Refusal.CO2_BUSY: "the CO2 analyser is warming up or already zeroing",
    Refusal.PUMP_FAULT: "the pin of a pump or valve could not be driven",
    Refusal.SHUTTING_DOWN: "the payload is shutting down",
    Refusal.NO_LINK: "the payload was out of contact, so it was never sent",
    Refusal.ONE_WAY_LINK: "this base station only listens",
    Refusal.TOO_MANY: "too many commands are already waiting",
    Refusal.TOO_LATE: "it reached the payload too late to be safe",
    Refusal.THRESHOLD_TOO_LOW: "less trigger.hysteresis_ppm, it would keep pumping in clean air",
    Refusal.NO_FLOW_SENSOR: "that line has no flow sensor",
    Refusal.NO_VALVES: "this rig has no sequential sampler",
    Refusal.HAS_VALVES: "this rig has one pump, and samples by its sequence of channels",
    Refusal.NO_FRESH_CHANNEL: "no channel is fresh: say which have a new filter and tube",
    Refusal.CHANNEL_FINISHED: "that channel is a blank, or has had its time or volume",
    Refusal.CHANNEL_NOT_RUNNING: "that channel is neither open nor paused",
    Refusal.CHANNEL_UNKNOWN: "the payload cannot read from its card what that channel holds",
    Refusal.TOO_LONG: "a channel's time is beyond pumps.longest_run_s",
}


@dataclass(frozen=True, slots=True)
class CommandStatus:
    """A command's progress at the base. Every state but `pending` is final."""

    id: int
    command: Command
    state: str  # "pending", "done", "refused" or "unknown"
    reason: str = ""
