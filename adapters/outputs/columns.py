"""Where a table's columns stand, and which cell of a row is in which.

Rows with the same fields need no positions. Where cells are blank or labels have several words,
a field belongs to the column that it overlaps, provided that it is flush with another field there.
"""

import re
from collections import Counter
from collections.abc import Sequence

from adapters.outputs import headers
from adapters.outputs.rows import Rows, Table
from adapters.outputs.tables import RUN_TOGETHER, Span, fields, is_number, is_whole, shown, spans

MAX_SAMPLE = 40  # runs of each shape that are looked at to find the columns
_THOUSANDS = re.compile(r"(?<![\w.,'])[1-9][0-9]{0,2}(?: [0-9]{3})+(?![0-9]|[.,][0-9]*[eEdD])")
_CARRIAGE_CONTROL = re.compile(r"[0+]\s\s")


def cells_of(line: str) -> list[tuple[str, Span]]:
    """A line's fields, with those of a label such as `Dig to level 2` joined."""
    row, places = fields(line), spans(line)
    cells: list[tuple[str, Span]] = []
    for at, (text, (start, end)) in enumerate(zip(row, places, strict=True)):
        word_follows = (
            at + 1 < len(row) and not is_number(row[at + 1]) and places[at + 1][0] == end + 1
        )
        is_text = not is_number(text) or is_whole(text) or word_follows
        if cells and is_text and cells[-1][1][1] + 1 == start and not is_number(cells[-1][0]):
            cells[-1] = f"{cells[-1][0]} {text}", (cells[-1][1][0], end)
        else:
            cells.append((text, (start, end)))
    return cells


