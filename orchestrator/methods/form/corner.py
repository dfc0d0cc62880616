"""A design point in a corner, where failure needs several conditions at once.

No normal passes through the origin there. The corner is found by cutting planes [1]: take the
nearest point beyond all planes so far, linearise there, and repeat. It is accepted only when every
plane that forms it was measured beside it.

With the normals alpha_i, and the planes' distances b_i from the origin, each round solves

    minimise |u|  subject to  alpha_i'u >= b_i.

[1] Kelley (1960), "The cutting-plane method for solving convex programs".
"""

from collections.abc import Sequence

import numpy as np

from orchestrator.methods.common.system import Planes
from orchestrator.methods.form.surface import TINY, Plane, Point, Surface, norm
from rsfem.inputs.arrays import Floats

_STEP, _BESIDE = 0.005, 0.03  # a difference this short, this far from the kink, does not span it
_FIRST_PLANES, _MAX_ROUNDS = 4, 12  # the last planes surround the corner; a round costs gradients
_TOLERANCE = 0.01  # on the corner's distance from the surface


def least_distance(planes: Sequence[Plane]) -> tuple[Floats, list[Plane]] | None:
    """The nearest point beyond all planes, and the active ones. None if no plane is active."""
    distances = np.array([p.normal @ p.point.u + p.gap for p in planes])
    found = Planes(np.array([p.normal for p in planes]), distances).nearest()
    if found is None or not found[1].any():
        return None
    return found[0], [p for p, pull in zip(planes, found[1], strict=True) if pull > 0]


def settle_in_corner(surface: Surface, earlier: Sequence[Plane]) -> Point | None:
    """The corner that the planes of a stalled search surround, if noise lets it be found."""
    if surface.least_step(earlier[-1].slope) > 2 * _STEP:
        return None
    planes = list(earlier[-_FIRST_PLANES:])
    for _ in range(_MAX_ROUNDS):
        found = least_distance(planes)
        if found is None or not np.isfinite((here := surface.at(found[0])).value):
            return None
        u, active = found
        stale = [p for p in active if norm(p.point.u - u) > 2 * _BESIDE or p.step > _STEP]
        gap = here.value / min(plane.slope for plane in active)
        if abs(gap) <= _TOLERANCE and not stale:
            return here
        if gap > _TOLERANCE or len(active) == 1:
            places = [u]
        else:  # measure each face again, on its own side of the kink
            middle = np.mean([plane.normal for plane in active], axis=0)
            sides = (middle - plane.normal for plane in stale)
            places = [u + _BESIDE * side / max(norm(side), TINY) for side in sides]
        if gap <= _TOLERANCE:
            planes = [p for p in active if not any(p is other for other in stale)]
        fresh = [surface.linearise(surface.at(place), _STEP, central=False) for place in places]
        if not fresh or not all(fresh):
            return None
        planes += filter(None, fresh)
    return None
