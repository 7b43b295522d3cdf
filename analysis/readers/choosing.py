"""Decides which column holds each quantity, and asks where two could."""

from collections.abc import Mapping

from analysis.readers.grid import Grid
from analysis.readers.naming import Pick, option_for
from analysis.readers.problems import quoted
from analysis.readers.quantities import QUANTITIES, Quantity, names_it
from analysis.readers.units import conversion, is_unit
from shared.errors import InputError

ESSENTIAL = ("co2", "co")  # a doubt about these stops the reading; about others it is a note


def recognise(
    grid: Grid, picks: Mapping[str, Pick], calibrated: set[str], *, asks: bool
) -> tuple[dict[str, Pick], list[str]]:
    """The quantities that the headings give beyond `picks`, and notes on any left in doubt."""
    taken = {pick.column for pick in picks.values()}
    found: dict[str, Pick] = {}
    notes: list[str] = []
    questions: list[str] = []
    for key, quantity in QUANTITIES.items():
        named = [
            column
            for column, heading in enumerate(grid.headings)
            if column not in taken and key not in picks and names_it(heading, quantity)
        ]
        columns = _usable(grid, quantity, named, key in calibrated)
        if len(columns) == 1:
            found[key] = Pick(columns[0])
        elif question := _question(grid, quantity, columns, named):
            is_signal = not columns and all(is_unit(grid.headings[at].unit) for at in named)
            (questions if asks and key in ESSENTIAL and not is_signal else notes).append(question)
    if questions:
        raise InputError(f"{grid.source}: {'. And '.join(questions)}")
    return found, notes


def measures_something(grid: Grid) -> bool:
    """Whether this looks like a record of smoke or position, and not like a sheet of samples."""
    words = {word for heading in grid.headings for word in heading.words}
    if "start" in words and words & {"stop", "end"}:
        return False
    return any(
        names_it(heading, quantity)
        and (
            key in (*ESSENTIAL, "latitude")
            or (quantity.is_species and quantity.accepts(heading.unit))
        )
        for key, quantity in QUANTITIES.items()
        for heading in grid.headings
    )


def _usable(grid: Grid, quantity: Quantity, named: list[int], calibrated: bool) -> list[int]:
    """The likeliest columns, of those whose unit fits."""
    units = {column: grid.headings[column].unit or grid.numbers(column).unit for column in named}
    if quantity.unit == "deg":  # in degrees, or in degrees and minutes with N, S, E or W
        return [column for column in named if units[column] != "dms"][:1]
    fitting = [column for column in named if quantity.accepts(units[column])]
    filled = [column for column in fitting if grid.sample(column)]
    direct = [column for column in filled if conversion(units[column], quantity.unit)]
    columns = direct or filled or fitting[:1] or (named if calibrated else [])
    bare = [column for column in columns if len(grid.headings[column].words) == 1]
    return bare if bare and quantity.key not in ESSENTIAL else columns


def _question(grid: Grid, quantity: Quantity, columns: list[int], named: list[int]) -> str:
    key = quantity.key
    if not quantity.is_species or not named:
        return ""
    if columns:
        labels = " or ".join(quoted(grid.headings[column].label) for column in columns)
        return f"is {key} in {labels}? Say which, as in {option_for(grid, key, columns[0])}"
    heading = grid.headings[named[0]]
    if is_unit(heading.unit):
        return (
            f"{quoted(heading.label)} is in {heading.unit}, which is no concentration; "
            f"--calibrate {key}=SLOPE,OFFSET makes it one"
        )
    if key == "no" and heading.label != "NO":  # a row number
        return ""
    units = (
        ("ppm", "ppb, %, mol/mol, mg/m3") if quantity.unit == "ppm" else ("ug/m3", "ng/m3, mg/m3")
    )
    return (
        f"in what unit is {quoted(heading.label)}? "
        f"Say {option_for(grid, key, named[0], units[0])} (or {units[1]})"
    )
