"""What a result says of its systems whatever the method: doubts, shares and the governing mode."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from orchestrator.methods.common.reliability import meets
from orchestrator.methods.contract import Problem
from orchestrator.methods.records.base import LimitStateResult
from orchestrator.methods.records.probability import FormResult, PointResult, SamplingResult
from orchestrator.methods.records.sobol import SobolLimitState
from orchestrator.methods.records.system import SystemParts
from orchestrator.methods.systems import Systems
from rsfem.inputs.doubts import Doubt

# Doubts about one mode's own estimate, on which a system that was sampled itself does not rest.
OF_ESTIMATE = ("not-converged", "second-region", "curvature", "unconfirmed")
_NO_PART = 1e-3  # of a system's pf: where so rare a mode fails is of no concern to the system


def passed_on(
    remarks: Iterable[Doubt | str], problem: Problem, states: Mapping[str, LimitStateResult]
) -> list[Doubt | str]:
    """The remarks, with each doubt about a mode bearing on its systems too."""

    def spread(doubt: Doubt) -> Doubt:
        more = problem.systems.holding(doubt.limit_states)
        if doubt.code in OF_ESTIMATE:
            more = tuple(
                x for x in more if not _stands_alone(states.get(x), problem.targets.get(x))
            )
        elif doubt.code == "negative-strength":
            most = max(states[x].pf_range[1] for x in doubt.limit_states)
            more = tuple(x for x in more if most >= _NO_PART * states[x].pf_upper)
        return replace(doubt, limit_states=tuple(dict.fromkeys((*doubt.limit_states, *more))))

    return [x if isinstance(x, str) else spread(x) for x in remarks]


def with_parts(
    states: Mapping[str, LimitStateResult], systems: Systems
) -> dict[str, LimitStateResult]:
    """The limit states, each system with its members' shares and its governing mode.

    In series the likeliest member governs. In parallel the least likely does: it caps pf.
    """
    found = dict(states)
    for name, system in systems.items() if states else ():
        each = {x: pf for x in system.members if (pf := _best_pf(states[x])) is not None}
        if isinstance(own := states[name], FormResult) and own.converged:
            each = dict.fromkeys(system.members, 0.0) | each  # the others were left out
        total, is_series = sum(each.values()), system.kind == "series"
        governing, shares = None, {}
        if total and len(each) == len(system.members):
            member = (max if is_series else min)(each, key=each.__getitem__)
            governing = found[member].governing if member in systems else member
            shares = {x: pf / total for x, pf in each.items() if is_series}
        parts = SystemParts(system.kind, system.members, shares)
        section = states[governing].section if governing else None
        found[name] = replace(states[name], system=parts, governing=governing, section=section)
    return found


def _stands_alone(state: LimitStateResult | None, target: float | None) -> bool:
    """Whether a system's own samples give its pf, or after FORM have shown its target met."""
    if isinstance(state, FormResult) and state.converged and state.confirmation:
        return target is not None and meets(state.confirmation.pf_interval[1], target)
    return isinstance(state, SamplingResult)


def _best_pf(state: LimitStateResult) -> float | None:
    """The upper bound, or the sampled pf where that has overruled FORM's. None if unknown."""
    if isinstance(state, SobolLimitState):
        return None
    sampled = state.confirmation if isinstance(state, FormResult) else None
    is_open = isinstance(state, PointResult) and not state.converged and state.pf_upper == 1
    if sampled and (is_open or sampled.contradicts(state.pf_upper)):
        return sampled.pf
    return None if is_open else state.pf_upper
