"""The reference file as other runs would have written it, each with the number that is meant."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from adapters.outputs import Output
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import Unreadable, extreme
from adapters.outputs.patterns import TooSlow
from adapters.wrapping.headings import Heading
from adapters.wrapping.meanings import PEAKS, Meaning
from adapters.wrapping.printed import Span, is_whole, other_digits, put, value_of
from adapters.wrapping.rows import Row
from adapters.wrapping.series import Series
from rsfem.inputs import InputError, validate

Keys = dict[str, Any]
Edits = dict[int, list[str]]  # the lines that take the place of a line


@dataclass(frozen=True)
class Trial:
    text: str
    expected: float | None
    pick: str | None = None  # in place of the extractor's own

    def passes(self, keys: Keys) -> bool:
        """Whether the reader that runs use finds the expected number with these keys."""
        keys = keys | {"pick": self.pick} if self.pick else keys
        try:
            return validate(Output, keys, "").read(Listing(self.text.encode())) == self.expected
        except (Unreadable, InputError, TooSlow):
            return False


def trials(series: Series, meaning: Meaning) -> list[Trial]:
    """The shortest first, so that a wrong extractor costs little."""
    runs = _OtherRuns(series, meaning)
    found = [runs.shorter(), runs.trial({}, series.hit.value), runs.longer()]
    found += runs.moved_peak() if meaning.pick in PEAKS else runs.other_values()
    return sorted(found, key=lambda trial: len(trial.text))


class _OtherRuns:
    def __init__(self, series: Series, meaning: Meaning) -> None:
        self._series, self._meaning = series, meaning
        self._lines, self._hit = series.lines, series.hit
        self._pool = meaning.pool(series)
        self._number = series.text(series.hit, series.column)

    def trial(self, edits: Mapping[int, Sequence[str]], expected: float | None) -> Trial:
        lines = (new for row, old in enumerate(self._lines) for new in edits.get(row, (old,)))
        return Trial("\n".join(lines), expected)

    def other_values(self) -> Iterator[Trial]:
        """Other numbers in the row and its headings; then also other signs and widths."""
        for widen in (False, True):
            line = self._changed(self._hit, widen=widen)
            edits = self._recounted(self._series.block.headings) | {self._hit.row: [line]}
            yield self.trial(
                edits, self._value(self._other(self._hit, self._series.column, widen=widen))
            )

    def moved_peak(self) -> Iterator[Trial]:
        """The peak in the first and in the last row. And no foreign row is among those read."""
        for row in (self._pool[0], self._pool[-1]):
            edits = self._recounted(self._series.block.headings)
            edits[self._hit.row] = [self._with(self._hit, self._number_in(row))]
            edits[row.row] = [self._with(row, self._number, widen=True)]
            yield self.trial(edits, self._hit.value)
        text, values = "\n".join(self._lines), [row.value for row in self._pool]
        ends = {"first": values[0], "last": values[-1], "min": min(values), "max": max(values)}
        yield from (Trial(text, value, pick) for pick, value in ends.items())

    def longer(self) -> Trial:
        """One more row and one more block, on the side from which the meaning does not count."""
        series, meaning, hit = self._series, self._meaning, self._hit
        block, edits, expected = series.block, Edits(), hit.value
        if len(block.rows) > 1 or series.clocks:
            rows = [self._another_row(), self._lines[hit.row]]
            edits[hit.row] = rows[::-1] if meaning.pick == "first" else rows
        if series.may_repeat and (block.headings or series.sentence):
            top, end = self._block_top(), block.rows[-1].row
            changed = self._recounted(block.headings) | {hit.row: [self._changed(hit)]}
            copy = [changed.get(row, [self._lines[row]])[0] for row in range(top, end + 1)]
            if meaning.scope == "first":
                edits[end] = edits.get(end, [self._lines[end]]) + copy
            else:
                edits[top] = copy + edits.get(top, [self._lines[top]])
            if meaning.scope == "all":
                added = self._value(other_digits(self._number)) or 0.0
                expected = extreme([expected, added], meaning.pick)
        return self.trial(edits, expected)

    def shorter(self) -> Trial:
        """Without the blocks before the hit's, and with few rows in that."""
        series, block = self._series, self._series.block
        kept = {x.row for x in (*block.rows[:2], self._hit, *block.rows[-2:])}
        dropped = [] if block.pages else [x.row for x in block.rows if x.row not in kept]
        place = series.blocks.index(block)
        if place > 1:  # the first stays, since the file's own header may be taken for its heading
            ends = (series.blocks[n].rows[-1].row + 1 for n in (0, place - 1))
            dropped += range(*ends)
        return self.trial({row: [] for row in dropped}, self._hit.value)

    def _block_top(self) -> int:
        """The line from which a further increment would repeat the file."""
        series, block = self._series, self._series.block
        if place := series.blocks.index(block):
            return series.blocks[place - 1].rows[-1].row + 1
        counting = [x for x in block.headings if x.counts][:1]
        own = [*series.titles, *(counting or block.headings[: 0 if series.sentence else 3])]
        return min((heading.row for heading in own), default=block.rows[0].row)

    def _another_row(self) -> str:
        """Of another item or time. Its value is no new peak."""
        series, hit = self._series, self._hit
        is_peak = self._meaning.pick in PEAKS
        other = next((row for row in self._pool if row.value != hit.value), hit)
        line = self._with(hit, self._number_in(other)) if is_peak else self._changed(hit)
        for place in self._meaning.pinned[-1:] if len(self._pool) == 1 else ():
            text = series.text(hit, place)
            new = other_digits(text) if any(map(str.isdigit, text)) else "x" * len(text)
            line = put(line, hit.spans[place], new, aligned=False)
        return line

    def _recounted(self, headings: Iterable[Heading]) -> Edits:
        """The headings at another step and time. Their other whole numbers may be layout."""
        edits = Edits()
        for heading in headings:
            line, mark = heading.text, self._meaning.mark
            if mark and " ".join(line.split()).startswith(mark):
                continue
            for found in heading.changing:
                if heading.counts or not is_whole(found[0]):
                    line = put(line, Span(*found.span()), other_digits(found[0]), aligned=False)
            edits[heading.row] = [line]
        return edits

    def _changed(self, row: Row, *, widen: bool = False) -> str:
        return self._with(row, self._other(row, self._series.column, widen=widen), widen=widen)

    def _with(self, row: Row, number: str, *, widen: bool = False) -> str:
        """The row with this number in the column. `widen` changes the results before it too."""
        series, line = self._series, self._lines[row.row]
        line = put(line, row.spans[series.column], number, aligned=series.aligned)
        for place in reversed(range(series.column)) if widen else ():
            text = series.text(row, place)
            is_result = self._value(text) is not None and not is_whole(text)
            if is_result and place not in (*self._meaning.pinned, *series.clocks):
                other = self._other(row, place, widen=True)
                line = put(line, row.spans[place], other, aligned=series.aligned)
        return line

    def _other(self, row: Row, place: int, *, widen: bool) -> str:
        """Other digits. Widened, it has the other sign, and a further digit in free format."""
        other, start = other_digits(self._series.text(row, place)), row.spans[place].start
        is_full = self._series.aligned and self._lines[row.row][start - 1 : start] != " "
        if not widen or (is_full and not other.startswith("-")):
            return other
        sign = "" if other.startswith("-") else "-"
        return sign + ("" if self._series.aligned else "1") + other.lstrip("+-")

    def _number_in(self, row: Row) -> str:
        return self._series.text(row, self._series.column)

    def _value(self, number: str) -> float | None:
        return value_of(number, self._series.decimal)
