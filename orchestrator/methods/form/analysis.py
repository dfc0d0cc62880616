"""The steps that FORM and SORM share: search, split into modes, report, and confirm."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

from orchestrator.methods.common.family import Provisional
from orchestrator.methods.common.standard_model import StandardModel, Stopped
from orchestrator.methods.contract import Findings, Model, Problem
from orchestrator.methods.form.confirmation import confirm
from orchestrator.methods.form.remarks import assumptions_of, remarks_of
from orchestrator.methods.form.search import Search, search_all
from orchestrator.methods.form.series import search_modes
from orchestrator.methods.records.probability import Confirmation, FormResult
from rsfem.inputs.doubts import Doubt

# A method's result for a search, with the doubts about it.
Approximation: TypeAlias = Callable[[Search], tuple[FormResult, list[Doubt]]]


def further_runs(problem: Problem, model: Model) -> str:
    """The end of a plan's note."""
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
    searches = search_all(runs, model.limit_states)
    for name, search in searches.items():
        if runs.is_free or problem.targets.get(name) is not None:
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
        return Findings(
            outputs=runs.ranges.results(),
            limit_states=results,
            complete=all(result.converged for result in results.values()),
            doubts=tuple(x for x in remarks if isinstance(x, Doubt)),
            warnings=tuple(x for x in remarks if isinstance(x, str)),
            assumptions=(assumed, *assumptions_of(list(results.values()), far)),
        )

    first = findings({})

    def confirmed() -> Findings:
        sampled = {name: confirm(search) for name, search in searches.items()}
        return replace(findings(sampled), outputs=first.outputs)  # probes lie absurdly far out

    return Provisional(**vars(first), confirmed=confirmed)
