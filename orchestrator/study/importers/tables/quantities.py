"""From the headings over the values to quantities, each in one column or in two for its ends."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from orchestrator.study.importers.tables.columns import as_unit, slipped
from orchestrator.study.importers.tables.headings import ENDS, SPREADS, Heading
from orchestrator.study.importers.tables.naming import (
    Label,
    check_label,
    layer_label,
    quantity_label,
)
from orchestrator.study.importers.tables.numbers import Numbers, Value, is_blank, is_value
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow, keyword
from orchestrator.study.importers.tables.units import is_unit, standard

_TWO_COLUMNS = (
    "each variable needs one column of ranges, or two side by side such as `c min` and `c max`. "
    "Mend this heading or the one before it."
)
_SPREAD = re.compile(rf"(.*_)?({'|'.join(SPREADS)})")


@dataclass(frozen=True)
class Quantity:
    heading: Heading
    below: str  # its sub-heading
    column: int
    upper: int | None = None  # None: the range stands in one cell
    share: int | None = None  # which side of the slash, in a column such as `c / φ`

    @property
    def label(self) -> Label:
        """With a sub-heading it may go by the heading, by both, or by the sub-heading."""
        own = quantity_label(self.heading)
        if not self.below:
            return own
        both = quantity_label(Heading(f"{own.text} {self.below}".strip()))
        alone = quantity_label(Heading(self.below))
        short = both.short | alone.short | set(own.spellings)
        label = replace(both, spellings=(), short=short)
        return label.also(filter(None, (*own.spellings, *both.spellings, *alone.spellings)))

    def value(self, numbers: Numbers, row: SheetRow) -> Value | None:
        """None where the row says nothing of it."""
        if self.share is not None and not is_blank(row[self.column]):
            side = row.text(self.column).split("/")[self.share].strip()
            row = replace(row, cells=(*row.cells[: self.column], side))
        if is_blank(row[self.column]) and is_blank(row[self.upper]):
            return None
        in_one = any(c == self.upper and x[0] == self.column for c, x in row.merged.items())
        return numbers.range_in(row, self.column, None if in_one else self.upper)


@dataclass(frozen=True)
class _End:
    """A column whose heading may make it one end of a range."""

    quantity: Quantity  # without the word for the end
    alone: Quantity  # with it
    end: str = ""
    explicit: bool = True  # `c max`, and not `cmax` or `max c`


def quantities(
    sheet: Sheet,
    headings: Sequence[SheetRow],
    rows: Sequence[SheetRow],
    columns: Sequence[int],
    is_used: Callable[[Label], bool],
    *,
    of_layers: bool = False,
) -> list[Quantity]:
    """The quantities in `columns`. `headings` are the rows between the header and the `rows`.

    With `of_layers`, the headings name layers, which may be numbered.
    """
    ends = list(_ends(sheet, headings, rows, columns))
    found = [part for whole in _paired(sheet, ends, is_used) for part in _shares(whole, rows)]
    for left, right in pairwise(found):
        group = quantity_label(right.heading)
        spanned = right.below and not sheet.header.text(right.column)
        if spanned and is_used(group) and all(x.label.key != group.key for x in found):
            message = (
                f"`{left.below}` and `{right.below}` are not a lower and an upper end of "
                f"`{group.text}`. Head them `min` and `max`, or give a row for each variable with "
                "`distribution`, `mean` and `std`."
            )
            raise sheet.mistake(headings[0], left.column, message)
    first: dict[str, Quantity] = {}
    for quantity in found:
        label = quantity.label
        is_spread = "±" in label.text or _SPREAD.fullmatch(keyword(label.text))
        if is_spread and not is_used(quantity_label(Heading(label.text))):
            message = (
                f"`{label.text}` is a spread, and this table gives ranges. Give a lower and an "
                "upper end, or a row for each variable with `distribution`, `mean` and `std`."
            )
            raise sheet.mistake(sheet.header, quantity.column, message)
        name = layer_label(label.text) if of_layers else label
        check_label(sheet, sheet.header, quantity.column, name)
        if (other := first.setdefault(label.key, quantity)) is not quantity:
            message = f"names the same variable as column {sheet.title(other.column)}. Rename one."
            raise sheet.mistake(sheet.header, quantity.column, message)
    return found


def _ends(
    sheet: Sheet, headings: Sequence[SheetRow], rows: Sequence[SheetRow], columns: Sequence[int]
) -> Iterator[_End]:
    """An empty heading continues the one to its left, as a merged cell does."""
    left: _End | None = None
    for column in columns:
        heading = Heading.of(sheet.header.text(column))
        below, unit, end = _below(sheet, headings, column, heading.unit)
        if not heading.label and left and left.alone.column == column - 1:
            end = end or ENDS.get(keyword(heading.remark), "")
            shared = left.quantity
            if not (below or end):
                if sheet.delimiter == ",":  # not a merged heading: a decimal comma, more likely
                    row = next((row for row in rows if row[column] != ""), sheet.header)
                    raise slipped(sheet, row, None, "has more cells than the header.")
                if shared.below or left.end == "upper":
                    raise sheet.mistake(sheet.header, column, _TWO_COLUMNS)
                end = "upper"
            top = Heading.of(sheet.header.text(shared.column)).unit
            over = unit or (top if below else shared.heading.unit)
            heading, below = (
                replace(shared.heading, unit=over),
                below or shared.below * bool(left.end),
            )
        elif not heading.label and not below:
            raise sheet.mistake(sheet.header, column, _TWO_COLUMNS)
        else:
            heading = replace(heading, unit=unit)
        left = _end_of(Quantity(heading, below, column), end)
        yield left


def _below(
    sheet: Sheet, headings: Sequence[SheetRow], column: int, unit: str
) -> tuple[str, str, str]:
    """The sub-heading, the unit and the end that the rows below the header give a column."""
    words, end = [], ""
    for row in headings:
        if is_blank(text := row.text(column)):
            continue
        part = Heading("", as_unit(text)) if as_unit(text) else Heading.of(text)
        if standard(part.unit):
            if unit and standard(unit) != standard(part.unit):
                message = f"gives the unit {part.unit} below {unit}. Keep one."
                raise sheet.mistake(row, column, message)
            unit = unit or part.unit
        word = f"{part.label} {part.remark}".strip()
        if keyword(word) in ENDS:
            end = ENDS[keyword(word)]
        elif word:
            words.append(word)
    return " ".join(words), unit, end


def _end_of(quantity: Quantity, end: str) -> _End:
    heading = quantity.heading
    if end or (end := ENDS.get(keyword(heading.remark), "")):
        bare = replace(heading, remark="") if keyword(heading.remark) in ENDS else heading
        text = f"{bare.label} {bare.remark} {quantity.below} {'min' if end == 'lower' else 'max'}"
        alone = Quantity(Heading(" ".join(text.split()), heading.unit), "", quantity.column)
        return _End(replace(quantity, heading=bare), alone, end)
    text = quantity.below or heading.label
    words = list(re.finditer(r"[^\W_]+", text))
    splits = [(text[: word.start()], text[word.start() :], True) for word in words[-2:]]
    splits += [(text[:-3], text[-3:], False)] * bool(re.search("(?i)m(in|ax)$", text))
    if found := re.fullmatch(r"([^\W_]+)\.?[ _]([^\s]+)", text):
        splits.append((found[2], found[1], False))  # `max c`, but not `max dry density`
    for rest, word, explicit in splits:
        if keyword(word) in ENDS:
            rest = rest.strip(" _.,-")
            bare = replace(heading, label=rest, with_unit="")
            own = (
                replace(quantity, below=rest) if quantity.below else replace(quantity, heading=bare)
            )
            return _End(own, quantity, ENDS[keyword(word)], explicit)
    return _End(quantity, quantity)


def _paired(
    sheet: Sheet, ends: Sequence[_End], is_used: Callable[[Label], bool]
) -> Iterator[Quantity]:
    """`e min` and `e max` are the ends of `e`, unless the study uses them by those names."""
    left = {each.alone.column: each for each in ends}
    for each in ends:
        if left.pop(each.alone.column, None) is None:
            continue
        key = each.quantity.label.key.casefold()
        alike = [x for x in ends if x is not each and x.quantity.label.key.casefold() == key]
        other = next((x for x in alike if each.end and x.end not in ("", each.end)), None)
        beside = left.get(each.alone.column + 1)
        if other is None and beside and beside.end == "upper" and each.end != "upper":
            unheaded = not sheet.header.text(beside.alone.column)
            if unheaded or not beside.quantity.label.text:
                other = beside
            elif beside.explicit and beside in alike and not is_used(beside.alone.label):
                raise sheet.mistake(sheet.header, beside.alone.column, _TWO_COLUMNS)
        apart = other is None or other.alone.column not in left
        if other and not apart and each.end:
            named = is_used(each.alone.label) or is_used(other.alone.label)
            apart = named or (not each.explicit and any(not x.end for x in alike))
        if not each.quantity.label.text:
            raise sheet.mistake(sheet.header, each.alone.column, _TWO_COLUMNS)
        if apart or other is None:
            yield each.alone
        else:
            del left[other.alone.column]
            yield _joined(sheet, *((other, each) if each.end == "upper" else (each, other)))
    for low, high in pairwise(ends):  # `E min` beside `c max` is a slip of the pen
        keys = [x.quantity.label.key.casefold() for x in ends]
        lone = all(keys.count(x.quantity.label.key.casefold()) == 1 for x in (low, high))
        opposite = (low.end, high.end) == ("lower", "upper") and low.explicit and high.explicit
        if opposite and lone and high.quantity.label.text and not is_used(high.alone.label):
            raise sheet.mistake(sheet.header, high.alone.column, _TWO_COLUMNS)


def _joined(sheet: Sheet, lower: _End, upper: _End) -> Quantity:
    low, high = lower.quantity, upper.quantity
    units = [unit for unit in (low.heading.unit, high.heading.unit) if unit]
    if len({standard(unit) for unit in units}) > 1:
        message = f"is in {units[1]}, but the other end is in {units[0]}. Give both in one unit."
        raise sheet.mistake(sheet.header, high.column, message)
    return replace(low, heading=replace(low.heading, unit="".join(units[:1])), upper=high.column)


def _shares(quantity: Quantity, rows: Sequence[SheetRow]) -> list[Quantity]:
    """Two quantities, where a heading such as `c / φ` stands over cells such as `5 / 30`."""
    text, unit = quantity.below or quantity.heading.label, quantity.heading.unit
    if text.count("/") != 1 or quantity.upper is not None:
        return [quantity]
    cells = [r.text(quantity.column).split("/") for r in rows if not is_blank(r[quantity.column])]
    halves = [(unit[: x.start()].strip(), unit[x.end() :].strip()) for x in re.finditer("/", unit)]
    units = [(unit, unit)] if is_unit(unit) or not unit else halves
    units = [pair for pair in units if all(is_unit(x) or not standard(x) for x in pair)]
    if not units or any(len(x) != 2 or not any(is_value(y.strip()) for y in x) for x in cells):
        return [quantity]
    return [
        Quantity(Heading(label.strip(), own), "", quantity.column, share=index)
        for index, (label, own) in enumerate(zip(text.split("/"), units[0], strict=True))
    ]
