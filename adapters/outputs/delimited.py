"""CSV output: any usual delimiter, a title above the header, and empty rows."""

import csv
import re
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain, islice

from adapters.outputs.numbers import DecimalMark, Unreadable, looks_numeric, read_number
from adapters.outputs.tables import Label, LazyNumber, is_data, same_label
from rsfem.inputs import did_you_mean

_UNIT = re.compile(r"\[.*\]|\(.*\)|deg|%|(?:[kMGc]?(?:N|Pa|m|s)[23\u00b2\u00b3]?/?){1,4}")
_DELIMITERS = ("\t", ";", "|", ",", " ")  # the rarer in other roles, the earlier


def cells(
    column: int | str,
    row: Label | Mapping[str, Label] | None,
    delimiter: str | None,
    decimal: DecimalMark,
    lines: Iterator[str],
) -> Iterator[LazyNumber]:
    """A column's cells, in the rows that `row` names by their first or by named cells."""
    delimiters = (delimiter,) if delimiter else _DELIMITERS
    lines = (line for line in lines if line.strip(' \t;,|"'))
    if isinstance(column, str):
        delimiter, header = _find_header(lines, column, delimiters)
        index = _position(header, column)
        lines = _without_units(lines, delimiter, index)
    else:
        delimiter, header = _find_first_row(lines, delimiters)
        lines = chain([delimiter.join(f'"{cell}"' for cell in header)] if header else [], lines)
        index = column - 1 if column > 0 else len(header) + column
    if isinstance(row, Mapping):
        wanted = {_position(header, name): label for name, label in row.items()}
    else:
        wanted = {} if row is None else {0: row}
    for line in lines:
        found = _split(line, delimiter)
        if line.lstrip().startswith("#") or (isinstance(column, str) and found == header):
            continue
        if all(at < len(found) and same_label(found[at], label) for at, label in wanted.items()):
            yield partial(_read, found, index, len(header), decimal)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise Unreadable(f"`{line[:60]}` is not a row of a table ({error}).") from None
    return [cell.strip() for cell in row]


def _without_units(lines: Iterator[str], delimiter: str, index: int) -> Iterator[str]:
    """Skip a row of units under the header. A word such as `failed` must not pass for one."""
    for line in islice(lines, 1):
        row = _split(line, delimiter)
        if any(map(looks_numeric, row)) or not _UNIT.fullmatch("".join(row[index : index + 1])):
            yield line
    yield from lines


def _fold(name: str) -> str:
    return " ".join(name.casefold().split())


def _find_header(
    lines: Iterator[str], column: str, delimiters: tuple[str, ...]
) -> tuple[str, list[str]]:
    seen: list[str] = []
    for line in lines:
        line = line.lstrip("# ")
        present = [mark for mark in delimiters if mark in line and mark != " "]
        for delimiter in present or delimiters[-1:]:
            header = _split(line, delimiter)
            if _fold(column) in map(_fold, header):
                return delimiter, header
            if len(seen) < 100 and not is_data(header):
                seen += header
        if not present and _fold(line.strip('" ')) == _fold(column):
            return ";", _split(line, ";")
    raise Unreadable(f"there is no column `{column}`.{did_you_mean(column, filter(None, seen))}")


def _find_first_row(lines: Iterator[str], delimiters: tuple[str, ...]) -> tuple[str, list[str]]:
    for line in lines:
        delimiter = next((mark for mark in delimiters if mark in line), delimiters[-1])
        if is_data(list(filter(None, row := _split(line, delimiter)))):
            return delimiter, row
    return delimiters[0], []


def _position(header: list[str], name: str) -> int:
    places = [at for at, cell in enumerate(header) if cell == name.strip()]
    places = places or [at for at, cell in enumerate(header) if _fold(cell) == _fold(name)]
    if not places:
        raise Unreadable(f"there is no column `{name}`.{did_you_mean(name, header)}")
    if len(places) > 1:
        raise Unreadable(f"{len(places)} columns are named `{name}`. Give the column's number.")
    return places[0]


def _read(row: list[str], index: int, width: int, decimal: DecimalMark) -> float:
    shown = " | ".join(row)[:120]
    if any(row[width:]) or len(row) < width - 1 or not 0 <= index < len(row):
        raise Unreadable(
            f"the row `{shown}` has {len(row)} cells, in a table of {width} columns. Is it cut "
            "short, or is a comma both delimiter and decimal mark?"
        )
    return read_number(row[index], decimal)
