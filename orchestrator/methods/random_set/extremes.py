"""The extremes and directions of a quick function over the boxes: a formula, or a surrogate."""

from collections.abc import Callable

import numpy as np

from orchestrator.methods.common.compass_search import Effort, Function, descend
from orchestrator.methods.random_set.boxes import Boxes
from rsfem.inputs.arrays import Bools, Floats, Ints

SAMPLE = 1024  # of more boxes than this, a sample shows which variables need a search at all
_STEPS = 9  # on a line along a variable
_COORDINATES = 2**22  # that are held at once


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
