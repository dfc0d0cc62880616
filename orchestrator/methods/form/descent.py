"""The local search for a design point: the nearest point of the surface.

It is the iteration of Hasofer, Lind, Rackwitz and Fiessler, with a line search and a BFGS model
of the surface's curvature. Gradients are forward differences, and central ones once noise calls
for a long step or progress ends.
"""

import math
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.contract import Floats
from orchestrator.methods.form.corner import nearest_behind, settle_in_corner
from orchestrator.methods.form.line_search import advance
from orchestrator.methods.form.surface import MAX_STEP, Plane, Point, Surface, norm, oblique

MAX_RADIUS = 37.0  # Phi(-37) is about the least number that a float holds
_ANGLE = 0.02  # between the point and the normal; beta is then right to about 0.001
_LEFT = 0.03  # of beta, when the search can gain no more
_AVERAGED, _MAX_BLUR = 0.01, 0.05  # noise, in units of beta

FLAT = "the limit state has no usable gradient"
STALLED = "the search stalled, as it does at a jump, a kink or the edge of a collapse"
NOISY = "the response is too noisy. Print more digits, or tighten the solver's tolerance"
LIMIT = "it reached `max_iterations`"


@dataclass(frozen=True)
class Iteration:
    search: int  # from 1; a new search starts from a point that the check found
    beta: float  # the point's signed distance from the origin
    margin: float
    step: float  # of the differences
    runs: int  # so far


@dataclass(frozen=True)
class DesignPoint:
    u: Floats
    normal: Floats
    slope: float
    blur: float

    @property
    def radius(self) -> float:
        return norm(self.u)


