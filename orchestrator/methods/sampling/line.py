"""Line sampling (Koutsourelakis, Pradlwarter and Schuëller): lines along the design direction.

With several design points, each direction serves the part of space that is nearest to it.
"""

import numpy as np
from numpy.random import Generator
from scipy import special

from orchestrator.methods.common.blocks import Sizes
from orchestrator.methods.common.proposal import choose
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.sampling.rare_event import (
    Sampler,
    analyse_rare_event,
    plain_size,
    plan_rare_event,
)
from orchestrator.methods.sampling.regions import Regions, failure_regions
from orchestrator.methods.sampling.scan import Rays, Scanner
from rsfem.inputs.arrays import Floats


def plan(problem: Problem, model: Model) -> Plan:
    return plan_rare_event(problem, model, "FORM's runs, and 50 or more lines of about 10 runs")


def analyse(problem: Problem, model: Model) -> Findings:
    return analyse_rare_event(problem, model, _estimate, plain_size(problem, model))


def _estimate(sampler: Sampler) -> None:
    regions, cheap = failure_regions(sampler), sampler.model.cheap
    if not regions.normals.any():
        sampler.unfit = "no design point was found, so there is no direction for the lines"
        return
    if regions.more:
        sampler.unfit = "it fails in too many directions"
    beta = float(np.linalg.norm(regions.points, axis=1).min())
    scanner = Scanner(sampler, 0.5 if cheap else 1.5)

    def grid(spacing: float) -> Floats:
        """Close about the design point, and wide on the safe side."""
        if regions.origin_fails:
            return np.arange(-beta - 3.1, beta + 4 + spacing, spacing)
        near = beta + 0.03 + spacing * np.arange(-(1.1 // spacing) - 1, 3 / spacing + 1)
        return np.append(np.arange(near[0], -beta - 2 - 2 * spacing, -2 * spacing)[:0:-1], near)

    def draw(rng: Generator, count: int) -> tuple[Floats, Floats]:
        normals = rng.standard_normal((count, sampler.dimension + 1))
        which = choose(regions.shares, normals[:, 0])
        lower, upper = scanner.scan(_lines(regions, which, normals[:, 1:]), grid)
        return lower / regions.shares[which], upper / regions.shares[which]

    sizes = Sizes(50, 200, 200_000) if cheap else Sizes(10, 50, 2000)
    sampler.sample(draw, sizes, cost=len(grid(scanner.spacing)) + 6)


def _lines(regions: Regions, which: np.ndarray, u: Floats) -> Rays:
    directions = regions.normals[which]
    starts = u - (u * directions).sum(axis=1, keepdims=True) * directions
    # A line's own direction is the nearest from where it overtakes all others.
    apart = 1 - directions @ regions.normals.T
    entry = np.where(apart > 1e-12, starts @ regions.normals.T / np.maximum(apart, 1e-12), -np.inf)
    entry = entry.max(axis=1)
    return Rays(starts, directions, lambda rows, t: special.ndtr(-np.maximum(t, entry[rows])))
