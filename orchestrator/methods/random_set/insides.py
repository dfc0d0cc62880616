"""The strategies `auto` and `search`, which look for the extremes anywhere in the boxes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from orchestrator.methods.contract import Problem
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.formula_search import search_formulas
from orchestrator.methods.random_set.outcome import Outcome, Propagation
from orchestrator.methods.random_set.runs import ResponseName, Runs, described
from rsfem.inputs.doubts import Doubt

_MUCH = 0.05  # undecided mass that is worth a warning
_ROUGH = 0.5  # of its range: an error of the CDFs that is worth a warning
_NO_PEAK = "No peak, hollow or collapse is too small or too sudden to have shown in any {}."


def search_inside(
    problem: Problem, boxes: Boxes, runs: Runs, only: list[ResponseName] | None = None
) -> Propagation:
    """The outcomes of `only` these or of all: a formula's by trials, a solver's by surrogates."""
    thorough = problem.analysis.strategy == "search"
    if runs.model.cheap:
        outcomes = search_formulas(boxes, runs, problem.analysis.seed, only, thorough=thorough)
        assumptions = [_NO_PEAK.format("trial of the search")]
        strategy, reason = "search", "the model is a formula, so every box was searched"
    else:
        from orchestrator.methods.random_set.refinement import Refinement  # it loads scipy

        outcomes = Refinement(problem, boxes, runs, only).run()
        assumptions = [
            "Between the runs, each output lies within the band of its surrogate. That band was "
            "widened until it would have held the last runs, which the surrogate had not seen.",
            _NO_PEAK.format("run"),
        ]
        strategy, reason = (
            "surrogate",
            "Gaussian processes stand in for the solver between its runs",
        )
        if monotone := [x for x, outcome in outcomes.items() if outcome.monotone]:
            assumptions.append(
                f"The stated directions hold everywhere for {described(monotone)}: no run "
                "contradicts them, though some were chosen to."
            )
    if not (runs.stopped or any(x.estimate for x in outcomes.values())):
        strategy, reason = "monotone", "every extreme was found at a corner, and was run"
    doubts = tuple(_doubts(runs, outcomes))
    found = Propagation(
        strategy,
        outcomes,
        tuple(assumptions),
        doubts,
        (*_undecided(boxes, runs, outcomes), *_rough(problem, outcomes)),
    )
    return replace(found, strategy="search") if thorough else replace(found, reason=reason)


def _undecided(boxes: Boxes, runs: Runs, outcomes: Mapping[ResponseName, Outcome]) -> Iterator[str]:
    for margin in (x for x in outcomes if x.is_margin and not runs.stopped):
        mass = boxes.mass(outcomes[margin].ranges.undecided)
        if mass > _MUCH and not np.isnan(runs.values[margin]).any():
            yield (
                f"For `{margin.name}`, {mass:.0%} of the mass lies too near the limit to be "
                f"decided, and widens the bounds on pf. For more runs, set `tolerance = {_MUCH}`."
            )


def _rough(problem: Problem, outcomes: Mapping[ResponseName, Outcome]) -> Iterator[str]:
    """A warning for the outputs whose CDFs miss the study's tolerance, or else say little."""
    tolerance = problem.analysis.tolerance
    for response, outcome in outcomes.items():
        if response.is_margin or not (outcome.best and outcome.error and outcome.estimate):
            continue
        ends = np.r_[outcome.best.low, outcome.best.high]
        spread = np.ptp(ends[np.isfinite(ends)])
        if outcome.error > (tolerance or _ROUGH) * spread > 0:
            cause = (
                "That misses the `tolerance`." if tolerance else "Set `tolerance` for more runs."
            )
            yield (
                f"The CDFs of `{response.name}` may be off by {outcome.error:.2g}, or "
                f"{100 * outcome.error / spread:.3g}% of its range. {cause} "
                "The bounds on pf allow for this."
            )


def _doubts(runs: Runs, outcomes: Mapping[ResponseName, Outcome]) -> Iterator[Doubt]:
    unknown = [
        x
        for x, y in outcomes.items()
        if y.function is None and x.is_margin and y.ranges.undecided.any()
    ]
    if unknown and not runs.stopped:
        text = f"Too few runs gave {described(unknown)} a value to say what it is between them."
        yield Doubt("not-final", text, tuple(x.name for x in unknown))
