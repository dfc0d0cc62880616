"""The value in one column of a table's rows."""

import re
from collections.abc import Sequence

from adapters.outputs import columns, delimited, headers, tables, thousands
from adapters.outputs.numbers import DecimalMark, Unreadable, read_number, read_span
from adapters.outputs.rows import Rows, Table
from adapters.outputs.tables import Label, fields, is_number, shown

Place = int | str | tuple[int, int]  # a column's number or heading, or its characters


class Column:
    """Reads an output's column. Raises Unreadable where a row does not show which cell that is."""

    def __init__(self, place: Place, label: Label | None, decimal: DecimalMark) -> None:
        self._place, self._label, self._decimal = place, label, decimal
        self._indices: dict[tuple[int, str], int] = {}
        self._checked: set[int] = set()
        self._counted: dict[Table, int] = {}  # the column in which a field's number fell

    def index(self, table: Table, name: str) -> int:
        """The index of the column with this heading."""
        if table.header is not None:
            return delimited.position(table.header, name)
        key = id(table.columns), name  # tables that were arranged together share their columns
        if key not in self._indices:
            self._indices[key] = headers.find(table, name)
        return self._indices[key]

    def value(self, table: Table, rows: Rows, at: int) -> float:
        """The number in one line of a run."""
        if rows.cut:
            raise Unreadable(rows.cut)
        if isinstance(self._place, tuple):
            return self._characters(rows.lines()[at])
        if rows.count > 1 or rows.delimiter:
            cell = rows.row(at)[self._field(table, rows)]
        elif isinstance(self._place, str):
            cell = _named_cell(table, rows, self.index(table, self._place))
        else:
            cell = self._counted_cell(table, rows, self._place)
        if not cell.strip():
            raise Unreadable(f"the value is empty in the row {shown(rows.lines()[at])}.")
        return read_number(cell, self._decimal)

    def values(self, table: Table, rows: Rows, lines: Sequence[int]) -> Sequence[float]:
        """The numbers in these lines, or at least the smallest and the largest of them."""
        if len(lines) < max(rows.count, 2):
            return [self.value(table, rows, at) for at in lines]
        if isinstance(self._place, tuple):
            return [self._characters(line) for line in rows.lines()]
        return rows.extremes(self._field(table, rows), self._decimal)

    def _characters(self, line: str) -> float:
        assert isinstance(self._place, tuple)
        return read_span(line, self._place[0] - 1, self._place[1], self._decimal, fixed=True)

    def _field(self, table: Table, rows: Rows) -> int:
        """The index of the column in rows that have a field for each."""
        place = self._place
        assert not isinstance(place, tuple)
        self._check(table, rows)
        if isinstance(place, str):
            index = self.index(table, place)
        else:
            index = place - 1 if place > 0 else len(table.header or rows.fields) + place
        if not 0 <= index < len(rows.fields):
            raise _too_short(rows, index + 1 if isinstance(place, str) else abs(place))
        return index

    def _stands_alone(self, table: Table, rows: Rows) -> bool:
        """A line that is asked for by its words need fit no other, if no header binds them."""
        if self._label is None or not rows.is_named or rows.is_grouped:
            return False
        return rows.is_stray or not headers.header_of(table.above, len(table.columns))

    def _check(self, table: Table, rows: Rows) -> None:
        is_counted = isinstance(self._place, int) and not rows.delimiter
        if rows.fault and not (is_counted and self._stands_alone(table, rows)):
            raise Unreadable(rows.fault)
        if is_counted and rows.is_row and id(table.columns) not in self._checked:
            assert isinstance(self._place, int)
            headers.check_count(table, self._place)
            self._checked.add(id(table.columns))

    def _counted_cell(self, table: Table, rows: Rows, column: int) -> str:
        """A row's n-th field, where a blank in a column of numbers counts as one."""
        passed = slice(column) if column > 0 else slice(column, None)
        if any(map(tables.RUN_TOGETHER.search, rows.fields[passed])):
            raise Unreadable(columns.misfit(rows, table))
        if not tables.RUN_TOGETHER.search(rows.line):
            self._check(table, rows)
        is_text = not rows.is_row
        if is_text and thousands.looks_grouped(rows.line, len(fields(str(self._label)))):
            raise Unreadable(thousands.fault(rows.line))
        row = [(x, at) for at, x in enumerate(rows.fields)]
        is_free = column < 0 and self._stands_alone(table, rows)
        if rows.cells and not (is_free or counts_control(self._label, rows)):
            row = [(x, at) for at, cell in enumerate(rows.cells) for x in fields(cell) or [""]]
            blank_marks = {("", at) for at in table.marks}
            if any(x in blank_marks and 0 < x[1] < len(rows.cells) - 1 for x in row[passed]):
                raise _unclear(rows, column, "is blank where others have a word")
            row = [x for x in row if x not in blank_marks]
        if abs(column) > len(row):
            raise _too_short(rows, abs(column))
        cell, at = row[column - 1 if column > 0 else column]
        if self._label is None and rows.cells and self._counted.setdefault(table, at) != at:
            raise _unclear(rows, column, "has more or fewer words than the rows above")
        if rows.cells and not is_free and self._by_cells(rows.cells, column) not in ("", cell):
            raise _unclear(rows, column, "has a cell of several words")
        is_sum = not rows.is_row and rows.shape.startswith("wn") and tables.is_summary(rows.line)
        cells = _placed(table, rows) if is_sum and 1 < column <= len(table.columns) else None
        if cells and cells[column - 1] not in ("", cell):
            raise _unclear(rows, column, "has blank cells")
        return cell

    def _by_cells(self, cells: Sequence[str], column: int) -> str:
        """The number in this column if `Soft clay` counts once. The label's words all count."""
        row: list[str] = []
        for cell in filter(None, cells):
            in_label = self._label is not None and len(row) < len(fields(str(self._label)))
            row += fields(cell) if in_label else [cell]
        cell = row[column - 1 if column > 0 else column] if abs(column) <= len(row) else ""
        has_phrase = any(" " in x and not is_number(x) for x in row)
        return cell if has_phrase and is_number(cell) else ""


