"""The whole search for one limit state's design point. Start reading here.

1. Run the origin of standard normal space, and measure the noise of G (`surface`).
2. Search locally from there: HL-RF steps with a BFGS model of the curvature (`descent`), shortened
   by a merit function (`line_search`), or cutting planes at a kink (`corner`). In a sweep it
   may start at a neighbouring case's design point, and in a design search at the last run.
3. Run a few points on the sphere just inside the point found (`check`). If such a start shows an
   exact plane in two variables, there is no noise, and the `confirmation` stands in for the check.
4. If any run so far is nearer and beyond the surface, or a checked one is almost so, go back to 2
   from there. If nothing was found and no run is beyond the surface, explore for a start.

A surface beyond `MAX_RADIUS` has no pf that a float holds. The safe point at that distance then
stands in for the design point, and is checked like one. It does so too for a margin that no
variable enters.

`analysis` goes on from there: to the modes of a `min` (`series`), and to the `confirmation`.

The result has converged if a local search did, and no run contradicts its point. Each module opens
with its equations and sources. Constants without a source are empirical, and lengths among them
are in units of beta; docs/probabilistic-methods.md says what each safeguard buys.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from orchestrator.methods.common.standard_model import StandardModel, Stopped
from orchestrator.methods.form.check import SHORT_OF, check_sphere, explore, nearest_unknown
from orchestrator.methods.form.descent import FAR, FLAT, LIMIT, MAX_RADIUS, Descent, DesignPoint
from orchestrator.methods.form.line_search import crossing
from orchestrator.methods.form.surface import Point, Surface, norm
from orchestrator.methods.records.probability import Iteration
from rsfem.inputs.arrays import Floats

_REACH = 8.5  # beyond all that `explore` runs; a pf of 1e-17
_STOPPED = "the runs were stopped before it could finish"
_MAX_RESTARTS = 5  # each costs as much as the first search
_USUAL_BETA = 3  # gives the slope before there is a gradient
_NEARER, _NEARER_SIGMAS = 0.01, 2  # a new design point must be nearer by this plus so much noise
_INSIDE, _INSIDE_SIGMAS = 0.01, 3  # the checked sphere keeps this clear of surface and noise
_INSIDE_RUN, _MIN_SPHERE = 0.05, 0.04  # the same for a mere run; a smaller sphere is not checked
_REFUTES, _REFUTES_SIGMAS = 0.03, 4  # a run beyond the surface and this much nearer refutes a point
_LOW, _ELSEWHERE = 0.15, 0.65  # G below this share of G(0), at a cosine below this, is a new start
_HIT = 0.1  # of G(0): a plane that leaves less at its foot describes the surface well
_ON_SURFACE = 0.01  # of G(0)
EXACT = 5e-4  # of G(0): a plane that errs by less is the margin itself, as far as it is printed
_EXPLAINED = 0.8  # of the margin that a design point's plane predicts: less points to another mode
_FAR_ERRORS = 3.0  # errors this much further out, as another mode's search meets, only widen pf
_ALMOST_FAILS = 0.1  # of G(0): such a start counts as a region even if its search fails


class Search:
    """After `run`, `design` is the nearest design point found, unless `why_not_converged`."""

    def __init__(self, runs: StandardModel, name: str) -> None:
        self.surface = Surface(runs, name)
        self.history: list[Iteration] = []
        self.design: DesignPoint | None = None
        self.why_not_converged: str | None = _STOPPED
        self.others: list[Point] = []  # further design points, and runs that almost failed
        self.modes: list[tuple[Surface, DesignPoint]] = []  # of a series system
        self.unknown_from: float | None = None  # the distance from which runs may give no value
        self.search_runs = self.check_runs = 0
        self.is_plane = False  # so far; the check is then left to the confirmation
        self._reason = FLAT  # why the last local search failed
        self._first_normal: Floats | None = None
        self._far: DesignPoint | None = None  # stands in for a design point that is out of range

    @property
    def is_out_of_range(self) -> bool:
        """Whether all that is known of beta is that it lies beyond `MAX_RADIUS`."""
        return self.design is not None and self.design is self._far and not self.why_not_converged

    @property
    def is_unreached(self) -> bool:
        """Whether the search gave up by itself, and no run within `_REACH` has failed."""
        surface, u = self.surface, self.nearest()
        ended = self.why_not_converged not in (None, _STOPPED, LIMIT)
        return ended and surface.sign * surface.origin.value > 0 and (u is None or norm(u) > _REACH)

    def open(self) -> None:
        """Run the origin, and measure the noise."""
        before = self.surface.runs.count
        with suppress(Stopped):
            self.surface.open(self._starts_on_a_plane)
        self.search_runs += self.surface.runs.count - before

    def first_step(self) -> float:
        """The step of the first differences."""
        value = self.surface.origin.value
        return self.surface.step(value / _USUAL_BETA if math.isfinite(value) else 1.0)

    def run(self, first_step: float) -> None:
        """Search, check and judge."""
        before = self.surface.runs.count
        with suppress(Stopped):
            if not math.isnan(self.surface.origin.value):
                self._search(first_step)
                self.why_not_converged = self._judge(self.design) if self.design else self._reason
            elif not self.surface.runs.model.stopped:
                self.why_not_converged = "the runs at and around the medians gave no value"
        self.search_runs += self.surface.runs.count - before - self.check_runs

    def nearest(self) -> Floats | None:
        """The design point; if there is none or it is refuted, the nearest run beyond."""
        found = self._refuting_run() or self.design or self.surface.nearest_beyond()
        return found.u if found else None

    def descend(self, start: Point, step: float | None = None) -> DesignPoint | None:
        """A local search from `start`, or from where the line to it crosses the surface."""
        if start.value <= 0 < start.radius:
            start = crossing(self.surface, start)
        if not math.isfinite(start.value):
            return None
        descent = Descent(self.surface, self.history)
        found = descent.run(start, step or self.first_step())
        if self._first_normal is None and descent.planes:
            self._first_normal = descent.planes[0].normal
        if isinstance(found, str):
            self._reason = found
            if found == FAR and not self._far:
                towards = descent.last.u / descent.last.radius
                self._far = DesignPoint(MAX_RADIUS * towards, 0.0, towards, noise=0.0)
            return None
        # A normal that points back at the origin is on the far side of a region that lies nearer.
        return None if found.u @ found.normal < -SHORT_OF else found

    def consider(self, found: DesignPoint) -> bool:
        """Take `found` for the design point if it is clearly nearer, and say whether it is."""
        earlier = self.design
        to_beat = earlier.radius - _NEARER if earlier else math.inf
        if nearer := found.radius < to_beat - _NEARER_SIGMAS * found.noise:
            self.design = found
        if earlier:
            self.others.append(earlier if nearer else found)
        return nearer

    def settle_on(self, found: DesignPoint) -> bool:
        """As `consider`, for a point from a later search, which may mend one that has failed."""
        if (nearer := self.consider(found)) and self.why_not_converged:
            self.why_not_converged = self._judge(found)
        return nearer

    def known_regions(self) -> list[DesignPoint]:
        """The design points of failure so far, FORM's own first. None if the origin fails."""
        points = [self.design, *(point for _, point in self.modes), *self.others]
        return [x for x in points if isinstance(x, DesignPoint) and self.surface.sign > 0]

    def follow_refutations(self) -> None:
        """Search from later runs that failed nearer than the design point."""
        for _ in range(_MAX_RESTARTS):
            start = self._refuting_run()
            if not (start and (found := self.descend(start)) and self.consider(found)):
                return

    def judge_again(self) -> None:
        """Later runs may have refuted the design point."""
        self.why_not_converged = self.why_not_converged or self._refutation()

    def _search(self, first_step: float) -> None:
        problem, name = self.surface.runs.problem, self.surface.name
        if problem.depends_on.get(name, {*problem.variables}).isdisjoint(problem.variables):
            towards = np.eye(self.surface.dimension)[0]  # any direction: the margin is a constant
            self.design = self._far = DesignPoint(MAX_RADIUS * towards, 0.0, towards, noise=0.0)
            return
        self._start(first_step)
        self.is_plane &= self.design is not None
        if self.is_plane:
            return
        if self._far and self.surface.at(self._far.u).value > 0:
            start = explore(self.surface)  # a gradient of almost 0 leads far out too
            self.design = (self.descend(start) if start else None) or self._far
        tried: list[Point] = []
        while len(tried) < _MAX_RESTARTS:
            if self._reason == LIMIT and not self.design:
                return
            start = self._refuting_run() or self._next_start(restarted=bool(tried))
            if start is None or any(np.array_equal(start.u, other.u) for other in tried):
                return
            tried.append(start)
            found, earlier = self.descend(start), self.design
            if not (found and self.consider(found)) and (earlier or len(tried) > 1):
                if not found and start.value < _ALMOST_FAILS * self.surface.origin.value:
                    self.others.append(start)
                return
        self.design, self._reason = None, "each check found a nearer point"

    def _start(self, step: float) -> None:
        """The first local search: from a neighbouring case's design point, or from the origin.

        A start on the surface, whose plane explains the margin at the origin, needs no more. Else
        the origin's plane is run. If it hits the surface, a search from the origin is the shorter
        one. And if the margin in its direction is less than the neighbour's design point explains,
        another failure mode may have taken over, so both searches are made.
        """
        surface = self.surface
        start = surface.runs.problem.starts.get(surface.name)
        if start is not None and self._misfit(start, step) < _HIT:
            self.design = self.descend(surface.at(start), step)
            if self.design:
                return
        plane = None if start is None else surface.linearise(surface.origin, step, central=False)
        if start is not None and plane and plane.gap < MAX_RADIUS:
            if abs(surface.at(plane.gap * plane.normal).value) > _HIT * surface.origin.value:
                self._first_normal = plane.normal
                self.design = self.descend(surface.at(start), step)
            if warm := self.design:
                margin = surface.at(warm.radius * plane.normal).value / surface.origin.value
                if margin > _EXPLAINED * (1 - plane.normal @ warm.normal):
                    return
        if found := self.descend(surface.origin, step):
            self.consider(found)

    def _misfit(self, start: Floats, step: float) -> float:
        """The share of the origin's margin that the plane at a start on the surface gets wrong."""
        surface, point, middle = self.surface, self.surface.at(start), self.surface.origin.value
        on_surface = abs(point.value) < _ON_SURFACE * middle
        plane = surface.linearise(point, step, central=False) if on_surface else None
        return abs(float(point.value - plane.gradient @ start) / middle - 1) if plane else math.inf

    def _starts_on_a_plane(self) -> bool:
        """Whether a solver's margin in two variables seems to be a plane that meets its target."""
        surface, problem = self.surface, self.surface.runs.problem
        start, target = problem.starts.get(surface.name), problem.targets.get(surface.name)
        is_small = surface.dimension == 2 and not surface.runs.model.cheap
        if is_small and start is not None and target and 0 < target < surface.sign * norm(start):
            self.is_plane = self._misfit(start, self.first_step()) < EXACT
        return self.is_plane

    def _next_start(self, restarted: bool) -> Point | None:
        if design := self.design:
            return self._check(design.u, max(_INSIDE, _INSIDE_SIGMAS * design.noise))
        if beyond := self.surface.nearest_beyond():
            return self._check(beyond.u, _INSIDE_RUN) or (None if restarted else beyond)
        return None if restarted else explore(self.surface)

    def _check(self, u: Floats, inside: float) -> Point | None:
        """A run `inside` the sphere through `u` that is beyond the surface, or else close to it."""
        surface, radius = self.surface, norm(u)
        if radius < inside + _MIN_SPHERE:
            return None
        surface.runs.model.announce(f"{surface.name}: checking beta {surface.sign * radius:.2f}")
        before, direction = surface.runs.count, u / radius
        first = direction if self._first_normal is None else self._first_normal
        try:
            runs = check_sphere(surface, direction, radius - inside, first)
        finally:
            self.check_runs += surface.runs.count - before
        low = _LOW * surface.origin.value if surface.origin.value < math.inf else 0.0
        starts = (p for p in runs if p.value <= (low if p.u @ u < _ELSEWHERE * radius**2 else 0))
        return min(starts, key=lambda p: p.value, default=None)

    def _refuting_run(self) -> Point | None:
        """The nearest run beyond the surface, if it is clearly nearer than the design point."""
        if not (self.design and (beyond := self.surface.nearest_beyond())):
            return None
        slack = max(_REFUTES, _REFUTES_SIGMAS * self.design.noise)
        return beyond if beyond.radius < self.design.radius - slack else None

    def _refutation(self) -> str | None:
        if not (self.design and (nearer := self._refuting_run())):
            return None
        return (
            f"the design point at beta {self.surface.sign * self.design.radius:.2f} is in doubt, "
            f"since the surface also comes within {nearer.radius:.2f}, where no search converged"
        )

    def _judge(self, design: DesignPoint) -> str | None:
        """Why the design point cannot be called converged, if so."""
        surface, before = self.surface, self.surface.runs.count
        unknown = nearest_unknown(surface, design.u, design.normal)
        self.check_runs += surface.runs.count - before
        if refutation := self._refutation():
            return refutation
        self.unknown_from, fills_region = unknown or (None, False)
        if unknown and fills_region and unknown[0] < design.radius + _FAR_ERRORS:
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
