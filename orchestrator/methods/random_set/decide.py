"""Belief and plausibility from the signs at the corners, of which few need a run.

A box is plausible if its worst corner fails, and believed if its best corner does. In a monotone
model a failed run settles every worse corner, and a safe run every better one. A fitted quadratic
guesses the signs, and the corners that would then settle the most mass are run. The guess chooses
runs and nothing else.
"""

from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np

from orchestrator.methods.random_set.grid import CornerGrid
from orchestrator.methods.random_set.probing import challenge, probe
from orchestrator.methods.random_set.quadratic import Quadratic
from orchestrator.methods.random_set.ranges import Seen, node_bounds, witnessed_ranges
from orchestrator.methods.random_set.runs import CHUNK, ResponseName
from orchestrator.methods.random_set.survey import Survey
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


def run_deciding_corners(survey: Survey, centre: Floats) -> None:
    """Run batches until every corner's sign is settled, for every limit state."""
    runs, boxes, chosen = survey.runs, survey.boxes, 0
    runs.adopt(*runs.model.earlier_runs(), boxes.lowest, boxes.highest)
    if survey.has_all_vertices():
        survey.read(runs.values)
        survey.probing = False
    else:
        probe(survey, centre, lambda: runs.margins)
    while not runs.stopped:
        survey.review(runs.margins)
        survey.announce()
        size = runs.batch or max(BATCH, chosen // GROWTH)
        wishes = [choose(survey, margin, size) for margin in runs.margins]
        in_turn = [x for x in chain.from_iterable(zip_longest(*wishes)) if x is not None]
        if in_turn:
            batch = runs.new(np.array(in_turn))[:size]
            runs.ask(batch)
            chosen += len(batch)
        elif not challenge(survey, [x for x in runs.margins if _claims_anything(survey, x)]):
            return


def _claims_anything(survey: Survey, margin: ResponseName) -> bool:
    """Whether the bounds are narrower than [0, 1], which no wrong direction could widen."""
    ranges = survey.ranges(margin)
    return bool((ranges.low > 0).any() or (ranges.high <= 0).any())


def choose(survey: Survey, margin: ResponseName, size: int) -> list[Floats]:
    """Up to `size` corners, each chosen as if those before it had turned out as guessed."""
    sides = _open_corners(survey, margin)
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


def _open_corners(survey: Survey, margin: ResponseName) -> list[_OpenCorners]:
    boxes, points, values = survey.boxes, survey.runs.points, survey.runs.values[margin]
    if (grids := survey.grids(margin)) is None:
        return []
    lost = np.isnan(values)  # no run can close a box that holds an error
    ranges = witnessed_ranges(*grids, points, values)
    masses = np.where(
        Seen.inside(boxes, points[lost], values[lost]).error, 0, boxes.masses + 1e-300
    )
    fit = Quadratic.fit(boxes, points, values, near_zero=True)
    sides = []
    for grid, waiting in zip(grids, (ranges.open_plausibility, ranges.open_belief), strict=True):
        floor, ceiling = node_bounds(grid, points, values)
        unsettled = (floor <= 0) & (ceiling > 0) & grid.unvisited(points)
        safe, nodes = np.zeros(grid.size, bool), np.flatnonzero(unsettled)
        for part in np.split(nodes, range(CHUNK, len(nodes), CHUNK)):
            safe[part] = fit(grid.points(part)) > 0
        weights = (
            _weights(grid, masses * waiting, unsettled & (safe == (grid.side > 0))) * unsettled
        )
        sides.append(_OpenCorners(grid, weights, safe))
    return sides


def _weights(grid: CornerGrid, masses: Floats, witnesses: Bools) -> Floats:
    """The mass that waits for each node.

    Where both ends are taken, one failed node makes a box plausible, and one safe node ends the
    belief in it. A box with such a guessed witness does not wait for its other nodes.
    """
    if grid.signs.all():
        return grid.over_nodes(masses)
    witnessed = grid.over_boxes(np.maximum, witnesses.astype(float))
    held = grid.over_nodes(masses * witnessed, inside=True)
    return grid.over_nodes(masses * (1 - witnessed)) + held * witnesses


def _gains(side: _OpenCorners, sides: list[_OpenCorners]) -> Floats:
    """The mass that each open node would settle, if its sign is as guessed."""
    gains = np.zeros(side.grid.size)
    for towards, guessed in (1, side.safe), (-1, ~side.safe):
        if (nodes := guessed & (side.weights > 0)).any():
            for other in sides:
                if other.weights.any():
                    gains[nodes] += side.grid.reach(other.grid, other.weights, towards)[nodes]
    return gains
