"""An output's cells in the tables of a listing: this block, this row, this column."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from adapters.outputs import columns, delimited, headers, tables
from adapters.outputs.blocks import Block
from adapters.outputs.numbers import (
    DecimalMark,
    Unreadable,
    extreme,
    looks_numeric,
    read_number,
    read_span,
)
from adapters.outputs.picking import NoMatch, Pick, Several
from adapters.outputs.rows import FEW, Break, Rows, Table
from adapters.outputs.tables import Label, fields, is_number, label_key, shown


class _Found(NamedTuple):
    """Lines of a run that match."""

    table: Table
    rows: Rows
    lines: Sequence[int]


@dataclass(frozen=True)
class Wanted:
    """The keys of an output that is read from a table."""

    place: int | str | tuple[int, int]  # a column's number or heading, or its characters
    row: Label | Mapping[str, Label] | None
    line: int | None
    block: str | None
    pick: Pick | None
    decimal: DecimalMark
    is_bounded: bool  # whether the table ends by itself: it has `after` and no `until`
    _indices: dict[tuple[int, str], int] = field(default_factory=dict)

    def read(self, blocks: Sequence[Block]) -> float:
        """The value. Where a table may or may not go on, it must be the same either way."""
        unclear = [x for block in blocks for x in block[1:] if x.follows is Break.UNCLEAR]
        if not (self.is_bounded and unclear):
            return self._read_pages(blocks)
        ended = [
            block[
                : next((n for n, x in enumerate(block) if n and x.follows is Break.UNCLEAR), None)
            ]
            for block in blocks
        ]
        short, long = _attempt(self._read_pages, ended), _attempt(self._read_pages, blocks)
        # A label that stands in both parts shows that they are two tables.
        is_only = self.row is not None and self.pick is None and isinstance(short, float)
        if (
            short == long
            or is_only
            or isinstance(short, Unreadable)
            and isinstance(long, Unreadable)
        ):
            return _result(short)
        raise Unreadable(
            f"it is not clear whether the table goes on after {shown(unclear[0].gap)}. Say "
            "where it ends with `until`."
        )

    def _read_pages(self, blocks: Sequence[Block]) -> float:
        joined: list[Block] = []
        for block in blocks:
            if block[0].follows is Break.PAGE_OR_BLOCK:
                joined[-1] += block
            else:
                joined.append(list(block))
        if len(joined) == len(blocks):
            return self._read(blocks)
        as_blocks, as_pages = _attempt(self._read, blocks), _attempt(self._read, joined)
        if isinstance(as_blocks, float) and isinstance(as_pages, float) and as_blocks != as_pages:
            heading = next(x[0].gap for x in blocks if x[0].follows is Break.PAGE_OR_BLOCK)
            raise Unreadable(
                f"it is not clear whether {shown(heading)} comes again for the next page or for "
                "another table. Say where the table ends with `until`, or name the `row`."
            )
        is_absent = isinstance(as_pages, NoMatch | Several)
        return _result(as_blocks if is_absent and isinstance(as_blocks, float) else as_pages)

    def _read(self, blocks: Sequence[Block]) -> float:
        chosen = {"first": blocks[:1], "last": blocks[-1:]}.get(self.block or "", blocks)
        by_block = [
            self._in_block(block)
            for block in (
                chosen[:1]
                if self.pick == "first" and chosen and self._in_block(chosen[0])
                else chosen
            )
        ]
        found = [x for some in by_block for x in some]
        if not found:
            raise NoMatch
        if self.pick == "last" and not by_block[-1]:
            raise Unreadable(
                "the last table lacks the row. If that table is another one, make `after` longer."
            )
        if self.pick in (None, "first", "last"):
            if self.pick is None and (count := sum(len(x.lines) for x in found)) > 1:
                raise Several(count)
            end = -1 if self.pick == "last" else 0
            return self._value(found[end], found[end].lines[end])
        return extreme(map(self._extreme, found), self.pick)

    def _in_block(self, block: Block) -> list[_Found]:
        if block[0].fault:
            raise Unreadable(block[0].fault)
        block = self._with_column(block) if isinstance(self.place, str) else block
        if self.row is not None:
            found = [x for table in block for x in self._labelled(table)]
            if isinstance(self.row, Mapping) or not is_number(fields(str(self.row) + " 0")[0]):
                return found
            return [x for x in found if x.rows.is_row] or found
        found = [
            _Found(table, rows, range(rows.count))
            for table in _proper(block)
            for rows in table.rows
        ]
        if isinstance(self.place, tuple) and not any(x.rows.shape[0] == "n" for x in found):
            found = self._with_characters(block)
        if self.line is not None:
            return self._nth(found, self.line)
        if self.pick in ("min", "max", "absmax") and not isinstance(self.place, str):
            self._check_alike(found)
        return found

    def _with_column(self, block: Block) -> Block:
        """The tables that have the named column."""
        assert isinstance(self.place, str)
        having, lacking = [], []
        for table in block:
            try:
                if table.model:
                    self._index(table, self.place)
                    having.append(table)
            except headers.NoSuchColumn as error:
                lacking.append(error)
        if lacking and not having:
            raise max(lacking, key=lambda error: len(str(error)))  # one with a suggestion
        for before, table in zip(block, block[1:], strict=False):
            if (
                table.follows is Break.UNCLEAR
                and before in having
                and table not in having
                and self.row is None
            ):
                raise Unreadable(
                    f"it is not clear whether the table goes on after {shown(table.gap)}. Say where it ends with `until`."
                )
        return having

    def _index(self, table: Table, name: str) -> int:
        key = id(table), name
        if key not in self._indices:
            is_csv = table.header is not None
            self._indices[key] = (
                delimited.position(table.header or [], name)
                if is_csv
                else headers.find(table, name)
            )
        return self._indices[key]

    def _with_characters(self, block: Block) -> list[_Found]:
        """Where lines are mostly words, those with a number in the given characters."""
        assert isinstance(self.place, tuple)
        first, last = self.place
        return [
            _Found(table, rows, range(rows.count))
            for table in block
            for rows in table.parts
            if rows.is_row
            or (
                looks_numeric(rows.line[first - 1 : last].strip())
                and not tables.is_page_line(rows.line)
                and not (table.model and tables.is_summary(rows.line))
            )
        ]

    def _labelled(self, table: Table) -> Iterator[_Found]:
        assert self.row is not None
        if isinstance(self.row, Mapping):
            wanted = {self._index(table, name): label_key(x) for name, x in self.row.items()}
        elif table.header is not None or any(x.delimiter for x in table.parts[:1]):
            framed = bool(table.model and table.model.line.lstrip().startswith("|"))
            wanted = {int(framed): label_key(self.row)}
        else:
            wanted = dict(enumerate(map(label_key, fields(str(self.row)))))
        for rows in table.parts:
            if rows.count > 1:
                if wanted and max(wanted) < len(rows.fields):
                    lines = set.intersection(*(set(rows.find(*x)) for x in wanted.items()))
                    yield from [_Found(table, rows, sorted(lines))] if lines else []
            elif wanted and self._has_label(rows, table, wanted):
                yield _Found(table, rows, [0])

    def _has_label(self, rows: Rows, table: Table, wanted: Mapping[int, str | float]) -> bool:
        if not rows.is_row and (
            tables.is_page_line(rows.line)
            or (isinstance(self.place, str) and "n" not in rows.shape)
        ):
            return False
        row = rows.fields
        if rows.cells and isinstance(self.row, Mapping):
            row = rows.cells
        elif rows.cells and not rows.cells[0]:
            return False  # its first field is no label
        elif rows.cells and not self._counts_control(rows):
            row = fields(" ".join(rows.cells))
        return all(at < len(row) and label_key(row[at]) == key for at, key in wanted.items())

    def _counts_control(self, rows: Rows) -> bool:
        """Whether the label takes Fortran's carriage control for a field, as `0 11` does."""
        label = fields(str(self.row))
        return len(label) > 1 and label[0] == "0" and rows.line.startswith("0 ")

    def _nth(self, found: Sequence[_Found], line: int) -> list[_Found]:
        left = abs(line)
        for table, rows, lines in found if line > 0 else reversed(found):
            if left <= len(lines):
                if line > 0 and not isinstance(self.place, str):
                    _check_count(found[0].table, found[0].rows)
                return [_Found(table, rows, [lines[left - 1 if line > 0 else -left]])]
            if rows.cut or (rows.fault and not isinstance(self.place, tuple)):
                raise Unreadable(rows.cut or rows.fault)  # it may be no row, and not count
            left -= len(lines)
        return []

    def _check_alike(self, found: Sequence[_Found]) -> None:
        """An extreme is taken over one column of one kind of table."""
        kinds: dict[object, Rows] = {}
        seen = set()
        for table, rows, _ in found:
            if id(table) not in seen and table.model and table.follows is not Break.NONE:
                seen.add(id(table))
                width = len(table.header or table.columns)
                header = " ".join(table.header or headers.header_of(table.above, width).split())
                kinds.setdefault((width, header.strip() or next(iter(kinds), (0, ""))[1]), rows)
        if len(kinds) > 1:
            first, second, *_ = kinds.values()
            raise Unreadable(
                f"the rows {shown(first.line)} and {shown(second.line)} belong to different "
                "tables. Choose one with `after` and `until`."
            )

    def _extreme(self, found: _Found) -> float:
        table, rows, lines = found
        key = (self.place, self.pick, self.decimal)
        if len(lines) < max(rows.count, 2):
            return extreme((self._value(found, at) for at in lines), self.pick)
        if key not in rows.memo:
            self._value(found, 0)
            if isinstance(self.place, tuple):
                values = [self._characters(line) for line in rows.lines()]
            else:
                values = _numbers(rows.column(self._field(table, rows)), self.decimal)
            rows.memo[key] = extreme((min(values), max(values)), self.pick)
        return rows.memo[key]

    def _characters(self, line: str) -> float:
        assert isinstance(self.place, tuple)
        return read_span(line, self.place[0] - 1, self.place[1], self.decimal, fixed=True)

    def _value(self, found: _Found, at: int) -> float:
        table, rows, _ = found
        if rows.cut:
            raise Unreadable(rows.cut)
        if isinstance(self.place, tuple):
            return self._characters(rows.lines()[at])
        if rows.count > 1 or rows.delimiter:
            index = self._field(table, rows)
            return read_number(rows.row(at)[index], self.decimal)
        cell = (
            self._named_cell(table, rows)
            if isinstance(self.place, str)
            else self._counted_cell(table, rows)
        )
        if not cell:
            raise Unreadable(f"the value is empty in the row {shown(rows.line)}.")
        return read_number(cell, self.decimal)

    def _field(self, table: Table, rows: Rows) -> int:
        """The index of the column in rows that have a field for each."""
        if rows.fault:
            raise Unreadable(rows.fault)
        assert not isinstance(self.place, tuple)
        if isinstance(self.place, str):
            index = self._index(table, self.place)
        else:
            width = len(table.header or rows.fields)
            index = self.place - 1 if self.place > 0 else width + self.place
        if not 0 <= index < len(rows.fields):
            raise _too_short(rows, index + 1 if index >= 0 else -int(self.place))
        return index

    def _named_cell(self, table: Table, rows: Rows) -> str:
        assert isinstance(self.place, str)
        index = self._index(table, self.place)
        if not rows.is_row:
            return _summary_cells(table, rows)[index]
        if rows.fault and not (
            rows.is_stray
            and self.row is not None
            and len(rows.cells or rows.fields) == len(table.columns)
        ):
            raise Unreadable(rows.fault)
        if any(map(tables.RUN_TOGETHER.search, rows.fields)):
            raise Unreadable(columns.misfit(rows, table))
        return (rows.cells or rows.fields)[index]

    def _counted_cell(self, table: Table, rows: Rows) -> str:
        """A row's n-th field, where a blank in a column of numbers counts as one."""
        column = self.place
        assert isinstance(column, int)
        passed = slice(column) if column > 0 else slice(column, None)
        touch = [x for x in rows.fields if tables.RUN_TOGETHER.search(x)]
        if any(x in touch for x in rows.fields[passed]):
            raise Unreadable(columns.misfit(rows, table))
        is_named = self.row is not None and rows.shape[:1] == "w"
        stands_alone = is_named and (
            rows.is_stray or not headers.header_of(table.above, len(table.columns))
        )
        if rows.fault and not touch and not stands_alone:
            raise Unreadable(rows.fault)
        row = [(x, at) for at, x in enumerate(rows.fields)]
        if rows.cells and not (self.row is not None and self._counts_control(rows)):
            row = [(x, at) for at, cell in enumerate(rows.cells) for x in fields(cell) or [""]]
            marks = [(x, at) for x, at in row if not x and at in table.marks]
            inner = range(1, len(table.columns) - 1)
            if any(x in marks and (x[1] in inner) for x in row[passed]):
                raise Unreadable(
                    f"the row {shown(rows.line)} is blank where others have a word, so it is not "
                    f"clear which is column {column}. Give the column's heading, or count from "
                    "the other end."
                )
            row = [x for x in row if x not in marks]
        if abs(column) > len(row):
            raise _too_short(rows, abs(column))
        cell, at = row[column - 1 if column > 0 else column]
        if self.row is None and rows.cells and self._indices.setdefault((id(table), ""), at) != at:
            raise Unreadable(
                f"field {column} of the row {shown(rows.line)} is in another column than in the "
                "rows above. Give the column's heading, or count from the other end."
            )
        if (
            not rows.is_row
            and table.is_aligned
            and tables.is_summary(rows.line)
            and tables.is_data(rows.fields)
            and 0 < column <= len(table.columns)
        ):
            placed = _placed(table, rows)
            if placed and rows.shape.startswith("wn") and placed[column - 1] not in ("", cell):
                raise Unreadable(f"{shown(rows.line)} has blank cells. Give the column's heading.")
        return cell


