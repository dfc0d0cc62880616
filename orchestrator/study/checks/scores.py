"""Runs as standard normal scores, in which those near the likeliest failure can be picked out."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

import numpy as np

from orchestrator.methods.records.base import LimitStateResult
from orchestrator.methods.records.probability import FormResult
from orchestrator.methods.records.random_set import RandomSetLimitState
from orchestrator.study.checks.seen import Rows, Seen
from orchestrator.study.definition import Definition
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs.arrays import Floats

if TYPE_CHECKING:
    from orchestrator.uncertainty.distribution import Marginal
    from orchestrator.uncertainty.imprecise import Law


def marginals(study: Definition) -> "Mapping[str, Marginal]":
    """Of the variables that are no random sets; of an imprecise one, its central member."""
    variables = study.problem.variables.items()
    return {n: cast("Law", x).central for n, x in variables if not isinstance(x, RandomSet)}


def medians(study: Definition) -> Floats:
    """The point at which every score is 0. A random set is at its reference."""
    values = {name: float(law.from_normal([0.0])[0]) for name, law in marginals(study).items()}
    return np.array([values.get(name, x) for name, x in study.problem.references.items()])


def scores(study: Definition, points: Floats) -> Floats:
    """z = Phi^-1(F(x)) for each variable. A random set's range is mapped to -1 to 1."""
    laws, z = marginals(study), np.empty(points.shape)
    for i, (name, variable) in enumerate(study.problem.variables.items()):
        if name in laws:
            z[:, i] = laws[name].to_normal(points[:, i])
        else:
            low, high = variable.support
            z[:, i] = 2 * (points[:, i] - variable.centre) / ((high - low) or 1.0)
    return z


def likeliest_failure(study: Definition, rows: Rows, state: str) -> int | None:
    """The failing run nearest to the medians, which stands in for a design point."""
    failing = np.flatnonzero(rows.margins[state] <= 0)
    if not len(failing):
        return None
    z = scores(study, rows.points[failing])
    moving = [name in study.problem.depends_on[state] for name in study.problem.variables]
    return int(failing[np.nan_to_num((z[:, moving] ** 2).sum(axis=1), nan=np.inf).argmin()])


def critical_point(
    study: Definition, seen: Seen, state: str, result: LimitStateResult
) -> tuple[str, Mapping[str, float] | None]:
    """Where a limit state fails first, in words and by variable."""
    if isinstance(result, FormResult):
        return "at the design point", result.design_point if result.converged else None
    if isinstance(result, RandomSetLimitState):
        return "in the worst case", result.worst_case.parameters if result.worst_case else None
    if seen.rows is None or (row := likeliest_failure(study, seen.rows, state)) is None:
        return "", None
    point = dict(zip(study.problem.variables, seen.rows.points[row].tolist(), strict=True))
    return "in the likeliest failing run", point
