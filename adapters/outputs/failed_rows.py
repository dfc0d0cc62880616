"""Rows that have a name, and words in place of their results, such as `Final  failed`.

Taken for a remark, such a row would leave the stage before it as the last or the worst.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from adapters.outputs import breaks, headers
from adapters.outputs.rows import Rows, Table
from adapters.outputs.tables import is_blank, is_message, is_number, is_page_line, is_summary, shown

_CELL = re.compile(r"[^\s|]+(?: [^\s|]+)*")
_FAILED = re.compile(
    r"(?i)(?<=\S)[\s|]+\W*(?:fail(?:ed|s|ure)?|[ui]nstab(?:le|il)|collapsed?|diverg\w+|singul\w+"
    r"|abort(?:ed)?|error|n/a|(?:did )?not? (?:converg\w+|equilibrium|solution|result)"
    r"|versag\w+|bruch|abbruch|abgebrochen|fehler|(?:keine?|nicht) "
    r"(?:konverg\w+|gleichgewicht))\W*$"
)
_DENIAL = re.compile(r"(?i)\b(?:no|none|not|never|without|kein\w*|nicht|ohne)\b")


@lru_cache(maxsize=1024)  # the same lines come again on every page
def _ends_on_failure(line: str) -> bool:
    word = _FAILED.search(line[:300])
    return bool(word and not _DENIAL.search(line[: word.start()]))


def is_failed(line: Rows, table: Table, *, may_be_header: bool = False) -> bool:
    """Whether it is one: by a word for failure, or by standing in the columns of a headed table."""
    model = table.model
    if not (model and line.is_named and model.has_results) or line.has_results:
        return False
    if is_page_line(line.line) or is_message(line.line) or is_summary(line.line):
        return False
    cells, usual = (list(_CELL.finditer(x.line.expandtabs())) for x in (line, model))
    is_in_columns = (
        min(len(cells), len(usual)) > 1
        and (cells[0].start() == usual[0].start() or cells[0].end() == usual[0].end())
        and cells[1].start() > usual[0].start()
        and not any(is_number(x[0]) for x in cells[1:])
    )
    if breaks.plain(line.line) in map(breaks.plain, table.above):
        return False
    if _ends_on_failure(line.line):
        return is_in_columns or model.is_named
    if may_be_header and len(cells) >= len(usual) and len({x[0] for x in cells[1:]}) > 1:
        return False
    is_headed = bool(headers.header_of(table.above, len(usual)))
    return is_in_columns and model.is_named and is_headed and not re.search("[=:]", line.line)


def add(table: Table, lines: Sequence[Rows]) -> None:
    """Append lines of which the last is such a row."""
    table.add(lines)
    lines[-1].has_failed = True
    lines[-1].fault = (
        f"the row {shown(lines[-1].line)} has words in place of its numbers. If such a run is a "
        "collapse, have a check say so. If it is no row, end the table with `until`."
    )


def take_below(table: Table, gap: list[Rows], *, rows_follow: bool) -> list[Rows]:
    """Add those that follow the table's last row. The rest of the gap is given back."""
    start = 0
    for at, line in enumerate(gap):
        if is_blank(line.line) or is_page_line(line.line) or is_message(line.line):
            continue
        if breaks.plain(line.line) in map(breaks.plain, table.above):
            continue
        is_near = at == start or (_ends_on_failure(line.line) and "  " in line.line.strip())
        if not (is_near and is_failed(line, table, may_be_header=rows_follow)):
            break
        add(table, gap[start : at + 1])
        start = at + 1
    return gap[start:]


def count_above(text: Sequence[Rows], model: Rows) -> int:
    """How many of them stand between a header and its first row of numbers."""
    count = 0
    while count < len(text) and _ends_on_failure(text[-count - 1].line):
        above = [x.line for x in text[-count - 1 - headers.MAX_LINES : -count - 1]]
        is_headed = headers.header_of(above, len(_CELL.findall(model.line)))
        if not (is_headed and is_failed(text[-count - 1], Table(above, model=model))):
            break
        count += 1
    return count
