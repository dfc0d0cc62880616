"""Sampled boxes in which the modes of a system fail at different corners.

A parallel system may still fail between those corners, and a series system stand there. That place
is sought on each mode's multilinear interpolation of the corners, and then run. The run corrects
the interpolations for the next search.
"""

from collections.abc import Callable, Mapping

import numpy as np

from orchestrator.methods.common.compass_search import Effort, descend
from rsfem.inputs.arrays import Bools, Floats, Ints

_ROUNDS = 3  # of one run a box
_EFFORT = Effort(starts=8, patience=3, depth=10, generations=40)
Margins = Mapping[str, Floats]


def seek_between(
    corners: Floats,
    at_corners: Margins,
    gap: Callable[[Margins], Floats],
    run: Callable[[Ints, Floats], Margins],
    rng: np.random.Generator,
) -> Bools:
    """Run where `gap` seems least in each box. True where it stays unclear whether that is <= 0.

    `at_corners` has each mode's margins, a row a box. `run` takes boxes and a place in each.
    """
    unclear: Bools = np.any([~np.isfinite(g).all(axis=1) for g in at_corners.values()], axis=0)
    offsets = {mode: np.zeros(len(unclear)) for mode in at_corners}

    def predicted(rows: Ints, places: Floats) -> dict[str, Floats]:
        weights = np.ones((len(rows), len(corners)))
        for share, end in zip(places.T, corners.T, strict=True):
            weights *= np.where(end, share[:, None], 1 - share[:, None])
        return {
            x: (weights * g[rows]).sum(axis=1) + offsets[x][rows] for x, g in at_corners.items()
        }

    rows = np.flatnonzero(~unclear)
    for _ in range(_ROUNDS):
        if not len(rows):
            break
        # The box's number travels with each trial, as a coordinate that cannot move.
        lower, upper = (np.c_[rows, np.full((len(rows), corners.shape[1]), x)] for x in (0.0, 1.0))
        best, hoped = descend(
            lambda x: gap(predicted(x[:, 0].astype(int), x[:, 1:])),
            lower,
            upper,
            (lower + upper)[:, None] / 2,
            _EFFORT,
            rng,
        )
        expected, found = predicted(rows, best[:, 1:]), run(rows, best[:, 1:])
        errors = {mode: found[mode] - expected[mode] for mode in at_corners}
        for mode, error in errors.items():
            offsets[mode][rows] += error
        valued = np.isfinite(list(errors.values())).all(axis=0)
        # Elsewhere in the box, a mode may be off by as much, to either side.
        swings = [
            gap({x: expected[x] + side * np.abs(errors[x]) for x in errors}) for side in (-1, 1)
        ]
        close = ~(gap(found) <= 0) & ~(np.minimum(hoped, np.minimum(*swings)) > 0)
        unclear[rows[close & ~valued]] = True
        rows = rows[close & valued]
    unclear[rows] = True
    return unclear
