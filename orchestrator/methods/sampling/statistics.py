"""What Monte Carlo's first samples show of the responses: Sobol indices, fits and correlations.

A fixed number of samples is looked at, so the cost does not grow with a simulation's length.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from orchestrator.methods.common.standard_model import standard_space
from orchestrator.methods.contract import Findings, Problem, Responses
from orchestrator.methods.records.base import finite
from orchestrator.methods.records.probability import Moments, SamplingResult
from orchestrator.methods.records.sobol import LEAST, SobolIndices
from orchestrator.methods.sensitivity.chaos import Effort
from orchestrator.methods.sensitivity.indices import Decomposer, Key, Runs
from orchestrator.methods.sensitivity.polynomials import groups
from orchestrator.uncertainty.output_fits import ranked_output_fits
from rsfem.inputs.arrays import Floats

_SAMPLES = 2000  # behind the indices and the fits
_CORRELATED = 10_000  # samples, so that a correlation's standard error is at most 0.01
_EFFORT = Effort(enough=1e-3, terms=60, candidates=200)  # the indices are a by-product
_MOST_RESPONSES = 20  # outputs, and as many limit states
_MOST_VARIABLES = 50


class SampleStatistics:
    """Of a study whose variables are all precise distributions."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._runs, self._all = problem, Runs(problem), Runs(problem)

    def add(self, points: Floats, responses: Responses) -> None:
        for runs, most in (self._runs, _SAMPLES), (self._all, _CORRELATED):
            if (room := most - len(runs.points)) > 0:
                runs.take(points, responses, np.arange(min(room, len(points))))

    def described(self, findings: Findings) -> Findings:
        """The findings with these statistics. None of them bears on a verdict."""
        names, states = list(findings.outputs)[:_MOST_RESPONSES], dict(findings.limit_states)
        keys: list[Key] = [("output", name) for name in names]
        keys += [("margin", name) for name in list(states)[:_MOST_RESPONSES]]
        indices, outputs = self._indices(keys), dict(findings.outputs)
        for name in names:
            if (values := self._runs.values.get(("output", name))) is not None:
                outputs[name] = replace(
                    cast(Moments, outputs[name]),
                    sobol=indices.get(("output", name)),
                    fits=ranked_output_fits(values),
                    correlations={x: self._correlation(name, x) for x in names if x != name},
                )
        for name, state in states.items():
            states[name] = replace(cast(SamplingResult, state), sobol=indices.get(("margin", name)))
        return replace(findings, outputs=outputs, limit_states=states)

    def _indices(self, keys: list[Key]) -> dict[Key, SobolIndices]:
        space, count = standard_space(self._problem), len(self._runs.points)
        if (
            space.dimension > _MOST_VARIABLES
            or count < LEAST
            or len(groups(space)) == 1 < space.dimension
        ):
            return {}
        decomposer = Decomposer(self._problem, space, self._runs, count, _EFFORT)
        return {key: decomposer.of(key).indices for key in keys}

    def _correlation(self, first: str, second: str) -> float | None:
        """Pearson's, over the samples that have both values."""
        lacking = np.full(len(self._all.points), np.nan)
        pair = np.array([self._all.values.get(("output", x), lacking) for x in (first, second)])
        pair = pair[:, np.isfinite(pair).all(axis=0)]
        if pair.shape[1] < LEAST or not np.ptp(pair, axis=1).all():
            return None
        with np.errstate(all="ignore"):
            return finite(np.corrcoef(pair)[0, 1])
