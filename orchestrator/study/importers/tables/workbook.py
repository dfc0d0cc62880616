"""The worksheets of an .xlsx file as rows, with what their formats add to the stored values."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from orchestrator.study.importers.tables.sheet import (
    MAX_CELLS,
    MAX_COLUMNS,
    Cell,
    Formatted,
    Percent,
    SheetRow,
    sheet_rows,
)
from orchestrator.study.importers.tables.units import is_unit
from rsfem.inputs import InputError, did_you_mean

MAX_UNPACKED_BYTES = 100_000_000
_RAISED = str.maketrans("0123456789-\u2212)abc", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁾ᵃᵇᶜ")
_STATISTIC = re.compile(
    r"\b(?:AVERAGE|MEDIAN|MIN|MAX|SUM|COUNT|STDEV|VAR|SUBTOTAL|AGGREGATE|PERCENTILE|QUARTILE"
    r"|GEOMEAN|TRIMMEAN)[\w.]*\(([^()]*)",
    re.IGNORECASE,
)
_BEHIND_DIGITS = re.compile(r'(?:"[^"]*"|\\.|[^"\\])*(?:[0#?]|General)(.*)')
# openpyxl's streaming reader gives no merged cells, hidden rows or inline formats.
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN = re.compile(rb"<(?:\w+:)?row(?=[^>]*\shidden=[\"'](?:1|true))[^>]*?\sr=[\"'](\d+)")


def worksheets(path: Path, data: bytes, wanted: str | None) -> dict[str, list[SheetRow]]:
    """The rows of the `wanted` worksheet, or else of each visible one."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            if sum(item.file_size for item in packed.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to over 100 MB. Copy the table to a new file.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=only, rich_text=only)
                for only in (True, False)
            )
            names = _chosen(path, values, wanted)
            return {name: _rows(path, values[name], formulas[name]) for name in names}
    except InputError:
        raise
    except Exception as error:  # noqa: BLE001 - openpyxl has no one error for a damaged file
        raise InputError(
            f"{path}: cannot be read as .xlsx ({error!r:.100}). If it is damaged or in another "
            "format, save it again as .xlsx."
        ) from None


def _chosen(path: Path, book: Any, wanted: str | None) -> list[str]:
    if wanted is None:
        return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if names := [n for n in book.sheetnames if n.strip().casefold() == wanted.strip().casefold()]:
        return names[:1]
    raise InputError(f"{path}: has no sheet `{wanted}`.{did_you_mean(wanted, book.sheetnames)}")


def _rows(path: Path, values: Any, formulas: Any) -> list[SheetRow]:
    with values._get_source() as source:
        xml = source.read()
    rich = _rich_text(xml)
    totals: dict[int, set[int]] = defaultdict(set)
    struck: dict[int, set[int]] = defaultdict(set)

    def lines() -> Iterator[tuple[int, Sequence[object]]]:
        pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=False)
        for number, (cells, typed) in enumerate(pairs, 1):
            for column, (cell, formula) in enumerate(zip(cells, typed, strict=False)):
                if isinstance(formula, str) and _sums_up(formula, column):
                    totals[number].add(column)
                if formula is not None and cell.font.strike:
                    struck[number].add(column)
            yield number, [_shown(*pair, rich) for pair in zip(cells, typed, strict=False)]

    for sheet in (values, formulas):
        sheet.reset_dimensions()  # other programs write wrong ones
    rows = sheet_rows(str(path), lines())
    merged, hidden = _merged(path, rows, xml), {int(n) for n in _HIDDEN.findall(xml)}
    return [
        replace(
            row,
            merged=merged.get(row.number, {}),
            totals=frozenset(totals.get(row.number, ())),
            struck=frozenset(struck.get(row.number, ())),
            hidden=row.number in hidden,
        )
        for row in rows
    ]


def _rich_text(xml: bytes) -> dict[str, object]:
    """By cell, the formatted text that stands in the worksheet itself, if any is raised."""
    if b"superscript" not in xml:
        return {}
    from openpyxl.cell.rich_text import CellRichText
    from openpyxl.xml.functions import fromstring

    cells: Iterator[Any] = fromstring(xml).iterfind(".//{*}c[@t='inlineStr']")
    texts = {cell.get("r"): cell.find("{*}is") for cell in cells if cell.findall("{*}is/{*}r")}
    return {place: CellRichText.from_tree(text) for place, text in texts.items()}


def _shown(cell: Any, formula: object, rich: Mapping[str, object]) -> object:
    """A cell as its reader sees it."""
    value: Any = rich.get(cell.coordinate, cell.value) if rich and cell.value else cell.value
    if value is None:  # a formula that was never calculated must not pass for an empty cell
        return None if cell.data_type == "str" else formula
    if isinstance(value, list):  # rich text: 25 with a raised 1 is not 251
        return "".join(
            str(run).translate(_RAISED) if _is_raised(run) else str(run) for run in value
        )
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format):
        return Percent(value)
    if is_number and (unit := _unit_shown(cell.number_format)):
        value = Formatted(value)
        value.unit = unit
    return value


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str:
    """The unit of the stored number. A comma behind the digits shows it in thousands.

    >>> [_unit_shown(x) for x in ('0.0 "MPa"', "0°", '0.0, "MPa"', "General")]
    ['MPa', '°', '', '']
    """
    found = _BEHIND_DIGITS.fullmatch(number_format.partition(";")[0])
    unit = re.sub(r'[_*].|["\\]', "", found[1]).strip(" []()") if found else ""
    return unit if is_unit(unit) and unit != "%" else ""  # a typed `%` divides nothing


def _is_raised(run: Any) -> bool:
    return getattr(getattr(run, "font", None), "vertAlign", None) == "superscript"


def _sums_up(formula: str, column: int) -> bool:
    """Whether the formula is a statistic of cells in its own column."""
    if not formula.startswith("="):
        return False
    from openpyxl.utils import get_column_letter

    own = rf"(?<![\w!$])\$?{get_column_letter(column + 1)}\$?\d*"
    several = rf"{own} *[:,] *{own}\b|\["  # a bracket names a column of an Excel table
    found = (x for x in _STATISTIC.findall(formula) if "@" not in x and "#This Row" not in x)
    return any(re.search(several, arguments) for arguments in found)


def _merged(path: Path, rows: list[SheetRow], xml: bytes) -> dict[int, dict[int, tuple[int, Cell]]]:
    """For each row and column that a merged cell covers: where that starts, and what it holds."""
    from openpyxl.utils import range_boundaries

    numbers = [row.number for row in rows]
    covered: dict[int, dict[int, tuple[int, Cell]]] = defaultdict(dict)
    count = 0
    for reference in _MERGED.findall(xml):
        left, top, right, bottom = (end or 0 for end in range_boundaries(reference.decode()))
        inside = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        if not inside or inside[0].number != top:
            continue
        columns = range(left - 1, min(right, MAX_COLUMNS))
        if (count := count + len(inside) * len(columns)) > MAX_CELLS:
            raise InputError(f"{path}: over {MAX_CELLS:,} cells are merged. Unmerge them.")
        for row in inside:
            covered[row.number] |= dict.fromkeys(columns, (left - 1, inside[0][left - 1]))
    return covered
