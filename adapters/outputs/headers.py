"""The column that a heading stands over, in a table that is set with blanks.

A header line can be laid on the columns by counting, if it has as many headings as there are
columns, and by position. Where both apply they must agree.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from adapters.outputs.numbers import Unreadable
from adapters.outputs.rows import Table
from adapters.outputs.tables import (
    TAB,
    Span,
    is_blank,
    is_message,
    is_number,
    is_page_line,
    is_whole,
    shown,
)
from rsfem.inputs import did_you_mean

MAX_LINES = 6  # of a header
UNIT = re.compile(r"\[.*\]|\(.*\)|deg|rad|%|-|(?:[kMGc]?(?:N|Pa|m|s)[23\u00b2\u00b3]?/?){1,4}")
UNIT_AT_END = re.compile(r" ?[\[(].*[\])]$")
_WORD = re.compile(r"[^\s|]+(?: [\[(][^\[\]()]*[\])](?!\S))?")  # with its unit
_PHRASE = re.compile(r"[^\s|]+(?:[ \u00a0][^\s|]+)*")  # words that one blank holds together


class NoSuchColumn(Unreadable):
    """The table has no such heading."""


class _Heading(NamedTuple):
    text: str
    span: Span


@lru_cache(maxsize=1024)
def _headings(pattern: re.Pattern[str], line: str) -> list[_Heading]:
    line = re.sub(r"^\s*(?:[#%!;]+|//)|^0(?=\s)", lambda x: " " * len(x[0]), line.expandtabs(TAB))
    return [_Heading(x[0], x.span()) for x in pattern.finditer(line) if x[0] != "*"]


def header_lines(above: Sequence[str]) -> list[str]:
    """The last paragraph of text above a table, upwards; with the one before if it is units."""
    lines: list[str] = []
    for line in reversed(above):
        if is_page_line(line) or is_message(line):
            continue
        if not is_blank(line):
            lines.append(line)
        elif not line.strip() and not all(map(_is_units, lines)):
            break
    return lines[:MAX_LINES]


def _is_units(line: str) -> bool:
    return all(UNIT.fullmatch(x) for x in line.replace("|", " ").split())


def header_of(above: Sequence[str], width: int) -> str:
    """The line that heads rows of so many fields; empty if there seems to be none."""
    for line in header_lines(above):
        phrases, words = _headings(_PHRASE, line), _headings(_WORD, line)
        is_spaced = len(phrases) > 1 and 2 * len(phrases) > width
        is_listed = len(words) == width and not any(is_number(x.text) for x in words)
        if any(is_number(x.text) and not is_whole(x.text) for x in words):
            continue
        if (is_spaced or is_listed) and not _is_units(line) and not re.search("[=:] ", line):
            return line
    return ""


def widths(above: Sequence[str]) -> set[int]:
    """How many columns the header may be said to have."""
    lines = header_lines(above)
    return {len(_headings(x, line)) for line in lines for x in (_PHRASE, _WORD)}


def overlapped(span: Span, columns: Sequence[Span]) -> list[int]:
    """The columns that share characters with a span."""
    return [at for at, (start, end) in enumerate(columns) if start < span[1] and span[0] < end]


def find(table: Table, name: str) -> int:
    """The index of the column with this heading, or with these words in its heading."""
    first = table.rows[0]  # headings that are numbers make a header look like a row
    lines = header_lines([first.line] if first.is_stray and name in first.fields else table.above)
    stacked: list[list[str]] = [[] for _ in table.columns]  # each column's words, downwards
    unplaced = ""
    groups: list[list[_Heading]] = []  # of each line with headings over several columns
    for number, line in enumerate(lines):
        placed = _place(line, table, lines, is_nearest=all(map(_is_units, lines[:number])))
        if _heads_groups(line, placed, stacked, lines[:number], table):
            groups.append(_group_headings(line))
            if any(fold(x.text) == fold(name) for x in groups[-1]):
                unplaced, placed = line, []
        for text, at in placed:
            if at is not None:
                stacked[at].insert(0, text)
            elif _has_words(text, name) and not any(_has_words(" ".join(x), name) for x in stacked):
                unplaced = line
    for upper in groups:
        if (column := _in_group(name, upper, stacked, table.columns)) is not None:
            return column
    tests: tuple[Callable[[list[str]], bool], ...] = (  # the closest match first
        lambda parts: name.strip() in [" ".join(parts), *parts],
        lambda parts: fold(name) in map(fold, [" ".join(parts), *parts]),
        lambda parts: not unplaced and f" {name.strip()} " in f" {' '.join(parts)} ",
        lambda parts: not unplaced and _has_words(" ".join(parts), name),
    )
    for test in tests:
        if found := [at for at, parts in enumerate(stacked) if test(parts)]:
            return only(found, name)
    if unplaced and table.model:
        raise Unreadable(
            f"`{name}` in the header {shown(unplaced)} does not line up with one column of the "
            f"row {shown(table.model.line)}. Give the column's number, or its `characters`."
        )
    known = [x.text for line in lines for x in _headings(_WORD, line)]
    raise NoSuchColumn(f"there is no column `{name}`.{did_you_mean(name, known)}")


def _group_headings(line: str) -> list[_Heading]:
    """Without the rules that show their reach, as in `--- Stage 1 ---`."""
    return _headings(_PHRASE, re.sub(r"<?[-=_.*]{2,}>?", lambda x: " " * len(x[0]), line))


def _heads_groups(
    line: str,
    placed: Sequence[tuple[str, int | None]],
    stacked: Sequence[Sequence[str]],
    nearer: Sequence[str],
    table: Table,
) -> bool:
    """Whether a line's headings stand over several columns each, as `Design` over `M` and `V`."""
    upper = _group_headings(line)
    if not (all(stacked[1:]) and 1 < len(upper) < len(stacked)) or all(map(_is_units, nearer)):
        return False
    lower = [x.span for text in nearer for x in _headings(_WORD, text)] + table.columns
    headed = [at for _, at in placed if at is not None]
    bare = [parts for at, parts in enumerate(stacked) if at and at not in headed]
    return (
        len(headed) < len(placed)
        or any(stacked.count(parts) > 1 and not _is_units(parts[0]) for parts in bare)
        or not all(any(_keeps_to(x.span, span) for span in lower) for x in upper)
    )


