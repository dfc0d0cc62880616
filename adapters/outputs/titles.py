"""Whether new text between rows of the same shape is another table's title, or only a remark.

Labels that repeat or start again prove nothing: a depth is printed above and below an anchor, and
each pile counts its nodes from 1. The text must show it, by being like the table's own heading.
"""

import re
from collections.abc import Sequence

from adapters.outputs import breaks, headers
from adapters.outputs.breaks import SENTENCE, Labels
from adapters.outputs.rows import Break, Rows, Table
from adapters.outputs.tables import fields, is_blank, is_data, is_page_line, is_summary

# Names a part of one table, though the first part may have had no name.
_PART = re.compile(
    r"(?i)\W*(?:(?:load |time )?step|increment|stage|phase|layer|material|pile|anchor|strut"
    r"|\w*schritt|bauphase|bauzustand|schicht|pfahl|anker) ?(?:no\.? ?|nr\.? ?)?[0-9:#]"
)


def judge(
    table: Table, gap: Sequence[str], row: Rows, top: Sequence[str], header: str, new_header: str
) -> Break:
    """What a gap means that `breaks.judge` took for the table's end.

    `top` is the text down to the heading that `after` names, if any. `header` and `new_header`
    stand over the rows before and after the gap, and are empty where there is none.
    """
    is_tie = breaks.repeats_label(table.rows, row)
    if new_header and breaks.plain(new_header) != breaks.plain(header):
        return Break.TABLE
    if not top:
        return Break.GROUP if is_tie else Break.TABLE
    heading = top[-1]
    own = table.above[len(top) :] if table.above[: len(top)] == top else table.above
    subtitles = [x for x in own if x != header and not is_blank(x) and not is_page_line(x)]
    new = [x for x in breaks.new_lines(gap, [*top, *own]) if not _is_footer(x)]
    others = [x for x in new if not any(_is_worded_alike(x, y) for y in subtitles)]
    if any(breaks.is_sibling(x, top) for x in others) or any(
        _is_worded_alike(x, heading) for x in new
    ):
        return Break.TABLE
    if header == heading and "  " not in header.strip():
        header = ""  # a title that happens to have a word for each column
    lacks_header = bool(header) and not new_header
    is_set_off = any(is_blank(x) or is_page_line(x) for x in gap)
    order = breaks.labels(table.rows, row)
    for line in others:
        is_like_heading = _style(line) == _style(heading)
        is_like_subtitle = _style(line) in map(_style, subtitles)
        if _PART.match(line) and not _PART.match(heading):
            is_title = False
        elif lacks_header:
            is_clear = is_set_off or (order is Labels.AGAIN and len(line.split()) > SENTENCE)
            is_new = order in (Labels.AGAIN, Labels.UNKNOWN) and not is_like_subtitle
            is_title = is_like_heading and is_clear and is_new
        elif is_tie or (_names_group(line) and not _names_group(heading)):
            is_title = is_like_heading and is_set_off
        else:
            stands_out = is_set_off or bool(new_header)
            is_title = is_like_heading or (stands_out and not is_like_subtitle)
        if is_title:
            return Break.TABLE
    is_group = is_tie or lacks_header or (bool(new) and not others)
    return Break.GROUP if is_group else Break.UNCLEAR


def header_in(gap: Sequence[str], header: str, width: int) -> str:
    """The header in a gap. `Anchor level` is none, though it has a word for each of two columns."""
    line = headers.header_of(gap, width)
    if not (line and header) or re.search(r"\s\s|[\t|]", line.strip()):
        return line
    shares_word = not set(line.split()).isdisjoint(header.split())
    return line if shares_word or (len(gap) > 1 and "  " not in header.strip()) else ""


def _is_footer(line: str) -> bool:
    """A total belongs to the rows above it, and a page number to no table."""
    return (is_summary(line) and is_data(fields(line))) or is_page_line(line)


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
