"""From the `[observations]` tables to what a method is given, with the checks that need no run."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from adapters.contract import Value
from orchestrator.methods.observations import ABOVE_ZERO, Observation
from orchestrator.study import names
from orchestrator.study.definition import Definition
from orchestrator.study.formula import Formula
from orchestrator.study.observation_table import ObservationTable
from orchestrator.study.operations import CONSTANTS
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs import InputError, did_you_mean
from rsfem.inputs.arrays import Floats

_LARGEST_STD = 1e50  # beyond this and its inverse, the squares of residuals overflow


def with_observations(
    study: Definition, outputs: Collection[str], fixed: Mapping[str, Value], *, solver: bool
) -> Definition:
    """`fixed` are the values that no variable moves."""
    if not study.observed:
        return study
    source, problem = study.origin.source, study.problem
    known = [*fixed, *problem.variables, *study.derived, *outputs]
    names.check_defined(source, "observations", study.observed, known, study.constants)
    observations = {
        name: _observation(study, name, table, fixed)
        for name, table in study.table.observations.items()
    }
    analysis = problem.analysis
    sets = [isinstance(x, RandomSet) for x in problem.variables.values()]
    if "method" not in analysis.model_fields_set and not all(sets):
        method = "monte-carlo" if any(sets) else "active-learning" if solver else "importance"
        analysis = analysis.model_copy(update={"method": method})
    problem = replace(
        problem,
        analysis=analysis,
        observations=observations,
        model_inputs=study.model_inputs,
        model_outputs=tuple(outputs),
    )
    return replace(study, problem=problem)


def _observation(
    study: Definition, name: str, table: ObservationTable, fixed: Mapping[str, Value]
) -> Observation:
    place, formula = f"{study.origin.source}: observations.{name}", study.observed[name]
    if formula.is_condition:
        raise InputError(
            f'{place} is a condition. Write a margin that was above 0, as survived = "R - 700", '
            "or a `formula` with the range that it lay `within`."
        )
    if formula.names <= fixed.keys() and not study.behind(formula.names) & study.problem.fixed:
        raise InputError(
            f"{place} uses no variable and no output, so it cannot tell anything about them. "
            "Write what the model predicts for it."
        )
    made = partial(
        Observation,
        formula=formula.text,
        names=formula.names,
        predict=partial(_predict, study, formula),
    )
    amount = partial(_amount, place, fixed)
    if table.survived:
        return made(kind="survived", within=(ABOVE_ZERO, math.inf))
    if table.within:
        low, high = (amount("within", end) for end in table.within)
        if not low < high:
            raise InputError(
                f"{place}.within is [{low:g}, {high:g}]. Give the lower end first, and leave room "
                "for the error of reading and model."
            )
        return made(kind="within", within=(low, high), width=high - low)
    if table.width:
        return made(kind="within", width=amount("width", table.width, positive=True))
    std = amount("std", table.std or "", positive=True)
    shared = {key: amount(f"shared.{key}", x, positive=True) for key, x in table.shared.items()}
    if (common := math.hypot(*shared.values())) >= std:
        raise InputError(
            f"{place}.shared comes to {common:g}, and must be less than its std of {std:g}. "
            "`std` is the whole error: the root of the sum of the squares of all its parts."
        )
    if not 1 / _LARGEST_STD < std < _LARGEST_STD:
        raise InputError(f"{place}.std is {std:g}. Give the error of reading and model together.")
    value = amount("value", table.value) if table.value else None
    return made(kind="value", value=value, std=std, shared=shared)


def _amount(
    place: str, fixed: Mapping[str, Value], key: str, text: str, *, positive: bool = False
) -> float:
    if key == "within" and text in ("inf", "-inf"):
        return float(text)
    try:
        formula = Formula.parse(text)
    except ValueError as error:
        raise InputError(f"{place}.{key} {error}") from None
    numbers = [name for name, x in fixed.items() if not isinstance(x, str | tuple)]
    for name in sorted(formula.names.difference(numbers)):
        raise InputError(
            f"{place}.{key} uses `{name}`. Give a finite number, or a formula of constants."
            + did_you_mean(name, numbers)
        )
    value = float(formula(fixed))
    if not math.isfinite(value) or (positive and value <= 0):
        raise InputError(f"{place}.{key} is {value:g}. Give a number{' above 0' * positive}.")
    return value


def _predict(
    study: Definition, formula: Formula, points: Floats, outputs: Mapping[str, Floats]
) -> Floats:
    values = {**CONSTANTS, **study.columns(points), **outputs}
    return np.broadcast_to(formula(values), len(points)).astype(float)
