"""Taking a stage from its unbalanced start to equilibrium, or to collapse.

The stage's progress t runs from 0 to 1. It releases the unbalanced forces, and applies the
prescribed displacements, in proportion.
"""

import math
from collections.abc import Iterator

import numpy as np

from fem_stub.analysis.continuation import EquilibriumPath, PathPoint, follow
from fem_stub.analysis.equilibrium import ResidualTolerance, equilibrate
from fem_stub.analysis.system import System
from rsfem.inputs.arrays import Floats

STEPS = 4
STIFFNESS_CHANGE = 0.06  # in one step, where the step does its work
SHORTEST = 1 / 16  # of the longest step
SLIGHT = 0.02  # a stage is solved no more finely than one of this share of the soil's stresses
PLATEAU = 0.01  # the gain of t for a doubling of the displacements


class LimitLoadReached(Exception):
    """A mechanism formed before the stage was complete."""

    def __init__(self, progress: float) -> None:
        super().__init__(progress)
        self.progress = progress


def complete(
    system: System, imposed: Floats, tolerance: float, steps: int | None, factor: float = 1.0
) -> float:
    """Bring `system` to equilibrium, with strengths divided by `factor`; return the error left.

    `imposed` holds the prescribed displacements by slot. Raises LimitLoadReached or NoConvergence.
    """
    unbalance = system.residual(np.zeros(len(imposed)), factor)

    def residual(x: Floats, t: float) -> Floats:
        moves = t * imposed - system.moved
        moves[: len(x)] = x
        return system.residual(moves, factor) - (1 - t) * unbalance

    rate, size = _elastic_response(system, unbalance, imposed)
    reference = max(size, SLIGHT * system.stress_norm())
    if size <= tolerance * reference and not imposed.any():
        return 0.0
    longest = 1 / (steps or STEPS * (3 if imposed.any() else 1))
    limit = ResidualTolerance.relative(tolerance, reference)
    _advance(EquilibriumPath(system, residual, limit, size, longest, 1.0), rate)
    left = residual(np.zeros(system.unknowns), 1.0)
    return math.sqrt(abs(left @ system.factorisation().solve(left))) / (reference + 1e-300)


def _advance(path: EquilibriumPath, rate: Floats) -> None:
    """Go by steps of t for as long as they converge, and then by the path's length."""
    system, longest = path.system, path.longest
    t, dt = 0.0, longest
    while t < 1:
        dt = min(2 * dt, longest)
        if system.hardens:
            path.residual(rate * dt, t + dt)
            dt *= min(1, STIFFNESS_CHANGE / (system.stiffness_change() + 1e-300))
        dt = max(dt, SHORTEST * longest)
        reached = 1.0 if t + dt > 1 - 1e-9 else t + dt
        guess = rate * (reached - t), reached
        attempt = equilibrate(path.residual, system.factorisation(), guess, path.tolerance)
        if not attempt.converged:
            _approach_limit(follow(path, t, rate * dt / 2, dt / 2, attempt.drift), path.scale)
            return
        system.accept()
        rate, t = attempt.x / (reached - t), reached


def _elastic_response(system: System, unbalance: Floats, imposed: Floats) -> tuple[Floats, float]:
    """The unknowns' elastic displacements in the whole stage, and their size in the energy norm."""
    matrix = system.factorisation()
    if not imposed.any():
        rate = matrix.solve(unbalance)
        return rate, math.sqrt(abs(rate @ unbalance))
    moves = imposed.copy()
    forces = unbalance - system.elastic_forces(imposed)[: system.unknowns]
    moves[: system.unknowns] = rate = matrix.solve(forces)
    return rate, math.sqrt(abs(moves @ system.elastic_forces(moves)))


def _approach_limit(points: Iterator[PathPoint], size: float) -> None:
    """Go on by the path's length, to the end of the stage or to a plateau short of it."""
    for point in points:
        if point.discounted_slope(size) < min(PLATEAU, (1 - point.t) / 5):
            raise LimitLoadReached(max(point.t, 0.0))
