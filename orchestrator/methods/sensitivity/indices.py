"""Sobol indices of every response, from a sample of the variables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from orchestrator.methods.common.evaluated import EvaluatedPoints
from orchestrator.methods.contract import Problem, Responses
from orchestrator.methods.records.sobol import LEAST, SobolIndices
from orchestrator.methods.sensitivity.chaos import Effort, Expansion, Training
from orchestrator.methods.sensitivity.polynomials import Basis, groups
from orchestrator.methods.sensitivity.product import STRICTER, Product, as_product
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Floats, Ints

Key: TypeAlias = tuple[Literal["output", "margin"], str]

_ROUNDING = 1e-12  # of a response's size: a smaller range is no variation
_HELPS = 0.8  # earlier runs are used if they lower the validation error by this factor
_EXACT = 1e-6  # an error that no other fit need better


class Runs(EvaluatedPoints[Key]):
    """Points with their outputs and margins."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(len(problem.variables), ())

    def take(self, points: Floats, responses: Responses, rows: Ints) -> None:
        """Add these rows, unless they were skipped."""
        rows = rows[~responses.skipped[rows]]
        values: dict[Key, Floats] = {("output", n): x[rows] for n, x in responses.outputs.items()}
        values |= {("margin", name): g[rows] for name, g in responses.margins.items()}
        self.add((points[rows], values))


@dataclass(frozen=True)
class Decomposition:
    indices: SobolIndices
    predict: Callable[[Basis], Floats]
    unseen: Floats  # at the sample's points, each predicted without its own run; NaN if not tried
    mean: float | None = None  # of the fit, however rough
    std: float | None = None


class Decomposer:
    """The first `own` of the runs are a sample of the variables. The others are not."""

    def __init__(
        self, problem: Problem, space: StandardSpace, runs: Runs, own: int, effort: Effort
    ) -> None:
        self._problem, self._space, self._own, self._effort = problem, space, own, effort
        self._values, self._basis = runs.values, Basis(space, runs.points)
        names = list(space.marginals)
        self.groups = {" + ".join(names[i] for i in group): group for group in groups(space)}
        self._found: dict[Key, Decomposition] = {}

    def source(self, key: Key) -> Key:
        """A limit state that compares an output with a number has that output's indices."""
        threshold = self._problem.thresholds.get(key[1]) if key[0] == "margin" else None
        return ("output", threshold.output) if threshold else key

    def of(self, key: Key) -> Decomposition:
        if (key := self.source(key)) not in self._found:
            self._found[key] = self._decompose(key)
        return self._found[key]

    def _decompose(self, key: Key) -> Decomposition:
        y = self._values.get(key, np.full(self._basis.count, np.nan))
        sample, others = np.split(
            known := np.flatnonzero(np.isfinite(y)), [(known < self._own).sum()]
        )
        unknown: Mapping[str, None] = dict.fromkeys(self.groups)
        blank = SobolIndices(
            first=unknown, total=unknown, samples=len(sample), missing=self._own - len(sample)
        )
        if len(sample) < LEAST:
            return self._constant(blank, None)
        centre = float(np.sort(y[sample])[len(sample) // 2])
        spread = float(y[sample].max() / 2 - y[sample].min() / 2)  # halved, so it cannot overflow
        if spread <= _ROUNDING * abs(centre):
            return self._constant(blank, centre)
        scaled = np.where(np.isfinite(y), y / spread - centre / spread, 0.0)
        training = Training(
            self._basis, self._moving(key), scaled, sample, others[:0], self._effort
        )
        product = as_product(training, y, self._space)
        if product and product.fit.error <= _EXACT:
            return self._of_product(product, blank)
        best, earlier = training.validated(), 0
        if len(others) and best.error > self._effort.enough:
            helped = replace(training, others=others).validated()
            if helped.error < _HELPS * best.error:
                best, earlier = helped, len(others)
        if product and product.fit.error < STRICTER * best.error:
            return self._of_product(product, blank)
        expansion = best.expansion
        indices = replace(
            self._shares(expansion, blank),
            earlier_runs=earlier,
            terms=len(expansion.terms),
            loo_error=expansion.loo_error,
            validation_error=best.error,
        )
        unseen = centre + spread * best.unseen[: self._own]
        found = Decomposition(indices, lambda basis: centre + spread * expansion(basis), unseen)
        constant, *coefficients = expansion.coefficients.tolist()
        variance = np.square(coefficients).sum() + expansion.loo_error * scaled[sample].var()
        return replace(found, mean=centre + spread * constant, std=spread * float(variance) ** 0.5)

    def _of_product(self, product: Product, blank: SobolIndices) -> Decomposition:
        expansion, error, unseen = product.fit
        shares = {name: product.shares(group) for name, group in self.groups.items()}
        indices = replace(
            blank,
            first={name: min(pair) for name, pair in shares.items()},
            total={name: total for name, (_, total) in shares.items()},
            terms=len(expansion.terms),
            logarithmic=True,
            loo_error=expansion.loo_error,
            validation_error=error,
        )
        return Decomposition(indices, product, unseen[: self._own], product.mean, product.std)

    def _constant(self, blank: SobolIndices, value: float | None) -> Decomposition:
        """Of a response that does not vary, or that is unknown."""
        level, std = (np.nan, None) if value is None else (value, 0.0)
        unseen = np.full(self._own, level)
        return Decomposition(blank, lambda basis: np.full(basis.count, level), unseen, value, std)

    def _moving(self, key: Key) -> list[int]:
        """The variables that can move a response, with those that are correlated with them."""
        names = list(self._problem.variables)
        used = self._problem.depends_on.get(key[1], names) if key[0] == "margin" else names
        found = (group for group in self.groups.values() if any(names[i] in used for i in group))
        return sorted(i for group in found for i in group)

    def _shares(self, expansion: Expansion, blank: SobolIndices) -> SobolIndices:
        if not expansion.terms:
            return blank
        squares = expansion.coefficients[1:] ** 2
        group_of = {i: name for name, group in self.groups.items() for i in group}
        first, total = dict.fromkeys(self.groups, 0.0), dict.fromkeys(self.groups, 0.0)
        for term, share in zip(expansion.terms, (squares / squares.sum()).tolist(), strict=True):
            involved = {group_of[i] for i, _ in term}
            for name in involved:
                total[name] = min(1.0, total[name] + share)
                first[name] = min(1.0, first[name] + share * (len(involved) == 1))
        return replace(blank, first=first, total=total)
