"""Values that replace a study's own: `--set NAME=VALUE`."""

import math
from collections.abc import Mapping
from numbers import Real

from adapters.contract import Value
from orchestrator.study.tables import StudyTable
from rsfem.inputs import InputError, did_you_mean

ALTERNATIVE = "alternative"  # the name under which [alternatives] are set and swept


def typed_overrides(
    given: Mapping[str, object], table: StudyTable, source: str
) -> dict[str, Value]:
    """Each value in the type of what it replaces, so that a deck prints it the same way."""
    overrides = {}
    for name, value in given.items():
        place = f"{source}: cannot set `{name}`"
        if name in table.derived:
            raise InputError(f"{place}, which is derived. Set the values that its formula uses.")
        if name not in table.constants and name not in table.variables:
            choices = did_you_mean(name, [*table.constants, *table.variables])
            raise InputError(f"{place}: the study has no such constant or variable.{choices}")
        try:
            overrides[name] = _like(table.constants.get(name, 0.0), value)
        except ValueError as error:
            raise InputError(f"{place} to `{value}`. {error}") from None
    return overrides


def with_alternative(
    given: Mapping[str, object], table: StudyTable, source: str
) -> Mapping[str, object]:
    """`alternative=NAME` stands for all the values of that alternative."""
    known = table.alternatives
    if not known or ALTERNATIVE not in given or ALTERNATIVE in (*table.constants, *table.variables):
        return given
    others = dict(given)
    if (label := str(others.pop(ALTERNATIVE))) not in known:
        raise InputError(f"{source}: has no alternative `{label}`.{did_you_mean(label, known)}")
    for twice in (name for name in known[label] if name in others):
        raise InputError(
            f"{source}: `{twice}` is given twice: by itself, and in the alternative `{label}`. "
            "Set it in one place."
        )
    return {**known[label], **others}


def check_alternatives(table: StudyTable, source: str) -> None:
    """Each of `[alternatives]` must hold values that can be set."""
    for name, values in table.alternatives.items():
        typed_overrides(values, table, f"{source}: alternatives.{name}")


def _like(old: Value, new: object) -> Value:
    if isinstance(old, str):
        return str(new)
    if isinstance(old, tuple):
        raise ValueError("It is a list: change it in the study file.")
    if isinstance(old, bool):
        if str(new).strip().casefold() not in ("true", "false"):
            raise ValueError("Give true or false.")
        return str(new).strip().casefold() == "true"
    try:
        number = float(new) if isinstance(new, str | Real) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("Give a finite number, with a decimal point and no unit.")
    return int(number) if isinstance(old, int) and number.is_integer() else number
