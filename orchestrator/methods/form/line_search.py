"""Moves along one direction: onto the surface, and downhill in the search's merit."""

import math

from orchestrator.methods.form.surface import Plane, Point, Surface, norm
from rsfem.inputs.arrays import Floats

_PENALTY = 3.0
_MAX_MOVE = 6.0


def merit(surface: Surface, plane: Plane, point: Point, least_slope: float) -> float:
    """The point's distance, plus a penalty for lying off the surface.

    The penalty goes by the least slope of the search so far. It never falls, so no cycle can form.
    """
    if not math.isfinite(point.value):
        return math.inf
    gap, most = point.value / plane.slope, 2 * surface.tolerance(plane)
    closed = max(-most, min(most, gap))
    penalty = _PENALTY * abs(gap - closed) * plane.slope / least_slope
    return norm(point.u + closed * plane.normal) + penalty


def advance(
    surface: Surface, plane: Plane, sideways: Floats, least_slope: float
) -> tuple[Point, float] | None:
    """A better point and its gain, by the step onto the plane plus `sideways`, or a part of it.

    Each trial is first brought back to the surface. That costs a run or two, and saves whole
    gradients on a curved surface.
    """
    start, blur = plane.point, surface.blur(plane)
    length = max(norm(plane.gap * plane.normal + sideways), 1e-300)
    on_surface = abs(plane.gap) <= 2 * surface.tolerance(plane)
    promise = -float(start.u @ sideways) / max(start.radius, 1e-300)  # of gain, for a short step

    def attempt(share: float, done: float) -> tuple[Point, float]:
        u = start.u + done * plane.gap * plane.normal + share * sideways
        trials = [start, *_settle(surface, plane, u, (1 - done) * start.value)]
        before, *after = (merit(surface, plane, point, least_slope) for point in trials)
        return trials[1 + after.index(min(after))], before - min(after)

    share = min(1.0, max(_MAX_MOVE, start.radius) / length)
    for count in range(6):
        point, gain = attempt(share, 1.0 if on_surface or not count else share)
        # A parabola through the start, its slope and this trial has its top at `factor` * share.
        bend = promise * share - gain
        factor = min(3.0, promise * share / (2 * bend)) if bend > 0 else 3.0
        if gain > (1e-5 if count or promise > 6 * blur else -1.5 * blur):
            more = factor * promise * share - factor**2 * bend - gain
            if on_surface and more > max(0.002, 2 * blur) and not 0.7 < factor < 1.5 and not count:
                return max((point, gain), attempt(factor * share, 1.0), key=lambda pair: pair[1])
            return point, gain
        share *= min(0.5, max(0.2, factor)) if on_surface else 0.35
        if share * length < 0.002:
            break
    return None


def _settle(surface: Surface, plane: Plane, u: Floats, aim: float) -> list[Point]:
    """The runs of a secant search for the value `aim`, along the normal from `u`."""
    near = surface.tolerance(plane) * plane.slope
    trials = [surface.at(u)]
    shift, retreat, wall = 0.0, 0.03, math.inf  # past the wall, runs have no value
    valued: list[tuple[float, float]] = []
    if abs(plane.gap) > 0.5:  # a long step: its start is the secant's first point
        valued.append((float((plane.point.u - u) @ plane.normal), plane.point.value - aim))
    for count in range(10):
        misfit = trials[-1].value - aim
        if not math.isfinite(misfit):
            wall, retreat = shift, retreat * (3 if count else 1)
            behind = max((s for s, _ in valued if s < wall), default=-math.inf)
            shift = max(wall - retreat, (behind + wall) / 2)
            if retreat > 3:
                break
        else:
            valued.append((shift, misfit))
            bracketed = min(m for _, m in valued) < 0 < max(m for _, m in valued)
            worse = len(valued) > 1 and abs(misfit) > 0.9 * abs(valued[-2][1])
            if abs(misfit) <= near or (worse and count and not bracketed) or count > 7:
                break
            shift = _next_shift(valued, plane.slope)
            if math.isfinite(wall):  # stay on the side that has values
                shift -= surface.tolerance(plane) / 2
                shift = shift if shift < wall else (valued[-1][0] + wall) / 2
        trials.append(surface.at(u + shift * plane.normal))
    return trials


def _next_shift(valued: list[tuple[float, float]], slope: float) -> float:
    """A secant step, kept inside the bracket once there is one."""
    shift, misfit = valued[-1]
    if len(valued) > 1 and (run := shift - valued[-2][0]):
        secant = (valued[-2][1] - misfit) / run
        slope = secant if secant > 0 else slope
    guess = shift + max(-_MAX_MOVE, min(_MAX_MOVE, misfit / slope))
    across = [s for s, other in valued if other * misfit < 0]
    if not across:
        return guess
    far = min(across, key=lambda s: abs(s - shift))
    crawling = len(valued) > 3 and abs(misfit) > 0.5 * abs(valued[-2][1])
    inside = min(shift, far) < guess < max(shift, far)
    return guess if inside and not crawling else (shift + far) / 2


def crossing(surface: Surface, beyond: Point) -> Point:
    """Where the line from the origin to a point beyond the surface crosses it."""
    inner, outer, halve = surface.origin, beyond, False
    for _ in range(12):
        span, drop = norm(outer.u - inner.u), inner.value - outer.value
        share = inner.value / drop if 0 < drop < math.inf and not halve else 0.5
        if span * min(share, 1 - share) < 0.004:
            break
        point = surface.at(inner.u + share * (outer.u - inner.u))
        inner, outer = (point, outer) if point.value > 0 else (inner, point)
        halve = norm(outer.u - inner.u) > 0.7 * span
    return min(inner, outer, key=lambda p: abs(p.value) if math.isfinite(p.value) else math.inf)
