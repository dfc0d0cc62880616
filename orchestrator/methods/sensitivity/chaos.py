"""A sparse polynomial chaos expansion, y = c_0 + sum of c_k psi_k(x), and its errors.

The psi_k are orthonormal, so the variance is the sum of c_k^2, and a Sobol index is a share of that
sum [1]. Terms are added one at a time by orthogonal matching pursuit, and the series is cut where
the corrected leave-one-out error is least [2, 3]. The neighbours of the chosen terms then join the
candidates, for as long as that helps.

An error is a mean square, as a share of the response's variance.

[1] Sudret (2008), "Global sensitivity analysis using polynomial chaos expansions".
[2] Blatman and Sudret (2011), "Adaptive sparse polynomial chaos expansion based on least angle
    regression".
[3] Chapelle, Vapnik and Bengio (2002), "Model selection for small sample regression".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orchestrator.methods.sensitivity.polynomials import (
    Basis,
    Term,
    first_terms,
    neighbours,
    own_terms,
)
from rsfem.inputs.arrays import Floats, Ints

_ROUNDS = 6  # of widening the candidates
_GAIN = 0.9  # a round must lower the error by this factor, for another to follow
_PATIENCE = 10  # terms in a row that do not lower the error
_SEEN = 0.1  # a term's mean square is 1. With less at the points, it lives where they are not
_PRIOR = 0.9  # on a term's score for each degree: of two that fit alike, the simpler is likelier
_FOLDS = 10
_TESTED = 200  # points, after which no further fold is left out


@dataclass(frozen=True)
class Effort:
    """When the search for terms ends."""

    enough: float = 1e-6  # the leave-one-out error that needs no further term
    terms: int = 150
    candidates: int = 1500


@dataclass(frozen=True)
class Expansion:
    terms: tuple[Term, ...]  # without the constant
    coefficients: Floats  # the constant's first
    loo_error: float

    def __call__(self, basis: Basis) -> Floats:
        return np.asarray(self.coefficients @ basis.rows([(), *self.terms]))

    def distance(self, other: "Expansion") -> float:
        """The mean square of the difference, by Parseval's identity."""
        a, b = (dict(zip([(), *x.terms], x.coefficients, strict=True)) for x in (self, other))
        return math.fsum((a.get(term, 0) - b.get(term, 0)) ** 2 for term in a | b)


class Validated(NamedTuple):
    expansion: Expansion
    error: float
    unseen: Floats  # the prediction at each point that was left out, and NaN at the others


@dataclass(frozen=True)
class Training:
    """A response at the basis's points. Only the `sample` follows the variables' distribution."""

    basis: Basis
    variables: Sequence[int]  # those that can move it
    values: Floats
    sample: Ints
    others: Ints  # they may be learnt from, and never count in an error
    effort: Effort
    additive: bool = False  # only terms in one variable

    def fit(self, sample: Ints | None = None) -> Expansion:
        """The expansion, from the whole sample or a part of it."""
        sample = self.sample if sample is None else sample
        points = np.r_[sample, self.others]
        candidates = (own_terms if self.additive else first_terms)(self.variables)
        rows, y = self.basis.rows(candidates)[:, points], self.values[points]
        best = _pursue(candidates, rows, y, len(sample), self.effort)
        for _ in range(0 if self.additive else _ROUNDS):
            room = (self.effort.candidates - len(candidates)) // 2
            if best.loo_error <= self.effort.enough or room <= 0:
                break
            active = sorted({i for term in best.terms for i, _ in term})
            leading = (best.terms[k] for k in np.argsort(-np.abs(best.coefficients[1:])))
            known = set(candidates)
            new = [x for x in dict.fromkeys(neighbours(leading, active)) if x not in known][:room]
            candidates, rows = candidates + new, np.vstack([rows, self.basis.rows(new)[:, points]])
            found, before = _pursue(candidates, rows, y, len(sample), self.effort), best.loo_error
            best = found if found.loo_error < before else best
            if not found.loo_error < _GAIN * before:
                break
        return best

    def validated(self) -> Validated:
        """The expansion, and its error at points that were left out of the choice of terms too.

        The leave-one-out error flatters, since the terms were chosen to make it small. The tails
        hold no point to test on, so the error is at least the change that leaving out points makes
        over the whole distribution.
        """
        whole, changes, unseen = self.fit(), [], np.full(self.basis.count, np.nan)
        # In stretches: every tenth point of a Sobol sequence is no fair sample.
        for left_out in reversed(np.array_split(self.sample, _FOLDS)):
            part = self.fit(np.setdiff1d(self.sample, left_out))
            unseen[left_out] = part(self.basis)[left_out]
            changes.append(whole.distance(part))
            if np.isfinite(unseen).sum() >= _TESTED:
                break
        error = max(np.nanmean((unseen - self.values) ** 2), np.mean(changes))
        error /= self.values[self.sample].var()
        return Validated(whole, max(float(error), whole.loo_error), unseen)


def _pursue(terms: list[Term], rows: Floats, y: Floats, judged: int, effort: Effort) -> Expansion:
    """The best series along the greedy path. The first `judged` points count in its error.

    The chosen rows are kept as Q, orthonormal at the points, with Q = W rows. A point's miss, had
    it been left out, is its residual over 1 - h, with h the sum of its Q^2. The correction for
    P terms is n / (n - P) (1 + sum of W^2) [3].
    """
    n, variance = len(y), float(y[:judged].var()) or 1.0
    most = min(effort.terms, len(terms), 2 * n // 3) + 1
    q, w = np.zeros((most, n)), np.zeros((most, most))
    q[0] = w[0, 0] = n**-0.5
    squares = np.einsum("ij,ij->i", rows, rows)
    prior = _PRIOR ** np.array([sum(degree for _, degree in term) for term in terms])
    weights = np.where(squares >= _SEEN * n, prior / np.sqrt(np.maximum(squares, n)), 0.0)
    residual, leverage = y - y.mean(), q[0] ** 2
    chosen: list[int] = []
    least, size = 1.0, 1
    while (k := len(chosen) + 1) < min(most, size + _PATIENCE) and weights.any():
        best = int((np.abs(rows @ residual) * weights - (weights == 0)).argmax())
        weights[best], overlap = 0.0, q[:k] @ rows[best]
        rest = rows[best] - overlap @ q[:k]
        if (length := math.sqrt(rest @ rest)) < 1e-4 * math.sqrt(squares[best]):
            continue  # the others already span it
        chosen.append(best)
        q[k], w[k] = rest / length, -overlap @ w[:k] / length
        w[k, k] = 1 / length
        residual, leverage = residual - (q[k] @ residual) * q[k], leverage + q[k] ** 2
        misses = (residual / np.maximum(1 - leverage, 1e-9))[:judged]
        correction = n / (n - k - 1) * (1 + float(np.square(w[: k + 1]).sum()))
        if (error := float(misses @ misses) / judged / variance * correction) < least:
            least, size = error, k + 1
        if least <= effort.enough:
            break
    coefficients = (q[:size] @ y) @ w[:size, :size]
    return Expansion(tuple(terms[i] for i in chosen[: size - 1]), coefficients, least)
