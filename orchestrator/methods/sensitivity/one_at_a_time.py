"""Each variable's share in the responses, from 4N + 1 runs (after Schweiger & Peschl).

From the reference point x, each variable in turn goes to both ends of its range and takes a local
step each way. For each such x':

    sensitivity ratio  SR = [(f(x') - f(x)) / f(x)] / [(x' - x) / x]
    sensitivity score  SS = |SR| range / |x| = |f(x') - f(x)| / |f(x)| * range / |x' - x|

A variable's relative sensitivity is its summed score over that of all variables.
"""

from typing import TYPE_CHECKING, cast

import numpy as np

from orchestrator.methods.contract import Findings, Model, Plan, Problem, Responses
from orchestrator.methods.records.base import OutputResult, finite
from orchestrator.methods.records.details import Details, ResponseSensitivity, Sensitivity
from orchestrator.uncertainty.random_set import RandomSet
from orchestrator.uncertainty.variable import Variable
from rsfem.inputs.arrays import Floats
from rsfem.inputs.doubts import Doubt

if TYPE_CHECKING:
    from orchestrator.uncertainty.imprecise import Law

LOCAL_STEP = 0.1  # of the range
NEAR_ZERO = 0.1  # of a response's spread; a reference value below this is no scale for it
TAIL = 0.05  # the probability on each side of a distribution's range

ASSUMPTION = (
    "Variables are changed one at a time from the reference point, so interactions and "
    "correlations between them do not show."
)


def plan(problem: Problem, model: Model) -> Plan:
    """4N + 1 runs, less the steps that have no length."""
    return Plan(len(_design(problem)[1]), "4N + 1")


def analyse(problem: Problem, model: Model) -> Findings:
    """The sensitivities of all variables. It says nothing about the probability of failure."""
    sensitivity, _, responses = measure(problem, model)
    threshold = problem.analysis.select
    selected = sensitivity.selected(threshold) if isinstance(threshold, float) else None
    text = (
        f"Some runs left no value, so the sensitivity of {', '.join(sensitivity.doubtful)} "
        "rests on fewer steps or is unknown. It may be much larger."
    )
    seen = {name: x[np.isfinite(x)].tolist() for name, x in responses.outputs.items()}
    return Findings(
        outputs={
            name: OutputResult(min=min(x, default=None), max=max(x, default=None))
            for name, x in seen.items()
        },
        limit_states={},
        complete=not model.stopped and None not in sensitivity.total.values(),
        doubts=(Doubt("not-final", text),) if sensitivity.doubtful else (),
        assumptions=(ASSUMPTION,),
        details=Details(sensitivity=sensitivity, selected=selected),
    )


def measure(problem: Problem, model: Model) -> tuple[Sensitivity, Floats, Responses]:
    """The sensitivities, with the points that were run for them and their responses."""
    steps, points, rows = _design(problem)
    responses = model.evaluate(points)
    names = list(problem.variables)
    outputs = {n: _score(names, steps, points[0], x, rows) for n, x in responses.outputs.items()}
    margins = {n: _score(names, steps, points[0], x, rows) for n, x in responses.margins.items()}
    # A limit state that only compares an output with a number would count that output twice.
    counted = [*outputs.values(), *(x for n, x in margins.items() if n not in problem.thresholds)]
    scores = np.array([list(x.scores.values()) for x in counted], dtype=float)
    scores = scores.reshape(len(counted), len(names))
    total = _shares(np.where(np.isnan(scores).all(axis=0), np.nan, np.nansum(scores, axis=0)))
    lost = np.zeros(len(points), bool)
    for values in (*responses.outputs.values(), *responses.margins.values()):
        lost |= ~np.isfinite(values)
    sensitivity = Sensitivity(
        total={names[i]: finite(total[i]) for i in np.argsort(-total, kind="stable")},
        outputs=outputs,
        limit_states=margins,
        steps={name: tuple(row) for name, row in zip(names, steps.tolist(), strict=True)},
        doubtful=tuple(x for x, own in zip(names, rows, strict=True) if lost[[0, *own]].any()),
    )
    return sensitivity, points, responses


def _range(variable: Variable) -> tuple[float, float]:
    if isinstance(variable, RandomSet):
        return variable.support
    members = cast("Law", variable).corners
    quantiles = np.array([member.quantile([TAIL, 1 - TAIL]) for member in members])
    return float(quantiles.min()), float(quantiles.max())


def _design(problem: Problem) -> tuple[Floats, Floats, list[list[int]]]:
    """Each variable's four values, the distinct points, and the point of each value."""
    reference = [problem.references[name] for name in problem.variables]
    steps, points, rows = [], {tuple(reference): 0}, []
    for i, variable in enumerate(problem.variables.values()):
        (low, high), x = _range(variable), reference[i]
        step = LOCAL_STEP * (high - low)
        down = x - step if x - step > low else (x + low) / 2  # halfway, where the end is too near
        up = x + step if x + step < high else (x + high) / 2
        steps.append(np.clip([low, down, up, high], low, high).tolist())
        moved = [(*reference[:i], value, *reference[i + 1 :]) for value in steps[-1]]
        rows.append([points.setdefault(point, len(points)) for point in moved])
    return np.array(steps).reshape(-1, 4), np.array(list(points), dtype=float), rows


def _score(
    names: list[str], steps: Floats, reference: Floats, values: Floats, rows: list[list[int]]
) -> ResponseSensitivity:
    """A step that has no length or no value is made up for by the mean of the others."""
    values = np.where(np.isfinite(values), values, np.nan)
    spread = np.fmax.reduce(values) - np.fmin.reduce(values)
    scale = spread if abs(values[0]) < NEAR_ZERO * spread else abs(values[0])
    ranges = steps[:, 3] - steps[:, 0]
    with np.errstate(all="ignore"):
        changes = values[np.array(rows, dtype=int).reshape(-1, 4)] - values[0]
        slopes = changes / (steps - reference[:, None])
        ratios = slopes * reference[:, None] / values[0]
        mean = np.nansum(np.abs(slopes), axis=1) / np.isfinite(slopes).sum(axis=1)
        scores = np.where(ranges > 0, 4 * mean * ranges / (scale or 1.0), 0.0)
    return ResponseSensitivity(
        reference=finite(values[0]),
        relative=dict(zip(names, map(finite, _shares(scores)), strict=True)),
        scores=dict(zip(names, map(finite, scores), strict=True)),
        ratios={name: tuple(map(finite, row)) for name, row in zip(names, ratios, strict=True)},
    )


def _shares(scores: Floats) -> Floats:
    return np.asarray(scores / (np.nansum(scores) or 1.0))
