"""Remarks on rows that count. One that excludes its row is refused, and the others are shown."""

import re
from collections.abc import Collection, Iterable, Sequence

from orchestrator.study.importers.tables.headings import Heading
from orchestrator.study.importers.tables.numbers import is_blank, is_value, resembles_value
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow, keyword, rows_named

_MOST_SHOWN = 5  # different remarks of one column
_HEADS_REMARKS = re.compile(r"note|comment|remark|status|flag|merkung|hinweis|kommentar", re.I)
_COUNTS = (
    r"used?|usable|valid|included?|count(ed)?|consider(ed)?|accept(ed|able)?|reliable|ok|keep"
    r"|representative|(verwend|verwert|berücksichtig|gewert|werten|gültig|brauchbar|benutz)[^_]*"
)
_DOES_NOT_COUNT = (
    r"(reject|discard|disregard|omitt?|neglect)(ed)?|(exclud|ignor|delet|supersed)ed?|withdrawn"
    r"|invalid|unusable|unreliable|unused|outlier|void(ed)?(?!_(in|at|of))|cancell?ed|left_out"
    r"|verworfen|ungültig|unbrauchbar|ausreisser|gestrichen|ignorier(en|t)|ausgeschlossen"
)
# A whole clause about the row itself. `filter paper not used` and `void ratio 0.8` are none.
_EXCLUDES = re.compile(
    r"((this|test|sample|specimen|result|value|row|data|is|was|to|be|do|does|should|must|please"
    r"|an?|wert|probe|versuch|wird|wurde|bitte)_)*"
    rf"((not|don_?t|never|nicht)_((to|be|zu)_)*({_COUNTS})|not_for_[^_]+|{_DOES_NOT_COUNT})"
    r"(_(this|test|sample|result|value|row|it))*"
    r"(_(in|for|from|as|due|because|since|by|wegen|da|weil|für|bei)_.*)?"
)
_YES = ("yes", "y", "true", "ja", "j", "wahr", "x", "1", "✓", "✔")
_NO = ("no", "n", "false", "nein", "falsch", "0")


def refuse_excluded(sheet: Sheet, rows: Sequence[SheetRow], columns: Iterable[int]) -> None:
    """Refuse a row that says `not used`, or answers `no` under a heading such as `Valid`."""
    for column in sorted(columns):
        heading = Heading.of(sheet.header.text(column))
        numbers = (row for row in rows if is_value(row[column]))
        if not heading.role and any(row.text(column) not in ("0", "1") for row in numbers):
            continue  # another quantity, whose `invalid` is its own affair
        answers: Collection[str] = ()
        if _EXCLUDES.fullmatch(heading.key):
            answers = _YES
        elif _EXCLUDES.fullmatch(f"not_{heading.key}"):
            ticked = {row.text(column).casefold() for row in rows} - {""}
            answers = (*_NO, "") if ticked and ticked <= set(_YES) else _NO
        for text, row in {row.text(column): row for row in reversed(rows)}.items():
            if text.casefold() in answers or _excludes(text):
                said = f"`{text[:40]}`" if text else "the empty cell"
                message = (
                    f"{said} says that the row does not count. Remove the row; or, if it counts, "
                    "change this cell."
                )
                raise sheet.mistake(row, column, message)


def _excludes(text: str) -> bool:
    if not re.search(r"[^\W\d]{3}", text):  # as with most cells
        return False
    clauses = re.split(r"[,;:.()\[\]/>\u2013\u2014]| - ", text[:200])
    return any(_EXCLUDES.fullmatch(keyword(clause)) for clause in clauses)


def show_remarks(sheet: Sheet, rows: Sequence[SheetRow], columns: Iterable[int]) -> None:
    """Remarks stand under such a heading, or in a column of text that is mostly empty."""
    for column in sorted(columns):
        said: dict[str, list[SheetRow]] = {}
        for row in rows:
            if not is_blank(row[column]):
                said.setdefault(row.text(column), []).append(row)
        heading = Heading.of(sheet.header.text(column))
        is_sparse = 2 * sum(map(len, said.values())) <= len(rows) and not heading.role
        is_sparse = is_sparse and not any(map(resembles_value, said))
        if said and (is_sparse or _HEADS_REMARKS.search(heading.label)):
            shown = [f"`{x[:80]}` ({rows_named(said[x])[:40]})" for x in list(said)[:_MOST_SHOWN]]
            more = f" and {len(said) - _MOST_SHOWN} more" * (len(said) > _MOST_SHOWN)
            text = f"rows that count have a remark in column {sheet.title(column)}"
            sheet.say(f"{text}: {', '.join(shown)}{more}", bears_on_numbers=True)
