"""The tables in a listing that is set with blanks: which lines are rows, and of which table."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from adapters.outputs import breaks, columns, headers
from adapters.outputs.breaks import Labels
from adapters.outputs.rows import Break, Rows, Table
from adapters.outputs.tables import (
    is_blank,
    is_data,
    is_message,
    is_page_line,
    is_summary,
    shown,
)

MAX_ABOVE = 40  # lines above a table that are remembered as its titles
_ONWARD = (Labels.IN_STEP, Labels.ONWARD)
# What follows a summary line to say where its values occur, or stands for one in a second line.
_SUMMARY_DETAIL = re.compile(r"(?i)\s*(?:at|node|element|value|int pt)\b")


def tables(lines: Iterable[Rows], above: Sequence[str]) -> Iterator[Table]:
    """Each table in turn. `above` is text that stands over the first line."""
    table = Table(above=list(above))
    rows: list[Rows] = []  # of that table
    gap: list[Rows] = []
    for text, cluster in _paragraphs(lines):
        gap += text
        if not cluster:
            break
        model = _model(cluster)
        start = cluster.index(next(x for x in cluster if _is_like(x, model, [], edge=True)))
        gap += cluster[:start]
        if (
            rows
            and not _may_follow(model, cluster[start], table, rows, gap)
            and _is_aside(cluster, rows)
        ):
            gap += cluster[start:]
            continue
        follows = _judge(table, rows, gap, model, cluster[start]) if rows else Break.TABLE
        if follows is Break.NONE:
            table.parts += gap
        else:
            text_above = [x.line for x in gap[-MAX_ABOVE:]]
            if not rows or _is_caption(rows, gap, model):
                for caption in rows:
                    caption.is_row = False
                table.above += [x.line for x in table.parts[len(table.parts) - len(rows) :]]
                table.above += text_above
                table.parts += gap
            else:
                line = breaks.telling_line(text_above, table.above)
                rest = _close(table, rows, gap)
                yield table
                if follows is Break.UNCLEAR and not headers.header_of(
                    text_above, len(model.fields)
                ):
                    text_above = table.above
                table = Table(text_above, rest, follows=follows, gap=line)
            table.model, rows = model, []
        gap = _take(cluster[start:], table, rows)
    table.below = [x.line for x in gap[: 2 * MAX_ABOVE]]
    if rows:
        rest = _close(table, rows, gap)
        yield table
        table = Table(parts=rest)
    else:
        table.parts += gap
    yield table


def _paragraphs(lines: Iterable[Rows]) -> Iterator[tuple[list[Rows], list[Rows]]]:
    """In turn: text, and the lines with numbers that follow it without a gap."""
    text: list[Rows] = []
    cluster: list[Rows] = []
    for line in lines:
        if _may_be_row(line, text, cluster):
            cluster.append(line)
            continue
        if cluster:
            yield text, cluster
            text, cluster = [], []
        text.append(line)
    yield text, cluster


def _may_be_row(line: Rows, text: Sequence[Rows], cluster: Sequence[Rows]) -> bool:
    if line.count > 1:
        return True
    if is_page_line(line.line):  # but a bare 1 may be a value, or all that is left of a row
        return line.fields == ["1"] and (
            line.is_open
            or not any(x.fields for x in text[-1:])
            and not text
            and not cluster
            or any(x.shape == "n" for x in cluster[-1:])
        )
    if line.shape.startswith("w") and is_message(line.line):
        return False
    if cluster and line.shape.startswith("w") and cluster[-1].shape.startswith("w"):
        # A row of words alone may be one that failed.
        same = len(line.fields) == len(cluster[-1].fields) > 1 and line.fields[1:] == line.fields[
            -1:
        ] * (len(line.fields) - 1)
        return "n" in line.shape or (same and cluster[-1].has_results)
    if is_blank(line.line):
        return is_data(line.fields) and any(x.shape == line.shape for x in cluster[-1:])
    if is_data(line.fields) or (
        cluster and line.shape.startswith("n") and line.fields[0][-1] not in "*#"
    ):
        return True
    # A row of mostly words is known by the header above it.
    header = next((x for x in reversed(text[-3:]) if not is_blank(x.line)), None)
    if cluster or header is None or "n" not in line.shape or re.search("[=:]", line.line):
        return False
    cells = columns.cells_of(line.line)
    is_spaced = (
        len(cells) > 1 and len(cells) in headers.widths([header.line]) and "  " in line.line.strip()
    )
    return "n" not in header.shape and (
        is_spaced or (line.has_results and len(line.fields) == len(header.fields))
    )


def _model(cluster: Sequence[Rows]) -> Rows:
    """The commonest shape of row. Summaries and lines of whole numbers come last."""
    counts: Counter[str] = Counter()
    for rows in cluster:
        counts[rows.shape] += rows.count
    return max(
        cluster,
        key=lambda x: (
            x is cluster[0] or not is_summary(x.line),
            x.has_results and not (x.count == 1 and x.shape[0] == "w" and x.shape.count("n") == 1),
            counts[x.shape],
            x.shape[0] == "n",
            len(x.shape),
        ),
    )


def _is_like(line: Rows, model: Rows, rows: Sequence[Rows], *, edge: bool) -> bool:
    """Whether a line among rows may be one, or is clearly a caption, a summary or a remark."""
    if line is model:
        return True
    if line.shape[0] == "w" and _sums_up(line, model, rows):
        return False
    if line.shape == model.shape:
        return (
            line.has_results
            or not model.has_results
            or line.shape[0] == "n"
            or bool(rows)
            or "@" not in line.line
        )
    if line.shape[0] == "n":
        if rows and breaks.labels(rows, line) in _ONWARD:
            return True
        if line.has_results:
            return not re.search("[=:] ", line.line) or is_data(line.fields)
        return is_data(line.fields) and (
            not edge
            or (
                len(line.fields) > 1
                and "w" not in line.shape
                and (not model.has_results or columns.lines_up(line.line, model.line))
            )
        )
    if "n" not in line.shape:
        return True
    if model.has_results and not line.has_results and (model.shape[0] == "n" or not rows):
        return False
    as_many = line.shape.count("n") >= model.shape.count("n") - (model.shape[0] == "n")
    if model.shape[0] == "n":
        return (
            as_many
            and len(columns.cells_of(line.line)) == len(model.fields)
            and "=" not in line.line
        )
    return as_many or is_data(line.fields) or columns.lines_up(line.line, model.line)


def _sums_up(line: Rows, model: Rows, rows: Sequence[Rows]) -> bool:
    if model.shape[0] == "n":
        return is_summary(line.line) or bool(_SUMMARY_DETAIL.match(line.line))
    # Among named rows, `Total` sums up and `Total stress` is one of them.
    return (
        bool(rows)
        and line.shape.startswith("wn")
        and is_summary(line.line)
        and not is_summary(rows[0].line)
    )


def _take(cluster: Sequence[Rows], table: Table, rows: list[Rows]) -> list[Rows]:
    """Add a cluster's lines to the table. Those after its last row are given back."""
    assert table.model
    held: list[Rows] = []
    last = max((n for n, x in enumerate(cluster) if x.shape == table.model.shape), default=-1)
    for number, line in enumerate(cluster):
        held.append(line)
        if _is_like(line, table.model, rows, edge=number > last):
            line.is_row = True
            if line.shape[0] == "w" and table.model.shape[0] == "n" and (number > last or not rows):
                _mark_stray(line)
            rows.append(line)
            table.parts += held
            held = []
    return held


