"""A design point in a corner, where failure needs several conditions at once.

No normal passes through the origin there. Cutting planes find the corner, and it is accepted
only when every plane that forms it was measured beside it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from orchestrator.methods.form.surface import Plane, Point, Surface, norm
from rsfem.inputs.arrays import Floats

_STEP = 0.005  # of the differences, which must not straddle the kink
_BESIDE = 0.03


def settle_in_corner(surface: Surface, earlier: Sequence[Plane]) -> Point | None:
    """The corner that the planes of a stalled search surround, if there is one."""
    if surface.least_step(earlier[-1].slope) > 2 * _STEP:
        return None
    planes = list(earlier[-4:])
    for _ in range(12):
        if (found := nearest_behind(planes)) is None:
            return None
        u, active = found
        here = surface.at(u)
        if not np.isfinite(here.value):
            return None
        stale = [p for p in active if norm(p.point.u - u) > 2 * _BESIDE or p.step > _STEP]
        gap = here.value / min(plane.slope for plane in active)
        if abs(gap) <= 0.01 and not stale:
            return here
        if gap > 0.01 or len(active) == 1:
            places = [u]
        else:  # measure each face again, on its own side of the kink
            middle = np.mean([plane.normal for plane in active], axis=0)
            sides = (middle - plane.normal for plane in stale)
            places = [u + _BESIDE * side / max(norm(side), 1e-12) for side in sides]
        if gap <= 0.01:
            planes = [p for p in active if not any(p is other for other in stale)]
        fresh = [surface.linearise(surface.at(place), _STEP, central=False) for place in places]
        if not fresh or not all(fresh):
            return None
        planes += filter(None, fresh)
    return None


def nearest_behind(planes: Sequence[Plane]) -> tuple[Floats, list[Plane]] | None:
    """The nearest point behind all planes, and those it touches (Lawson and Hanson's LDP)."""
    system = np.array([[*p.normal, p.normal @ p.point.u + p.gap] for p in planes]).T
    target = np.eye(len(system))[-1]
    weights, _ = nnls(system, target)
    residual = system @ weights - target
    if residual[-1] > -1e-3 or not weights.any():
        return None
    return -residual[:-1] / residual[-1], [p for p, w in zip(planes, weights, strict=True) if w > 0]