def _proper(block: Block) -> Block:
    """The tables, less lone lines such as `Time 1.5` if there is more than those."""
    is_lone = lambda x: (
        x.model is None
        or (
            x.model.shape[0] == "w"
            and sum(r.count for r in x.rows) == 1
            and not headers.header_of(x.above, len(x.model.fields))
        )
    )  # noqa: E731
    return (
        [x for x in block if not is_lone(x)]
        if any(x.model and x.model.shape[0] == "n" for x in block)
        else block
    )


def _check_count(table: Table, first: Rows) -> None:
    """Refuse to count rows if a line above the first could be counted too."""
    for rows in table.parts[: table.parts.index(first)]:
        if (
            not rows.delimiter
            and tables.is_data(rows.fields)
            and "@" not in rows.line
            and not tables.is_page_line(rows.line)
            and not tables.is_blank(rows.line)
        ):
            raise Unreadable(
                f"it is not clear whether `line` should count {shown(rows.line)}. Name the "
                "`row`, or start the table below that line with `after`."
            )


def _placed(table: Table, rows: Rows) -> list[str] | None:
    """The numbers of a summary line under the columns that they stand in."""
    cells = [""] * len(table.columns)
    for text, span in zip(rows.fields, tables.spans(rows.line), strict=True):
        if is_number(text):
            under = headers.overlapped(span, table.columns)
            if len(under) != 1 or cells[under[0]]:
                return None
            cells[under[0]] = text
    return cells


