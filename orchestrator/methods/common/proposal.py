"""Importance sampling from a mixture of round normal densities in standard space."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from rsfem.inputs.arrays import Floats

_DEFENSIVE = 0.15


@dataclass(frozen=True)
class Proposal:
    centres: Floats
    spreads: Floats  # standard deviations
    shares: Floats

    @classmethod
    def plain(cls, dimension: int) -> "Proposal":
        """The variables' own distribution."""
        return cls(np.zeros((1, dimension)), np.ones(1), np.ones(1))

    def defended(self) -> "Proposal":
        """With a wide density about the origin, which finds what the centres miss (Hesterberg)."""
        dimension = self.centres.shape[1]
        reach = float(self.shares @ (self.centres**2).sum(axis=1))
        return Proposal(
            np.vstack([self.centres, np.zeros(dimension)]),
            np.append(self.spreads, math.sqrt(1 + reach / dimension)),
            np.append(self.shares * (1 - _DEFENSIVE), _DEFENSIVE),
        )

    def draw(self, rng: Generator, count: int) -> tuple[Floats, Floats]:
        """Points, and the true density over this one there. A longer draw extends a shorter one."""
        normals = rng.standard_normal((count, self.centres.shape[1] + 1))
        which = choose(self.shares, normals[:, 0])
        u = self.centres[which] + self.spreads[which, None] * normals[:, 1:]
        if len(self.shares) == 1 and self.spreads[0] == 1 and not self.centres.any():
            return u, np.ones(count)
        density = np.logaddexp.reduce(self.log_densities(u), axis=1)
        return u, np.exp(-(u * u).sum(axis=1) / 2 - density)

    def log_densities(self, u: Floats) -> Floats:
        """A column for each component, with its share and without the factor of 2 pi."""
        lengths = (u * u).sum(axis=1)[:, None] + (self.centres**2).sum(axis=1)
        squares = (lengths - 2 * u @ self.centres.T) / self.spreads**2
        return np.asarray(np.log(self.shares) - u.shape[1] * np.log(self.spreads) - squares / 2)


def region_shares(betas: Floats) -> Floats:
    """Mostly by FORM's probabilities, and partly even, since those can be far off."""
    return np.asarray(0.7 * special.softmax(special.log_ndtr(-betas)) + 0.3 / len(betas))


def choose(shares: Floats, normals: Floats) -> np.ndarray:
    """An index for each standard normal number, with the probabilities `shares`."""
    return np.searchsorted(np.cumsum(shares)[:-1], special.ndtr(normals))
