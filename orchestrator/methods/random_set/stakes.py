"""The targets that a mode bears on: its own, and those of the systems that it is a part of."""

from collections.abc import Iterator

from orchestrator.methods.common.reliability import meets
from orchestrator.methods.contract import Problem
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.ranges import Seen
from orchestrator.methods.random_set.runs import Runs


def open_targets(
    problem: Problem, boxes: Boxes, runs: Runs, name: str, *, errors_fail: bool = False
) -> Iterator[tuple[float, float]]:
    """For each that the failed runs do not rule out: the mass that they fail, and its beta."""
    for state in name, *problem.systems.holding([name]):
        if (beta := problem.targets.get(state)) is not None:
            seen = Seen.inside(boxes, runs.points, runs.margin_of(state))
            failing = boxes.plausibility(seen.ranges().low if errors_fail else seen.low)
            if meets(failing, beta):
                yield failing, beta


def may_be_met(problem: Problem, boxes: Boxes, runs: Runs) -> bool:
    """Whether some limit state has a target that the failed runs do not rule out."""
    return any(any(open_targets(problem, boxes, runs, x.name)) for x in runs.margins)
