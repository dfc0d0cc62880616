"""Doubts about the study itself, whatever its method and model: a rule a file, and no run."""

from collections.abc import Iterator, Mapping

from adapters.contract import Solver
from orchestrator.methods.records.base import LimitStateResult
from orchestrator.study.checks import (
    degrees,
    effects,
    few_data,
    references,
    scatter,
    signs,
    strengths,
)
from orchestrator.study.checks.seen import Seen
from orchestrator.study.definition import Definition
from rsfem.inputs.doubts import Doubt


def before_runs(
    study: Definition, solver: Solver | None, outputs: Mapping[str, float]
) -> Iterator[Doubt]:
    """What the study file shows. `outputs` are a closed form's, at the reference values."""
    yield from effects.unused(study)
    yield from degrees.taken_for_radians(study, solver)
    yield from scatter.large_covs(study)
    yield from scatter.contradicted(study)
    yield from references.outside_ranges(study)
    yield from references.failing_formulas(study, outputs)


def after_runs(
    study: Definition, seen: Seen, states: Mapping[str, LimitStateResult]
) -> Iterator[Doubt]:
    """What the runs show, and the method's results if it has any."""
    yield from effects.unmoved(study, seen)
    yield from signs.limits_on_the_wrong_side(study, seen)
    yield from references.failing_runs(study, seen)
    yield from strengths.negative_at_failure(study, seen, states)
    yield from few_data.verdicts_at_stake(study, seen, states)
