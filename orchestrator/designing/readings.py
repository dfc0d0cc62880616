"""How far an analysis lies from its targets."""

import math

from orchestrator.designing.bracketing import Reading
from orchestrator.methods.common.reliability import beta_of, meets, pf_of
from orchestrator.methods.records.base import LimitStateResult
from orchestrator.methods.records.probability import BORDERLINE, FormResult
from orchestrator.results.analysis import StudyResult
from orchestrator.study.definition import Definition

_RESOLVED = 0.25  # of the sampling error: a finer search would only follow the scatter
_SIGMAS = 2  # of a solver's noise: the lines that confirm FORM scatter by about so much
_SAMPLE_RESERVE = 2  # times the samples that a pf at the target needs
_MOST_SAMPLES = {True: 20_000_000, False: 200_000}  # its own limits, for formulas and a solver


def reading_of(result: StudyResult, spare: float = 0.0) -> Reading:
    """By the greatest pf that each result allows.

    FORM must leave that share `spare`, and more under noise.
    """
    reserves, noises, sure = {}, {}, result.complete
    for name, state in result.limit_states.items():
        if (target := state.target_beta) is None:
            continue
        noise = (state.noise or 0.0) if isinstance(state, FormResult) else 0.0
        if spare and isinstance(state, FormResult):
            target = raised(target, spare) + _SIGMAS * noise
        estimate, greatest = _upper_end(state)
        hoped = _with_more_lines(state) if result.study.problem.may_move else None
        if hoped and meets(hoped[1], target) == meets(greatest, target):
            estimate, greatest = hoped  # it tells how far to move, but never whether
        gap = _beta(greatest) - target
        reserves[name] = max(gap, 0.0) if meets(greatest, target) else min(gap, -math.ulp(1))
        noises[name] = noise + _RESOLVED * abs(_beta(estimate) - _beta(greatest))
        sure |= not meets(state.pf_range[0], target)
    least = min(reserves, key=reserves.__getitem__)
    noise = noises[least] if math.isfinite(noises[least]) else 0.0
    return Reading(reserves, sure or reserves[least] >= 0, noise)


def raised(target: float, spare: float) -> float:
    """The target beta that leaves a share of the allowed pf to spare."""
    return _beta((1 - spare) * pf_of(target)) if spare else target


def trial_settings(study: Definition, cheap: bool) -> dict[str, object]:
    """Far on the safe side, Monte Carlo would sample on and on for a pf that no one needs."""
    analysis = study.problem.analysis
    if analysis.method != "monte-carlo" or analysis.samples:
        return {}
    allowed = min(pf_of(beta) for beta in study.targets.values() if beta is not None)
    samples = _SAMPLE_RESERVE / (allowed * analysis.target_cov**2)
    if samples > (analysis.max_runs or _MOST_SAMPLES[cheap]):
        return {}
    return {"samples": math.ceil(samples), "target_cov": analysis.target_cov}


def _upper_end(state: LimitStateResult) -> tuple[float, float]:
    """The estimate of pf, and the greatest value that must meet the target.

    FORM's own pf must, even where sampling finds less. So must the sampled interval, unless the
    verdict is `met` without it, as after the user has accepted that it cannot tell.
    """
    if not (isinstance(state, FormResult) and (sampled := state.confirmation)):
        return state.pf_upper, state.pf_range[1]
    own, high = state.pf_upper * state.converged, sampled.pf_interval[1]
    if state.converged and (state.verdict == "met" or own > high):
        return own, own
    return sampled.pf, high


def _with_more_lines(state: LimitStateResult) -> tuple[float, float] | None:
    """As `_upper_end`, for the lines that a value will get once it is no longer borderline."""
    if not (isinstance(state, FormResult) and (sampled := state.confirmation)):
        return None
    high = min(sampled.pf_interval[1], pf_of(_beta(sampled.pf) - BORDERLINE))
    return (sampled.pf, high) if sampled.method == "lines" and high > state.pf_upper else None


def _beta(pf: float) -> float:
    return beta if (beta := beta_of(pf)) is not None else math.copysign(math.inf, 0.5 - pf)
