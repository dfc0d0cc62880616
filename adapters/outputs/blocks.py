"""A listing split into blocks, one for each time that a heading stands in it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby, takewhile
from operator import itemgetter
from typing import TypeAlias

from adapters.outputs import aligned, breaks, columns, delimited, dialects, headers, roles
from adapters.outputs.endings import cut_off
from adapters.outputs.listing import Listing
from adapters.outputs.rows import Break, Table, scan
from adapters.outputs.tables import is_page_line, shown, spans, words

CONTEXT = 1500  # characters above a heading in which its page's header is looked for
_ROW = re.compile(r"\W*[0-9][-+0-9.,eE]*[\s,;|].*[0-9]\W*|.*[0-9][.,][0-9]+(?:[eE][-+0-9]+)?\W*")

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
    """The tables under each heading. All outputs that read the same ones share the work.

    `name` is a heading that the header has, if the output names its column.
    """
    header = None
    if name and (found := dialects.of_header(_text(listing, after), name, delimiter)):
        delimiter, header = found
    elif name:
        delimiter = (
            None if delimiter == " " else delimiter or dialects.of_headings(_text(listing, after))
        )
    elif is_csv and not delimiter:
        delimiter = dialects.of_first_row(_text(listing, after))

    def tables(passages: Iterable[str], above: Sequence[str]) -> Iterator[Table]:
        if not delimiter:
            return aligned.tables(scan(passages, listing), above)
        return delimited.tables(delimited.scan(passages, listing, delimiter, header), above, header)

    key = ("blocks", after, until, delimiter, header)
    return listing.once(key, lambda: _blocks(listing, after, until, tables))


def _text(listing: Listing, after: str | None) -> Iterator[str]:
    """What stands under each heading, and the heading, which may be the header too."""
    for above, below in _sections(listing, after):
        yield from chain(below, above[-1:])


def _sections(listing: Listing, after: str | None) -> Iterator[tuple[list[str], Iterator[str]]]:
    """For each heading: the text above it and its own line, and the text down to the next."""
    if not after:
        yield [], listing.passages()
        return
    for (_, above), parts in groupby(_cut_at(listing, words(after)), itemgetter(0)):
        *context, heading = above.split("\n")
        titles = takewhile(lambda x: is_page_line(x) or not _is_row(x), reversed(context))
        yield [*reversed(list(titles)), heading], map(itemgetter(1), parts)


def _is_row(line: str) -> bool:
    return bool(_ROW.fullmatch(line[:300])) and not re.search("[A-Za-z]{4}.*[ =][A-Za-z0-9]", line)


def _cut_at(listing: Listing, heading: re.Pattern[str]) -> Iterator[tuple[tuple[int, str], str]]:
    """The text below the headings, each piece with its heading's number and what is above it."""
    number, above, before = 0, "", ""
    for text in listing.passages():
        start = 0
        while found := heading.search(text, start):
            line = text.rfind("\n", 0, found.start()) + 1
            if number:
                yield (number, above), text[start:line]
            context = (before + text[max(line - CONTEXT, start) : line])[-CONTEXT:]
            start = text.find("\n", found.end()) + 1 or len(text)
            number, above, before = number + 1, context + text[line:start].removesuffix("\n"), ""
        if number:
            yield (number, above), text[start:]
        before = text[max(start, len(text) - CONTEXT) :]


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
    is_ended = True  # by `until`
    for above, passages in _sections(listing, after):
        text = _UpTo(passages, until) if until else None
        found = tables(text or passages, above)
        block = list(found) if until or not after else _first_table(found)
        follows = Break.TABLE
        if blocks and not (until and is_ended):
            follows = _follows(blocks[-1], block[0], len(above))
        if follows is Break.NONE or (until and follows is Break.PAGE_OR_BLOCK):
            _add_page(blocks[-1], block)
        else:
            block[0].follows, block[0].gap = follows, "".join(above[-1:])
            blocks.append(block)
        is_ended = text is None or text.is_reached
        fault = f"the table does not end with `{until}`. Was it cut short?"
        blocks[-1][0].fault = "" if is_ended else fault
    for table in blocks[-1][-2:] if blocks else ():
        _mark_cut(table, listing)
    _find_cells([table for block in blocks for table in block if table.rows])
    return blocks


def _first_table(tables: Iterator[Table]) -> Block:
    """The first table, with those that may be its further pages."""
    first = next(tables)
    return [first, *takewhile(lambda x: x.follows.may_go_on, tables)]


def _last_table(block: Block) -> Table:
    return next((x for x in reversed(block) if x.rows), block[-1])


def _follows(block: Block, table: Table, context: int) -> Break:
    """Whether a heading starts the next page of the block before it."""
    before = _last_table(block)
    if not (before.model and table.model) or before.below is None:
        return Break.TABLE
    if before.model.is_named != table.model.is_named or before.header != table.header:
        return Break.TABLE
    gap = before.below + table.above[context - 1 :]
    order = breaks.labels(before.rows, table.rows[0])
    return breaks.judge_heading(gap, [*block[0].above, *before.above], order)


def _add_page(block: Block, page: Block) -> None:
    table, (first, *rest) = _last_table(block), page
    del block[block.index(table) + 1 :]
    table.parts += first.parts
    table.rows += first.rows
    table.below = first.below
    block += rest


def _mark_cut(table: Table, listing: Listing) -> None:
    """Find fault with the file's last line, if the file was cut off in it."""
    if not (table.parts and (last := table.parts[-1]).is_open and last.fields):
        return
    others = [x for x in table.rows if x is not last]
    is_next = bool(others) and others[-1] is table.parts[-2]
    is_short = is_next and len(last.fields) < min(len(x.shape.rstrip("w")) for x in others)
    if is_short and (last.is_row or last.shape[0] == others[-1].shape[0] == "n"):
        last.cut = f"the file ends in the short row {shown(last.line)}. Was it cut short?"
        table.rows, last.is_row = [*others, last], True
    else:
        last.cut = cut_off(listing)


def _find_cells(tables: Sequence[Table]) -> None:
    """Tables under the same header have the same columns, even where one leaves some blank."""
    groups: list[list[Table]] = []
    before = ""
    for table in tables:
        assert table.model
        header = headers.header_of(table.above, len(table.model.fields))
        is_alike = header == before != "" and _start_alike(table, groups[-1][-1])
        if is_alike or table.follows is Break.PAGE_OR_BLOCK:
            groups[-1].append(table)
        else:
            groups.append([table])
        before = header
    for group in groups:
        if group[0].header is None:
            columns.arrange(group)
    for table in tables:
        assert table.model
        if table.header is not None:
            delimited.check_widths(table)
        roles.mark_strays(table.rows, table.model)


def _start_alike(table: Table, other: Table) -> bool:
    """A table of sums under the same header lacks the labels, and counts its columns anew."""
    first, second = (spans(x.rows[0].line)[:1] for x in (table, other))
    return bool(first and headers.overlapped(first[0], second))