def counts_control(label: Label | None, rows: Rows) -> bool:
    """Whether a label takes Fortran's carriage control for a field, as `0 11` does."""
    return bool(rows.line.startswith("0 ") and re.match(r"0 +\S", str(label)))


def _named_cell(table: Table, rows: Rows, index: int) -> str:
    if rows.fault or any(map(tables.RUN_TOGETHER.search, rows.fields)):
        raise Unreadable(rows.fault or columns.misfit(rows, table))
    if rows.is_row:
        return (rows.cells or rows.fields)[index]
    numbers = [x for x in rows.fields if is_number(x)]
    if len(numbers) == len(table.columns) - 1 and rows.shape.endswith("n" * len(numbers)):
        return ["", *numbers][index]
    if cells := _placed(table, rows):
        return cells[index]
    raise Unreadable(columns.misfit(rows, table))


def _placed(table: Table, rows: Rows) -> list[str] | None:
    """The numbers of a summary line under the columns that they stand in."""
    cells = [""] * len(table.columns)
    for text, span in zip(rows.fields, tables.spans(rows.line), strict=True):
        if is_number(text):
            under = headers.overlapped(span, table.columns)
            if not table.is_aligned or len(under) != 1 or cells[under[0]]:
                return None
            cells[under[0]] = text
    return cells


def _too_short(rows: Rows, column: int) -> Unreadable:
    return Unreadable(f"the row {shown(rows.line)} has {len(rows.fields)} columns, not {column}.")


def _unclear(rows: Rows, column: int, why: str) -> Unreadable:
    return Unreadable(
        f"the row {shown(rows.line)} {why}, so it is not clear which is column {column}. Give "
        "the column's heading, or count from the other end."
    )
