"""One limit state in standard normal space: its values, its noise and its gradients.

Values carry the sign that makes the origin's positive, so "beyond" the surface means failure
when the origin is safe, and safety when it fails. A collapse is infinite, and an error is NaN.
"""

import math
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.contract import Floats
from orchestrator.methods.probability.runs import Runs

MAX_STEP = 0.5
_GRADIENT_ERROR = 0.05  # of a forward difference, relative, that the step aims at
_NEGLIGIBLE = 0.003  # of the importance, in all
# Uneven, so that rounding errors do not line up.
_NEAR, _MORE = (0.29, 0.62, 1.0), (0.13, 0.47, 0.83)


def norm(vector: Floats) -> float:
    return math.hypot(*vector.tolist())  # no square overflows


def oblique(dimension: int, count: int) -> Floats:
    """Fixed unit directions that follow no axis or symmetry of the problem."""
    rng = np.random.default_rng(dimension)
    rows = rng.uniform(0.5, 1, (count, dimension)) * rng.choice([-1, 1], (count, dimension))
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


@dataclass(frozen=True)
class Point:
    u: Floats
    value: float

    @property
    def radius(self) -> float:
        return norm(self.u)


@dataclass(frozen=True)
class Plane:
    """The limit state, linearised at a point."""

    point: Point
    gradient: Floats
    step: float
    central: bool
    sketch: bool = False  # the least of its components are carried over from an earlier plane

    @property
    def slope(self) -> float:
        return norm(self.gradient)

    @property
    def normal(self) -> Floats:
        """The unit vector in which the value falls."""
        return -self.gradient / self.slope

    @property
    def gap(self) -> float:
        """The distance from the point to the surface, along the normal."""
        return self.point.value / self.slope

    def agrees_with(self, other: "Plane") -> bool:
        """Each lies below the other's point, as the tangents of a convex function do."""
        move = other.point.u - self.point.u
        rise = other.point.value - self.point.value
        return bool(self.gradient @ move <= rise <= other.gradient @ move)

    def tangential(self, vector: Floats) -> Floats:
        return np.asarray(vector - (vector @ self.normal) * self.normal)


