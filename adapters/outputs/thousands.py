"""Plain blanks inside the numbers of a table that is set with blanks, as in `1 350.0`."""

import re
from collections.abc import Sequence

from adapters.outputs import headers
from adapters.outputs.rows import Rows, Table
from adapters.outputs.tables import fields, shown

_THOUSANDS = re.compile(r"(?<![\w.,'])[1-9][0-9]{0,2}(?: [0-9]{3})+(?![0-9]|[.,][0-9]*[eEdD])")
_WIDE_GAP = re.compile(r"\S(?:\s\s|\t| ?\|)\s*\S")


def join(group: Sequence[Table], lines: Sequence[str]) -> None:
    """Take them for one number where only that makes the rows fit each other, or the header.

    Where that cannot be told, the rows get a fault. `lines` are a sample of them.
    """
    grouped = [line for line in lines if _THOUSANDS.search(line)]
    if not grouped:
        return
    counts = {len(fields(line)) for line in lines}
    joined = {len(fields(_joined(line))) for line in lines}
    headed = headers.widths(group[0].above)
    has_gaps = all(map(_WIDE_GAP.search, lines))
    if len(counts) == 1:
        # Two numbers that fill their fields look the same; one row that does not tells them
        # apart. A row's number is followed by three digits often enough.
        inner = (_THOUSANDS.search(re.sub(r"^\W*\w+", "", line)) for line in lines)
        if counts <= headed or not has_gaps or not all(inner):
            return
    elif len(joined) >= len(counts) and counts & headed:
        return
    is_clear = has_gaps and len(joined) == 1 and (len(counts) > 1 or joined <= headed)
    for table in group:
        if is_clear:
            table.replace(_rejoin)
            continue
        for rows in table.rows:
            if _THOUSANDS.search(rows.text):
                rows.is_grouped = True
                rows.fault = (
                    f"a blank in {shown(grouped[0])} may set off thousands or part two numbers. "
                    "Write the table with a delimiter, or read it with `regex`."
                )


def _joined(line: str) -> str:
    return _THOUSANDS.sub(lambda found: found[0].replace(" ", "'"), line)


def _rejoin(rows: Rows) -> list[Rows]:
    joined = [Rows(_joined(line) + "\n") for line in rows.lines()]
    for row in joined:
        row.is_row, row.cut = True, rows.cut
    return joined
