"""Tables as .csv and .xlsx files, in which text stays text."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path

from orchestrator.report.writing import write_series
from orchestrator.study.definition import Origin
from rsfem.inputs import InputError

_SHEET = "runs"
_FORMULA_STARTS = ("=", "+", "-", "@")

Rows = Iterable[Iterable[object]]


def check_target(path: Path, origin: Origin) -> None:
    """Refuse a name that is no table's, or that of one of the study's inputs."""
    if path.suffix.casefold() not in (".csv", ".xlsx"):
        raise InputError(f"{path}: the name must end in .csv or .xlsx.")
    if path.resolve() in [(origin.folder / name).resolve() for name in origin.hashes]:
        raise InputError(f"{path}: the study reads this table. Export to another name.")


def as_columns(rows: Sequence[Mapping[str, object]]) -> dict[str, list[object]]:
    """A key that a row lacks is an empty cell."""
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: [row.get(key) for row in rows] for key in keys}


def write_spreadsheet(
    path: Path, columns: Mapping[str, Sequence[object]], sheet: str = _SHEET
) -> None:
    """An unknown value is an empty cell, and a collapse's margin is the text `-inf`."""
    rows = chain([list(columns)], zip(*columns.values(), strict=True))

    def write(draft: Path) -> None:
        if path.suffix.casefold() == ".xlsx":
            _write_xlsx(draft, rows, sheet)
        else:
            cells = chain(columns, *columns.values())
            plain = all(cell.isascii() for cell in cells if isinstance(cell, str))
            # Excel takes a file for UTF-8 only if it starts with the mark.
            _write_csv(draft, rows, "ascii" if plain else "utf-8-sig")

    listing = path.with_name(f".{path.name}.json")
    write_series({path: write}, listing, inherited=_headings(path) == list(columns))


def _headings(path: Path) -> list[object]:
    """The first row of a file that may be an export."""
    try:
        if path.suffix.casefold() != ".xlsx":
            with path.open(encoding="utf-8-sig", newline="") as file:
                return list(next(csv.reader(file)))
        from openpyxl import load_workbook

        with closing(load_workbook(path, read_only=True)) as book:
            return list(next(book[_SHEET].values))
    except Exception:  # noqa: BLE001, as openpyxl raises any kind on a file that is not its own
        return []


def _write_csv(path: Path, rows: Rows, encoding: str) -> None:
    def shown(cell: object) -> object:
        if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
            return f"'{cell}"
        return None if cell != cell else cell

    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        csv.writer(file).writerows(map(shown, row) for row in rows)


def _write_xlsx(path: Path, rows: Rows, title: str) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"

    def shown(value: object) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            value = None if math.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value)[:32_000])
        cell.data_type = "s"  # openpyxl would make a formula of a leading `=`
        return cell

    for row in rows:
        sheet.append([shown(value) for value in row])
    book.save(path)
