"""The one rule by which a target is met, for studies and trees alike."""

from collections.abc import Sequence, Set
from dataclasses import replace

from orchestrator.methods.common.reliability import pf_of
from orchestrator.methods.records.base import LimitStateResult, Verdict
from orchestrator.methods.records.probability import FormResult
from orchestrator.results.doubts import shortfalls
from rsfem.inputs.doubts import Doubt

_NO_BOUNDS = {"not-converged", "method-unfit", "not-monotone"}
_ROUNDING = 1e-12  # masses that add up to the target must not miss it in the last digit


def verdict(ends: Sequence[float], allowed: float, *, in_doubt: bool) -> Verdict:
    """Met or not met only where all `ends` lie on one side of `allowed`; never met in doubt.

    >>> verdict([0, 0.1 + 0.2], 0.3, in_doubt=False), verdict([0, 0.3], 0.3, in_doubt=True)
    ('met', 'undecided')
    """
    allowed += _ROUNDING * abs(allowed)
    if all(end > allowed for end in ends):
        return "not met"
    return "met" if all(end <= allowed for end in ends) and not in_doubt else "undecided"


def with_verdict(
    state: LimitStateResult, beta: float | None, open_doubts: Sequence[Doubt]
) -> LimitStateResult:
    """The limit state with its target and verdict, given the open doubts that bear on it."""
    if beta is None:
        return state
    ends = _ends(state, pf_of(beta), {doubt.code for doubt in open_doubts})
    found = verdict(ends, pf_of(beta), in_doubt=bool(open_doubts))
    return replace(state, target_beta=beta, verdict=found)


def _ends(state: LimitStateResult, allowed: float, open_codes: Set[str]) -> tuple[float, float]:
    """The least and the greatest pf that the verdict must allow for."""
    # Sampling overrules FORM, unless it could not tell and the user has accepted that.
    if isinstance(state, FormResult) and (sampled := state.confirmation):
        if sampled.decides(allowed) or state.family or "unconfirmed" in open_codes:
            return sampled.pf_interval
        if state.converged:
            return state.pf_lower, state.pf_upper
    # Numbers that are no bounds cannot show that a target is missed, either.
    rough = _NO_BOUNDS & set(shortfalls(state)) and _NO_BOUNDS & open_codes
    return (0.0, 1.0) if rough else state.pf_range
