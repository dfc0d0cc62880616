"""A search for the failure regions that FORM has not seen, which no line along its alpha crosses.

Probes far out on the safe side of the known planes are run (`common/probes`). From each run that
failed or gave no value, and that no plane accounts for, a local search starts. It finds a further
design point, or returns to a known one, or stalls at a jump or a collapse. In the last case the
region is marked by a point on its edge. After a new region, twice as many look for more.

A solver also gets inner probes. Those that have less margin than the planes predict are moved
towards the nearest plane, where a weak band fails early. From the worst, a local search starts.
"""

import math

import numpy as np
from numpy.random import Generator

from orchestrator.methods.common.probes import (
    dense_probes,
    filling_probes,
    inner_probes,
    probes,
    ring_probes,
    sagging,
)
from orchestrator.methods.common.reliability import pf_of
from orchestrator.methods.common.system import Planes
from orchestrator.methods.form.descent import KNOWN, STALLED, Descent, DesignPoint
from orchestrator.methods.form.line_search import crossing
from orchestrator.methods.form.search import EXACT, Search
from orchestrator.methods.form.series import planes_of
from orchestrator.methods.form.surface import TINY, Plane, Point
from rsfem.inputs.arrays import Floats

_MAX_WAVES, _MAX_FINDS = 4, 16  # of probes; and of regions, beyond those that FORM knew
_MAX_RETURNS, _MAX_FAR = 3, 6  # searches of a wave that end at a known region; or at a distant one
_BEHIND = 0.3  # a run this little short of a plane belongs to its region
_SAME = math.cos(math.radians(15))  # normals as near as this are those of one region
_NEGLIGIBLE = 2.0  # a region this far beyond a beta of 1.5 or more adds under 0.4% to its pf
_MAX_GROUPS = 16  # of variables, which are taken out of a failure one after another
_MOVED, _SEARCHED = 3, 1  # of the inner probes that lack margin; a run each, and a gradient or more
_AT_SURFACE = 0.02  # of G at the origin


