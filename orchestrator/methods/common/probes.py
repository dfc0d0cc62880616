"""A few points that find a failure mode of which nothing is known.

The rows of an orthogonal matrix, times sqrt(N), have a mean square of 1 along every direction. So
among those rows and their opposites, times a, one lies beyond any plane that is nearer than a,
however many variables that plane needs at once. The axes do as much only at the radius a sqrt(N),
where a single variable is absurdly far out. A part of the rows, drawn at random, does nearly as
well: each pair hits such a plane with a probability of at least 2 Phi(-1) = 0.32.

Those probes overshoot a region that ends again, such as an island or a weak band of one variable.
If it matters it is not rare, so a few inner probes come near it, and have less margin than the
known planes predict. They are a Latin hypercube with even steps, which leaves no variable a gap.

Two variables and a margin that seems to be an exact plane need fewer. Even angles leave no wide
gap, as random ones do, and the least departure from the plane is a sign, so every run is a probe.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from orchestrator.methods.common.system import Planes
from rsfem.inputs.arrays import Floats

_MOST_PAIRS = 16  # they miss a plane at a with a probability of 0.68^16 = 0.002
_DENSE_PAIRS, _DENSE_SCALES = 100, (0.5, 0.75, 1.0, 1.25)  # at each of these shares of beta
_LEAST_REACH = 1.5  # nearer in, a probe tells no more than any sample
_PAST_TARGET = 0.2  # a mode this much safer than the target still takes half of the pf allowed
_FURTHEST = 2.0  # beyond a, for any one variable
_LEVEL = 0.6  # of a known plane's distance: nearer to it, its own curvature would fail the probes
_INNER = 20  # probes; about the median, a variable's values are then 0.16 apart
_INNER_SPREAD = 1.3  # their standard deviation, which takes each variable out to about 2.5
_RING, _RING_LEVEL = 6, 0.8  # probes, about 48 degrees apart; and `_LEVEL` for the outermost two
# With the ring and six lines, these hit sharp bands and islands as often as all the usual runs do.
_FILLING, _FILLING_SPREAD = 21, 1.6
_USUAL_LOSS = 0.2  # of the margin, on a smooth surface; to follow less would cost many gradients


def orthogonal_rows(rng: Generator, count: int, dimension: int) -> Floats:
    """Random unit vectors, in groups of `dimension` that are orthogonal to each other."""
    width = min(count, dimension)
    frames = np.linalg.qr(rng.standard_normal((math.ceil(count / width), dimension, width)))[0]
    return np.asarray(frames.transpose(0, 2, 1).reshape(-1, dimension)[:count])


def probes(rng: Generator, beta: float, known: Planes, pairs: int | None = None) -> Floats:
    """Points on the safe side of the `known` planes, for other modes that bear on `beta`."""
    dimension, reach = known.alphas.shape[1], max(_LEAST_REACH, beta + _PAST_TARGET)
    rows = orthogonal_rows(rng, pairs or min(_MOST_PAIRS, 2 * dimension + 2), dimension)
    u = reach * math.sqrt(dimension) * np.vstack([rows, -rows])
    u = np.clip(u, -reach - _FURTHEST, reach + _FURTHEST)
    for alpha, level in zip(known.alphas, _LEVEL * known.betas, strict=True):
        u -= np.outer(np.maximum(u @ alpha - level, 0), alpha)
    return u


def dense_probes(rng: Generator, beta: float, known: Planes) -> Floats:
    """For runs that cost nothing: many more, at several distances, so small regions are hit too."""
    return np.vstack([probes(rng, scale * beta, known, _DENSE_PAIRS) for scale in _DENSE_SCALES])


def inner_probes(rng: Generator, dimension: int) -> Floats:
    """Points among the likely values, evenly spread in each variable."""
    ranks = rng.random((_INNER, dimension)).argsort(axis=0)
    shifts = rng.uniform(1 / 4, 3 / 4, dimension)
    return np.asarray(_INNER_SPREAD * special.ndtri((ranks + shifts) / _INNER))


def ring_probes(beta: float, alpha: Floats) -> Floats:
    """For two variables: points at even angles on the safe side of the plane at `beta`."""
    radius = max(_LEAST_REACH, beta + _PAST_TARGET) + _FURTHEST
    first = math.acos(_RING_LEVEL * beta / radius)
    turns = math.atan2(alpha[1], alpha[0]) + np.linspace(first, 2 * math.pi - first, _RING)
    return np.asarray(radius * np.column_stack([np.cos(turns), np.sin(turns)]))


def filling_probes(rng: Generator, known: Floats) -> Floats:
    """Inner probes that split the widest gaps between each variable's `known` values."""
    columns = []
    for values in special.ndtr(known.T / _FILLING_SPREAD):
        edges = np.unique([0, *values, 1])
        parts = np.ones(len(edges) - 1, dtype=int)
        for _ in range(_FILLING):
            parts[(np.diff(edges) / parts).argmax()] += 1
        gaps = zip(edges[:-1], edges[1:], parts + 1, strict=True)
        columns.append(rng.permutation(np.concatenate([np.linspace(*x)[1:-1] for x in gaps])))
    return np.asarray(_FILLING_SPREAD * special.ndtri(np.transpose(columns)))


def sagging(u: Floats, margins: Floats, known: Planes) -> Floats:
    """The rows of `u` with clearly less margin than the `known` planes predict, the worst first.

    `margins` are in units of that at the origin.
    """
    with np.errstate(all="ignore"):  # a plane through the origin predicts nothing
        predicted = (-known.excess(u) / known.betas).min(axis=1)
        losses = (predicted - margins) / np.maximum(predicted, 1)
    return u[[row for row in np.argsort(-losses) if losses[row] > _USUAL_LOSS]]
