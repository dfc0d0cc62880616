"""Subset simulation (Au and Beck), with the conditional sampling of Papaioannou et al.

The first block chooses the levels, and further blocks reuse them. A sample is a plain point with
all its descendants. Samples are independent, so their scatter takes in the correlation within
chains and between levels, which the usual formula for the cov leaves out.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from orchestrator.methods.common.blocks import is_fixed, stream
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.sampling.rare_event import (
    Sampler,
    analyse_rare_event,
    plan_rare_event,
    weighted,
)
from rsfem.inputs.arrays import Floats

_SHARE = 0.1  # of a level's points that seed the next
_MAX_LEVELS = 20
_ACCEPTANCE = 0.44
_BLOCKS = 3  # keeps these random numbers apart from the frame's


@dataclass(frozen=True)
class _Level:
    threshold: float
    length: int  # of a chain, with its seed
    spread: float  # of a move


@dataclass(frozen=True)
class _Chains:
    u: Floats
    margins: Floats
    ancestors: NDArray[np.intp]
    weight: float = 1.0

    @property
    def severity(self) -> Floats:
        """An unknown margin may be a failure, so chains have to follow it."""
        return np.where(np.isnan(self.margins), -np.inf, self.margins)


def _level_size(problem: Problem, model: Model) -> int:
    analysis = problem.analysis
    size = min(2000 if model.cheap else 500, analysis.samples or 10**9)
    return max(20, min(size, (analysis.max_runs or 10**9) // (7 * len(model.limit_states) or 1)))


def plan(problem: Problem, model: Model) -> Plan:
    note = (
        f"{_level_size(problem, model)} for each factor of 10 in pf, repeated up to the target cov"
    )
    return plan_rare_event(problem, model, note)


def analyse(problem: Problem, model: Model) -> Findings:
    return analyse_rare_event(problem, model, _estimate, _level_size(problem, model))


def _estimate(sampler: Sampler) -> None:
    problem, size = sampler.problem, len(sampler.plain_margins)
    before = sampler.runs.count
    levels = _first_block(sampler)
    cost = 1 + (sampler.runs.count - before) / size
    budget = problem.analysis.samples or (500_000 if sampler.model.cheap else 20_000)
    for block in range(1, math.ceil(budget / size)):
        hopeless = not sampler.upper.estimate().value and not is_fixed(problem) and block > 2
        count = int(min(size, budget - block * size, sampler.runs_left / (1.5 * cost)))
        if sampler.precise(problem.analysis.target_cov) or hopeless or count < 1:
            return
        rng = stream(problem, _BLOCKS, block, sampler.key)
        u = rng.standard_normal((count, sampler.dimension))
        population = _Chains(u, sampler.margins(u), np.arange(count))
        for level in levels:
            population, _ = _spread(sampler, population, level, rng, adapt=False)
        _count(sampler, population, count)


def _first_block(sampler: Sampler) -> list[_Level]:
    size, spread = len(sampler.plain_margins), 0.6
    population = _Chains(sampler.plain_points, sampler.plain_margins, np.arange(size))
    levels: list[_Level] = []
    while len(levels) < _MAX_LEVELS and (threshold := _threshold(population, size)) is not None:
        seeds = int((population.severity <= threshold).sum())
        level = _Level(threshold, min(max(2, round(size / seeds)), 50), spread)
        sampler.model.announce(f"{sampler.name}: level {len(levels) + 1}, margin {threshold:.3g}")
        # Failure lies inside every level. The factor allows for the level's own sampling error.
        sampler.ceiling = min(sampler.ceiling, 5 * population.weight * seeds / size)
        population, spread = _spread(sampler, population, level, sampler.rng, adapt=True)
        levels.append(replace(level, spread=spread))
    _count(sampler, population, size)
    return levels


def _threshold(population: _Chains, size: int) -> float | None:
    """The next level's margin, or None when failure is reached or the margins are all alike."""
    ordered = np.sort(population.severity)
    threshold = float(ordered[min(len(ordered), math.ceil(_SHARE * size)) - 1])
    if (ordered <= threshold).mean() > 0.5:  # a plateau: go on from what lies below it
        below = ordered[ordered < threshold]
        threshold = float(below[-1]) if len(below) else 0.0
    return threshold if threshold > 0 else None


def _spread(
    sampler: Sampler, population: _Chains, level: _Level, rng: Generator, adapt: bool
) -> tuple[_Chains, float]:
    """Grow a chain from each point inside the level; all chains move in one batch."""
    seeds = population.severity <= level.threshold
    u, margins, spread = [population.u[seeds]], [population.margins[seeds]], level.spread
    for step in range(1, level.length):
        trial = math.sqrt(1 - spread**2) * u[-1] + spread * rng.standard_normal(u[-1].shape)
        values = sampler.margins(trial)
        inside = ~(values > level.threshold)
        u.append(np.where(inside[:, None], trial, u[-1]))
        margins.append(np.where(inside, values, margins[-1]))
        if adapt:
            spread = min(1.0, spread * math.exp((inside.mean() - _ACCEPTANCE) / math.sqrt(step)))
    ancestors = np.tile(population.ancestors[seeds], level.length)
    weight = population.weight / level.length
    return _Chains(np.vstack(u), np.concatenate(margins), ancestors, weight), spread


def _count(sampler: Sampler, population: _Chains, size: int) -> None:
    sides = weighted(population.margins, np.full(len(population.margins), population.weight))
    sampler.add(*(np.bincount(population.ancestors, side, size).astype(float) for side in sides))
