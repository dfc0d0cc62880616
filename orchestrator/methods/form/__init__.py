"""The first-order reliability method: pf = Phi(-beta), with beta the design point's distance."""

from orchestrator.methods.common.family import over_family, plan_family
from orchestrator.methods.common.standard_model import StandardModel, require_limit_state
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.form.result import doubts_of, result_of
from orchestrator.methods.form.search import search_all

CHECKED = (
    "The design point was checked along the axes and in two further directions. A failure "
    "region that lies between them can be missed; sampling does not have this limit."
)


def plan(problem: Problem, model: Model) -> Plan:
    require_limit_state(problem, model)
    n = len(problem.variables)
    note = (
        f"for each limit state about {n + 3} an iteration, 3 to 8 of them, and {2 * n + 2} to check"
    )
    return plan_family(problem, model, Plan(None, note))


def analyse(problem: Problem, model: Model) -> Findings:
    require_limit_state(problem, model)
    return over_family(problem, model, _analyse)


def _analyse(problem: Problem, model: Model) -> Findings:
    runs = StandardModel(problem, model)
    searches = search_all(runs, model.limit_states)
    return Findings(
        outputs=runs.ranges.results(),
        limit_states={name: result_of(search) for name, search in searches.items()},
        complete=not any(search.why_not_converged for search in searches.values()),
        doubts=tuple(doubt for search in searches.values() for doubt in doubts_of(search)),
        assumptions=("FORM takes the limit state as a plane through the design point.", CHECKED),
    )
