"""Numbers as they stand in a line of a result file, and the words that say what they count."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from adapters.outputs.numbers import Unreadable, read_number

_EXPONENT = r"(?:[eEdD][-+]?[0-9]{1,3}(?![.,][0-9]++[eEdD][-+])|[-+][0-9]{3}\b)?"
_TOUCHING = r"(?=[-+])|(?:(?<=[eE][-+]\d\d)|(?<=[eE][-+]\d{3}))(?=\d[.,]\d)"
NUMBER = {  # by decimal mark
    mark: re.compile(
        rf"(?:{_TOUCHING}|(?<![\w.{mark}]))[-+]?(?:[0-9]++(?:[{mark}][0-9]*+)?|[{mark}][0-9]++)"
        + _EXPONENT.replace("[.,]", f"[{mark}]")
    )
    for mark in ".,"
}
_ATTEMPTS = r"iter\w*|its?|itrs|att|attempt|trial|sweep|pass"
_PROGRESS = r"\w*step\w*|\w*schritt|inc|in[ck]r\w*|cycle|frame|time|zeit|t|stage|phase"
ITERATION = re.compile(rf"(?i)(?:{_ATTEMPTS})")
"""Names a count of attempts at one answer: only the last is a result."""
SOLVERS_COUNT = re.compile(rf"(?i)(?:{_ATTEMPTS}|inc|in[ck]r\w*|substep)")
"""Names a count that the solver chooses, so that no place can be known by it."""
CLOCK = re.compile(rf"(?i)(?:{_ATTEMPTS}|{_PROGRESS})")
"""Names a number that advances as a run goes on."""
ITEM = re.compile(
    r"(?i)(?:node|knoten|grid|joint|point|punkt|elem(?:ent)?|member|beam|stab|pile|anchor|strut|layer"
    r"|section|set|\w*case|lastfall|lc|lf|mode|id)"
)
"""Names a number that stands for the same thing in every run. After a plural, one is a count."""
WORD = re.compile(r"[^\W\d_]+")
_OTHER_DIGITS = str.maketrans("0123456789", "7351968423")  # no digit stays


class Span(NamedTuple):
    start: int
    end: int

    def of(self, line: str) -> str:
        return line[self.start : self.end]


class Hit(NamedTuple):
    """A place at which the value of interest stands. `row` counts lines from 0."""

    row: int
    span: Span
    value: float
    decimal: str


def value_of(text: str, decimal: str) -> float | None:
    try:
        return read_number(text, "," if decimal == "," else ".")
    except Unreadable:
        return None


def is_whole(text: str) -> bool:
    return text.removeprefix("-").isdecimal()


def word_before(line: str, position: int) -> str:
    """The word that a number follows.

    >>> word_before("Node no. 7", 9), word_before("STEP=  2", 7), word_before("1.5  2", 5)
    ('Node', 'STEP', '')
    """
    before = line[max(position - 60, 0) : position]
    before = re.sub(r"(?i)(?:\b(?:no|nr|number|completed)\b|[\s=:#.(\[])+$", "", before)
    found = re.search(r"[^\W\d_]+$", before)
    return found[0] if found else ""


def find_hits(lines: Sequence[str], typed: str) -> Iterator[Hit]:
    """Each number that rounds to the typed one. Raises Unreadable if that is no number."""
    wanted, rounding = read_number(typed), _rounding(typed)
    for row, line in enumerate(lines):
        for decimal in ".," if "," in line and "." not in line else ".":
            for found in NUMBER[decimal].finditer(line):
                value = value_of(found[0], decimal) if decimal == "." or "," in found[0] else None
                if value is not None and abs(value - wanted) <= rounding:
                    yield Hit(row, Span(*found.span()), value, decimal)


def _rounding(typed: str) -> float:
    """Half a unit of the last digit that was typed."""
    try:
        return float(Decimal("0.5").scaleb(int(Decimal(typed.strip()).as_tuple().exponent)))
    except ArithmeticError:
        return 0.0


def other_digits(number: str) -> str:
    """Another number in the same format.

    >>> other_digits("-1.20E-03")
    '-3.57E-03'
    """
    mantissa, *rest = re.split(r"([eEdD]|(?<=[0-9])[-+])", number, maxsplit=1)
    return "".join([mantissa.translate(_OTHER_DIGITS), *rest])


def put(line: str, span: Span, number: str, *, aligned: bool) -> str:
    """The line with another number. In `aligned` columns it ends where the old one did."""
    before = line[: span.start]
    if aligned:
        room = len(before.rstrip(" "))
        gap = 0 < room < span.start and number[0] != "-"
        before = before[:room].ljust(max(span.end - len(number), room + gap))
    elif before[-1:].isalnum() and number[0] not in "+-":
        before += " "
    return before + number + line[span.end :]
