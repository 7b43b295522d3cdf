"""What rigs at one base cannot share, and how they share a log folder."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from pathlib import Path

from smokehawk_shared.errors import InputError
from smokehawk_shared.link.plan import REGIONS
from smokehawk_shared.log.entries import boots_among
from smokehawk_shared.log.storage import Storage
from smokehawk_shared.radio.opening import BaseRadioWiring
from smokehawk_shared.rig.schema import Rig
from smokehawk_shared.rig.wiring import link_plan

_WINDOWS_PORT = re.compile(r"(?:\\\\\.\\)?com(\d+):?", re.IGNORECASE)


def check_apart(files: Sequence[Path], rigs: Sequence[Rig]) -> None:
    """The message has all that is wrong with a pair, so that one round of edits mends it."""
    for (file, rig), (other_file, other) in combinations(zip(files, rigs, strict=True), 2):
        if file.samefile(other_file):
            raise InputError(
                f"{file} and {other_file} are the same file; give each rig's file once"
            )
        if clashes := list(_clashes(rig, other)):
            raise InputError(f"{file} and {other_file} cannot share a base: {'; '.join(clashes)}")


def _clashes(one: Rig, other: Rig) -> Iterator[str]:
    if one.payload.id == other.payload.id:
        yield f"both have payload.id {one.payload.id}, so their logs would mix"
    first, second = link_plan(one).modem, link_plan(other).modem
    needed_hz = (first.bandwidth_hz + second.bandwidth_hz) / 2
    if round(1e6 * abs(first.frequency_mhz - second.frequency_mhz)) < needed_hz:
        low_mhz, high_mhz = REGIONS[one.link.region].band_mhz
        advice = f"so set link.frequency_mhz at least {needed_hz / 1e6:g} MHz apart"
        if round(1e6 * (high_mhz - low_mhz)) < 2 * needed_hz:
            advice = f"and the band of region {one.link.region} has no room for both"
        where = f"{first.frequency_mhz:g} and {second.frequency_mhz:g} MHz"
        yield f"their channels overlap, at {where}, {advice}"
    modes = {one.base.radio.mode, other.base.radio.mode}
    if modes == {"real"} and (pins := _pins(one.base.radio) & _pins(other.base.radio)):
        yield (
            f"both radios are on pin {' and '.join(map(str, sorted(pins)))}, so give each its own "
            "base.radio.chip_select_pin and base.radio.reset_pin"
        )
    if modes == {"bridge"}:
        ports = one.base.radio.port, other.base.radio.port
        if "auto" in ports:
            yield 'base.radio.port "auto" may take the other rig\'s bridge, so name both ports'
        elif _device(ports[0]) == _device(ports[1]):
            yield (
                f"base.radio.port {' and '.join(dict.fromkeys(ports))} is one USB bridge, "
                "and each needs its own"
            )
    if modes == {"sim"} and abs(one.sim.air_port - other.sim.air_port) < 2:
        yield "their emulated radios share a UDP port, so set sim.air_port at least 2 apart"


def _pins(radio: BaseRadioWiring) -> set[int]:
    return {radio.chip_select_pin, radio.reset_pin}


def _device(port: str) -> str:
    """The same for every name of a serial port. macOS gives each a `tty.` and a `cu.` name."""
    if match := _WINDOWS_PORT.fullmatch(port):
        return f"COM{int(match[1])}"
    return os.path.realpath(port).replace("/dev/tty.", "/dev/cu.")


class SharedStorage(Storage):
    """Lists no log of the `others`, which are payload IDs.

    A station copies between its two folders whatever it finds there, and must not append to the
    files that another is writing.
    """

    def __init__(self, others: Collection[int]) -> None:
        self._others = others

    def names(self, folder: Path) -> list[str]:
        return [
            name
            for name in super().names(folder)
            if not any(boots_among([name], payload) for payload in self._others)
        ]
