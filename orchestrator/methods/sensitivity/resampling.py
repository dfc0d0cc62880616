"""Sobol indices by pick-and-freeze sampling, where that costs no run.

A `min`, an `abs` or a system puts a kink into a response, which no polynomial follows well. But a
formula can be sampled as it is, and a solver's limit state on the expansions of its outputs.

With two samples A and B, and C_i as A with the variable i from B (Saltelli et al. 2010, Table 2):

    first V = E[f(B) (f(C_i) - f(A))],    total V = E[(f(A) - f(C_i))^2] / 2.
"""

import math
from dataclasses import replace

import numpy as np

from orchestrator.methods.contract import Model, Problem
from orchestrator.methods.records.sobol import LEAST
from orchestrator.methods.sensitivity.indices import Decomposer, Decomposition, Key, Runs
from orchestrator.methods.sensitivity.polynomials import Basis
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Floats

PAIRS = 2**14  # of points in A and B


class Resampling:
    """Of the responses that `decomposer` has expanded from the `own` runs."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        space: StandardSpace,
        own: Runs,
        decomposer: Decomposer,
    ) -> None:
        self._problem, self._model, self._space = problem, model, space
        self._own, self._decomposer = own, decomposer

    def error(self, key: Key) -> float:
        """Of what would be sampled, at runs that the outputs' expansions had not seen."""
        values = self._own.values[key]
        if (known := np.isfinite(values)).sum() < LEAST:
            return math.inf
        if self._model.cheap:
            return 0.0 if known.all() else math.inf
        if key[0] == "output" or key[1] in self._problem.thresholds:  # there is nothing to gain
            return math.inf
        unseen = {name: x.unseen for name, x in self._outputs().items()}
        misses = self._model.margin(key[1], self._own.points, unseen)[known] - values[known]
        misses, variance = misses[np.isfinite(misses)], float(values[known].var())
        return (
            float(np.mean(misses**2)) / variance if variance and len(misses) >= LEAST else math.inf
        )

    def improved(self, key: Key, a: Floats, b: Floats) -> Decomposition:
        """The better of this way and the response's own expansion."""
        direct, error = self._decomposer.of(key), self.error(key)
        if not error < (before := direct.indices.validation_error or 0):
            return direct
        groups, columns = self._decomposer.groups, np.arange(self._space.dimension)
        mixed = (np.where(np.isin(columns, group), b, a) for group in groups.values())
        f = np.array(
            [self._values(key, a), self._values(key, b), *(self._values(key, x) for x in mixed)]
        )
        with np.errstate(all="ignore"):
            whole, *halves = (_estimates(part) for part in (f, *np.hsplit(f, 2)))
            after = error + float(np.abs(halves[0] - halves[1]).max())
        if not after < before:  # as where a sample has no value
            return direct
        first, total = (dict(zip(groups, row.tolist(), strict=True)) for row in whole)
        indices = replace(
            direct.indices,
            first={name: min(share, total[name]) for name, share in first.items()},
            total=total,
            resampled=True,
            loo_error=error,
            validation_error=after,
        )
        mean, std = (None, None) if indices.is_rough else (float(f[:2].mean()), float(f[:2].std()))
        return replace(direct, indices=indices, mean=mean, std=std)

    def _outputs(self) -> dict[str, Decomposition]:
        return {key[1]: self._decomposer.of(key) for key in self._own.values if key[0] == "output"}

    def _values(self, key: Key, points: Floats) -> Floats:
        if self._model.cheap:
            responses = self._model.trial(points)
            return (responses.outputs if key[0] == "output" else responses.margins)[key[1]]
        basis = Basis(self._space, points)
        outputs = {name: x.predict(basis) for name, x in self._outputs().items()}
        return self._model.margin(key[1], points, outputs)


def _estimates(f: Floats) -> Floats:
    """The first-order indices and the total ones, from the rows f(A), f(B) and each f(C_i)."""
    a, b, *_ = scaled = (f - f[:2].mean()) / f[:2].std()
    changes = scaled[2:] - a
    return np.array([(b * changes).mean(axis=1), (changes**2).mean(axis=1) / 2]).clip(0, 1)
