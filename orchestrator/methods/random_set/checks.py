"""Runs inside the boxes, which test the assumption that the extremes lie at corners."""

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from rsfem.inputs.arrays import Floats


def scattered(boxes: Boxes, count: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube over the focal intervals; about a third of the values are interval ends."""
    points = np.empty((count, len(boxes.axes)))
    for i, axis in enumerate(boxes.axes):
        place = (rng.permutation(count) + rng.random(count)) / count * len(axis.lower)
        interval = place.astype(int).clip(max=len(axis.lower) - 1)
        share = place - interval
        if len(boxes.axes) > 2:  # with many variables, little of a box is near its extremes
            share = (share * 1.5 - 0.25).clip(0, 1)
        lower, upper = axis.lower[interval], axis.upper[interval]
        points[:, i] = (lower * (1 - share) + upper * share).clip(lower, upper)
    return points


def scans(boxes: Boxes, bases: Floats, count: int) -> Floats:
    """From each base, `count` even steps over each variable's whole range."""
    lines = [bases]
    for i, axis in enumerate(boxes.axes):
        values = [axis.nearest(x) for x in np.linspace(axis.ends[0], axis.ends[-1], count)]
        lines.append(np.repeat(bases, count, axis=0))
        lines[-1][:, i] = np.tile(values, len(bases))
    return np.vstack(lines)
