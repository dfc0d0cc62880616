"""Random sets for formulas and closed forms: every box is searched, since a trial costs nothing.

Only the extremes that the search finds are counted as runs.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from orchestrator.methods.common.compass_search import Effort, Function
from orchestrator.methods.common.space_filling import covering_signs
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.extremes import least_in_boxes, rise_and_fall
from orchestrator.methods.random_set.grid import HIGH, LOW, Side
from orchestrator.methods.random_set.outcome import Outcome, direction_words
from orchestrator.methods.random_set.ranges import ROUNDING, Ranges, Seen
from orchestrator.methods.random_set.runs import ResponseName, Runs
from rsfem.inputs.arrays import Floats, Ints

_SCANNED = 4096  # lines, over all variables, along which a response must be monotone
_CHECK = Effort(starts=4, patience=1, depth=8)  # around the corners of a monotone response
_SEARCH = Effort(starts=200, patience=6, depth=20, generations=150)
_MOST_SEARCHED = 1000  # boxes that get the whole of that effort; more of them share it
_ATTEMPTS = 3  # searches from new starts: two, and one more if the second has found more
_GAIN = 1e-7  # of the spread: the search ends at smaller gains


def search_formulas(
    boxes: Boxes, runs: Runs, seed: int, only: Sequence[ResponseName] | None, *, thorough: bool
) -> dict[ResponseName, Outcome]:
    """Each response's outcome. Unless `thorough`, one that seems monotone is only checked."""
    outcomes, unknown = {}, Ranges.unknown(boxes.count)
    for response in only or runs.trial(boxes.lowest[None]):
        function, rng = partial(_values, runs, response), np.random.default_rng(seed)
        rise, fall, values = rise_and_fall(function, boxes, _SCANNED // len(boxes.axes), rng)
        finite = values[np.isfinite(values)]
        rounding = ROUNDING * float(np.abs(finite).max(initial=0))
        gain = max(_GAIN * float(np.ptp(finite)) if len(finite) else 0, rounding)
        words = direction_words(boxes, rise, fall, rounding, rounding)
        signs = np.where(fall > np.maximum(rise, rounding), -1, 1)
        turns = "both" in words.values() or len(finite) < values.size
        for side in LOW, HIGH:
            points, beaten = _extremes(function, boxes, signs, side, gain, rng, turns or thorough)
            turns |= beaten
            runs.ask(points)
        outcomes[response] = Outcome(
            unknown, turns, turns, directions=words, searched=True, function=function
        )
    for response, outcome in outcomes.items():
        seen = Seen.inside(boxes, runs.points, runs.values[response])
        if runs.stopped:
            outcomes[response] = replace(outcome, ranges=unknown.widened(seen), estimate=False)
        else:
            outcomes[response] = replace(outcome, ranges=seen.ranges())
    return outcomes


def _values(runs: Runs, response: ResponseName, points: Floats) -> Floats:
    return runs.trial(points)[response]


def _extremes(
    function: Function,
    boxes: Boxes,
    signs: Ints,
    side: Side,
    gain: float,
    rng: np.random.Generator,
    hard: bool,
) -> tuple[Floats, bool]:
    """Each box's extreme on one side, and whether any lies beyond its corner."""

    def oriented(points: Floats) -> Floats:
        values = -side * function(points)
        return np.where(np.isnan(values), -np.inf, values)  # a point without a value must be found

    every, share = np.arange(boxes.count), min(_MOST_SEARCHED / boxes.count, 1)
    lower, upper = boxes.limits(every)
    points = np.where(signs * side > 0, upper, lower)
    values, beaten = oriented(points), False
    vertices = boxes.corner(covering_signs(len(signs)))[: None if share == 1 else 0]
    search = replace(
        _SEARCH,
        starts=max(int(_SEARCH.starts * share), _CHECK.starts),
        generations=int(_SEARCH.generations * share),
    )
    search = replace(search, patience=max(int(_SEARCH.patience * share), 2))

    def onwards(some: Ints) -> Floats:
        return np.concatenate([points[some, None], np.tile(vertices, (len(some), 1, 1))], axis=1)

    def afresh(some: Ints) -> Floats:
        return boxes.scattered(len(some), rng)[:, None]

    steps = [
        (onwards, _CHECK),
        (onwards, search),
        *[(afresh, search)] * (_ATTEMPTS - 1) * (share == 1),
    ]
    for number, (starts, effort) in enumerate(steps):
        new, found = least_in_boxes(oriented, boxes, every, starts, replace(effort, gain=gain), rng)
        better = found < values - gain
        points[better], values[better] = new[better], found[better]
        beaten |= bool(better.any())
        if not (better.any() or ((hard or beaten) and number < _ATTEMPTS - 1)):
            break
    return points, beaten
