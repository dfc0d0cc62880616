"""Which lines of a listing are rows, and which are captions, summaries or remarks among them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from adapters.outputs import breaks, columns, headers
from adapters.outputs.breaks import Labels
from adapters.outputs.rows import Rows
from adapters.outputs.tables import (
    cells_of,
    is_blank,
    is_data,
    is_message,
    is_page_line,
    is_summary,
)

ROUNDING = 0.01  # share by which a printed sum or mean may differ from that of the printed values
# Lines that go with a summary and say where its values occur, as in Abaqus and ANSYS.
_SUMMARY_DETAIL = re.compile(r"(?i)\W*(?:at|node|elem|element|value|int pt)\b")


def paragraphs(lines: Iterable[Rows]) -> Iterator[tuple[list[Rows], list[Rows]]]:
    """In turn: text, and the cluster of possible rows that follows it without a gap."""
    text: list[Rows] = []
    cluster: list[Rows] = []
    for line in lines:
        if _may_be_row(line, text, cluster):
            cluster.append(line)
            continue
        if cluster:
            yield from _split(text, cluster)
            text, cluster = [], []
        text.append(line)
    yield from _split(text, cluster)


def _split(text: list[Rows], cluster: list[Rows]) -> Iterator[tuple[list[Rows], list[Rows]]]:
    """Part a cluster at titles that are mostly numbers, if other rows or labels follow them."""
    start, last = 0, -1  # of this part, and its latest row
    rows: list[Rows] = []
    for at, line in enumerate(cluster):
        is_numbered = not line.is_named and line.has_results
        if is_numbered and rows and any("w" in x.shape for x in cluster[last + 1 : at]):
            is_other = line.shape != rows[-1].shape and at - last > 2
            if is_other or breaks.labels(rows, line) is Labels.AGAIN:
                while last + 1 < at and _is_onward(rows, cluster[last + 1]):
                    last += 1
                yield text, cluster[start : last + 1]
                text, start, rows = cluster[last + 1 : at], at, []
        if is_numbered:
            rows.append(line)
            last = at
    yield text, cluster[start:]


def _is_onward(rows: Sequence[Rows], line: Rows) -> bool:
    return bool(rows) and breaks.labels(rows, line) in (Labels.IN_STEP, Labels.ONWARD)


def _may_be_row(line: Rows, text: Sequence[Rows], cluster: Sequence[Rows]) -> bool:
    if line.count > 1 or line.shape == "n":
        return is_data(line.fields)
    if not line.fields or is_page_line(line.line) or line.fields[0] == "#":
        return False
    if is_message(line.line) and not line.shape.startswith("nn"):
        return False
    if cluster and line.is_named and cluster[-1].is_named:
        is_void = len(line.fields) == len(cluster[-1].fields) and len(set(line.fields[1:])) == 1
        return "n" in line.shape or (is_void and cluster[-1].has_results)
    if is_data(line.fields) or has_failed(line):
        return True
    if cluster and line.fields[0][-1].isdigit() and not line.is_named:
        return True
    return not cluster and _fits_header(line, text)


def _fits_header(line: Rows, text: Sequence[Rows]) -> bool:
    """A row of mostly words is known by the header above it."""
    if "n" not in line.shape or re.search("[=:]", line.line):
        return False
    header = next((x for x in reversed(text[-3:]) if not is_blank(x.line)), None)
    if header is None or "n" in header.shape or is_page_line(header.line):
        return False
    if len(line.fields) == len(header.fields):
        return True
    cells = len(cells_of(line.line))
    return cells > 1 and "  " in line.line.strip() and cells in headers.widths([header.line])


def has_failed(line: Rows) -> bool:
    """Whether a line may be a row's number with words in place of its results."""
    return re.fullmatch("nw+", line.shape) is not None and line.fields[0].isdecimal()


def is_filler(line: Rows) -> bool:
    """A rule of asterisks or Fortran's `1` for a new page, which look like numbers."""
    return line.count == 1 and (is_blank(line.line) or is_page_line(line.line))


