"""Directional sampling (Bjerager): rays from the origin, along which r^2 is chi-squared.

A sample is a pair of opposite rays.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from orchestrator.methods.common.blocks import Sizes
from orchestrator.methods.common.estimate import proportion
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.sampling.rare_event import (
    Sampler,
    analyse_rare_event,
    plain_size,
    plan_rare_event,
)
from orchestrator.methods.sampling.scan import Rays, Scanner
from rsfem.inputs.arrays import Floats

_LEAST_PF = 1e-15  # beyond the longest ray


def plan(problem: Problem, model: Model) -> Plan:
    note = "50 or more samples of about 15 runs; thousands beyond five variables"
    return plan_rare_event(problem, model, note)


def analyse(problem: Problem, model: Model) -> Findings:
    return analyse_rare_event(problem, model, _estimate, plain_size(problem, model))


def _estimate(sampler: Sampler) -> None:
    n, cheap = sampler.dimension, sampler.model.cheap
    scanner = Scanner(sampler, 0.5 if cheap else 1.25)

    def grid(spacing: float) -> Floats:
        """From the origin to where the probability that is left no longer matters."""
        rest = max(_LEAST_PF, 1e-4 * sampler.upper.estimate().value)
        inner, outer = (math.sqrt(special.chdtri(n, p)) for p in (1 - 1e-6, rest))
        steps = np.arange(max(1, inner // spacing), outer / spacing + 1)
        return np.append(0.0, spacing * steps)

    def draw(rng: Generator, count: int) -> tuple[Floats, Floats]:
        rays = rng.standard_normal((count, n))
        rays = np.vstack([rays, -rays]) / np.tile(np.linalg.norm(rays, axis=1), 2)[:, None]
        lines = Rays(0 * rays, rays, lambda _, r: special.chdtrc(n, np.maximum(r, 0) ** 2))
        lower, upper = scanner.scan(lines, grid)
        sampler.ceiling = proportion(0, sampler.upper.count + count).interval[1]
        return lower.reshape(2, -1).mean(axis=0), upper.reshape(2, -1).mean(axis=0)

    sizes = Sizes(50, 200, 100_000) if cheap else Sizes(10, 50, 5000)
    sampler.sample(draw, sizes, cost=2 * len(grid(scanner.spacing)) + 6)
