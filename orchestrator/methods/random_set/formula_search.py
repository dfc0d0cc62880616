"""Random sets for formulas and closed forms: every box is searched, since a trial costs nothing.

Only the extremes that the search finds are counted as runs.
"""

from dataclasses import replace

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.design import covering_signs
from orchestrator.methods.random_set.extremes import (
    Effort,
    Function,
    least_in_boxes,
    rises_and_falls,
    scan,
)
from orchestrator.methods.random_set.grid import HIGH, LOW, Side
from orchestrator.methods.random_set.outcome import Outcome, direction_words
from orchestrator.methods.random_set.ranges import Ranges, Seen
from orchestrator.methods.random_set.runs import ResponseName, Runs
from orchestrator.methods.random_set.trend import ROUNDING
from rsfem.inputs.arrays import Floats, Ints

_SCANNED = 4096  # lines, over all variables, along which a response must be monotone
_CHECK = Effort(starts=4, patience=1, depth=8)  # around the corners of a monotone response
_SEARCH = Effort(starts=200, patience=6, depth=20, moves=24)
_MOST_SEARCHED = 1000  # boxes that get the whole of that effort; more of them share it
_ATTEMPTS = 3  # searches from new starts, while the last one has still found more
_GAIN = 1e-7  # of the spread: the search ends at smaller gains


def search_formulas(
    boxes: Boxes, runs: Runs, seed: int, only: list[ResponseName] | None = None, *, thorough: bool
) -> dict[ResponseName, Outcome]:
    """Each response's outcome. Unless `thorough`, one that seems monotone is only checked."""
    found = {}
    for response in only or runs.trial(boxes.lowest[None]):
        rng = np.random.default_rng(seed)

        def function(points: Floats, response: ResponseName = response) -> Floats:
            return runs.trial(points)[response]

        lines = scan(function, boxes, max(_SCANNED // len(boxes.axes), 32), rng)
        finite = lines[np.isfinite(lines)]
        size = float(np.abs(finite).max(initial=0))
        rise, fall = rises_and_falls(lines)
        words = direction_words(boxes, rise, fall, ROUNDING * size)
        signs = np.where(fall > np.maximum(rise, ROUNDING * size), -1, 1)
        turns = "both" in words.values() or len(finite) < lines.size
        for side in LOW, HIGH:
            effort = replace(
                _CHECK, gain=max(_GAIN * np.ptp(finite) if len(finite) else 0, ROUNDING * size)
            )
            points, beaten = _extremes(
                function, boxes, signs, side, effort, rng, hard=turns or thorough
            )
            turns |= beaten
            runs.ask(points)
        found[response] = Outcome(
            Ranges.unknown(boxes.count),
            turns,
            turns,
            directions=words,
            searched=True,
            function=function,
        )
    for response, outcome in found.items():
        seen = Seen.inside(
            boxes, runs.points, runs.values.get(response, np.full(len(runs.points), np.nan))
        )
        ranges = (
            outcome.ranges if runs.stopped else Ranges(seen.low, seen.low, seen.high, seen.high)
        )
        found[response] = replace(
            outcome, ranges=ranges.widened(seen), estimate=outcome.estimate and not runs.stopped
        )
    return found


def _extremes(
    function: Function,
    boxes: Boxes,
    signs: Ints,
    side: Side,
    check: Effort,
    rng: np.random.Generator,
    *,
    hard: bool,
) -> tuple[Floats, bool]:
    """Each box's extreme on one side, and whether any lies beyond its corner."""

    def oriented(points: Floats) -> Floats:
        return np.where(
            np.isnan(values := -side * function(points)), -np.inf, values
        )  # an error is sought out

    every = np.arange(boxes.count)
    lower, upper = boxes.limits(every)
    points = np.where(signs * side > 0, upper, lower)
    values, beaten = oriented(points), False
    share = min(_MOST_SEARCHED / boxes.count, 1)
    search = Effort(
        max(int(_SEARCH.starts * share), _CHECK.starts),
        max(int(_SEARCH.patience * share), 2),
        _SEARCH.depth,
        int(_SEARCH.moves * share),
        check.gain,
    )
    vertices = boxes.corner(covering_signs(len(signs)))[: max(int(50 * share), 0)]
    for attempt in range(_ATTEMPTS + 1):
        # A first search goes on from the corners and other vertices, and later ones start afresh.
        def starts(some: Ints, *, afresh: bool = attempt > 1) -> Floats:
            if afresh:
                return boxes.scattered(len(some), rng)[:, None]
            return np.concatenate(
                [points[some, None], np.tile(vertices, (len(some), 1, 1))], axis=1
            )

        new, found = least_in_boxes(
            oriented, boxes, every, starts, search if attempt else check, rng
        )
        better = found < values - check.gain
        points[better], values[better] = new[better], found[better]
        beaten |= bool(better.any())
        if not (better.any() or (hard and attempt < 2)) or (attempt and share < 1):
            break
    return points, beaten
