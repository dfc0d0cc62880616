"""Taking a stage from its unbalanced start to equilibrium, or to collapse.

The stage's progress t runs from 0 to 1. It releases the unbalanced forces, and applies the
prescribed displacements, in proportion.

A step's error is estimated by step doubling. Once its displacements are found, the stresses are
integrated along them again in two halves, on a path that is curved to fit the step before. The
difference in the unbalanced forces is the estimate, and the two halves are kept. Every rule for a
step's length is continuous in that error, so that results are continuous in the input.
"""

import math
from collections.abc import Iterator

import numpy as np

from fem_stub.analysis.continuation import GROWTH, EquilibriumPath, PathPoint, follow
from fem_stub.analysis.equilibrium import ResidualTolerance, equilibrate
from fem_stub.analysis.system import System
from fem_stub.deck.stages import SolverSettings
from rsfem.inputs.arrays import Floats

STEPS = 4
FIRST = 1 / 4  # of the longest step
SHORTEST = 1 / 64  # likewise
STIFFNESS_CHANGE = 0.03  # in the first step, where the step does its work
REPEAT = 4.0  # a step with this many times the allowed error is taken again, shorter
ON_THE_WAY = 10.0  # times the tolerance, as the next step makes up for the residual that one leaves
_WORTH_REPEATING = 0.9  # of the step
SETTLING = 6  # steps of no length that may follow a last one that stalled
SLIGHT = 0.02  # a stage is solved no more finely than one of this share of the soil's stresses
PLATEAU = 0.01  # the gain of t for a doubling of the displacements


class LimitLoadReached(Exception):
    """A mechanism formed before the stage was complete."""

    def __init__(self, progress: float) -> None:
        super().__init__(progress)
        self.progress = progress


def complete(
    system: System, imposed: Floats, solver: SolverSettings, steps: int | None, factor: float = 1.0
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
    residual(rate, 1.0)
    share = system.local_share(reference)
    reference *= share
    if size <= solver.tolerance * reference and not imposed.any():
        return 0.0
    finer = 2.0**-solver.refinement
    longest = finer / (steps or STEPS * (3 if imposed.any() else 1))
    limit = ResidualTolerance.relative(solver.tolerance, reference)
    path = EquilibriumPath(system, residual, limit, min(size, reference), longest, 1.0)
    _advance(path, rate, solver.step_error * finer**2, reference)
    return _settle(path) / (reference + 1e-300)


def _advance(path: EquilibriumPath, rate: Floats, allowed: float, reference: float) -> None:
    """Go by steps of t for as long as they converge, and then by the path's length.

    A step's error may be `allowed` times the displacements so far, or times `reference`.
    """
    system, longest, loose = path.system, path.longest, path.tolerance.times(ON_THE_WAY)
    t, before, travel, shortest = 0.0, math.inf, 0.0, SHORTEST * longest
    dt = _first_step(path, rate) if allowed < 1 else longest
    while t < 1:
        reached = 1.0 if t + dt > 1 - 1e-9 else t + dt
        step, matrix, start = reached - t, system.factorisation(), system.saved()
        attempt = equilibrate(path.residual, matrix, (rate * step, reached), loose)
        if not attempt.converged:
            _approach_limit(follow(path, t, rate * dt / 2, dt / 2, attempt.drift), path.scale)
            return
        rest, excess, length = attempt.x, 1e-300, matrix.norm(attempt.x)
        if allowed < 1:
            half = attempt.x / 2 - (attempt.x - rate * step) * (step / (step + before) / 4)
            path.residual(half, t + step / 2)
            system.accept()
            change = path.residual(rest := attempt.x - half, reached) - attempt.force
            error = math.sqrt(abs(change @ matrix.solve(change)))
            excess += error / (allowed * max(reference, travel + length) + 1e-300)
        if (
            shortest < dt
            and (shorter := step * math.sqrt(REPEAT / excess)) < _WORTH_REPEATING * step
        ):
            system.restore(start)
            dt = max(shorter, shortest)
            continue
        if reached == 1:
            last = equilibrate(path.residual, matrix, (rest + attempt.drift, 1.0), path.tolerance)
            if not last.converged:
                system.restore(start)
                _approach_limit(follow(path, t, rate * dt / 2, dt / 2, last.drift), path.scale)
                return
        system.accept()
        rate, t, before, travel = attempt.x / step, reached, step, travel + length
        dt = min(max(dt * min(GROWTH, excess**-0.5), shortest), longest)


def _first_step(path: EquilibriumPath, rate: Floats) -> float:
    """It has no step before it to show how its path bends, so it is short."""
    dt = FIRST * path.longest
    if path.system.hardens:
        path.residual(rate * dt, dt)
        dt *= min(1, STIFFNESS_CHANGE / (path.system.stiffness_change() + 1e-300))
    return max(dt, SHORTEST * path.longest)


def _settle(path: EquilibriumPath) -> float:
    """Iterate on from a last step that stalled, and return the residual that is left.

    Points that chatter between loading and unloading come to rest once their flow is accepted.
    """
    system, still = path.system, np.zeros(path.system.unknowns)
    for count in range(SETTLING + 1):
        left, matrix = path.residual(still, 1.0), system.factorisation()
        error = math.sqrt(abs(left @ matrix.solve(left)))
        if error <= path.tolerance.aim or count == SETTLING:
            break
        any_gain = ResidualTolerance(path.tolerance.aim, error, error)
        if not equilibrate(path.residual, matrix, (still, 1.0), any_gain).converged:
            break
        system.accept()
    return error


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
