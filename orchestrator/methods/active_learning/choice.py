"""Where to run next: where the sign is in doubt, or where no run has looked."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from orchestrator.methods.active_learning.population import cluster
from orchestrator.methods.active_learning.surface import Prediction
from orchestrator.methods.common.gaussian_process import most_informative
from orchestrator.methods.common.space_filling import farthest
from rsfem.inputs.arrays import Floats

_CANDIDATES = 400


def sphere(radius: float, dimension: int, rng: np.random.Generator) -> Floats:
    """Candidates at one distance from the origin, the axes among them."""
    axes = np.eye(dimension)
    directions = np.vstack([rng.standard_normal((1000, dimension)), axes, -axes])
    return np.asarray(radius * directions / np.linalg.norm(directions, axis=1, keepdims=True))


def first_points(earlier: Floats, batch: int, rng: np.random.Generator) -> Floats:
    """The origin and a spread over two spheres, less what the earlier runs stand in for."""
    dimension = earlier.shape[1]
    count = max(8, dimension + 4, batch) - len(farthest(earlier, earlier[:0], len(earlier), 1.0))
    taken = earlier
    # The origin is chosen last: it is equally far from all, and would hide the gaps between them.
    for radius, share in ((4.0, count // 2), (2.5, (count - 1) // 2), (0.0, min(count, 1))):
        candidates = sphere(radius, dimension, rng) + 0.0  # no negative zeros
        taken = np.vstack([taken, candidates[farthest(candidates, taken, share, 0.1)]])
    return taken[len(earlier) :][::-1]


def most_telling(estimate: Prediction, count: int, rng: np.random.Generator) -> Floats:
    """Up to `count` points that together settle most of the probability in doubt."""
    population = estimate.population
    # A collapse's edge is found by halving the gap around it, so its candidates keep to the middle.
    safety = np.minimum(estimate.margin_safety, 3 * estimate.collapse_safety)
    chances = population.weights * ndtr(-np.abs(safety)) * ~estimate.erring
    if not (count and chances.sum() > 0):
        return population.points[:0]
    drawn = rng.choice(len(chances), max(_CANDIDATES, 2 * count), p=chances / chances.sum())
    index, repeats = np.unique(drawn, return_counts=True)
    candidates = population.points[index]
    at_cliff = safety[index] < estimate.margin_safety[index]
    for_cliff = min(round(count * repeats[at_cliff].sum() / len(drawn)), int(at_cliff.sum()))
    chosen = [population.points[:0]]
    if for_cliff:
        chosen.append(_typical(candidates[at_cliff], for_cliff, rng))
    if not at_cliff.all():
        smooth = candidates[~at_cliff]
        covariance = estimate.surface.covariance(smooth)
        chosen.append(
            smooth[most_informative(covariance, repeats[~at_cliff] / len(drawn), count - for_cliff)]
        )
    return np.vstack(chosen)


def edge_of_errors(
    estimate: Prediction, tolerance: float, count: int, rng: np.random.Generator
) -> Floats:
    """Points between error runs and sound ones, if that gap adds much to the upper bound."""
    points, weights = estimate.population.points, estimate.population.weights
    gap = weights * ((np.abs(estimate.clearance) < 1) & (estimate.safety > 0))
    if (
        count < 1
        or gap.sum() <= tolerance * weights[estimate.unknown | (estimate.safety <= 0)].sum()
    ):
        return points[:0]
    candidates = points[np.unique(rng.choice(len(gap), _CANDIDATES, p=gap / gap.sum()))]
    return _typical(candidates, min(count, len(candidates)), rng)


def _typical(candidates: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The candidate nearest to each of `count` cluster centres."""
    nearest = cdist(cluster(candidates, count, rng), candidates).argmin(axis=1)
    return np.asarray(candidates[np.unique(nearest)])
