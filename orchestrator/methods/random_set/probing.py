"""The first runs, which find each response's direction in each variable.

A star through the centre gives the directions, and shows a peak in the middle of a range. From the
two extreme corners, a short step inwards shows a peak near the end of a range, and a step right
across it a direction that turns with the other variables. That makes 6N + 3 runs.
"""

from collections.abc import Callable, Sequence

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.design import covering_signs
from orchestrator.methods.random_set.grid import HIGH, LOW, Side
from orchestrator.methods.random_set.quadratic import Quadratic
from orchestrator.methods.random_set.runs import ResponseName
from orchestrator.methods.random_set.survey import Survey, walk
from orchestrator.methods.random_set.trend import Trend
from rsfem.inputs.arrays import Floats, Ints

STEP = 0.1  # of the range
TURN = 0.25  # of a slope at the centre: a fitted reversal beyond this is worth two runs


def probe(survey: Survey, centre: Floats, targets: Callable[[], Sequence[ResponseName]]) -> None:
    """Find the targets' directions. `survey.probing` stays true if the runs end before that."""
    boxes, runs = survey.boxes, survey.runs

    def run(points: Sequence[Floats]) -> None:
        runs.ask(np.vstack([np.empty((0, len(centre))), *points]))
        survey.read(runs.values)

    runs.model.announce("finding the directions")
    run([centre, varied(centre, boxes.lowest), varied(centre, boxes.highest)])
    _screen_flat(survey, targets)
    _share_corners(survey, targets())
    run([_from_corner(boxes, survey.trend(x), side) for x in targets() for side in (LOW, HIGH)])
    screened = {survey.trend(response).flat.tobytes() for response in targets()}
    for response in runs.values:
        trend = survey.trend(response)
        if trend.flat.tobytes() not in screened:
            trend.unknown |= trend.flat
    survey.probing = runs.stopped


def challenge(survey: Survey, responses: Sequence[ResponseName]) -> bool:
    """Cross a variable's range at the vertex where a fitted quadratic expects it to turn.

    A response with one contradicted direction has strong interactions, so all its variables are
    tried, after runs at well-spread vertices. Returns whether any direction changed.
    """
    boxes, runs = survey.boxes, survey.runs
    before = len(runs.points)
    if any(survey.trend(response).contradicted.any() for response in responses):
        runs.ask(boxes.corner(covering_signs(len(boxes.axes))))
    edges = [runs.points[:0]]
    for response in responses:
        trend = survey.trend(response)
        fit = Quadratic.fit(boxes, runs.points, runs.values[response], near_zero=False)
        crossed = (fit.curvature - np.diag(np.diag(fit.curvature))).round(6)
        least = trend.signs * fit.slopes - 2 * np.abs(crossed).sum(axis=1)
        doubt = TURN * np.abs(fit.slopes) + 4 * fit.misfit + survey.noise
        suspect = (least < -doubt) | trend.contradicted.any()
        for i in np.flatnonzero(suspect & (trend.corner_signs != 0)):
            vertex = boxes.corner(np.where(trend.signs[i] * crossed[i] < 0, 1, -1))
            edges += [varied(vertex, end)[[i]] for end in (boxes.lowest, boxes.highest)]
    runs.ask(np.vstack(edges))
    return len(runs.points) > before and survey.review(responses)


def centre_of(boxes: Boxes, references: Floats) -> Floats:
    """The reference values, whose runs may be cached, where they are well inside their ranges."""
    middle = boxes.lowest / 2 + boxes.highest / 2
    return boxes.nearest(np.where(np.abs(boxes.scaled(references)) <= 0.5, references, middle))


def varied(base: Floats, values: Floats) -> Floats:
    """Row i is `base`, with variable i at `values[i]`."""
    return np.where(np.eye(len(base), dtype=bool), values, base)


def _from_corner(boxes: Boxes, trend: Trend, side: Side) -> Floats:
    """An extreme corner of the whole range, and from it a short and a whole step in each variable."""
    signs = trend.signs * side
    corner = boxes.corner(signs)
    inner = boxes.nearest(corner - signs * STEP * (boxes.highest - boxes.lowest))
    for i in np.flatnonzero(inner == corner):  # a lone value, with a gap beside it
        inner[i] = boxes.axes[i].ends[-2 if signs[i] > 0 else 1]
    across = varied(corner, boxes.corner(-signs))[~trend.flat]
    return np.vstack([corner, varied(corner, inner), across])


def _screen_flat(survey: Survey, targets: Callable[[], Sequence[ResponseName]]) -> None:
    """Try variables that showed no effect at the centre again, all at once, at many vertices."""
    boxes, runs = survey.boxes, survey.runs
    pattern = covering_signs(len(boxes.axes))
    asked = -1
    while asked < len(runs.points) and not runs.stopped:
        asked = len(runs.points)
        pairs = {
            response: (boxes.corner(pattern), boxes.corner(np.where(flat, -pattern, pattern)))
            for response in targets()
            if (flat := survey.trend(response).flat).any()
        }
        if not pairs:
            return
        runs.ask(np.vstack([points for pair in pairs.values() for points in pair]))
        for response, (bases, flipped) in pairs.items():
            before, after = runs.at(response, bases), runs.at(response, flipped)
            drop = survey.trend(response).tolerance.drop
            effects = drop(before, after) + drop(after, before)
            if effects.any():
                runs.ask(walk(bases[effects.argmax()], flipped[effects.argmax()]))
            elif survey.trend(response).unknown.any() and np.isfinite(before).any():
                base = np.isfinite(before).argmax()
                runs.ask(varied(bases[base], boxes.corner(-pattern[base])))
        survey.read(runs.values)


def _share_corners(survey: Survey, responses: Sequence[ResponseName]) -> None:
    """Give variables without effect the signs that let responses use the same corners."""
    trends = sorted((survey.trend(x) for x in responses), key=lambda trend: trend.flat.sum())
    patterns: list[Ints] = []  # 0 where no member has a direction yet
    members = []
    for trend in trends:
        own = np.where(trend.flat, 0, trend.signs)
        fits = [(x, turn) for x in patterns for turn in (1, -1) if (x * turn * own >= 0).all()]
        if not fits:
            patterns.append(own)
        pattern, turn = fits[0] if fits else (own, 1)
        pattern[own != 0] = turn * own[own != 0]
        members.append((trend, pattern, turn))
    for trend, pattern, turn in members:
        trend.signs = turn * np.where(pattern == 0, 1, pattern)
