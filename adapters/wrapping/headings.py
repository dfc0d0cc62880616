"""The lines above a block of results: which of them name the table, and which count."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from adapters.wrapping.printed import CLOCK, ITEM, NUMBER, SOLVERS_COUNT, is_whole, word_before

MAX_LINES = 8  # lines of words above a table that may belong to it
_LETTERS = re.compile(r"[^\W\d_]{2}|(?<![\d.])[^\W\d_]")  # not the E of a number
_EXTREME = re.compile(r"(?i)\b(?:max|min|peak|larg|small|crit|govern|worst)")


@dataclass(frozen=True)
class Heading:
    """A line of words. `row` counts lines from 0."""

    row: int
    text: str

    @cached_property
    def changing(self) -> list[re.Match[str]]:
        """The numbers that may be others in another run: all but those that name an item."""
        return [x for x in NUMBER["."].finditer(self.text) if not names_item(self.text, x)]

    @cached_property
    def pieces(self) -> tuple[str, ...]:
        """The stretches of words between those numbers."""
        ends = [0, *(at for found in self.changing for at in found.span()), len(self.text)]
        stretches = (self.text[a:b] for a, b in zip(ends[::2], ends[1::2], strict=True))
        return tuple(" ".join(x.split()) for x in stretches if _LETTERS.search(x))

    @property
    def words(self) -> str:
        """The most telling piece: one that names an item, or else the longest."""
        return max(self.pieces, key=lambda x: (x[-1].isdigit(), len(x)), default="")

    @cached_property
    def counts(self) -> bool:
        """Whether it gives a step, an increment or a time."""
        return any(CLOCK.fullmatch(word_before(self.text, x.start())) for x in self.changing)

    @property
    def has_item(self) -> bool:
        return len(self.changing) < len(NUMBER["."].findall(self.text))

    def marks(self) -> Iterator[str]:
        """Its ever longer starts that end on a number which the deck decides, such as a step."""
        for found in self.changing:
            word = word_before(self.text, found.start())
            if SOLVERS_COUNT.fullmatch(word):
                return
            if CLOCK.fullmatch(word) or (word and is_whole(found[0]) and word.lower() != "page"):
                yield " ".join(self.text[: found.end()].split())


def names_item(line: str, number: re.Match[str]) -> bool:
    """As in `node 7`; but not in `maximum at node 7`, which moves with the values."""
    before = line[: number.start()]
    moves = _EXTREME.search(before) and re.search(r"(?i)\b(?:at|bei|am)\b|[(@]", before)
    is_footer = re.match(r"(?i)\s*(?:at \w+[\s\d]*|\w+(?:\s+\d+){2,}\s*)$", line)  # of extremes
    named = ITEM.fullmatch(word_before(line, number.start()))
    return bool(is_whole(number[0]) and named and not moves and not is_footer)


def headings_between(lines: Sequence[str], top: int, first: int) -> Iterator[Heading]:
    """The lines of words from above row `first` up to row `top`, the nearest first."""
    rows = range(first - 1, top - 1, -1)
    return (Heading(row, lines[row]) for row in rows if _LETTERS.search(lines[row]))


def same_table(own: Sequence[Heading], others: Sequence[Sequence[Heading]]) -> list[Heading]:
    """The lines of `own` that tell its table from others with rows of the same look.

    Such a title has rivals, in its place above other tables, and never stands together with one.
    A warning that slips in above some tables does. What lies above the line that counts the steps
    is the end of the step before, unless it names an item.
    """
    titles: list[Heading] = []
    mine, past_count = {heading.pieces for heading in own}, False
    for place, heading in enumerate(own):
        lacking = [x for x in others if all(heading.pieces != y.pieces for y in x)]
        rivals = [x[place].pieces if place < len(x) else None for x in lacking]
        is_title = rivals and all(rival and rival not in mine for rival in rivals)
        if is_title and (heading.has_item or not past_count):
            titles.append(heading)
            others = [x for x in others if any(heading.pieces == y.pieces for y in x)]
        past_count = past_count or heading.counts
    return titles
