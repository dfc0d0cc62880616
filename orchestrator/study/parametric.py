"""Constants and formulas in place of the numbers of a variable's table, so they can be swept."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from adapters.contract import Value
from orchestrator.study.formula import Formula
from orchestrator.study.operations import CONSTANTS
from rsfem.inputs import InputError, did_you_mean

_SHARES = ("masses", "weights")
_NUMBERS = (
    *_SHARES, "intervals", "sources", "reference", "mean", "std", "cov", "lower", "mode", "upper",
    "location", "scale", "shape", "rate", "alpha", "beta", "log_mean", "log_std", "shift",
    "quantiles", "quantile", "truncate", "confidence", "correlation_length",
    "characteristic_length", "variance_reduction", "partial_factor",
)  # fmt: skip


def fixed_values(
    constants: Mapping[str, Value], derived: Mapping[str, Formula], variables: Collection[str]
) -> dict[str, Value]:
    """The constants, and the derived values that depend on no variable."""
    fixed: dict[str, Value] = {
        k: x for k, x in CONSTANTS.items() if k not in (*derived, *variables)
    }
    fixed |= constants
    for name, formula in derived.items():
        if formula.names <= fixed.keys():
            fixed[name] = float(formula(fixed))
    return fixed


def with_numbers(
    variables: Mapping[str, Mapping[str, Any]],
    fixed: Mapping[str, Value],
    derived: Mapping[str, Formula],
    source: str,
) -> dict[str, dict[str, Any]]:
    """The variables' tables, with each formula replaced by its value.

    >>> with_numbers({"x": {"masses": ["w", "1 - w"], "unit": "w"}}, {"w": 0.25}, {}, "study")
    {'x': {'masses': [0.25, 0.75], 'unit': 'w'}}
    """
    uncertain = {*variables, *derived} - fixed.keys()
    numbers = {k: x for k, x in fixed.items() if not isinstance(x, str | tuple)}

    def resolved(item: Any, key: str, place: str) -> Any:
        if isinstance(item, Mapping):
            if key in ("sources", "weights"):  # their keys are the names of sources
                return {k: resolved(x, f"{key} item", f"{place}.{k}") for k, x in item.items()}
            return {k: of_key(x, str(k), place) for k, x in item.items()}
        if isinstance(item, list | tuple):
            return [resolved(x, key, f"{place}[{i}]") for i, x in enumerate(item, 1)]
        if not (isinstance(item, str) and (formula := _formula(item, key))):
            return item
        for name in sorted(formula.names):
            if name in uncertain:
                raise InputError(
                    f"{source}: {place} uses `{name}`, which is uncertain. Only constants can "
                    "stand here: for one variable that follows another, use [derived]."
                )
            if name not in numbers:
                raise InputError(
                    f"{source}: {place} must be a number or a formula of constants, and `{name}` "
                    f"is no constant with a number.{did_you_mean(name, numbers)}"
                )
        if not math.isfinite(value := float(formula(numbers))):
            raise InputError(f'{source}: {place} is "{item}", which gives {value}. Correct it.')
        return value

    def of_key(item: Any, typed: str, place: str) -> Any:
        key = typed.strip().casefold().replace("-", "_").replace(" ", "_")
        return resolved(item, key, f"{place}.{typed}") if key in _NUMBERS else item

    return {name: resolved(table, "", f"variables.{name}") for name, table in variables.items()}


def _formula(text: str, key: str) -> Formula | None:
    """None for a plain number, and for what the table's own checks should refuse."""
    try:
        float(text)
    except ValueError:
        try:
            formula = Formula.parse(text)
        except ValueError:
            return None
        # "1/3" is a mass, but "20-35" and "20/35" were meant as ranges.
        return formula if formula.names or key.startswith(_SHARES) else None
    return None