def _mark_stray(line: Rows) -> None:
    line.is_stray = True
    line.fault = (
        f"it is not clear whether {shown(line.line)} is a row of the table. Leave it out with "
        "`after` or `until`, or name the `row`."
    )


def _may_follow(
    model: Rows, first: Rows, table: Table, rows: Sequence[Rows], gap: Sequence[Rows]
) -> bool:
    """Whether the rows after a gap look like those before it."""
    assert table.model
    if first.shape[0] == "w" and _sums_up(first, table.model, rows):
        return False
    if model.shape in (table.model.shape, rows[-1].shape):
        return model.has_results or not table.model.has_results or model.shape[0] == "n"
    if first.shape[0] != table.model.shape[0]:
        return False
    if first.shape[0] == "w":
        return (
            model.has_results
            and columns.lines_up(model.line, table.model.line)
            and any(x.line.strip() for x in gap)
        )
    order = breaks.labels(rows, first)
    is_interrupted = any(is_page_line(x.line) or is_message(x.line) for x in gap)
    return (
        model.has_results
        and (order is Labels.IN_STEP or (order is Labels.ONWARD and is_interrupted))
        and (
            is_interrupted
            or len(model.fields) == len(table.model.fields)
            or columns.lines_up(model.line, table.model.line)
        )
    )


