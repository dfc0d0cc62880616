"""Lines of a listing in runs of like rows, and the tables that these form.

A long table is a few long runs. One regular expression passes over each, and it is split into
cells at once, so that nothing is done line by line.
"""

import contextlib
import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property, lru_cache

from adapters.outputs import tables
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import GROUP_MARKS, DecimalMark, Unreadable, read_number
from adapters.outputs.tables import Span, fields, is_number, is_whole, label_key

SAMPLE = 30  # lines from each end of a run that show where its columns stand
FEW = 20  # rows; up to this many, it does not pay to treat a column as a whole
EXACT_DIGITS = 15  # of a label; longer ones may differ and be the same float
WIDEST_RUN = 400  # fields; wider rows are taken one by one

_NUMBER = (
    r"[-+]?+(?:[0-9][0-9,']*+(?:\.[0-9,]*+)?+|\.[0-9]++)"
    r"(?:[eEdD][-+]?+[0-9]{1,3}+|[-+][0-9]{3}(?![0-9.,]))?+"
)
_PLAIN = re.compile(r"[-+]?[0-9]*[.,]?[0-9]*(?<=[0-9.])(?:[eED][-+]?[0-9]+)?")
_NO_LABEL = f"{tables.PAGE_WORDS}|{tables.SUMMARY_WORDS}|{tables.MESSAGE_WORDS}|[qs]?nan|inf"
LABEL = rf"(?!(?i:{_NO_LABEL}))[A-Za-z_]"  # the start of a word that needs no closer look
_GROUP_MARK = re.compile(rf"[{GROUP_MARKS}](?<=[0-9].)(?=[0-9]{{3}}(?![0-9]))")


class Break(Enum):
    """What a gap between two rows means."""

    NONE = auto()  # the table goes on
    TABLE = auto()  # another table starts
    PAGE_OR_BLOCK = auto()  # the heading comes again, for the next page or the next block
    UNCLEAR = auto()  # the table may go on, or another one may start
    GROUP = auto()  # the same, but what follows looks like a further layer, pile or step of it

    @property
    def may_go_on(self) -> bool:
        return self in (Break.UNCLEAR, Break.GROUP)


