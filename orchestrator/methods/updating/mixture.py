"""A mixture of normal densities that covers some clouds of points, to sample from.

Unlike those of `common/proposal.py` its parts are not round: a reading makes a posterior thin.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from orchestrator.methods.active_learning.population import cluster
from rsfem.inputs.arrays import Floats

_REPEATS = 4  # points of a cloud that are worth one independent point
_MOST_CLUSTERS = 6
_THINNEST = 1e-9
# A failure region's tail falls more slowly than a normal's, so each cluster has a wider twin.
_FACTORS, _SHARES = (1.15, 3.0), (0.7, 0.3)
_WIDE = (1.0, 2.0, 3.0)  # times the prior and the posterior: they find what the clouds miss
_WIDE_SHARE = 0.25


@dataclass(frozen=True)
class Normal:
    mean: Floats
    axes: Floats  # unit columns
    deviations: Floats  # along them

    @classmethod
    def standard(cls, dimension: int) -> Self:
        return cls(np.zeros(dimension), np.eye(dimension), np.ones(dimension))

    @classmethod
    def fitted(cls, points: Floats) -> Self:
        """A deviation that differs from the prior's only by chance is taken as that.

        Chance reaches 1 +- sqrt(dimension / count), by the law of Marchenko and Pastur.
        """
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(points.T, bias=True)))
        deviations = np.sqrt(np.maximum(variances, _THINNEST**2))
        chance = min(np.sqrt(_REPEATS * points.shape[1] / len(points)), 0.6)
        return cls(points.mean(axis=0), axes, np.where(abs(deviations - 1) < chance, 1, deviations))

    def scores(self, points: Floats) -> Floats:
        return (points - self.mean) @ (self.axes / self.deviations)

    def at(self, scores: Floats) -> Floats:
        return np.asarray(self.mean + (scores * self.deviations) @ self.axes.T)


def covering(cloud: Floats, rng: Generator) -> list[tuple[Normal, float]]:
    """Normal densities about the cloud's clusters, with their shares."""
    dimension, distinct = cloud.shape[1], len(np.unique(cloud[:, 0]))
    count = min(distinct // (_REPEATS * (5 + dimension**2 // 2)), _MOST_CLUSTERS)
    centres = cluster(cloud, count, rng) if count > 1 else cloud[:1]
    labels = ((centres**2).sum(axis=1) - 2 * cloud @ centres.T).argmin(axis=1)

    def parts(points: Floats) -> Iterator[tuple[Normal, float]]:
        normal = Normal.fitted(points)
        if len(np.unique(points[:, 0])) <= 2 * dimension:  # too few to show a shape
            normal = replace(Normal.standard(dimension), mean=normal.mean)
        # Partly even, since a cloud's share of each peak is rough.
        share = 0.7 * len(points) / len(cloud) + 0.3 / len(centres)
        for factor, part in zip(_FACTORS, _SHARES, strict=True):
            wider = np.minimum(factor * normal.deviations, np.maximum(normal.deviations, 1))
            yield replace(normal, deviations=wider), share * part

    return [part for label in np.unique(labels) for part in parts(cloud[labels == label])]


class Mixture:
    """Of the parts that `covering` gave, and wide ones (Hesterberg's defensive sampling)."""

    def __init__(self, parts: Sequence[tuple[Normal, float]], posterior: Normal) -> None:
        around = Normal.standard(len(posterior.mean)), posterior
        wide = [replace(x, deviations=factor * x.deviations) for x in around for factor in _WIDE]
        shares = np.array([share for _, share in parts])
        self._normals = [*(normal for normal, _ in parts), *wide]
        self._shares = np.r_[
            shares / shares.sum() * (1 - _WIDE_SHARE), np.full(len(wide), _WIDE_SHARE / len(wide))
        ]

    def draw(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        """Points, and the logarithm of the standard normal density over the mixture's there."""
        dimension, counts = len(self._normals[0].mean), rng.multinomial(count, self._shares)
        drawn = zip(self._normals, counts, strict=True)
        points = np.vstack([x.at(rng.standard_normal((n, dimension))) for x, n in drawn])
        prior, total = np.einsum("ij,ij->i", points, points), np.zeros(count)
        for normal, share in zip(self._normals, self._shares, strict=True):
            scores = normal.scores(points)
            exponent = (prior - np.einsum("ij,ij->i", scores, scores)) / 2
            total += share * np.exp(np.minimum(exponent - np.log(normal.deviations).sum(), 600))
        return points, -np.log(total)
