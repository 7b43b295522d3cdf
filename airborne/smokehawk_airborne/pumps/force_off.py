"""Drives pumps and valves off after a crash. It must work when the rig file is what is broken."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from smokehawk_airborne.pumps.pump import drive
from smokehawk_shared.instruments.pump import PUMP_LINES
from smokehawk_shared.instruments.sequential.valves import Valves
from smokehawk_shared.rig.schema import Rig
from smokehawk_shared.rig.wiring import output_pins

_LAST_PIN = 27
_ALIKE = 0.7
# A table's heading, or a key with a number or the brace of an inline table.
_TOKEN = re.compile(
    r"""^[ \t]*\[+([^\]\n]*)|([\w."' -]+?)[ \t]*[=:][ \t"']*(\{|\w+)|(\})""", re.MULTILINE
)


def configured_pins(text: str) -> tuple[list[int], list[int]]:
    """The pumps' pins and the valves' that a rig file means, read past any typo.

    A table without one has its default.
    """
    text = "\n".join(text.splitlines())
    defaults = {pump.line.name: pump.pin for pump in PUMP_LINES}
    valves = {table: channel.pin for table, channel in Valves().by_table.items()}
    found: dict[str, list[int]] = {table: [] for table in (*defaults, "valves", *valves)}
    named, switched_off = False, False  # of a sequential sampler
    for table, key, value in _values(text):
        alike = difflib.get_close_matches(table, found, 1, _ALIKE)
        named = named or any(name not in defaults for name in alike)
        if alike == ["valves"] and _is_like(key, "mode"):
            switched_off = value.lower() == "off"
        elif alike and _is_like(key.removeprefix("pump"), "pin") and (pin := _pin(value)):
            found[alike[0]].append(pin)

    def pins(tables: dict[str, int]) -> list[int]:
        return [pin for table, default in tables.items() for pin in found[table] or [default]]

    if named and not switched_off:
        return pins({"valves": Valves.pump_pin}), pins(valves)
    return pins(defaults), []


def force_off(
    pumps: Iterable[int], open_gpio: Callable[[], Any], valves: Iterable[int] = ()
) -> None:
    """Tries every pump, and closes the valves once all are off. Raises OSError for what failed."""
    for part, pins in (("pump", pumps), ("valve", valves)):
        faults = []
        for pin in pins:
            try:
                drive(open_gpio(), pin, False, set_up=True)
            except Exception as error:
                faults.append(f"the {part} on pin {pin} could not be driven: {error}")
        if faults:
            raise OSError("; ".join(faults))


def force_rig_off(rig: Rig, open_gpio: Callable[[], Any]) -> None:
    pumps, valves = output_pins(rig)
    force_off(pumps.values(), open_gpio, valves.values())


def _values(text: str) -> Iterator[tuple[str, str, str]]:
    """Each value's innermost table, its key, and its first word. Headings have neither."""
    tables = [""]
    for heading, key, value, closing in _TOKEN.findall(re.sub(r"#.*", "", text)):
        if closing:
            tables = tables[:-1] or [""]
        elif not key:
            tables = [heading]
            yield from ((name, "", "") for name in re.findall(r"\w+", heading.lower()))
        elif value == "{":
            tables.append(key)
        else:
            *_, table, last = ["", "", *re.findall(r"\w+", " ".join([*tables, key]).lower())]
            yield table, last, value


def _is_like(key: str, known: str) -> bool:
    return bool(difflib.get_close_matches(key, [known], 1, 0.6))


def _pin(text: str) -> int | None:
    try:
        pin = int(text) if text.isdigit() else int(text, 0)
    except ValueError:
        return None
    return pin if pin <= _LAST_PIN else None
