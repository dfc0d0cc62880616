"""The rows below a header: less comments and footnotes, with dittos and merged cells filled in."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from orchestrator.study.importers.tables.numbers import (
    FOOTNOTE_MARK,
    is_blank,
    is_value,
    resembles_value,
)
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow, rows_named
from orchestrator.study.importers.tables.summaries import summary_mark

_DITTO = re.compile(
    r"""[-\u2013\u2014 ]*(?:["“”„〃″]{1,2}|''|,,|\u2019\u2019|\u00b4\u00b4|//)[-\u2013\u2014 ]*"""
    r"|dit+o\.?|d(?:to|o)\.?|idem|ibid\.?|desgl\.?|(?:same|see)(?: as)? above|as above|same"
    r"|wie (?:oben|vor)|s\. ?o\.",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(
    rf"{FOOTNOTE_MARK}|[¹²³⁴-⁹]|\(?[1-9a-e]\)|(?:notes?|anm\.?|anmerkung|hinweis|legende?) ?:",
    re.IGNORECASE,
)
_SENTENCE = 3  # words


def body(
    sheet: Sheet, headings: Sequence[SheetRow], labels: Collection[int], *, samples: bool = False
) -> list[SheetRow]:
    """The rows below the further `headings`. `labels` are the columns that hold no values.

    With `samples`, a value that is merged over several rows counts once.
    """
    for row in sheet.titles:
        sheet.leave_row(row, "a title")
    rows = _without_comments(sheet, sheet.rows[len(headings) :])
    repeated = {row.cells for row in (sheet.header, *headings)}
    last = next((row.number for row in reversed(rows) if _gives_values(row, labels)), 0)
    kept: list[SheetRow] = []
    for row in rows:
        _refuse_unsplit(sheet, row)
        if row.cells in repeated:
            sheet.leave_row(row, "the header again")
        elif _is_footnote(row, labels, below_all=row.number > last):
            is_referred_to = bool(_FOOTNOTE.match(row.text(row.filled[0])))
            sheet.leave_row(row, "a note", bears_on_numbers=is_referred_to)
        else:
            kept.append(_filled_in(sheet, row, kept[-1] if kept else None, labels, samples))
    if hidden := [row for row in kept if row.hidden]:
        sheet.say(f"is read with its hidden {rows_named(hidden)}", bears_on_numbers=True)
    return kept


def _without_comments(sheet: Sheet, rows: Sequence[SheetRow]) -> list[SheetRow]:
    """`# ` starts a comment, or else the number of every row."""
    marked = [row for row in rows if row.text(0).startswith("# ")]
    with_values = [row for row in marked if _gives_numbers(row) or is_value(row.text(0)[2:])]
    others = (row for row in rows if not row.text(0).startswith("# "))
    others = (row for row in others if _gives_numbers(row) and not summary_mark(row.text(0)))
    numbered = len(sheet.header.filled) > 1 and next(others, None) is None
    if with_values and not numbered:
        message = (
            "starts with `#` and holds values, so it may or may not count. Delete the row, or "
            "the `#`."
        )
        raise sheet.mistake(with_values[0], 0, message)
    comments = {row.number for row in marked} - {row.number for row in with_values}
    for row in marked:
        if row.number in comments:
            sheet.leave_row(row, "a comment")
    return [row for row in rows if row.number not in comments]


def _gives_numbers(row: SheetRow) -> bool:
    return any(map(is_value, row.cells))


def _gives_values(row: SheetRow, labels: Collection[int]) -> bool:
    cells = [row.text(c) for c in row.filled if c not in labels]
    return any(resembles_value(x) and not _FOOTNOTE.match(x) for x in cells) or (
        any(_DITTO.fullmatch(x) for x in cells) or any(c not in labels for c in _from_above(row))
    )


def _from_above(row: SheetRow) -> list[int]:
    return [c for c, (first, _) in row.merged.items() if c == first and row[c] == ""]


def _is_footnote(row: SheetRow, labels: Collection[int], *, below_all: bool) -> bool:
    """Above the last values, a row with one cell may name a layer, so only `*` marks a note."""
    first = row.filled[0]
    text = row.text(first)
    if not below_all:
        return text.startswith("*") and not _gives_values(row, labels)
    alone = len(row.filled) == 1 and (first in labels or len(text.split()) >= _SENTENCE)
    return alone or bool(_FOOTNOTE.match(text))


def _refuse_unsplit(sheet: Sheet, row: SheetRow) -> None:
    """A row that was typed with another separator would pass for a layer's name or a note."""
    if len(row.filled) > 1 or len(sheet.header.filled) == 1:
        return
    if _FOOTNOTE.match(text := row.text(row.filled[0])):
        return
    for separator in (";", r"\|", ", ?", " "):
        pieces = [piece.strip() for piece in re.split(separator, text)]
        # `Layer 2` and `Clay, 2` are names; `Clay 20-25` is a row.
        ends_in_value = is_value(pieces[-1]) and (separator == ";" or not _is_count(pieces))
        if len(pieces) == len(sheet.header.filled) and ends_in_value:
            message = "holds a whole row in one cell. Separate its cells as in the header."
            raise sheet.mistake(row, row.filled[0], message)


def _is_count(pieces: Sequence[str]) -> bool:
    return len(pieces) == 2 and bool(re.fullmatch(r"\d{1,2}(\.\d)?[a-z]?|20\d\d", pieces[-1]))


def _filled_in(
    sheet: Sheet, row: SheetRow, above: SheetRow | None, labels: Collection[int], samples: bool
) -> SheetRow:
    given = {}
    for column, (first, content) in row.merged.items():
        is_shared_value = column not in labels and first not in labels and is_value(content)
        if (column == first or is_shared_value) and not (samples and column not in labels):
            given[column] = content
    for column, cell in enumerate(row.cells):
        if isinstance(cell, str) and cell and _DITTO.fullmatch(cell):
            given[column] = above[column] if above else ""
            if above is None or (column not in labels and is_blank(given[column])):
                message = f"`{cell}` repeats the cell above, which gives nothing. Type it out."
                raise sheet.mistake(row, column, message)
    if not given:
        return row
    width = max(len(row.cells), *(column + 1 for column in given if given[column] != ""), 0)
    return replace(row, cells=tuple(given.get(column, row[column]) for column in range(width)))