def _in_group(
    name: str, upper: Sequence[_Heading], stacked: Sequence[Sequence[str]], columns: Sequence[Span]
) -> int | None:
    """The column of `Design M`: if each group has one `M`, they come in the groups' order."""
    for group in upper:
        if not fold(name).startswith(prefix := fold(group.text) + " "):
            continue
        own = fold(name).removeprefix(prefix)
        found = [
            at
            for at, parts in enumerate(stacked)
            if own in (fold(x) for part in parts for x in (part, UNIT_AT_END.sub("", part)))
        ]
        over = [x for x in upper if len(found) == len(upper) or x.span[1] > columns[1][0]]
        if group in over and len(found) == len(over):
            return found[over.index(group)]
    return None


def check_count(table: Table, column: int) -> None:
    """Refuse a column's number if one like `U2` before it is blank in all rows.

    Columns for footnotes and remarks are blank as a rule, and are not counted.
    """
    for line in header_lines(table.above) if table.is_aligned else ():
        phrases = _headings(_PHRASE, line)
        seen = _by_position(phrases, table.columns) if len(phrases) > len(table.columns) else None
        if not seen or len({*seen.values()} - {None}) < len(table.columns):
            continue
        results = list(seen.items())[1:]
        for pair in pairwise(results):
            for (blank, nowhere), (other, _) in (pair, pair[::-1]):
                before = sum(end <= blank.span[0] for _, end in table.columns)
                is_passed = column > before if column > 0 else -column > len(table.columns) - before
                is_alike = blank.text[0] == other.text[0] and not is_number(blank.text)
                if nowhere is None and is_alike and is_passed:
                    raise Unreadable(
                        f"all cells under `{blank.text}` are blank, so it is not clear which is "
                        f"column {column}. Give the column's heading."
                    )


def only(places: Sequence[int], name: str) -> int:
    """The place of a heading that must not stand twice."""
    if len(places) > 1:
        raise Unreadable(
            f"{len(places)} columns are named `{name}`. Give the column's number, or put the "
            "heading above it first, as in `Design M`."
        )
    return places[0]


def fold(name: str) -> str:
    """A heading, whatever its case and spacing."""
    return " ".join(name.casefold().split())


def _has_words(text: str, name: str) -> bool:
    return f" {fold(name)} " in f" {fold(text)} "


