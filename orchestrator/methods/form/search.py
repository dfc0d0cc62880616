"""The whole search for one limit state: descend, check, and go on from any nearer point."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from orchestrator.methods.common.standard_model import StandardModel, Stopped
from orchestrator.methods.form.check import check_sphere, explore, nearest_unknown
from orchestrator.methods.form.descent import FLAT, LIMIT, Descent, DesignPoint
from orchestrator.methods.form.line_search import crossing
from orchestrator.methods.form.surface import Point, Surface, norm
from orchestrator.methods.records.probability import Iteration
from rsfem.inputs.arrays import Floats

_MAX_SEARCHES = 5
_RIVAL = 0.6  # in beta: a region this much farther adds a tenth to a usual pf
_STOPPED = "the runs were stopped before it could finish"


class Search:
    """After `run`, `design` is the nearest design point found, and `doubt` says what is wrong."""

    def __init__(self, runs: StandardModel, name: str) -> None:
        self.surface = Surface(runs, name)
        self.history: list[Iteration] = []
        self.design: DesignPoint | None = None
        self.doubt: str | None = _STOPPED
        self.rival = False  # the check saw another part of the surface almost as near
        self.unknown_from: float | None = None  # the distance from which runs may give no value
        self.search_runs = self.check_runs = 0
        self._reason = FLAT
        self._first: Floats | None = None  # the first normal

    def open(self) -> None:
        before = self.surface.runs.count
        with suppress(Stopped):
            self.surface.open()
        self.search_runs += self.surface.runs.count - before

    def first_step(self) -> float:
        """Before any gradient, the slope is guessed from a beta of 3."""
        value = self.surface.origin.value
        return self.surface.step(value / 3 if math.isfinite(value) else 1.0)

    def run(self, first_step: float) -> None:
        before = self.surface.runs.count
        with suppress(Stopped):
            if not math.isnan(self.surface.origin.value):
                self._search(first_step)
                self.doubt = self._judge()
            elif not self.surface.runs.model.stopped:
                self.doubt = "the runs at and around the medians gave no value"
        self.search_runs += self.surface.runs.count - before - self.check_runs

    def nearest(self) -> Floats | None:
        """The design point; if that is in doubt, the nearest run beyond the surface."""
        if self.design and not self._nearer(self._slack()):
            return self.design.u
        beyond = self.surface.nearest_beyond()
        return None if beyond is None else beyond.u

    def descend(self, start: Point, step: float | None = None) -> DesignPoint | None:
        """A local search from `start`, or from where the line to it crosses the surface."""
        surface = self.surface
        if start.value <= 0 < start.radius:
            start = crossing(surface, start)
        if not math.isfinite(start.value):
            return None
        descent = Descent(surface, self.history)
        found = descent.run(start, step or self.first_step())
        if self._first is None and descent.planes:
            self._first = descent.planes[0].normal
        if isinstance(found, str):
            self._reason = found
            return None
        if found.u @ found.normal < -0.05:  # the far side of a region that lies nearer
            return None
        return found

    def _search(self, first_step: float) -> None:
        self.design = self.descend(self.surface.origin, first_step)
        tried: list[Point] = []
        while len(tried) < _MAX_SEARCHES:
            if self._reason == LIMIT and not self.design:
                return
            start = self._next_start(explored=bool(tried))
            if start is None or any(np.array_equal(start.u, other.u) for other in tried):
                return
            tried.append(start)
            found, earlier = self.descend(start), self.design
            if found and earlier and norm(found.u - earlier.u) > 1:
                self.rival |= abs(found.radius - earlier.radius) < _RIVAL
            if found and (not earlier or found.radius < earlier.radius - 0.01 - 2 * found.blur):
                self.design = found
            elif earlier or len(tried) > 1:
                self.rival |= not found and start.value < 0.1 * self.surface.origin.value
                return
        self.design, self._reason = None, "each check found a nearer point"

    def _next_start(self, explored: bool) -> Point | None:
        if nearer := self._nearer(self._slack()):
            return nearer
        beyond = self.surface.nearest_beyond()
        if self.design:
            return self._check(self.design.u, max(0.01, 3 * self.design.blur))
        if beyond:
            return self._check(beyond.u, 0.05) or (None if explored else beyond)
        return None if explored else explore(self.surface)

    def _check(self, u: Floats, inside: float) -> Point | None:
        """A run inside the sphere through `u` that is beyond the surface, or else close to it."""
        surface, radius = self.surface, norm(u)
        if radius < inside + 0.04:
            return None
        surface.runs.model.announce(f"{surface.name}: checking beta {surface.sign * radius:.2f}")
        before, first = surface.runs.count, u / radius if self._first is None else self._first
        try:
            probes = check_sphere(surface, u / radius, radius - inside, first)
        finally:
            self.check_runs += surface.runs.count - before
        close = 0.15 * surface.origin.value if surface.origin.value < math.inf else 0.0
        leads = (p for p in probes if p.value <= (close if p.u @ u < 0.65 * radius**2 else 0))
        return min(leads, key=lambda p: p.value, default=None)

    def _slack(self) -> float:
        return max(0.03, 4 * self.design.blur) if self.design else 0.0

    def _nearer(self, slack: float) -> Point | None:
        """A run that contradicts the design point."""
        beyond = self.surface.nearest_beyond()
        if self.design and beyond and beyond.radius < self.design.radius - slack:
            return beyond
        return None

    def _judge(self) -> str | None:
        surface, design = self.surface, self.design
        if design is None:
            return self._reason
        before = surface.runs.count
        unknown = nearest_unknown(surface, design.u, design.normal)
        self.check_runs += surface.runs.count - before
        if nearer := self._nearer(self._slack()):
            return (
                f"the design point at beta {surface.sign * design.radius:.2f} is in doubt, since "
                f"the surface also comes within {nearer.radius:.2f}, where no search converged"
            )
        if unknown:
            self.unknown_from, region = unknown
            if region:
                return "the design point is in doubt, since runs nearer than it give no value"
        return None


def search_all(runs: StandardModel, names: Sequence[str]) -> dict[str, Search]:
    """Search each limit state. They share the runs at the origin, and any others that coincide."""
    searches = {name: Search(runs, name) for name in names}
    for search in searches.values():
        search.open()
    step = max(search.first_step() for search in searches.values())
    for search in searches.values():
        search.run(step)
    return searches
