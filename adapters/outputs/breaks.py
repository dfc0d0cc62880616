"""Whether a table goes on after a gap, or another one starts.

Two things tell: whether the gap's text is new, and whether the rows' labels go on or start again.
Page headers, warnings, and lines that already stood above the table are not new.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise, takewhile

from adapters.outputs.rows import Break, Rows
from adapters.outputs.tables import (
    is_blank,
    is_message,
    is_number,
    is_page_line,
    is_summary,
    is_whole,
    label_key,
)

SENTENCE = 3  # words; fewer make a title rather than a remark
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
    width = len(before[-1].fields)
    lines = [line for rows in before[-3:] if len(rows.fields) == width for line in rows.sample()]
    recent = [_label(before[-1].split(line)) for line in lines[-3:]]
    first, new = _label(before[0].fields), _label(after.fields)
    if new == first:
        return Labels.AGAIN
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


def _label(row: list[str]) -> tuple[str | float, ...]:
    leading = list(takewhile(lambda x: is_whole(x) or not is_number(x), row[:-1]))
    return tuple(map(label_key, leading or row[:1]))


def judge(
    gap: Sequence[str], above: Sequence[str], order: Labels, *, header: str, new_header: str
) -> Break:
    """What the text between two rows of the same shape means.

    `above` is the text over the first row. The headers are empty where there is none.
    """
    new = _new_lines(gap, above)
    repeats_header = bool(header) and plain(header) in map(plain, gap)
    if not new:
        return Break.UNCLEAR if repeats_header and order is Labels.AGAIN else Break.NONE
    if order is Labels.AGAIN or any(_is_sibling(line, above) for line in new):
        return Break.TABLE
    if new_header in new and not repeats_header and (header or order is not Labels.IN_STEP):
        return Break.TABLE
    if order is Labels.IN_STEP or any(map(is_page_line, gap)):
        return Break.UNCLEAR
    is_remark = any(len(re.findall(r"[^\W\d]{2,}", line)) >= SENTENCE for line in new)
    is_set_off = not gap[0].strip() and (repeats_header or not header)
    return Break.UNCLEAR if is_remark and not is_set_off else Break.TABLE


def judge_heading(gap: Sequence[str], above: Sequence[str], order: Labels) -> Break:
    """The same for a gap in which the table's heading comes again."""
    new = _new_lines(gap, above)
    known = set(map(_without_numbers, above))
    if order is Labels.AGAIN or any(_without_numbers(line) in known for line in new):
        return Break.TABLE
    is_paged = any(is_page_line(line) or _CONTINUED.search(line) for line in gap)
    if is_paged:
        return Break.PAGE_OR_BLOCK if new or order is Labels.UNKNOWN else Break.NONE
    return Break.TABLE if new or order is Labels.UNKNOWN else Break.PAGE_OR_BLOCK


def telling_line(gap: Sequence[str], above: Sequence[str]) -> str:
    """The line of a gap that a message should quote."""
    return next(iter(_new_lines(gap, above) or [x for x in gap if x.strip()]), "")


def _new_lines(gap: Sequence[str], above: Sequence[str]) -> list[str]:
    known = {"", *map(plain, above)}
    new, message_indent = [], None
    for line in gap:
        indent = len(line) - len(line.lstrip())
        if is_message(line):
            message_indent = indent
        elif message_indent is None or indent <= message_indent or is_blank(line):
            message_indent = None  # else it is the message's next line
            if not (is_page_line(line) or _DATED.search(line) or plain(line) in known):
                new.append(line)
    return [line for line in new if not is_summary(line) or not re.search("[0-9]", line)]


def plain(line: str) -> str:
    """A line's words and numbers, less a Fortran carriage control and the word "continued"."""
    line = _CONTINUED.sub("", re.sub(r"^[01](?=\s\s|$)", "", line))
    return " ".join(re.findall(r"[-+]?\w[\w.]*", line))


def _without_numbers(line: str) -> str:
    return re.sub(r"[-+]?[0-9][0-9.]*(?:[eEdD][-+]?[0-9]*)?| ", "", plain(line))


def _is_sibling(line: str, above: Sequence[str]) -> bool:
    """Whether a line is worded like a title of the table, as another step's or set's would be."""
    own = set(re.findall(r"[^\W\d]{2,}", line))
    return any(
        _without_numbers(line) == _without_numbers(title)
        or len(own.intersection(re.findall(r"[^\W\d]{2,}", title))) >= SENTENCE
        for title in above
    )
