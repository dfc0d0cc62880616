"""Finding one equilibrium: the elastic-stiffness iteration with Anderson's acceleration.

The unknowns are the step's displacements x and a parameter t, which is a stage's progress or the
logarithm of the strength factor. Errors are measured in the energy norm, sqrt(r K^-1 r). See
Walker and Ni (2011), "Anderson acceleration for fixed-point iterations".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fem_stub.analysis.factorisation import Factorisation
from fem_stub.kernels.dense import solve_definite
from rsfem.inputs.arrays import Floats

Residual = Callable[[Floats, float], Floats]

CEILING = 1e-2
MEMORY = 10
MAX_ITERATIONS = 400
PATIENCE = 40  # iterations without a gain of 10%, after which a near miss is accepted
RUNAWAY = 1e3  # times the first estimate of the step


@dataclass(frozen=True)
class ResidualTolerance:
    """The error to aim at, the one to accept where the iteration stalls, and the most that may be.

    Soil with psi < phi can chatter between loading and unloading, and then has no exact solution.
    """

    aim: float
    limit: float
    ceiling: float

    @classmethod
    def relative(cls, share: float, size: float) -> "ResidualTolerance":
        """Aim at `share` of `size`."""
        ceiling = max(share, CEILING) * size
        return cls(share * size, min(10 * share * size, ceiling), ceiling)

    def times(self, factor: float) -> "ResidualTolerance":
        """A looser one, under the same ceiling."""
        aim, limit = (min(factor * error, self.ceiling) for error in (self.aim, self.limit))
        return ResidualTolerance(aim, limit, self.ceiling)

    def scaled(self, share: float) -> "ResidualTolerance":
        """For a problem of this share of the size."""
        return ResidualTolerance(share * self.aim, share * self.limit, share * self.ceiling)

    def eased(self) -> "ResidualTolerance":
        """After a failed step."""
        return ResidualTolerance(self.aim, min(1.5 * self.limit, self.ceiling), self.ceiling)


@dataclass(frozen=True)
class ArcLengthControl:
    """Lets t follow x, so that the step keeps its length along `direction`."""

    direction: Floats
    load: Floats  # d(residual)/dt
    resistance: float  # the change of direction . residual for a unit change of t
    pace: float  # the most that t is moved in one iteration


@dataclass(frozen=True)
class Attempt:
    """The best point found. When it has converged, it was also the residual's last argument."""

    x: Floats
    t: float
    converged: bool
    force: Floats  # the residual
    drift: Floats  # K^-1 residual; where there is no equilibrium, it points along the mechanism


class Anderson:
    """Mixes the last iterates so that their combined residual is least."""

    def __init__(self, size: int) -> None:
        self._forces, self._targets = np.empty((MEMORY, size)), np.empty((MEMORY, size))
        self._gram, self._work = np.empty((2, MEMORY, MEMORY))
        self._projections = np.empty(MEMORY)
        self._count = 0
        self._last: tuple[Floats, Floats, Floats] | None = None

    def advance(self, point: Floats, change: Floats, force: Floats) -> Floats:
        """The next iterate, given the plain iteration's `change`, which is K^-1 `force`."""
        target, last = point + change, self._last
        self._last = change, force, target
        if last is None:
            return target
        row, self._count = self._count % MEMORY, self._count + 1
        used = min(self._count, MEMORY)
        np.subtract(force, last[1], out=self._forces[row])
        np.subtract(target, last[2], out=self._targets[row])
        self._projections[row] = self._forces[row] @ last[0]
        projections = self._forces[:used] @ change
        products = projections - self._projections[:used]
        self._projections[:used] = projections
        self._gram[row, :used] = self._gram[:used, row] = products
        self._gram[row, row] = abs(products[row]) * (1 + 1e-9) + 1e-300
        definite = solve_definite(self._gram, self._work, weights := projections)
        correction = weights @ self._targets[:used]
        # A step against the residual force leads towards an unstable state, which real soil
        # would leave. Without this restart, non-associated flow stalls the iteration.
        if not definite or not correction @ force < 0.75 * (change @ force):
            self._count = 0
            return target
        return np.asarray(target - correction)


def equilibrate(
    residual: Residual,
    matrix: Factorisation,
    guess: tuple[Floats, float],
    tolerance: ResidualTolerance,
    control: ArcLengthControl | None = None,
) -> Attempt:
    """Iterate from `guess`. Without `control`, t stays as it is."""
    point = np.append(*guess)
    anderson = Anderson(len(point))
    if control:
        load = np.append(control.load, 0.0)
        response = np.append(matrix.solve(control.load), 1.0)
        load[-1] = load @ response
    best, least, mark, deadline, reach = point, math.inf, math.inf, PATIENCE, math.inf
    for iteration in range(MAX_ITERATIONS):
        force, change = np.zeros((2, len(point)))
        force[:-1] = residual(point[:-1], point[-1])
        matrix.solve(force[:-1], change[:-1])
        error = math.sqrt(abs(force @ change))
        if error < tolerance.aim:
            return Attempt(point[:-1], float(point[-1]), True, force[:-1], change[:-1])
        if error < least:
            best, least = point, error
        if error < 0.9 * mark:
            mark, deadline = error, iteration + PATIENCE
        if iteration == 0:
            reach = RUNAWAY * (point[:-1] @ point[:-1] + change @ change) ** 0.5
        if iteration > deadline + (PATIENCE if least > tolerance.limit else 0):
            break
        if control:
            shift = -float(control.direction @ force[:-1]) / control.resistance
            shift = min(max(shift, -control.pace), control.pace)
            change, force = change + shift * response, force + shift * load
        point = anderson.advance(point, change, force)
        point[-1] = guess[1] if control is None else point[-1]
        strayed = control and not -30 < (point[-1] - guess[1]) / control.pace < 6
        if strayed or not point[:-1] @ point[:-1] < reach**2:
            break
    left = residual(best[:-1], best[-1])
    return Attempt(best[:-1], float(best[-1]), least < tolerance.limit, left, matrix.solve(left))
