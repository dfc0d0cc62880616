"""A listing split into blocks, one for each time that a heading stands in it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby, islice, takewhile
from operator import itemgetter
from typing import TypeAlias

from adapters.outputs import aligned, breaks, delimited, headers
from adapters.outputs.endings import cut_off
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import Unreadable
from adapters.outputs.rows import Break, Table, scan, split_cells
from adapters.outputs.tables import fields, is_data, is_number, is_page_line, shown, words

CONTEXT = 1500  # characters above a heading in which its page's header is looked for
MAX_TITLES = 200  # lines above the first row of a CSV file

Block: TypeAlias = list[Table]
_Splitter: TypeAlias = Callable[[Iterable[str], Sequence[str]], Iterator[Table]]


def split(
    listing: Listing,
    after: str | None,
    until: str | None,
    name: str | None,
    delimiter: str | None,
    *,
    is_csv: bool,
) -> list[Block]:
    """The tables under each heading. All outputs that read the same ones share the work."""
    header = None
    if name:
        delimiter, header = _find_header(listing, after, name, delimiter)
    elif is_csv and not delimiter:
        delimiter = _find_delimiter(listing, after)

    def tables(passages: Iterable[str], above: Sequence[str]) -> Iterator[Table]:
        if delimiter:
            return delimited.tables(passages, above, listing, delimiter, header)
        return aligned.tables(scan(passages, listing), above)

    key = ("blocks", after, until, delimiter, header)
    return listing.once(key, lambda: _blocks(listing, after, until, tables))


def _sections(listing: Listing, after: str | None) -> Iterator[tuple[list[str], Iterator[str]]]:
    """For each heading: the text above it and its own line, and the text down to the next."""
    if not after:
        yield [], listing.passages()
        return
    for (_, above), parts in groupby(_cut_at(listing, words(after)), itemgetter(0)):
        *context, heading = above.split("\n")
        titles = takewhile(lambda x: not _is_row(x), reversed(context[len(above) > CONTEXT :]))
        yield [*reversed(list(titles)), heading], map(itemgetter(1), parts)


def _is_row(line: str) -> bool:
    row = fields(re.sub("[;,](?![0-9]{3})", " ", line))
    return (
        is_data(row) and not is_page_line(line) and not line.startswith("0  ") and is_number(row[0])
    )


def _cut_at(listing: Listing, heading: re.Pattern[str]) -> Iterator[tuple[tuple[int, str], str]]:
    number, above, before = 0, "", ""
    for text in listing.passages():
        start = 0
        while found := heading.search(text, start):
            line = text.rfind("\n", 0, found.start()) + 1
            if number:
                yield (number, above), text[start:line]
            start = text.find("\n", found.end()) + 1 or len(text)
            context = (before + text[max(line - CONTEXT, 0) : line])[-CONTEXT:]
            number, above = number + 1, context + text[line:start].removesuffix("\n")
        if number:
            yield (number, above), text[start:]
        before = text[-CONTEXT:]


class _UpTo:
    """The text before the line with the words of `until`."""

    def __init__(self, passages: Iterator[str], until: str) -> None:
        self._passages, self._end = passages, words(until)
        self.is_reached = False

    def __iter__(self) -> Iterator[str]:
        for text in self._passages:
            if found := self._end.search(text):
                self.is_reached = True
                yield text[: text.rfind("\n", 0, found.start()) + 1]
                return
            yield text


def _blocks(
    listing: Listing, after: str | None, until: str | None, tables: _Splitter
) -> list[Block]:
    blocks: list[Block] = []
    is_ended = True
    for above, passages in _sections(listing, after):
        text = _UpTo(passages, until) if until else None
        found = tables(text or passages, above)
        block = list(found) if until or not after else _first_table(found)
        follows = (
            _follows(blocks[-1], block[0], above)
            if blocks and not (until and is_ended)
            else Break.TABLE
        )
        if follows is Break.NONE or (not is_ended and follows is Break.PAGE_OR_BLOCK):
            block[0].follows = Break.NONE
            blocks[-1] += block
        else:
            block[0].follows, block[0].gap = follows, "".join(above[-1:])
            blocks.append(block)
        is_ended = text is None or text.is_reached
        blocks[-1][0].fault = (
            "" if is_ended else f"the table does not end with `{until}`. Was it cut short?"
        )
        _mark_cut(block, listing)
    return blocks


def _first_table(tables: Iterator[Table]) -> Block:
    """The first table, with those that may be its further pages."""
    first = next(tables)
    return [first, *takewhile(lambda x: x.follows is Break.UNCLEAR, tables)]


def _follows(block: Block, table: Table, above: Sequence[str]) -> Break:
    """Whether a heading starts the next page of the block before it."""
    before = next((x for x in reversed(block) if x.model), None)
    if not (before and before.model and table.model) or before.below is None:
        return Break.TABLE
    rows, first = before.rows, table.rows[0]
    if before.model.shape[0] != table.model.shape[0]:
        return Break.TABLE
    gap = before.below + table.above[len(above) - 1 :]
    return breaks.judge_heading(gap, [*block[0].above, *before.above], breaks.labels(rows, first))


def _mark_cut(block: Block, listing: Listing) -> None:
    """Find fault with the file's last line, if the file was cut off in it."""
    for table in block[-2:]:
        if not (table.parts and (last := table.parts[-1]).is_open and last.fields):
            continue
        rows = table.rows
        if (
            last.is_row
            and len(rows) > 1
            and len(last.fields) < min(len(x.fields) for x in rows[:-1])
        ):
            last.cut = f"the file ends in the short row {shown(last.line)}. Was it cut short?"
        elif (
            rows
            and not last.is_row
            and last.shape == "n"
            and rows[-1] is table.parts[-2]
            and last.fields != ["-3"]
        ):
            last.is_row = True
            last.cut = f"the file ends in the short row {shown(last.line)}. Was it cut short?"
        else:
            last.cut = cut_off(listing)


