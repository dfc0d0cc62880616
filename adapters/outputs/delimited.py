"""CSV output: any usual delimiter, titles, units, comments, empty rows and summaries."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from adapters.outputs import breaks, headers
from adapters.outputs.listing import Listing
from adapters.outputs.rows import LABEL, WIDEST_RUN, Break, Rows, Table, split_cells
from adapters.outputs.tables import is_data, is_message, is_number, is_page_line, is_summary, shown
from rsfem.inputs import did_you_mean

DELIMITERS = ("\t", ";", "|", ",")  # the rarer in other roles, the earlier
_SPREADSHEET_ERROR = re.compile(r"#{2,}|#[A-Z/0]+[!?]|#N/?[AV]")
_EMPTY = re.compile(r'[\s;,|"]*|[\s;,|"+:=-]*[=-]{3}[\s;,|"+:=-]*')


def header_cells(line: str, delimiter: str) -> list[str]:
    """The cells of a header, which may be a comment."""
    return split_cells(line.lstrip("# "), delimiter)


def position(header: Sequence[str], name: str) -> int:
    """The index of the column with this heading."""
    places = [at for at, cell in enumerate(header) if cell == name.strip()]
    places = places or [at for at, x in enumerate(header) if headers.fold(x) == headers.fold(name)]
    if not places:
        raise headers.NoSuchColumn(f"there is no column `{name}`.{did_you_mean(name, header)}")
    return headers.only(places, name)


def tables(
    passages: Iterable[str],
    above: Sequence[str],
    listing: Listing,
    delimiter: str,
    header: str | None,
) -> Iterator[Table]:
    """Each table in turn. Given the line of its `header`, the first one starts there."""
    table = Table(above=list(above))
    rows: list[Rows] = []
    gap: list[Rows] = []
    for line in _scan(passages, listing, delimiter):
        titles = table.above + [x.line for x in gap] if not rows else []
        if (
            header
            and not rows
            and header not in titles
            or line.line == header
            or not _is_row(line, rows, gap, header)
        ):
            gap.append(line)
            continue
        text = [x.line for x in gap]
        if not rows:
            table.above += text
            table.header = _header(header or _last_header(table.above, line), line)
        elif text and (follows := _judge(table, rows, text, line, header)) is not Break.NONE:
            table.parts += [x for x in gap if _sums_up(x, rows)]
            yield table
            gap = [x for x in gap if not _sums_up(x, rows)]
            own = header if header in text else _last_header(text, line)
            cells = table.header if follows is Break.UNCLEAR else _header(own, line)
            quoted = breaks.telling_line(text, table.above)
            table, rows = Table(text, header=cells, follows=follows, gap=quoted), []
        table.model = table.model or line
        line.is_row, line.fault = True, _fault(line, table)
        table.parts += [*gap, line]
        rows.append(line)
        gap = []
    table.below = [x.line for x in gap]
    table.parts += gap
    yield table


def _scan(passages: Iterable[str], listing: Listing, delimiter: str) -> Iterator[Rows]:
    for text in passages:
        start = 0
        while start < len(text):
            end = text.find("\n", start) + 1 or len(text)
            rows = Rows(text[start:end], delimiter=delimiter)
            if "n" in rows.shape and delimiter in DELIMITERS and len(rows.shape) < WIDEST_RUN:
                run = _run(rows.shape, delimiter).match(text, start)
                # A run's first line may be a header with numbers in it, so it stays apart.
                if (
                    run
                    and run.end() > end
                    and start > 0
                    and _run(rows.shape, delimiter).match(
                        text, text.rfind("\n", 0, start - 1) + 1, start
                    )
                ):
                    end = run.end()
                    rows = Rows(text[start:end], listing, delimiter)
            yield rows
            start = end


@lru_cache(maxsize=256)
def _run(shape: str, delimiter: str) -> re.Pattern[str]:
    """Matches lines of this shape in which no quotes hide a delimiter."""
    rest = f'[^{delimiter}"\\n]*+'
    number = r"[-+]?+[0-9][-+0-9.eE" + ("]" if delimiter == "," else ",]") + "*+"
    cells = [number if kind == "n" else f"(?:{LABEL}{rest})?+" for kind in shape]
    row = re.escape(delimiter).join(f' *+(?:{cell} *+|"{cell}")' for cell in cells)
    return re.compile(f"(?:{row}\\n)++")


def _is_row(line: Rows, rows: Sequence[Rows], gap: Sequence[Rows], header: str | None) -> bool:
    """Below the header, each line is a row unless it is clearly something else."""
    filled = [cell for cell in line.fields if cell]
    if _EMPTY.fullmatch(line.line) or not filled:
        return False
    width = len(rows[0].fields if rows else header_cells(header or line.line, line.delimiter))
    if line.line.lstrip().startswith("#"):
        return (
            bool(_SPREADSHEET_ERROR.fullmatch(filled[0]))
            and (len(filled) > 1 or width == 1)
            and (bool(rows or header) or is_data(filled))
        )
    if not rows and not header:
        return is_data(filled) or (
            len(filled) > 1 and line.has_results and bool(gap) and len(gap[-1].fields) == width
        )
    if (
        len(filled) == 1
        and width > 1
        and (is_message(line.line) or is_page_line(line.line))
        and "n" not in line.shape
    ):
        return False
    if "n" in line.shape:
        is_page = "w" in line.shape and len(line.fields) != width and is_page_line(line.line)
        return not (is_page or _sums_up(line, rows))
    named = [cell for cell in line.fields[1:] if cell] or filled
    if (
        all(headers.UNIT.fullmatch(cell) for cell in named)
        and gap
        and (not rows or not _EMPTY.fullmatch(gap[-1].line))
    ):
        return False
    # Words alone are a row that failed, unless they stand apart or in place of a row's number.
    if rows and (gap or _first(rows[-1]) == "n"):
        return width == 1 and not gap
    return len(filled) > 1 or width == 1 or len(line.fields) == width


def _first(line: Rows) -> str:
    return next((kind for kind, cell in zip(line.shape, line.fields, strict=True) if cell), "")


def _sums_up(line: Rows, rows: Sequence[Rows]) -> bool:
    if not rows or is_summary(rows[0].line) or not is_summary(line.line) or "n" not in line.shape:
        return False
    label = next(cell for cell in line.fields if cell)
    return _first(rows[0]) == "n" or len(label.split()) == 1


def _last_header(text: Sequence[str], row: Rows) -> str:
    for line in reversed(text):
        cells = [cell for cell in header_cells(line, row.delimiter) if cell]
        if (
            len(cells) > len(row.fields) / 2
            and not any(map(is_number, cells))
            and not _EMPTY.fullmatch(line)
        ):
            if not all(headers.UNIT.fullmatch(cell) for cell in cells):
                return line
    return ""


def _header(line: str, row: Rows) -> list[str]:
    cells = header_cells(line, row.delimiter)
    return (
        cells
        if len(cells) > 1 or len(row.fields) == 1 and cells or line and "," in row.delimiter
        else [""] * len(row.fields)
    )


def _judge(
    table: Table, rows: Sequence[Rows], gap: Sequence[str], row: Rows, header: str | None
) -> Break:
    text = ["" if _EMPTY.fullmatch(x) and x != "\f" else x for x in gap]
    new_header = _last_header([x for x in text if not x.startswith("#")], row)
    text = [x for x in text if x == header or not x.lstrip().startswith("#")]
    if not any(text):
        return Break.NONE
    if len(row.fields) != len(rows[-1].fields):
        return Break.TABLE
    own = header or _last_header(table.above, rows[0])
    order = breaks.labels(rows, row)
    if new_header != own and len(set(header_cells(new_header, row.delimiter))) < len(row.fields):
        new_header = ""  # headings differ from each other, as `failed,failed` does not
    return breaks.judge(text, table.above, order, header=own, new_header=new_header)


def _fault(line: Rows, table: Table) -> str:
    header = table.header or []
    width = len(header)
    # A delimiter at the end of the header makes no column.
    needed = max((at + 1 for at, cell in enumerate(header) if cell), default=width)
    if (
        line.count > 1
        and len(line.fields) > width
        and any("".join(line.column(at)).strip() for at in range(width, len(line.fields)))
    ):
        needed = len(line.fields) + 1
    if len(line.fields) >= needed and not any(line.fields[width:]):
        return ""
    return (
        f"the row {shown(line.line)} has {len(line.fields)} cells, in a table of {width} columns. "
        "Is it cut short, or is a comma both delimiter and decimal mark?"
    )
