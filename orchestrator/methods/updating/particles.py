"""Clouds of points in standard normal space that find the posterior, and its failure regions.

They move in small steps from the prior, so that no peak is lost on the way: through falling levels
into a region (subset simulation, Au & Beck), and through rising powers of the likelihood
(transitional MCMC, Ching & Chen). They only show where to sample; pf is not taken from them.
"""

from collections.abc import Callable
from copy import copy
from typing import Self, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import special

from orchestrator.methods.updating.mixture import Normal
from rsfem.inputs.arrays import Floats, Ints

Guide: TypeAlias = Callable[[Floats], Floats]
"""For some points a row of log-likelihoods, and a row for each region, at or below 0 inside."""

_COUNT, _PER_VARIABLE = 600, 20
_KEPT = 0.25  # the share that lives on at each level or power
_LEVELS = 22  # reach probabilities of 1e-13
_POWERS = 60
_SWEEPS = 2
_ACCEPTED = 0.35  # the share of moves that the step is tuned to


class Particles:
    """They follow phi(u) L(u)^power, within each region's level."""

    def __init__(self, guide: Guide, dimension: int, rng: Generator) -> None:
        self._guide, self._rng = guide, rng
        self.points = rng.standard_normal((_COUNT + _PER_VARIABLE * dimension, dimension))
        self._values = guide(self.points)
        self._levels = np.full(len(self._values), np.inf)
        self._power, self._steps = 0.0, [0.6, 0.6]
        self.share = 1.0  # the probability of the level that the last descent reached

    def inside(self, row: int) -> Self:
        """The particles within a region, or as near as they get."""
        own = copy(self)
        own._levels, own._steps, own.share = self._levels.copy(), list(self._steps), 1.0
        for _ in range(_LEVELS):
            values = own._values[row]
            level = max(float(np.sort(values)[int(_KEPT * len(values))]), 0.0)
            if level >= own._levels[row] or (values <= 0).all():
                break
            own._levels[row] = level
            own.share *= float(np.mean(values <= level))
            own._renew(np.where(values <= level, 0.0, -np.inf))
        own._levels[row] = max(own._values[row].max(), 0)
        return own

    def temper(self) -> None:
        """Take in the whole likelihood."""
        for _ in range(_POWERS):
            fit = self._values[0] - self._values[0].max()
            if self._power >= 1 or not fit.any():
                break
            step = 1 - self._power
            while effective_size(step * fit) < _KEPT * len(fit) and step > 1e-30:
                step *= 0.7
            self._power += step
            self._renew(step * fit)
        self._power = 1.0

    def _renew(self, log_weights: Floats) -> None:
        """Resample, then move by Crank-Nicolson steps about the prior and about the cloud."""
        rows = resampled(log_weights, len(log_weights), self._rng)
        self.points, self._values = self.points[rows], self._values[:, rows]
        normals = Normal.standard(self.points.shape[1]), Normal.fitted(self.points)
        for _ in range(_SWEEPS):
            for kind, normal in enumerate(normals):
                step, here = self._steps[kind], normal.scores(self.points)
                there = np.sqrt(1 - step**2) * here + step * self._rng.standard_normal(here.shape)
                tried = normal.at(there)
                values = self._guide(tried)
                odds = self._power * (values[0] - self._values[0])
                odds += (self.points**2 - tried**2 + there**2 - here**2).sum(axis=1) / 2
                moved = odds > -self._rng.exponential(size=len(odds))
                moved &= (values <= self._levels[:, None]).all(axis=0)
                self.points[moved], self._values[:, moved] = tried[moved], values[:, moved]
                self._steps[kind] = min(step * np.exp(2 * (moved.mean() - _ACCEPTED)), 1.0)


def effective_size(log_weights: Floats) -> float:
    """(sum w)^2 / sum w^2: the number of plain samples that weighted ones are worth."""
    if not np.isfinite(log_weights.max()):
        return 0.0
    return float(1 / (special.softmax(log_weights) ** 2).sum())


def resampled(log_weights: Floats, count: int, rng: Generator) -> Ints:
    """Rows in proportion to their weights, by systematic resampling."""
    steps = np.cumsum(special.softmax(log_weights))
    return np.asarray(np.searchsorted(steps, (np.arange(count) + rng.random()) / count * steps[-1]))
