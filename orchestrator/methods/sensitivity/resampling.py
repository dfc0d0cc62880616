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
from orchestrator.methods.records.sobol import LEAST, POOR, POOR_TAILS, SobolIndices
from orchestrator.methods.sensitivity.indices import Decomposer, Decomposition, Key, Runs
from orchestrator.methods.sensitivity.polynomials import Basis
from orchestrator.methods.sensitivity.product import STRICTER
from orchestrator.methods.sensitivity.tails import Tails
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Floats

PAIRS = 2**14  # of points in A and B
_WANTED_TAILS = POOR_TAILS / 4  # the tail error up to which no further run is made


class Resampling:
    """Of the responses that `decomposer` has expanded from the `own` runs."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        space: StandardSpace,
        own: Runs,
        decomposer: Decomposer,
        tails: Tails,
    ) -> None:
        self._problem, self._model, self._space = problem, model, space
        self._own, self._decomposer, self._tails = own, decomposer, tails

    def direct(self, key: Key) -> Decomposition:
        """The response's own expansion, tested in the tails."""
        found, source = self._decomposer.of(key), self._decomposer.source(key)
        if found.mean is None or found.std is None:
            return found
        predicted = found.predict(Basis(self._space, self._tails.points))
        error = self._tails.error(source, predicted, found.mean, found.std, len(self._own.points))
        return replace(found, indices=replace(found.indices, tail_error=error))

    def is_settled(self, key: Key, target: float) -> bool:
        """Whether either way is good enough, so that the response needs no further run."""
        direct = self.direct(key)
        if not needs_more(direct.indices, target):
            return True
        if self.error(key) > target:
            return False
        tails = self._tail_error(key, direct.mean or 0, direct.std or 0)
        return self._model.cheap or (tails or 0) <= _WANTED_TAILS

    def _tail_error(self, key: Key, mean: float, std: float) -> float | None:
        """Of what would be sampled. A formula is right as far as its sample goes."""
        if self._model.cheap:
            return self._tails.error(key, mean, mean, std, 2 * PAIRS)
        predicted = self._values(key, self._tails.points)
        return self._tails.error(key, predicted, mean, std, len(self._own.points))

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
        direct, error = self.direct(key), self.error(key)
        if not error < (before := _worst(direct.indices)):
            return direct
        groups, columns = self._decomposer.groups, np.arange(self._space.dimension)
        mixed = (np.where(np.isin(columns, group), b, a) for group in groups.values())
        f = np.array(
            [self._values(key, a), self._values(key, b), *(self._values(key, x) for x in mixed)]
        )
        with np.errstate(all="ignore"):
            whole, *halves = (_estimates(part) for part in (f, *np.hsplit(f, 2)))
            after = error + float(np.abs(halves[0] - halves[1]).max())
            mean, std = float(f[:2].mean()), float(f[:2].std())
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
            logarithmic=False,
            tail_error=self._tail_error(key, mean, std),
        )
        is_better = _worst(indices) < before
        return replace(direct, indices=indices, mean=mean, std=std) if is_better else direct

    def _outputs(self) -> dict[str, Decomposition]:
        return {key[1]: self._decomposer.of(key) for key in self._own.values if key[0] == "output"}

    def _values(self, key: Key, points: Floats) -> Floats:
        if self._model.cheap:
            responses = self._model.trial(points)
            return (responses.outputs if key[0] == "output" else responses.margins)[key[1]]
        basis = Basis(self._space, points)
        outputs = {name: x.predict(basis) for name, x in self._outputs().items()}
        return self._model.margin(key[1], points, outputs)


def needs_more(indices: SobolIndices, target: float) -> bool:
    """A response that no run has given will not be helped by more."""
    if 0 < indices.samples < LEAST:
        return True
    target *= STRICTER if indices.logarithmic else 1
    return (indices.validation_error or 0) > target or (indices.tail_error or 0) > _WANTED_TAILS


def _worst(indices: SobolIndices) -> float:
    """The worse of the two errors, on the scale of the validation error."""
    return max(indices.validation_error or 0, (indices.tail_error or 0) * POOR / POOR_TAILS)


def _estimates(f: Floats) -> Floats:
    """The first-order indices and the total ones, from the rows f(A), f(B) and each f(C_i)."""
    a, b, *_ = scaled = (f - f[:2].mean()) / f[:2].std()
    changes = scaled[2:] - a
    return np.array([(b * changes).mean(axis=1), (changes**2).mean(axis=1) / 2]).clip(0, 1)
