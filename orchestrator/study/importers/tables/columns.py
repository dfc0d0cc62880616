"""The rows that make up a header, and the columns that hold no values."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from orchestrator.study.importers.tables.headings import ENDS, Heading
from orchestrator.study.importers.tables.numbers import is_blank, is_value, resembles_value
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow, keyword
from orchestrator.study.importers.tables.units import is_unit
from rsfem.inputs import InputError, did_you_mean

_MOST_FURTHER_ROWS = 3  # sub-headings, ends and units
_NAMES_A_ROW_OF_HEADINGS = re.compile(r"\[.*\]|\(.*\)|.*(unit|einheit|symbol|zeichen).*", re.I)


def further_headings(sheet: Sheet, labels: Collection[int]) -> list[SheetRow]:
    """The rows of units and sub-headings right below the header.

    `labels` are the columns that name a row. A row with a name of its own holds values.
    """
    rows = []
    for row in sheet.rows[:_MOST_FURTHER_ROWS]:
        names = [row.text(c) for c in labels if not is_blank(row[c])]
        others = [row.text(c) for c in row.filled if c not in labels]
        named = not all(Heading.of(x).role or _NAMES_A_ROW_OF_HEADINGS.fullmatch(x) for x in names)
        if named or not others or any(resembles_value(x) and not as_unit(x) for x in others):
            break
        rows.append(row)
    return rows


def as_unit(text: str) -> str:
    """The unit that a cell below a heading gives, or "" if it holds something else."""
    inner = re.sub(r"^in |^[\[(](.*)[\])]$", r"\1", text).strip()
    if is_unit(text) or text in ("[1]", "1/1"):
        return inner
    bracketed = text[:1] + text[-1:] in ("[]", "()")
    if keyword(text) in ENDS or is_blank(text) or is_value(text) or is_value(inner):
        return ""
    return inner if bracketed or re.fullmatch(r"[^\[(]*[^\W\d]/[^\W\d].*", text) else ""


def ignored_columns(sheet: Sheet, headings: Iterable[str]) -> set[int]:
    """The columns under the headings that the study lists as `ignore`, merged ones included."""
    titles, found = sheet.header.texts(), set()
    for wanted in headings:
        named = columns_named(titles, wanted)
        if not named:
            hint = did_you_mean(wanted, filter(None, titles))
            raise InputError(f"{sheet.name}: has no column `{wanted}` to ignore.{hint}")
        for column in named:
            sheet.leave_column(column, "the study asks")
            following = (c for c in range(column + 1, len(titles)) if titles[c])
            found |= set(range(column, next(following, sheet.width)))
    return found


def columns_named(cells: Sequence[str], name: str) -> list[int]:
    """By exact heading, or else apart from unit, letter case and punctuation."""
    wanted = Heading.of(name)
    headings = {i: Heading.of(cell) for i, cell in enumerate(cells) if cell}
    whole = {i: x for i, x in headings.items() if not re.search("[;,|]", x.label)}
    return (
        [i for i in headings if cells[i] == name and name != wanted.label]
        or [i for i, x in headings.items() if name == f"{x.label} {x.remark}".strip()]
        or [i for i, x in headings.items() if name == x.label]
        or [i for i, x in whole.items() if x.key == wanted.key != ""]
    )


def one_column_each(sheet: Sheet, roles: Mapping[int, str]) -> dict[str, int]:
    """The column of each role, where none may stand twice."""
    columns: dict[str, int] = {}
    for column, role in roles.items():
        if columns.setdefault(role, column) != column:
            raise sheet.mistake(sheet.header, column, f"`{role}` stands twice. Remove one.")
    return columns


def holds_values(rows: Iterable[SheetRow], column: int | None) -> bool:
    return any(resembles_value(row[column]) for row in rows)


def refuse_overflow(sheet: Sheet, rows: Sequence[SheetRow], width: int) -> None:
    """A cell beyond the headings means a slipped row. Only a workbook has notes there."""
    for row in rows:
        if len(row.cells) > width and (sheet.delimiter or any(map(is_value, row.cells[width:]))):
            raise slipped(sheet, row, None, "has more cells than the header.")
    for column in sorted({c for row in rows for c in row.filled if c >= width}):
        sheet.leave_column(column, "text")


def refuse_split_decimals(sheet: Sheet, rows: Iterable[SheetRow], notes: Iterable[int]) -> None:
    """In a comma-separated file, `22,5` before an empty column of notes would be read as 22."""
    for column in notes if sheet.delimiter == "," else ():
        if column == 0 or Heading.of(sheet.header.text(column)).key in ("year", "page"):
            continue
        for row in rows:
            before, note = row.text(column - 1), row.text(column)
            whole = is_value(before) and note[:1].isdigit() and "." not in before + note
            if whole and is_value(f"{before},{note}"):
                raise slipped(sheet, row, column, f"`{note}` may be the decimals of `{before}`.")


def slipped(sheet: Sheet, row: SheetRow, column: int | None, what: str) -> InputError:
    comma = " A decimal comma needs semicolons between the cells." * (sheet.delimiter == ",")
    return sheet.mistake(row, column, f"{what}{comma} Mend the row.")
