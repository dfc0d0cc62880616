"""The `[model.outputs.NAME]` tables: where a number stands in what a run wrote."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import chain
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from adapters.contract import CONSOLE
from adapters.outputs import delimited, json_paths, tables
from adapters.outputs.checks import Regex, RunFile
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import DecimalMark, Unreadable, extreme, read_span
from adapters.outputs.patterns import Pattern
from rsfem.inputs import Count, KeyMistake, Number, Table

Pick = Literal["first", "last", "min", "max", "absmax"]
_Text = Annotated[str, Field(pattern=r"\S", max_length=1000)]
_Label = StrictInt | Number | _Text
_ROW_KEYS = {"after", "until", "block", "row", "line"}
_FORMS = {  # the key that chooses a form, and the further keys that the form takes
    "regex": {"decimal"},
    "json": {"decimal"},
    "field": {"at", "component"},
    "characters": {"decimal", *_ROW_KEYS},
    "column": {"decimal", "delimiter", *_ROW_KEYS},
}


class NoMatch(Unreadable):
    """The file holds no such value."""


class Output(Table):
    file: RunFile = Field(CONSOLE, description="By default the console output.")
    regex: Regex | None = Field(None, description="Multi-line, with one group around the number.")
    json_path: _Text | None = Field(None, alias="json", description="Such as `stages[-1].ux`.")
    column: StrictInt | _Text | None = Field(None, description="From 1, or a CSV column's name.")
    characters: tuple[Count, Count] | None = Field(None, description="First and last, from 1.")
    after: _Text | None = Field(None, description="Words of the heading above the table.")
    until: _Text | None = Field(None, description="Words that end the table.")
    block: Literal["first", "last"] | None = Field(None, description="Which of several tables.")
    row: _Label | dict[str, _Label] | None = Field(None, description="What the row starts with.")
    line: StrictInt | None = Field(None, description="The n-th row of numbers; -1 is the last.")
    delimiter: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    field: _Text | None = Field(None, description="Point data in a VTU file.")
    at: tuple[Number, ...] | None = Field(None, min_length=2, max_length=3, description="A node.")
    component: Count | None = Field(None, description="Of a vector or tensor field, from 1.")
    pick: Pick | None = Field(None, description="Which of several values.")
    decimal: DecimalMark = Field(None, description="Needed where a comma is ambiguous.")
    after_collapse: bool | None = Field(None, description="Whether it holds after a collapse.")
    unit: str = ""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = set(self.model_dump(by_alias=True, exclude_none=True))
        forms = [key for key in _FORMS if key in given]
        if len(forms) != 1:
            choices = ", ".join(f"`{key}`" for key in forms or _FORMS)
            raise ValueError(f"needs exactly one of {choices}, to say where the number stands.")
        for key in sorted(given & set().union(*_FORMS.values()) - _FORMS[forms[0]]):
            raise KeyMistake(key, f"does not go with `{forms[0]}`. Remove it.")
        if self.regex and self._pattern.groups != 1:
            raise KeyMistake(
                "regex",
                f"has {self._pattern.groups} groups. Put one pair of brackets around the number, "
                r"as in 'ux = (\S+)'; write others as (?:...), or as \( and \).",
            )
        if self.json_path:
            json_paths.parse(self.json_path)
        self._check_row_keys(given)
        return self

    def _check_row_keys(self, given: set[str]) -> None:
        if self.characters and self.characters[0] > self.characters[1]:
            raise KeyMistake("characters", "are reversed. Give the first, then the last.")
        if self.column == 0 or self.line == 0:
            raise KeyMistake("line" if self.line == 0 else "column", "counts from 1, not from 0.")
        if {"row", "line"} <= given:
            raise KeyMistake("line", "does not go with `row`. Remove one.")
        if self.block and not self.after:
            raise KeyMistake("block", "needs `after`, the heading that each block starts with.")
        if isinstance(self.row, dict) and not isinstance(self.column, str):
            raise KeyMistake("row", "names columns, so `column` must be a name too.")

    @cached_property
    def _pattern(self) -> Pattern:
        return Pattern(self.regex or "")

    def read(self, listing: Listing) -> float:
        """The output's value. Raises Unreadable."""
        if self.regex and self.pick is None:  # the usual case, on the path of every quick run
            matches = listing.matches(self._pattern)
            if (only := next(matches, None)) and only[1] and not next(matches, None):
                return read_span(only.string, *only.span(1), self.decimal)
        return _choose(self._candidates(listing), self.pick)

    def _candidates(self, listing: Listing) -> Iterator[tables.LazyNumber]:
        """Each place that matches, not yet read: only those that count have to be numbers."""
        if self.regex:
            for found in listing.matches(self._pattern):
                start, end = found.span(1) if found[1] else (0, 0)
                yield partial(read_span, found.string, start, end, self.decimal)
        elif self.json_path:
            yield from json_paths.find(listing.text, self.json_path, self.decimal)
        elif self.field:
            from adapters.outputs import vtu

            yield from vtu.find(listing.data, self.field, self.at, self.component)
        else:
            yield from self._table_candidates(listing)

    def _table_candidates(self, listing: Listing) -> Iterator[tables.LazyNumber]:
        is_csv = isinstance(self.column, str) or self.file.casefold().endswith(".csv")
        read_block: tables.BlockReader
        if self.column is not None and (is_csv or self.delimiter):
            read_block = partial(
                delimited.cells, self.column, self.row, self.delimiter, self.decimal
            )
        else:
            assert not isinstance(self.row, dict) and not isinstance(self.column, str)
            place = self.characters or self.column or 1
            read_block = partial(tables.cells, place, self.row, self.decimal)
        blocks = tables.blocks(listing.lines(), self.after, self.until)
        return tables.select(blocks, read_block, self.block, self.line, last=self.pick == "last")


def _choose(candidates: Iterable[tables.LazyNumber], pick: Pick | None) -> float:
    remaining = iter(candidates)
    if (chosen := next(remaining, None)) is None:
        raise NoMatch
    if pick is None and (more := sum(1 for _ in remaining)):
        raise Unreadable(
            f'it matches {more + 1} times. Say which one with `pick` ("first", "last", "min", '
            '"max" or "absmax"), or narrow it down.'
        )
    if pick in (None, "first"):
        return chosen()
    if pick == "last":
        (chosen,) = deque(chain([chosen], remaining), maxlen=1)
        return chosen()
    return extreme((read() for read in chain([chosen], remaining)), pick)