def _place(
    line: str, table: Table, header: Sequence[str], *, is_nearest: bool
) -> list[tuple[str, int | None]]:
    """Each heading of a line with its column, or None if that cannot be told."""
    columns = table.columns
    phrases, words = _headings(_PHRASE, line), _headings(_WORD, line)
    seen = _by_position(phrases, columns) if table.is_aligned else None
    counted = phrases if len(phrases) == len(columns) else words
    is_title = len(phrases) == 1 < len(columns) and not is_nearest and _has_header(header, line)
    if len(counted) == len(columns) and not is_title:
        # Short headings over wide columns overlap the wrong ones by chance, but are not flush.
        is_firm = (
            seen is not None
            and len(phrases) > 1
            and (_is_flush(seen, columns) or (counted is words and None not in seen.values()))
        )
        return [
            (x.text, None if is_firm and seen and _disagrees(x, at, seen) else at)
            for at, x in enumerate(counted)
        ]
    if (
        seen
        and len(seen) == len(columns)
        and all(y in (x, None) for x, y in enumerate(seen.values()))
    ):
        return [(x.text, at) for at, x in enumerate(seen)]
    if seen is None or is_title or not _covers(seen, table, header):
        return [(x.text, None) for x in phrases]
    return [(x.text, at) for x, at in seen.items()]


def _has_header(header: Sequence[str], line: str) -> bool:
    """Whether a line nearer to the rows has headings too."""
    return any(len(x.split()) > 1 for x in header[: header.index(line)] if not _is_units(x))


def _by_position(
    phrases: Sequence[_Heading], columns: Sequence[Span]
) -> dict[_Heading, int | None] | None:
    """The one column that each heading overlaps. None if two headings claim the same."""
    seen: dict[_Heading, int | None] = {}
    for phrase in phrases:
        under = overlapped(phrase.span, columns)
        parts = _tight_headings(phrase, columns) if len(under) > 1 else None
        seen |= parts or {phrase: under[0] if len(under) == 1 else None}
    taken = [at for at in seen.values() if at is not None]
    return seen if len(set(taken)) == len(taken) else None


def _tight_headings(phrase: _Heading, columns: Sequence[Span]) -> dict[_Heading, int | None] | None:
    """Headings that fill their columns stand one blank apart. Each must end with its column."""
    start, end = phrase.span
    ends = {column[1]: at for at, column in enumerate(columns)}
    parts: dict[_Heading, int | None] = {}
    for word in _WORD.finditer(" " * start + phrase.text):
        if word.end() in ends or word.end() == end:
            text = phrase.text[start - phrase.span[0] : word.end() - phrase.span[0]]
            if len(under := overlapped((start, word.end()), columns)) != 1:
                return None
            parts[_Heading(text, (start, word.end()))] = under[0]
            start = word.end() + 1
    return parts


def _is_flush(seen: dict[_Heading, int | None], columns: Sequence[Span]) -> bool:
    """Whether the headings are set left, right or centred on their columns, give or take a sign."""
    pairs = [(x.span, columns[at]) for x, at in seen.items() if at is not None]
    return len(pairs) > 1 and seen[next(iter(seen))] == 0 and all(_keeps_to(*x) for x in pairs)


def _keeps_to(a: Span, b: Span) -> bool:
    return abs(a[0] - b[0]) <= 1 or a[1] == b[1] or abs(sum(a) - sum(b)) <= 2


def _disagrees(heading: _Heading, at: int, seen: dict[_Heading, int | None]) -> bool:
    return any(x.span[0] <= heading.span[0] < x.span[1] and at != to for x, to in seen.items())


def _covers(seen: dict[_Heading, int | None], table: Table, header: Sequence[str]) -> bool:
    """Whether the header as a whole fits the rows, so that positions can be trusted.

    A header that is not set in columns gives itself away: it leaves the last column without a
    heading, or it has both a heading over nothing and a column under nothing.
    """
    spans = [x.span for line in header for x in _headings(_PHRASE, line)]
    headed = {at for span in spans for at in overlapped(span, table.columns)}
    bare = set(range(len(table.columns))) - headed - table.marks
    has_stray = any(not overlapped(x.span, table.columns) for x in seen)
    if has_stray and bare:
        return False
    words_last = table.model is not None and table.model.shape.endswith("w")
    return words_last or len(table.columns) - 1 not in bare
