"""The runs that each strategy needs, and the refusal of a study that is too large."""

import math
from decimal import Decimal

from orchestrator.methods.contract import Model, Plan, Problem
from orchestrator.methods.random_set import limits
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.dependence import MAX_INTERVALS, DependentBoxes
from orchestrator.methods.random_set.design import Design
from rsfem.inputs import InputError

_DECIDING = 4  # times the root of the corners: about as many as `decide` runs
_FEWER = "vary fewer variables (`select = 0.05` keeps those that matter)"
_SAMPLE = 'use method = "monte-carlo", which samples the boxes'


def strategy_plans(problem: Problem, model: Model, boxes: Boxes) -> dict[str, Plan]:
    """Before any run the responses are not known, so all counts but that of `vertex` are rough."""
    corners, probes = _corners(boxes), 6 * len(boxes.axes) + 1
    usual, thorough = (Design(boxes, x, problem.analysis.batch) for x in (False, True))

    def inside(design: Design) -> Plan:
        if only_points(boxes, model):
            return Plan(boxes.count, "every box is a single point")
        if model.cheap:
            return Plan(corners, "the boxes' extremes; more if responses differ in where those lie")
        return Plan(
            design.planned,
            f"roughly, in {design.rounds} rounds: {design.first} runs, then {design.batch} each",
        )

    vertex = Plan(boxes.vertices, f"the distinct vertices of {_count(boxes.count)} boxes")
    if any(x is not None for x in problem.targets.values()) and not (
        model.cheap or boxes.are_points
    ):
        more = usual.planned
        vertex = Plan(
            boxes.vertices + more, f"{vertex.note}, and about {more} inside them before a `met`"
        )
    deciding = min(corners, _DECIDING * math.isqrt(corners))
    plans = {
        "auto": inside(usual),
        "vertex": vertex,
        "monotone": Plan(
            corners + probes,
            f"{_count(corners)} corners and {probes} probes; more if responses differ in their "
            "directions",
        ),
        "decide": Plan(
            deciding + probes,
            f"{probes} probes and about {_count(deciding)} corners; no exact CDFs",
        ),
        "search": inside(thorough),
    }
    if not problem.systems or model.cheap or boxes.are_points:
        return plans
    note = f"; up to {usual.planned} of them only for a system whose modes are opposed"
    return {x: Plan((y.runs or 0) + usual.planned, y.note + note) for x, y in plans.items()}


def only_points(boxes: Boxes, model: Model) -> bool:
    """Whether all intervals are single values, and running them all costs no more than a search."""
    return boxes.are_points and (model.cheap or boxes.count <= Design(boxes, False, None).planned)


def refuse_if_unfit(problem: Problem, model: Model, boxes: Boxes) -> None:
    """Raise InputError, with the run count and the ways out, for a study past the limits."""
    strategy = problem.analysis.strategy
    if strategy == "decide" and not model.limit_states:
        raise InputError(
            f'{problem.source}: strategy = "decide" settles limit states, and the study has none. '
            'Add [limit_states], or use strategy = "auto" for the outputs\' CDFs.'
        )
    if isinstance(boxes, DependentBoxes) and sum(boxes.shape) > MAX_INTERVALS:
        raise InputError(
            f'{problem.source}: dependence = "unknown" takes at most {MAX_INTERVALS:,} intervals '
            f"over all variables, not {sum(boxes.shape):,}. Merge neighbouring intervals."
        )
    if not (obstacle := _obstacle(strategy, model, boxes)):
        return
    others = [x for x in ("auto", "monotone", "decide") if not _obstacle(x, model, boxes)]
    others = [x for x in others if x != "decide" or model.limit_states]
    sample = [] if isinstance(boxes, DependentBoxes) else [_SAMPLE]
    ways = [" or ".join(f'use strategy = "{x}"' for x in others)] if others else []
    runs = boxes.vertices if strategy == "vertex" else _corners(boxes)
    up_to = "" if strategy in ("vertex", "monotone") else "up to "
    raise InputError(
        f'{problem.source}: too large for strategy = "{strategy}". {len(boxes.axes)} variables '
        f"make {_count(boxes.count)} focal box(es) and {up_to}"
        f"{_count(runs)} runs; the limit is {obstacle}. Instead, "
        f"{'; or '.join([*ways, _FEWER, *sample])}."
        + ("" if others else ' With fewer boxes, "auto" and "decide" need far fewer runs.')
    )


def _obstacle(strategy: str, model: Model, boxes: Boxes) -> str:
    """The limit that the strategy would pass, if any."""
    if len(boxes.axes) > limits.MAX_VARIABLES:
        return f"{limits.MAX_VARIABLES} variables"
    if boxes.count > (most := min(limits.MAX_BOXES, limits.most_points(boxes))):
        return f"{most:,} boxes"
    runs = {"vertex": boxes.vertices, "monotone": _corners(boxes)}.get(strategy, 0)
    most = limits.most_corners(boxes, cheap=model.cheap)
    return f"{most:,} runs" if runs > most else ""


def _corners(boxes: Boxes) -> int:
    """The distinct corners if the response rises with every variable."""
    low = math.prod(len(set(axis.lower)) for axis in boxes.axes)
    high = math.prod(len(set(axis.upper)) for axis in boxes.axes)
    return min(low + high, boxes.vertices)


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**21 else f"{Decimal(number):.2e}"
