"""Tables in a listing: after this heading, this row, this column."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby, islice
from typing import TypeAlias

from adapters.outputs.numbers import DecimalMark, Unreadable, looks_numeric, read_number, read_span

LazyNumber: TypeAlias = Callable[[], float]  # a place that is read only if it counts
BlockReader: TypeAlias = Callable[[Iterator[str]], Iterator[LazyNumber]]
Label: TypeAlias = int | float | str

# Fields part at blanks, at bars, and before the minus sign of a number that touches another.
_GAP = re.compile(r"[\s|]+|(?<=[0-9])(?=-[0-9]*[.,][0-9])")
_RUN_TOGETHER = re.compile(
    r"[0-9][eEdD][-+][0-9]{3,}[.,]|\.[0-9]{3,}\.[0-9]|[0-9]\*{4}|\*{4}-?[0-9]"
)


def fields(line: str) -> list[str]:
    """The line's fields, less a frame of bars or asterisks.

    >>> fields(" -1        11-5.28012E-03 1.00000E+00")
    ['-1', '11', '-5.28012E-03', '1.00000E+00']
    """
    return [field for field in _GAP.split(line) if field not in ("", "*")]


def is_data(row: list[str]) -> bool:
    """Whether a row holds results: at least half of it is numbers, and it is not a rule."""
    numbers = sum(looks_numeric(field.rstrip(";")) for field in row)
    is_rule = len(row) == 1 and len(row[0]) > 30
    return numbers > 0 and 2 * numbers >= len(row) and not is_rule


def words(text: str) -> re.Pattern[str]:
    """Matches these words with any spacing, but not as part of longer ones (SET1 in SET10)."""
    text = text.strip()
    start = r"(?<!\w)" if text[0].isalnum() else ""
    end = r"(?!\w|\.[0-9])" if text[-1].isalnum() else ""
    return re.compile(start + r"\s+".join(map(re.escape, text.split())) + end)


def blocks(lines: Iterable[str], after: str | None, until: str | None) -> Iterator[Iterator[str]]:
    """The lines below each heading: up to `until`, or else as far as its table goes."""
    heading = after and words(after)
    number = 0

    def block_number(line: str) -> int:
        nonlocal number
        number += bool(heading and heading.search(line))
        return number

    for index, block in groupby(lines, block_number):
        if index or not heading:
            body = islice(block, 1 if heading else 0, None)
            yield _up_to(body, until) if until else _one_table(body) if heading else body


def _up_to(lines: Iterator[str], until: str) -> Iterator[str]:
    end = words(until)
    for line in lines:
        if end.search(line):
            return
        yield line
    raise Unreadable(f"the table does not end with `{until}`. Was it cut short?")


def _one_table(lines: Iterator[str]) -> Iterator[str]:
    """A table ends at the next heading, or at a gap after which the rows look different."""
    last: list[str] = []  # the latest row of numbers
    gap = False
    for line in lines:
        if not (row := fields(line.replace(";", " "))):
            gap = bool(last)
            continue
        if gap and not (is_data(row) and _shape(row) == _shape(last)):
            return
        if is_data(row):
            last, gap = row, False
        elif last and _is_heading(row, last):
            return
        yield line


def _shape(row: list[str]) -> list[bool]:
    return [looks_numeric(field) for field in row]


def _is_heading(row: list[str], above: list[str]) -> bool:
    """Words with no number, or in place of the number that the rows start with."""
    if looks_numeric(row[0]) or not any(map(str.isalpha, "".join(row))):
        return False
    return looks_numeric(above[0]) or not any(_shape(row))


def select(
    all_blocks: Iterator[Iterator[str]],
    read_block: BlockReader,
    block: str | None,
    line: int | None,
    *,
    last: bool,
) -> Iterator[LazyNumber]:
    """The cells of the chosen blocks and line."""
    if block == "first":
        all_blocks = islice(all_blocks, 1)
    elif block == "last":
        all_blocks = map(iter, deque(map(list, all_blocks), maxlen=1))
    in_any = in_this = False
    for lines in all_blocks:
        found: Iterable[LazyNumber] = read_block(lines)
        if line is not None and line > 0:
            found = islice(found, line - 1, line)
        elif line is not None:
            tail = deque(found, maxlen=-line)
            found = [tail[0]] if len(tail) == -line else []
        in_this = False
        for cell in found:
            in_any = in_this = True
            yield cell
    if last and in_any and not in_this:
        raise Unreadable(
            "the last table lacks the row. If that table is another one, make `after` longer."
        )


def cells(
    place: int | tuple[int, int], row: Label | None, decimal: DecimalMark, lines: Iterator[str]
) -> Iterator[LazyNumber]:
    """A column, by number or by its characters, of the labelled rows or of all rows of numbers."""
    label = [] if row is None else fields(str(row))
    hint = label[0] if label and not looks_numeric(label[0]) else ""
    for line in lines:
        if hint not in line:
            continue
        found = fields(line)
        if label and not _starts_with(found, label):
            continue
        if isinstance(place, tuple):
            if label or looks_numeric(line[place[0] - 1 : place[1]].strip()) or is_data(found):
                yield partial(_read_characters, line, place, decimal)
        elif label or is_data(found) or _RUN_TOGETHER.search(line):
            yield partial(_read_field, found, place, decimal)


def same_label(text: str, label: Label) -> bool:
    """Whether a cell is this label: as text, or as a number however that is printed."""
    text, wanted = text.strip(), str(label).strip()
    if text == wanted or text.rstrip(":,;") == wanted:
        return True
    if text.isdecimal() and wanted.isdecimal():
        return text.lstrip("0") == wanted.lstrip("0")
    try:
        return read_number(text) == read_number(wanted)
    except Unreadable:
        return False


def _starts_with(row: list[str], label: list[str]) -> bool:
    return len(row) >= len(label) and all(map(same_label, row, label))


def _read_characters(line: str, place: tuple[int, int], decimal: DecimalMark) -> float:
    return read_span(line, place[0] - 1, place[1], decimal, fixed=True)


def _read_field(row: list[str], column: int, decimal: DecimalMark) -> float:
    shown = " ".join(row)[:120]
    if abs(column) > len(row):
        raise Unreadable(f"the row `{shown}` has {len(row)} columns, not {abs(column)}.")
    if any(map(_RUN_TOGETHER.search, row[:column] if column > 0 else row[column:])):
        raise Unreadable(f"numbers touch in `{shown}`. Read fixed columns with `characters`.")
    return read_number(row[column - 1 if column > 0 else column], decimal)
