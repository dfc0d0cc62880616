"""The least value of a quick function in each of many boxes, all searched at once.

It is a compass search (Kolda, Lewis & Torczon, "Optimization by direct search"). Each sweep tries
every variable at both its ends and a step each way, and then all the changes that helped together,
and the bottom of the parabolas through those trials.
So a vertex is reached in one sweep, and no derivative is needed. A search that ends inside its box
may be stuck on a slanting ridge, as `max(a, b)` makes one, and goes on by differential evolution
(Storn & Price). scipy's searches take one box at a time, which is far too slow for thousands.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from rsfem.inputs.arrays import Floats, Ints

Function: TypeAlias = Callable[[Floats], Floats]

_MOST_SWEEPS = 200
_LATTICE = 2**10  # steps to an interval: points on it do not depend on a processor's last digit
_POPULATION, _CROSSOVER = 24, 0.9  # of the evolution


@dataclass(frozen=True)
class Effort:
    """How hard a search looks."""

    starts: int  # random points in each box, from the best of which it sets out
    patience: int  # sweeps without a gain, after which a box is left
    depth: int  # the shortest step is 2**-depth of an interval
    generations: int = 0  # of the evolution, at most
    gain: float = 0.0  # the least fall in value that counts as one


def descend(
    function: Function,
    lower: Floats,
    upper: Floats,
    starts: Floats,
    effort: Effort,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Each box's best point and value. The arrays have a row a box; `starts` several points in it.

    >>> ends, rng = np.array([[[0.0, 0.0]], [[1.0, 2.0]]]), np.random.default_rng(0)
    >>> bowl = lambda x: (x[:, 0] - 0.25) ** 2 - x[:, 1]
    >>> descend(bowl, *ends, ends[:1], Effort(4, 8, 10), rng)[0].round(2).tolist()
    [[0.25, 2.0]]
    """
    lower, upper = lower[:, None], upper[:, None]
    free = np.flatnonzero((lower < upper).any(axis=(0, 1)))
    points, values = starts[:, 0].clip(lower[:, 0], upper[:, 0]), np.full(len(lower), np.inf)

    def offer(rows: Ints, trials: Floats, *, first: bool = False) -> Floats:
        """Move each box's point to the best of its trials, if that is better."""
        trials = trials.clip(lower[rows], upper[rows])
        new = (trials != points[rows, None]).any(axis=2)
        new[:, 0] |= first
        found = np.full(new.shape, np.inf)
        if new.any():
            found[new] = function(trials[new])
        best = np.arange(len(rows)), found.argmin(axis=1)
        better = found[best] < values[rows]
        points[rows[better]], values[rows[better]] = trials[best][better], found[best][better]
        return found

    rows, idle = np.arange(len(lower)), np.zeros(len(lower), int)
    offer(rows, starts, first=True)
    if len(free) and effort.starts:
        offer(
            rows, lower + (upper - lower) * _shares((len(rows), effort.starts, lower.shape[2]), rng)
        )
    for _ in range(_MOST_SWEEPS if len(free) else 0):
        if not len(rows := np.flatnonzero((idle < effort.patience) & (values > -np.inf))):
            break
        here, before, width = points[rows, None], values[rows], (upper - lower)[rows]
        step = width * 2.0 ** -rng.integers(1, effort.depth + 1, here.shape)
        options = np.concatenate([lower[rows], upper[rows], here + step, here - step], axis=1)
        alone = np.where(
            np.eye(here.shape[2], dtype=bool)[free], options[:, :, None], here[:, None]
        )
        found = offer(rows, alone.reshape(len(rows), -1, here.shape[2])).reshape(alone.shape[:3])
        helped = np.take_along_axis(options[:, :, free], found.argmin(axis=1)[:, None], axis=1)
        together = here.copy()
        together[:, :, free] = np.where(
            found.min(axis=1, keepdims=True) < before[:, None, None], helped, here[:, :, free]
        )
        towards = np.zeros_like(here)
        offsets = (options.clip(lower[rows], upper[rows]) - here)[:, :, free]
        towards[:, 0, free] = _parabola(offsets, found, before)
        towards = np.round(towards / np.where(width > 0, width, 1) * _LATTICE) * width / _LATTICE
        offer(rows, np.concatenate([together, here + towards, here + towards / 2], axis=1))
        idle[rows] = np.where(values[rows] < before - effort.gain, 0, idle[rows] + 1)
    inside = np.flatnonzero(
        ((lower[:, 0] < points) & (points < upper[:, 0])).any(axis=1) & np.isfinite(values)
    )
    if effort.generations and len(inside):
        ends = lower[inside, 0], upper[inside, 0]
        evolved = _evolve(function, *ends, points[inside], effort, rng)
        polish = replace(effort, starts=0, generations=0)
        points[inside], values[inside] = descend(function, *ends, evolved[:, None], polish, rng)
    return points, values


def _evolve(
    function: Function,
    lower: Floats,
    upper: Floats,
    best: Floats,
    effort: Effort,
    rng: np.random.Generator,
) -> Floats:
    """Each box's best point after differential evolution, in a population that holds `best`."""
    lower, upper, count = lower[:, None], upper[:, None], best.shape[1]
    people = lower + (upper - lower) * _shares((len(best), _POPULATION, count), rng).clip(0, 1)
    people = people.clip(lower, upper)
    people[:, 0] = best
    values = function(people.reshape(-1, count)).reshape(len(best), -1)
    for _ in range(effort.generations):
        with np.errstate(invalid="ignore"):
            unsettled = ~(np.median(values, axis=1) - values.min(axis=1) <= effort.gain)
        if not len(rows := np.flatnonzero(unsettled & (values.min(axis=1) > -np.inf))):
            break
        own, column = people[rows], np.arange(len(rows))[:, None]
        leaders = values[rows].argsort(axis=1)[:, rng.integers(_POPULATION // 4, size=_POPULATION)]
        one, other = (own[:, rng.permutation(_POPULATION)] for _ in range(2))
        move = (own[column, leaders] - own + one - other) * rng.uniform(0.5, 1, (*own.shape[:2], 1))
        trials = (own + move * (rng.random(own.shape) < _CROSSOVER)).clip(lower[rows], upper[rows])
        found = function(trials.reshape(-1, count)).reshape(len(rows), -1)
        people[rows] = np.where((found < values[rows])[..., None], trials, own)
        values[rows] = np.minimum(found, values[rows])
    return np.asarray(people[np.arange(len(best)), values.argmin(axis=1)])


def _parabola(offsets: Floats, found: Floats, here: Floats) -> Floats:
    """By variable, the way to the bottom of a parabola through its trials; 0 if it has none."""
    # At an end, one step is blocked, and the far end stands in for it.
    blocked = offsets[:, 2:] == 0
    a, b = np.moveaxis(np.where(blocked, offsets[:, :2], offsets[:, 2:]), 1, 0)
    with np.errstate(all="ignore"):
        rises = np.where(blocked, found[:, :2], found[:, 2:]) - here[:, None, None]
        bend = (rises[:, 0] / a - rises[:, 1] / b) / (a - b)
        way = (a - rises[:, 0] / a / bend) / 2
        return np.where((bend > 0) & np.isfinite(way), way, 0)


def _shares(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Places in an interval, half of them at or past its ends, where most extremes lie."""
    return rng.integers(-32, 97, shape) / 64