def _is_aside(cluster: Sequence[Rows], rows: Sequence[Rows]) -> bool:
    """Whether lines with numbers are only text between two pages or under the table."""
    if rows[-1].shape[0] == "w" and sum(x.count for x in rows) == 1:
        return False
    is_summary_block = is_summary(cluster[0].line) or _SUMMARY_DETAIL.match(cluster[0].line)
    return bool(is_summary_block and cluster[0].shape[0] == "w") or (
        sum(x.count for x in cluster) == 1
        and "w" in cluster[0].shape
        and not cluster[0].has_results
    )


def _judge(
    table: Table, rows: Sequence[Rows], gap: Sequence[Rows], model: Rows, first: Rows
) -> Break:
    if not _may_follow(model, first, table, rows, gap):
        return Break.TABLE
    text, width = [x.line for x in gap], len(model.fields)
    return breaks.judge(
        text,
        table.above,
        breaks.labels(rows, first),
        header=headers.header_of(table.above, width),
        new_header=headers.header_of(text, width),
    )


def _is_caption(rows: Sequence[Rows], gap: Sequence[Rows], model: Rows) -> bool:
    """Whether what seemed a table is a line such as `Step 2`, with only a header below it."""
    if len(rows) > 2 or any(x.count > 1 or "w" not in x.shape for x in rows):
        return False
    if any(x.shape[0] == "n" and x.has_results for x in rows):
        return False
    text = [x.line for x in gap if not is_blank(x.line)]
    if (
        not any(x.has_results for x in rows)
        and model.has_results
        and headers.header_of(text, len(model.fields))
    ):
        return True
    is_header = bool(headers.header_of(text[:1], len(model.fields)))
    return (
        all(x.shape[0] == "w" for x in rows)
        and (not text or is_header)
        and rows[0].shape != model.shape
    )


def _close(table: Table, rows: Sequence[Rows], gap: list[Rows]) -> list[Rows]:
    """Give a table the summaries and remarks under it. The rest of the gap is given back."""
    end, is_attached, in_summary = 0, rows[-1].shape[0] == "w", False
    for number, line in enumerate(gap):
        if is_blank(line.line):
            is_attached = is_attached and bool(line.line.strip())
        elif is_summary(line.line) or (in_summary and _SUMMARY_DETAIL.match(line.line)):
            if "n" in line.shape and not (is_data(line.fields) or is_attached or number == 0):
                break  # a heading such as "total force ... time 1.0"
            end, in_summary = number + 1, True
        elif (
            "n" in line.shape
            and number == end
            and (is_attached or is_data(line.fields) or line.shape[0] == "n")
        ):
            end = number + 1
        else:
            break
    table.parts += gap[:end]
    columns.arrange(table)
    last = table.rows[-1]
    if (
        last.cells
        and not last.cells[0]
        and all(x.cells is None or x.cells[0] for x in table.rows[:-1])
    ):
        _mark_stray(last)  # sums may stand under the columns with no word
    return gap[end:]
