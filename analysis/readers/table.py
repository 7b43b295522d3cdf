"""Turns a table, with whatever is known of its instrument, into a Series."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.readers.choosing import recognise
from analysis.readers.flag_columns import flags_of
from analysis.readers.grid import Grid
from analysis.readers.hints import Hints
from analysis.readers.naming import Pick, pick_of
from analysis.readers.numbers import written_number
from analysis.readers.options import ReadOptions
from analysis.readers.problems import NotASeriesError, at_lines, counted
from analysis.readers.quantities import QUANTITIES, quantity_named
from analysis.readers.table_time import table_timeline
from analysis.readers.values import numbers_of, quantity_values
from analysis.series import Floats, Series
from shared.errors import InputError

_RESERVED = {"time_s", "time_utc", "flags", "source", *(one.name for one in QUANTITIES.values())}


def series_of_grid(grid: Grid, hints: Hints, options: ReadOptions) -> Series:
    _check_shape(grid, hints, options)
    grid = replace(grid, date_order=grid.date_order or hints.date_order)
    chosen = {key: pick_of(grid, key, wanted) for key, wanted in options.columns.items()}
    picks = _with_hints(chosen, hints)
    timeline, used = table_timeline(grid, picks, hints, options)
    if len(timeline.rows) < len(grid) or (np.diff(timeline.rows) < 0).any():
        _check_one_header(grid, timeline.rows)
        grid, hints = grid.only(timeline.rows), hints.only(timeline.rows)
    found, doubts = recognise(grid, picks, set(options.calibrations), asks=hints.asks)
    picks = {key: pick for key, pick in (picks | found).items() if key not in ("time", "date")}
    columns, notes = _quantities(grid, picks, hints, options)
    flags, flag_columns = flags_of(grid)
    used |= {at for at, one in enumerate(grid.headings) if one.label == "time_s"}  # `export`'s own
    used |= flag_columns | {pick.column for pick in picks.values()}
    notes += _add_others(columns, grid, used, hints)
    if not columns:
        raise NotASeriesError(f"{grid.source}: no column beside the time holds numbers")
    return Series(
        name=Path(grid.source).name,
        time_s=timeline.time_s,
        columns=columns,
        start=timeline.start,
        flags=hints.flags if flags is None else flags,
        instrument=hints.instrument,
        notes=(*grid.notes, *timeline.notes, *hints.notes, *notes, *doubts),
        details=hints.details,
    )


def _check_shape(grid: Grid, hints: Hints, options: ReadOptions) -> None:
    if not len(grid):
        raise NotASeriesError(f"{grid.source}: there are no rows of data")
    if not any(heading.label for heading in grid.headings):
        if not options.columns:
            raise NotASeriesError(
                f"{grid.source}: no line names the columns. If another file does, say --header "
                'FILE; or name them by position, as in --column "co2=#3:ppm"'
            )
        return
    spare = range(grid.named_columns, len(grid.columns))
    if not hints.spare_columns and any(map(grid.sample, spare)):
        raise InputError(
            f"{grid.source}, line {grid.lines[0]}: the rows have {len(grid.columns)} cells but the "
            f"header names {grid.named_columns}, so names and numbers cannot be matched. Add the "
            "missing names; if the numbers have decimal commas, save the file with semicolons"
        )


def _check_one_header(grid: Grid, kept: NDArray[np.intp]) -> None:
    """Files are joined with their headers. One with other columns would shift all that follows."""
    labels = [heading.label for heading in grid.headings]
    last = kept.max()
    for row in np.flatnonzero(~np.isin(np.arange(len(grid)), kept))[:1000]:
        cells = [" ".join(grid.text(row, at).lstrip("#").split()) for at in range(len(labels))]
        is_header = 2 * sum(cell in labels for cell in cells if cell) >= max(len(labels), 3)
        differs = any(cell and cell != label for cell, label in zip(cells, labels, strict=True))
        if is_header and differs and row < last:
            raise InputError(
                f"{grid.source}, line {grid.lines[row]}: a second header has other columns, units "
                "or order than the first; split the file there"
            )


def _with_hints(chosen: dict[str, Pick], hints: Hints) -> dict[str, Pick]:
    """The user's choices, in the instrument's units, then the instrument's other columns."""
    units = {pick.column: pick.unit for pick in hints.picks.values()}
    taken = {pick.column for pick in chosen.values()}  # a wavelength keeps its name even so
    picks = {
        key: pick
        for key, pick in hints.picks.items()
        if pick.column not in taken or key not in QUANTITIES
    }
    return picks | {
        key: Pick(pick.column, pick.unit or units.get(pick.column, ""))
        for key, pick in chosen.items()
    }


def _quantities(
    grid: Grid, picks: dict[str, Pick], hints: Hints, options: ReadOptions
) -> tuple[dict[str, Floats], list[str]]:
    columns, notes = {}, []
    for key, pick in picks.items():
        quantity = quantity_named(key)
        assert quantity is not None
        values, more = quantity_values(grid, quantity, pick, options.calibrations.get(key))
        if hints.invalid is not None and quantity.is_species:
            values = np.where(hints.invalid, np.nan, values)
        columns[quantity.name] = values
        notes += [*more, *filter(None, [pick.note])]
    if hints.invalid is not None and len(lines := grid.lines[hints.invalid]):
        notes.append(
            f"{counted(len(lines), 'row')} left empty, whose status says that the instrument "
            f"was not measuring properly ({at_lines(lines)})"
        )
    if "latitude_deg" in columns and "longitude_deg" in columns:
        no_fix = (columns["latitude_deg"] == 0) & (columns["longitude_deg"] == 0)
        for name in ("latitude_deg", "longitude_deg") * bool(no_fix.any()):
            columns[name] = np.where(no_fix, np.nan, columns[name])
    return columns, list(dict.fromkeys(notes))


def _add_others(columns: dict[str, Floats], grid: Grid, used: set[int], hints: Hints) -> list[str]:
    """Every other column of numbers, in its own unit, under a tidy name."""
    notes = []
    for column, heading in enumerate(grid.headings):
        if column in used or not _holds_numbers(grid, column):
            continue
        values, unit, more = numbers_of(grid, column)
        name = hints.names.get(column) or replace(heading, unit=unit).tidy or f"column_{column + 1}"
        while name in columns or name in _RESERVED:
            name += f"_{column + 1}"
        columns[name] = values
        notes += more
    return notes


def _holds_numbers(grid: Grid, column: int) -> bool:
    if grid.is_numeric(column):
        return bool(grid.headings[column].label) or not np.isnan(grid.columns[column]).all()
    sample = grid.sample(column)
    return 2 * sum(map(bool, map(written_number, sample))) > len(sample)
