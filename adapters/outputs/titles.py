"""Whether new text between rows of the same shape is another table's title, or only a remark.

Labels that repeat or start again prove nothing: a depth is printed above and below an anchor, and
each pile counts its nodes from 1. The text must show it, by being like the table's own heading.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from adapters.outputs import breaks, columns, headers
from adapters.outputs.rows import Break, Rows, Table
from adapters.outputs.tables import fields, is_blank, is_data, is_page_line, is_summary

SURE_HEADINGS = 3  # words set wide apart; two may be a remark, as `Sand  (dense)` is
# Names a part of one table, though the first part may have had no name.
_PART = re.compile(
    r"(?i)\W*(?:(?:load |time )?step|increment|stage|phase|layer|material|pile|anchor|strut"
    r"|\w*schritt|bauphase|bauzustand|schicht|pfahl|anker) ?(?:no\.? ?|nr\.? ?)?[0-9:#]"
)
_STATE = re.compile(r"(?i)\b(?:time|set|case|lastfall)\b")  # what a title says its values are for


def judge(
    table: Table, gap: Sequence[str], row: Rows, top: Sequence[str], header: str, new_header: str
) -> Break:
    """What a gap means that `breaks.judge` took for the table's end.

    `top` is the text down to the heading that `after` names, if any. `header` and `new_header`
    stand over the rows before and after the gap, and are empty where there is none.
    """
    is_tie = breaks.repeats_label(table.rows, row)
    if is_tie and not header and not _is_spaced(new_header):
        new_header = ""
    if new_header and breaks.plain(new_header) != breaks.plain(header):
        return Break.TABLE
    if not top:
        return Break.GROUP if is_tie else Break.TABLE
    heading = top[-1]
    own = table.above[len(top) :] if table.above[: len(top)] == top else table.above
    subtitles = [x for x in own if x != header and not is_blank(x) and not is_page_line(x)]
    new = [x for x in breaks.new_lines(gap, [*top, *own]) if not _is_footer(x)]
    others = [x for x in new if not any(_is_worded_alike(x, y) for y in subtitles)]
    is_sibling = any(breaks.is_sibling(x, top) for x in others)
    if is_sibling or any(_is_worded_alike(x, heading) for x in new):
        return Break.TABLE
    # A title may happen to have a word for each column.
    is_headed = bool(header) and (header != heading or _is_spaced(header))
    evidence = _Evidence(
        heading,
        subtitles,
        is_tie=is_tie,
        is_set_off=any(is_blank(x) or is_page_line(x) for x in gap),
        has_header=bool(new_header),
        lacks_header=is_headed and not new_header,
        starts_anew=row.is_named or breaks.restarts(table.rows, row),
    )
    if any(map(evidence.shows_title, others)):
        return Break.TABLE
    is_group = is_tie or evidence.lacks_header or (bool(new) and not others)
    return Break.GROUP if is_group else Break.UNCLEAR


@dataclass(frozen=True)
class _Evidence:
    """What surrounds a gap. The more it ties the rows together, the more a title must show."""

    heading: str
    subtitles: Sequence[str]  # between the heading and the first row
    is_tie: bool  # the last label comes again
    is_set_off: bool  # by an empty line, a rule or a page break
    has_header: bool  # in the gap
    lacks_header: bool  # though the rows above have one
    starts_anew: bool  # with the first label, or with a name

    def shows_title(self, line: str) -> bool:
        if self.is_tie or (_PART.match(line) and not _PART.match(self.heading)):
            return False
        is_like_heading = _style(line) == _style(self.heading)
        is_like_subtitle = _style(line) in map(_style, self.subtitles)
        if self.lacks_header:
            is_clear = self.is_set_off or bool(_STATE.search(line))
            return is_like_heading and is_clear and self.starts_anew and not is_like_subtitle
        if _names_group(line) and not _names_group(self.heading):
            return is_like_heading and self.is_set_off
        has_its_case = _style(line)[1:] == _style(self.heading)[1:]
        stands_out = self.is_set_off or (self.has_header and has_its_case)
        return is_like_heading or (stands_out and not is_like_subtitle)


def header_in(gap: Sequence[str], header: str, width: int) -> str:
    """The header in a gap. `Anchor level` is none, though it has a word for each of two columns."""
    line = headers.header_of(gap, width)
    if not (line and header) or not set(line.split()).isdisjoint(header.split()):
        return line
    if _is_spaced(line):
        is_full = min(headers.widths([line])) >= min(SURE_HEADINGS, *headers.widths([header]))
        return line if is_full and (len(gap) > 1 or columns.lines_up(line, header)) else ""
    return line if len(gap) > 1 and not _is_spaced(header) else ""


def _is_spaced(line: str) -> bool:
    return bool(re.search(r"\s\s|[\t|;,]", line.strip()))


def _is_footer(line: str) -> bool:
    """A total or a value belongs to the rows above it, and a page number to no table."""
    has_value = is_summary(line) or bool(re.search(r"[0-9][.,][0-9]", line))
    return (has_value and is_data(fields(line))) or is_page_line(line)


def _names_group(line: str) -> bool:
    """As `Step 2` or `Material: CLAY` do."""
    return bool(re.match(r"\W*(?:[^\W\d]++\.? ?){1,2}(?:[0-9]+(?![.\w])|: *\S)", line[:60]))


def _is_worded_alike(line: str, other: str) -> bool:
    """As `Pile 1` and `Pile 2` are, or `Material: SAND` and `Material: SOFT CLAY`."""
    first, second = (re.findall(r"[^\W\d][\w:]*|[0-9.]+", x) for x in (line, other))
    if min(len(first), len(second)) < 2 or first[0] != second[0]:
        return False
    return len(first) == len(second) or all(map(_names_group, (line, other)))


def _style(line: str) -> tuple[int, bool, bool]:
    """How a title is set: its indent, and the letter case of its first word."""
    word = "".join(re.findall(r"[^\W\d]+", line)[:1])
    return len(line) - len(line.lstrip()), word.isupper(), word.islower()
