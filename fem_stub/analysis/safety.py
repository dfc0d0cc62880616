"""The factor of safety by phi/c reduction.

c and tan(phi) are divided by F, and the equilibria are followed with t = ln F until F levels off.
The result is the level of that plateau, and not a peak before it: with psi < phi a peak depends
on the steps taken, and the soil cannot be relied on to hold it.
"""

import math

import numpy as np

from fem_stub.analysis.continuation import EquilibriumPath, follow
from fem_stub.analysis.equilibrium import CEILING, ResidualTolerance
from fem_stub.analysis.system import System
from rsfem.inputs.arrays import Floats

MAX_FACTOR = 100.0
PLATEAU = 1e-3  # the gain of ln F for a doubling of the displacements
LONGEST = 0.1  # step of ln F
_BALANCE = 0.3  # this change of ln F counts as much as a displacement of the soil's stress norm
# Once a step is mostly the mechanism, its residual is measured by at most so many times the force
# along it that a unit of ln F frees. That bounds the error of F, however small the mechanism is.
_ALONG = 10.0
_LEAST_SHARE = 1e-3  # of the size, as while nothing yields
_LOOSER = 5.0  # F is of second order in the residual, so it needs less than displacements do


def strength_reduction(system: System, tolerance: float, factor: float = 1.0) -> float:
    """F at collapse, from an equilibrium at `factor`; at most MAX_FACTOR. Raises NoConvergence."""
    size = system.stress_norm()
    if size == 0:
        return MAX_FACTOR
    size *= system.local_share(size)

    def residual(x: Floats, t: float) -> Floats:
        moves = np.zeros(len(system.moved))
        moves[: len(x)] = x
        return system.residual(moves, math.exp(t))

    limit = ResidualTolerance.relative(min(_LOOSER * tolerance, CEILING), size)
    path = EquilibriumPath(system, residual, limit, size / _BALANCE, LONGEST, math.log(MAX_FACTOR))
    last = None

    def share(direction: Floats, load: Floats) -> float:
        length = system.factorisation().norm(direction)
        freed = abs(float(direction @ load)) / length if length else math.inf
        return min(max(_ALONG * freed / size, _LEAST_SHARE), 1.0)

    for point in follow(
        path, math.log(factor), np.zeros(system.unknowns), LONGEST / 2, None, share
    ):
        slope = point.discounted_slope(size)
        if last and slope < PLATEAU:
            # Stopping between two steps keeps F continuous in the input.
            between = 1 - (PLATEAU - slope) / (last.discounted_slope(size) - slope)
            return math.exp(last.t + between * (point.t - last.t))
        last = point
    return MAX_FACTOR
