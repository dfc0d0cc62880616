"""An output's place in the tables of a listing: this block, this row, this column."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple, TypeAlias

from adapters.outputs import headers, roles, tables
from adapters.outputs.blocks import Block
from adapters.outputs.cells import Column, Place, counts_control
from adapters.outputs.numbers import DecimalMark, Unreadable, extreme, looks_numeric
from adapters.outputs.picking import NoMatch, Pick, Several
from adapters.outputs.rows import Break, Rows, Table
from adapters.outputs.tables import Label, fields, is_number, label_key, shown

_Attempt: TypeAlias = float | Unreadable


class _Found(NamedTuple):
    """Lines of a run that match."""

    table: Table
    rows: Rows
    lines: Sequence[int]


@dataclass(frozen=True)
class Wanted:
    """The keys of an output that is read from a table."""

    place: Place
    row: Label | Mapping[str, Label] | None
    line: int | None
    block: str | None
    pick: Pick | None
    decimal: DecimalMark
    is_bounded: bool  # whether the table ends by itself: it has `after` and no `until`
    has_end: bool  # whether it has `until`

    @cached_property
    def _column(self) -> Column:
        return Column(self.place, None if isinstance(self.row, Mapping) else self.row, self.decimal)

    def read(self, blocks: Sequence[Block]) -> float:
        """The value. Where a table may or may not go on, it must be the same either way."""
        if not self.is_bounded or all(len(block) == 1 for block in blocks):
            return self._read_pages(blocks)
        short = _attempt(self._read_pages, [block[:1] for block in blocks])
        long = _attempt(self._read_pages, blocks)
        # A label that stands in both parts shows that they are two tables, or groups of one.
        has_groups = any(x.follows is Break.GROUP for block in blocks for x in block[1:2])
        is_settled = self.row is not None and isinstance(long, Several) and not has_groups
        both_fail = isinstance(short, Unreadable) and isinstance(long, Unreadable)
        if short == long or is_settled or both_fail:
            return _result(short)
        raise _may_go_on(next(block[1] for block in blocks if len(block) > 1))

    def _read_pages(self, blocks: Sequence[Block]) -> float:
        """The same for a heading that may start another page or another block."""
        joined: list[Block] = []
        for block in blocks:
            if block[0].follows is Break.PAGE_OR_BLOCK:
                joined[-1] += block
            else:
                joined.append(list(block))
        if len(joined) == len(blocks):
            return self._read(blocks)
        as_blocks, as_pages = _attempt(self._read, blocks), _attempt(self._read, joined)
        if isinstance(as_blocks, Unreadable) or as_blocks == as_pages:
            return _result(as_pages)
        if isinstance(as_pages, NoMatch | Several):
            return as_blocks
        heading = next(x[0].gap for x in blocks if x[0].follows is Break.PAGE_OR_BLOCK)
        _result(as_pages)
        raise Unreadable(
            f"it is not clear whether {shown(heading)} comes again for the next page or for "
            "another table. Say where the table ends with `until`, or name the `row`."
        )

    def _read(self, blocks: Sequence[Block]) -> float:
        found: list[_Found] = []
        in_last: list[_Found] = []
        for block in {"first": blocks[:1], "last": blocks[-1:]}.get(self.block or "", blocks):
            found += (in_last := self._in_block(block))
            if found and self.pick == "first":
                break
        if not found:
            raise NoMatch
        if self.pick == "last" and not in_last:
            raise Unreadable(
                "the last table lacks the row. If that table is another one, make `after` longer."
            )
        if self.pick not in (None, "first", "last"):
            return self._extreme(found)
        if self.pick is None and (count := sum(len(x.lines) for x in found)) > 1:
            raise Several(count)
        end = -1 if self.pick == "last" else 0
        table, rows, lines = found[end]
        if self._is_doubtful(found[end]):
            raise _stray(rows)
        return self._column.value(table, rows, lines[end])

    def _extreme(self, found: Sequence[_Found]) -> float:
        """A line that may be no row does no harm, unless it would be the extreme."""
        values = [self._column.values(*x) for x in found]
        value = extreme(chain.from_iterable(values), self.pick)
        signed = {value, -value} if self.pick == "absmax" else {value}
        sources = [x for x, own in zip(found, values, strict=True) if not signed.isdisjoint(own)]
        if all(map(self._is_doubtful, sources)):
            raise _stray(sources[0].rows)
        return value

    def _is_doubtful(self, found: _Found) -> bool:
        """Rows under a title such as `Step 2` keep the header above it; under `Forces`, maybe."""
        table = found.table
        is_other = table.follows is Break.TABLE and not any(map(str.isdigit, table.gap))
        if isinstance(self.place, str) and table.borrows_header and is_other and not self.has_end:
            return True
        return self.row is None and self._is_stray(table, found.rows)

    def _is_stray(self, table: Table, rows: Rows) -> bool:
        """Before `until`, `Max water level` is one of the named rows, unless it sums them up."""
        if not (rows.is_stray and self.has_end and rows.is_named and table.rows[0].is_named):
            return rows.is_stray
        *others, own = (self._column.value(table, x, n) for x in table.rows for n in range(x.count))
        return rows is not table.rows[-1] or roles.is_statistic(own, others)

    def _in_block(self, block: Block) -> list[_Found]:
        if block[0].fault:
            raise Unreadable(block[0].fault)
        if isinstance(self.place, str):
            block = self._with_column(block, self.place)
        if self.row is not None:
            found = [x for table in block for x in self._labelled(table)]
            is_numbered = any(map(is_number, fields(str(self.row))[:1]))
            return ([x for x in found if x.rows.is_row] if is_numbered else []) or found
        found = [_Found(x, rows, range(rows.count)) for x in _proper(block) for rows in x.rows]
        if isinstance(self.place, tuple) and all(x.rows.is_named for x in found):
            found = list(_with_characters(block, *self.place))
        if found and not isinstance(self.place, str) and (self.line or self.pick == "last"):
            _check_count(block, found, from_end=(self.line or -1) < 0, bounded=self.is_bounded)
        if self.line is not None:
            return self._nth(found, self.line)
        if self.pick in ("min", "max", "absmax") and isinstance(self.place, int):
            _check_alike(_proper(block))
        return found

    def _with_column(self, block: Block, name: str) -> Block:
        """The tables that have the named column."""
        lacking: dict[Table, Unreadable] = {}
        block = [table for table in block if table.rows]
        for table in block:
            try:
                self._column.index(table, name)
            except headers.NoSuchColumn as error:
                lacking[table] = error
        if lacking and len(lacking) == len(block):
            raise max(lacking.values(), key=lambda error: "Did you mean" in str(error))
        for before, table in pairwise(block):
            is_lost = table in lacking and before not in lacking and self.row is None
            if is_lost and table.follows.may_go_on:
                raise _may_go_on(table)
        return [table for table in block if table not in lacking]

    def _labelled(self, table: Table) -> Iterator[_Found]:
        assert self.row is not None
        if isinstance(self.row, Mapping):
            labels = {self._column.index(table, name): x for name, x in self.row.items()}
        elif table.parts and table.parts[0].delimiter:
            is_framed = bool(table.model and table.model.line.lstrip().startswith("|"))
            labels = {int(is_framed): self.row}
        else:
            labels = dict(enumerate(fields(str(self.row))))
        wanted = {at: label_key(label) for at, label in labels.items()}
        needs_number = any(isinstance(key, float) for key in wanted.values())
        for rows in table.parts:
            if not rows.fields or (needs_number and "n" not in rows.shape and ":" not in rows.line):
                continue
            if rows.count == 1:
                lines = [0] if self._has_label(rows, wanted) else []
            elif wanted and max(wanted) < len(rows.fields):
                lines = rows.find(wanted)
            else:
                lines = [] if wanted else list(range(rows.count))
            if lines:
                yield _Found(table, rows, lines)

    def _has_label(self, rows: Rows, wanted: Mapping[int, str | float]) -> bool:
        row = rows.fields
        if rows.cells and isinstance(self.row, Mapping):
            row = rows.cells
        elif rows.cells and not counts_control(str(self.row), rows):
            row = fields(" ".join(rows.cells)) if rows.cells[0] else []
        if not all(at < len(row) and label_key(row[at]) == key for at, key in wanted.items()):
            return False
        is_header = isinstance(self.place, str) and "n" not in rows.shape
        return rows.is_row or not (is_header or tables.is_page_line(rows.line))

    def _nth(self, found: Sequence[_Found], line: int) -> list[_Found]:
        left = abs(line)
        for table, rows, lines in found if line > 0 else reversed(found):
            if left <= len(lines):
                return [_Found(table, rows, [lines[left - 1 if line > 0 else -left]])]
            if self._is_stray(table, rows):
                raise _stray(rows)
            if rows.cut or (rows.fault and isinstance(self.place, int) and len(rows.fields) < 2):
                raise Unreadable(rows.cut or rows.fault)  # it may be no row, and not count
            left -= len(lines)
        return []


def _proper(block: Block) -> Block:
    """The tables, less lines such as `Time 1.5` if there are tables of numbers too."""
    block = [table for table in block if table.rows]
    if len(block) == 1 or all(table.rows[0].is_named for table in block):
        return block
    return [table for table in block if not _is_statements(table)]


def _is_statements(table: Table) -> bool:
    first, *rest = table.rows
    is_unlike = any(x.shape != first.shape for x in rest) if rest else first.count == 1
    return first.is_named and is_unlike and not headers.header_of(table.above, len(first.fields))


def _with_characters(block: Block, first: int, last: int) -> Iterator[_Found]:
    """Where lines are mostly words, those that have a number in these characters."""
    for table in block:
        for rows in table.parts:
            is_aside = tables.is_page_line(rows.line) or (
                table.rows and tables.is_summary(rows.line)
            )
            if rows.is_row or (looks_numeric(rows.line[first - 1 : last].strip()) and not is_aside):
                yield _Found(table, rows, range(rows.count))


def _check_alike(block: Block) -> None:
    """An extreme is taken over one kind of table."""
    header = ""
    for before, table in pairwise(block):
        width = len(table.header or table.columns)
        header = _header(before) or header
        if width != len(before.header or before.columns) or (
            header and _header(table) not in ("", header)
        ):
            raise Unreadable(
                f"the rows {shown(before.rows[-1].line)} and {shown(table.rows[0].line)} belong "
                "to different tables. Choose one with `after` and `until`."
            )


def _header(table: Table) -> str:
    line = " ".join(table.header or [headers.header_of(table.above, len(table.columns))])
    return " ".join(x for x in line.split() if not is_number(x))


def _check_count(block: Block, found: Sequence[_Found], *, from_end: bool, bounded: bool) -> None:
    """Refuse to count rows if a line of numbers before the first could be counted too."""
    parts = [part for table in block for part in table.parts]
    at = parts.index(found[-1 if from_end else 0].rows)
    for rows in parts[at + 1 :] if from_end else reversed(parts[:at]):
        if tables.is_blank(rows.line) or tables.is_page_line(rows.line) or "@" in rows.line:
            continue
        if roles.starts_summary(rows) or rows.delimiter or (bounded and "n" not in rows.shape):
            return
        if from_end and bounded and not rows.is_named:
            return
        if tables.is_data(rows.fields) and (not from_end or (rows.is_named and rows.has_results)):
            raise _stray(rows)


def _stray(rows: Rows) -> Unreadable:
    return Unreadable(
        f"it is not clear whether {shown(rows.line)} is a row of the table. If not, leave it out "
        "with `after` or `until`. If so, put `until` below it; or, if it is unlike the other rows, "
        "read it by its `row` or match all rows with a `regex`."
    )


def _may_go_on(table: Table) -> Unreadable:
    return Unreadable(
        f"it is not clear whether the table goes on after {shown(table.gap)}. Say where it ends "
        "with `until`. If it runs to the end of the file, leave out `after`."
    )


def _attempt(read: Callable[[Sequence[Block]], float], blocks: Sequence[Block]) -> _Attempt:
    try:
        return read(blocks)
    except Unreadable as error:
        return error


def _result(attempt: _Attempt) -> float:
    if isinstance(attempt, Unreadable):
        raise attempt
    return attempt
