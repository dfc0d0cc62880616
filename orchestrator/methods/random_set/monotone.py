"""Two corners a box and response: those that the directions make lowest and highest."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from orchestrator.methods.random_set.grid import HIGH, LOW, CornerGrid
from orchestrator.methods.random_set.limits import MAX_SOLVER_RUNS, most_points
from orchestrator.methods.random_set.probing import challenge
from orchestrator.methods.random_set.quadratic import Quadratic
from orchestrator.methods.random_set.runs import ResponseName
from orchestrator.methods.random_set.survey import TOO_MANY, Survey
from rsfem.inputs.arrays import Floats

BothEnds: TypeAlias = Callable[[ResponseName], int | None]


def run_corners(survey: Survey, most_both_ends: BothEnds = lambda _: None) -> None:
    """Run the corners of every response, and more of them whenever a direction is overturned.

    A response with more contradicted variables than `most_both_ends` gives keeps its two corners a
    box: the caller is going to search those variables.
    """
    runs = survey.runs
    survey.review(list(runs.values))
    while not runs.stopped:
        points = _missing_corners(survey, most_both_ends)
        if not len(points) and not challenge(survey, list(runs.values)):
            break
        for batch in runs.sweeps(_most_telling_first(survey, points)):
            survey.announce()
            runs.ask(batch)
            if survey.review(list(runs.values)):
                break
    survey.announce()


def _missing_corners(survey: Survey, most_both_ends: BothEnds) -> Floats:
    boxes, runs = survey.boxes, survey.runs
    most = most_points(boxes) if runs.model.cheap else min(most_points(boxes), MAX_SOLVER_RUNS)
    points = {}
    for response in runs.values:
        trend = survey.trend(response)
        signs = trend.corner_signs
        if (limit := most_both_ends(response)) is not None and trend.contradicted.sum() > limit:
            signs = np.where(trend.unknown, 0, trend.signs)
        grids = {(signs * side).tobytes(): CornerGrid(boxes, signs, side) for side in (LOW, HIGH)}
        if max(grid.size for grid in grids.values()) > most:
            trend.unbounded = TOO_MANY
            continue
        for key, grid in grids.items():
            if key not in points:
                points[key] = grid.points(np.flatnonzero(grid.unvisited(runs.points)))
    return runs.new(np.vstack([runs.points[:0], *points.values()]))


def _most_telling_first(survey: Survey, points: Floats) -> Floats:
    """Corners near a limit state's boundary settle most others, should the runs end early."""
    runs = survey.runs
    distance = np.full(len(points), np.inf)
    for margin in runs.margins:
        fit = Quadratic.fit(survey.boxes, runs.points, runs.values[margin], near_zero=True)
        distance = np.minimum(distance, np.abs(fit(points)) / fit.scale)
    return points[np.argsort(distance, kind="stable")]
