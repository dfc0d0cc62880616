"""A table with a row for each source and a column for each variable.

This is Table 5 of Schweiger & Peschl (Plaxis Bulletin 17). A layer is named in a column, or on a
row of its own.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from orchestrator.study.importers.tables.headings import (
    ENDS,
    Heading,
    as_name,
    columns_by_role,
    refuse_overflow,
)
from orchestrator.study.importers.tables.numbers import Numbers
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow, keyword

ROLES = {
    **dict.fromkeys(("source", "sources", "information_source", "quelle"), "source"),
    **dict.fromkeys(("layer", "soil", "soil_layer", "schicht", "boden"), "layer"),
    "weight": "weight",
    **dict.fromkeys(("note", "notes", "comment", "comments", "remark", "remarks"), "note"),
}


@dataclass(frozen=True)
class _Quantity:
    label: str
    unit: str
    lower: int
    upper: int | None = None  # None: the range stands in one cell


def is_header(cells: Sequence[str]) -> bool:
    roles = [ROLES.get(Heading.of(cell).key) for cell in cells if cell]
    return len(roles) > 1 and bool({"source", "layer"} & set(roles))


def variables_by_source(numbers: Numbers, known: Collection[str]) -> dict[str, dict[str, Any]]:
    """Each variable's table, as a study file would have it."""
    sheet = numbers.sheet
    roles = columns_by_role(sheet, ROLES)
    source = roles.get("source", roles.get("layer"))
    layers = roles.get("layer") if "source" in roles else None
    extra = _further_headings(sheet, set(roles.values()))
    quantities = _quantities(sheet, extra, set(roles.values()))
    used = [c for q in quantities for c in (q.lower, q.upper) if c is not None]
    refuse_overflow(sheet, max(*used, *roles.values(), 0) + 1)
    variables: dict[str, dict[str, Any]] = {}
    for layer, row in _by_layer(sheet, sheet.rows[len(extra) :], source, layers, used):
        for quantity in quantities:
            if interval := _interval(numbers, row, quantity):
                name = as_name(f"{layer} {quantity.label}".strip(), known)
                table = variables.setdefault(name, {"unit": quantity.unit, "sources": {}})
                if row.text(source) in table["sources"]:
                    twice = f"this source gives `{name}` twice. Rename one, or name its layer."
                    raise sheet.mistake(row, source, twice)
                table["sources"][row.text(source)] = interval
                if "weight" in roles:
                    weight = numbers.number(row, roles["weight"])
                    table.setdefault("weights", {})[row.text(source)] = weight
    return variables


def _by_layer(
    sheet: Sheet, rows: Sequence[SheetRow], source: int | None, layers: int | None, used: list[int]
) -> Iterator[tuple[str, SheetRow]]:
    """Each row of values with its layer. A source that gives no value must not pass for one."""
    filled = {row.number for row in rows if any(row[column] != "" for column in used)}
    sources = {row.text(source) for row in rows if row.number in filled}
    layer, unlayered = "", False
    for row in rows:
        layer = row.text(layers) or layer
        if row.number in filled:
            if not row.text(source):
                raise sheet.mistake(row, source, "is empty. Name the source of this row's values.")
            unlayered |= not layer
            yield layer, row
        elif layers is None and row.number < max(filled, default=0):
            layer = row.text(source)
            if unlayered or layer in sources:
                doubt = "may name a layer, or a source with no values. For a source, put in `-`."
                raise sheet.mistake(row, source, f"`{layer}` {doubt}")


def _further_headings(sheet: Sheet, taken: set[int]) -> list[SheetRow]:
    """The rows of units, and of `min` and `max`, right below the header."""
    rows = []
    for row in sheet.rows[:2]:
        texts = [row.text(c) for c in range(len(row.cells)) if c not in taken and row[c] != ""]
        if not texts or any(re.match(r"\W*\d(?!/)", text) for text in texts):
            break
        rows.append(row)
    return rows


def _quantities(sheet: Sheet, extra: list[SheetRow], taken: set[int]) -> list[_Quantity]:
    found: list[_Quantity] = []
    awaiting_upper = False
    for column in (c for c in range(sheet.width) if c not in taken):
        label, unit, end = _heading(sheet, extra, column)
        follows = bool(found) and found[-1].upper is None and found[-1].lower == column - 1
        if not label and not end and all(row[column] == "" for row in sheet.rows):
            continue
        if follows and (
            not label or (end == "upper" and keyword(label) == keyword(found[-1].label))
        ):
            if not (label or end or sheet.delimiter != ","):
                refuse_overflow(sheet, column)  # not a merged heading: a decimal comma, more likely
            found[-1] = replace(found[-1], upper=column, unit=found[-1].unit or unit)
            awaiting_upper = False
        elif awaiting_upper or not label or end == "upper":
            break
        else:
            found.append(_Quantity(label, unit, column))
            awaiting_upper = end == "lower"
    else:
        if not awaiting_upper:
            return found
    raise sheet.mistake(
        sheet.header,
        column,
        "each variable needs one column of ranges, or two side by side such as `c min` and "
        "`c max`. Mend this heading or the one before it.",
    )


def _heading(sheet: Sheet, extra: list[SheetRow], column: int) -> tuple[str, str, str | None]:
    """A column's label, unit and end."""
    heading = Heading.of(sheet.header.text(column))
    label, unit, end = heading.label, heading.unit, None
    if (last := re.fullmatch(r"(.*?)[\s_.]*(?<![^\W_])([A-Za-z]+)\.?", label)) and (
        last[2].casefold() in ENDS
    ):
        label, end = last[1], ENDS[last[2].casefold()]
    for text in (*(row.text(column) for row in extra), unit):
        if keyword(text) in ENDS:
            end, unit = ENDS[keyword(text)], "" if text == unit else unit
        elif text and not unit:
            unit = text.strip("[]()")
    return label, "" if unit == "-" else unit, end


def _interval(numbers: Numbers, row: SheetRow, quantity: _Quantity) -> list[float] | None:
    if numbers.is_blank(row, quantity.lower) and numbers.is_blank(row, quantity.upper):
        return None
    return numbers.range_in(row, quantity.lower, quantity.upper)
