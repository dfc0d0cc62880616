"""Runs that look for a nearer part of the surface than the one that a search found.

If u* is the design point, G > 0 everywhere inside the sphere |u| = |u*|. A local search cannot show
that, so a few points just inside the sphere are run. One with G <= 0 refutes u*; none proves it.
"""

import math
from collections.abc import Iterator

import numpy as np

from orchestrator.methods.form.surface import Point, Surface, norm, oblique
from rsfem.inputs.arrays import Floats

SHORT_OF = 0.05  # a point this far on the origin's side of a plane is clearly not on it
_SAME = math.cos(math.radians(10))  # closer directions tell nothing new
_TURN = math.radians(25)  # far enough for a saddle to show, near enough to stay on its flank
_UNEXPLAINED = 0.05  # of G at the origin: a drop this far past the plane's suggests another mode
_LOW_AXES, _MIN_SINE = 4, 0.5  # the axes to turn towards, if they are 30 degrees or more off u*
_RADII = (2.0, 4.0, 8.0)  # of the exploration; they span the betas met in practice
_LOWER, _LOWER_SIGMAS = 0.9, 5  # a start must be this clearly below all runs so far, and the noise
_TRACED, _BISECTIONS = 4, 4  # error runs that are followed, and how far: 16 runs at most


def axes(dimension: int) -> Floats:
    """Both directions of every axis."""
    return np.vstack([np.eye(dimension), -np.eye(dimension)])


def check_sphere(surface: Surface, direction: Floats, radius: float, first: Floats) -> list[Point]:
    """At most 2N + 2 runs on a sphere that should lie wholly on the origin's side.

    The axes come first. Their values then say where to spend the runs that are left. `direction`
    is that of the design point, and `first` the one in which the search set out.
    """
    rays = axes(surface.dimension)
    rays = rays[rays @ direction < _SAME]
    values = surface.values(radius * rays)
    if not (values <= 0).any():
        for ray in _suspects(surface, direction, first, rays, values):
            is_new = (np.vstack([rays, direction]) @ ray).max() < _SAME
            if is_new and len(rays) < 2 * surface.dimension + 2:
                rays = np.vstack([rays, ray])
        values = surface.values(radius * rays)
    return [Point(radius * ray, float(value)) for ray, value in zip(rays, values, strict=True)]


def _suspects(
    surface: Surface, direction: Floats, first: Floats, rays: Floats, values: Floats
) -> Iterator[Floats]:
    """Directions between the axes, the most suspicious first."""
    # A search that slid far down one flank of the surface has not seen its mirror image.
    if 0 < first @ direction < math.cos(_TURN):
        yield 2 * (first @ direction) * first - direction
    if 0 < surface.origin.value < math.inf:
        # Drops that the design point's plane does not explain point to another failure mode.
        drops = np.nan_to_num(1 - values / surface.origin.value, nan=0, neginf=0)
        odd = np.where(drops > np.maximum(rays @ direction, 0) + _UNEXPLAINED, drops, 0)
        up, down = (odd[:, None] * rays).max(axis=0), (odd[:, None] * rays).min(axis=0)
        if norm(other := np.where(up > -down, up, down)):
            yield other / norm(other)
    # Turning towards a low axis shows whether the design point is only a saddle.
    low = (ray - (ray @ direction) * direction for ray in rays[np.argsort(values)[:_LOW_AXES]])
    ahead, across = math.cos(_TURN) * direction, math.sin(_TURN)
    turns = [ahead + across * aside / norm(aside) for aside in low if norm(aside) > _MIN_SINE]
    yield from (*turns[:1], -direction, *turns[1:])


def explore(surface: Surface) -> Point | None:
    """A place to start from when the origin's gradient leads nowhere, from ever wider spheres."""
    slanted = oblique(surface.dimension, 2)
    diagonal = np.full((1, surface.dimension), surface.dimension ** (-1 / 2))
    rays = np.vstack([axes(surface.dimension), diagonal, -diagonal, slanted, -slanted])
    to_beat = _LOWER * (np.nanmin(surface.known()[1]) - _LOWER_SIGMAS * surface.noise)
    for radius in _RADII:
        values = np.nan_to_num(surface.values(radius * rays), nan=np.inf, posinf=np.inf)
        if values.min() <= 0 or values.min() < to_beat:
            return surface.at(radius * rays[values.argmin()])
    return None


def nearest_unknown(surface: Surface, design: Floats, normal: Floats) -> tuple[float, bool] | None:
    """How near the origin error runs may reach, and whether they were seen to fill a region.

    Errors beyond the design point's plane lie where the outcome is counted already. The others
    are followed towards the origin by bisection.
    """
    u, values = surface.known()
    if not len(errors := u[np.isnan(values) & ((u - design) @ normal < -SHORT_OF)]):
        return None
    errors = errors[np.argsort(np.linalg.norm(errors, axis=1))[:_TRACED]]
    inner, outer = np.zeros(len(errors)), np.ones(len(errors))
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        unknown = np.isnan(surface.values(middle[:, None] * errors))
        inner, outer = np.where(unknown, inner, middle), np.where(unknown, middle, outer)
    return float((inner * np.linalg.norm(errors, axis=1)).min()), bool((outer < 1).any())
