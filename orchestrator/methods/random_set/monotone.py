"""Two corners a box and response: those that the directions make lowest and highest."""

import numpy as np

from orchestrator.methods.random_set.grid import HIGH, LOW, CornerGrid
from orchestrator.methods.random_set.limits import most_corners
from orchestrator.methods.random_set.probing import challenge
from orchestrator.methods.random_set.quadratic import Quadratic
from orchestrator.methods.random_set.survey import TOO_MANY, Survey
from rsfem.inputs.arrays import Floats


def run_corners(survey: Survey) -> None:
    """Run the corners of every response, and more of them whenever a direction is overturned."""
    runs = survey.runs
    survey.review(list(runs.values))
    while not runs.stopped:
        points = _missing_corners(survey)
        if not len(points) and not challenge(survey, list(runs.values)):
            break
        for batch in runs.sweeps(_most_telling_first(survey, points)):
            survey.announce()
            runs.ask(batch)
            if survey.review(list(runs.values)):
                break
    survey.announce()


def _missing_corners(survey: Survey) -> Floats:
    boxes, runs = survey.boxes, survey.runs
    grids: dict[bytes, CornerGrid] = {}
    for trend in map(survey.trend, runs.values):
        own = [CornerGrid(boxes, trend.corner_signs, side) for side in (LOW, HIGH)]
        if max(grid.size for grid in own) > most_corners(boxes, cheap=runs.model.cheap):
            trend.unbounded = TOO_MANY
        else:
            grids |= {(grid.signs * grid.side).tobytes(): grid for grid in own}
    points = (x.points(np.flatnonzero(x.unvisited(runs.points))) for x in grids.values())
    return runs.new(np.vstack([runs.points[:0], *points]))


def _most_telling_first(survey: Survey, points: Floats) -> Floats:
    """Corners near a limit state's boundary settle most others, should the runs end early."""
    runs = survey.runs
    distance = np.full(len(points), np.inf)
    for margin in runs.margins:
        fit = Quadratic.fit(survey.boxes, runs.points, runs.values[margin], near_zero=True)
        distance = np.minimum(distance, np.abs(fit(points)) / fit.scale)
    return points[np.argsort(distance, kind="stable")]
