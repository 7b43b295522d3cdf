"""Commands as bytes: a code, then the arguments."""

from collections.abc import Callable, Mapping

from smokehawk_shared.command import (
    LARGEST_TARGET_L,
    LONGEST_CHANNEL_S,
    THRESHOLD_RANGE_PPM,
    VALVES,
    Command,
    MarkBackground,
    PauseSequence,
    SequenceCommand,
    SetChannel,
    SetPumps,
    SetSampleIds,
    SetSequence,
    SetTarget,
    SetThreshold,
    SetTime,
    SetTrigger,
    Shutdown,
    SkipChannel,
    StartSequence,
    ZeroCo2,
)
from smokehawk_shared.event import EPOCH_LIMIT_MS
from smokehawk_shared.lines import LINES
from smokehawk_shared.link.wire import MalformedError, Reader, counted, varint
from smokehawk_shared.record import TIME_LIMIT_MS

_SWITCH = (False, True, None)
_LOADINGS = 2**21


def encode_command(command: Command) -> bytes:
    match command:
        case SetPumps(on):
            return bytes([1, *(_SWITCH.index(on.get(name)) for name in LINES)])
        case ZeroCo2(during_sample):
            return bytes([2, during_sample])
        case SetSampleIds(ids, blank):
            return b"\3" + _ids(ids) + bytes([blank])
        case SetTrigger(armed):
            return bytes([4, armed])
        case SetTime(epoch_utc_ms):
            return b"\5" + varint(epoch_utc_ms)
        case MarkBackground(start_ms, end_ms):
            return b"\6" + varint(start_ms) + varint(end_ms)
        case Shutdown():
            return b"\7"
        case SetThreshold(threshold_ppm):
            return bytes([8]) + _thousandths(threshold_ppm)
        case SetTarget(line, volume_l, drawn_l, drawn_by_ms):
            volumes = _thousandths(volume_l) + _thousandths(drawn_l)
            return bytes([9, list(LINES).index(line)]) + volumes + varint(drawn_by_ms)
    return _encode_sequence_command(command)


def _encode_sequence_command(command: SequenceCommand) -> bytes:
    match command:
        case SetChannel(channel, ids, blank, loading):
            return bytes([10, channel]) + _ids(ids) + bytes([blank]) + varint(loading)
        case SetSequence(durations_s, volumes_l):
            return bytes([11]) + b"".join(map(_thousandths, (*durations_s, *volumes_l)))
        case StartSequence(again, test, exposed):
            return bytes([12, again, test]) + b"".join(map(varint, exposed))
        case PauseSequence():
            return bytes([13])
        case SkipChannel(channel):
            return bytes([14, channel])


def _ids(ids: Mapping[str, str]) -> bytes:
    return b"".join(counted(ids.get(name, "").encode()) for name in LINES)


def _read_ids(reader: Reader) -> dict[str, str]:
    return {name: text for name in LINES if (text := reader.counted().decode())}


def _read_channel(reader: Reader) -> int:
    if (channel := reader.varint()) not in VALVES:
        raise MalformedError("no such channel")
    return channel


def _thousandths(value: float) -> bytes:
    return varint(round(value * 1000))


def _read_thousandths(reader: Reader, largest: int) -> float:
    return reader.below(largest * 1000 + 1) / 1000


_DECODERS: dict[int, Callable[[Reader], Command]] = {
    1: lambda r: SetPumps({n: on for n in LINES if (on := _SWITCH[r.below(3)]) is not None}),
    2: lambda r: ZeroCo2(bool(r.below(2))),
    3: lambda r: SetSampleIds(_read_ids(r), bool(r.below(2))),
    4: lambda r: SetTrigger(bool(r.below(2))),
    5: lambda r: SetTime(r.below(EPOCH_LIMIT_MS)),
    6: lambda r: MarkBackground(r.below(TIME_LIMIT_MS), r.below(TIME_LIMIT_MS)),
    7: lambda r: Shutdown(),
    8: lambda r: SetThreshold(_read_thousandths(r, THRESHOLD_RANGE_PPM[1])),
    9: lambda r: SetTarget(
        list(LINES)[r.below(len(LINES))],
        _read_thousandths(r, LARGEST_TARGET_L),
        _read_thousandths(r, LARGEST_TARGET_L),
        r.below(TIME_LIMIT_MS),
    ),
    10: lambda r: SetChannel(_read_channel(r), _read_ids(r), bool(r.below(2)), r.below(_LOADINGS)),
    11: lambda r: SetSequence(
        tuple(_read_thousandths(r, LONGEST_CHANNEL_S) for _ in VALVES),
        tuple(_read_thousandths(r, LARGEST_TARGET_L) for _ in VALVES),
    ),
    12: lambda r: StartSequence(
        r.below(VALVES.stop), bool(r.below(2)), tuple(r.below(_LOADINGS) for _ in VALVES)
    ),
    13: lambda r: PauseSequence(),
    14: lambda r: SkipChannel(_read_channel(r)),
}


def decode_command(body: bytes) -> Command:
    reader = Reader(body)
    try:
        command = _DECODERS[reader.varint()](reader)
    except (KeyError, ValueError) as error:
        raise MalformedError("not a known command") from error
    reader.finish()
    return command
