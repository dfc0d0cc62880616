"""Plain blanks inside the numbers of a table that is set with blanks, as in `1 350.0`."""

import re
from collections.abc import Sequence

from adapters.outputs import headers
from adapters.outputs.rows import Rows, Table
from adapters.outputs.tables import TAB, cells_of, is_whole, shown, spans

_THOUSANDS = re.compile(r"(?<![\w.,'])[1-9][0-9]{0,2}(?: [0-9]{3})+(?![0-9]|[.,][0-9]*[eEdD])")
_WIDE_GAP = re.compile(r"\S(?:\s\s|\t| ?\|)\s*\S")


def join(group: Sequence[Table], lines: Sequence[str]) -> None:
    """Take them for one number where only that makes the rows fit each other, or the header.

    Where that cannot be told, the rows get a fault. `lines` are a sample of them.
    """
    grouped = [line for line in lines if _THOUSANDS.search(line)]
    if not grouped:
        return
    counts = {len(cells_of(line)) for line in lines}
    headed = headers.widths(group[0].above)
    has_gaps = all(map(_WIDE_GAP.search, lines))
    if len(counts) == 1:
        # One row without such a blank shows that the others have two numbers. Nor does it prove
        # anything that a row's own number is followed by three digits.
        inner = (looks_grouped(line, 1) for line in lines)
        if counts <= headed or not all(inner):
            return
        is_clear = {len(cells_of(_joined(line))) for line in lines} <= headed
    elif _is_column_end(grouped, lines) if has_gaps else max(counts) in headed:
        return
    else:
        is_clear = has_gaps
    for table in group:
        if is_clear:
            table.replace(_rejoin)
            continue
        for rows in table.rows:
            if _THOUSANDS.search(rows.text):
                rows.is_grouped, rows.fault = True, fault(grouped[0])


def looks_grouped(line: str, skip: int) -> bool:
    """Whether a blank after the first `skip` fields is likelier than not to set off thousands.

    It is if other fields stand further apart, or with a decimal comma, or after `=` or `:`.
    """
    start = max((end for _, end in spans(line)[:skip]), default=0)
    line = line.expandtabs(TAB)
    return any(
        _WIDE_GAP.search(line)
        or re.match(",[0-9]", line[found.end() :])
        or line[: found.start()].rstrip(" +-").endswith(("=", ":"))
        for found in _THOUSANDS.finditer(line, start)
    )


def fault(line: str) -> str:
    """The fault of a line in which a blank may be inside a number."""
    return (
        f"a blank in {shown(line)} may set off thousands or part two numbers. Write the table "
        "with a delimiter, or read it with `regex`."
    )


def _is_column_end(grouped: Sequence[str], lines: Sequence[str]) -> bool:
    """Whether other rows have a whole number that ends where the thousands would."""
    ends = {end for line in lines for text, (_, end) in cells_of(_joined(line)) if is_whole(text)}
    numbers = (x for line in grouped for x in _THOUSANDS.finditer(line.expandtabs(TAB)))
    return any(x.start() + x[0].index(" ") in ends for x in numbers)


def _joined(line: str) -> str:
    return _THOUSANDS.sub(lambda found: found[0].replace(" ", "'"), line)


def _rejoin(rows: Rows) -> list[Rows]:
    joined = [Rows(_joined(line) + "\n") for line in rows.lines()]
    for row in joined:
        row.is_row, row.cut = True, rows.cut
    return joined
