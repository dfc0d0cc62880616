"""pf by sampling about the design points: along lines with a solver, and by points with formulas.

The planes through the design points are the control. Their probability P is known, and each sample
i gives both its weighted failure probability a_i and the same for the planes, b_i:

    pf = r P,    r = sum(a_i) / sum(b_i),    with the scatter of x_i = r + (a_i - r b_i) / mean(b).

So only what the planes get wrong is sampled, and flat modes come out exactly. What lies
beyond `MAX_RADIUS` counts as possibly failing.

Lines (Koutsourelakis, Pradlwarter and Schuëller) run along a normal. Each plane serves the part of
space that is further beyond it than beyond any other. Where the surface bends towards the origin,
a rare line far from the design point carries most of pf, and a few lines would seem to agree on too
little. Two things allow for that. Lines are drawn wider than the variables are spread, and weighted
back. And the upper end of the interval counts one more line than was run, which is as many times
worse than the worst as that is worse than both the mean and the planes, and is no better than they.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import special

from orchestrator.methods.common.estimate import Average, proportion, student
from orchestrator.methods.common.proposal import Proposal, choose, region_shares
from orchestrator.methods.common.system import Planes, latin_normals
from orchestrator.methods.form.descent import MAX_RADIUS
from orchestrator.methods.form.lines import crossings
from orchestrator.methods.form.surface import TINY, Surface
from rsfem.inputs.arrays import Floats

FIRST_LINES, _LINES_A_REGION = 8, 3
_WIDER = 1.5  # the lines' variance is 1 + this / sqrt(N - 1), which about doubles their weights'
_LINE_PRECISION, _SYSTEM_PRECISION = 0.005, 0.003  # relative: of a crossing, and of P
_BLOCK_VALUES = 2**21  # numbers in a block of points: 16 MB


@dataclass(frozen=True)
class Sampled:
    """pf with what is unknown counted as failure, and a 95% interval that allows for both."""

    pf: float
    interval: tuple[float, float]
    count: int


# For a number of samples, three rows: a_i for known failure, a_i for all but safety, and b_i.
Draw = Callable[[int], Floats]


def by_lines(
    surface: Surface, planes: Planes, rng: Generator, first: int, most: int
) -> Iterator[Sampled]:
    """The estimate after each batch of lines."""
    shares, across = region_shares(planes.betas), max(surface.dimension - 1, 1)
    variance, whole = 1 + _WIDER / math.sqrt(across), planes.series_probability()

    def draw(count: int) -> Floats:
        which = choose(shares, np.sort(latin_normals(rng, count, 1)[:, 0]))
        directions, starts = planes.alphas[which], latin_normals(rng, count, surface.dimension)
        starts = math.sqrt(variance) * _across(starts, directions)
        log_weights = across * math.log(variance) - (starts**2).sum(axis=1) * (1 - 1 / variance)
        weights = np.exp(log_weights / 2) / shares[which]
        own, entries = planes.betas[which], _entries(planes, which, starts)
        may_fail, fails = crossings(surface, starts, directions, own, entries)
        may_fail = np.minimum(may_fail, np.fmax(MAX_RADIUS, entries))
        return np.asarray(
            weights * special.ndtr(-np.array([fails, may_fail, np.fmax(own, entries)]))
        )

    first = max(first, _LINES_A_REGION * len(shares))
    for known, possible, control in _growing(draw, first, max(most, first), most):
        low, high = _linearised(known, control), _linearised(possible, control)
        unseen = max(1.0, high.max() ** 2 / max(high.mean(), 1.0))
        upper = (more := np.append(high, unseen)).mean() + _margin(more)
        lower = low.mean() * math.exp(-_margin(low) / max(low.mean(), TINY))
        yield Sampled(min(1, whole * high.mean()), (whole * lower, min(1, whole * upper)), len(low))


def by_points(
    surface: Surface, planes: Planes, rng: Generator, first: int, most: int
) -> Iterator[Sampled]:
    """The estimate after each block of importance samples; without planes, of plain ones."""
    proposal, whole = Proposal.plain(surface.dimension), planes.series_probability()
    out_of_range = np.isclose(planes.betas, MAX_RADIUS)
    if whole:
        centres = planes.alphas * planes.betas[:, None]
        proposal = Proposal(centres, np.ones(len(centres)), region_shares(planes.betas)).defended()

    def draw(count: int) -> Floats:
        u, weights = proposal.draw(rng, count)
        margins = surface.runs.margins(u, surface.name)
        beyond = planes.excess(u) >= 0
        may_fail = ~(margins > 0) | beyond[:, out_of_range].any(axis=1)
        return np.asarray(weights * np.array([margins <= 0, may_fail, beyond.any(axis=1)]))

    largest = _BLOCK_VALUES // max(surface.dimension, len(planes.betas))
    for known, possible, control in _growing(draw, min(first, largest), most, largest):
        ends = []
        for failed in known, possible:
            average = Average(_SYSTEM_PRECISION if len(planes.betas) > 1 else 1 / len(failed))
            average.add(whole * _linearised(failed, control) if control.any() else failed)
            ends.append(average.estimate() if failed.any() else proportion(0, len(failed)))
        yield Sampled(ends[1].value, (ends[0].interval[0], ends[1].interval[1]), len(known))


def _growing(draw: Draw, first: int, most: int, largest: int) -> Iterator[Floats]:
    """All samples so far, after each block. A block doubles them, if `largest` allows."""
    samples = draw(min(first, most))
    yield samples
    while (count := samples.shape[1]) < most:
        samples = np.hstack([samples, draw(min(count, largest, most - count))])
        yield samples


def _across(u: Floats, directions: Floats) -> Floats:
    """Each point at right angles to its direction. A projection would undo their even spread.

    The axis that is nearest to the direction is dropped, and then reflected onto it.
    """
    axes = np.eye(u.shape[1])[np.abs(directions).argmax(axis=1)]
    u, mirrors = u * (1 - axes), directions + np.sign(directions) * axes
    return np.asarray(
        u - 2 * mirrors * ((u * mirrors).sum(axis=1) / (mirrors**2).sum(axis=1))[:, None]
    )


def _entries(planes: Planes, which: np.ndarray, starts: Floats) -> Floats:
    """The t from which a line is further beyond its own plane than beyond any other."""
    gain = 1 - planes.alphas[which] @ planes.alphas.T
    lead = planes.excess(starts) + planes.betas[which, None]
    others = np.arange(len(planes.betas)) != which[:, None]
    return np.asarray(np.where(others, lead / np.maximum(gain, 1e-12), -np.inf).max(axis=1))


def _linearised(failed: Floats, control: Floats) -> Floats:
    """x_i, whose mean is r."""
    scale = max(float(control.mean()), TINY)
    ratio = failed.mean() / scale
    return np.asarray(ratio + (failed - ratio * control) / scale)


def _margin(x: Floats) -> float:
    """Half of Student's 95% interval for the mean."""
    error = math.hypot(x.std(ddof=1) / math.sqrt(len(x)), _LINE_PRECISION * x.mean())
    return student(len(x) - 1) * error
