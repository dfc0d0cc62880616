"""Putting the tables that a study names into the study, as if they had been typed there."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from adapters.digests import file_digest
from orchestrator.study.correlation_table import CorrelationTable
from orchestrator.study.importers.tables import by_source, by_variable, correlations, measurements
from orchestrator.study.importers.tables.numbers import Numbers
from orchestrator.study.importers.tables.sheet import IsHeader, SheetReference, read_sheet
from rsfem.inputs import InputError, Table, validate

References = Annotated[
    tuple[SheetReference, ...],
    BeforeValidator(
        lambda value: value if isinstance(value, list | tuple) else [value],
        json_schema_input_type=list[SheetReference | str] | SheetReference | str,
    ),
]


class TablesTable(Table):
    """CSV or .xlsx files, one or several of each kind."""

    variables: References = ()
    correlations: References = ()


class DataReference(SheetReference):
    column: str | None = Field(None, description="Its heading. Default: the variable's name.")


@dataclass
class Importer:
    source: str
    folder: Path
    hashes: dict[str, str] = field(default_factory=dict)  # of the files read

    def variables(
        self, tables: TablesTable, typed: Mapping[str, Mapping[str, Any]], formulas: list[str]
    ) -> dict[str, dict[str, Any]]:
        """The study file may add keys to a table's variable, but not repeat them."""
        known = {*typed, *re.findall(r"[^\W\d]\w*", " ".join(formulas))}
        merged = {name: self._with_data(name, keys) for name, keys in typed.items()}
        for reference in tables.variables:
            for name, keys in self._variables_in(reference, known).items():
                keys = {key: value for key, value in keys.items() if value != ""}
                for key in sorted(keys.keys() & merged.get(name, {}).keys()):
                    if key == "sources" and _distinct(keys[key], merged[name][key]):
                        keys[key] = merged[name].pop(key) | keys[key]
                    elif keys[key] != merged[name][key]:
                        raise InputError(
                            f"{self.source}: variables.{name}.{key} is given a second time in "
                            f"{reference.file}. Keep one."
                        )
                merged[name] = keys | merged.get(name, {})
        return merged

    def correlations(self, tables: TablesTable, variables: list[str]) -> list[CorrelationTable]:
        entries = []
        wanted = "the names of the variables, or with two columns of names and `rho`"
        for reference in tables.correlations:
            numbers = self._read(
                reference, lambda row: correlations.is_header(row, variables), wanted
            )
            for entry in correlations.correlations(numbers, variables):
                place = f"({', '.join(entry['between'])})"
                entries.append(validate(CorrelationTable, entry, numbers.sheet.name, place))
        return entries

    def _variables_in(
        self, reference: SheetReference, known: set[str]
    ) -> dict[str, dict[str, Any]]:
        numbers = self._read(
            reference,
            lambda row: by_variable.is_header(row) or by_source.is_header(row),
            "a column `source` or `variable`",
        )
        if by_variable.is_header(numbers.sheet.header.texts()):
            return by_variable.variables_by_row(numbers, known)
        return by_source.variables_by_source(numbers, known)

    def _with_data(self, name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
        key = next((key for key in keys if key.casefold() == "data"), "data")
        if not isinstance(keys.get(key), str | Mapping):
            return dict(keys)
        reference = validate(DataReference, keys[key], self.source, f"variables.{name}.data")
        column = reference.column or name
        numbers = self._read(
            reference,
            lambda row: bool(measurements.columns_named(row, column)),
            f"a column `{column}`",
        )
        return {**keys, key: measurements.measurements(numbers, column)}

    def _read(self, reference: SheetReference, is_header: IsHeader, wanted: str) -> Numbers:
        path = self.folder / reference.file.replace("\\", "/")
        sheet = read_sheet(path, reference, is_header, wanted)
        self.hashes[reference.file] = file_digest(path)
        return Numbers(sheet, reference.decimal)


def _distinct(first: object, second: object) -> bool:
    return isinstance(first, dict) and isinstance(second, dict) and not first.keys() & second.keys()
