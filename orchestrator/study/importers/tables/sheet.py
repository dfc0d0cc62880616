"""A table as rows of cells, and the account of what in it was not read."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from rsfem.inputs import InputError

MAX_ROWS = 100_100
MAX_COLUMNS = 1_010
MAX_CELLS = 2_000_000

Cell: TypeAlias = str | float


class Formatted(float):
    """A workbook's number whose format shows a unit behind it."""

    unit = ""


class Percent(Formatted):
    """It shows as 25% and is stored as 0.25."""

    unit = "%"


class Remark(NamedTuple):
    """What `rsfem check` says of a table."""

    text: str
    bears_on_numbers: bool = False  # then the result says it too
    column: int | None = None  # that is left aside


@dataclass(frozen=True)
class SheetRow:
    number: int
    cells: tuple[Cell, ...]  # trimmed; empty is ""
    # The rest is known of workbooks only.
    merged: Mapping[int, tuple[int, Cell]] = field(default_factory=dict)  # first column, content
    totals: frozenset[int] = frozenset()  # the cells whose formula sums up their own column
    struck: frozenset[int] = frozenset()  # the cells that are struck through
    hidden: bool = False

    def __getitem__(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def text(self, column: int | None) -> str:
        cell = self[column]
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def texts(self) -> list[str]:
        return [self.text(column) for column in range(len(self.cells))]

    @property
    def filled(self) -> list[int]:
        """The columns that are not empty."""
        return [column for column, cell in enumerate(self.cells) if cell != ""]


@dataclass(frozen=True)
class Sheet:
    name: str  # for messages
    header: SheetRow
    rows: tuple[SheetRow, ...]  # those below the header that are not empty
    titles: tuple[SheetRow, ...] = ()  # those above it
    delimiter: str = ""  # none in a worksheet
    worksheet: str = ""
    code_page_assumed: bool = False
    remarks: list[Remark] = field(default_factory=list)

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in (self.header, *self.rows))

    def title(self, column: int) -> str:
        """A column's heading, or else its number."""
        return self.header.text(column)[:40] or str(column + 1)

    def mistake(self, row: SheetRow, column: int | None, message: str) -> InputError:
        place = "" if column is None else f", column {self.title(column)}"
        return InputError(f"{self.name}, row {row.number}{place}: {message}")

    def say(self, text: str, *, bears_on_numbers: bool = False) -> None:
        self.remarks.append(Remark(text, bears_on_numbers))

    def leave_row(self, row: SheetRow, what: str, *, bears_on_numbers: bool = False) -> None:
        shown = " | ".join(row.text(column) for column in row.filled)
        text = f"row {row.number} is left aside as {what}: {shown[:200]}"
        self.say(text, bears_on_numbers=bears_on_numbers)

    def leave_column(self, column: int, what: str) -> None:
        text = f"column {self.title(column)} is left aside as {what}"
        self.remarks.append(Remark(text, column=column))


def keyword(heading: str) -> str:
    """A heading in lower case, with `_` for spaces and punctuation."""
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


def rows_named(rows: Iterable[SheetRow]) -> str:
    """Such as `row 2`, or `rows 2-4, 7`."""
    runs: list[list[int]] = []
    for number in sorted({row.number for row in rows}):
        if runs and runs[-1][-1] == number - 1:
            runs[-1][1:] = [number]
        else:
            runs.append([number])
    listing = ", ".join("-".join(map(str, run)) for run in runs)
    return f"row {listing}" if listing.isdigit() else f"rows {listing}"


def sheet_rows(name: str, lines: Iterable[tuple[int, Sequence[object]]]) -> list[SheetRow]:
    """The numbered lines that are not empty, with their cells trimmed."""
    rows: list[SheetRow] = []
    count = 0
    for number, values in lines:
        count += len(values)
        cells = [_cell(value) for value in values[: MAX_COLUMNS + 1]]
        while cells and cells[-1] == "":
            cells.pop()
        if len(rows) >= MAX_ROWS or len(cells) > MAX_COLUMNS or count > MAX_CELLS:
            raise InputError(
                f"{name}: over the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
                f"{MAX_CELLS:,} cells. Copy what is needed to a smaller table."
            )
        if cells:
            rows.append(SheetRow(number, tuple(cells)))
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value if isinstance(value, Formatted) else float(value)
    text = "" if value is None else unicodedata.normalize("NFC", str(value))
    return " ".join(re.sub("[\u00ad\u200b\u200e\u200f\ufeff]", "", text).split())
