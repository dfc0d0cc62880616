"""Whether a table's cells are parted by a delimiter or by blanks."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from adapters.outputs.delimited import DELIMITERS, header_cells
from adapters.outputs.headers import fold
from adapters.outputs.rows import split_cells
from adapters.outputs.tables import fields, is_data, is_number

MAX_TITLES = 200  # lines above a table's first row
NEAR = 8  # lines from a header to its first row


def _lines(text: str, start: int, count: int) -> Iterator[str]:
    return (x[0] for x in islice(re.compile(r"[^\n]+").finditer(text, start), count))


def of_first_row(passages: Iterable[str]) -> str | None:
    """The delimiter of the first row; None if it is set with blanks."""
    for line in _lines(next(filter(None, passages), ""), 0, MAX_TITLES):
        delimiter = next((mark for mark in DELIMITERS if mark in line), " ")
        cells = list(filter(None, split_cells(line, delimiter)))
        if line.startswith("# ") or not any(map(is_number, cells)):
            continue
        if delimiter != " " or ('"' in line and is_data(cells)):
            return delimiter
        if is_data(cells) and is_number(cells[0]):
            break
    return None


def of_header(passages: Iterable[str], name: str, given: str | None) -> tuple[str, str] | None:
    """The delimiter and the line in which a column is named; None if no delimiter parts it."""
    parts = map(re.escape, name.replace('"', '""').split())
    heading = re.compile(r"[^\S\n]+".join(parts), re.IGNORECASE)
    for text in passages:
        end = 0
        while found := heading.search(text, end):
            end = text.find("\n", found.end()) + 1 or len(text) + 1
            line = text[text.rfind("\n", 0, found.start()) + 1 : end - 1]
            marks = [x for x in ([given] if given else DELIMITERS) if x != " " and x in line]
            for mark in marks or [" "] * ('"' in line and fold(line.strip('" ')) != fold(name)):
                if fold(name) in map(fold, header_cells(line, mark)):
                    return mark, line
            if marks:
                continue
            if given in (None, " ") and any(map(_is_set_with_blanks, _lines(text, end, NEAR))):
                return None
            if fold(line.strip('"# ')) == fold(name):  # the only column
                return (given or "").strip(" ") or ";", line
    return None


def of_headings(passages: Iterable[str]) -> str | None:
    """The delimiter of a table that lacks the named column, so as to suggest another."""
    text = next(filter(None, passages), "")
    if any(map(_is_set_with_blanks, _lines(text, 0, MAX_TITLES))):
        return None
    return of_first_row([text])


def _is_set_with_blanks(line: str) -> bool:
    row = fields(line)
    return len(row) > 1 and is_number(row[-1]) and is_data(row) and not re.search("[;|\t]|, ", line)
