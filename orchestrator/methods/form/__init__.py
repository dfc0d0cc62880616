"""The first-order reliability method: pf = Phi(-beta), with beta the design point's distance."""

from orchestrator.methods.common.family import over_family, plan_family
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.form.analysis import approximate, further_runs, require_fit
from orchestrator.methods.form.result import first_order

_ASSUMED = "FORM takes the limit state as a plane through the design point."


def plan(problem: Problem, model: Model) -> Plan:
    require_fit(problem, model)
    n = len(problem.variables)
    note = (
        f"for each limit state about {n + 3} an iteration, 3 to 8 of them, and {2 * n + 2} to check"
    )
    return plan_family(problem, model, Plan(None, note + further_runs(problem, model)))


def analyse(problem: Problem, model: Model) -> Findings:
    require_fit(problem, model)
    return over_family(problem, model, _analyse)


def _analyse(problem: Problem, model: Model) -> Findings:
    return approximate(problem, model, first_order, _ASSUMED)
