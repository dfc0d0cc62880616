"""What a number in a series may be: a peak, the last value, or that of a named place."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal

from adapters.outputs.numbers import extreme
from adapters.outputs.tables import words
from adapters.wrapping.headings import headings_between
from adapters.wrapping.printed import NUMBER, SOLVERS_COUNT, WORD, is_whole, value_of
from adapters.wrapping.rows import Row
from adapters.wrapping.series import Block, Series

# Among fewer different values, being the extreme is too likely to be chance. Nodes need more than
# a history does, since a few chosen nodes are printed for their own sake.
MIN_HISTORY = 3
MIN_ITEMS = 5
MAX_COLUMNS = 7  # a time and six components; more numbers in a line are a list of one quantity
ROUND_DIGITS = 4  # a time or depth with no more was typed into the deck, and is no result
SWING = 0.1  # share of a peak that the other sign must reach, to be more than rounding
PEAKS = {"max": "the largest value", "min": "the smallest value", "absmax": "the largest magnitude"}
Scope = Literal["last", "first", "all"]


@dataclass(frozen=True)
class Meaning:
    """Of the rows in `scope` that agree with the hit in the fields `pinned`, the one to `pick`."""

    scope: Scope
    pinned: Sequence[int]
    pick: str
    mark: str = ""  # words above the block, such as `STEP 2`; `scope` is among those that have it
    is_fixed: bool = False  # the place is known by a time or a count, and is nothing special

    def blocks(self, series: Series) -> list[Block]:
        return series.blocks if self.scope == "all" else [series.block]

    def pool(self, series: Series) -> list[Row]:
        rows = [row for block in self.blocks(series) for row in block.rows]
        return series.like_hit(rows, self.pinned)

    def describe(self, series: Series) -> str:
        """Such as: the value of node 15 in the last block."""
        single = len(self.pool(series)) == 1
        parts = [PEAKS.get(self.pick) or ("the value" if single else f"the {self.pick} value")]
        if self.pinned:
            names = (f"{series.name(at)} {series.text(series.hit, at)}" for at in self.pinned)
            parts.append(f"in the row{'' if single else 's'} `{' '.join(map(str.strip, names))}`")
        elif self.pick in PEAKS:
            parts.append("of all rows")
        if self.mark:
            parts.append(f"under `{self.mark}`")
        elif items := [x.words for x in series.titles if x.has_item]:
            parts.append(f"under `{items[0]}`")
        if len(series.blocks) > 1 and not self.mark:
            parts.append("in all blocks" if self.scope == "all" else f"in the {self.scope} block")
        return " ".join(parts)


def peak_of(values: Sequence[float], value: float, least: int = MIN_HISTORY) -> str | None:
    """The `pick` that makes `value` the peak of `values`, if it is one.

    The value nearest to 0 counts only inside the series: at an end it is just the start, or what
    has died away. A positive peak of a series that swings stands for both directions.

    >>> peak_of([0, 3, 1], 3), peak_of([-2, 3, 1], 3), peak_of([3, 1, 2], 1), peak_of([3, 2, 1], 1)
    ('max', 'absmax', 'min', None)
    """
    low, high = min(values), max(values)
    if len(set(values)) < least or value not in (low, high):
        return None
    if value == extreme(values, "absmax") and low < -SWING * high:
        return "absmax"
    outward = value > 0 if value == high else value < 0
    if outward or (value and value not in (values[0], values[-1])):
        return "max" if value == high else "min"
    return None


def peak_along_line(series: Series) -> str | None:
    """The `pick` that the hit is among the numbers of its own line, if they are a long list."""
    line = series.lines[series.hit.row]
    numbers = NUMBER[series.decimal].findall(line)
    if (
        len(numbers) <= MAX_COLUMNS
        or len(WORD.findall(NUMBER[series.decimal].sub("", line))) > MAX_COLUMNS
    ):
        return None
    values = [value_of(x, series.decimal) or 0.0 for x in numbers if not is_whole(x)]
    return peak_of([*values, series.hit.value], series.hit.value, MAX_COLUMNS + 1)


def meanings(series: Series) -> Iterator[Meaning]:
    """All that the hit may be, the safest reading first."""
    in_last = series.block is series.blocks[-1]
    in_block = list(_in_block(series))
    if in_last:
        yield from (meaning for meaning in in_block if not meaning.is_fixed)
    if len(series.blocks) > 1:
        yield from _peaks(series, "all")
    if in_last:
        yield from (meaning for meaning in in_block if meaning.is_fixed)
        return
    for mark in _marks(series):
        yield from (replace(meaning, mark=mark, is_fixed=True) for meaning in in_block)
    if series.block is series.blocks[0]:
        yield from (replace(meaning, scope="first", is_fixed=True) for meaning in in_block)


def _in_block(series: Series) -> Iterator[Meaning]:
    values = [row.value for row in series.block.rows]
    if series.is_ranked and series.hit.value in (values[0], values[-1]):
        yield Meaning("last", _shared(series), "min" if series.hit.value == min(values) else "max")
    own = series.like_hit(series.block.rows, series.items)
    last = [Meaning("last", series.items, "last")] if own[-1] == series.hit else []
    # A later iteration or message replaces an earlier one. A table's history may pass its peak.
    replaces = series.iterates or (series.sentence and len(own) > 1)
    peaks = list(_peaks(series, "last"))
    if last and replaces:
        yield from last
        return
    few = not _are_alike(series, MIN_ITEMS)
    over_items = [peak for peak in peaks if peak.pinned != series.items]
    in_time = [peak for peak in peaks if peak not in over_items]
    # An item's last value is its final state, as it is where each step has a block of its own.
    own_readings = last + in_time if series.items else in_time + last
    yield from own_readings + over_items if few else over_items + own_readings
    if last:
        return
    if own[0] == series.hit:
        yield Meaning("last", series.items, "first", is_fixed=True)
    pinned = list(series.items)
    for place in series.clocks:
        if SOLVERS_COUNT.fullmatch(series.name(place)) or not _is_round(series, place):
            return
        pinned = sorted([*pinned, place])
        if series.like_hit(series.block.rows, pinned)[-1] == series.hit:
            yield Meaning("last", pinned, "last", is_fixed=True)
            return


def _peaks(series: Series, scope: Scope) -> Iterator[Meaning]:
    """Over all items, and over the history of the hit's own."""
    over_items = _are_alike(series, MIN_ITEMS if scope == "all" else MIN_HISTORY)
    choices: list[Sequence[int]] = [_shared(series)] if over_items else []
    for pinned in choices + [series.items] * (series.items not in choices):
        meaning = Meaning(scope, pinned, "last")
        if pick := peak_of([row.value for row in meaning.pool(series)], series.hit.value):
            yield replace(meaning, pick=pick)


