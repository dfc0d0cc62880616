"""The probability of a series system of planes in standard normal space.

Mode i fails in the half-space alpha_i'u >= beta_i, with the probability p_i = Phi(-beta_i). Draw a
mode with odds p_i and a point in its half-space, and let S be the number of modes that fail there:

    P(any fails) = (sum of p_i) E[1 / S].

This is the estimator of Owen, Maximov and Chertkov (2019), "Importance sampling the union of rare
events with an application to power systems analysis". Its relative error does not grow as pf gets
small, and the modes may outnumber the variables. The draws are fixed, so the result is too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from rsfem.inputs.arrays import Floats

_DRAWS, _MOST_VALUES = 2**16, 2**22  # in all; and their number times the modes'
_LEAST_DRAWS = 64  # for each mode
_MIN_RESIDUAL = 1e-3  # -r[N] = 1 / (1 + |u|^2), so less means that u is past 30 or does not exist
_NEARLY_ZERO = 1e-12  # stands in for a divisor of 0


@dataclass(frozen=True)
class Planes:
    """Half-spaces of failure: a unit normal in each row, and its distance from the origin."""

    alphas: Floats
    betas: Floats

    def excess(self, u: Floats) -> Floats:
        """How far each row of `u` lies beyond each plane, with a column a plane."""
        return np.asarray(u @ self.alphas.T - self.betas)

    def series_probability(self, effort: int = 1) -> float:
        """The probability that any mode fails, to about 0.2% for a few modes, at an effort of 1.

        >>> round(Planes(np.eye(2), np.zeros(2)).series_probability(), 3)
        0.75
        """
        alone = special.ndtr(-self.betas)
        if len(alone) < 2 or not alone.any():
            return float(alone.sum())
        rng = np.random.default_rng(0)
        spanned = np.linalg.qr(self.alphas.T).R.T  # the normals, in a basis of their span
        draws = effort * min(_DRAWS, _MOST_VALUES // len(alone)) * alone / alone.sum()
        total = 0.0
        for i in np.flatnonzero(alone):
            count = max(effort * _LEAST_DRAWS, int(draws[i]))
            u = latin_normals(rng, count, spanned.shape[1])
            along = -special.ndtri_exp(np.log(alone[i]) + np.log((np.arange(count) + 0.5) / count))
            u += np.outer(along - u @ spanned[i], spanned[i])
            total += alone[i] * np.mean(1 / np.maximum((u @ spanned.T >= self.betas).sum(1), 1))
        return float(np.clip(total, alone.max(), 1))

    def ditlevsen_bounds(self) -> tuple[float, float]:
        """On the probability that any mode fails (Ditlevsen 1979), with the likeliest mode first:

            sum of max(0, p_i - sum over j < i of p_ij)  to  sum of (p_i - max over j < i of p_ij).

        p_ij, the probability that both fail, comes from Owen's T function (Owen 1956).
        """
        order = np.argsort(self.betas, kind="stable")
        h, alphas = np.where(self.betas == 0, _NEARLY_ZERO, -self.betas)[order], self.alphas[order]
        rho, alone = np.clip(alphas @ alphas.T, -1, 1), special.ndtr(h)
        sine = np.maximum(np.sqrt(1 - rho**2), _NEARLY_ZERO)
        halves = alone / 2 - special.owens_t(h, (h[:, None] - rho * h) / (h * sine))
        both = halves + halves.T - (np.outer(h, h) < 0) / 2
        both = np.tril(np.clip(both, 0, alone[:, None]), -1)
        upper = min(1.0, float((alone - both.max(axis=1)).sum()))
        return min(upper, float(np.maximum(alone - both.sum(axis=1), 0).sum())), upper

    def nearest(self) -> tuple[Floats, Floats] | None:
        """The nearest point beyond all planes, and their Lagrange multipliers; None without one.

        This least-distance problem is one of non-negative least squares (Lawson and Hanson 1974,
        chapter 23). Let E have the columns (alpha_i, beta_i), and f = (0, ..., 0, 1). Find the
        w >= 0 that minimises |r|, where r = E w - f. Then u = -r[:N] / r[N], and the planes with
        w_i > 0 are active. If r = 0, no point is beyond them all.
        """
        from scipy.optimize import nnls

        columns = np.c_[self.alphas, self.betas].T
        target = np.eye(len(columns))[-1]
        weights, _ = nnls(columns, target)
        residual = columns @ weights - target
        if -residual[-1] < _MIN_RESIDUAL:
            return None
        return -residual[:-1] / residual[-1], -weights / residual[-1]


def latin_normals(rng: np.random.Generator, count: int, dimension: int) -> Floats:
    """A Latin hypercube of standard normal points."""
    ranks = rng.random((count, dimension)).argsort(axis=0)
    return np.asarray(special.ndtri((ranks + rng.random(ranks.shape)) / count))
