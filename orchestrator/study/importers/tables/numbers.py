"""Numbers and ranges as people type them into cells. What could be read two ways is refused."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from orchestrator.study.importers.tables.sheet import Sheet, SheetRow

_NUMBER = r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,]*+)(?:[eE][-+]?\d+)?(?: ?%)?"
_RANGES = (
    re.compile(rf"({_NUMBER}) ?(?:-|to|bis|\u2026|~) ?({_NUMBER})", re.IGNORECASE),
    re.compile(rf"\[ ?({_NUMBER}) ?[;|] ?({_NUMBER}) ?\]"),
)
_DASHES = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-") | {"\u2019": "'"}
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_BLANKS = {"", "-", "--", "n/a", "na", "n.a."}


@dataclass(frozen=True)
class Numbers:
    """Reads the cells of one sheet. `declared` is the decimal mark that the study names."""

    sheet: Sheet
    declared: str | None

    def is_blank(self, row: SheetRow, column: int | None) -> bool:
        return row.text(column).translate(_DASHES).casefold() in _BLANKS

    def number(self, row: SheetRow, column: int | None) -> float:
        return self._ends(row, column, "a number", ranges=False)[0]

    def range_in(self, row: SheetRow, column: int | None, upper: int | None = None) -> list[float]:
        """`20 - 35` in one cell, or its ends in two. A single number is a range of no width."""
        if upper is None:
            ends = self._ends(row, column, "a number or a range such as 20 - 35", ranges=True)
        else:
            ends = self.number(row, column), self.number(row, upper)
        if ends[0] > ends[1]:
            message = f"the range from {ends[0]:g} to {ends[1]:g} is reversed. Swap its ends."
            raise self.sheet.mistake(row, column, message)
        return list(ends)

    def _ends(
        self, row: SheetRow, column: int | None, kind: str, *, ranges: bool
    ) -> tuple[float, float]:
        cell = row[column]
        if isinstance(cell, float):
            return cell, cell
        if not cell:
            raise self.sheet.mistake(row, column, f"is empty. Give {kind}.")
        tokens = _tokens(cell)
        if not tokens or (len(tokens) > 1 and not ranges):
            raise self.sheet.mistake(row, column, f"`{cell[:40]}` is not {kind}. {_advice(cell)}")
        try:
            return self._value(tokens[0]), self._value(tokens[-1])
        except ValueError as error:
            raise self.sheet.mistake(row, column, str(error)) from None

    def _value(self, token: str) -> float:
        digits, _, exponent = re.sub("[ '%]", "", token).casefold().partition("e")
        mark = self.declared or _mark_shown(token) or self._mark
        if mark is None and _EITHER_WAY.fullmatch(digits.lstrip("+-")):
            raise ValueError(
                f"`{token}` may have a decimal mark or a thousands mark. Name the decimal mark in "
                'the study: { file = "...", decimal = "," } or ".".'
            )
        mark = mark or "."
        other = re.escape("," if mark == "." else ".")
        whole = rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:{other}\d{{3}})+)"
        if not re.fullmatch(rf"{whole}(?:{re.escape(mark)}\d*)?", digits):
            raise ValueError(
                f"`{token}` is not a number with the decimal mark `{mark}`. Retype it."
            )
        shift = int(exponent or 0) - 2 * token.endswith("%")
        value = float(f"{re.sub(other, '', digits).replace(',', '.')}e{shift}")
        if not math.isfinite(value):
            raise ValueError(f"`{token}` is too large. Change its unit.")
        return value

    @cached_property
    def _mark(self) -> str | None:
        """The one mark that the sheet's other numbers show, if they agree."""
        cells = [cell for row in self.sheet.rows for cell in row.cells if isinstance(cell, str)]
        tokens = [token for cell in cells for token in _tokens(cell)]
        shown = {mark for token in tokens if (mark := _mark_shown(token))}
        if not shown and self.sheet.delimiter == "," and not any("," in x for x in tokens):
            return "."
        return shown.pop() if len(shown) == 1 else None


def _tokens(cell: str) -> tuple[str, ...]:
    """The one or two numbers that make up a cell, or none if it holds anything else."""
    text = re.sub(r"\.{2,3}", "\u2026", cell[:101].translate(_DASHES))
    if text.startswith("["):
        text = text.replace(", ", ";")
    if len(cell) > 100:
        return ()
    if re.fullmatch(_NUMBER, text):
        return (text,)
    return next((found.groups() for form in _RANGES if (found := form.fullmatch(text))), ())


def _mark_shown(token: str) -> str | None:
    """The decimal mark, where one number alone proves it."""
    marks = re.findall("[.,]", token)
    if not marks or _EITHER_WAY.fullmatch(token.strip("+-% ")):
        return None
    if len(set(marks)) == 1 and len(marks) > 1:
        grouped = re.fullmatch(r"[-+]?\d{1,3}([.,]\d{3})+", token)
        return ("," if marks[0] == "." else ".") if grouped else None
    return str(marks[-1])


def _advice(cell: str) -> str:
    if re.match(r"\d{4}-\d\d-\d\d|\d+[-. ]+[A-Z][a-zä]{2}\b|[A-Z][a-zä]{2}[-. ]\d+$", cell):
        return "A spreadsheet has turned it into a date: format the cell as text, and retype it."
    if cell.startswith("="):
        return "The formula has no stored value: open the file in a spreadsheet, and save it."
    return "Give the value alone, with its unit in the header."