class Rows:
    """Consecutive lines with the same numbers and words in their fields, or any one line."""

    def __init__(self, text: str, listing: Listing | None = None, delimiter: str = "") -> None:
        self._text: str | Callable[[], str] = listing.keep(text) if listing else text
        self.delimiter = delimiter
        self.is_open = not text.endswith("\n")  # the file ends in it, with no line end
        self.count = text.count("\n") + self.is_open
        self.line = text.partition("\n")[0] if self.count == 1 else text[: text.index("\n")]
        self.last_line = text[text.rfind("\n", 0, -1) + 1 :].removesuffix("\n")
        self.fields, self.shape = _parse(self.line, delimiter)  # of the first line
        filled = (kind for kind, cell in zip(self.shape, self.fields, strict=True) if cell)
        self.is_named = next(filled, "") == "w"  # whether it starts with a word
        self.is_row = False  # of a table, rather than text in or around it
        self.is_stray = False  # whether it fits as a row and yet may be none
        self.has_failed = False  # whether it is a row with words in place of its results
        self.is_grouped = False  # whether a blank in it may set off thousands
        self.fault = ""  # why its cells cannot be told apart
        self.cut = ""  # why the file is taken to be cut off in it
        self.cells: list[str] | None = None  # of one line, by column, where that is not by field
        self._flat: list[str] | None = None
        self._keys: dict[int, list[str | float]] = {}
        self._extremes: dict[DecimalMark, dict[int, Sequence[float]]] = {}

    @property
    def text(self) -> str:
        return self._text if isinstance(self._text, str) else self._text()

    @cached_property
    def has_results(self) -> bool:
        """Whether it has numbers other than whole ones, which may be mere labels and counts."""
        row = (
            self.fields
            if self.count == 1
            else self.fields + _parse(self.last_line, self.delimiter)[0]
        )
        return any(is_number(x) and not is_whole(x) for x in row)

    def lines(self) -> list[str]:
        return self.text.removesuffix("\n").split("\n")

    def sample(self) -> list[str]:
        """Its first and last lines."""
        if self.count <= 2 * SAMPLE:
            return self.lines()
        return self.text.split("\n", SAMPLE)[:-1] + self.last_lines(SAMPLE)

    def last_lines(self, count: int) -> list[str]:
        if self.count == 1:
            return [self.line]
        if self.count <= count:
            return self.lines()
        return self.text.rsplit("\n", count + 1)[1:-1]

    def singly(self) -> list["Rows"]:
        """Each of its lines by itself."""
        if self.count == 1:
            return [self]
        parts = [Rows(line + "\n", delimiter=self.delimiter) for line in self.lines()]
        for part in parts:
            part.is_row, part.is_grouped, part.fault = self.is_row, self.is_grouped, self.fault
        return parts

    def column(self, index: int) -> list[str]:
        """One field of each line."""
        return self._all_fields()[index :: len(self.fields)]

    def row(self, at: int) -> list[str]:
        """The fields of one line."""
        return self._all_fields()[at * len(self.fields) : (at + 1) * len(self.fields)]

    def _parted(self) -> str:
        """The text with nothing but a delimiter or blanks between its fields."""
        if self.delimiter:
            return self.text.replace('"', "")
        return tables.TOUCHING_MINUS.sub(" -", self.text.replace("|", " "))

    def _all_fields(self) -> list[str]:
        if self.count == 1:
            return self.fields
        flat = self._flat
        if flat is None:
            text, mark = self._parted(), self.delimiter
            flat = text[:-1].replace("\n", mark).split(mark) if mark else text.split()
            if isinstance(self._text, str):
                self._flat = flat
        return flat

    def find(self, labels: Mapping[int, str | float]) -> list[int]:
        """The lines that have these labels, each a `label_key`, in these fields."""
        lines: list[int] | None = None
        for index, label in labels.items():
            keys = self._keys.get(index) or _keys(self.column(index))
            if isinstance(self._text, str):
                self._keys[index] = keys
            if lines is None:
                lines = _occurrences(keys, label)
            lines = [at for at in lines if keys[at] == label]
        return lines or []

    def extremes(self, index: int, decimal: DecimalMark) -> Sequence[float]:
        """The smallest and the largest number in one field."""
        if decimal not in self._extremes:
            self._extremes[decimal] = self._plain_extremes(decimal) if self.count > FEW else {}
        known = self._extremes[decimal]
        if index not in known:
            values = [read_number(cell, decimal) for cell in self.column(index)]
            known[index] = min(values), max(values)
        return known[index]

    def _plain_extremes(self, decimal: DecimalMark) -> dict[int, Sequence[float]]:
        """Those of all columns at once, if NumPy reads them as `read_number` would."""
        import numpy as np

        text = self._parted()
        if decimal == ",":
            if "." in text or self.delimiter == ",":
                return {}
            text = text.replace(",", ".")
        indices = [at for at, x in enumerate(self.fields) if _PLAIN.fullmatch(x)]
        try:
            values = np.loadtxt(
                text.replace("D", "E").split("\n"),
                delimiter=self.delimiter or None,
                comments=None,
                usecols=indices,
                ndmin=2,
            )
        except ValueError:
            return {}
        ranges = zip(indices, values.min(axis=0).tolist(), values.max(axis=0).tolist(), strict=True)
        return {at: (a, b) for at, a, b in ranges if math.isfinite(a) and math.isfinite(b)}


@lru_cache(maxsize=1024)  # page headers come again and again
def _parse(line: str, delimiter: str) -> tuple[list[str], str]:
    """A line's fields, and their shape: `n` for each number and `w` for each word."""
    row = split_cells(line, delimiter) if delimiter else fields(line)
    return row, "".join("n" if is_number(x) else "w" for x in row)


