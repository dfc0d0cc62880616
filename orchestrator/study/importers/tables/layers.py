"""Which layer a row belongs to. Rows of different layers must never be averaged as sources."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise

from orchestrator.study.importers.tables.headings import Heading
from orchestrator.study.importers.tables.naming import NO_LAYER, Label, check_label, layer_label
from orchestrator.study.importers.tables.numbers import Numbers, Value, is_blank
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow, keyword, rows_named
from rsfem.inputs import InputError, listed

LAYER_ROLES = ("layer", "soil_type", "name")  # in the order in which they stand in for each other
_SOURCE_WORD = re.compile(
    r"report|expert|\blab|literat|experience|estimat|source|test|\b[cs]pt|in.situ|borehole|book"
    r"|site invest|\bfield\b|triax|\bdin\b|gutacht|bericht|erfahrung|schätz|quelle|versuch|sondier",
    re.IGNORECASE,
)
_ABOUT_THE_SOURCE = re.compile(
    r"remark|note|comment|method|test|source|ref|basis|merkung|hinweis|versuch|verfahren|quelle",
    re.IGNORECASE,
)
_ABOUT_THE_SOIL = re.compile(
    r"(soil|layer|strat|geol|lith|material|sample|visual|uscs)[^_]*_(descr|class|symbol|code)[^_]*"
)
_FAR_APART = 1.5  # the ratio of the middles of two ranges that do not overlap
_STATE = re.compile(
    r"peak|residual|critical(_state)?|(un)?drained|(short|long)_term|effective|total|remou?lded"
    r"|intact|spitze|rest|(un)?dr(ä|ai)niert|(anfangs|end)zustand"
)


def are_sources(names: Iterable[str]) -> bool:
    """Whether all are called as sources are: `report`, `lab tests`, `Gutachten`."""
    return all(_SOURCE_WORD.search(name) for name in names)


def is_about_source(sheet: Sheet, column: int) -> bool:
    """Whether the column says where, how or by whom a value was found, or remarks on it."""
    heading = Heading.of(sheet.header.text(column))
    by_role = heading.role in ("source", "site", "note", "counter")
    by_word = _ABOUT_THE_SOURCE.search(heading.label) and not describes_soil(sheet, column)
    return bool(by_role or by_word)


def describes_soil(sheet: Sheet, column: int) -> bool:
    """Whether the heading says that the column tells what the soil is."""
    heading = Heading.of(sheet.header.text(column))
    if heading.role == "grade":
        return heading.key not in ("colour", "color", "farbe", "quality")
    by_role = heading.role in ("layer", "soil_type", "description", "unit")
    return by_role or bool(_ABOUT_THE_SOIL.fullmatch(heading.key))


def layer_columns(roles: Mapping[int, str]) -> list[int]:
    """The columns that may name the layer, the fittest first."""
    return [column for role in LAYER_ROLES for column in roles if roles[column] == role]


class Layers:
    """Follows a table down its rows. A layer holds until the next is named."""

    def __init__(self, sheet: Sheet, columns: Sequence[int]) -> None:
        self.sheet = sheet
        self.columns = columns  # as `layer_columns` gives them
        self.current = NO_LAYER
        self._seen: dict[str, Label] = {}
        self._beside: dict[tuple[str, int], str] = {}

    def of(self, row: SheetRow) -> Label:
        """The layer that the row names in the layers' column, or else the one above."""
        if self.columns and row[self.columns[0]] != "":
            self.start(row, self.columns[0])
        for column in self.columns[1:]:
            self._compare(row, column)
        return self.current

    def start(self, row: SheetRow, column: int) -> None:
        if is_blank(row[column]) and not keyword(row.text(column)):
            self.current = NO_LAYER
            return
        label = layer_label(row.text(column), Heading.of(self.sheet.header.text(column)).label)
        check_label(self.sheet, row, column, label)
        others = (row.text(c) for c in self.columns[1:] if not is_blank(row[c]))
        label = label.also(x for other in others for x in layer_label(other).spellings)
        self.current = self._seen.setdefault(label.key, label)
        if _signs(label.text) != _signs(self.current.text):
            message = f"`{label.text}` and `{self.current.text}` make the same name. Rename one."
            raise self.sheet.mistake(row, column, message)

    def _compare(self, row: SheetRow, column: int) -> None:
        """A named layer may hold several soil types. A number or an empty cell is too weak."""
        if is_blank(row[column]):
            return
        before = self._beside.setdefault((self.current.key, column), row.text(column))
        named = row[self.columns[0]] != "" and not self.current.text[:1].isdigit()
        is_layer = Heading.of(self.sheet.header.text(column)).role == "layer"
        if keyword(before) != keyword(row.text(column)) and (is_layer or not named):
            raise self.sheet.mistake(row, column, _two_layers(self.sheet, row, column, before))


