"""A laboratory's sheet, wide (a column for each analyte) or long (a row for each result)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.campaign.analytes import Analyte, LabUnit, analyte_named, lab_unit, split_unit
from analysis.campaign.cells import (
    OTHER_ID,
    SAMPLE_ID,
    Measure,
    find_column,
    measured,
    only_column,
    read_sheets,
    roles_of,
    texts_of,
    wrong_sheet,
)
from analysis.campaign.lab_cells import Cell, LabResult, cells_of
from analysis.campaign.media import media_columns
from analysis.readers.grid import Grid
from analysis.readers.options import ReadOptions
from analysis.readers.problems import left_out, quoted
from analysis.readers.units import tidy_unit
from analysis.species import gas
from shared.errors import InputError

_SD = r"unc|uncert|uncertainty|sd|std|stdev|sigma|err|error"
_LIMIT = r"mdl|lod|dl|(?:method_)?detection_limit|limit"
_VALUE = r"value|result|amount|concentration|conc|mass|loading|mixing_ratio"
_UNITS = r"(?:_[a-z0-9]+){0,4}"
_WEIGHTS = {"ug": 1.0, "mg": 1e3, "g": 1e6}
_BEFORE, _AFTER = (
    Measure(
        rf"(?:{when})_?(?:weight|mass|wt)?|(?:weight|mass)_(?:{when})", _WEIGHTS, (0, 1e9), name
    )
    for when, name in (
        ("pre|tare|initial|before", "pre_weight_mg"),
        ("post|gross|final|after", "post_weight_mg"),
    )
)
_MOLAR_MASS = Measure(r"molar_mass|molecular_weight|mw", {"gmol": 1, "": 1}, (1, 2000), "g/mol")


@dataclass(frozen=True)
class _Entry:
    row: int
    column: int
    analyte: Analyte
    unit: LabUnit | None
    cell: Cell


def read_lab_sheet(path: Path, options: ReadOptions) -> tuple[list[LabResult], list[str]]:
    return read_sheets(path, options, _results_of)


def _results_of(grid: Grid, notes: list[str]) -> list[LabResult]:
    id_column = find_column(grid, *SAMPLE_ID, *OTHER_ID)
    if id_column is None:
        raise wrong_sheet(grid, "sample or id column")
    ids, media = texts_of(grid, id_column), media_columns(grid)
    roles = roles_of(grid, ids)
    named = texts_of(grid, find_column(grid, r"medium|media|substrate|matrix"))
    mediums = [_medium(text) or _medium(grid.headings[id_column].name) for text in named]
    analyte_column = find_column(
        grid, r"(?:analyte|compound|species|parameter|component)(?:_name)?"
    )
    if analyte_column is None:
        entries = list(_wide(grid, {id_column, *media.columns}, notes))
    else:
        entries = list(_long(grid, analyte_column))
    results, remarks, nameless = [], [], []
    for entry in entries:
        row, cell = entry.row, entry.cell
        if cell.value is None and not cell.not_detected:
            remarks.append(f"{grid.lines[row]} ({quoted(grid.texts(entry.column)[row])})")
        elif not ids[row]:
            nameless.append(int(grid.lines[row]))
        else:
            unit = cell.unit or entry.unit or _unit_question(grid, entry)
            scaled = (
                x if x is None else x * unit.factor for x in (cell.value, cell.sd, cell.limit)
            )
            value, sd, limit = scaled
            medium = mediums[row] or unit.medium or entry.analyte.medium
            results.append(
                LabResult(
                    ids[row], grid.place(row, entry.column), entry.analyte, unit, value, sd, limit,
                    roles[row], medium, media.drawn[row], media.area_cm2[row],
                )
            )  # fmt: skip
    if not entries:
        raise wrong_sheet(grid, "results, in columns such as oc_ug_cm2 or analyte, value and unit,")
    notes += left_out(sorted(set(nameless)), "with results but no ID")
    if remarks:
        notes.append(f"left out results that are not numbers, on line {', '.join(remarks[:5])}")
    return results


def _medium(text: str) -> str | None:
    if re.search("tube|sorbent|cartridge|tenax", text.lower()):
        return "tube"
    return "filter" if re.search("filter|quartz|teflon|ptfe", text.lower()) else None


def _unit_question(grid: Grid, entry: _Entry) -> LabUnit:
    raise InputError(
        f"{grid.place(entry.row, entry.column)}: in what unit is {quoted(entry.analyte.name)}? "
        "Put ug/cm2, ug, ug/m3, ppb or the like in its heading or in a unit column"
    )


def _row_units(grid: Grid) -> list[LabUnit | None]:
    column = find_column(grid, r"units?")
    units = []
    for row, text in enumerate(texts_of(grid, column)):
        units.append(lab_unit(tidy_unit(text)))
        if text and column is not None and not units[-1]:
            raise InputError(
                f"{grid.place(row, column)}: {quoted(text)} is not a mass per cm2, m3, sample or "
                "mass of OC (ug/cm2, ng/m3, ug, mg/g OC), nor ppm, ppb or ppt"
            )
    return units


def _long(grid: Grid, analyte_column: int) -> Iterator[_Entry]:
    value_column = find_column(grid, _VALUE, rf"(?:{_VALUE})(?!_(?:{_SD}|{_LIMIT})){_UNITS}")
    if value_column is None:  # then a column named for its unit alone
        bare = [at for at, heading in enumerate(grid.headings) if lab_unit(heading.tidy)]
        if not bare:
            raise wrong_sheet(grid, "value column")
        value_column = only_column(grid, bare)
    column_unit = split_unit(f"x_{grid.headings[value_column].tidy}")[1]
    units = [unit or column_unit for unit in _row_units(grid)]
    sd_column, limit_column = (
        find_column(grid, rf"(?:(?:{_VALUE})_)?(?:{words}){_UNITS}") for words in (_SD, _LIMIT)
    )
    cells = _qualified(grid, value_column, units, sd_column, limit_column)
    families = texts_of(grid, find_column(grid, r"(?:compound_|chemical_)?(?:class|family|group)"))
    formula_column = find_column(grid, r"(?:chemical_|molecular_)?formula")
    formulas, masses = texts_of(grid, formula_column), measured(grid, _MOLAR_MASS)[1]
    names = texts_of(grid, analyte_column)
    analytes = {name: analyte_named(name) for name in set(names)}
    for row, (name, cell) in enumerate(zip(names, cells, strict=True)):
        if not (cell and analytes[name].key):
            continue
        analyte, species = analytes[name], analytes[name].species
        if formulas[row] and formula_column is not None and analyte.medium != "filter":
            try:
                species = gas(analyte.key, formulas[row])
            except ValueError as error:
                raise InputError(f"{grid.place(row, formula_column)}: {error}") from None
        elif masses[row] and not species.is_gas and analyte.medium != "filter":
            species = replace(species, molar_mass_g_mol=masses[row])
        analyte = replace(analyte, species=species, family=families[row].lower() or analyte.family)
        yield _Entry(row, value_column, analyte, units[row], cell)


def _wide(grid: Grid, taken: set[int | None], notes: list[str]) -> Iterator[_Entry]:
    weighed = [measured(grid, measure) for measure in (_BEFORE, _AFTER)]
    taken = taken | {column for column, _ in weighed}
    columns: dict[tuple[str, str], list[int]] = {}  # by analyte and "value", "sd" or "limit"
    for column, heading in enumerate(grid.headings):
        if column not in taken and heading.tidy:
            part, rest = _part_of(heading.tidy)
            key = analyte_named(heading.label, split_unit(rest)[0]).key if rest else ""
            if not key and columns:  # a bare "unc" belongs to the column on its left
                key = list(columns)[-1][0]
            columns.setdefault((key, part), []).append(column)
    row_units, unknown = _row_units(grid), []
    for (key, part), found in columns.items():
        if part != "value":
            continue
        column = only_column(grid, found)
        heading = grid.headings[column]
        own_unit = split_unit(heading.tidy)[1]
        analyte = analyte_named(_without_unit(heading.label) if own_unit else heading.label, key)
        units = [own_unit or unit for unit in row_units]
        sd, limit = (columns.get((key, other), [None])[0] for other in ("sd", "limit"))
        if own_unit or analyte.medium:
            cells = enumerate(_qualified(grid, column, units, sd, limit))
            yield from (
                _Entry(row, column, analyte, units[row], cell) for row, cell in cells if cell
            )
        elif any(cell and cell.value for cell in cells_of(grid, column)) and "ratio" not in key:
            unknown.append(quoted(heading.label))
    if unknown:
        notes.append(
            f"left out columns without a unit of mass or mixing ratio: {', '.join(unknown)}"
        )
    (_, befores), (after_column, afters) = weighed
    if after_column is not None and ("pm25", "value") not in columns:
        for row, (before, after) in enumerate(zip(befores, afters, strict=True)):
            if before is not None and after is not None:
                mass = Cell(after - before)
                yield _Entry(row, after_column, analyte_named("PM2.5"), lab_unit("ug"), mass)


def _without_unit(label: str) -> str:
    return re.sub(r"[\s_]*[(\[\s_](?:[pnuµμm]?g|pp[mbt]).*", "", label, flags=re.I) or label


def _part_of(tidy: str) -> tuple[str, str]:
    """Whether a column holds values, their sd or their limit; and its name without that word."""
    for part, words in (("sd", _SD), ("limit", _LIMIT)):
        rest, count = re.subn(rf"(?:^|_)(?:{words})(?=_|$)", "", tidy)
        if count:
            return part, "" if lab_unit(rest.strip("_")) else rest.strip("_")
    return "value", tidy


def _qualified(
    grid: Grid, column: int, units: list[LabUnit | None], sd: int | None, limit: int | None
) -> list[Cell | None]:
    """A column's cells with the uncertainties and limits beside them, in the same unit."""
    cells = cells_of(grid, column)
    for name, other in (("sd", sd), ("limit", limit)):
        if other is None:
            continue
        tidy = grid.headings[other].tidy
        own_unit = split_unit(f"x_{_part_of(tidy)[1] or tidy}")[1]
        for row, (cell, beside) in enumerate(zip(cells, cells_of(grid, other), strict=True)):
            if not (cell and beside and beside.value is not None):
                continue
            amount, unit = beside.value, cell.unit or units[row]
            if tidy.endswith(("_pct", "_percent")):
                amount *= abs(cell.value or 0) / 100
            elif own_unit and unit:
                amount *= own_unit.factor / unit.factor
            cells[row] = replace(cell, sd=amount) if name == "sd" else replace(cell, limit=amount)
    return cells