def model_of(cluster: Sequence[Rows], before: Rows | None) -> Rows:
    """A typical row: one with results, of the commonest shape, and no summary.

    Of two that are as typical, it is the one like the typical row `before` the cluster.
    """
    if len(cluster) == 1:
        return cluster[0]
    counts: Counter[str] = Counter()
    for rows in cluster:
        counts[rows.shape] += rows.count

    def rank(rows: Rows) -> tuple[int, ...]:
        is_proper = not is_filler(rows) and (rows is cluster[0] or not starts_summary(rows))
        # One `Time 1.5` does not outweigh rows of whole numbers.
        has_results = rows.has_results and not (rows.is_named and counts[rows.shape] == 1)
        is_usual = before is not None and rows.shape == before.shape
        return (
            is_proper,
            has_results,
            counts[rows.shape],
            is_usual,
            not rows.is_named,
            len(rows.shape),
        )

    return max(cluster, key=rank)


def is_row(line: Rows, model: Rows, rows: Sequence[Rows], *, is_outer: bool) -> bool:
    """Whether a line of a cluster may be a row. If it does not fit, that is found out later.

    `rows` are those before it. An outer line stands above or below all of the model's shape.
    """
    if sums_up(line, model, rows):
        return False
    lacks_results = model.has_results and not line.has_results
    if line.shape == model.shape:
        return True
    if is_filler(line):
        return not is_outer and is_blank(line.line)  # all its fields may have overflowed
    if has_failed(line) and not rows:
        order = breaks.labels([line], model)
        is_as_wide = len(line.fields) == len(model.fields)
        return order is Labels.IN_STEP or (order is Labels.ONWARD and is_as_wide)
    if not line.is_named:
        if _is_onward(rows, line):
            return True
        if line.has_results or not is_outer:
            return is_data(line.fields) or (line.has_results and not re.search("[=:]", line.line))
        is_plain = len(line.fields) > 1 and "w" not in line.shape
        return is_plain and (not lacks_results or columns.lines_up(line.line, model.line))
    if "n" not in line.shape:
        return True
    if lacks_results and not (model.is_named and rows):
        return False
    if model.is_named:
        has_all = line.shape.count("n") >= model.shape.count("n")
        return has_all or is_data(line.fields) or columns.lines_up(line.line, model.line)
    return len(cells_of(line.line)) == len(model.fields) and "=" not in line.line


def starts_summary(line: Rows) -> bool:
    """Whether a line starts with a word such as TOTAL or AT NODE."""
    return line.is_named and (is_summary(line.line) or bool(_SUMMARY_DETAIL.match(line.line)))


def sums_up(line: Rows, model: Rows, rows: Sequence[Rows]) -> bool:
    """Whether a line is certainly a summary of the rows before it."""
    if not model.is_named:
        return starts_summary(line)
    if not rows or is_summary(rows[0].line) or not is_summary(line.line):
        return False
    filled = [x for x in line.fields if x]
    return len(filled[0].split()) == 1 and is_data(filled[1:2])  # `Total stress` may be a row


def is_statistic(value: float, others: Sequence[float]) -> bool:
    """Whether a value is the sum, the mean or an extreme of others."""
    if not others:
        return False
    sums = sum(others), sum(others) / len(others)
    is_extreme = value in (min(others), max(others), max(map(abs, others)))
    return is_extreme or any(math.isclose(value, x, rel_tol=ROUNDING) for x in sums)


def mark_strays(rows: Sequence[Rows], model: Rows) -> None:
    """Mark the lines that fit as rows, but differ from the others as a caption or a sum would."""
    for line in rows:
        line.is_stray = line.is_named and not model.is_named
    if len(rows) > 1 and (last := rows[-1]).count == 1:
        first_cells = [(x.cells or x.fields)[0] for x in rows]
        is_unlabelled = all(first_cells[:-1]) and not first_cells[-1]
        last.is_stray |= is_unlabelled or (is_summary(last.line) and not is_summary(rows[0].line))
