"""The lines of a listing: their fields, and what kind of line each is."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

from adapters.outputs.numbers import GROUP_MARKS, Unreadable, looks_numeric, read_number

Label: TypeAlias = int | float | str
Span: TypeAlias = tuple[int, int]

TAB = 64  # a tab moves on so far that each cell of a tabbed table has a place of its own
LONGEST_OVERFLOW = 30  # characters; more asterisks than this are a rule

# Fields part at blanks, at bars, and before the minus sign of a number that touches another.
TOUCHING_MINUS = re.compile(r"-(?<=[0-9]-)(?=[0-9]*[.,][0-9])")
_FIELD = re.compile(
    rf"[^\s|](?:[^\s|-]++|(?<![0-9])-|-(?![0-9]*[.,][0-9])"
    rf"|(?<=[0-9])[{GROUP_MARKS}](?=[0-9]{{3}}(?![0-9])))*+"
)
RUN_TOGETHER = re.compile(
    r"[0-9][eEdD][-+][0-9]{3,}[.,]|\.[0-9]{3,}\.[0-9]|[0-9]\*{4}|\*{4}-?[0-9]"
)
_USUAL = re.compile(r"-?[0-9]++(?:\.[0-9]*+)?+(?:[eE][-+][0-9][0-9])?")
_DATE_OR_VERSION = re.compile(r"[0-9]{1,4}\.[0-9]{1,2}\.[0-9]{1,4},?")

PAGE_WORDS = "page|sheet|seite|blatt|pagina|página|strona|sida"
SUMMARY_WORDS = (
    "max|maxi?mum|maxima|min|minimum|minima|absmax|totals?|sum|summe|gesamt|mean|average|avg|"
    "median|mittel|mittelwert|std|stdev|rms|extremes?|envelope|resultant|subtotal"
)
MESSAGE_WORDS = "warning|warn|warnung|error|fehler|note|hinweis|info|information|caution"
_PAGE = re.compile(
    rf"(?i)^\f|^1\s*$|\b(?:{PAGE_WORDS})\b[\s:=.-]*(?:no\.?\s*)?[0-9]+(?![.,]?[0-9])"
)
_SUMMARY = re.compile(rf"(?i)[\W_]*(?:grand |abs\.? ?)?(?:{SUMMARY_WORDS})(?![\w-])")
_MESSAGE = re.compile(  # marked as one, unlike the title "Error estimates" or the row "error 0.1"
    rf"(?i)[\s0]*(?:[*+!>\[-]+\s*|(?=user |system ))(?:user |system )?(?:{MESSAGE_WORDS})\b"
    rf"|\s*(?:{MESSAGE_WORDS})\s*(?:[:!]|no\.|nr\.)(?!\s*\S+\s*$(?<=[0-9]))"
    r"|.*\b(?:warning|warnung)\b"
)
_remembered = lru_cache(maxsize=1024)  # the same lines come again on every page


def fields(line: str) -> list[str]:
    """The line's fields, less a frame of bars or asterisks.

    >>> fields(" -1        11-5.28012E-03 1.00000E+00")
    ['-1', '11', '-5.28012E-03', '1.00000E+00']
    """
    return [field for field in _FIELD.findall(line) if field != "*"]


def spans(line: str) -> list[Span]:
    """Where each field starts and ends."""
    return [found.span() for found in _FIELD.finditer(line.expandtabs(TAB)) if found[0] != "*"]


def cells_of(line: str) -> list[tuple[str, Span]]:
    """A line's fields and their places, with those of a label such as `Dig to level 2` joined."""
    row = list(zip(fields(line), spans(line), strict=True))
    cells: list[tuple[str, Span]] = []
    for (text, (start, end)), (following, place) in pairwise([*row, ("0", (0, 0))]):
        word_follows = place[0] == end + 1 and not is_number(following)
        is_text = not is_number(text) or is_whole(text) or word_follows
        if cells and is_text and cells[-1][1][1] + 1 == start and not is_number(cells[-1][0]):
            cells[-1] = f"{cells[-1][0]} {text}", (cells[-1][1][0], end)
        else:
            cells.append((text, (start, end)))
    return cells


@_remembered
def is_number(field: str) -> bool:
    """Whether a field is one number or several that touch, or stands in place of one."""
    if _USUAL.fullmatch(field):
        return True
    if _DATE_OR_VERSION.fullmatch(field):
        return False
    return looks_numeric(field.rstrip(";,")) or (
        not field[:1].isalpha() and bool(RUN_TOGETHER.search(field))
    )


def is_whole(field: str) -> bool:
    """Whether a field is a whole number, as labels and counts are."""
    return field.rstrip(",;").lstrip("+-").isdecimal()


def is_data(row: list[str]) -> bool:
    """Whether a row holds results: at least half of it is numbers, and it is not a rule."""
    numbers = sum(map(is_number, row))
    is_rule = len(row) == 1 and len(row[0]) > LONGEST_OVERFLOW and not row[0].strip("*#")
    return numbers > 0 and 2 * numbers >= len(row) and not is_rule


@_remembered
def is_blank(line: str) -> bool:
    """Whether a line is empty or a rule."""
    return not any(map(str.isalnum, line)) and line != "\f"


@_remembered
def is_page_line(line: str) -> bool:
    """A form feed, Fortran's `1` for one, or a line with a page number."""
    return bool(_PAGE.search(line))


def is_summary(line: str) -> bool:
    """Whether a line starts with a word such as MAXIMUM or TOTAL."""
    return bool(_SUMMARY.match(line))


@_remembered
def is_message(line: str) -> bool:
    """Whether a line is a solver's warning or note."""
    return bool(_MESSAGE.match(line[:300]))


def words(text: str, flags: int = 0) -> re.Pattern[str]:
    """Matches these words with any spacing, but not as part of longer ones (SET1 in SET10)."""
    first, *rest = text.split()
    # The look-behind comes after the first word, as a pattern that starts with text is faster.
    start = rf"(?<!\w.{{{len(first)}}})" if first[0].isalnum() else ""
    end = r"(?!\w|\.[0-9])" if text.strip()[-1].isalnum() else ""
    parts = [re.escape(first) + start, *map(re.escape, rest)]
    return re.compile(r"[^\S\n]+".join(parts) + end, flags)


@_remembered
def label_key(text: Label) -> str | float:
    """What equal labels share: a number however it is printed, or the text."""
    text = str(text).strip()
    try:
        value = read_number(text.rstrip(":"))
    except Unreadable:
        return text.rstrip(":,;")
    return text.lstrip("0") if text.isdecimal() and value >= 2**53 else value


def shown(line: str) -> str:
    """A line in a message."""
    return f"`{' '.join(line.split())[:120]}`"
