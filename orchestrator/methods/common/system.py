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


@dataclass(frozen=True)
class Planes:
    """Half-spaces of failure: a unit normal in each row, and its distance from the origin."""

    alphas: Floats
    betas: Floats

    def excess(self, u: Floats) -> Floats:
        """How far each row of `u` lies beyond each plane, with a column a plane."""
        return np.asarray(u @ self.alphas.T - self.betas)

    def series_probability(self) -> float:
        """The probability that any mode fails, to about 0.2% for a few modes.

        >>> round(Planes(np.eye(2), np.zeros(2)).series_probability(), 3)
        0.75
        """
        alone = special.ndtr(-self.betas)
        if len(alone) < 2 or not alone.any():
            return float(alone.sum())
        rng = np.random.default_rng(0)
        spanned = np.linalg.qr(self.alphas.T).R.T  # the normals, in a basis of their span
        draws = min(_DRAWS, _MOST_VALUES // len(alone)) * alone / alone.sum()
        total = 0.0
        for i in np.flatnonzero(alone):
            count = max(_LEAST_DRAWS, int(draws[i]))
            u = latin_normals(rng, count, spanned.shape[1])
            along = -special.ndtri_exp(np.log(alone[i]) + np.log((np.arange(count) + 0.5) / count))
            u += np.outer(along - u @ spanned[i], spanned[i])
            total += alone[i] * np.mean(1 / np.maximum((u @ spanned.T >= self.betas).sum(1), 1))
        return float(np.clip(total, alone.max(), 1))


def latin_normals(rng: np.random.Generator, count: int, dimension: int) -> Floats:
    """A Latin hypercube of standard normal points."""
    ranks = rng.random((count, dimension)).argsort(axis=0)
    return np.asarray(special.ndtri((ranks + rng.random(ranks.shape)) / count))
