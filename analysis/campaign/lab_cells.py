"""A laboratory's results one at a time, and the cells that they are written in."""

import re
from dataclasses import dataclass

from analysis.campaign.analytes import Analyte, LabUnit, lab_unit
from analysis.campaign.cells import Role, texts_of
from analysis.campaign.media import Drawn
from analysis.readers.grid import Grid
from analysis.readers.numbers import written_number

_NOT_DETECTED = re.compile(
    r"n[./]? ?d\.?|not? detect(?:ed)?|non-?detect|bdl|bql|(?:<|b|below) ?(?:m?dl|lo[dq]|rl)"
    r"|below (?:the )?(?:detection(?: limit)?|limit)"
)
_POSSIBLE = (-999, 1e12)  # -999 and -9999 are codes for "missing"
_PLUS_MINUS = re.compile(r"±|\+/?-")


@dataclass(frozen=True)
class Cell:
    """With neither a value nor `not_detected`, the cell holds a remark such as `lost`."""

    value: float | None = None
    sd: float | None = None
    limit: float | None = None
    not_detected: bool = False
    unit: LabUnit | None = None  # if one is typed beside the number


@dataclass(frozen=True)
class LabResult:
    """Numbers are in the unit's basis: its factor has been applied."""

    id: str
    place: str
    analyte: Analyte
    unit: LabUnit
    value: float | None  # None if it was not detected
    sd: float | None
    limit: float | None
    role: Role
    medium: str | None  # filter or tube, where the sheet shows which
    drawn: dict[str, Drawn]
    area_cm2: float | None


def cells_of(grid: Grid, column: int | None) -> list[Cell | None]:
    """None for an empty cell."""
    texts = texts_of(grid, column)
    if column is None:
        return [None] * len(texts)
    known = {text: _cell(grid, column, text) for text in dict.fromkeys(texts) if text}
    return [known.get(text) for text in texts]


def _cell(grid: Grid, column: int, text: str) -> Cell:
    if _NOT_DETECTED.fullmatch(text.lower()):
        return Cell(not_detected=True)
    first, *rest = (part.strip() for part in _PLUS_MINUS.split(text.lstrip("<≤= ")))
    written = written_number(first)
    unit = lab_unit(written.unit) if written and written.unit else None
    if not written or (written.unit and not unit):
        return Cell()
    number = grid.number(first, column)
    if number is None or not _POSSIBLE[0] < number < _POSSIBLE[1]:
        return Cell()
    if text[0] in "<≤":
        return Cell(limit=number, not_detected=True, unit=unit)
    sd = _cell(grid, column, rest[0]).value if rest and rest[0] else None
    return Cell(number, sd, unit=unit)