def _lines(listing: Listing, after: str | None) -> Iterator[str]:
    """The first lines under the first heading."""
    for _, passages in islice(_sections(listing, after), 1):
        text = next(filter(None, passages), "")
        yield from (x[0] for x in islice(re.finditer(r"[^\n]+", text), MAX_TITLES))


def _find_delimiter(listing: Listing, after: str | None) -> str | None:
    """That of the first row; None if it is set with blanks."""
    for line in _lines(listing, after):
        delimiter = next((mark for mark in delimited.DELIMITERS if mark in line), " ")
        cells = list(filter(None, split_cells(line, delimiter)))
        if not line.startswith("#") and (
            is_data(cells) or (delimiter != " " and any(map(is_number, cells)))
        ):
            return delimiter if delimiter != " " or '"' in line else None
    return None


def _find_header(
    listing: Listing, after: str | None, name: str, delimiter: str | None
) -> tuple[str | None, str | None]:
    """The delimiter and the line in which a column is named; no delimiter for blanks."""
    heading = re.compile(r"[^\S\n]+".join(map(re.escape, name.replace('"', '""').split())), re.I)
    for above, passages in _sections(listing, after):
        for text in chain(passages, above[-1:]):
            for found in heading.finditer(text):
                end = text.find("\n", found.end()) + 1 or len(text) + 1
                line = text[text.rfind("\n", 0, found.start()) + 1 : end - 1]
                marks = [
                    x
                    for x in ([delimiter] if delimiter else delimited.DELIMITERS)
                    if x != " " and x in line
                ]
                for mark in marks or ([" "] if '"' in line else []):
                    if headers.fold(name) in map(headers.fold, delimited.header_cells(line, mark)):
                        return mark, line
                if not marks and headers.fold(line.strip('"# ')) == headers.fold(name):
                    below = text[end : text.find("\n", end) + 1 or len(text)]
                    if len(fields(below)) <= 1 or '"' in line or delimiter not in (None, " "):
                        return delimiter or ";", line
                elif (
                    not marks
                    and f" {headers.fold(name)} " in f" {headers.fold(line)} "
                    and len(re.split(r"\s\s+", line.strip())) > 1
                ):
                    return None, None
    # The words of a heading may also stand one above the other.
    mark = delimiter if delimiter != " " else None
    lines = list(_lines(listing, after))
    mark = mark or next(
        (
            x
            for x in delimited.DELIMITERS
            if lines
            and all(x in line for line in lines[-2:])
            and not is_data(fields(lines[-1])[1:])
        ),
        None,
    )
    return mark, None
