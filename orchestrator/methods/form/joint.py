"""The joint design point of modes in parallel: minimise |u| subject to g_i(u) <= 0 for all i.

Each round linearises every mode at u, from the same N runs, and heads for the nearest point beyond
all those planes. With one mode that is the HL-RF step. The step is halved until it lowers

    |u|^2 / 2 + c sum of max(g_i / |grad g_i|, 0),

with c above the largest Lagrange multiplier (Han 1977, "A globally convergent method for nonlinear
programming").
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.common.system import Planes
from orchestrator.methods.form.descent import FLAT, LIMIT, STALLED
from orchestrator.methods.form.surface import MAX_STEP, Plane, Surface, norm
from rsfem.inputs.arrays import Floats

_HALVINGS = 6  # of a step, at one run each
_PENALTY = 2.0  # c, over the largest multiplier
_STALLED_SLACK = 4  # times the tolerance: near enough, once no step gains anything


@dataclass(frozen=True)
class Cut:
    """Modes whose failing together fails the system, as planes through their design point."""

    planes: Planes
    u: Floats | None  # None where the planes have no failure in common
    why_not_converged: str | None = None


def joint_search(surfaces: Sequence[Surface], alone: Planes) -> Cut:
    """`alone` are the planes at the modes' own design points, from whose corner it sets out."""
    if (alone.betas <= 0).all():
        return Cut(alone, np.zeros(alone.alphas.shape[1]))
    runs, planes, safest = surfaces[0].runs, alone, alone.betas.argmax()
    u, _ = alone.nearest() or (alone.betas[safest] * alone.alphas[safest], None)
    step = max(surface.step(runs.scales[surface.name]) for surface in surfaces)
    for _ in range(runs.problem.analysis.max_iterations):
        fitted = [_linearise(surface, u, step) for surface in surfaces]
        if any(not (x or _margin(y, u) <= 0) for x, y in zip(fitted, surfaces, strict=True)):
            return Cut(planes, u, FLAT)
        planes = _renewed(planes, surfaces, fitted, u)
        if (found := planes.nearest()) is None:
            return Cut(planes, None)
        known = [(y, x) for x, y in zip(fitted, surfaces, strict=True) if x]
        tolerance = max((surface.tolerance(x) for surface, x in known), default=np.inf)
        error = max(-planes.excess(u).min(), abs(norm(u) - norm(found[0])))
        if error <= tolerance:
            return Cut(planes, found[0])
        if (moved := _line_search(known, u, found[0], _PENALTY * found[1].max())) is None:
            return Cut(planes, found[0], None if error <= _STALLED_SLACK * tolerance else STALLED)
        u, step = moved, max(surface.step(x.slope) for surface, x in known)
    return Cut(planes, u, LIMIT)


def _margin(surface: Surface, u: Floats) -> float:
    return surface.sign * surface.at(u).value


def _linearise(surface: Surface, u: Floats, step: float) -> Plane | None:
    if not np.isfinite((point := surface.at(u)).value):
        return None
    return surface.linearise(point, step, False) or surface.linearise(point, MAX_STEP, False)


def _renewed(
    last: Planes, surfaces: Sequence[Surface], fitted: Sequence[Plane | None], u: Floats
) -> Planes:
    """A mode that fails at u with no gradient, as after a collapse, keeps its last normal."""
    alphas, betas = last.alphas.copy(), np.minimum(last.betas, last.alphas @ u)
    for i, (surface, plane) in enumerate(zip(surfaces, fitted, strict=True)):
        if plane:
            alphas[i] = surface.sign * plane.normal
            betas[i] = alphas[i] @ u + surface.sign * plane.gap
    return Planes(alphas, betas)


def _line_search(
    known: Sequence[tuple[Surface, Plane]], u: Floats, goal: Floats, penalty: float
) -> Floats | None:
    def merit(at: Floats) -> float:
        gaps = [_margin(surface, at) / plane.slope for surface, plane in known]
        return float(at @ at / 2 + penalty * np.maximum(gaps, 0).sum())

    trials = (u + (goal - u) / 2**halving for halving in range(_HALVINGS))
    return next((trial for trial in trials if merit(trial) < merit(u)), None)