def refuse_pooling(
    sheet: Sheet, layer: Label, rows: Sequence[SheetRow], texts: Collection[int]
) -> None:
    """A column of text may tell the `rows` of one variable apart: by a state, or as layers."""
    for column in texts:
        filled = [row for row in rows if not is_blank(row[column])]
        if layer != NO_LAYER or _ABOUT_THE_SOURCE.search(sheet.header.text(column)):
            filled = [row for row in filled if _STATE.fullmatch(keyword(row.text(column)))]
        for row in filled:
            if keyword(row.text(column)) != keyword(before := filled[0].text(column)):
                raise sheet.mistake(row, column, _two_layers(sheet, row, column, before))


def refuse_sublayers(
    sheet: Sheet, values: Sequence[Value], texts: Collection[int], depths: Mapping[int, Value]
) -> None:
    """Two sources under one name are two soils if two signs of three say so.

    The signs are another description, depths that do not overlap, and values far apart. Sources
    of one soil often show one of them. `depths` are by row number.
    """
    for one, other in (*pairwise(values), *((values[0], x) for x in values[2:])):
        rows = one.row, other.row
        described = [
            c
            for c in texts
            if not any(is_blank(row[c]) for row in rows)
            and keyword(one.row.text(c)) != keyword(other.row.text(c))
        ]
        spans = [depths[row.number] for row in rows if row.number in depths]
        stacked = len(spans) == 2 and max(x.lower for x in spans) >= min(x.upper for x in spans)
        small, large = sorted(abs(x.lower + x.upper) for x in (one, other))
        gap = max(one.lower, other.lower) > min(one.upper, other.upper)
        if bool(described) + stacked + (gap and large > _FAR_APART * small) > 1:
            column = described[0] if described else spans[0].column
            message = _two_layers(sheet, other.row, column, one.row.text(column))
            raise sheet.mistake(other.row, column, message)
        adjoin = stacked and max(x.lower for x in spans) == min(x.upper for x in spans)
        signs = [c for c in described if describes_soil(sheet, c)]
        for column in signs[:1] or [x.column for x in spans[:1] if adjoin]:
            said = (
                f"{listed(row.text(column)[:40] for row in rows)} in column {sheet.title(column)}"
            )
            sheet.say(f"{rows_named(rows)} count as one soil, with {said}", bears_on_numbers=True)


def depths_of(
    numbers: Numbers, rows: Iterable[SheetRow], columns: Sequence[int]
) -> dict[int, Value]:
    """From top to base, by row number. They are only compared, so a bad one refuses nothing."""
    found = {}
    for row in rows if columns else ():
        with suppress(InputError):
            if (span := numbers.range_in(row, *columns[:2])).lower < span.upper:
                found[row.number] = span
    return found


def refuse_pooled_depths(sheet: Sheet, depths: Sequence[tuple[Label, Value]]) -> None:
    """Rows of one name are two layers if another lies between, or if unnamed ones adjoin."""
    spans = {(x.key, v.lower, v.upper): v for x, v in depths}
    for (key, _, base), (other, top, _) in pairwise(sorted(spans)):
        between = (k != key and base <= low and high <= top for k, low, high in spans)
        if key == other and base <= top and (any(between) if key else base == top):
            value = next(v for (k, low, _), v in spans.items() if (k, low) == (key, top))
            message = (
                "lies in another layer than a row with which it would be averaged. Give each "
                "layer a name of its own in a column `layer`."
            )
            raise sheet.mistake(value.row, value.column, message)


def _two_layers(sheet: Sheet, row: SheetRow, column: int, before: str) -> str:
    return (
        f"`{row.text(column)[:40]}` may be another layer or state than `{before[:40]}`, with "
        "which it would be averaged. Give each a name of its own in a column `layer`; if they are "
        f'one, add ignore = ["{sheet.title(column)}"] beside `file` in the study.'
    )


def _signs(text: str) -> str:
    """What tells `Clay <5 m` from `Clay >5 m`, and is lost in a name."""
    return re.sub(r"[\w\s,.:()\[\]-]", "", text)
