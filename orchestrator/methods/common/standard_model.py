"""The model as a function of standard normal points."""

import math
from collections.abc import Mapping
from itertools import compress, count

import numpy as np

from orchestrator.methods.common.evaluated import EvaluatedPoints
from orchestrator.methods.contract import Model, Problem, Responses
from orchestrator.methods.records.base import OutputResult, finite
from orchestrator.uncertainty.distribution import Marginal
from orchestrator.uncertainty.random_set import RandomSet
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats

_FREE_BUDGET = 40_000  # under a smaller `max_runs`, formulas are spared like a solver
_MANY = 20  # modes; the work of keeping every run for all of them grows with their cube
_OUT_OF_REACH = 8.0  # stands in for the beta of a mode that no run has failed
_NEAR_ORIGIN = 0.5  # a smaller beta says little about a margin's slope


class Stopped(Exception):
    """A run that a method cannot go on without was skipped."""


def require_limit_state(problem: Problem, model: Model) -> None:
    """Refuse a study that has no failure to look for."""
    if not model.limit_states:
        raise InputError(
            f"{problem.source}: the method `{problem.analysis.method}` needs a limit state. Add "
            "one under [limit_states], or use `monte-carlo`, `pem` or `fosm` for moments alone."
        )


def standard_space(problem: Problem) -> StandardSpace:
    """The space of a study. An imprecise variable is refused."""
    marginals = {}
    for name, variable in problem.variables.items():
        if not isinstance(variable, Marginal):
            kind, methods = "has uncertain parameters", "`monte-carlo`"
            if isinstance(variable, RandomSet):
                kind, methods = "is a random set", "`monte-carlo` or `random-set`"
            raise InputError(
                f"{problem.source}: variables.{name} {kind}, which the method "
                f"`{problem.analysis.method}` cannot honour. Use {methods}, or give it one "
                "precise distribution."
            )
        marginals[name] = variable
    return StandardSpace.joining(marginals, problem.correlation, problem.source)


class OutputRanges:
    """Each output's least and greatest value so far."""

    def __init__(self) -> None:
        self._ends: dict[str, tuple[float, float]] = {}

    def add(self, responses: Responses) -> None:
        for name, values in responses.outputs.items():
            low, high = self._ends.get(name, (math.nan, math.nan))
            self._ends[name] = (
                float(np.fmin.reduce(values, initial=low)),
                float(np.fmax.reduce(values, initial=high)),
            )

    def results(self) -> dict[str, OutputResult]:
        return {
            name: OutputResult(min=finite(low), max=finite(high))
            for name, (low, high) in self._ends.items()
        }


class StandardModel:
    """Counts runs, and keeps those of searches, so that limit states share them."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self.problem, self.model = problem, model
        self.space = standard_space(problem)
        self.ranges = OutputRanges()
        self.count = 0
        self.scales: dict[str, float] = {}  # of the modes' margins, within a system's
        self._rows: dict[bytes, int] = {}
        self._kept = EvaluatedPoints(self.space.dimension, model.limit_states)

    @property
    def is_free(self) -> bool:
        """Whether runs cost nothing."""
        remaining = self.model.remaining
        return self.model.cheap and (remaining is None or remaining >= _FREE_BUDGET)

    def is_one_of_many(self, name: str) -> bool:
        """Whether a formula is one of so many modes that even free runs must be spared.

        Its search then moves only its own variables, and its systems' sampling stands for its own.
        """
        modes, problem = self.problem.modes, self.problem
        return (
            self.model.cheap
            and len(modes) > _MANY
            and name in modes
            and problem.is_only_a_part(name)
        )

    def evaluate(self, u: Floats) -> Responses:
        """Run the rows of `u`, without keeping them."""
        responses = self.model.evaluate(self.space.to_physical(u))
        self.ranges.add(responses)
        self.count += len(u) - int(responses.skipped.sum())
        return responses

    def margins(self, u: Floats, name: str) -> Floats:
        """One limit state at the rows of `u`, none of which may be skipped."""
        if self.model.stopped:
            raise Stopped
        responses = self.evaluate(u) if len(u) else None
        if responses and responses.skipped.any():
            raise Stopped
        return self.margin_in(responses.margins, name) if responses else np.empty(0)

    def recall(self, u: Floats, name: str) -> Floats:
        """As `margins`, but the runs are kept, and a kept one is not asked for again.

        `name` may be a failure mode's formula too.
        """
        if self.is_one_of_many(name) and self.problem.correlation is None:
            u = u * [x in self.problem.depends_on[name] for x in self.space.marginals]
        keys = [row.tobytes() for row in self.space.to_physical(u) + 0.0]
        new = {key: row for key, row in zip(keys, u, strict=True) if key not in self._rows}
        if new and not self.model.stopped:
            points = np.array(list(new.values()))
            responses = self.evaluate(points)
            ran = ~responses.skipped
            self._rows.update(zip(compress(new, ran), count(len(self._rows))))
            margins = {**responses.mode_margins(), **responses.margins}
            self._kept.add((points[ran], {n: g[ran] for n, g in margins.items()}))
        if any(key not in self._rows for key in keys):
            raise Stopped
        return self.margin_in(self._kept.values, name)[[self._rows[key] for key in keys]]

    def known(self, name: str) -> tuple[Floats, Floats]:
        """The kept points, and one limit state's values there."""
        points = self._kept.points
        if name not in self._kept.values:
            return points, np.full(len(points), np.nan)
        return points, self.margin_in(self._kept.values, name)

    def margin_in(self, margins: Mapping[str, Floats], name: str) -> Floats:
        """One limit state's column. A system's is made of its modes', each over its scale."""
        return self.problem.systems.scaled(name, margins, self.scales)

    def balance(
        self, mode: str, middle: float, beta: float | None, u: Floats, margins: Floats
    ) -> None:
        """Put a mode's margin into units of beta, so that no mode hides another by its unit.

        `middle` is its margin at the medians. Near the surface, the runs at `u` give the slope.
        """
        beta = _OUT_OF_REACH if beta is None else beta
        with np.errstate(all="ignore"):
            slopes = np.abs(margins - middle) / np.sqrt((u**2).mean(axis=1))
        scale = abs(middle / beta) if abs(beta) > _NEAR_ORIGIN else math.nan
        if not 0 < scale < math.inf and np.isfinite(slopes).any():
            scale = float(np.median(slopes[np.isfinite(slopes)]))
        self.scales[mode] = scale if 0 < scale < math.inf else 1.0
