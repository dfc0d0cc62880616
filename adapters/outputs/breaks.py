"""Whether a table goes on after a gap, or another one starts.

Two things tell: whether the gap's text is new, and whether the rows' labels go on or start again.
Page headers, warnings, and lines that already stood above the table are not new.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise, takewhile

from adapters.outputs.rows import Break, Rows, split_cells
from adapters.outputs.tables import (
    fields,
    is_blank,
    is_data,
    is_message,
    is_number,
    is_page_line,
    is_summary,
    is_whole,
    label_key,
)

RECENT = 3  # rows whose labels show how they go on
SENTENCE = 3  # words; fewer make a title rather than a remark
_WORD = re.compile(r"[^\W\d]{2,}")
_CONTINUED = re.compile(r"(?i)[(\[]?\b(?:continued|cont'?d|cont|fortsetzung|forts)\b\.?[)\]]?")
_DATED = re.compile(
    r"\b(?:[0-9]{1,2}[./-]\w{1,3}[./-][0-9]{2,4}|[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]+:[0-9]{2}:[0-9]{2})\b"
)


class Labels(Enum):
    """How the first label after a gap follows those before it."""

    IN_STEP = auto()  # 1, 2, 3 | 4
    ONWARD = auto()  # 1, 5, 7 | 12
    AGAIN = auto()  # 1, 2, 3 | 1
    UNKNOWN = auto()


def labels(before: Sequence[Rows], after: Rows) -> Labels:
    """Compare the first row of `after` with the first and the last rows of a table."""
    first, new = _label(before[0].line, before[0].delimiter), _label(after.line, after.delimiter)
    if new == first:
        return Labels.AGAIN
    width = len(before[-1].fields)
    alike = (rows for rows in before[-RECENT:] if len(rows.fields) == width)
    lines = [line for rows in alike for line in rows.last_lines(RECENT)]
    recent = [_label(line, after.delimiter) for line in lines[-RECENT:]]
    series = [*recent, new]
    # What all rows start with, such as the record's key in a .frd file, is no label.
    at = next((n for n, x in enumerate(zip(*series, strict=False)) if len(set(x)) > 1), 0)
    numbers = [x for row in series for x in row[at : at + 1] if isinstance(x, float)]
    if len(numbers) < len(series) or width == 1:
        return Labels.UNKNOWN
    *steps, step = (b - a for a, b in pairwise(numbers))
    if steps and all(x < 0 for x in steps):  # levels may run downwards
        steps, step = [-x for x in steps], -step
    if any(x < 0 for x in steps):
        return Labels.UNKNOWN
    if step < 0:
        return Labels.AGAIN
    usual = steps[-1] if steps else 1
    return Labels.IN_STEP if abs(step - usual) <= 1e-6 * usual else Labels.ONWARD


def restarts(before: Sequence[Rows], after: Rows) -> bool:
    """Whether a row's label is a table's first one again."""
    return _label(before[0].line, after.delimiter) == _label(after.line, after.delimiter)


def repeats_label(before: Sequence[Rows], after: Rows) -> bool:
    """Whether a row has the last label of a table again, as a depth has below an anchor."""
    lines = before[0].line, before[-1].last_line, after.line
    first, last, new = (_label(line, after.delimiter) for line in lines)
    return first != last == new


@lru_cache(maxsize=16)
def _label(line: str, delimiter: str) -> tuple[str | float, ...]:
    row = split_cells(line, delimiter) if delimiter else fields(line)
    leading = list(takewhile(lambda x: is_whole(x) or not is_number(x), row[:-1]))
    return tuple(map(label_key, leading or row[:1]))


def judge(
    gap: Sequence[str], above: Sequence[str], order: Labels, *, header: str, new_header: str
) -> Break:
    """What the text between two rows of the same shape means.

    `above` is the text over the first row. The headers are empty where there is none.
    """
    new = new_lines(gap, above)
    repeats_header = bool(header) and plain(header) in map(plain, gap)
    if not new:
        starts_again = order is Labels.AGAIN and not all(map(is_blank, gap))
        return Break.UNCLEAR if starts_again else Break.NONE
    if order is Labels.AGAIN or any(is_sibling(line, above) for line in new):
        return Break.TABLE
    if new_header in new and not repeats_header and (header or order is not Labels.IN_STEP):
        return Break.TABLE
    if order is Labels.IN_STEP or any(map(_CONTINUED.search, gap)):
        return Break.UNCLEAR
    if any(map(is_page_line, gap)):  # the new text may head every page, unless one was seen
        return Break.TABLE if any(map(is_page_line, above)) else Break.UNCLEAR
    is_remark = any(len(_WORD.findall(x)) >= SENTENCE or x.strip()[:1].islower() for x in new)
    is_set_off = not gap[0].strip() and (repeats_header or not header or order is Labels.UNKNOWN)
    return Break.UNCLEAR if is_remark and not is_set_off else Break.TABLE


def judge_heading(gap: Sequence[str], above: Sequence[str], order: Labels) -> Break:
    """The same for a gap in which the table's heading comes again."""
    new = new_lines(gap, above)
    known = set(map(_without_numbers, above))
    if order is Labels.AGAIN or any(_without_numbers(line) in known for line in new):
        return Break.TABLE
    is_paged = any(is_page_line(line) or _CONTINUED.search(line) for line in gap)
    if is_paged:
        return Break.PAGE_OR_BLOCK if new or order is Labels.UNKNOWN else Break.NONE
    return Break.TABLE if new or order is Labels.UNKNOWN else Break.PAGE_OR_BLOCK


def telling_line(gap: Sequence[str], above: Sequence[str]) -> str:
    """The line of a gap that a message should quote."""
    return next(iter(new_lines(gap, above) or [x for x in gap if x.strip()]), "")


def new_lines(gap: Sequence[str], above: Sequence[str]) -> list[str]:
    """The lines of a gap that are no page header, warning, subtotal or repetition."""
    known = {"", *map(plain, above)}
    pages = {_without_numbers(line) for line in above if is_page_line(line)} - {""}
    is_paged = any(map(is_page_line, gap))
    new, message_indent = [], None
    for line in gap:
        indent = len(line) - len(line.lstrip())
        if is_message(line):
            message_indent = indent
            continue
        if message_indent is not None and indent > message_indent and not is_blank(line):
            continue  # the message's next line
        message_indent = None
        if plain(line) in known:
            continue
        if is_page_line(line):
            is_usual = not pages or _without_numbers(line) in pages
        else:
            is_subtotal = is_summary(line) and is_data(fields(line))
            is_usual = is_paged and (is_subtotal or bool(_DATED.search(line)))
        if not is_usual:
            new.append(line)
    return new


@lru_cache(maxsize=1024)
def plain(line: str) -> str:
    """A line's words and numbers, less a Fortran carriage control and the word "continued"."""
    line = _CONTINUED.sub("", re.sub(r"^[01](?=\s\s|$)", "", line))
    return " ".join(re.findall(r"[-+]?\w[\w.]*", line))


@lru_cache(maxsize=1024)
def _without_numbers(line: str) -> str:
    return re.sub(r"[-+]?[0-9][0-9.]*(?:[eEdD][-+]?[0-9]*)?| ", "", plain(line))


def is_sibling(line: str, above: Sequence[str]) -> bool:
    """Whether a line is worded like a title of the table, as another step's or set's would be."""
    own = set(_WORD.findall(line))
    return any(
        _without_numbers(line) == _without_numbers(title)
        or len(own.intersection(_WORD.findall(title))) >= SENTENCE
        for title in above
    )
