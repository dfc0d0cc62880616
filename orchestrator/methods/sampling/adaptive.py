"""Adaptive importance sampling by the cross-entropy method, with a mixture of normal densities.

Each level fits the mixture to its lowest margins (Kurtz and Song; Geyer, Papaioannou and Straub).
pf comes from fresh samples of the last mixture, so the fitting does not bias it.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from orchestrator.methods.common.proposal import Proposal
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.sampling.rare_event import (
    Sampler,
    analyse_rare_event,
    plan_rare_event,
    sample_from,
)
from rsfem.inputs.arrays import Floats

_ELITE = 0.15
_MAX_LEVELS = 25
_MAX_COMPONENTS = 8


def _level_size(problem: Problem, model: Model) -> int:
    n = len(problem.variables)
    size = max(1000, 50 * n) if model.cheap else max(200, 30 * n)
    return max(20, min(size, 5_000_000 // n, (problem.analysis.max_runs or 10**9) // 8))


def plan(problem: Problem, model: Model) -> Plan:
    note = f"3 to 8 levels of {_level_size(problem, model)}, and typically 400 to 2000 samples"
    return plan_rare_event(problem, model, note)


def analyse(problem: Problem, model: Model) -> Findings:
    return analyse_rare_event(problem, model, _estimate, _level_size(problem, model))


def _estimate(sampler: Sampler) -> None:
    u, margins = sampler.plain_points, sampler.plain_margins
    proposal, weights, arrived = Proposal.plain(sampler.dimension), np.ones(len(u)), 0
    for level in range(_MAX_LEVELS):
        margins = np.where(np.isnan(margins), -np.inf, margins)
        threshold = max(0.0, float(np.quantile(margins, _ELITE, method="lower")))
        if level == 0 and threshold == 0:
            break  # failure is common, and plain samples do well
        elite = margins <= threshold
        if threshold and (margins == threshold).mean() > _ELITE:  # a plateau shows no direction
            elite = margins < threshold
        if elite.sum() >= 3:
            proposal = _fit(u[elite], weights[elite], sampler.rng).defended()
        else:
            proposal = Proposal(
                proposal.centres, np.minimum(1.5 * proposal.spreads, 4), proposal.shares
            )
        arrived += threshold == 0
        if arrived == 2 or sampler.runs_left < 2 * len(u):
            break
        sampler.model.announce(f"{sampler.name}: level {level + 1}, margin {threshold:.3g}")
        u, weights = proposal.draw(sampler.rng, len(u))
        margins = sampler.margins(u)
    sample_from(proposal, sampler)


def _fit(u: Floats, weights: Floats, rng: Generator) -> Proposal:
    """The mixture with the best AIC, its shares evened out so that no region dies early."""
    weights = np.maximum(weights / max(weights.max(), 1e-300), 1e-300)
    weights = np.minimum(weights, np.sort(weights)[-math.ceil(len(u) ** 0.5 / 2)])
    weights /= weights.sum()
    effective, dimension = 1 / float(weights @ weights), u.shape[1]

    def criterion(mixture: Proposal) -> float:
        likelihood = float(weights @ np.logaddexp.reduce(mixture.log_densities(u), axis=1))
        return float(len(mixture.shares) * (dimension + 1) - effective * likelihood)

    most = max(1, min(_MAX_COMPONENTS, int(effective / (dimension + 1))))
    seeds = _spread_out(u, weights, most, rng)
    best = min((_maximise(u, weights, seeds[:k]) for k in range(1, most + 1)), key=criterion)
    return Proposal(best.centres, best.spreads, 0.7 * best.shares + 0.3 / len(best.shares))


def _spread_out(u: Floats, weights: Floats, count: int, rng: Generator) -> Floats:
    """Starting centres, as in k-means++."""
    chosen, distance = [], np.ones(len(u))
    for index in range(count):
        odds = np.sqrt(weights) * distance**2 + 1e-300
        chosen.append(u[rng.choice(len(u), p=odds / odds.sum())])
        squares = ((u - chosen[-1]) ** 2).sum(axis=1)
        distance = np.minimum(distance, squares) if index else squares
    return np.array(chosen)


def _maximise(u: Floats, weights: Floats, centres: Floats) -> Proposal:
    """Weighted expectation maximisation.

    A density narrower than 1 / sqrt(2) would give weights of infinite variance.
    """
    count, dimension = centres.shape
    mixture = Proposal(centres, np.ones(count), np.full(count, 1 / count))
    for _ in range(8):
        parts = special.softmax(mixture.log_densities(u), axis=1) * weights[:, None] + 1e-300
        shares = parts.sum(axis=0)
        centres = parts.T @ u / shares[:, None]
        scatter = (u * u).sum(axis=1) @ parts / shares - (centres**2).sum(axis=1)
        variance = np.clip(scatter / max(dimension - 1, 1), 0.6 if dimension > 4 else 1.0, 2.0)
        mixture = Proposal(centres, np.sqrt(variance), shares)
    return mixture
