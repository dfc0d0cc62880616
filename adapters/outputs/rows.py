"""Lines of a listing in runs of like rows, and the tables that these form.

A long table is a few long runs. One regular expression passes over each, and it is split into
cells at once, so that nothing is done line by line.
"""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property, lru_cache

from adapters.outputs import tables
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import GROUP_MARKS, Unreadable
from adapters.outputs.tables import Span, fields, is_number, is_whole, label_key

SAMPLE = 30  # lines from each end of a run that show where its columns stand
FEW = 200  # rows; up to this many, it does not pay to treat a column as a whole
WIDEST_RUN = 400  # fields; wider rows are taken one by one

_NUMBER = r"[-+]?+\.?+[0-9][0-9.,']*+(?:[eEdD][-+]?+[0-9]{1,3}+|[-+][0-9]{3}(?![0-9.,]))?+"
_NO_LABEL = f"{tables.PAGE_WORDS}|{tables.SUMMARY_WORDS}|{tables.MESSAGE_WORDS}|[qs]?nan|inf"
LABEL = rf"(?!(?i:{_NO_LABEL}))[A-Za-z_]"  # the start of a word that needs no closer look
_GROUP_MARK = re.compile(rf"[{GROUP_MARKS}](?<=[0-9].)(?=[0-9]{{3}}(?![0-9]))")


class Break(Enum):
    """What a gap between two rows means."""

    NONE = auto()  # the table goes on
    TABLE = auto()  # another table starts
    PAGE_OR_BLOCK = auto()  # the heading comes again, for the next page or the next block
    UNCLEAR = auto()  # the table may go on, or another one may start


class Rows:
    """Consecutive lines with the same numbers and words in their fields, or any one line."""

    def __init__(self, text: str, listing: Listing | None = None, delimiter: str = "") -> None:
        self._text: str | Callable[[], str] = listing.keep(text) if listing else text
        self.delimiter = delimiter
        self.is_open = not text.endswith("\n")  # the file ends in it, with no line end
        self.count = text.count("\n") + self.is_open
        self.line = text.partition("\n")[0] if self.count == 1 else text[: text.index("\n")]
        self.last_line = text[text.rfind("\n", 0, -1) + 1 :].removesuffix("\n")
        self.fields = self.split(self.line)  # of the first line
        self.shape = "".join("n" if is_number(x) else "w" for x in self.fields)
        self.is_row = False  # of a table, rather than text in or around it
        self.fault = ""  # why its cells cannot be told apart
        self.is_stray = False  # the fault is only that it may be no row
        self.cut = ""  # why the file is taken to be cut off in it
        self.cells: list[str] | None = None  # of one line, by column, where that is not by field
        self.memo: dict[object, float] = {}
        self._flat: list[str] | None = None
        self._places: dict[int, dict[str | float, int]] = {}

    def split(self, line: str) -> list[str]:
        """The fields of one of its lines."""
        return split_cells(line, self.delimiter) if self.delimiter else fields(line)

    @property
    def text(self) -> str:
        return self._text if isinstance(self._text, str) else self._text()

    @cached_property
    def has_results(self) -> bool:
        """Whether it has numbers other than whole ones, which may be mere labels and counts."""
        row = self.fields if self.count == 1 else self.fields + self.split(self.last_line)
        return any(is_number(x) and not is_whole(x) for x in row)

    def lines(self) -> list[str]:
        return self.text.removesuffix("\n").split("\n")

    def sample(self) -> list[str]:
        """Its first and last lines."""
        if self.count <= 2 * SAMPLE:
            return self.lines()
        text = self.text
        return text.split("\n", SAMPLE)[:-1] + text.rsplit("\n", SAMPLE + 1)[1:-1]

    def singly(self) -> list["Rows"]:
        """Each of its lines by itself."""
        if self.count == 1:
            return [self]
        parts = [Rows(line + "\n", delimiter=self.delimiter) for line in self.lines()]
        for part in parts:
            part.is_row = self.is_row
        return parts

    def column(self, index: int) -> list[str]:
        """One field of each line."""
        return self._all_fields()[index :: len(self.fields)]

    def row(self, at: int) -> list[str]:
        """The fields of one line."""
        return self._all_fields()[at * len(self.fields) : (at + 1) * len(self.fields)]

    def _all_fields(self) -> list[str]:
        if self.count == 1:
            return self.fields
        flat = self._flat
        if flat is None:
            text = self.text
            if self.delimiter:
                flat = (
                    text[:-1].replace('"', "").replace("\n", self.delimiter).split(self.delimiter)
                )
            else:
                flat = (text := text.replace("|", " ")).split()
                if len(flat) != self.count * len(self.fields):
                    flat = tables.TOUCHING_MINUS.sub(" -", text).split()
            if isinstance(self._text, str):
                self._flat = flat
        return flat

    def find(self, index: int, label: str | float) -> list[int]:
        """The lines that have this label, a `label_key`, in that field."""
        places = self._places.get(index)
        if places is None:
            keys = _keys(self.column(index))
            places = dict(zip(keys, range(len(keys)), strict=True))
            if len(places) < len(keys) or not isinstance(self._text, str):
                return _occurrences(keys, label)
            self._places[index] = places
        return [places[label]] if label in places else []


def _keys(column: list[str]) -> list[str | float]:
    if len(column) > FEW and re.fullmatch(r"[-+.0-9eE ]*+", "".join(column)):
        try:
            keys: list[str | float] = list(map(float, column))
            if max(map(len, column)) < 16:  # longer labels may differ and be the same float
                return keys
        except ValueError:
            pass
    known = {text: label_key(text) for text in set(column)}
    return list(map(known.__getitem__, column))


def _occurrences(keys: list[str | float], label: str | float) -> list[int]:
    found = [-1]
    for _ in range(keys.count(label)):
        found.append(keys.index(label, found[-1] + 1))
    return found[1:]


@dataclass(eq=False)
class Table:
    """Rows that belong together, with the text above, amid and below them."""

    above: list[str] = field(default_factory=list)  # titles, and then the header
    parts: list[Rows] = field(default_factory=list)  # every line, in order
    model: Rows | None = None  # a typical row
    header: list[str] | None = None  # by column, where cells have a delimiter
    columns: list[Span] = field(default_factory=list)  # where each stands, or about
    is_aligned: bool = False  # whether all rows keep to those places
    marks: frozenset[int] = frozenset()  # columns of words that only some rows fill
    below: list[str] | None = None  # the text after it, unless other rows follow that
    follows: Break = Break.TABLE  # how it follows the table before
    gap: str = ""  # a line between the two, for messages
    fault: str = ""  # why none of it can be read

    @property
    def rows(self) -> list[Rows]:
        return [part for part in self.parts if part.is_row]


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
