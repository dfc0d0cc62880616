"""CSV output: any usual delimiter, titles, units, comments, empty rows and summaries."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import filterfalse

from adapters.outputs import breaks, headers, roles, titles
from adapters.outputs.listing import Listing
from adapters.outputs.rows import LABEL, WIDEST_RUN, Break, Rows, Table, split_cells
from adapters.outputs.tables import is_data, is_message, is_number, is_page_line, shown
from rsfem.inputs import did_you_mean

DELIMITERS = ("\t", ";", "|", ",")  # the rarer in other roles, the earlier
_SPREADSHEET_ERROR = re.compile(r"#{2,}|#[A-Z/0]+[!?]|#N/?[AV]")
_EMPTY = re.compile(r'[\s;,|"]*|[\s;,|"+:]*+[=-]{3}[\s;,|"+:=-]*')  # or a rule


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


def scan(
    passages: Iterable[str], listing: Listing, delimiter: str, header: str | None
) -> Iterator[Rows]:
    """The lines in runs of like rows. The header stays apart, even if it has numbers."""
    for text in passages:
        start = 0
        while start < len(text):
            end = text.find("\n", start) + 1 or len(text)
            rows = Rows(text[start:end], delimiter=delimiter)
            if "n" in rows.shape and delimiter in DELIMITERS and len(rows.shape) < WIDEST_RUN:
                run = _run(rows.shape, delimiter).match(text, start)
                stop = run.end() if run else end
                if header and (found := text.find(header + "\n", start, stop)) >= 0:
                    stop = text.rfind("\n", 0, found) + 1
                if stop > end:
                    rows, end = Rows(text[start:stop], listing, delimiter), stop
            yield rows
            start = end


@lru_cache(maxsize=256)
def _run(shape: str, delimiter: str) -> re.Pattern[str]:
    """Matches lines of this shape in which no quotes hide a delimiter."""
    rest = f'[^{delimiter}"\\n]*+'
    number = r"[-+]?+[0-9][-+0-9.eE" + ("]" if delimiter == "," else ",]") + "*+"
    word = f"(?:(?:{LABEL}|[0-9]++[-/:][0-9]++[-/:]){rest})?+"  # or a date, a time or nothing
    cells = [number if kind == "n" else word for kind in shape]
    row = re.escape(delimiter).join(f' *+(?:{cell} *+|"{cell}")' for cell in cells)
    return re.compile(f"(?:{row}\\n)++")


def tables(lines: Iterable[Rows], above: Sequence[str], header: str | None) -> Iterator[Table]:
    """Each table in turn. Given the line of its `header`, the first one starts there."""
    table = Table(above=list(above))
    gap: list[Rows] = []  # the lines since the last row
    has_begun, own = header is None or header in above, header or ""
    for line in lines:
        has_begun |= line.line == header
        if not has_begun or line.line == own or not _is_row(line, table, gap, own):
            gap.append(line)
            continue
        text = [x.line for x in gap]
        if not table.rows:
            table.above += text
            own = own or _last_header(table.above, line)
            table.header, table.model = _header(own, line), line
        elif gap and (follows := _judge(table, text, line, own, above)) is not Break.NONE:
            table.parts += filter(roles.starts_summary, gap)
            yield table
            gap = [x for x in gap if not roles.starts_summary(x)]
            new = header if header in text else _last_header(text, line)
            own = new if new and follows is Break.TABLE else own
            quoted = breaks.telling_line(text, table.above)
            table = Table(text, header=_header(own, line), model=line, follows=follows, gap=quoted)
            table.borrows_header = not new
        table.add([*gap, line])
        gap = []
    table.below = [x.line for x in gap]
    table.parts += gap
    yield table


def _is_row(line: Rows, table: Table, gap: Sequence[Rows], header: str) -> bool:
    """Below the header, each line is a row unless it is clearly something else."""
    filled = [cell for cell in line.fields if cell]
    if not filled or _EMPTY.fullmatch(line.line):
        return False
    width = len(table.header or header_cells(header, line.delimiter))
    if line.line.lstrip().startswith("#"):  # a comment, unless a spreadsheet could show no value
        is_full = len(filled) > 1 or width == 1
        return is_full and bool(_SPREADSHEET_ERROR.fullmatch(filled[0]))
    if not (table.rows or header):
        is_headed = bool(gap) and len(gap[-1].fields) == len(line.fields)
        return is_data(filled) or (line.has_results and is_headed)
    is_text = len(filled) == 1 or len(line.fields) != width
    is_unlike = line.is_named and table.model is not None and not table.model.is_named
    is_remark = line.shape != "n" and (is_message(line.line) or is_page_line(line.line))
    if is_remark and (is_text or is_unlike):
        return False
    if "n" in line.shape:
        return not (table.model and roles.sums_up(line, table.model, table.rows))
    if gap and (not table.rows or gap[-1].line == header) and any(map(_is_unit, filled)):
        return False
    # Words alone are a row that failed, unless they are a title or another table's header.
    if table.model and (gap or (is_unlike and len(set(filled)) == len(filled) > 1)):
        return False
    return len(line.fields) == width or (len(filled) > 1 and not is_unlike)


def _is_unit(cell: str) -> bool:
    return cell != "-" and bool(headers.UNIT.fullmatch(cell))


def _last_header(text: Sequence[str], row: Rows) -> str:
    """The nearest line above a row that has a heading for most of its cells."""
    for line in filterfalse(is_message, reversed(text)):
        cells = [cell for cell in header_cells(line, row.delimiter) if cell]
        is_words = not any(map(is_number, cells)) and not all(map(headers.UNIT.fullmatch, cells))
        if 2 * len(cells) > len(row.fields) and is_words and not _EMPTY.fullmatch(line):
            return line
    return ""


def _header(line: str, row: Rows) -> list[str]:
    return header_cells(line, row.delimiter) or [""] * len(row.fields)


def _judge(table: Table, gap: Sequence[str], row: Rows, header: str, top: Sequence[str]) -> Break:
    text = ["" if _EMPTY.fullmatch(x) and x != "\f" else x for x in gap]
    text = [x for x in text if x == header or not x.lstrip().startswith("#")]
    if not any(text):
        return Break.NONE
    new_header = _last_header(text, row)
    cells = [cell for cell in header_cells(new_header, row.delimiter) if cell]
    if new_header != header and len(set(cells)) < len(cells):
        return Break.UNCLEAR  # headings differ from each other, as `failed,failed` does not
    if new_header not in ("", header):
        return Break.TABLE
    order = breaks.labels(table.rows, row)
    follows = breaks.judge(text, table.above, order, header=header, new_header=new_header)
    if follows is Break.TABLE:
        return titles.judge(table, text, row, top, header, new_header)
    return follows


def check_widths(table: Table) -> None:
    """Find fault with rows that have more or fewer cells than the header."""
    header = table.header or []
    width = len(header)
    full = [x for x in table.rows if len(x.fields) >= width]
    # A row may stop before columns of remarks, and a delimiter at a line's end makes no column.
    used = [
        at + 1
        for at in range(width)
        if (any(x.shape[at] == "n" for x in full) if full else header[at])
    ]
    for rows in table.rows:
        size = len(rows.fields)
        has_more = any("".join(rows.column(at)).strip() for at in range(width, size))
        if has_more or size < max(used, default=width):
            rows.fault = (
                f"the row {shown(rows.line)} has {size} cells, in a table of {width} columns. "
                "Is it cut short, or is a comma both delimiter and decimal mark?"
            )
