"""The tables in a listing that is set with blanks: where each starts and ends."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from adapters.outputs import breaks, columns, failed_rows, headers, roles, titles
from adapters.outputs.breaks import Labels
from adapters.outputs.rows import Break, Rows, Table
from adapters.outputs.tables import (
    cells_of,
    is_blank,
    is_data,
    is_message,
    is_page_line,
    is_summary,
)

MAX_ABOVE = 40  # lines above a table that are remembered as its titles
MAX_CAPTION = 2  # lines with numbers that can be taken for titles rather than a table
LOOK_AHEAD = 3  # paragraphs in which a table may resume

_Paragraph = tuple[list[Rows], list[Rows]]


def tables(lines: Iterable[Rows], above: Sequence[str]) -> Iterator[Table]:
    """Each table in turn, and then the text after the last. `above` stands over the first line."""
    table = Table(above=list(above))
    gap: list[Rows] = []  # the lines since the last row
    paragraphs = roles.paragraphs(lines)
    ahead: deque[_Paragraph] = deque()
    while (paragraph := ahead.popleft() if ahead else next(paragraphs, None)) is not None:
        text, cluster = paragraph
        gap += text
        if table.rows:
            gap = failed_rows.take_below(table, gap, rows_follow=bool(cluster))
        if not cluster:
            continue
        model = roles.model_of(cluster, table.model)
        is_row = (x is model or roles.is_row(x, model, [], is_outer=True) for x in cluster)
        start = next(at for at, found in enumerate(is_row) if found)
        gap, cluster = gap + cluster[:start], cluster[start:]
        may_go_on = _may_go_on(table, gap, cluster[0], model)
        if not may_go_on and (
            _is_aside(table, cluster) or _resumes(table, gap, cluster, ahead, paragraphs, above)
        ):
            gap += cluster
            continue
        first_failed = len(gap) - failed_rows.count_above(gap, model)
        gap, failed = gap[:first_failed], gap[first_failed:]
        between = [x.line for x in gap[-MAX_ABOVE:]]
        follows = _judge(table, between, cluster[0], model, above) if may_go_on else Break.TABLE
        if follows is Break.NONE:
            table.parts += gap
        elif not table.rows or _is_caption(table, gap, model):
            table.above += [x.line for x in table.rows] + between
            for caption in table.rows:
                caption.is_row = False
            table.parts, table.rows, table.model = table.parts + gap, [], model
        else:
            following = _next_table(table, between, model, follows)
            following.parts = _close(table, gap)
            yield table
            table = following
        for line in failed:
            failed_rows.add(table, [line])
        gap = _take(cluster, table)
    table.below = [x.line for x in gap[: 2 * MAX_ABOVE]]
    if table.rows:
        gap = _close(table, gap)
        yield table
        table = Table()
    table.parts += gap
    yield table


def _next_table(table: Table, gap: list[str], model: Rows, follows: Break) -> Table:
    """Rows of the same kind with no header of their own stand under the one before."""
    assert table.model
    following = Table(gap, model=model, follows=follows)
    following.gap = breaks.telling_line(gap, table.above)
    header = _header(table, model)
    is_alike = follows.may_go_on or model.shape == table.model.shape
    if model.has_results and _is_lone(table) and not table.model.has_results:
        following.follows, following.gap = Break.UNCLEAR, table.model.line  # it may be a title
    elif is_alike and not titles.header_in(gap, header, len(model.fields)):
        following.above, following.borrows_header = table.above, True
    return following


def _resumes(
    table: Table,
    gap: list[Rows],
    cluster: list[Rows],
    ahead: deque[_Paragraph],
    paragraphs: Iterator[_Paragraph],
    top: Sequence[str],
) -> bool:
    """Whether the table may go on after a few odd lines of numbers. Reads into `ahead`."""
    if not table.rows or _is_lone(table) or sum(x.count for x in cluster) > MAX_CAPTION:
        return False
    ahead.extend(islice(paragraphs, LOOK_AHEAD - len(ahead)))
    between = gap + cluster
    for text, lines in ahead:
        between += text
        if lines and _may_go_on(
            table, between, lines[0], model := roles.model_of(lines, table.model)
        ):
            follows = _judge(table, [x.line for x in between], lines[0], model, top)
            return follows is not Break.TABLE
        if sum(x.count for x in lines) > MAX_CAPTION:
            break
        between += lines
    return False


def _take(cluster: Sequence[Rows], table: Table) -> list[Rows]:
    """Add a cluster's lines to the table. Those after its last row are given back."""
    assert table.model
    held: list[Rows] = []
    last = max((n for n, x in enumerate(cluster) if x.shape == table.model.shape), default=-1)
    for number, line in enumerate(cluster):
        held.append(line)
        if number and failed_rows.is_failed(line, table):
            failed_rows.add(table, held)
            held = []
        elif not number or roles.is_row(line, table.model, table.rows, is_outer=number > last):
            table.add(held)
            held = []
    return held


