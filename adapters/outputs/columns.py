"""Where a table's columns stand, and which cell of a row is in which.

Rows with the same fields need no positions. Where cells are blank or labels have several words,
a field belongs to the column that it overlaps, provided that it is flush with another field there.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from adapters.outputs import headers, thousands
from adapters.outputs.rows import Rows, Table
from adapters.outputs.tables import RUN_TOGETHER, Span, cells_of, fields, is_number, shown, spans

MAX_SAMPLE = 100  # lines of each shape that are looked at to find the columns
_CARRIAGE_CONTROL = re.compile(r"[0+]\s\s")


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


def is_set_otherwise(line: str, rows: Sequence[str]) -> bool:
    """Whether rows are set in columns that a line does not keep to."""
    is_set = all(lines_up(row, rows[0]) and "  " in row.strip() for row in rows)
    return is_set and not any(lines_up(line, row) for row in rows)


def arrange(group: Sequence[Table]) -> None:
    """Find the columns that these tables share, and give each row its cells or its fault."""
    thousands.join(group, samples(group))
    lines = samples(group)
    has_control = _has_carriage_control(lines)
    lines = [_less_control(line) for line in lines] if has_control else lines
    is_uniform = len({x.shape for table in group for x in table.rows if not x.has_failed}) == 1
    if is_uniform and not _hides_blanks(lines, group[0]):
        _arrange_by_field(group, lines)
        return
    whole = [line for line in lines if not RUN_TOGETHER.search(line)] or lines
    if columns := _flush_columns(whole, group[0]):
        _arrange_by_position(group, columns, whole, has_control)
    elif is_uniform:
        _arrange_by_field(group, lines)
    else:
        _arrange_by_count(group, whole)


def samples(group: Sequence[Table]) -> list[str]:
    """Lines that stand for all rows: the first runs of each shape, and the last."""
    seen: Counter[str] = Counter()
    lines = []
    for run in (rows for table in group for rows in table.rows if not rows.has_failed):
        if seen[run.shape] < MAX_SAMPLE or run is group[-1].rows[-1]:
            lines += (sample := run.sample())
            seen[run.shape] += len(sample)
    return lines


def _hides_blanks(lines: Sequence[str], table: Table) -> bool:
    """Whether rows with as many fields as each other leave different cells blank."""
    if len({tuple(re.findall(r"(?<=\S)\s+(?=\S)", line)) for line in lines}) == 1:
        return False  # the gaps are fixed, not the columns
    width = len(_merge([span for line in lines for span in spans(line)]))
    return width > len(table.rows[0].fields) and width in headers.widths(table.above)


def _arrange_by_field(group: Sequence[Table], lines: Sequence[str]) -> None:
    places = zip(*map(spans, lines), strict=False)
    columns = [(min(column)[0], max(end for _, end in column)) for column in places]
    is_aligned = all(left[1] <= right[0] for left, right in pairwise(columns))
    for table in group:
        table.columns, table.is_aligned = columns, is_aligned


def _less_control(line: str) -> str:
    return " " + line[1:] if _CARRIAGE_CONTROL.match(line) else line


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


def _flush_columns(lines: Sequence[str], table: Table) -> list[Span]:
    """The columns that all these rows keep to; none if their positions prove nothing."""
    cells = [cell for line in lines for cell in cells_of(line)]
    columns = _merge([span for _, span in cells])
    rows = [row for line in lines if (row := place(line, columns))]
    if len(rows) < len(lines):
        return []
    if not any(map(all, rows)) and len(columns) not in headers.widths(table.above):
        return []
    # With one blank between all fields, a short row does not show which cell it lacks.
    is_packed = not any(
        re.search(r"\S(?:\s\s|\t)", x.rstrip()) for x in lines if all(place(x, columns) or ())
    )
    if is_packed and any(map(all, rows)) and not all(map(all, rows)):
        return []
    for start, end in columns:
        if not set.intersection(*(_edges(*x) for x in cells if start <= x[1][0] < end)):
            return []
    return columns


def _arrange_by_position(
    group: Sequence[Table], columns: list[Span], lines: Sequence[str], has_control: bool
) -> None:
    by_column = zip(*(place(line, columns) or () for line in lines), strict=True)
    marks = frozenset(
        at
        for at, cells in enumerate(by_column)
        if not all(cells) and not any(map(is_number, cells))
    )
    for table in group:
        table.columns, table.is_aligned, table.marks = columns, True, marks
        table.replace(lambda rows: [rows] if _is_full(rows, columns) else rows.singly())
        for row in table.rows:
            if row.count == 1 and not row.has_failed:
                row.cells = place(_less_control(row.line) if has_control else row.line, columns)
                if row.cells is None or RUN_TOGETHER.search(row.line):
                    row.cells, row.fault = None, misfit(row, table)


def _is_full(rows: Rows, columns: Sequence[Span]) -> bool:
    """Whether each field is one cell, with none blank."""
    return len(rows.fields) == len(columns) and all(place(rows.line, columns) or [""])


def place(line: str, columns: Sequence[Span]) -> list[str] | None:
    """The line's cells by column, empty where blank. None if it does not keep to the columns."""
    row = [""] * len(columns)
    for text, span in cells_of(line):
        under = headers.overlapped(span, columns)
        if len(under) != 1 or row[under[0]]:
            return None
        row[under[0]] = text
    return row


def _arrange_by_count(group: Sequence[Table], lines: Sequence[str]) -> None:
    """Without positions, only a row with all its cells can be read."""
    by_words = all(rows.is_named for table in group for rows in table.rows)
    split = _label_and_numbers if by_words else fields
    counts = Counter(len(split(line)) for line in lines)
    headed = [count for count, _ in counts.most_common() if count in headers.widths(group[0].above)]
    runs = [rows for table in group for rows in table.rows]
    _, widest = max((rows.has_results, len(rows.shape.rstrip("w"))) for rows in runs)
    width = headed[0] if headed else max(counts) if by_words else widest
    columns = [(0, 0)] * width
    for table in group:
        table.columns = columns
        if by_words:
            table.replace(Rows.singly)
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
