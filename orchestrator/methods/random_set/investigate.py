"""How far the gap between the bounds would narrow if one variable were known.

The gap is plausibility less belief for a limit state, and the mean width of the boxes' images for
an output. Nobody knows what a test will find, so the gap is averaged over its outcomes: each focal
interval by its mass, and either of its ends alike. No run is made for this.
"""

from collections.abc import Iterator

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.grid import CornerGrid, along_axes
from orchestrator.methods.random_set.outcome import Outcome
from orchestrator.methods.random_set.quadratic import Quadratic
from orchestrator.methods.random_set.runs import ResponseName, Runs
from orchestrator.methods.records.random_set import Narrowing
from rsfem.inputs.arrays import Floats

MAX_SAMPLED = 20_000  # boxes in an estimate


def narrowings(
    boxes: Boxes, runs: Runs, response: ResponseName, outcome: Outcome
) -> list[Narrowing]:
    """By variable, the most rewarding first. Empty where there is no gap, or no telling."""
    ranges, values = outcome.best or outcome.ranges, runs.values[response]
    undecided = ranges.undecided.any()
    bounded = ranges.exact and np.isfinite([ranges.low, ranges.high]).all()
    if outcome.peaked or (undecided if response.is_margin else not bounded):
        return []
    own = None
    if boxes.vertices <= len(values):
        own = CornerGrid.of_vertices(boxes).own_values(runs.points, values)
    if estimated := own is None or bool(np.isnan(own).any()):
        gaps = list(_estimated_gaps(boxes, runs, response, outcome))
    else:
        gaps = list(_vertex_gaps(boxes, own, response.is_margin))
    today = boxes.masses @ _gap(ranges.low, ranges.high, response.is_margin)
    if not today > 0 or not gaps[0] > 0:
        return []
    shares = np.clip(1 - np.array(gaps[1:]) / gaps[0], 0, 1).round(12).tolist()
    found = [
        Narrowing(name, float(today * (1 - share)), share, estimated)
        for name, share in zip(boxes.names, shares, strict=True)
    ]
    return sorted(found, key=lambda narrowing: -narrowing.share)


def _gap(low: Floats, high: Floats, is_margin: bool) -> Floats:
    return ((low <= 0) & (high > 0)).astype(float) if is_margin else high - low


def _vertex_gaps(boxes: Boxes, own: Floats, is_margin: bool) -> Iterator[float]:
    """Today's gap, then that with each variable pinned to an end; exact, from the vertices."""
    grid = CornerGrid.of_vertices(boxes)

    def extremes(extreme: np.ufunc, pinned: int, end: int) -> Floats:
        def step(i: int, rows: Floats) -> Floats:
            picks = grid.picks[i]
            return rows[picks[end]] if i == pinned else extreme(rows[picks[0]], rows[picks[1]])

        return along_axes(own, grid.shape, step)

    for i in range(-1, len(boxes.axes)):
        gaps = [
            boxes.masses @ _gap(extremes(np.minimum, i, e), extremes(np.maximum, i, e), is_margin)
            for e in (0, 1)
        ]
        yield float(np.mean(gaps))


def _estimated_gaps(
    boxes: Boxes, runs: Runs, response: ResponseName, outcome: Outcome
) -> Iterator[float]:
    """The same, with each box's width split among the variables by their effects in it."""
    ranges, is_margin = outcome.best or outcome.ranges, response.is_margin
    chosen = np.flatnonzero(_gap(ranges.low, ranges.high, is_margin))
    if len(chosen) > MAX_SAMPLED:
        chosen = np.random.default_rng(0).choice(chosen, MAX_SAMPLED, replace=False)
    fit = outcome.function or Quadratic.fit(boxes, runs.points, runs.values[response])
    lower, upper = boxes.limits(chosen)
    centre, middle = lower / 2 + upper / 2, fit(lower / 2 + upper / 2)
    across = (
        [fit(np.where(one, x, centre)) for x in (lower, upper)]
        for one in np.eye(len(boxes.axes), dtype=bool)
    )
    effects = np.nan_to_num(np.abs([high - low for low, high in across])).T
    effects[:, [outcome.directions.get(name) == "none" for name in boxes.names]] = 0
    width = effects.sum(axis=1)

    def held(guess: Floats, least: Floats, most: Floats) -> Floats:
        value = np.clip(guess, least[chosen], most[chosen])
        return np.where(np.isfinite(value), value, np.copysign(guess, value))

    low = held(middle - width / 2, ranges.low, ranges.low_at_most)
    high = held(middle + width / 2, ranges.high_at_least, ranges.high)
    masses = boxes.masses[chosen]
    yield float(masses @ _gap(low, high, is_margin))
    for effect in effects.T:
        cut = (high - low) * effect / np.where(width > 0, width, 1)
        ends = _gap(low, high - cut, is_margin) + _gap(low + cut, high, is_margin)
        yield float(masses @ ends / 2)