def _may_go_on(table: Table, gap: Sequence[Rows], first: Rows, model: Rows) -> bool:
    """Whether the rows after a gap look like those before it."""
    if table.model is None or roles.sums_up(first, table.model, table.rows):
        return False
    if model.shape in (table.model.shape, table.rows[-1].shape):
        return model.has_results == table.model.has_results or not model.is_named
    if roles.has_failed(first) and breaks.labels(table.rows, first) is Labels.IN_STEP:
        return True
    if first.is_named != table.model.is_named or not model.has_results:
        return False
    is_interrupted = any(is_page_line(x.line) or is_message(x.line) for x in gap)
    if first.is_named:
        return table.model.has_results and (is_interrupted or _fits_columns(first, table))
    order = breaks.labels(table.rows, first)
    if is_interrupted:
        return order in (Labels.IN_STEP, Labels.ONWARD)
    is_as_wide = len(model.fields) == len(table.model.fields)
    return order is Labels.IN_STEP and (
        is_as_wide or columns.lines_up(model.line, table.model.line)
    )


def _fits_columns(row: Rows, table: Table) -> bool:
    """Whether a named row stands in the columns of a headed table, whatever its number of words."""
    assert table.model
    width = len(cells_of(table.model.line))
    if roles.starts_summary(row) or len(cells_of(row.line)) != width:
        return False
    is_headed = "  " in headers.header_of(table.above, width).strip()
    return is_headed and columns.lines_up(row.line, table.model.line)


def _is_aside(table: Table, cluster: Sequence[Rows]) -> bool:
    """Whether lines with numbers are only text between two pages or under the table."""
    if not table.rows or (table.model and table.model.is_named and not table.model.has_results):
        return False
    first = cluster[0]
    if roles.starts_summary(first):
        return all(x.is_named for x in cluster)
    is_lone = len(cluster) == first.count == 1
    return is_lone and (roles.is_filler(first) or ("w" in first.shape and not first.has_results))


def _header(table: Table, row: Rows) -> str:
    """A label of several words is one column."""
    by_field = headers.header_of(table.above, len(row.fields))
    return by_field or headers.header_of(table.above, len(cells_of(row.line)))


def _judge(table: Table, gap: Sequence[str], first: Rows, model: Rows, top: Sequence[str]) -> Break:
    if all(map(is_blank, gap)):
        return Break.NONE
    order = breaks.labels(table.rows, first)
    header = _header(table, model)
    new_header = titles.header_in(gap, header, len(model.fields))
    follows = breaks.judge(gap, table.above, order, header=header, new_header=new_header)
    if follows is Break.TABLE:
        follows = titles.judge(table, gap, first, top, header, new_header)
    if not follows.may_go_on or table.model is None:
        return follows
    last = table.model if table.rows[-1].has_failed else table.rows[-1]
    before = [table.model.line, last.last_line]
    return Break.TABLE if columns.is_set_otherwise(first.line, before) else follows


def _is_lone(table: Table) -> bool:
    """Whether all that a table has may be titles with a number in them, such as `Step 2`."""
    rows = table.rows
    if len(rows) > MAX_CAPTION or any(x.count > 1 for x in rows):
        return False
    if not any(x.has_results for x in rows):
        return all("w" in x.shape for x in rows)
    is_headed = bool(headers.header_of(table.above[1:], len(rows[0].fields)))
    return not is_headed and all(x.is_named for x in rows)


def _is_caption(table: Table, gap: Sequence[Rows], model: Rows) -> bool:
    """Whether what seemed a table only stands above the real one, with no title between."""
    if all(x.count == 1 and is_blank(x.line) for x in table.rows):
        return len(model.fields) > 1  # a rule of asterisks
    if not _is_lone(table):
        return False
    text = [x for x in gap if not is_blank(x.line)]
    has_no_title = not text or bool(headers.header_of([text[0].line], len(model.fields)))
    if any(x.has_results for x in table.rows):
        return has_no_title and table.rows[0].shape != model.shape
    is_close = all(x.line.strip() for x in gap[:1])
    return has_no_title or is_close or len(text[0].fields) > len(model.fields)


def _close(table: Table, gap: list[Rows]) -> list[Rows]:
    """Give a table the summaries and remarks under it. The rest of the gap is given back."""
    end, is_attached, in_summary = 0, True, False
    for number, line in enumerate(gap):
        has_values = is_data(line.fields) or (is_attached and "n" in line.shape)
        if is_blank(line.line):
            is_attached = is_attached and bool(line.line.strip())
        elif is_summary(line.line) and (has_values or "n" not in line.shape):
            end, in_summary = number + 1, True
        elif (in_summary and roles.starts_summary(line)) or (
            is_attached
            and has_values
            and (table.rows[-1].is_named or not line.is_named or is_data(line.fields))
        ):
            end = number + 1
        else:
            break
    table.parts += gap[:end]
    return gap[end:]
