"""Measured data from one column of a table."""

import re
from collections.abc import Sequence

from orchestrator.study.importers.tables.headings import Heading, refuse_overflow
from orchestrator.study.importers.tables.numbers import Numbers
from orchestrator.study.importers.tables.sheet import keyword

_SUMMARY = re.compile(
    r"(grand_|sub_?)?total|sum|summe|gesamt|mean|mean_value|average|avg|mittel|mittelwert|median"
    r"|min|max|minimum|maximum|std|stdev|sd|standard_deviation|cov|count"
)
_UNIT = re.compile(r"[\[(]\D.*[\])]|[kMG]?(Pa|N|Nm|t|g)(/m+[23²³]?)?|[cm]?m|deg|°|%")


def columns_named(cells: Sequence[str], name: str) -> list[int]:
    """By exact heading, or else apart from unit, letter case and punctuation."""
    exact = [i for i, cell in enumerate(cells) if name in (cell, Heading.of(cell).label)]
    delimited = (i for i, cell in enumerate(cells) if not re.search("[;,|]", cell))
    return exact or [i for i in delimited if Heading.of(cells[i]).key == Heading.of(name).key != ""]


def measurements(numbers: Numbers, name: str) -> list[float]:
    """The column's numbers. Empty cells are passed over; nothing else is."""
    sheet = numbers.sheet
    found = columns_named(sheet.header.texts(), name)
    if len(found) > 1:
        raise sheet.mistake(sheet.header, found[1], "this heading stands twice. Rename one.")
    refuse_overflow(sheet, len(sheet.header.cells))
    rows = [row for row in sheet.rows if not numbers.is_blank(row, found[0])]
    if rows and rows[0] is sheet.rows[0] and _UNIT.fullmatch(rows[0].text(found[0])):
        rows = rows[1:]
    for row in rows:
        for column, cell in enumerate(row.cells):
            if isinstance(cell, str) and _SUMMARY.fullmatch(keyword(cell)):
                message = f"`{cell}` marks a summary, not a measurement. Remove the row."
                raise sheet.mistake(row, column, message)
    return [numbers.number(row, found[0]) for row in rows]
