"""One row whose columns are a variable's keys: an interval, or a distribution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from orchestrator.study.importers.tables.columns import as_unit
from orchestrator.study.importers.tables.headings import Heading, keywords
from orchestrator.study.importers.tables.numbers import Numbers, Value, is_blank
from orchestrator.study.importers.tables.readings import Reading, Readings
from orchestrator.study.importers.tables.sheet import SheetRow, keyword
from orchestrator.study.importers.tables.units import standard

_SINGLE = ("reference", "correlation_length", "characteristic_length", "variance_reduction")
_PARAMETERS = ("mean", "std", "cov", "mode", "location", "scale", "shape", "rate", "alpha", "beta")
_ENDS = ("lower", "upper")
_IN_ITS_UNIT = ("mean", "std", "mode", "location", "reference", "range", *_ENDS)
NUMERIC = (*_SINGLE, *_PARAMETERS, *_ENDS, "range", "mass", "weight")
FAMILIES = keywords(
    normal="normal gaussian gauss gauß normalverteilt normalverteilung",
    lognormal="lognormal log_normal lognormalverteilt lognormalverteilung log_normalverteilung",
    uniform="uniform gleichverteilt gleichverteilung",
    triangular="triangular triangle dreieck dreiecksverteilung",
    **{x: f"{x} {x}verteilung" for x in ("beta", "gamma", "gumbel", "weibull", "exponential")},
)


@dataclass(frozen=True)
class KeyedRows:
    readings: Readings
    roles: Mapping[str, int]  # the column of each key
    headings: Sequence[SheetRow]  # the rows of units below the header

    @property
    def numbers(self) -> Numbers:
        return self.readings.numbers

    def add(self, reading: Reading, row: SheetRow, unit: str) -> None:
        """Add what `row` says. `unit` is the one that it gives its variable."""
        sheet, table = self.numbers.sheet, reading.keys
        given = {role: column for role, column in self.roles.items() if not is_blank(row[column])}
        keys: dict[str, Any] = {}
        if "description" in given:
            keys["description"] = row.text(given["description"])
        if "distribution" in given:
            typed = row.text(given["distribution"])
            family = FAMILIES.get(keyword(typed), typed)
            keys["distribution"] = typed if typed.casefold() == family else family
        is_distribution = "distribution" in keys or "distribution" in table
        for key in (*_SINGLE, *_PARAMETERS, *_ENDS * is_distribution):
            if key in given:
                keys |= self._parameter(reading, row, key, unit, given)
        if is_distribution and "range" in given:
            if not given.keys().isdisjoint(_ENDS):
                raise sheet.mistake(row, given["range"], "gives the ends again. Keep one form.")
            keys["lower"], keys["upper"] = self._value(reading, row, "range", unit).ends
        for key, value in keys.items():
            if table.setdefault(key, value) != value:
                raise sheet.mistake(row, given.get(key), "differs from this variable's row above.")
        foreign = ("mass", "weight") if is_distribution else _PARAMETERS
        for key in (key for key in foreign if key in given):
            mend = "Remove it." if is_distribution else "Name one in a column `distribution`."
            belongs = "intervals, not to a distribution" if is_distribution else "a distribution"
            if not is_distribution or self._ratio(row, key).lower != 1:
                raise sheet.mistake(row, given[key], f"belongs to {belongs}. {mend}")
        if not is_distribution:
            self._add_interval(reading, row, unit, given)

    def _parameter(
        self, reading: Reading, row: SheetRow, key: str, unit: str, given: Mapping[str, int]
    ) -> dict[str, Any]:
        lacks_spread = key == "mean" and given.keys().isdisjoint(("std", "cov"))
        if lacks_spread and (both := self.numbers.mean_and_std(row, given[key])):
            reading.values.append((both, unit or self._unit_over(key)))
            return {"mean": float(f"{(both.lower + both.upper) / 2:.15g}"), "std": both.margin}
        value = self._ratio(row, key) if key == "cov" else self._value(reading, row, key, unit)
        if lacks_spread and value.margin is not None:
            message = (
                "the margin may be a standard deviation, or the range of the mean. Put a "
                "standard deviation in a column `std`, or head this one `mean ± std`."
            )
            raise self.numbers.sheet.mistake(row, given[key], message)
        return {key: value.lower if value.lower == value.upper else value.ends}

    def _add_interval(
        self, reading: Reading, row: SheetRow, unit: str, given: Mapping[str, int]
    ) -> None:
        sheet, roles, table = self.numbers.sheet, self.roles, reading.keys
        found = []
        if "range" in given or ("range" in roles and "lower" not in given):
            found.append(self._value(reading, row, "range", unit).ends)
        if set(_ENDS) <= roles.keys() and (not found or not given.keys().isdisjoint(_ENDS)):
            value = self.numbers.range_in(row, roles["lower"], roles["upper"])
            reading.values.extend((value, x) for x in {unit, *map(self._unit_over, _ENDS)})
            found.append(value.ends)
        if not found:
            message = (
                "gives no interval. Add a column `range`, `lower` and `upper`, or `distribution`."
            )
            raise sheet.mistake(row, roles["variable"], message)
        if found[0] != found[-1]:
            message = "differs from the ends beside it. Keep one form, or head it `reference`."
            raise sheet.mistake(row, roles["range"], message)
        source = row.text(roles.get("source"))
        if table.get("intervals" if source else "sources"):
            message = "names a source in some of this variable's rows only. Name it in all."
            raise sheet.mistake(row, roles["source"], message)
        owner = table.setdefault("sources", {}).setdefault(source, {}) if source else table
        owner.setdefault("intervals", []).append(found[0])
        reading.given.append((source, Value(row, roles["variable"], found[0][0], found[0][1])))
        if "mass" in given:
            owner.setdefault("masses", []).append(self._ratio(row, "mass").lower)
        if "weight" in given:
            weight = self._ratio(row, "weight").lower
            if table.setdefault("weights", {}).setdefault(source, weight) != weight:
                raise sheet.mistake(row, given["weight"], "differs from this source's row above.")

    def _value(self, reading: Reading, row: SheetRow, key: str, unit: str) -> Value:
        column = self.roles[key]
        value = (self.numbers.number if key in _SINGLE else self.numbers.range_in)(row, column)
        if key not in _IN_ITS_UNIT:
            return value
        over = self._unit_over(key)
        if key == "std" and (value.in_percent or standard(over) == "%"):
            others = (unit, *(x for v, above in reading.values for x in (v.unit, above)))
            if not any(standard(other) == "%" for other in others):
                message = "is in percent, and the variable is not. A share of the mean is a `cov`."
                raise self.numbers.sheet.mistake(row, column, message)
        reading.values.extend((value, x) for x in (unit, over))
        return value

    def _ratio(self, row: SheetRow, key: str) -> Value:
        """A heading such as `cov [%]` gives its column in percent. No cell is divided twice."""
        column = self.roles[key]
        value = (self.numbers.range_in if key == "cov" else self.numbers.number)(row, column)
        if value.unit and not value.in_percent:
            raise self.numbers.sheet.mistake(row, column, "is a ratio. Give it without a unit.")
        titles = (above.text(column) for above in (self.numbers.sheet.header, *self.headings))
        if value.in_percent or not any("%" in x or "percent" in x.casefold() for x in titles):
            return value
        return Value(row, column, value.lower / 100, value.upper / 100)

    def _unit_over(self, key: str) -> str:
        column = self.roles[key]
        below = (as_unit(row.text(column)) for row in self.headings)
        return Heading.of(self.numbers.sheet.header.text(column)).unit or next(
            filter(None, below), ""
        )
