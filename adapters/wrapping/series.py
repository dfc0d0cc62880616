"""The values of one kind in a result file: their blocks, and the fields that name each row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, pairwise

from adapters.wrapping.headings import MAX_LINES, Heading, headings_between, names_item, same_table
from adapters.wrapping.printed import (
    CLOCK,
    ITEM,
    ITERATION,
    NUMBER,
    WORD,
    Hit,
    is_whole,
    value_of,
    word_before,
)
from adapters.wrapping.rows import Row, Rows, cells

_MESSAGE = re.compile(r"(?i)\W*(?:warn|note\b|info\b)")
_RANKING = re.compile(r"(?i)\b(?:rank|rang\b|sorted|sortiert|most critical|lowest|highest|worst)")


def _is_sorted(values: Sequence[float]) -> bool:
    return len(set(values)) > 1 and list(values) in (sorted(values), sorted(values, reverse=True))


@dataclass
class Block:
    """One table, perhaps over several pages; or one round of like sentences."""

    rows: list[Row]
    headings: list[Heading]  # the nearest first
    top: int  # the line after the like rows before it
    pages: list[Heading] = field(default_factory=list)  # the headings of its further pages


class Series:
    """The rows that hold the same quantity as the hit, as far as one file can show that."""

    def __init__(
        self, lines: Sequence[str], hit: Hit, like: Rows, *, all_items: bool = False
    ) -> None:
        """With `all_items`, the blocks under `Pile 1` and `Pile 2` hold the same quantity."""
        self._all_items = all_items
        self.lines, self.decimal = lines, hit.decimal
        self.column, self.sentence, self.delimiter = like.column, like.sentence, like.delimiter
        self.state = like.state
        self.hit = next(row for row in like.rows if row.row == hit.row)
        self.titles: list[Heading] = []
        """The headings that tell this quantity from others in rows of the same look."""
        self.foreign: set[tuple[str, ...]] = set()
        """The pieces of the headings above those others."""
        self.items: list[int] = []
        """The fields that say what a row is about, such as a node."""
        self.clocks: list[int] = []
        """The fields that advance from row to row, such as time or depth."""
        if self.sentence:
            self._sort_fields([like.rows])
            blocks = self._blocks(self._rounds(like.rows))
            self.blocks = blocks if self.hit in blocks[-1].rows else self._of_one_kind(blocks)
        else:
            self.blocks = self._join_pages(self._of_one_kind(self._blocks(self._runs(like.rows))))
            self._sort_fields([block.rows for block in self.blocks])
        self.rows = [row for block in self.blocks for row in block.rows]

    @cached_property
    def block(self) -> Block:
        """The one that holds the hit."""
        return self._holder(self.blocks)

    def text(self, row: Row, place: int) -> str:
        return row.spans[place].of(self.lines[row.row])

    def like_hit(self, rows: Sequence[Row], places: Sequence[int]) -> list[Row]:
        """The rows that agree with the hit's in these fields."""
        wanted = [(place, self.text(self.hit, place)) for place in places]
        return [row for row in rows if all(self.text(row, at) == text for at, text in wanted)]

    @cached_property
    def header(self) -> list[str]:
        """The names of a table's columns, as far as they can be told."""
        for heading in self.block.headings[:3]:
            text, count = heading.text.lstrip("#% "), len(self.hit.spans)
            if self.delimiter:
                names = [span.of(text) for span in cells(text, self.delimiter)]
                if len(names) == count and not re.match(r"[\[(]|$", names[self.column]):
                    return names
            elif not heading.changing:
                names = re.sub(r"\[.*?\]|\(.*?\)|\|", " ", text).split()
                if len(names) >= max(count, 2):
                    return names
        return []

    def name(self, place: int) -> str:
        """The words that say what a field holds."""
        if self.sentence:
            return word_before(self.lines[self.hit.row], self.hit.spans[place].start)
        return self.header[place] if place < len(self.header) else ""

    @cached_property
    def is_ranked(self) -> bool:
        """Whether the rows are sorted by the value, so that other runs have other labels on top."""
        rows = self.block.rows
        if not self.items or self.clocks or not _is_sorted([row.value for row in rows]):
            return False
        labels = [[value_of(self.text(x, at), self.decimal) for x in rows] for at in self.items]
        numbers = ([x for x in column if x is not None] for column in labels)
        is_shuffled = any(len(set(x)) > 1 and not _is_sorted(x) for x in numbers)
        return is_shuffled or any(_RANKING.search(x.text) for x in self.block.headings[:3])

    def in_state_of_hit(self) -> Rows | None:
        """The rows marked like the hit's, if that is the last `ok` one before a `failed`."""
        texts = (self.text(self.hit, at) for at in range(len(self.hit.spans)))
        state = [at for at, x in enumerate(texts) if value_of(x, self.decimal) is None]
        if self.sentence or self.items or not state or self.hit == self.block.rows[-1]:
            return None
        alike = self.like_hit([x for x in self.rows if len(x.spans) == len(self.hit.spans)], state)
        own = [row for row in self.block.rows if row in alike]
        values = [row.value for row in self.block.rows]
        if len(own) < 2 or own[-1] != self.hit or self.hit.value in (min(values), max(values)):
            return None
        return Rows(alike, self.column, delimiter=self.delimiter, state=state)

    @property
    def iterates(self) -> bool:
        return any(self._is_named(place, ITERATION) for place in self.clocks)

    @cached_property
    def may_repeat(self) -> bool:
        """Whether other runs may print more blocks: this one has several, or counts steps."""
        if self.sentence and self.clocks and len(self.blocks) == 1:
            return False  # the sentences count for themselves, so further ones join the block
        above = headings_between(self.lines, 0, self.block.rows[0].row)
        counts = (x.counts or re.match(r"\s*1PSTEP", x.text) for x in islice(above, 200))
        return len(self.blocks) > 1 or any(counts)

    @cached_property
    def aligned(self) -> bool:
        """Whether the numbers stand in fixed columns, so that a sign takes a blank's place."""
        ends = {tuple(span.end for span in row.spans[: self.column + 1]) for row in self.rows}
        line = self.lines[self.hit.row][: self.hit.spans[self.column].end]
        return not (self.sentence or self.delimiter) and len(ends) == 1 and "  " in line

    def _is_named(self, place: int, kind: re.Pattern[str]) -> bool:
        return any(map(kind.fullmatch, WORD.findall(self.name(place))))

    def _holder(self, blocks: Sequence[Block]) -> Block:
        return next(block for block in blocks if block.rows[-1].row >= self.hit.row)

    def _runs(self, rows: Sequence[Row]) -> Iterator[list[Row]]:
        """A table goes on until a line of words that is no message, or starts anew after a gap."""
        run = [rows[0]]
        for last, row in pairwise(rows):
            between = headings_between(self.lines, last.row + 1, row.row)
            anew = row.row > last.row + 1 and self.text(row, 0) == self.text(run[0], 0)
            anew = anew and len(row.spans) > 1 and self.text(row, 0) != self.text(last, 0)
            remarks = [heading for heading in between if not _MESSAGE.match(heading.text)]
            if anew or (remarks and not self._goes_on(run, row, remarks)):
                yield run
                run = []
            run.append(row)
        yield run

    def _goes_on(self, run: Sequence[Row], row: Row, remarks: Sequence[Heading]) -> bool:
        """A depth is printed above and below a remark such as `Anchor level`."""
        first, last, new = (self.text(x, 0) for x in (run[0], run[-1], row))
        is_depth = self.column > 0 and not is_whole(new) and first != last == new
        return is_depth and len(remarks) == 1 and not remarks[0].counts

    def _rounds(self, rows: Sequence[Row]) -> Iterator[list[Row]]:
        """Sentences start a new round where one speaks of the same item and time again."""
        seen: dict[tuple[str, ...], Row] = {}
        for row in rows:
            if (key := tuple(self.text(row, at) for at in self.items + self.clocks)) in seen:
                yield list(seen.values())
                seen = {}
            seen[key] = row
        yield list(seen.values())

    def _blocks(self, runs: Iterator[list[Row]]) -> list[Block]:
        blocks: list[Block] = []
        for rows in runs:
            top = blocks[-1].rows[-1].row + 1 if blocks else 0
            above = islice(headings_between(self.lines, top, rows[0].row), MAX_LINES)
            blocks.append(Block(rows, list(above), top))
        return blocks

    def _of_one_kind(self, blocks: list[Block]) -> list[Block]:
        own = self._holder(blocks)
        self.titles = same_table(own.headings, [x.headings for x in blocks if x is not own])
        wanted = set(map(self._kind, self.titles))
        kin = []
        for block in blocks:
            if wanted <= set(map(self._kind, block.headings)):
                kin.append(block)
            else:
                self.foreign |= {heading.pieces for heading in block.headings}
        if self._all_items:
            self.titles = [title for title in self.titles if not title.has_item]
        return kin

    def _kind(self, heading: Heading) -> tuple[str, ...]:
        return tuple(re.sub(r"\b[0-9]+", "", x) if self._all_items else x for x in heading.pieces)

    def _join_pages(self, blocks: list[Block]) -> list[Block]:
        """A further page has the same step and time, and its first column goes on rising."""
        joined = blocks[:1]
        for block in blocks[1:]:
            last = joined[-1]
            ends = [last.rows[0], last.rows[-1], block.rows[0]]
            counts = {x.text for x in block.headings if x.counts}
            if self._rises(ends, 0) and counts <= {x.text for x in last.headings}:
                last.rows += block.rows
                last.pages += block.headings
            else:
                joined.append(block)
        return joined

    def _rises(self, rows: Sequence[Row], place: int) -> bool:
        values = [value_of(self.text(row, place), self.decimal) for row in rows]
        rising = (a is not None and b is not None and a < b for a, b in pairwise(values))
        return place != self.column and all(rising)

    def _sort_fields(self, groups: Sequence[Sequence[Row]]) -> None:
        """Go through the fields until they tell all rows apart. Those after that are results."""
        rows = [row for group in groups for row in group]
        for place in range(len(self.hit.spans) if self.delimiter else self.column):
            known = self.items + self.clocks
            keys = ({tuple(self.text(row, at) for at in known) for row in x} for x in groups)
            told_apart = sum(map(len, keys)) == len(rows)
            if place == self.column or (told_apart and known and not self.sentence):
                continue
            texts = {self.text(row, place) for row in rows}
            is_label = all(is_whole(x) or value_of(x, self.decimal) is None for x in texts)
            if self._is_named(place, CLOCK) and all(NUMBER[self.decimal].match(x) for x in texts):
                self.clocks.append(place)
            elif not is_label:
                if not (known or told_apart):
                    self.clocks.append(place)
            elif len(texts) == 1:
                if self._is_constant_label(place):
                    self.items.append(place)
            elif not told_apart:
                counts_to_hit = len(groups) == 1 and rows[-1] == self.hit
                is_count = counts_to_hit and self._rises(rows, place)
                at_one_time = not self.sentence and any(x.counts for x in self.block.headings)
                named = at_one_time or self._is_named(place, ITEM)
                (self.clocks if is_count and not named else self.items).append(place)

    def _is_constant_label(self, place: int) -> bool:
        """Whether a field that never changes in this file will be the same in the next."""
        if self.sentence:
            line, (start, end) = self.lines[self.hit.row], self.hit.spans[place]
            found = NUMBER[self.decimal].match(line, start, end)
            return bool(found and names_item(line, found))
        if self.delimiter:
            return place < self.column and self._is_named(place, ITEM)
        is_key = place == 0 or self.text(self.hit, place - 1).startswith("-")  # as in a .frd file
        unnamed = is_key and bool(self.block.headings) and not self.header
        return place == len(self.items) and (unnamed or self._is_named(place, ITEM))
