"""Straight and circular pieces of a path."""

import cmath
import itertools
import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fem_stub.deck.geometry import ArcTo, Steps
from rsfem.inputs.arrays import Bools, Floats

Points: TypeAlias = NDArray[np.complex128]


@dataclass(frozen=True)
class Curve:
    """An arc that turns left by `sweep` radians; a straight segment if that is 0."""

    start: complex
    end: complex
    sweep: float = 0.0

    @classmethod
    def through(cls, start: complex, via: complex, end: complex) -> "Curve":
        """The arc through three points."""
        turn = cmath.phase((end - via) * (via - start).conjugate())
        return cls(start, end, 2 * turn if 1e-5 < abs(turn) < math.pi - 1e-5 else 0.0)

    @property
    def centre(self) -> complex:
        """Of an arc."""
        return self.start + (self.end - self.start) / (1 - cmath.exp(1j * self.sweep))

    @property
    def radius(self) -> float:
        """Infinite for a straight segment."""
        return abs(self.start - self.centre) if self.sweep else math.inf

    @property
    def length(self) -> float:
        """Along the curve."""
        return self.radius * abs(self.sweep) if self.sweep else abs(self.end - self.start)

    def at(self, share: Floats | float) -> Points:
        """The points at these shares of the length."""
        along = np.asarray(share)
        if self.sweep:
            along = np.expm1(1j * self.sweep * along) / np.expm1(1j * self.sweep)
        return np.asarray(self.start + (self.end - self.start) * along)

    def nearest(self, points: Points) -> tuple[Floats, Floats]:
        """For each point, the share of the length at which the curve is nearest, and how near."""
        if self.sweep:
            turn = np.angle((points - self.centre) / (self.at(0.5) - self.centre))
            share = 0.5 + turn / self.sweep
        else:
            share = ((points - self.start) / (self.end - self.start)).real
        share = np.clip(share, 0, 1)
        return share, np.abs(points - self.at(share))

    def polyline(self) -> Points:
        """Points along the curve, at most 12 degrees apart."""
        return self.at(np.linspace(0, 1, 2 + int(abs(self.sweep) / 0.2)))


def curves_of(path: Steps, *, closed: bool = False) -> tuple[Curve, ...]:
    """The curves of a deck's path."""
    ends = [complex(*(step.to if isinstance(step, ArcTo) else step)) for step in path]
    curves = [
        Curve.through(a, complex(*step.via), b) if isinstance(step, ArcTo) else Curve(a, b)
        for (a, b), step in zip(itertools.pairwise(ends), path[1:], strict=True)
    ]
    curves += [Curve(ends[-1], ends[0])] if closed else []
    return tuple(curve for curve in curves if curve.start != curve.end)


def crossings(a: Curve, b: Curve, tolerance: float) -> list[complex]:
    """Where two curves cross. Curves that run along each other do not cross."""
    found = np.array(_crossings_when_extended(a, b, tolerance), dtype=complex)
    return [complex(p) for p in found[np.maximum(a.nearest(found)[1], b.nearest(found)[1]) < 1e-7]]


def _crossings_when_extended(a: Curve, b: Curve, tolerance: float) -> list[complex]:
    if a.sweep and b.sweep:
        offset = b.centre - a.centre
        if abs(offset) < 20 * tolerance:
            return []
        along = (abs(offset) ** 2 + a.radius**2 - b.radius**2) / (2 * abs(offset) ** 2)
        return _line_with_circle(a.centre + along * offset, 1j * offset, a, tolerance)
    if a.sweep or b.sweep:
        arc, line = (a, b) if a.sweep else (b, a)
        return _line_with_circle(line.start, line.end - line.start, arc, tolerance)
    first, second = ((p - a.start) / (a.end - a.start) for p in (b.start, b.end))
    if first.imag * second.imag >= 0:
        return []
    return [b.start + (b.end - b.start) * first.imag / (first.imag - second.imag)]


def _line_with_circle(
    point: complex, direction: complex, arc: Curve, tolerance: float
) -> list[complex]:
    direction /= abs(direction)
    foot = point + direction * ((arc.centre - point) / direction).real
    depth = arc.radius - abs(foot - arc.centre)
    if depth < tolerance:  # a miss or a graze
        return [foot] if depth > -tolerance else []
    half = math.sqrt(depth * (2 * arc.radius - depth))
    return [foot - half * direction, foot + half * direction]


def inside(polygon: Points, points: Points) -> Bools:
    """Which points lie in the polygon, by the even-odd rule."""
    result = np.zeros(points.shape, dtype=bool)
    x, y = points.real, points.imag
    for a, b in zip(polygon.tolist(), np.roll(polygon, -1).tolist(), strict=True):
        if a.imag != b.imag:
            edge = a.real + (y - a.imag) * ((b.real - a.real) / (b.imag - a.imag))
            result ^= ((a.imag > y) != (b.imag > y)) & (x < edge)
    return result


def area(polygon: Points) -> float:
    """Of a simple polygon."""
    local = polygon - polygon[0]
    return abs(float((local.conjugate() * np.roll(local, -1)).imag.sum())) / 2
