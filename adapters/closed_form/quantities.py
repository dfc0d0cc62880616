"""Model keys that take either a number or the name of one of the study's values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator

from adapters.contract import Context, Value
from rsfem.inputs import InputError, Table, did_you_mean, validate
from rsfem.inputs.arrays import Floats

Parameters = Mapping[str, Floats | Value]


@dataclass(frozen=True)
class Range:
    """The values that a key can take. Outside them the model has no answer."""

    text: str
    lower: float
    upper: float = np.inf
    closed: bool = True  # at the lower end

    def holds(self, values: Floats) -> NDArray[np.bool_]:
        above = values >= self.lower if self.closed else values > self.lower
        return above & (values <= self.upper) & np.isfinite(values)


def _number_or_name(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError("must be a number, or the name of a constant or variable in quotes.")
    return value.strip() if isinstance(value, str) else value


def _fit_for_a_formula(name: str) -> str:
    if not name.isidentifier():
        raise ValueError("becomes part of an output's name. Use letters, digits and `_` only.")
    return name


Name = Annotated[str, AfterValidator(_fit_for_a_formula)]
Quantity = Annotated[float | str, BeforeValidator(_number_or_name)]
Signed = Annotated[Quantity, Range("finite", -np.inf)]
Size = Annotated[Quantity, Range("above 0", 0, closed=False)]
Amount = Annotated[Quantity, Range("0 or more", 0)]
Share = Annotated[Quantity, Range("from 0 to 1", 0, 1)]
UnitWeight = Annotated[Quantity, Range("in MN/m3, from 0 to 0.1", 0, 0.1)]
Poisson = Annotated[Quantity, Range("from 0 to 0.5", 0, 0.5)]


class Quantities(Table):
    """A table in which every key that is marked with a `Range` may name a value of the study."""

    def values(self, parameters: Parameters) -> dict[str, Floats]:
        """Each such key's values. One outside its range becomes NaN, and so an error run."""
        found = {}
        for key, given, allowed in self._quantities():
            value = np.asarray(parameters[given] if isinstance(given, str) else given, dtype=float)
            found[key] = np.where(allowed.holds(value), value, np.nan)
        return found

    def check(self, context: Context, place: str) -> None:
        """Refuse unknown names, and reference values out of range, here and in inner tables."""
        for key, given, allowed in self._quantities():
            _check(given, allowed, context, f"{context.source}: {place}.{key}")
        for key, value in self:
            inner = value.items() if isinstance(value, dict) else [("", value)]
            for name, table in inner:
                if isinstance(table, Quantities):
                    table.check(context, f"{place}.{key}.{name}".rstrip("."))

    def _quantities(self) -> Iterator[tuple[str, float | str, Range]]:
        for key, field in type(self).model_fields.items():
            for mark in field.metadata:
                if isinstance(mark, Range):
                    yield key, getattr(self, key), mark


def _check(given: float | str, allowed: Range, context: Context, place: str) -> None:
    if isinstance(given, str) and given not in context.reference:
        hint = did_you_mean(given, context.reference)
        if not given.isidentifier():
            hint = " Write a number without quotes, and a formula under [derived]."
        raise InputError(
            f"{place} names `{given[:80]}`, which is no constant, variable or derived value.{hint}"
        )
    value = context.reference[given] if isinstance(given, str) else given
    shown = f"`{given}` = {value}" if isinstance(given, str) else value
    if isinstance(value, bool | str | tuple):
        raise InputError(f"{place} must be a number, not {shown}.")
    if not allowed.holds(np.asarray(value, dtype=float)):
        raise InputError(f"{place} must be {allowed.text}, not {shown}.")


Q = TypeVar("Q", bound=Quantities)


def read_settings(kind: type[Q], table: object, context: Context) -> Q:
    """A `[model]` table, checked against the study's values."""
    settings = validate(kind, table, context.source, "model")
    settings.check(context, "model")
    return settings
