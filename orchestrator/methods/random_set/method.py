"""The method's two entry points: select the variables, run a strategy, and sum up."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.dependence import DependentBoxes
from orchestrator.methods.random_set.insides import search_inside
from orchestrator.methods.random_set.limits import OVERRUN
from orchestrator.methods.random_set.monotone import run_corners
from orchestrator.methods.random_set.outcome import Propagation
from orchestrator.methods.random_set.planning import only_points, refuse_if_unfit, strategy_plans
from orchestrator.methods.random_set.runs import ResponseName, Runs
from orchestrator.methods.random_set.selection import Selection, overlooked, select, unmeasured
from orchestrator.methods.random_set.summary import Summary
from orchestrator.methods.random_set.systems import with_systems
from orchestrator.methods.random_set.vertex import run_vertices
from orchestrator.methods.records.base import LimitStateResult
from orchestrator.methods.records.details import Details
from orchestrator.methods.records.random_set import InputSet
from orchestrator.methods.sensitivity import one_at_a_time as sensitivity
from rsfem.inputs.doubts import Doubt


def plan(problem: Problem, model: Model) -> Plan:
    """The runs of the study's strategy, and of the others."""
    wanted = problem.analysis.select
    if isinstance(wanted, float):
        select(problem, None)
        first = sensitivity.plan(problem, model).runs
        return Plan(None, f"{first} for the sensitivity, then those of the variables it selects")
    boxes = _boxes(problem, select(problem, wanted))
    refuse_if_unfit(problem, model, boxes)
    plans = strategy_plans(problem, model, boxes)
    return replace(plans[problem.analysis.strategy if boxes.axes else "vertex"], alternatives=plans)


def analyse(problem: Problem, model: Model) -> Findings:
    """Belief and plausibility of every limit state, and both CDFs of every output."""
    wanted = problem.analysis.select
    if not isinstance(wanted, float):
        selection = select(problem, wanted)
        findings = _findings(problem, selection, *_prepare(problem, model, selection))
        return replace(findings, doubts=(*findings.doubts, *unmeasured(problem, selection.held)))
    select(problem, None)
    measured, points, responses = sensitivity.measure(problem, model)
    if model.stopped:  # before anything is selected, nothing is bounded
        unknown = {
            name: LimitStateResult(pf_lower=0.0, pf_upper=1.0) for name in model.limit_states
        }
        return Findings(outputs={}, limit_states=unknown, complete=False)
    selection = select(problem, measured.selected(wanted))
    boxes, runs = _prepare(problem, model, selection)
    runs.adopt(points, responses, boxes.lowest, boxes.highest)
    findings = _findings(problem, selection, boxes, runs)
    return replace(
        findings,
        doubts=(*findings.doubts, *overlooked(problem, findings, points, responses)),
        details=replace(findings.details, sensitivity=measured),
    )


def _boxes(problem: Problem, selection: Selection) -> Boxes:
    unknown = problem.analysis.dependence == "unknown"
    return (DependentBoxes if unknown else Boxes)(selection.varied)


def _prepare(problem: Problem, model: Model, selection: Selection) -> tuple[Boxes, Runs]:
    boxes = _boxes(problem, selection)
    refuse_if_unfit(problem, model, boxes)
    values = {**problem.references, **selection.fixed}
    held = np.array([values[name] for name in problem.variables], dtype=float)
    runs = Runs(problem, model, boxes.names, held)
    if boxes.axes and not model.cheap and problem.analysis.max_runs is None:
        runs.allowance = OVERRUN * (
            strategy_plans(problem, model, boxes)[problem.analysis.strategy].runs or 0
        )
    return boxes, runs


def _propagate(problem: Problem, boxes: Boxes, runs: Runs) -> Propagation:
    strategy = problem.analysis.strategy
    if not boxes.axes:
        return replace(run_vertices(problem, boxes, runs), reason="no variable is varied")
    if strategy == "vertex":
        return run_vertices(problem, boxes, runs)
    if strategy in ("auto", "search") and only_points(boxes, runs.model):
        return replace(run_vertices(problem, boxes, runs), reason="every box is a single point")
    if strategy in ("auto", "search"):
        return search_inside(problem, boxes, runs)
    return run_corners(problem, boxes, runs)


def _overrun(runs: Runs) -> Iterator[Doubt]:
    if runs.capped:
        text = (
            f"The analysis stopped after {runs.asked} runs, {OVERRUN} times as many as planned, so "
            f"the bounds are wider than they need be. To go on, run again with "
            f"--max-runs {2 * runs.asked}."
        )
        yield Doubt("stopped-early", text, runs.model.limit_states)


def _findings(problem: Problem, selection: Selection, boxes: Boxes, runs: Runs) -> Findings:
    found = with_systems(problem, boxes, runs, _propagate(problem, boxes, runs))
    summary, margins = (
        Summary(problem, boxes, runs),
        [ResponseName(x, True) for x in runs.model.limit_states],
    )
    outputs = {x.name: summary.output(x, y) for x, y in found.outcomes.items() if not x.is_margin}
    states = {x.name: summary.limit_state(x, found.outcomes[x], outputs) for x in margins}
    warnings = list(found.warnings)
    if problem.analysis.fit and (bare := [n for n, x in states.items() if x.fitted is None]):
        warnings.append(
            f"No curves were fitted for {', '.join(f'`{name}`' for name in bare)}: that needs "
            "exact CDFs, with a value in every box and enough steps."
        )
    return Findings(
        outputs=outputs,
        limit_states=states,
        complete=not runs.stopped,
        doubts=(*found.doubts, *_overrun(runs)),
        warnings=tuple(warnings),
        assumptions=(*_assumptions(problem, selection), *found.assumptions),
        details=Details(
            strategy=found.strategy,
            strategy_reason=found.reason,
            boxes=boxes.count,
            rounds=None if runs.model.cheap else runs.rounds,
            trials=runs.trials or None,
            random_sets={
                name: InputSet(tuple(x.focal_elements), tuple(x.masses.tolist()), x.labels)
                for name, x in selection.varied.items()
            },
            held=selection.held,
        ),
    )


def _assumptions(problem: Problem, selection: Selection) -> Iterator[str]:
    if problem.analysis.dependence == "unknown":
        yield (
            "The bounds on pf, and the CDFs, hold for any dependence between the random sets. No "
            "one dependence need reach both bounds, or a whole CDF."
        )
    elif len(selection.varied) > 1:
        yield "The random sets are independent: a box's mass is the product of its intervals'."
    if selection.held:
        values = ", ".join(f"{name} = {x:.6g}" for name, x in selection.held.items())
        yield f"The bounds omit the uncertainty of the variables that `select` holds: {values}."