def _summary_cells(table: Table, rows: Rows) -> list[str]:
    numbers = [x for x in rows.fields if is_number(x)]
    if len(numbers) == len(table.columns) - 1 and rows.shape.endswith("n" * len(numbers)):
        return ["", *numbers]
    if table.is_aligned and (cells := _placed(table, rows)):
        return cells
    raise Unreadable(columns.misfit(rows, table))


def _too_short(rows: Rows, column: int) -> Unreadable:
    return Unreadable(f"the row {shown(rows.line)} has {len(rows.fields)} columns, not {column}.")


def _numbers(cells: list[str], decimal: DecimalMark) -> list[float]:
    """As `read_number` reads them; `float` is faster, and agrees on plain numbers."""
    if len(cells) > FEW:
        text = "\n".join(cells)
        is_plain = decimal != ","
        if decimal == "," and "." not in text:
            text, is_plain = text.replace(",", "."), True
        try:
            if is_plain and "_" not in text and text.isascii():
                values = list(map(float, cells if decimal != "," else text.split("\n")))
                if math.isfinite(sum(values)):
                    return values
        except ValueError:
            pass
    return [read_number(cell, decimal) for cell in cells]


def _attempt(
    read: Callable[[Sequence[Block]], float], blocks: Sequence[Block]
) -> float | Unreadable:
    try:
        return read(blocks)
    except Unreadable as error:
        return error


def _result(attempt: float | Unreadable) -> float:
    if isinstance(attempt, Unreadable):
        raise attempt
    return attempt
