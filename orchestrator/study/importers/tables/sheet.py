"""A CSV file or a worksheet as a header and rows of cells, however it was saved."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Literal, TypeAlias

from pydantic import Field, model_validator

from rsfem.inputs import InputError, Table, did_you_mean, read_bytes, read_text

MAX_ROWS = 100_100
MAX_COLUMNS = 1_010
MAX_CELLS = 2_000_000
MAX_UNPACKED_BYTES = 100_000_000
_HEADER_WITHIN = 50  # rows

Cell: TypeAlias = str | float


class SheetReference(Table):
    """A file's name alone, or a table with `file`."""

    file: str
    sheet: str | None = Field(None, description="The worksheet. Default: the one that fits.")
    decimal: Literal[".", ","] | None = Field(None, description="Where the numbers leave it open.")

    @model_validator(mode="wrap")
    @classmethod
    def _file_alone(cls, data: Any, handler: Any) -> Any:
        return handler({"file": data} if isinstance(data, str) else data)


@dataclass(frozen=True)
class SheetRow:
    number: int
    cells: tuple[Cell, ...]  # trimmed; empty is ""

    def __getitem__(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def text(self, column: int | None) -> str:
        cell = self[column]
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def texts(self) -> list[str]:
        return [self.text(column) for column in range(len(self.cells))]


@dataclass(frozen=True)
class Sheet:
    name: str  # for messages
    header: SheetRow
    rows: tuple[SheetRow, ...]  # those below the header that are not empty
    delimiter: str = ""  # none in a worksheet

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in (self.header, *self.rows))

    def mistake(self, row: SheetRow, column: int | None, message: str) -> InputError:
        heading = self.header.text(column)[:40] or (column is not None and column + 1)
        place = f", column {heading}" if heading else ""
        return InputError(f"{self.name}, row {row.number}{place}: {message}")


IsHeader: TypeAlias = Callable[[Sequence[str]], bool]


def keyword(heading: str) -> str:
    """A heading in lower case, with `_` for spaces and punctuation."""
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


def read_sheet(path: Path, reference: SheetReference, is_header: IsHeader, wanted: str) -> Sheet:
    """The table whose header `is_header` knows. `wanted` describes one, for the message."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old .xls file, or one with a password. Save it as .xlsx.")
    if data.startswith(b"PK"):
        grids = [(f"{path}, sheet {n}", rows, "") for n, rows in _worksheets(path, data, reference)]
        fitting = [sheet for grid in grids if (sheet := _below_header(*grid, is_header))]
        if len(fitting) > 1:
            raise InputError(
                f"{path}: several worksheets hold such a table. Name one in the study: "
                f'{{ file = "{reference.file}", sheet = "..." }}.'
            )
    else:
        fitting = list(islice(_delimited(path, is_header), 1))
    if not fitting:
        raise InputError(f"{path}: found no header with {wanted}. Add one above the values.")
    if not fitting[0].rows:
        raise InputError(f"{fitting[0].name}: there are no rows below the header. Add the values.")
    return fitting[0]


def _below_header(
    name: str, rows: list[SheetRow], delimiter: str, is_header: IsHeader
) -> Sheet | None:
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        if is_header(row.texts()):
            return Sheet(name, row, tuple(rows[index + 1 :]), delimiter)
    return None


def _delimited(path: Path, is_header: IsHeader) -> Iterator[Sheet]:
    """The comma comes last, as it may be a decimal mark."""
    text = read_text(path).replace("\0", "").rstrip("\x1a")
    for delimiter in "\t;|,":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = _rows(str(path), ((reader.line_num, cells) for cells in reader))
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}. Check its quotes.") from None
        if sheet := _below_header(str(path), rows, delimiter, is_header):
            yield sheet


def _rows(name: str, lines: Iterator[tuple[int, Sequence[object]]]) -> list[SheetRow]:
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
        if cells and not str(cells[0]).startswith("# "):
            rows.append(SheetRow(number, tuple(cells)))
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = "" if value is None else unicodedata.normalize("NFC", str(value))
    return " ".join(re.sub("[\u200b\ufeff]", "", text).split())


def _worksheets(
    path: Path, data: bytes, reference: SheetReference
) -> list[tuple[str, list[SheetRow]]]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            if sum(item.file_size for item in packed.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to over 100 MB. Copy the table to a new file.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            names = _chosen(path, values, reference.sheet)
            return [(n, _rows(str(path), _lines(values[n], formulas[n]))) for n in names]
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


def _lines(values: Any, formulas: Any) -> Iterator[tuple[int, Sequence[object]]]:
    """A formula that was never calculated shows as its text, and so is not taken for empty."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # other programs write wrong ones
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=False)
    for number, (cells, texts) in enumerate(pairs, 1):
        uncalculated = [cell.value is None and cell.data_type != "str" for cell in cells]
        shown = zip(cells, texts, uncalculated, strict=False)
        yield number, [text if missing else cell.value for cell, text, missing in shown]
