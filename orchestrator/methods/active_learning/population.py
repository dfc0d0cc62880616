"""Weighted points that cover a surrogate's failure regions, however small and however many.

Subset simulation (Au and Beck) on the surrogate finds the regions. Importance sampling from unit
normals at their clusters, mixed with wide ones at the origin, then gives independent points.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from rsfem.inputs.arrays import Bools, Floats

Score = Callable[[Floats], Floats]

_PARTICLES = 1000
_SURVIVORS = 200
_LEVELS = 20  # reaches probabilities of 1e-14
_CLUSTERS = 12
_WIDTHS = np.array([1.0, 1.5, 2.0, 3.0])
_WIDE_SHARE = 0.3


@dataclass(frozen=True)
class Population:
    """The sum of `weights` over any set estimates its probability."""

    points: Floats
    weights: Floats

    def probability(self, inside: Bools) -> tuple[float, float]:
        """The estimate and its standard error. A large one is found from its complement."""
        large = self.weights[inside].sum() > self.weights[~inside].sum()
        terms = self.weights * (inside ^ large)
        found, error = min(float(terms.sum()), 1.0), float(terms.std() * np.sqrt(len(terms)))
        return 1 - found if large else found, error


def find_regions(scores: Sequence[Score], dimension: int, rng: np.random.Generator) -> Floats:
    """Cluster centres of each region `score <= 0`. Each lies within the one before it."""
    particles = rng.standard_normal((_PARTICLES, dimension))
    centres = []
    for score in scores:
        particles = _descend(score, particles, rng)
        centres.append(cluster(particles, _CLUSTERS, rng))
    return np.vstack(centres)


def sample(centres: Floats, size: int, rng: np.random.Generator) -> Population:
    """Points from the mixture, each weighted by its standard normal over its mixture density."""
    dimension = centres.shape[1]
    means = np.vstack([centres, np.zeros((len(_WIDTHS), dimension))])
    widths = np.concatenate([np.ones(len(centres)), _WIDTHS])
    shares = np.full(len(means), (1 - _WIDE_SHARE) / len(centres))
    shares[len(centres) :] = _WIDE_SHARE / len(_WIDTHS)
    part = rng.choice(len(means), size, p=shares)
    points = means[part] + widths[part, None] * rng.standard_normal((size, dimension))
    exponents = -cdist(points, means, "sqeuclidean") / (2 * widths**2)
    mixture = logsumexp(exponents + np.log(shares) - dimension * np.log(widths), axis=1)
    return Population(points, np.exp(-(points**2).sum(axis=1) / 2 - mixture) / size)


def cluster(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The k-means centres."""
    means = KMeans(count, n_init=1, max_iter=10, random_state=int(rng.integers(2**31)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # fewer distinct points than clusters
        return np.asarray(means.fit(points).cluster_centers_)


def _descend(score: Score, particles: Floats, rng: np.random.Generator) -> Floats:
    """Move the particles into `score <= 0`, or as near as they get."""
    values, step = score(particles), 0.6
    for _ in range(_LEVELS):
        level = max(float(np.partition(values, _SURVIVORS)[_SURVIVORS]), 0.0)
        chosen = np.resize(np.flatnonzero(values <= level), len(particles))
        particles, values = particles[chosen], values[chosen]
        for _ in range(2):
            # This proposal keeps the standard normal density, so only the level can reject it.
            tried = np.sqrt(1 - step**2) * particles + step * rng.standard_normal(particles.shape)
            found = score(tried)
            moved = found <= level
            particles[moved], values[moved] = tried[moved], found[moved]
            step = min(step * float(np.exp(moved.mean() - 0.4)), 0.95)
        if level == 0:
            break
    return particles
