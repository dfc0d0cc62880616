"""The steps that FORM and SORM share: search, split into modes, report, and confirm."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias, cast

from orchestrator.methods.common.family import Provisional
from orchestrator.methods.common.standard_model import StandardModel, Stopped, require_limit_state
from orchestrator.methods.contract import Findings, Model, Problem
from orchestrator.methods.form.confirmation import confirm
from orchestrator.methods.form.remarks import assumptions_of, remarks_of
from orchestrator.methods.form.search import Search, search_all
from orchestrator.methods.form.series import search_modes
from orchestrator.methods.form.systems import Results, SystemSearch, refuse_large_systems
from orchestrator.methods.records.probability import Confirmation, FormResult
from rsfem.inputs.doubts import Doubt

# A method's result for a search, with the doubts about it.
Approximation: TypeAlias = Callable[[Search], tuple[FormResult, list[Doubt]]]

_SYSTEMS = (
    "A system's pf is that of its modes' planes, and so are Ditlevsen's bounds. Modes in parallel "
    "are taken as planes through their joint design point. A mode without a design point that "
    "failed in no run, or only very far out, is left out."
)


def require_fit(problem: Problem, model: Model) -> None:
    """Refuse a study without a limit state, or with a system that is too large."""
    require_limit_state(problem, model)
    refuse_large_systems(problem)


def further_runs(problem: Problem, model: Model) -> str:
    """The end of a plan's note."""
    joint = any(system.kind == "parallel" for system in problem.systems.values())
    return "; a further search for modes in parallel" * joint + _confirming_runs(problem, model)


def _confirming_runs(problem: Problem, model: Model) -> str:
    if model.cheap:
        return "; then 10,000 or more samples to confirm pf"
    if all(target is None for target in problem.targets.values()):
        return ""
    modes = ", and a search for each failure mode" if any(problem.modes.values()) else ""
    most = 4 * problem.analysis.confirm_lines
    return f"; then about 60 to 120 to confirm a target ({most} or more if it is close){modes}"


def approximate(problem: Problem, model: Model, method: Approximation, assumed: str) -> Provisional:
    """Every limit state by `method`, which rests on what is `assumed`."""
    runs = StandardModel(problem, model)
    searches = search_all(runs, [x for x in model.limit_states if x not in problem.systems])
    systems = {name: SystemSearch(runs, name, searches) for name in problem.systems}
    for name, search in searches.items():
        judged = (name, *problem.systems.holding([name]))
        if runs.is_free or any(problem.targets.get(x) is not None for x in judged):
            with model.venturing(), suppress(Stopped):
                search_modes(search)

    def findings(sampled: Mapping[str, Confirmation | None]) -> Findings:
        results, remarks, far = {}, [], []
        for name, search in searches.items():
            search.judge_again()
            result, doubts = method(search)
            results[name] = result = replace(result, confirmation=sampled.get(name))
            far += [name] * search.is_out_of_range
            remarks += remarks_of(name, result, problem.targets.get(name), doubts)
        for name, system in systems.items():
            results[name], doubts = system.result(results, sampled.get(name))
            remarks += remarks_of(name, results[name], problem.targets.get(name), doubts)
        spared = {
            x for x, own in searches.items() if own.is_unreached and problem.is_only_a_part(x)
        }
        return Findings(
            outputs=runs.ranges.results(),
            limit_states={name: results[name] for name in model.limit_states},
            complete=all(result.converged or x in spared for x, result in results.items()),
            doubts=tuple(x for x in remarks if isinstance(x, Doubt)),
            warnings=tuple(x for x in remarks if isinstance(x, str)),
            assumptions=(
                assumed,
                *[_SYSTEMS] * bool(systems),
                *assumptions_of(list(results.values()), far),
            ),
        )

    first = findings({})

    def confirmed() -> Findings:
        sampled = {name: confirm(search) for name, search in searches.items()}
        known = cast(Results, findings(sampled).limit_states if systems else {})
        sampled |= {name: system.confirm(known) for name, system in systems.items()}
        return replace(findings(sampled), outputs=first.outputs)  # probes lie absurdly far out

    return Provisional(**vars(first), confirmed=confirmed)
