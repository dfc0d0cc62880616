"""Belief and plausibility from the signs at the corners, of which few need a run.

A box is plausible if its worst corner fails, and believed if its best corner does. In a monotone
model a failed run settles every worse corner, and a safe run every better one. A fitted quadratic
guesses the signs, and the corners that would then settle the most mass are run. The guess chooses
runs and nothing else.
"""

from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np

from orchestrator.methods.random_set.directions import Directions
from orchestrator.methods.random_set.grid import CornerGrid
from orchestrator.methods.random_set.quadratic import Quadratic
from orchestrator.methods.random_set.ranges import Seen, corner_ranges
from orchestrator.methods.random_set.runs import CHUNK, ResponseName
from rsfem.inputs.arrays import Bools, Floats

BATCH = 4
GROWTH = 16  # by default a batch is also at least this fraction of the runs that were chosen
RANKINGS = 4  # how often a batch's gains are worked out afresh


@dataclass(eq=False)
class _OpenCorners:
    """One grid's unsettled nodes: the mass that waits for each, and its guessed sign."""

    grid: CornerGrid
    weights: Floats
    safe: Bools


def deciding_batch(directions: Directions, chosen: int) -> Floats:
    """The next corners, for all limit states in turn, after so many have been `chosen`."""
    runs = directions.runs
    size = runs.batch or max(BATCH, chosen // GROWTH)
    wishes = [_choose(directions, margin, size) for margin in runs.margins]
    in_turn = [x for x in chain.from_iterable(zip_longest(*wishes)) if x is not None]
    return runs.new(np.vstack([runs.points[:0], *in_turn]))[:size]


def _choose(directions: Directions, margin: ResponseName, size: int) -> list[Floats]:
    """Up to `size` corners, each chosen as if those before it had turned out as guessed."""
    sides = _open_corners(directions, margin)
    chosen: list[Floats] = []
    while len(chosen) < size and any(side.weights.any() for side in sides):
        gains = np.concatenate([_gains(side, sides) for side in sides])
        quota = min(size, len(chosen) + -(-size // RANKINGS))
        candidates = np.flatnonzero(gains)
        best = candidates[np.argsort(-gains[candidates], kind="stable")]
        for index in best[: 50 * size].tolist():
            first = len(sides[0].weights)
            side, node = (sides[0], index) if index < first else (sides[1], index - first)
            if not side.weights[node]:
                continue
            chosen.append(side.grid.points(np.array([node]))[0])
            for other in sides:
                other.weights[other.grid.beyond(chosen[-1], 1 if side.safe[node] else -1)] = 0
            if len(chosen) == quota:
                break
    return chosen


def _open_corners(directions: Directions, margin: ResponseName) -> list[_OpenCorners]:
    boxes, points, values = directions.boxes, directions.runs.points, directions.runs.values[margin]
    grids, lost = directions.grids(margin), np.isnan(values)
    ranges = corner_ranges(*grids, points, values)
    # No run can close a box that holds an error.
    masses = np.where(
        Seen.inside(boxes, points[lost], values[lost]).error, 0, boxes.masses + 1e-300
    )
    fit = Quadratic.fit(boxes, points, values, near_zero=True)
    sides = []
    for grid, waiting in zip(grids, (ranges.open_plausibility, ranges.open_belief), strict=True):
        weights = grid.over_nodes(masses * waiting) * grid.unvisited(points)
        safe, nodes = np.zeros(grid.size, bool), np.flatnonzero(weights)
        for part in np.split(nodes, range(CHUNK, len(nodes), CHUNK)):
            safe[part] = fit(grid.points(part)) > 0
        sides.append(_OpenCorners(grid, weights, safe))
    return sides


def _gains(side: _OpenCorners, sides: list[_OpenCorners]) -> Floats:
    """The mass that each open node would settle, if its sign is as guessed."""
    gains = np.zeros(side.grid.size)
    for towards, guessed in (1, side.safe), (-1, ~side.safe):
        if (nodes := guessed & (side.weights > 0)).any():
            for other in sides:
                if other.weights.any():
                    gains[nodes] += side.grid.reach(other.grid, other.weights, towards)[nodes]
    return gains