def _edges(text: str, span: Span) -> set[tuple[str, float]]:
    """What the cells of a column may have in common."""
    edges = {("left", span[0] + (text[0] in "+-")), ("sign", span[0]), ("right", span[1])}
    point = re.search("[.,]", text)
    middles = {("middle", (sum(span) + shift) // 2) for shift in (0, 1)}
    return {*edges, *middles, ("point", span[0] + point.start() if point else span[1])}


def lines_up(line: str, other: str) -> bool:
    """Whether each cell of the shorter line is flush with one of the longer."""
    short, long = sorted((cells_of(line), cells_of(other)), key=len)
    edges = [_edges(*cell) for cell in long]
    return all(any(_edges(*cell) & x for x in edges) for cell in short)


def arrange(table: Table) -> None:
    """Find the columns, and give each row its cells or its fault."""
    _join_thousands(table)
    samples = _samples(table.rows)
    has_control = _has_carriage_control(samples)
    lines = [" " + x[1:] if has_control and _CARRIAGE_CONTROL.match(x) else x for x in samples]
    shapes = {rows.shape for rows in table.rows}
    if len(shapes) == 1:
        places = [spans(line) for line in lines]
        table.columns = [(min(x)[0], max(y for _, y in x)) for x in zip(*places, strict=True)]
        merged = _merge([span for row in places for span in row])
        table.is_aligned = all(
            a[1] <= b[0] for a, b in zip(table.columns, table.columns[1:], strict=False)
        )
        is_free = len({tuple(re.findall(r"(?<=\S)\s+(?=\S)", line)) for line in lines}) == 1
        has_blanks = len(merged) > len(table.columns) and len(merged) in headers.widths(table.above)
        if is_free or not has_blanks:
            return
    whole = [line for line in lines if not RUN_TOGETHER.search(line)]
    if not _arrange_by_position(table, whole, has_control) and len(shapes) > 1:
        _arrange_by_count(table, whole or lines)


def _samples(rows: Sequence[Rows]) -> list[str]:
    seen: Counter[str] = Counter()
    lines = []
    for run in rows:
        seen[run.shape] += 1
        if seen[run.shape] <= MAX_SAMPLE or run is rows[-1]:
            lines += run.sample()
    return lines


def _has_carriage_control(lines: Sequence[str]) -> bool:
    """Fortran starts a line with 0 for a double space. Nothing else then stands in column 1."""
    marked = [x for x in lines if _CARRIAGE_CONTROL.match(x)]
    others = [x for x in lines if not _CARRIAGE_CONTROL.match(x)]
    if not marked or not others or not all(x.startswith(" ") for x in others):
        return False
    return min(len(fields(x)) for x in marked) > min(len(fields(x)) for x in others)


def _merge(places: Sequence[Span]) -> list[Span]:
    columns: list[Span] = []
    for start, end in sorted(set(places)):
        if columns and start < columns[-1][1]:
            columns[-1] = columns[-1][0], max(end, columns[-1][1])
        else:
            columns.append((start, end))
    return columns


def _arrange_by_position(table: Table, lines: Sequence[str], has_control: bool) -> bool:
    rows = [cells_of(line) for line in lines]
    columns = _merge([span for row in rows for _, span in row])
    placed = [place(line, columns) for line in lines]
    filled = [row for row in placed if row is not None]
    if not rows or len(filled) < len(placed):
        return False
    if not any(map(all, filled)) and len(columns) not in headers.widths(table.above):
        return False
    for column in columns:
        edges = [
            _edges(*cell) for row in rows for cell in row if column[0] <= cell[1][0] < column[1]
        ]
        if not set.intersection(*edges):
            return False
    # With one blank between all fields, a short row does not show which cell it lacks.
    if not all(map(all, filled)) and not any(
        re.search(r"\S(?:\s\s|\t)", x.rstrip()) for x in lines
    ):
        return False
    table.columns, table.is_aligned = columns, True
    table.marks = frozenset(
        at
        for at, column in enumerate(zip(*filled, strict=True))
        if not all(column) and not any(map(is_number, column))
    )
    is_plain = lambda part: not part.is_row or part.shape == "n" * len(columns)  # noqa: E731
    table.parts = [x for part in table.parts for x in ([part] if is_plain(part) else part.singly())]
    for row in table.rows:
        if row.count == 1:
            is_marked = has_control and _CARRIAGE_CONTROL.match(row.line)
            row.cells = place(" " + row.line[1:] if is_marked else row.line, columns)
            if row.cells is None or (RUN_TOGETHER.search(row.line) and not all(row.cells)):
                row.cells, row.fault = None, misfit(row, table)
    return True


def place(line: str, columns: Sequence[Span]) -> list[str] | None:
    """The line's cells by column, empty where blank. None if it does not keep to the columns."""
    row = [""] * len(columns)
    for text, span in cells_of(line):
        under = headers.overlapped(span, columns)
        if len(under) != 1 or row[under[0]]:
            return None
        row[under[0]] = text
    return row


def _arrange_by_count(table: Table, lines: Sequence[str]) -> None:
    """Without positions, only a row with all its cells can be read."""
    by_words = all(rows.shape.startswith("w") for rows in table.rows)
    split = _label_and_numbers if by_words else fields
    counts = Counter(len(split(line)) for line in lines)
    headed = [count for count, _ in counts.most_common() if count in headers.widths(table.above)]
    numbers = [len(rows.shape.rstrip("w")) for rows in table.rows]
    width = headed[0] if headed else max(counts) if by_words else max(numbers)
    table.columns, table.is_aligned = [(0, 0)] * width, False
    if by_words:
        table.parts = [
            x for part in table.parts for x in (part.singly() if part.is_row else [part])
        ]
    for rows in table.rows:
        row = split(rows.line)
        if by_words and len(row) == width:
            rows.cells = row
        elif len(row) < width or any(map(is_number, row[width:])):
            rows.fault = rows.fault or misfit(rows, table)


def _label_and_numbers(line: str) -> list[str]:
    row = fields(line)
    start = next((at for at, x in enumerate(row) if is_number(x)), len(row))
    return [" ".join(row[:start]), *row[start:]]


def misfit(rows: Rows, table: Table) -> str:
    """The fault of a row whose cells cannot be told apart."""
    if RUN_TOGETHER.search(rows.line):
        return f"numbers touch in {shown(rows.line)}. Read fixed columns with `characters`."
    others = [
        x for x in [table.model, *table.parts[:200]] if x and x.is_row and x.shape != rows.shape
    ]
    like = f", such as {shown(others[0].line)}" if others else ""
    return (
        f"the line {shown(rows.line)} does not fit the table's rows{like}. If it is no row, end "
        "the table with `until`. If cells are blank, read fixed columns with `characters`."
    )


def _join_thousands(table: Table) -> None:
    """Take `1 350.0` for one number where only that makes the rows fit, or the header."""
    lines = _samples(table.rows)
    joined = [_joined(line) for line in lines]
    if joined == lines:
        return
    counts, joined_counts = ({len(fields(x)) for x in some} for some in (lines, joined))
    headed = headers.widths(table.above)
    if len(counts) == 1:
        # Numbers that fill their fields look the same. One row that does not shows them apart.
        inner = (re.sub(r"^\s*\S+", "", line) for line in lines)
        if counts <= headed or not all(
            _THOUSANDS.search(x) and re.search(r"\s\s|\t", x) for x in inner
        ):
            return
    is_clear = len(joined_counts) == 1 and (len(counts) > 1 or joined_counts <= headed)
    if is_clear and all(re.search(r"\S(?:\s\s|\t)", line) for line in lines):
        table.parts = [
            x for part in table.parts for x in (_rejoin(part) if part.is_row else [part])
        ]
    elif len(counts) == 1 or len(joined_counts) < len(counts) or not counts & headed:
        for rows in table.rows:
            rows.fault = (
                f"a blank in {shown(next(a for a, b in zip(lines, joined, strict=True) if a != b))}"
                " may set off thousands or part two numbers. Write the table with a delimiter, "
                "or read it with `regex`."
            )


def _joined(line: str) -> str:
    return _THOUSANDS.sub(lambda found: found[0].replace(" ", "'"), line)


def _rejoin(rows: Rows) -> list[Rows]:
    joined = [Rows(_joined(line) + "\n" * (not rows.is_open)) for line in rows.lines()]
    for row in joined:
        row.is_row, row.fault = True, rows.fault
    return joined
