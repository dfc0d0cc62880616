"""Active learning: Kriging surrogates choose the runs, and give the failure probabilities.

The idea is that of AK-MCS (Echard, Gayton and Lemaire). docs/active-learning.md has the rest.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from orchestrator.methods.active_learning.choice import first_points
from orchestrator.methods.active_learning.learner import Learner, SystemLearner
from orchestrator.methods.active_learning.outcome import conclude
from orchestrator.methods.active_learning.runs import TrainingRuns
from orchestrator.methods.common.coherence import CONTRADICTED, all_converged, beside_members
from orchestrator.methods.common.family import over_family, plan_family
from orchestrator.methods.common.standard_model import require_limit_state, standard_space
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.records.details import Details
from orchestrator.uncertainty.standard_space import StandardSpace as StandardSpace
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats
from rsfem.inputs.doubts import Doubt

BATCH = 4
DEFAULT_RUNS = 300
MAX_RUNS = 1_000  # a fit's cost grows with the cube of the runs
MAX_VARIABLES = 40

_ASSUMPTION = (
    "The failure probability is that of a Kriging surrogate. Its interval covers the surrogate's "
    "doubt, but not a failure region that is too small or too sudden to have shown in any run."
)


def plan(problem: Problem, model: Model) -> Plan:
    _refuse_unfit(problem, model)
    budget = min(problem.analysis.max_runs or DEFAULT_RUNS, MAX_RUNS)
    return plan_family(problem, model, Plan(None, f"usually 30 to 150, and at most {budget}"))


def analyse(problem: Problem, model: Model) -> Findings:
    _refuse_unfit(problem, model)
    return over_family(problem, model, _analyse)


def _analyse(problem: Problem, model: Model) -> Findings:
    space, analysis = standard_space(problem), problem.analysis
    runs = TrainingRuns(model, space)
    # Each limit state has a stream of its own; `target_cov` is half a 95% half-width.
    rng, *streams = np.random.default_rng(analysis.seed).spawn(1 + len(model.limit_states))
    learners: dict[str, Learner] = {}
    for name, stream in zip(problem.systems.modes_first(model.limit_states), streams, strict=True):
        if system := problem.systems.get(name):
            learners[name] = SystemLearner(system, [learners[x] for x in system.members], stream)
        else:
            learners[name] = Learner(space.dimension, 2 * analysis.target_cov, stream)
    batch = min(analysis.batch or BATCH, MAX_RUNS)
    runs.run(first_points(runs.points, batch, rng))
    while True:
        with threadpool_limits(1):  # sums in one order, so that a replay asks for the same runs
            points = _next_batch(learners, runs, batch)
        # The study's own budget is left to the model, which says how to go on.
        room = (MAX_RUNS if analysis.max_runs else DEFAULT_RUNS) - runs.own
        if not len(points) or model.stopped or room <= 0:
            break
        model.announce("; ".join(f"{name}: {x.state}" for name, x in learners.items()))
        runs.run(points[:room])
    with threadpool_limits(1):
        outcomes = {name: conclude(name, x, runs.of(name)) for name, x in learners.items()}
    results = {name: outcomes[name][0] for name in model.limit_states}
    reasons = {name: why for name, (_, why) in outcomes.items() if why}
    for name, system in problem.systems.items():
        if (coherent := beside_members(results[name], system, results)) is None:
            reasons[name] = f"`{name}` has not converged: {CONTRADICTED}. Use `subset`."
        results[name] = coherent or replace(results[name], converged=False, reliable=False)
    return Findings(
        outputs=runs.ranges.results(),
        limit_states=results,
        complete=all_converged(problem, results),
        doubts=tuple(Doubt("not-converged", why, (name,)) for name, why in reasons.items()),
        assumptions=(_ASSUMPTION,),
        details=Details(learning={"runs": runs.own, "earlier_runs": runs.earlier}),
    )


def _next_batch(learners: Mapping[str, Learner], runs: TrainingRuns, batch: int) -> Floats:
    """The limit states share a batch, the least settled first, and all learn from every run."""
    for name, learner in learners.items():
        learner.update(runs.of(name))
    waiting = sorted(learners.values(), key=lambda learner: -learner.half_width)
    chosen = runs.points[:0]
    while waiting and len(chosen) < batch:
        share = math.ceil((batch - len(chosen)) / max(sum(not x.settled for x in waiting), 1))
        chosen = np.vstack([chosen, waiting.pop(0).wanted(np.vstack([runs.points, chosen]), share)])
    return chosen


def _refuse_unfit(problem: Problem, model: Model) -> None:
    require_limit_state(problem, model)
    if len(problem.variables) > MAX_VARIABLES:
        raise InputError(
            f"{problem.source}: active learning takes at most {MAX_VARIABLES} variables, not "
            f"{len(problem.variables)}. Fix the unimportant ones, or use `form` or `subset`."
        )