def _shared(series: Series) -> list[int]:
    """The fields that name all rows alike, such as a record's key."""
    return [at for at in series.items if series.like_hit(series.rows, [at]) == series.rows]


def _are_alike(series: Series, least: int) -> bool:
    """Whether the rows are one quantity at enough places: numbered, not named `ux` and `moment`."""
    labels = {tuple(series.text(row, at) for at in series.items) for row in series.block.rows}
    stems = {tuple(WORD.findall(" ".join(label))) for label in labels}
    return len(labels) == 1 or (len(stems) == 1 and len(labels) >= least)


def _is_round(series: Series, place: int) -> bool:
    text = series.text(series.hit, place).replace(",", ".")
    try:
        digits = Decimal(re.sub("[dD]", "e", text)).normalize().as_tuple().digits
    except ArithmeticError:
        return False
    return text.isdecimal() or len(digits) <= ROUND_DIGITS


def _marks(series: Series) -> Iterator[str]:
    """Words above the hit's block that stand above no later one."""
    block = series.block
    later = "\n".join(series.lines[block.rows[-1].row + 1 : series.rows[-1].row])
    for heading in headings_between(series.lines, block.top, block.rows[0].row):
        for mark in heading.marks():
            if not words(mark).search(later) and words(heading.words or mark).search(later):
                yield mark
                return