def _keys(column: list[str]) -> list[str | float]:
    """The `label_key` of each cell; `float` is faster, and agrees on plain numbers."""
    if re.fullmatch(r"[-+.0-9eE ]*+", "".join(column)) and max(map(len, column)) <= EXACT_DIGITS:
        with contextlib.suppress(ValueError):
            return list(map(float, column))
    known = {text: label_key(text) for text in set(column)}
    return list(map(known.__getitem__, column))


def _occurrences(keys: list[str | float], label: str | float) -> list[int]:
    found = [-1]
    with contextlib.suppress(ValueError):
        while True:
            found.append(keys.index(label, found[-1] + 1))
    return found[1:]


@dataclass(eq=False)
class Table:
    """Rows that belong together, with the text above, amid and below them."""

    above: list[str] = field(default_factory=list)  # titles, and then the header
    parts: list[Rows] = field(default_factory=list)  # every line, in order
    rows: list[Rows] = field(default_factory=list)  # those that are rows
    model: Rows | None = None  # a typical row
    header: list[str] | None = None  # by column, where cells have a delimiter
    columns: list[Span] = field(default_factory=list)  # where each stands, or about
    is_aligned: bool = False  # whether all rows keep to those places
    marks: frozenset[int] = frozenset()  # columns of words that only some rows fill
    below: list[str] | None = None  # the text after it, unless other rows follow that
    follows: Break = Break.TABLE  # how it follows the table before
    gap: str = ""  # a line between the two, for messages
    borrows_header: bool = False  # from the table before
    fault: str = ""  # why none of it can be read

    def add(self, lines: Sequence[Rows]) -> None:
        """Append lines of which the last is a row."""
        self.parts += lines
        self.rows.append(lines[-1])
        lines[-1].is_row = True

    def replace(self, change: Callable[[Rows], list[Rows]]) -> None:
        """Put what `change` makes of each run of rows in its place."""
        self.parts = [x for part in self.parts for x in (change(part) if part.is_row else [part])]
        self.rows = [part for part in self.parts if part.is_row]


def split_cells(line: str, delimiter: str) -> list[str]:
    """The cells of a line of CSV."""
    if delimiter == " ":
        line = " ".join(filter(None, re.split("[ \t]", line)))
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise Unreadable(f"`{line[:60]}` is not a row of a table ({error}).") from None
    return [cell.strip() for cell in row]


def scan(passages: Iterable[str], listing: Listing) -> Iterator[Rows]:
    """The lines of a listing that is set with blanks."""
    for text in passages:
        if not text.isascii():
            text = _GROUP_MARK.sub("'", text)  # so that no space is left inside a number
        start = 0
        while start < len(text):
            end = text.find("\n", start) + 1 or len(text)
            rows = Rows(text[start:end])
            if 2 * rows.shape.count("n") >= len(rows.shape) > 0 and len(rows.shape) < WIDEST_RUN:
                run = _run(rows.shape).match(text, start)
                if run and run.end() > end and not tables.is_page_line(rows.line):
                    end = run.end()
                    rows = Rows(text[start:end], listing)
            yield rows
            start = end


@lru_cache(maxsize=256)
def _run(shape: str) -> re.Pattern[str]:
    """Matches lines of this shape, in the plainest of the forms that `fields` knows."""
    pattern = ""
    for at, kind in enumerate(shape):
        if at:
            may_touch = shape[at - 1 : at + 1] == "nn"
            pattern += r"(?:[ \t|]++|(?<=[0-9])(?=-[0-9]*[.,][0-9]))" if may_touch else r"[ \t|]++"
        pattern += _NUMBER if kind == "n" else LABEL + r"[\w.:/]*+"
    return re.compile(rf"(?:[ \t|]*+{pattern}[ \t|]*+\n)++")
