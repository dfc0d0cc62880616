"""Which rows of a table of measured data are tests, and of which layer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from orchestrator.study.importers.tables.headings import Heading
from orchestrator.study.importers.tables.layers import Layers, layer_columns
from orchestrator.study.importers.tables.naming import Label
from orchestrator.study.importers.tables.numbers import Numbers, Value, is_blank
from orchestrator.study.importers.tables.sheet import SheetRow
from orchestrator.study.importers.tables.summaries import UNNAMED, summary_mark, sums_up

_MOST_SUMMARIES = 8  # rows at a table's end that are tried for an unnamed summary
_GRADES = ("mittel", "average", "media")
_NAMES_A_TEST = re.compile(r"test|sample|specimen|\bpit\b|hole|probe|versuch|schurf", re.IGNORECASE)


@dataclass(frozen=True)
class Samples:
    """Tells the tests in a column from the rows that sum them up."""

    numbers: Numbers
    column: int
    roles: dict[int, str]

    @property
    def layer_column(self) -> list[int]:
        """The one that names the layers, if there is one."""
        return layer_columns({c: x for c, x in self.roles.items() if x != "name"})[:1]

    def by_layer(self, rows: Sequence[SheetRow]) -> list[tuple[Label, Value]]:
        """A layer is named in a column, or on rows of its own from the first row on."""
        sheet = self.numbers.sheet
        layers = Layers(sheet, self.layer_column)
        has_sections = not layers.columns and bool(rows) and self._is_section(rows[0])
        filled = [row for row in rows if not is_blank(row[self.column])]
        all_marked = all(self._label(row) is not None for row in filled)
        tests: list[tuple[Label, Value]] = []
        summed = False
        for row in rows:
            if has_sections and self._is_section(row):
                layers.start(row, row.filled[0])
            elif is_blank(row[self.column]) and self.column not in row.totals:
                if self._label(row) is None:
                    layers.of(row)
            elif self._is_summary(row, tests, all_marked):
                sheet.leave_row(row, "a summary", bears_on_numbers=True)
                summed = True
            else:
                value = self.numbers.number(row, self.column)
                if summed or row.number >= filled[-_MOST_SUMMARIES:][0].number:
                    self._refuse_stranger(value, tests, below_summary=summed)
                tests.append((layers.of(row), value))
                summed = False
        return tests

    def _is_section(self, row: SheetRow) -> bool:
        """Samples are numbered, so one without a value is told from a layer by its digits."""
        if len(row.filled) != 1 or row.filled == [self.column]:
            return False
        text = row.text(row.filled[0])
        is_sample = re.search(r"\d|^.$", text) and Heading.of(text.split()[0]).role != "layer"
        return not is_sample and summary_mark(text) is None

    def _label(self, row: SheetRow) -> int | None:
        """The column in which the row calls itself a summary."""
        for column, cell in enumerate(row.cells):
            if isinstance(cell, str) and column != self.column and (mark := summary_mark(cell)):
                # Beside a sample's own name, `max. load` or `mittel` describes that sample.
                first = row.filled[0]
                has_name = first not in (column, self.column) and re.search(r"\d", row.text(first))
                describes = self.roles.get(column) in ("note", "description", "grade", "unit")
                is_letter = len(cell) == 1 and cell.isascii()
                is_grade = self.roles.get(column) == "grade" and cell.casefold() in _GRADES
                is_grade &= first == self.numbers.sheet.header.filled[0]
                if describes and not mark.measures and first not in (column, self.column):
                    continue  # `selected`, as a remark
                if not is_grade and not (has_name and (describes or is_letter or not mark.whole)):
                    return column
        return None

    def _is_summary(
        self, row: SheetRow, tests: Sequence[tuple[Label, Value]], all_marked: bool
    ) -> bool:
        if self.column in row.totals:
            return True
        label = self._label(row)
        if label is None or (mark := summary_mark(row.text(label))) is None:
            return False
        if all_marked and not mark.whole:  # `Mean of borehole 1`, `Mean of borehole 2`, ...
            return False
        before = (c for c in row.filled if c < label and c != self.column)
        is_first = all(self.roles.get(c) in ("layer", "soil_type") for c in before)
        if mark.sure and is_first and label < self.column and not all_marked:
            return True
        value = self.numbers.number(row, self.column).lower
        is_letter = len(row.text(label)) == 1 and row.text(label).isascii()
        if is_letter and all(x.row.text(label).isalpha() for _, x in (*tests[:1], *tests[-1:])):
            return False  # one of several lettered samples, or a soil's symbol
        if is_first and any(sums_up(value, pool, mark.measures) for pool in _pools(tests)):
            return True
        message = (
            f"`{row.text(label)}` marks a summary, not a measurement. Remove the row; or, if it "
            "is a test, this word."
        )
        raise self.numbers.sheet.mistake(row, label, message)

    def _refuse_stranger(
        self, value: Value, tests: Sequence[tuple[Label, Value]], *, below_summary: bool
    ) -> None:
        """A row unlike those above may be a summary by another name."""
        if len(tests) < 3:
            return
        rows = [test.row for _, test in tests]
        naming = next((c for c in rows[0].filled if c != self.column), None)
        if self.roles.get(naming or 0) in ("layer", "soil_type") and len(rows[0].filled) > 2:
            naming = [c for c in rows[0].filled if c != self.column][1]
        unlike = _shape(value.row.text(naming)) not in {_shape(r.text(naming)) for r in rows}
        unbroken = rows[-1].number - rows[0].number == len(rows) - 1
        apart = naming is None and unbroken and value.row.number > rows[-1].number + 1
        said = any(isinstance(x, str) and summary_mark(x) for x in value.row.cells)
        sums = (sums_up(value.lower, x, UNNAMED) for x in _pools(tests))
        if _NAMES_A_TEST.search(value.row.text(naming)) and not said:
            return
        if (unlike and below_summary) or ((unlike or apart or said) and any(sums)):
            message = (
                "looks like a summary of the rows above, not a measurement. Remove the row; or, "
                "if it is a test, name and place it like the others."
            )
            raise self.numbers.sheet.mistake(value.row, self.column, message)
        is_word = _shape(name := value.row.text(naming))[2]
        if is_word and all(_shape(row.text(naming))[1] for row in rows):
            self.numbers.sheet.say(f"row {value.row.number} counts as a test: {name[:40]}")


def _shape(name: str) -> tuple[bool, bool, bool]:
    """Whether a row's name is empty, holds a digit, and is a word."""
    numbered = bool(re.search(r"\d", name))
    return not name, numbered, not numbered and len(name) > 2


def _pools(tests: Sequence[tuple[Label, Value]]) -> list[list[float]]:
    """What a summary may be of: all tests so far, those of the last layer, or the last block."""
    gaps = (
        i for i in range(1, len(tests)) if tests[i][1].row.number > tests[i - 1][1].row.number + 1
    )
    values = [value.lower for _, value in tests]
    last = [value.lower for layer, value in tests if layer is tests[-1][0]]
    return [values, last, values[max(gaps, default=0) :]]
