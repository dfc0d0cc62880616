"""Measured data from one column of a table."""

import re
from collections.abc import Collection, Sequence

from orchestrator.study.importers.tables import columns
from orchestrator.study.importers.tables.body import body
from orchestrator.study.importers.tables.groups import of_one_soil
from orchestrator.study.importers.tables.headings import Heading
from orchestrator.study.importers.tables.naming import (
    NO_LAYER,
    loosely,
    quantity_label,
)
from orchestrator.study.importers.tables.numbers import Numbers, is_value
from orchestrator.study.importers.tables.readings import Reading, Request, leave_columns
from orchestrator.study.importers.tables.row_remarks import show_remarks
from orchestrator.study.importers.tables.samples import Samples
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow
from orchestrator.study.importers.tables.units import is_unit, standard


def columns_for(cells: Sequence[str], name: str) -> list[int]:
    """By its heading, or else by the name that the heading would give a variable."""
    if found := columns.columns_named(cells, name):
        return found
    whole = {i: Heading.of(cell) for i, cell in enumerate(cells) if cell}
    labels = {i: quantity_label(x) for i, x in whole.items() if not re.search("[;,|]", x.label)}
    wanted = loosely(quantity_label(Heading.of(name)).full)
    return [i for i, x in labels.items() if wanted == loosely(x.full) != ""] or [
        i for i, x in labels.items() if wanted in map(loosely, filter(None, x.spellings))
    ]


def measurements(request: Request, name: str, layers: Collection[str]) -> Reading:
    """The column's numbers, of the named `layers`. Empty cells and summaries are passed over."""
    sheet = request.sheet
    column, *twice = columns_for(sheet.header.texts(), name)
    if twice:
        raise sheet.mistake(sheet.header, twice[0], "this heading stands twice. Rename one.")
    ignored = columns.ignored_columns(sheet, request.reference.ignore)
    roles = {c: Heading.of(sheet.header.text(c)).role for c in sheet.header.filled}
    roles = {c: role for c, role in roles.items() if role and c != column and c not in ignored}
    headings, unit = _units(sheet, column)
    rows = body(sheet, headings, set(range(sheet.width)) - {column}, samples=True)
    columns.refuse_overflow(sheet, rows, len(sheet.header.cells))
    columns.refuse_split_decimals(sheet, rows, [c for c in roles if roles[c] == "note"])
    numbers = Numbers(sheet, request.reference.decimal, roles.keys() | ignored)
    tests = Samples(numbers, column, roles)
    others = set(range(sheet.width)) - {column} - ignored
    values = of_one_soil(sheet, tests.by_layer(rows), layers, others)
    if not values:
        raise sheet.mistake(sheet.header, column, "has no values below it. Add them.")
    counted = [value.row for value in values]
    show_remarks(sheet, counted, others)
    unit_column = next((c for c in roles if roles[c] == "unit" and c == column + 1), None)
    over = [
        (x, x.row.text(unit_column) if is_unit(x.row.text(unit_column)) else unit) for x in values
    ]
    used = {unit_column} if any(is_unit(row.text(unit_column)) for row in counted) else set()
    leave_columns(sheet, rows, others - used - set(tests.layer_column), "not needed")
    request.taken.add(column)
    reading = Reading(NO_LAYER, NO_LAYER, sheet.title(column), rows=counted)
    reading.keys = {"data": [x.lower for x in values], "unit": numbers.common_unit(over)}
    return reading


def _units(sheet: Sheet, column: int) -> tuple[list[SheetRow], str]:
    """The row of units, if there is one, and the column's unit."""
    first, unit = sheet.rows[0], Heading.of(sheet.header.text(column)).unit
    below = columns.as_unit(first.text(column))
    is_sample = any(re.search(r"\d", x) and not columns.as_unit(x) for x in first.texts())
    if not below or (is_sample and not is_unit(below)) or any(map(is_value, first.cells)):
        return [], unit
    if unit and standard(unit) != standard(below):
        raise sheet.mistake(first, column, f"gives the unit {below} below {unit}. Keep one.")
    return [first], unit or below
