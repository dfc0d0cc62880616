"""The probability of parallel systems of planes, and of a series system of these.

A parallel system fails in the intersection of its planes' half-spaces. In a basis that follows the
normals one by one, each coordinate is bounded by those before it. Drawing it between its bounds,
and multiplying the probabilities of those ranges, gives weighted points that all fail (Genz 1992,
"Numerical computation of multivariate normal probabilities"). A point at which S of the
intersections fail counts 1 / S towards their union, as in `system`.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, special

from orchestrator.methods.common.system import Planes
from rsfem.inputs.arrays import Floats

_DRAWS_LOG2 = 14  # Sobol points for each intersection, which give about 0.1%
_IN_SPAN = 1e-6  # a normal this near to the span of those before it adds no coordinate


def union_probability(intersections: Sequence[Planes]) -> float:
    """The probability of lying beyond all the planes of any one of the `intersections`.

    >>> round(union_probability([Planes(np.eye(3), np.zeros(3))]), 6)
    0.125
    """
    from scipy.stats import qmc

    span = linalg.orth(np.vstack([x.alphas for x in intersections]).T)
    reduced = [Planes(x.alphas @ span, x.betas) for x in intersections]
    shares = qmc.Sobol(span.shape[1], seed=0).random_base2(_DRAWS_LOG2)
    total = 0.0
    for own in reduced:
        u, weights = _failing_points(own, shares)
        others = sum((x.excess(u) >= 0).all(axis=1) for x in reduced if x is not own)
        total += float(np.mean(weights / (1 + others)))
    return min(total, 1.0)


def _failing_points(planes: Planes, shares: Floats) -> tuple[Floats, Floats]:
    """A point beyond all planes for each row of uniform `shares`, and its weight."""
    # The planes that form the nearest corner come first, so that the draws head for it.
    _, pulls = planes.nearest() or (None, np.zeros_like(planes.betas))
    order = np.lexsort([-planes.betas, -pulls])
    basis = np.empty((0, shares.shape[1]))
    for alpha in planes.alphas[order]:
        rest = alpha - basis.T @ (basis @ alpha)
        if (length := np.linalg.norm(rest)) > _IN_SPAN:
            basis = np.vstack([basis, rest / length])
    basis = np.vstack([basis, linalg.null_space(basis).T])
    factors = planes.alphas @ basis.T
    last = np.array([np.flatnonzero(np.abs(row) > _IN_SPAN)[-1] for row in factors])
    z, weights = np.zeros(shares.shape), np.ones(len(shares))
    for k in range(len(basis)):
        own, betas = factors[last == k], planes.betas[last == k]
        limits = (betas - z @ own.T) / own[:, k]
        above_low = special.ndtr(-limits[:, own[:, k] > 0].max(axis=1, initial=-np.inf))
        above_high = special.ndtr(-limits[:, own[:, k] < 0].min(axis=1, initial=np.inf))
        weights *= (between := np.maximum(above_low - above_high, 0))
        z[:, k] = -special.ndtri(np.clip(above_high + shares[:, k] * between, 1e-300, 1 - 1e-16))
    return z @ basis, weights
