"""The `[model.outputs.NAME]` tables: where a number stands in what a run wrote."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from adapters.contract import CONSOLE
from adapters.outputs import blocks, json_paths
from adapters.outputs.captures import read_capture
from adapters.outputs.checks import Regex, RunFile
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import DecimalMark
from adapters.outputs.patterns import Pattern
from adapters.outputs.picking import LazyNumber, Pick, choose
from adapters.outputs.picking import NoMatch as NoMatch
from adapters.outputs.selection import Wanted
from rsfem.inputs import Count, KeyMistake, Number, Table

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


class Output(Table):
    file: RunFile = Field(CONSOLE, description="By default the console output.")
    regex: Regex | None = Field(None, description="Multi-line, with one group around the number.")
    json_path: _Text | None = Field(None, alias="json", description="Such as `stages[-1].ux`.")
    column: StrictInt | _Text | None = Field(None, description="From 1, or a column's heading.")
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
        if place := self.characters or self.column:
            is_csv = self.file.casefold().endswith(".csv")
            name = place if isinstance(place, str) else None
            is_csv = is_csv and not self.characters
            found = blocks.split(
                listing, self.after, self.until, name, self.delimiter, is_csv=is_csv
            )
            has_end = self.until is not None
            is_bounded = self.after is not None and not has_end
            wanted = Wanted(
                place, self.row, self.line, self.block, self.pick, self.decimal, is_bounded, has_end
            )
            return wanted.read(found)
        if self.regex and self.pick is None:  # the usual case, on the path of every quick run
            matches = listing.matches(self._pattern)
            if (only := next(matches, None)) and only[1] and not next(matches, None):
                return read_capture(only, self._pattern, listing, self.decimal)
        return choose(self._candidates(listing), self.pick)

    def _candidates(self, listing: Listing) -> Iterator[LazyNumber]:
        """Each place that matches, not yet read: only those that count have to be numbers."""
        if self.regex:
            for found in listing.matches(self._pattern):
                yield partial(read_capture, found, self._pattern, listing, self.decimal)
        elif self.json_path:
            yield from json_paths.find(listing.text, self.json_path, self.decimal)
        elif self.field:
            from adapters.outputs import vtu

            yield from vtu.find(listing.data, self.field, self.at, self.component)
