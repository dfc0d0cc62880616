"""Runs that show a margin to be near normal, before PEM or FOSM may say that a target is met.

A margin that is linear in standard normal space is normal:

    g(u) = mean - std alpha'u.

alpha is fitted to the method's own points, and the mean and std are the method's. The margin is run
where this puts the tail, and around that place, and must agree. Skewed variables, products and
kinks that matter there make it disagree. Then probes look for a failure mode on another side,
and for a loss of margin among the likely values.
"""

from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from orchestrator.methods.common.blocks import stream
from orchestrator.methods.common.family import Provisional
from orchestrator.methods.common.probes import (
    dense_probes,
    inner_probes,
    orthogonal_rows,
    probes,
    sagging,
)
from orchestrator.methods.common.standard_model import StandardModel, Stopped
from orchestrator.methods.common.system import Planes
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.moments.point_moments import Rule, moment_findings, refuse_heavy_tails
from orchestrator.methods.records.probability import MomentResult
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats
from rsfem.inputs.doubts import Doubt

_TOLERANCE = 0.1  # in standard deviations of the margin, and so in beta
_PAST_TARGET, _LEAST_TAIL = 1.0, 2.0  # how far out the tail is run, if the index is not nearer
_AROUND, _AROUND_PAIRS = 1.2, 4  # the spread of the runs around it, in every direction
_ROUNDING = 1e-6  # so that an index which equals the target meets it
_TESTED = (
    "Further runs tested that the margin is near normal. A narrow failure region that none of "
    "them came near can be missed."
)


def planned(problem: Problem, runs: int, rule: str) -> Plan:
    """The plan of a method that needs `runs` for its moments."""
    _refuse_systems(problem)
    refuse_heavy_tails(problem)
    if all(target is None for target in problem.targets.values()):
        return Plan(runs, rule)
    return Plan(runs, f"{rule}; then up to 63 for each target that seems met")


def provisional(
    problem: Problem, model: Model, points: Floats, rule: Rule, doubts: list[Doubt]
) -> Provisional:
    """Run `points`. A target that their moments seem to meet is then put to the test."""
    _refuse_systems(problem)
    refuse_heavy_tails(problem)
    responses = model.evaluate(points)
    findings = moment_findings(responses, rule, doubts)

    def confirmed() -> Findings:
        runs, raised = StandardModel(problem, model), list(findings.doubts)
        for name, state in findings.limit_states.items():
            result, target = cast(MomentResult, state), problem.targets.get(name)
            if target is None or result.beta is None or result.beta < target:
                continue
            fault: str | None = "the runs ended before that was tested"
            with model.venturing(), suppress(Stopped):
                alpha = _direction(runs.space.to_standard(points), responses.margins[name])
                fault = _fault(runs, name, result, alpha, target)
            if fault:
                text = (
                    f"`{name}`: pf takes the margin as normal, but {fault}. Use `form` or "
                    "`importance`."
                )
                raised.append(Doubt("not-normal", text, (name,)))
            else:
                raised = [x for x in raised if (x.code, x.limit_states) != ("far-tail", (name,))]
        assumptions = (*findings.assumptions, *[_TESTED] * bool(runs.count))
        return replace(findings, doubts=tuple(raised), assumptions=assumptions)

    return Provisional(**vars(findings), confirmed=confirmed)


def _refuse_systems(problem: Problem) -> None:
    for name, system in problem.systems.items():
        raise InputError(
            f"{problem.source}: limit_states.{name} is a {system.kind} system. Its margin is not "
            f"normal, so the two moments of `{problem.analysis.method}` cannot give its pf. Use "
            "`form` or a sampling method, or remove the system."
        )


def _direction(u: Floats, margins: Floats) -> Floats | None:
    """alpha, by least squares over the points that lie within the variables' ranges."""
    inside = np.isfinite(u).all(axis=1)
    slopes = np.linalg.lstsq(np.insert(u[inside], 0, 1, axis=1), margins[inside])[0][1:]
    return np.asarray(-slopes / np.linalg.norm(slopes)) if slopes.any() else None


def _fault(
    runs: StandardModel, name: str, result: MomentResult, alpha: Floats | None, target: float
) -> str | None:
    """What shows that the margin is not near normal, if anything does."""
    index, std = result.moment_index or 0.0, (result.margin and result.margin.std) or 0.0
    if alpha is None:
        return "it is far from linear in the variables"
    rng, dimension = stream(runs.problem), len(alpha)
    tail = max(_LEAST_TAIL, min(index, target + _PAST_TARGET))
    aside = _AROUND * np.sqrt(dimension) * orthogonal_rows(rng, _AROUND_PAIRS, dimension)
    aside -= np.outer(aside @ alpha, alpha)
    for u in np.outer([tail, target / 2], alpha), tail * alpha + np.vstack([aside, -aside]):
        errors = runs.recall(u, name) / std - (index - u @ alpha)
        if not np.isfinite(errors).all():
            return "a run in its tail collapsed or gave no value"
        if abs(worst := errors[np.abs(errors).argmax()]) > _TOLERANCE:
            side = "higher" if worst > 0 else "lower"
            return f"in its tail it is {abs(worst):.2g} standard deviations {side} than that"
    if runs.recall((target - _ROUNDING) * alpha[None], name)[0] <= 0:
        return "it fails nearer than the target allows"
    known, free = Planes(alpha[None], np.array([index])), runs.is_free
    far = dense_probes(rng, target, known) if free else probes(rng, target, known)
    if not (runs.recall(far, name) > 0).all():
        return "a run on another side failed or gave no value"
    inner = inner_probes(rng, dimension)
    margins = np.nan_to_num(runs.recall(inner, name), nan=-np.inf, neginf=-np.inf)
    if index > 0 and len(sagging(inner, margins / (std * index), known)):
        return "a run among the likely values has far less margin than that, or none"
    return None