class Scout:
    """After `run`, `regions` holds a point for each failure region, and `search` the nearest."""

    def __init__(self, search: Search, beta: float, *, free: bool) -> None:
        """`beta` is the index that is at stake. With `free`, runs cost nothing."""
        self._search, self._surface, self._beta, self._free = search, search.surface, beta, free
        self.regions: list[DesignPoint] = []
        self.overwhelmed = False  # there are more regions than it follows
        self._dismissed: list[DesignPoint] = []  # planes behind which failures are no news
        self._followed: set[bytes] = set()
        self._odd = np.empty((0, self._surface.dimension))  # runs that refuted an exact plane
        for point in search.known_regions():
            if not self.regions or self._is_news(point):
                self.regions.append(point)
        self._given = len(self.regions)

    @property
    def planes(self) -> Planes:
        return planes_of(self.regions, self._surface.dimension)

    @property
    def unseen(self) -> float:
        """An allowance for the regions that it missed.

        Where a few probes found a region by chance, there may well be one more that is as likely.
        """
        if self.overwhelmed:
            return 1.0
        return max((pf_of(point.radius) for point in self.regions[self._given :]), default=0.0)

    def run(self, rng: Generator) -> None:
        """Probe and follow, unless the origin itself fails."""
        surface = self._surface
        surface.runs.model.announce(f"{surface.name}: looking for other regions")
        if not surface.sign * surface.origin.value > 0:
            return
        self._look_outside(rng)
        if not (self._free or self.overwhelmed) and self._look_inside(rng):
            self._look_outside(rng)

    def sees_one_plane(self, rng: Generator) -> bool:
        """Whether every run in two variables lies on the design point's plane, and a few more do.

        One that does not is followed up by `run`, like an inner probe.
        """
        surface = self._surface
        if not len(self._off_plane()):
            ring = ring_probes(self._beta, self.regions[0].normal)
            inner = filling_probes(rng, np.vstack([surface.known()[0], ring]))
            surface.values(np.vstack([ring, inner]))
        self._odd = self._off_plane()
        return not len(self._odd)

    def _off_plane(self) -> Floats:
        (u, values), design = self._surface.known(), self.regions[0]
        misfits = values / self._surface.origin.value - (1 - u @ design.normal / design.radius)
        return np.asarray(u[~(np.abs(misfits) < 2 * EXACT)])  # probes lie up to twice as far off

    def _look_outside(self, rng: Generator) -> None:
        for _ in range(_MAX_WAVES):
            self._surface.values(self._probes(rng))
            if not self.follow_failures() or self.overwhelmed:
                return

    def _look_inside(self, rng: Generator) -> bool:
        """Run the inner probes, and follow those that lack margin. True if that found a region."""
        surface, planes, before = self._surface, self.planes, len(self.regions)
        u = np.vstack([inner_probes(rng, surface.dimension), self._odd])
        suspects = sagging(u, surface.values(u) / surface.origin.value, planes)[:_MOVED]
        alpha, level = planes.alphas[0], min(self._beta, planes.betas[0] - 2 * _BEHIND)
        surface.values(suspects + np.outer(np.maximum(level - suspects @ alpha, 0), alpha))
        if not self.follow_failures():
            for start in map(surface.at, suspects[:_SEARCHED]):
                found = self._descend(start) if start.value > 0 else None
                if isinstance(found, DesignPoint) and self._is_news(found):
                    self.regions.append(found)
            self.follow_failures()
        return len(self.regions) > before

    def _probes(self, rng: Generator) -> Floats:
        if self._free:
            return dense_probes(rng, self._beta, self.planes)
        sets = 1 if len(self.regions) == self._given else 2
        return np.vstack([probes(rng, self._beta, self.planes) for _ in range(sets)])

    def follow_failures(self) -> bool:
        """Search from the failures that no plane accounts for. True if that found a region."""
        returned, far, before = 0, 0, len(self.regions)
        while returned < _MAX_RETURNS and far < _MAX_FAR and (start := self._unexplained()):
            if len(self.regions) >= self._given + _MAX_FINDS:
                self.overwhelmed = True
                break
            self._followed.add(start.u.tobytes())
            if (found := self._follow(start)) is None or self._knows(found):
                returned += 1
            elif self._matters(found):
                self.regions.append(found)
            else:
                self._dismissed.append(found)
                far += 1
        return len(self.regions) > before

    def _unexplained(self) -> Point | None:
        """Of the failures that no plane accounts for, the one that suggests the nearest surface."""
        surface = self._surface
        u, values = surface.known()
        planes = planes_of([*self.regions, *self._dismissed], surface.dimension)
        open_ = ~(values > 0) & (planes.excess(u) < -_BEHIND).all(axis=1) & u.any(axis=1)
        rows = [i for i in np.flatnonzero(open_) if u[i].tobytes() not in self._followed]
        drops = 1 - np.nan_to_num(values[rows], nan=0, neginf=0) / max(surface.origin.value, TINY)
        order = np.argsort(np.linalg.norm(u[rows], axis=1) / drops)
        return Point(u[rows[order[0]]], float(values[rows[order[0]]])) if rows else None

    def _follow(self, start: Point) -> DesignPoint | None:
        """The design point that a search from a failure finds, or else a point on its edge.

        None if the search leads back to a region that is known.
        """
        surface = self._surface
        edge = crossing(surface, start)
        # A margin that falls to 0 at the edge has a gradient to follow; one that jumps has none.
        if self._is_at_surface(edge):
            found = self._descend(edge)
            if isinstance(found, DesignPoint):
                return found
            if found == KNOWN:
                return None
        edge = crossing(surface, self._stripped(start))
        return DesignPoint(edge.u, 0.0, edge.u / edge.radius, noise=0.0) if edge.radius else None

    def _descend(self, start: Point) -> DesignPoint | str:
        """A design point that faces the origin, or why a local search found none."""
        search, history = self._search, self._search.history.copy()
        descent = Descent(self._surface, history)
        found = descent.run(start, search.first_step(), lambda x: self._knows(_foot(x)))
        if self._is_at_surface(start):
            self._dismissed += map(_foot, descent.planes[:1])
        if isinstance(found, str):
            return found
        if found.u @ found.normal <= 0:
            return STALLED
        if search.settle_on(found):
            search.history = history
        return found

    def _is_at_surface(self, point: Point) -> bool:
        return abs(point.value) < _AT_SURFACE * self._surface.origin.value

    def _stripped(self, failed: Point) -> Point:
        """The failure with each variable that it does not need back at its median."""
        order = np.argsort(np.abs(failed.u))
        for group in np.array_split(order[:-1], _MAX_GROUPS):
            trial = self._surface.at(np.where(np.isin(np.arange(len(order)), group), 0.0, failed.u))
            failed = failed if trial.value > 0 else trial
        return failed

    def _is_news(self, point: DesignPoint) -> bool:
        return self._matters(point) and not self._knows(point)

    def _matters(self, point: DesignPoint) -> bool:
        return point.radius < self._beta + _NEGLIGIBLE

    def _knows(self, point: DesignPoint) -> bool:
        return any(
            point.normal @ other.normal > _SAME and point.radius > other.radius - _BEHIND
            for other in self.regions
        )


def _foot(plane: Plane) -> DesignPoint:
    """The point nearest to the origin at which a linearised margin is 0."""
    distance = plane.normal @ plane.point.u + plane.gap
    return DesignPoint(distance * plane.normal, 0.0, plane.normal, noise=0.0)
