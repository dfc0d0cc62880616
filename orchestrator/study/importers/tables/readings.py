"""What a table says of its variables, gathered under their names."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from orchestrator.study.importers.tables.files import SheetReference
from orchestrator.study.importers.tables.layers import (
    describes_soil,
    is_about_source,
    refuse_pooling,
    refuse_sublayers,
)
from orchestrator.study.importers.tables.naming import Label, Vocabulary
from orchestrator.study.importers.tables.numbers import Numbers, Value
from orchestrator.study.importers.tables.row_remarks import refuse_excluded, show_remarks
from orchestrator.study.importers.tables.sheet import Sheet, SheetRow, rows_named
from orchestrator.study.importers.tables.summaries import summary_mark


@dataclass(frozen=True)
class Request:
    """A table, and what the study says about it."""

    sheet: Sheet
    reference: SheetReference
    vocabulary: Vocabulary
    taken: set[int] = field(default_factory=set)  # the column that was read as `data`

    @property
    def file(self) -> str:
        """As the study names it, with the worksheet."""
        worksheet = self.sheet.worksheet
        return self.reference.file + (f", sheet {worksheet}" if worksheet else "")


@dataclass
class Reading:
    """One variable."""

    layer: Label
    quantity: Label
    column: str = ""  # the heading over its values, if they stand under one
    keys: dict[str, Any] = field(default_factory=dict)  # as a study file would have them
    rows: list[SheetRow] = field(default_factory=list)
    values: list[tuple[Value, str]] = field(default_factory=list)  # with the unit over each
    given: list[tuple[str, Value]] = field(default_factory=list)  # each interval, with its source

    @property
    def place(self) -> str:
        return rows_named(self.rows) + (f", column {self.column}" if self.column else "")


@dataclass
class Readings:
    request: Request
    numbers: Numbers
    # Quantities without values still claim their names: c' is not `c` because c is empty.
    unread: list[Label] = field(default_factory=list)
    _found: dict[tuple[str, str], Reading] = field(default_factory=dict)

    def of(self, layer: Label, quantity: Label, row: SheetRow, column: str = "") -> Reading:
        """The variable that `row` speaks of."""
        reading = self._found.setdefault(
            (layer.key, quantity.key), Reading(layer, quantity, column)
        )
        reading.rows.append(row)
        return reading

    def add_range(self, reading: Reading, source: str, value: Value, unit: str) -> None:
        """One source's range. Where the table names no sources, the file is the source."""
        sources, name = reading.keys.setdefault("sources", {}), source or self.request.file
        if name in sources:
            what = f"{reading.layer.text} {reading.quantity.text}".strip()
            message = f"this source gives `{what}` twice. Rename one, or name its layer."
            if not source:
                message = f"`{what}` is given twice. Rename one layer, or add a column `source`."
            raise self.numbers.sheet.mistake(value.row, value.column, message)
        sources[name] = value.ends
        reading.values.append((value, unit))
        reading.given.append((name, value))

    def named(
        self,
        texts: Collection[int],
        aside: Collection[int],
        depths: Mapping[int, Value],
        *,
        bare: bool,
    ) -> dict[str, Reading]:
        """The variables by name.

        `texts` are the columns of text whose meaning is not known, and `aside` all that are not
        read. With `bare`, a table's only layer may be left out of the names.
        """
        sheet, readings = self.numbers.sheet, list(self._found.values())
        pairs = [(x.layer.also([""] * bare), x.quantity) for x in readings]
        names = self.request.vocabulary.names(pairs, self.unread)
        found: dict[str, Reading] = {}
        soil = [
            c
            for c in sorted(aside)
            if describes_soil(sheet, c) or (c in texts and not is_about_source(sheet, c))
        ]
        ranging = {
            (x.layer.key, name) for x in readings for name, v in x.given if v.lower < v.upper
        }
        for key, reading in self._found.items():
            _leave_chosen(sheet, reading, ranging)
            if len(reading.rows) > 1 or self.request.vocabulary.spelling([names[key]]):
                refuse_excluded(sheet, reading.rows, aside)
            refuse_pooling(sheet, reading.layer, reading.rows, texts)
            refuse_sublayers(sheet, [value for _, value in reading.given], soil, depths)
            if unit := self.numbers.common_unit(reading.values):
                reading.keys.setdefault("unit", unit)
            if (other := found.setdefault(names[key], reading)) is not reading:
                message = f"gives the name `{names[key]}`, as does {other.place}. Rename one."
                raise sheet.mistake(reading.rows[0], None, message)
        if not found:
            raise sheet.mistake(sheet.header, None, "has no values below it. Add them.")
        counted = {row.number: row for reading in readings for row in reading.rows}
        show_remarks(sheet, [counted[number] for number in sorted(counted)], aside)
        return found


def _leave_chosen(sheet: Sheet, reading: Reading, ranging: Collection[tuple[str, str]]) -> None:
    """A `Design value` was drawn from the sources beside it, and is not one more.

    It is one if it has a weight, or if it gives ranges: `ranging` has those layers and sources.
    """
    marks = {name: mark for name, _ in reading.given if (mark := summary_mark(name)) and mark.sure}
    if all(name in marks or not name for name, _ in reading.given):
        return
    for name, value in [x for x in reading.given if x[0] in marks]:
        source, place = reading.keys["sources"].get(name, ()), f"row {value.row.number}"
        is_weighed = "weights" in reading.keys or "masses" in source
        if marks[name].measures or is_weighed or (reading.layer.key, name) in ranging:
            sheet.say(f"{place}: `{name}` counts as a source", bears_on_numbers=not is_weighed)
            continue
        reading.keys["sources"].pop(name, None)
        reading.given.remove((name, value))
        reading.rows.remove(value.row)
        text = f"{place}: `{name}` is left aside as a chosen value, where other sources give one"
        sheet.say(text, bears_on_numbers=True)


def leave_columns(
    sheet: Sheet, rows: Sequence[SheetRow], columns: Iterable[int], what: str = "text"
) -> None:
    """Say of each of these columns that it is not read, unless it is empty."""
    for column in sorted(columns):
        if any(row[column] != "" for row in rows):
            sheet.leave_column(column, what)
