"""The design points of all failure regions that matter, for sampling to aim at."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from orchestrator.methods.common.proposal import region_shares
from orchestrator.methods.common.standard_model import Stopped
from orchestrator.methods.form.check import axes
from orchestrator.methods.form.line_search import crossing
from orchestrator.methods.form.search import Search, search_all
from orchestrator.methods.form.surface import Point, norm
from orchestrator.methods.sampling.rare_event import Sampler
from rsfem.inputs.arrays import Floats

MAX_REGIONS = 12
_NEGLIGIBLE = 0.003  # of the nearest region's probability
_DISTINCT = 0.5  # design points this far apart are those of two regions


@dataclass(frozen=True)
class Regions:
    points: Floats  # none if no failure was found
    normals: Floats
    origin_fails: bool = False
    more: bool = False  # failures were seen that none of the points accounts for

    @property
    def shares(self) -> Floats:
        return region_shares(np.linalg.norm(self.points, axis=1))


def failure_regions(sampler: Sampler) -> Regions:
    """FORM's point, and one for each failure on a wider sphere that the points so far leave out.

    Sampling stays unbiased wherever the points lie, so they need not have converged.
    """
    search = search_all(sampler.runs, [sampler.name])[sampler.name]
    if sampler.model.stopped:
        raise Stopped
    surface, first = search.surface, search.nearest()
    if first is not None and (surface.sign < 0 or norm(first) < 0.05):
        normal = search.design.normal if search.design else first / max(norm(first), 1e-300)
        return Regions(first[None], surface.sign * normal[None], origin_fails=True)
    points = [] if first is None else [first]
    for u in _of_members(sampler):
        if all(norm(u - other) > _DISTINCT for other in points):
            points.append(u)
    suspects = [] if surface.sign < 0 else _failures(sampler, search, first)
    while (suspects := [p for p in suspects if not _behind(p, points)]) and len(
        points
    ) < MAX_REGIONS:
        start, *suspects = suspects
        design = search.descend(start) if start.value > -np.inf else None
        if design and design.radius > 0 and all(norm(design.u - u) > _DISTINCT for u in points):
            points.append(design.u)
        if not _behind(start, points) and norm(edge := _edge(search, start)):
            points.append(edge)
    found = sampler.aims[sampler.name] = np.array(points).reshape(-1, sampler.dimension)
    normals = found / np.linalg.norm(found, axis=1, keepdims=True)
    return Regions(found, normals, surface.sign < 0, more=bool(suspects))


def _of_members(sampler: Sampler) -> list[Floats]:
    """A series system fails wherever a member does. These are their points that matter."""
    system = sampler.problem.systems.get(sampler.name)
    members = system.members if system and system.kind == "series" else ()
    points = [u for member in members for u in sampler.aims.get(member, ())]
    alone = special.ndtr([-norm(u) for u in points])
    return [u for u, pf in zip(points, alone, strict=True) if pf >= _NEGLIGIBLE * alone.max()]


def _edge(search: Search, failed: Point) -> Floats:
    return crossing(search.surface, failed).u if search.surface.origin.value > 0 else failed.u


def _behind(failed: Point, points: list[Floats]) -> bool:
    return any(failed.u @ u > norm(u) * (norm(u) - 0.3) for u in points)


def _failures(sampler: Sampler, search: Search, first: Floats | None) -> list[Point]:
    """Runs that failed or gave no value, the most promising first. Errors count as collapses."""
    beta, n = 4.0 if first is None else norm(first), sampler.dimension
    reach = -float(special.ndtri_exp(np.log(_NEGLIGIBLE) + special.log_ndtr(-beta)))
    rays = sampler.rng.standard_normal((200 if sampler.model.cheap else 16, n))
    rays = np.vstack([axes(n), rays, *([] if first is None else [-first])])
    search.surface.values(reach * rays / np.linalg.norm(rays, axis=1, keepdims=True))
    u, values = search.surface.known()
    near = np.linalg.norm(u, axis=1) <= reach * 1.001
    u = np.vstack([u[near], sampler.plain_points])
    values = np.nan_to_num(
        np.append(values[near], sampler.plain_margins), nan=-np.inf, neginf=-np.inf
    )
    return [Point(u[i], float(values[i])) for i in np.argsort(values) if values[i] <= 0]