class Descent:
    """One search. `run` returns the design point, or why there is none."""

    def __init__(self, surface: Surface, history: list[Iteration]) -> None:
        self._surface, self._history = surface, history
        self._number = history[-1].search + 1 if history else 1
        self._curvature = np.eye(surface.dimension)
        self._central = False
        self.planes: list[Plane] = []
        # A solver's normal wanders by a few degrees, and with many variables each look is dear.
        dear = 1 if surface.runs.model.cheap else min(3.0, max(1.0, surface.dimension / 6))
        self._angle, self._gain = _ANGLE * dear, 0.002 * dear**1.5
        self._idle = 0  # iterations in a row without a real gain

    def run(self, point: Point, first_step: float) -> DesignPoint | str:
        surface, step = self._surface, first_step
        for _ in range(surface.runs.problem.analysis.max_iterations):
            plane = self._linearise(point, step)
            if plane is None or point.radius > MAX_RADIUS:
                return FLAT
            if self._settled(plane):
                return self._design_point(plane, 0.5 if plane.central else 1.0)
            least_slope = min(earlier.slope for earlier in self.planes)
            move = advance(surface, plane, self._along_valley(plane), least_slope)
            point, gain = move or (point, 0.0)
            idle = gain <= max(self._gain / 2, surface.blur(plane))
            self._idle = self._idle + 1 if idle else 0
            unbiased = plane.central or (plane.step < 0.05 and not plane.sketch)
            if idle and unbiased and self._little_left(plane):
                return self._design_point(plane, 0.0)
            if (move is None and not plane.sketch) or self._idle >= (3 if self._central else 2):
                if self._central:
                    return self._stalled(plane)
                self._central, self._idle = True, 0  # forward differences may have misled it
                surface.update_noise(point)
            elif abs(point.value) < 0.1 * plane.slope and surface.wants_second_look():
                surface.update_noise(point)
            step = surface.step(plane.slope)
        return LIMIT

    def _linearise(self, point: Point, step: float) -> Plane | None:
        surface = self._surface
        plane = self._sketch(point, step) or surface.linearise(point, step, self._central)
        if plane is None and step < MAX_STEP:
            plane = surface.linearise(point, MAX_STEP, self._central)
        if plane and not plane.central and plane.step > 0.1 and self._aligned(plane, slack=2):
            # A long forward difference is biased by curvature, too much so for the last steps.
            self._central = True
            plane = surface.linearise(point, plane.step, central=True)
        if plane:
            self._learn(plane)
            beta, margin = surface.sign * point.radius, surface.sign * point.value
            runs = surface.runs
            self._history.append(Iteration(self._number, beta, margin, plane.step, runs.count))
            runs.model.announce(f"{surface.name}: iteration {len(self._history)}, beta {beta:.2f}")
        return plane

    def _sketch(self, point: Point, step: float) -> Plane | None:
        """A cheaper plane for the way. Only a whole one may end the search."""
        whole = [plane for plane in self.planes if not plane.sketch]
        if not whole or self._central or self._idle or self._surface.runs.model.cheap:
            return None
        plane = self._surface.sketch(point, step, whole[-1])
        return None if plane is None or self._aligned(plane, slack=2) else plane

    def _aligned(self, plane: Plane, slack: float = 1.0) -> bool:
        """On the surface, with the normal through the origin as nearly as noise allows."""
        surface, point = self._surface, plane.point
        angle = max(self._angle, min(2 * surface.angle_error(plane), 0.15))
        on_surface = abs(plane.gap) <= 2 * slack * surface.tolerance(plane)
        aside = norm(plane.tangential(point.u))
        return on_surface and aside <= slack * max(angle * point.radius, 0.005)

    def _settled(self, plane: Plane) -> bool:
        # On a surface that hugs the sphere, a small angle still leaves much to gain.
        gain = -float(self._sideways(plane) @ plane.point.u) / max(2 * plane.point.radius, 0.1)
        return self._aligned(plane) and gain <= max(self._gain, self._surface.blur(plane))

    def _sideways(self, plane: Plane) -> Floats:
        """Newton's step in the tangent plane."""
        across = np.outer(plane.normal, plane.normal)
        along = np.eye(len(across)) - across
        reduced = along @ self._curvature @ along + across
        return np.asarray(-np.linalg.solve(reduced, plane.tangential(plane.point.u)))

    def _along_valley(self, plane: Plane) -> Floats:
        """Where the normal swings from side to side, aim at the point behind all recent planes."""
        others = [other for other in self.planes[-6:-1] if plane.agrees_with(other)]
        if any(other.normal @ plane.normal < 0.9 for other in others[-2:]):
            found = nearest_behind([*others, plane])
            if found and len(found[1]) > 1:
                return plane.tangential(found[0] - plane.point.u)
        return self._sideways(plane)

    def _learn(self, plane: Plane) -> None:
        """Powell's damped BFGS update, from a move along the surface that noise does not swamp."""
        self.planes.append(plane)
        if len(self.planes) < 2:
            return
        last, radius = self.planes[-2], plane.point.radius
        s = plane.tangential(plane.point.u - last.point.u)
        doubt = radius * math.hypot(*map(self._surface.angle_error, (last, plane)))
        if abs(last.gap) > 0.5 * norm(s):
            return
        if norm(s) <= max(2 * doubt, 1e-3):
            return
        y = s - radius * plane.tangential(plane.normal - last.normal)
        bent = self._curvature @ s
        if s @ y < 0.2 * (s @ bent):
            share = 0.8 * (s @ bent) / (s @ bent - s @ y)
            y = share * y + (1 - share) * bent
        values, vectors = np.linalg.eigh(
            self._curvature + np.outer(y, y) / (s @ y) - np.outer(bent, bent) / (s @ bent)
        )
        self._curvature = (vectors * np.clip(values, 0.1, 1000)) @ vectors.T

    def _little_left(self, plane: Plane) -> bool:
        """The planes nearby bound what can be gained, where the surface bends away from them.

        It does so wherever steps gain less than they promise. A plane across a jump is no bound.
        """
        surface, point = self._surface, plane.point
        if abs(plane.gap) > 2 * surface.tolerance(plane):
            return False
        nearby = [
            other
            for other in self.planes
            if norm(other.point.u - point.u) < 0.2
            and other.normal @ plane.normal > 0.7
            and 0.7 < other.slope / plane.slope < 1.4
            and (other.central or (other.step < 0.1 and not other.sketch))
        ]
        bound = nearest_behind(nearby or [plane])
        return bound is not None and point.radius + plane.gap - norm(bound[0]) <= _LEFT

    def _stalled(self, plane: Plane) -> DesignPoint | str:
        if corner := settle_in_corner(self._surface, self.planes):
            return DesignPoint(corner.u, corner.u / corner.radius, plane.slope, 0.0)
        return NOISY if self._surface.blur(plane) > _MAX_BLUR else STALLED

    def _design_point(self, plane: Plane, share: float) -> DesignPoint | str:
        """Take `share` of the last sideways step without a run."""
        surface, blur = self._surface, self._surface.blur(plane)
        scatter = plane.point.radius * surface.angle_error(plane) ** 2 / 2
        slope = min(plane.slope, 1.5 * surface.gentle_slope(plane))
        if scatter > _LEFT or surface.noise > _MAX_BLUR * slope:
            return NOISY
        if surface.jumps(plane):
            return STALLED
        u = plane.point.u + plane.gap * plane.normal + share * self._sideways(plane)
        if blur > _AVERAGED:  # the mean of runs close by places the surface better than one run
            nearby = 0.03 * oblique(surface.dimension, min(12, math.ceil((blur / _AVERAGED) ** 2)))
            nearby *= np.linspace(1, 0.3, len(nearby))[:, None]
            values = surface.values(u + np.vstack([nearby, -nearby]))
            if np.isfinite(values).all():
                gap = float(values.mean()) / plane.slope
                if abs(gap) > 2 * _MAX_BLUR or values.std() > (_MAX_BLUR + 0.02) * slope:
                    return NOISY
                u = u + gap * plane.normal
        return DesignPoint(u, plane.normal, plane.slope, blur)
