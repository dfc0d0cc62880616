"""The vertex method (Dong & Shah, as in Schweiger & Peschl): each distinct vertex, once."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from orchestrator.methods.contract import Problem
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.grid import CornerGrid, along_axes
from orchestrator.methods.random_set.insides import search_inside
from orchestrator.methods.random_set.outcome import Outcome, Propagation
from orchestrator.methods.random_set.ranges import Ranges, Seen, Tolerance, announce, corner_ranges
from orchestrator.methods.random_set.runs import ResponseName, Runs, described
from orchestrator.methods.random_set.stakes import open_targets
from rsfem.inputs.arrays import Floats, Ints
from rsfem.inputs.doubts import Doubt

ASSUMPTION = "Each response has its extremes in each focal box at the box's vertices."
_TRIALS = 20_000  # of a formula that needs no run
LEAST_BATCH = 4096  # no run changes the plan, and each batch's end leaves a cluster's slots idle


def run_vertices(problem: Problem, boxes: Boxes, runs: Runs) -> Propagation:
    """Run every vertex, the heaviest boxes first, so that a part of the runs settles most.

    Before a target counts as met, the insides of the boxes are searched too.
    """
    grid, noise = CornerGrid.of_vertices(boxes), problem.analysis.noise

    def ranges(response: ResponseName) -> Ranges:
        return corner_ranges(grid, grid, runs.points, runs.values[response])

    for batch in runs.sweeps(grid.points(_heaviest_first(grid)), LEAST_BATCH):
        runs.ask(batch)
        announce(runs, boxes, ranges)
    outcomes = {x: _outcome(grid, runs, x, ranges(x), noise) for x in runs.values}
    meeting = [
        x
        for x in runs.margins
        if not boxes.are_points
        and any(open_targets(problem, boxes, runs, x.name, errors_fail=True))
        and _may_fail_inside(problem, boxes, runs, x.name, outcomes[x].ranges)
    ]
    if not meeting or runs.stopped:
        return Propagation("vertex", outcomes, (ASSUMPTION,), tuple(_doubts(outcomes)))
    inside = search_inside(problem, boxes, runs, meeting)
    outcomes = {
        x: _with_insides(boxes, runs, x, y, inside.outcomes.get(x), noise)
        for x, y in outcomes.items()
    }
    return Propagation(
        "vertex",
        outcomes,
        (
            ASSUMPTION,
            f"For {described(meeting)}, the insides were searched too.",
            *inside.assumptions,
        ),
        (*_doubts({x: y for x, y in outcomes.items() if not y.searched}), *inside.doubts),
    )


def _may_fail_inside(problem: Problem, boxes: Boxes, runs: Runs, name: str, ranges: Ranges) -> bool:
    """A limit state that uses no output of the solver is tried without any further run."""
    outputs = {x.name for x in runs.values if not x.is_margin}
    if runs.model.cheap or not outputs.isdisjoint(problem.depends_on[name]):
        return True
    points = boxes.scattered(_TRIALS, np.random.default_rng(problem.analysis.seed))
    seen = Seen.inside(boxes, points, runs.model.margin(name, runs.whole(points), {}))
    return bool((((seen.low <= 0) | seen.error) & (ranges.low > 0)).any())


def _with_insides(
    boxes: Boxes,
    runs: Runs,
    response: ResponseName,
    own: Outcome,
    inside: Outcome | None,
    noise: float,
) -> Outcome:
    """The vertices' outcome, widened by the further runs and the boxes that those leave open."""
    ranges = own.ranges.widened(Seen.inside(boxes, runs.points, runs.values[response]))
    drop = Tolerance.of(noise, runs.values[response]).drop
    missed = bool(
        ((drop(own.ranges.low, ranges.low) > 1) | (drop(ranges.high, own.ranges.high) > 1)).any()
    )
    if inside is not None:
        found = inside.ranges
        low = np.where((found.low <= 0) & (ranges.low > 0), found.low, ranges.low)
        high = np.where((found.high > 0) & (ranges.high <= 0), found.high, ranges.high)
        ranges = replace(ranges, low=low, high=high)
    return replace(
        own,
        ranges=ranges,
        estimate=own.estimate or missed,
        peaked=own.peaked or missed,
        harmless=own.harmless and not missed,
        searched=inside is not None,
    )


def _outcome(
    grid: CornerGrid, runs: Runs, response: ResponseName, ranges: Ranges, noise: float
) -> Outcome:
    """The ranges, in doubt if a box holds a run outside the range of its own vertices."""

    def least(i: int, rows: Floats) -> Floats:
        return np.array([np.fmin.reduce(rows[a : b + 1]) for a, b in np.transpose(grid.picks[i])])

    values = runs.values[response]
    own, drop = grid.own_values(runs.points, values), Tolerance.of(noise, values).drop
    lower = (drop(ranges.low, along_axes(own, grid.shape, least)) > 1).any()
    higher = (drop(-along_axes(-own, grid.shape, least), ranges.high) > 1).any()
    # Lower minima can only raise the plausibility, and higher maxima only lower the belief.
    matters = (lower and (ranges.low > 0).any()) or (higher and (ranges.high <= 0).any())
    missed = bool(lower or higher)
    return Outcome(ranges, missed, peaked=missed, harmless=response.is_margin and not matters)


def _doubts(outcomes: Mapping[ResponseName, Outcome]) -> Iterator[Doubt]:
    if not (missed := [x for x, outcome in outcomes.items() if outcome.estimate]):
        return
    text = (
        f"The vertex method misses part of the range of {described(missed)}: some boxes hold runs "
        "with more extreme values than their own vertices."
    )
    if states := [x for x in missed if x.is_margin and not outcomes[x].harmless]:
        text += f" The bounds on pf of {described(states)} may be too narrow."
    elif any(x.is_margin for x in missed):
        text += " The side that is missed cannot change any bound on pf."
    text += ' strategy = "auto" looks inside the boxes.'
    yield Doubt("not-monotone", text, tuple(x.name for x in states))


def _heaviest_first(grid: CornerGrid) -> Ints:
    """The nodes, in the order of the heaviest box to which each belongs."""
    rank = np.argsort(np.argsort(-grid.boxes.masses, kind="stable")).astype(float)

    def step(i: int, rows: Floats) -> Floats:
        first = np.full((grid.shape[i], rows.shape[1]), np.inf)
        for picks in grid.picks[i]:
            np.minimum.at(first, picks, rows)
        return first

    return np.argsort(along_axes(rank, grid.boxes.shape, step), kind="stable")
