"""The first runs of a surrogate, and how many runs it is expected to need in all."""

import math

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.grid import CornerGrid
from rsfem.inputs.arrays import Floats, Ints

BATCH = 8  # keeps 1, 2, 4 or 8 workers busy
_MOST_COVERING = 44  # rows of a covering design; further variables get random columns


def first_runs(boxes: Boxes, batch: int, rng: np.random.Generator, *, thorough: bool) -> Floats:
    """The centre, vertices at which any three variables take all their ends, and a spread inside.

    A collapse or a reversal often shows only where a few variables are extreme together.
    """
    count = _first_count(boxes, batch, thorough=thorough)
    fixed = [boxes.nearest(boxes.lowest / 2 + boxes.highest / 2)[None]]
    fixed.append(boxes.corner(covering_signs(len(boxes.axes))))
    if boxes.vertices <= count // 2:
        fixed.append(CornerGrid.of_vertices(boxes).points(np.arange(boxes.vertices)))
    known = np.unique(np.vstack(fixed), axis=0)
    return np.vstack([*fixed, boxes.scattered(max(count - len(known), 1), rng)])


def planned_runs(boxes: Boxes, batch: int, *, thorough: bool) -> int:
    """About ten runs a variable (Loeppky, Sacks & Welch), and twenty more, in whole batches."""
    runs = (10 * len(boxes.axes) + 20) * (2 if thorough else 1)
    return max(
        batch * math.ceil(runs / batch), _first_count(boxes, batch, thorough=thorough) + 2 * batch
    )


def rounds(boxes: Boxes, batch: int, *, thorough: bool) -> int:
    """The batches that the planned runs take, the first runs as one."""
    later = planned_runs(boxes, batch, thorough=thorough) - _first_count(
        boxes, batch, thorough=thorough
    )
    return 1 + later // batch


def _first_count(boxes: Boxes, batch: int, *, thorough: bool) -> int:
    return batch * math.ceil((4 * len(boxes.axes) + 2) * (3 if thorough else 1) / batch)


def covering_signs(variables: int) -> Ints:
    """Rows of +-1 in which any three of up to 43 variables take all eight combinations.

    Beyond three variables it is Paley's Hadamard matrix, for a prime of the form 4k + 3.

    >>> rows = covering_signs(9)
    >>> len(rows), len({tuple(row) for row in rows[:, [0, 4, 7]].tolist()})
    (12, 8)
    """
    if variables <= 4:
        return 1 - 2 * (np.arange(2**variables)[:, None] >> np.arange(variables) & 1)
    prime = next(x for x in (11, 19, 23, 31, 43) if x >= variables or x == _MOST_COVERING - 1)
    first = np.where(np.isin(np.arange(prime), np.arange(prime) ** 2 % prime), 1, -1)
    rows = np.array([-np.ones_like(first), *(np.roll(first, i) for i in range(prime))])
    further = np.random.default_rng(0).choice([-1, 1], (len(rows), variables))
    return np.asarray(np.c_[rows, further][:, :variables])
