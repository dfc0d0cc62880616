"""Runs that look for a nearer part of the surface than the one that a search found."""

import math
from collections.abc import Iterator

import numpy as np

from orchestrator.methods.contract import Floats
from orchestrator.methods.form.surface import Point, Surface, norm, oblique

_SAME = math.cos(math.radians(10))
_TURN = math.radians(25)


def axes(dimension: int) -> Floats:
    """Both directions of every axis."""
    return np.vstack([np.eye(dimension), -np.eye(dimension)])


def check_sphere(surface: Surface, direction: Floats, radius: float, first: Floats) -> list[Point]:
    """At most 2N + 2 runs on a sphere that should lie wholly on the origin's side.

    The axes come first. Their values then say where to spend the runs that are left. `first` is
    the direction in which the search set out.
    """
    rays = axes(surface.dimension)
    rays = rays[rays @ direction < _SAME]
    values = surface.values(radius * rays)
    if not (values <= 0).any():
        spare = 2 * surface.dimension + 2 - len(rays)
        chosen = np.vstack([rays, direction])
        for ray in _suspects(surface, direction, first, rays, values):
            if spare and (chosen @ ray).max() < _SAME:
                chosen, spare = np.vstack([chosen, ray]), spare - 1
        rays = np.delete(chosen, len(rays), axis=0)
        values = surface.values(radius * rays)
    return [Point(radius * ray, float(value)) for ray, value in zip(rays, values, strict=True)]


def _suspects(
    surface: Surface, direction: Floats, first: Floats, rays: Floats, values: Floats
) -> Iterator[Floats]:
    """Directions between the axes, the most suspicious first."""
    # A search that slid far down one flank of the surface has not seen the other flank.
    if 0 < first @ direction < math.cos(_TURN):
        yield 2 * (first @ direction) * first - direction
    if math.isfinite(surface.origin.value) and surface.origin.value > 0:
        # Drops that the design point's plane does not explain point to another failure mode.
        drops = np.nan_to_num(1 - values / surface.origin.value, nan=0, neginf=0)
        odd = np.where(drops > np.maximum(rays @ direction, 0) + 0.05, drops, 0)[:, None] * rays
        up, down = odd.max(axis=0), odd.min(axis=0)
        if norm(other := np.where(up > -down, up, down)):
            yield other / norm(other)
    # Turning towards a low axis shows whether the design point is only a saddle.
    turns = []
    for ray in rays[np.argsort(values)[:4]]:
        aside = ray - (ray @ direction) * direction
        if norm(aside) > 0.5:
            turns.append(math.cos(_TURN) * direction + math.sin(_TURN) * aside / norm(aside))
    yield from (*turns[:1], -direction, *turns[1:])


def explore(surface: Surface) -> Point | None:
    """A place to start from when the origin's gradient leads nowhere."""
    slanted = oblique(surface.dimension, 2)
    diagonal = np.full((1, surface.dimension), surface.dimension**-0.5)
    rays = np.vstack([axes(surface.dimension), diagonal, -diagonal, slanted, -slanted])
    to_beat = np.nanmin(surface.known()[1]) - 5 * surface.noise
    for radius in (2.0, 4.0, 8.0):
        values = np.nan_to_num(surface.values(radius * rays), nan=np.inf, posinf=np.inf)
        best = int(values.argmin())
        if values[best] <= 0 or values[best] < 0.9 * to_beat:
            return surface.at(radius * rays[best])
    return None


def nearest_unknown(surface: Surface, design: Floats, normal: Floats) -> tuple[float, bool] | None:
    """How near the origin error runs may reach, and whether they were seen to fill a region.

    Errors behind the design point's plane lie where the outcome is counted already. The others
    are followed towards the origin by bisection.
    """
    u, values = surface.known()
    errors = u[np.isnan(values) & ((u - design) @ normal < -0.05)]
    if not len(errors):
        return None
    errors = errors[np.argsort(np.linalg.norm(errors, axis=1))[:4]]
    inner, outer = np.zeros(len(errors)), np.ones(len(errors))
    for _ in range(4):
        middle = (inner + outer) / 2
        unknown = np.isnan(surface.values(middle[:, None] * errors))
        inner, outer = np.where(unknown, inner, middle), np.where(unknown, middle, outer)
    return float((inner * np.linalg.norm(errors, axis=1)).min()), bool((outer < 1).any())
