"""Gathering a result's doubts, and marking those that the user has accepted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from orchestrator.methods.records.base import LimitStateResult
from orchestrator.methods.records.probability import PointResult, SamplingResult
from orchestrator.methods.records.random_set import RandomSetLimitState
from orchestrator.study.definition import Definition
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs import listed
from rsfem.inputs.doubts import Code, Doubt

HARD_RANGES = (
    "Values outside the given ranges count as impossible. If those are likely ranges, such as the "
    "5% and 95% values of a soil report, the true probability of failure can be far higher."
)

# What a limit state's own fields can show, with the other doubts that already say as much.
_SHORTFALLS: Mapping[Code, tuple[str, tuple[Code, ...]]] = {
    "not-converged": ("The method has not converged for {}.", ("method-unfit",)),
    "method-unfit": ("The 95% interval of {} may be too narrow.", ("not-converged",)),
    "not-monotone": (
        "The extremes of {} were estimated, so the bounds on pf may be too narrow.",
        (),
    ),
    "not-final": (
        "Some boxes are undecided for {}, so the bounds on pf may still close.",
        ("error-runs", "stopped-early"),
    ),
}


def shortfalls(state: LimitStateResult) -> Iterator[Code]:
    """The doubts that a limit state's own fields call for."""
    if isinstance(state, PointResult) and not state.converged:
        yield "not-converged"
    elif isinstance(state, SamplingResult) and not state.reliable:
        yield "method-unfit"
    elif isinstance(state, RandomSetLimitState):
        if state.accuracy == "estimate" and state.pf_range != (0, 1):
            yield "not-monotone"
        if state.undecided_mass > 0:
            yield "not-final"


def unexplained(states: Mapping[str, LimitStateResult], raised: Sequence[Doubt]) -> list[Doubt]:
    """A doubt for each shortfall that none of those `raised` covers, so no method can omit one."""
    missing: dict[Code, list[str]] = {}
    for name, state in states.items():
        own = {doubt.code for doubt in raised if name in doubt.limit_states}
        for code in shortfalls(state):
            if own.isdisjoint((code, *_SHORTFALLS[code][1])):
                missing.setdefault(code, []).append(name)
    return [Doubt(c, _SHORTFALLS[c][0].format(listed(x)), tuple(x)) for c, x in missing.items()]


def settled(
    remarks: Iterable[Doubt | str], reasons: Mapping[str, str]
) -> tuple[tuple[Doubt, ...], tuple[str, ...]]:
    """The doubts, with the `reasons` for accepting them; and the warnings, open doubts included."""
    marked = [
        x if isinstance(x, str) else replace(x, accepted=x.accepted or reasons.get(x.code))
        for x in remarks
    ]
    warnings = (x if isinstance(x, str) else None if x.accepted else x.text for x in marked)
    return tuple(x for x in marked if isinstance(x, Doubt)), tuple(filter(None, warnings))


def hard_ranges(study: Definition, states: Iterable[LimitStateResult]) -> list[str]:
    """What must be said beside a `met` that rests on random sets. It is no doubt."""
    has_sets = any(isinstance(x, RandomSet) for x in study.problem.variables.values())
    return [HARD_RANGES] if has_sets and any(x.verdict == "met" for x in states) else []


def open_on(name: str, doubts: Iterable[Doubt]) -> list[Doubt]:
    """The doubts that bear on this limit state and are not accepted."""
    return [doubt for doubt in doubts if name in doubt.limit_states and not doubt.accepted]
