"""Importance sampling about the design points of all failure regions that a search finds."""

import numpy as np

from orchestrator.methods.common.proposal import Proposal
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.sampling.rare_event import (
    Sampler,
    analyse_rare_event,
    plain_size,
    plan_rare_event,
    sample_from,
)
from orchestrator.methods.sampling.regions import failure_regions


def plan(problem: Problem, model: Model) -> Plan:
    return plan_rare_event(problem, model, "FORM's runs, and typically 400 to 2000 samples")


def analyse(problem: Problem, model: Model) -> Findings:
    return analyse_rare_event(problem, model, _estimate, plain_size(problem, model))


def _estimate(sampler: Sampler) -> None:
    regions = failure_regions(sampler)
    # Where the origin fails, it is itself the most likely point of failure.
    proposal = Proposal.plain(sampler.dimension)
    if len(regions.points) and not regions.origin_fails:
        proposal = Proposal(regions.points, np.ones(len(regions.points)), regions.shares).defended()
    if regions.more and (sampler.plain_margins > 0).mean() < 0.99:
        proposal = Proposal.plain(sampler.dimension)
    sample_from(proposal, sampler)
