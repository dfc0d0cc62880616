"""A system's sampled pf beside those of its members, where each had samples of its own."""

from collections.abc import Mapping
from dataclasses import replace

from orchestrator.methods.common.reliability import beta_of
from orchestrator.methods.contract import Problem
from orchestrator.methods.records.probability import SamplingResult
from orchestrator.methods.systems import System

CONTRADICTED = "its interval lies outside what those of its members allow"


def all_converged(problem: Problem, results: Mapping[str, SamplingResult]) -> bool:
    """A mode that is too rare to be estimated leaves a system's own estimate complete."""
    return all(x.converged or problem.is_only_a_part(name) for name, x in results.items())


def beside_members(
    own: SamplingResult, system: System, results: Mapping[str, SamplingResult]
) -> SamplingResult | None:
    """In series, pf is raised to the likeliest member's; in parallel, cut to the least likely's.

    That mends sampling error only. None where the intervals show more: a mode was missed.
    """
    members = [results[x] for x in system.members if results[x].converged]
    if own.pf is None or not members:
        return own
    pick = max if system.kind == "series" else min
    limit = pick(members, key=lambda x: x.pf_upper)
    (low, high), pf = own.pf_interval, pick(own.pf, limit.pf_upper)
    # Two sound 95% intervals are seldom apart, and hardly ever by a further half of their widths.
    slack = (high - low + limit.pf_interval[1] - limit.pf_interval[0]) / 2
    if pf != own.pf and max(low - limit.pf_interval[1], limit.pf_interval[0] - high) > slack:
        return None
    lower = pick(own.pf_lower, *(x.pf_lower for x in members))
    interval = min(low, lower), max(high, pf)
    return replace(own, pf=pf, beta=beta_of(pf), pf_lower=lower, pf_upper=pf, pf_interval=interval)
