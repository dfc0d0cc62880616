"""A study with observations: its method gives the prior, and this updates it.

A cheap model is used as it is. A solver is replaced by surrogates that start from all its cached
runs, so a new reading needs few runs or none. docs/monitoring.md has the rest.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from threadpoolctl import threadpool_limits

from orchestrator.methods.common.blocks import stream
from orchestrator.methods.contract import Findings, Model, Plan, Problem, find_method
from orchestrator.methods.observations import taken
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.dependence import DependentBoxes
from orchestrator.methods.random_set.selection import select
from orchestrator.methods.records.base import LimitStateResult
from orchestrator.methods.records.probability import PointResult as PointResult
from orchestrator.methods.records.probability import SamplingResult
from orchestrator.methods.records.updating import Prior, UpdatedResult
from orchestrator.methods.records.updating import Update as Update
from orchestrator.methods.updating.cautious import update_boxes
from orchestrator.methods.updating.cells import Cells
from orchestrator.methods.updating.distributions import prior_by_surrogates, update_distributions
from orchestrator.methods.updating.refusals import has_sets, refuse_if_unfit
from orchestrator.methods.updating.stand_in import DEFAULT_RUNS, StandIn
from orchestrator.methods.updating.summary import unexplained as unexplained

_SAMPLED_BOXES = {True: 20_000, False: 2_000}  # of a cheap model, and of surrogates
_PRIOR_COV = 0.02  # where it costs nothing, the prior is about as exact as the update
_OF_THE_INPUTS = ("poor-fit", "held-variable")  # doubts that observations do not settle

_PRIOR = (
    "The method `{}` gives the prior. Outputs' ranges, distributions and CDFs are without the "
    "observations too."
)
_ERRORS = (
    "The readings' errors are normal, hold the model's own error, and are independent but for the "
    "sources that they share. The same values of the variables hold at every stage."
)
_SAMPLED = "The updated pf is found by importance sampling of the posterior."
_CAUTIOUS = (
    "The updated bounds hold for every distribution inside the random sets (the cautious rule). "
    "Each box was searched, which can miss a narrow peak."
)
_SURROGATES = (
    "For the update, surrogates stand in for the solver. The result allows for their error, but "
    "not for a failure that is too small or too sudden to have shown in any run."
)


def plan(problem: Problem, model: Model) -> Plan:
    refuse_if_unfit(problem, model)
    method = find_method(problem.analysis.method)
    prior = (
        method.plan(_without(problem, model), model) if _needs_prior(problem, model) else Plan(0)
    )
    if model.cheap:
        return prior
    first = prior.note if prior.runs is None else f"{prior.runs} runs"
    more = f"usually 0 to 40 to update it, and at most {problem.analysis.max_runs or DEFAULT_RUNS}"
    return Plan(None, f"for the prior, {first}; then {more}")


def analyse(problem: Problem, model: Model) -> Findings:
    plan(problem, model)
    analysis, observed = problem.analysis, bool(taken(problem.observations))
    prior, stand_in = Findings(outputs={}, limit_states={}), None
    if observed and analysis.method == "active-learning" and not model.cheap:
        with threadpool_limits(1):  # sums in one order, so that a replay asks for the same runs
            prior = prior_by_surrogates(stand_in := StandIn(problem, model))
    elif _needs_prior(problem, model):
        prior = find_method(analysis.method).analyse(_without(problem, model), model)
    if problem.is_trial and not observed:
        return prior
    with threadpool_limits(1):
        stand_in = stand_in or StandIn(problem, model)
        found = _updated(stand_in, prior)
    details = replace(prior.details, update=found.details.update)
    if not stand_in.is_exact:
        earlier = len(stand_in.points) - stand_in.own
        details = replace(details, learning={"runs": stand_in.own, "earlier_runs": earlier})
    if not observed:  # only alarm values were asked for
        return replace(prior, warnings=(*prior.warnings, *found.warnings), details=details)
    doubts = [*found.doubts, *(x for x in prior.doubts if x.code in _OF_THE_INPUTS)]
    aside = (f"Of the prior: {x.text}" for x in prior.doubts if x.code not in _OF_THE_INPUTS)
    assumptions = (*_assumptions(stand_in), *found.assumptions, *prior.assumptions)
    return Findings(
        outputs=prior.outputs or stand_in.ranges.results(),
        limit_states={
            n: _with_prior(x, prior.limit_states[n]) for n, x in found.limit_states.items()
        },
        complete=found.complete,
        doubts=tuple(dict.fromkeys(doubts)),
        warnings=(*found.warnings, *aside, *_unshared(problem)),
        assumptions=tuple(dict.fromkeys(assumptions)),
        details=details,
    )


def _needs_prior(problem: Problem, model: Model) -> bool:
    """A solver's random sets need the method's runs, even without a limit state."""
    return bool(model.limit_states) or (has_sets(problem) and not model.cheap)


def _without(problem: Problem, model: Model) -> Problem:
    """The prior gets no verdict, so no runs are spent on confirming one. Random sets keep their
    targets: the runs that those add look for failures in the corners.
    """
    keeps_targets = has_sets(problem) or not taken(problem.observations)
    targets = problem.targets if keeps_targets else dict.fromkeys(problem.targets)
    analysis = problem.analysis
    untuned = analysis.model_fields_set.isdisjoint(("target_cov", "samples", "max_runs"))
    if model.cheap and analysis.method == "importance" and untuned and not keeps_targets:
        analysis = analysis.model_copy(update={"target_cov": _PRIOR_COV})
    return replace(problem, observations={}, targets=targets, analysis=analysis)


def _updated(stand_in: StandIn, prior: Findings) -> Findings:
    problem = stand_in.problem
    if not has_sets(problem):
        return update_distributions(stand_in)
    if problem.analysis.method == "random-set":
        held = prior.details.held or {}
        varied = select(problem, problem.variables.keys() - held).varied
        kind = DependentBoxes if problem.analysis.dependence == "unknown" else Boxes
        cells = Cells.of(kind(varied), problem, held)
    else:
        count = problem.analysis.samples or _SAMPLED_BOXES[stand_in.is_exact]
        cells = Cells.drawn(problem, count, stream(problem, 3))
    return update_boxes(cells, stand_in, prior.limit_states)


def _with_prior(state: LimitStateResult, prior: LimitStateResult) -> LimitStateResult:
    if isinstance(state, SamplingResult):
        return UpdatedResult(**vars(state), prior=Prior.of(prior))
    return state


def _assumptions(stand_in: StandIn) -> Iterator[str]:
    problem = stand_in.problem
    yield _PRIOR.format(problem.analysis.method)
    yield _CAUTIOUS if has_sets(problem) else _SAMPLED
    if any(x.value is not None for x in problem.observations.values()):
        yield _ERRORS
    if not stand_in.is_exact:
        yield _SURROGATES


def _unshared(problem: Problem) -> Iterator[str]:
    """A misspelt source makes its readings independent, and the result too sure."""
    counts = Counter(source for x in problem.observations.values() for source in x.shared)
    for source in (source for source, count in counts.items() if count == 1):
        yield f"Only one reading names the shared error `{source}`. Is it spelt alike in all?"
