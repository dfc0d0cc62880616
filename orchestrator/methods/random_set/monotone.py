"""Two corners a box and response: those that the directions make lowest and highest.

`monotone` runs them all, and `decide` only those that settle a limit state. Where the runs
contradict the directions, both go on as `auto` does.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orchestrator.methods.contract import Problem
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.decide import deciding_batch
from orchestrator.methods.random_set.design import vertices_before_met
from orchestrator.methods.random_set.directions import Directions, NotMonotone
from orchestrator.methods.random_set.grid import CornerGrid
from orchestrator.methods.random_set.insides import search_inside
from orchestrator.methods.random_set.outcome import Outcome, Propagation
from orchestrator.methods.random_set.quadratic import Quadratic
from orchestrator.methods.random_set.ranges import Ranges, Seen, announce, corner_ranges
from orchestrator.methods.random_set.runs import ResponseName, Runs, described
from orchestrator.methods.random_set.stakes import may_be_met
from orchestrator.methods.random_set.vertex import run_vertices
from rsfem.inputs.arrays import Floats


def run_corners(problem: Problem, boxes: Boxes, runs: Runs) -> Propagation:
    strategy = problem.analysis.strategy
    directions = Directions(boxes, runs, problem.analysis.noise, all_outputs=strategy != "decide")
    if strategy == "decide":
        runs.adopt(*runs.model.earlier_runs(), boxes.lowest, boxes.highest)
        if (
            boxes.vertices <= len(runs.points)
            and not CornerGrid.of_vertices(boxes).unvisited(runs.points).any()
        ):
            return replace(run_vertices(problem, boxes, runs), reason="every vertex was cached")
    try:
        directions.probe(np.array([problem.references[name] for name in boxes.names]))
        probes = runs.asked
        while not runs.stopped:
            if directions.check():
                continue
            announce(runs, boxes, lambda x: _ranges(directions, x))
            batch = (
                deciding_batch(directions, runs.asked - probes)
                if strategy == "decide"
                else _next_corners(directions)
            )
            if not len(batch) and may_be_met(problem, boxes, runs):
                batch = runs.new(vertices_before_met(boxes))
            runs.ask(batch)
            if not (len(batch) or directions.challenge()):
                break
        directions.check()
    except NotMonotone as reason:
        found = search_inside(problem, boxes, runs)
        warning = f"The strategy changed from `{strategy}` to `{found.strategy}`, since {reason}."
        return replace(found, reason=str(reason), warnings=(warning, *found.warnings))
    outcomes = {
        x: Outcome(_ranges(directions, x), directions=directions.words.get(x, {}))
        for x in runs.values
    }
    return Propagation(strategy, outcomes, tuple(_assumptions(problem, directions)))


def _next_corners(directions: Directions) -> Floats:
    """Corners near a limit state's boundary come first: they settle most, should the runs end."""
    runs = directions.runs
    grids = {(x.signs * x.side).tobytes(): x for y in runs.values for x in directions.grids(y)}
    points = [x.points(np.flatnonzero(x.unvisited(runs.points))) for x in grids.values()]
    new = runs.new(np.vstack(points))
    distance = np.full(len(new), np.inf)
    for margin in runs.margins:
        fit = Quadratic.fit(directions.boxes, runs.points, runs.values[margin], near_zero=True)
        distance = np.minimum(distance, np.abs(fit(new)) / fit.scale)
    return next(runs.sweeps(new[np.argsort(distance, kind="stable")]), new)


def _ranges(directions: Directions, response: ResponseName) -> Ranges:
    boxes, points, values = (
        directions.boxes,
        directions.runs.points,
        directions.runs.values[response],
    )
    ranges = Ranges.unknown(boxes.count)
    if directions.probed and response in directions.signs:
        ranges = corner_ranges(*directions.grids(response), points, values)
    return ranges.widened(Seen.inside(boxes, points, values))


def _assumptions(problem: Problem, directions: Directions) -> Iterator[str]:
    yield (
        "Each response is monotone in each variable, over its whole range, in the stated "
        "direction. The runs were checked against this, and a reversal of up to "
        f"{problem.analysis.noise:.2%} of the scale counts as noise."
    )
    if problem.analysis.strategy == "decide":
        yield (
            "`decide` runs only the corners that settle a limit state. The outputs' ranges and "
            "CDFs, and the margins' CDFs, are outer bounds, not exact ones."
        )
    for name in directions.boxes.names if directions.probed else ():
        if flat := [x for x, words in directions.words.items() if words[name] == "none"]:
            yield f"`{name}` has no effect on {described(flat)}; no run showed any."
