"""The runs that each strategy needs, and the refusal of a study that is too large."""

import math
from decimal import Decimal

from orchestrator.methods.contract import Model, Plan, Problem
from orchestrator.methods.random_set import limits
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.strategies import checks_of_auto
from rsfem.inputs import InputError

_FEWER = "vary fewer variables (`select = 0.05` keeps those that matter)"
_SAMPLE = 'use method = "monte-carlo", which samples the boxes'


def strategy_plans(boxes: Boxes) -> dict[str, Plan]:
    """Before any run the directions are not known, so all counts but that of `vertex` are rough."""
    corners, probes = _corners(boxes), _probes(boxes)
    checks = checks_of_auto(boxes, probes + 2)
    more = "more if responses differ in their directions"
    return {
        "auto": Plan(corners + probes + checks, f"as monotone, with {checks} inside the boxes"),
        "vertex": Plan(boxes.vertices, f"the distinct vertices of {_count(boxes.count)} boxes"),
        "monotone": Plan(
            corners + probes, f"{_count(corners)} corners and {probes} probes; {more}"
        ),
        "decide": Plan(None, f"{probes + 2} probes and a small part of the corners; no exact CDFs"),
        "search": Plan(None, "as monotone, and some tens a box if a response is not monotone"),
    }


def refuse_if_unfit(problem: Problem, model: Model, boxes: Boxes) -> None:
    """Raise InputError, with the run count and the ways out, for a study past the limits."""
    strategy = problem.analysis.strategy
    if strategy == "decide" and not model.limit_states:
        raise InputError(
            f'{problem.source}: strategy = "decide" settles limit states, and the study has none. '
            'Add [limit_states], or use strategy = "auto" for the outputs\' CDFs.'
        )
    if not (obstacle := _obstacle(strategy, model, boxes)):
        return
    others = [x for x in ("monotone", "decide") if not _obstacle(x, model, boxes)]
    others = [x for x in others if x != "decide" or model.limit_states]
    ways = [" or ".join(f'use strategy = "{x}"' for x in others)] if others else []
    runs = boxes.vertices if strategy == "vertex" else _corners(boxes)
    raise InputError(
        f'{problem.source}: too large for strategy = "{strategy}". {len(boxes.axes)} variables '
        f"make {_count(boxes.count)} focal box(es) and {'up to ' if strategy == 'decide' else ''}"
        f"{_count(runs)} runs; the limit is {obstacle}. Instead, "
        f"{'; or '.join([*ways, _FEWER, _SAMPLE])}."
        + ("" if others else ' With fewer boxes, "monotone" and "decide" need far fewer runs.')
    )


def _obstacle(strategy: str, model: Model, boxes: Boxes) -> str:
    """The limit that the strategy would pass, if any."""
    most_boxes = limits.MAX_SEARCH_BOXES if strategy == "search" else limits.MAX_BOXES
    most = limits.most_points(boxes)
    if len(boxes.axes) > limits.MAX_VARIABLES:
        return f"{limits.MAX_VARIABLES} variables"
    if not model.cheap and strategy != "decide":
        most = min(most, limits.MAX_SOLVER_RUNS)
    if boxes.count > most_boxes:
        return f"{most_boxes:,} boxes"
    if strategy == "decide":
        return f"{most:,} boxes" if boxes.count > most else ""
    runs = boxes.vertices if strategy == "vertex" else _corners(boxes)
    return f"{most:,} runs" if runs > most else ""


def _corners(boxes: Boxes) -> int:
    """The distinct corners if the response rises with every variable."""
    low = math.prod(len(set(axis.lower)) for axis in boxes.axes)
    high = math.prod(len(set(axis.upper)) for axis in boxes.axes)
    return min(low + high, boxes.vertices)


def _probes(boxes: Boxes) -> int:
    alone = sum(len(set(ends)) == 1 for axis in boxes.axes for ends in (axis.lower, axis.upper))
    return 4 * len(boxes.axes) + 1 + alone


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**21 else f"{Decimal(number):.2e}"