class Surface:
    def __init__(self, runs: Runs, name: str) -> None:
        self.runs, self.name, self.dimension = runs, name, runs.space.dimension
        self.sign = 1.0
        self.noise = 0.0  # the standard deviation of a value
        self._looks = 0
        self.origin = Point(np.zeros(self.dimension), math.nan)

    def open(self) -> None:
        """Run the origin, or its first neighbour that gives a value, and measure the noise."""
        for u in (self.origin.u, *0.1 * oblique(self.dimension, 3)):
            if not math.isnan(value := self.at(u).value):
                self.sign = -1.0 if value < 0 else 1.0
                self.origin = Point(u, abs(value))
                self.noise = self.measure_noise(self.origin)
                return

    def values(self, u: Floats) -> Floats:
        return self.sign * self.runs.recall(u, self.name)

    def at(self, u: Floats) -> Point:
        return Point(u, float(self.values(u[None])[0]))

    def known(self) -> tuple[Floats, Floats]:
        """Every run so far, those for other limit states too."""
        u, margins = self.runs.known(self.name)
        return u, self.sign * margins

    def nearest_beyond(self) -> Point | None:
        """The nearest run on the other side of the surface."""
        u, values = self.known()
        beyond = np.flatnonzero(values <= 0)
        if not len(beyond):
            return None
        index = beyond[np.linalg.norm(u[beyond], axis=1).argmin()]
        return Point(u[index], float(values[index]))

    def measure_noise(self, point: Point) -> float:
        """The scatter about a parabola along a short line (after Moré and Wild).

        Equal values mean rounding, and the line is then made longer.
        """
        direction = oblique(self.dimension, 1)
        for length in (0.04, 0.3, 1.5):
            for places in (_NEAR, _NEAR + _MORE):
                t = np.array([0, *places])
                values = self.values(point.u + length * t[:, None] * direction)
                t, values = t[np.isfinite(values)], values[np.isfinite(values)]
                steps = np.diff(np.unique(values))
                if len(t) < 4:
                    continue
                if len(steps) < len(t) - 1:
                    break
                misfit = values - np.polyval(np.polyfit(t, values, 2), t)
                scatter = norm(misfit) / math.sqrt(len(t) - 3)
                if len(places) > 3 or scatter < 1e-5 * max(abs(point.value), float(steps.sum())):
                    return scatter
            if len(t) < 4:
                return 0.0
            if len(steps) > 1:
                return float(steps.min()) / math.sqrt(12)
        return float(steps.max(initial=0)) / math.sqrt(12)

    def wants_second_look(self) -> bool:
        """Noise is often larger near failure. Where a gradient is dear, a look is cheap."""
        seen = self.noise > 1e-5 * self.origin.value
        return self._looks < 1 and (seen or (self.dimension > 4 and not self.runs.model.cheap))

    def update_noise(self, point: Point) -> None:
        """Measure again. A kink would pass for noise, so a leap is confirmed a little way off."""
        self._looks += 1
        noise = self.measure_noise(point)
        if noise > 3 * self.noise:
            aside = self.at(point.u - 0.1 * oblique(self.dimension, 1)[0])
            noise = max(self.noise, min(noise, 2 * self.measure_noise(aside)))
        alike = self.noise / 5 < noise < 3 * self.noise
        self.noise = math.hypot(noise, self.noise) / math.sqrt(2) if alike else noise

    def least_step(self, slope: float) -> float:
        """The shortest difference whose gradient stands clear of the noise."""
        return math.sqrt(2 * self.dimension) * self.noise / max(slope, 1e-300) / _GRADIENT_ERROR

    def step(self, slope: float) -> float:
        """The step of a difference. It comes from a ladder, so that limit states share runs."""
        if given := self.runs.problem.analysis.gradient_step:
            return given
        # A solver's response has small jumps that one short line can miss.
        floor = 0.01 if self.runs.model.cheap else 0.04
        wanted = max(floor, 0.8 * self.least_step(slope))
        return next((h for h in (0.01, 0.04, 0.08, 0.15, 0.3) if h >= wanted), MAX_STEP)

    def linearise(self, point: Point, step: float, central: bool) -> Plane | None:
        """The plane by differences, or None where it is unknown or lost in the noise.

        Where a run has no value, the opposite one stands in for it.
        """
        gradient = self._differences(point, step, np.arange(self.dimension), central)
        if not np.isfinite(gradient).all():
            return None
        plane = Plane(point, gradient, step, central)
        if plane.slope * step <= 1e-12 * abs(point.value) or self.angle_error(plane) > 0.5:
            return None
        return plane

    def sketch(self, point: Point, step: float, earlier: Plane) -> Plane | None:
        """A plane without runs for the variables that hardly counted in `earlier`.

        None where that would save little, or where the normal has turned too far to trust it.
        """
        order = np.argsort(np.abs(earlier.normal))
        axes = np.sort(order[np.cumsum(earlier.normal[order] ** 2) > _NEGLIGIBLE])
        if self.dimension - len(axes) < 4:
            return None
        measured = self._differences(point, step, axes, central=False)
        if not np.isfinite(measured).all() or not measured.any():
            return None
        gradient = -earlier.normal * norm(measured)
        gradient[axes] = measured
        plane = Plane(point, gradient, step, central=False, sketch=True)
        usable = plane.normal @ earlier.normal > 0.7 and self.angle_error(plane) < 0.2
        return plane if usable else None

    def _differences(self, point: Point, step: float, axes: np.ndarray, central: bool) -> Floats:
        moves = step * np.eye(self.dimension)[axes]
        if central:
            ahead, behind = np.split(self.values(point.u + np.vstack([moves, -moves])), 2)
        else:
            ahead, behind = self.values(point.u + moves), np.full(len(axes), np.nan)
            missing = ~np.isfinite(ahead)
            behind[missing] = self.values(point.u - moves[missing])
        with np.errstate(invalid="ignore"):
            sides = np.array([ahead - point.value, point.value - behind]) / step
            usable = np.isfinite(sides)
            return np.asarray(np.where(usable, sides, 0).sum(axis=0) / usable.sum(axis=0))

    def gentle_slope(self, plane: Plane) -> float:
        """The slope by the flatter one-sided differences, which curvature cannot inflate."""
        if not plane.central:
            return plane.slope
        moves = plane.step * np.eye(self.dimension)
        sides = np.abs(self.values(plane.point.u + np.vstack([moves, -moves])) - plane.point.value)
        return norm(np.fmin(np.fmin(*np.split(sides / plane.step, 2)), np.abs(plane.gradient)))

    def jumps(self, plane: Plane) -> bool:
        """A difference across a jump gives a steep plane whose normal means nothing."""
        if plane.slope * plane.point.radius <= 3 * self.origin.value < math.inf:
            return False
        reach = max(0.05, plane.step)
        sides = self.values(plane.point.u + reach * np.array([plane.normal, -plane.normal]))
        return bool((np.abs(sides - plane.point.value) < 0.1 * reach * plane.slope).any())

    def angle_error(self, plane: Plane) -> float:
        """The angle by which noise turns the plane's normal."""
        spread = math.sqrt(self.dimension * (0.5 if plane.central else 2))
        return spread * self.noise / (plane.step * plane.slope)

    def blur(self, plane: Plane) -> float:
        """The noise as a distance in standard normal space."""
        return self.noise / plane.slope

    def tolerance(self, plane: Plane) -> float:
        """The gap within which a point counts as on the surface."""
        return max(0.005, 2.5 * self.blur(plane))
