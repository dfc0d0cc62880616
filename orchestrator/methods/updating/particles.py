"""Clouds of points in standard normal space that find the posterior, and its failure regions.

They move in small steps from the prior, so that no peak is lost on the way: through a likelihood
that is blurred less and less (as in transitional MCMC, Ching & Chen), and through falling levels
into a region (subset simulation, Au & Beck). They only show where to sample.

Each observation is blurred by the same share of its own spread. Else the most exact one would hold
the particles on a thin surface, along which they could no longer move to meet the others.
"""

from collections.abc import Callable
from copy import copy
from typing import Self, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy import special

from orchestrator.methods.updating.forecast import spread
from orchestrator.methods.updating.mixture import Normal
from rsfem.inputs.arrays import Floats, Ints

Guide: TypeAlias = Callable[[Floats], Floats]
"""For some points, a row for each region, at or below 0 inside it; then rows of residuals.

The first region is that of the observed ranges, in units of their spreads.
"""

_COUNT, _PER_VARIABLE = 600, 20
_KEPT = 0.25  # the share that lives on at each level or blur
_LEVELS = 22  # reach probabilities of 1e-13
_BLURS = 60
_SHARP, _SHRINK = 1e-12, 0.8  # the least blur, and the factor by which it is tried less
_SWEEPS = 2
_ACCEPTED = 0.35  # the share of moves that the step is tuned to


class Particles:
    """They follow the prior, or once `observed` the posterior, within each region's level."""

    def __init__(self, guide: Guide, regions: int, dimension: int, rng: Generator) -> None:
        self._guide, self._regions, self._rng = guide, regions, rng
        self.points = rng.standard_normal((_COUNT + _PER_VARIABLE * dimension, dimension))
        self._values = guide(self.points)
        self._levels = np.full(len(self._values), np.inf)
        self._spreads = np.array([spread(row) for row in self._values[regions:]])[:, None]
        self._blur, self._steps = 1 / _SHARP, [0.6, 0.6]
        self.share = 1.0  # the probability of the level that a descent reached

    def inside(self, row: int) -> Self:
        """The particles within a region, or as near as they get."""
        own = self._copy()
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

    def observed(self) -> Self:
        """The particles given the observations, by steps that each keep enough of them."""
        own = self._copy()
        for _ in range(_BLURS):
            before = own._fit(own._values)
            while own._blur > _SHARP:
                own._blur *= _SHRINK
                if effective_size(own._fit(own._values) - before) < 2 * _KEPT * len(before):
                    break
            if (gain := own._fit(own._values) - before).any():
                own._renew(gain)
            if own._blur <= _SHARP:
                break
        return own

    def _copy(self) -> Self:
        own = copy(self)
        own._levels, own._steps = self._levels.copy(), list(self._steps)
        return own

    def _fit(self, values: Floats) -> Floats:
        """The logarithm of the blurred likelihood."""
        residuals = values[self._regions :] ** 2 / (1 + (self._blur * self._spreads) ** 2)
        return np.asarray(-(residuals.sum(axis=0) + (values[0].clip(0) / self._blur) ** 2) / 2)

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
                odds = self._fit(values) - self._fit(self._values)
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
