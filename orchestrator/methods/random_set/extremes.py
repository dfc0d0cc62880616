"""The least value of a quick function in each box: of a formula, or of a solver's surrogate.

It is a compass search (Kolda, Lewis & Torczon, "Optimization by direct search"), in all boxes at
once. Each sweep tries every variable at both its ends and a step each way, and then all the changes
that helped together. So a vertex is reached in one sweep, and no derivative is needed at a kink.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from rsfem.inputs.arrays import Bools, Floats, Ints

Function: TypeAlias = Callable[[Floats], Floats]

SAMPLE = 1024  # of more boxes than this, a sample shows which variables need a search at all
_MOST_SWEEPS = 200
_STEPS = 9  # on a line along a variable
_COORDINATES = 2**22  # that are held at once


@dataclass(frozen=True)
class Effort:
    """How hard a search looks."""

    starts: int  # random points in each box, from the best of which it sets out
    patience: int  # sweeps without a gain, after which a box is left
    depth: int  # the shortest step is 2**-depth of an interval
    moves: int = 0  # random steps in all variables a sweep, which can follow a ridge
    gain: float = 0.0  # the least fall in value that counts as one


def least_in_boxes(
    function: Function,
    boxes: Boxes,
    chosen: Ints,
    starts: Callable[[Ints], Floats],
    effort: Effort,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The best point in each chosen box, and its value. `starts` gives boxes some points each."""

    if not len(chosen):
        return np.empty((0, len(boxes.axes))), np.empty(0)

    def search(some: Ints, at_lower: Bools, at_upper: Bools) -> tuple[Floats, Floats]:
        lower, upper = boxes.limits(some)
        lower, upper = np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)
        return descend(function, lower, upper, starts(some), effort, rng)

    at_lower = at_upper = np.zeros(len(boxes.axes), bool)
    if len(chosen) > SAMPLE:
        sample = rng.choice(chosen, SAMPLE, replace=False)
        found, _ = search(sample, at_lower, at_upper)
        at_lower, at_upper = ((found == end).all(axis=0) for end in boxes.limits(sample))
    size = max(_COORDINATES // (len(at_lower) * max(4 * len(at_lower), effort.starts)), 1)
    parts = [
        search(x, at_lower, at_upper) for x in np.split(chosen, range(size, len(chosen), size))
    ]
    return np.concatenate([x for x, _ in parts]), np.concatenate([y for _, y in parts])


def descend(
    function: Function,
    lower: Floats,
    upper: Floats,
    starts: Floats,
    effort: Effort,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The search itself. The arrays have a row a box, and `starts` several points in each row.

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
        offer(rows, together)
        if effort.moves:
            shape = len(rows), effort.moves, here.shape[2]
            reach = width * 2.0 ** rng.uniform(-effort.depth, 0, (*shape[:2], 1))
            moves = reach * rng.normal(size=shape) * (rng.random(shape) < 0.7)
            offer(rows, points[rows, None] + moves)
            onwards = 2.0 ** np.arange(6)[:, None] * (points[rows, None] - here)
            offer(rows, points[rows, None] + onwards)
        idle[rows] = np.where(values[rows] < before - effort.gain, 0, idle[rows] + 1)
    return points, values


def _shares(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Places in an interval, half of them at or past its ends, where most extremes lie."""
    return rng.integers(-32, 97, shape) / 64


def rise_and_fall(
    function: Function, boxes: Boxes, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """By variable, the most that any of `count` lines along it rises, and falls; and all values."""
    bases, lines = boxes.scattered(count, rng), []
    for i, axis in enumerate(boxes.axes):
        points = np.repeat(bases, _STEPS, axis=0)
        points[:, i] = np.tile(
            axis.nearest(np.linspace(axis.ends[0], axis.ends[-1], _STEPS)), count
        )
        lines.append(function(points).reshape(count, -1))
    values = np.array(lines)
    with np.errstate(invalid="ignore"):
        rise = values - np.fmin.accumulate(values, axis=2)
        fall = np.fmax.accumulate(values, axis=2) - values
    return np.fmax.reduce(rise, (1, 2), initial=0), np.fmax.reduce(fall, (1, 2), initial=0), values
