"""A table with a `variable` column: a row for each interval, or for each distribution."""

from collections.abc import Collection, Sequence
from typing import Any

from orchestrator.study.importers.tables import by_source
from orchestrator.study.importers.tables.headings import (
    ENDS,
    Heading,
    as_name,
    columns_by_role,
    refuse_overflow,
)
from orchestrator.study.importers.tables.numbers import Numbers
from orchestrator.study.importers.tables.sheet import SheetRow
from rsfem.inputs import did_you_mean

_TEXTS = ("unit", "description", "distribution")
_NUMBERS = ("reference", "correlation_length", "characteristic_length")
_PARAMETERS = ("mean", "std", "cov", "mode", "location", "scale", "shape", "rate", "alpha", "beta")
ROLES = {
    **by_source.ROLES,
    **ENDS,
    **{key: key for key in (*_TEXTS, *_NUMBERS, *_PARAMETERS, "mass")},
    **dict.fromkeys(("variable", "name", "parameter"), "variable"),
    **dict.fromkeys(("range", "interval"), "range"),
    **dict.fromkeys(("sd", "standard_deviation"), "std"),
    "units": "unit",
}


def is_header(cells: Sequence[str]) -> bool:
    roles = [ROLES.get(Heading.of(cell).key) for cell in cells if cell]
    return len(roles) > 1 and "variable" in roles


def variables_by_row(numbers: Numbers, known: Collection[str]) -> dict[str, dict[str, Any]]:
    """Each variable's table, as a study file would have it."""
    sheet = numbers.sheet
    roles = columns_by_role(sheet, ROLES)
    for column in set(range(len(sheet.header.cells))) - set(roles.values()):
        if heading := sheet.header.text(column):
            hint = did_you_mean(Heading.of(heading).key, ROLES)
            raise sheet.mistake(sheet.header, column, f"is not a known heading.{hint}")
    refuse_overflow(sheet, len(sheet.header.cells))
    variables: dict[str, dict[str, Any]] = {}
    layer, heading_above = "", Heading("", "")
    for row in sheet.rows:
        layer = row.text(roles.get("layer")) or layer
        if text := row.text(roles["variable"]):  # else a merged cell: the name above goes on
            heading_above = Heading.of(text)
        if not heading_above.label:
            raise sheet.mistake(row, roles["variable"], "is empty. Name the variable.")
        table = variables.setdefault(as_name(f"{layer} {heading_above.label}".strip(), known), {})
        table.update({"unit": heading_above.unit} if heading_above.unit else {})
        _add_row(table, numbers, row, roles)
    for table in variables.values():
        _masses_of_whole_sources(table)
    return variables


def _masses_of_whole_sources(table: dict[str, Any]) -> None:
    """Where each source has one interval, masses that add up to 1 are the sources' weights."""
    sources = table.get("sources", {})
    masses = [source.get("masses", []) for source in sources.values()]
    single = bool(masses) and all(len(mass) == 1 for mass in masses)
    if single and "weights" not in table and abs(sum(mass[0] for mass in masses) - 1) < 1e-9:
        table["weights"] = {name: source.pop("masses")[0] for name, source in sources.items()}


def _add_row(table: dict[str, Any], numbers: Numbers, row: SheetRow, roles: dict[str, int]) -> None:
    sheet = numbers.sheet
    given = {role: column for role, column in roles.items() if not numbers.is_blank(row, column)}
    keys: dict[str, Any] = {key: row.text(given[key]) for key in _TEXTS if key in given}
    keys |= {key: numbers.number(row, given[key]) for key in _NUMBERS if key in given}
    is_distribution = "distribution" in keys or "distribution" in table
    for key in (*_PARAMETERS, "lower", "upper") if is_distribution else _PARAMETERS:
        if key in given:
            lower, upper = (
                _scaled(numbers, row, given[key], x) for x in numbers.range_in(row, given[key])
            )
            keys[key] = lower if lower == upper else [lower, upper]
    if is_distribution and "range" in given:
        keys["lower"], keys["upper"] = numbers.range_in(row, given["range"])
    for key, value in keys.items():
        if table.setdefault(key, value) != value:
            raise sheet.mistake(row, given.get(key), "differs from this variable's row above.")
    if not is_distribution:
        _add_interval(table, numbers, row, roles, given)


def _add_interval(
    table: dict[str, Any],
    numbers: Numbers,
    row: SheetRow,
    roles: dict[str, int],
    given: dict[str, int],
) -> None:
    if "range" in given or ("range" in roles and "lower" not in given):
        interval = numbers.range_in(row, roles["range"])
    elif {"lower", "upper"} <= roles.keys():
        interval = numbers.range_in(row, roles["lower"], roles["upper"])
    else:
        message = "gives no interval. Add a column `range`, `lower` and `upper`, or `distribution`."
        raise numbers.sheet.mistake(row, None, message)
    source = row.text(roles.get("source"))
    owner = table.setdefault("sources", {}).setdefault(source, {}) if source else table
    owner.setdefault("intervals", []).append(interval)
    if "mass" in given:
        mass = _scaled(numbers, row, given["mass"], numbers.number(row, given["mass"]))
        owner.setdefault("masses", []).append(mass)
    if "weight" in given:
        table.setdefault("weights", {})[source] = numbers.number(row, given["weight"])


def _scaled(numbers: Numbers, row: SheetRow, column: int, value: float) -> float:
    """A heading such as `cov [%]` gives its whole column in percent."""
    heading = numbers.sheet.header.text(column)
    ratio = ROLES[Heading.of(heading).key] in ("cov", "mass")
    return value / 100 if ratio and "%" in heading and "%" not in row.text(column) else value
