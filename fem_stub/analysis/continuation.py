"""Following a path of equilibria by its length, so that a limit load is reached and not guessed.

A collapse shows as a plateau: converged states whose displacements keep doubling while the
parameter t stays where it is. A step that will not converge is never taken for one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fem_stub.analysis.equilibrium import (
    ArcLengthControl,
    Attempt,
    Residual,
    ResidualTolerance,
    equilibrate,
)
from fem_stub.analysis.system import System
from rsfem.inputs.arrays import Floats

GROWTH = 2.0
MAX_STEPS = 80
MAX_FAILURES = 24
_NUDGE = 1e-4
_FAR = 100.0
_LEAST_TILT = 0.003  # keeps t steady where it has next to no effect on the mechanism


class NoConvergence(Exception):
    """The iteration failed. That says nothing about whether the structure stands."""


@dataclass(frozen=True)
class EquilibriumPath:
    """The equilibria of one system as t changes."""

    system: System
    residual: Residual
    tolerance: ResidualTolerance
    scale: float  # the displacement, in the energy norm, that counts as much as a unit of t
    longest: float  # the greatest change of t in one step
    end: float  # t goes no further

    def load(self, x: Floats, t: float) -> Floats:
        """d(residual)/dt."""
        return (self.residual(x, t + _NUDGE) - self.residual(x, t)) / _NUDGE


@dataclass(frozen=True)
class PathPoint:
    """An equilibrium on the path, which the system has accepted."""

    t: float
    slope: float  # |dt| for a doubling of the displacements, over the last two doublings
    travel: float  # the displacements so far, in the energy norm

    def discounted_slope(self, elastic: float) -> float:
        """The slope, discounted once the travel is far beyond the `elastic` one.

        With non-associated flow a plateau is never quite level, however far it is followed.
        """
        return self.slope / (1 + (self.travel / (_FAR * elastic)) ** 2)


def follow(
    path: EquilibriumPath,
    t: float,
    x: Floats,
    dt: float,
    drift: Floats | None = None,
    share: Callable[[Floats, Floats], float] = lambda *_: 1.0,
) -> Iterator[PathPoint]:
    """The equilibria from t on, first along (x, dt). It ends only at `path.end`.

    After a failed step the next one follows its `drift`, and if that fails too, is only shorter.
    `share` gives, from a step's direction and d(residual)/dt, a factor on tolerance and scale.
    """
    travels, levels, failures = [0.0], [t], 0
    for _ in range(MAX_STEPS):
        matrix = path.system.factorisation()
        part = share(x if drift is None else drift, path.load(x, t + dt))
        local = replace(path, tolerance=path.tolerance.scaled(part), scale=part * path.scale)
        attempt = _step(local, t, x, dt, drift)
        if not attempt.converged:
            if (failures := failures + 1) > MAX_FAILURES:
                break
            if drift is None:
                path, x, dt = replace(path, tolerance=path.tolerance.eased()), x / 2, dt / 2
            drift = attempt.drift if drift is None else None
            continue
        path.system.accept()
        x, dt, t, drift = attempt.x, max(attempt.t - t, 0.0), attempt.t, None
        travels.append(travel := travels[-1] + matrix.norm(x) / part + 1e-300)
        levels.append(t)
        quarter, half = np.interp([travel / 4, travel / 2], travels, levels)
        slope = max(abs(t - half), abs(half - quarter) / 3) if len(levels) > 3 else math.inf
        yield PathPoint(t, slope, travel)
        if t >= path.end:
            return
        growth = min(GROWTH, path.longest / (dt + 1e-300))
        x, dt = x * growth, dt * growth
    raise NoConvergence


def _step(path: EquilibriumPath, t: float, x: Floats, dt: float, drift: Floats | None) -> Attempt:
    matrix, direction, pace = path.system.factorisation(), x, dt
    if drift is not None:
        length = max(matrix.norm(x), pace * path.scale, 30 * matrix.norm(drift))
        direction, pace = drift * (length / (matrix.norm(drift) + 1e-300)), 0.0
        x = x + direction
    load = path.load(x, t + dt)
    tilt = max(pace * path.scale, _LEAST_TILT * matrix.norm(direction))
    resistance = max(float(direction @ load), 0) + tilt * path.scale
    control = ArcLengthControl(direction, load, resistance, path.longest / 2)
    attempt = equilibrate(path.residual, matrix, (x, t + dt), path.tolerance, control)
    if attempt.converged and attempt.t > path.end:
        shortened = attempt.x * (path.end - t) / (attempt.t - t)
        return equilibrate(path.residual, matrix, (shortened, path.end), path.tolerance)
    return attempt
