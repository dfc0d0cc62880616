"""Searches along one direction: for a lower merit, and for the surface.

A step must lower a merit function, as in Zhang and Der Kiureghian (1995), "Two improved algorithms
for reliability analysis". Here the merit is in units of beta:

    m(u) = |u + e alpha| + c |G(u) / |grad G| - e| |grad G| / (the least |grad G| so far).

e is the part of the gap G(u) / |grad G| that lies within the tolerance, so noise is not penalised.
The weight of |G| never falls during a search, so no cycle can form.

The trial for a share x of the step is first brought back to the surface, by a secant search along
alpha. That costs a run or two, and saves whole gradients on a curved surface. From a point on the
surface, the gain m(u) - m(trial) is modelled as the parabola p x - b x^2. Its first slope is
p = -u't / |u|, for the tangential step t, and b fits the trial. Its top gives the next share.
"""

import math

from orchestrator.methods.form.surface import TINY, Plane, Point, Surface, norm
from rsfem.inputs.arrays import Floats

_PENALTY = 3.0  # c. Above 1, the design point is a minimum of m; the rest allows for curvature
_MAX_MOVE = 6.0  # a larger beta is rare, and models break down far out
_MAX_TRIALS, _RESOLUTION = 6, 0.002  # of the line search; a smaller move or gain is not worth a run
_MIN_GAIN = 1e-5  # less is round-off
_CLEAR_SIGMAS, _LOSS_SIGMAS = 6, 1.5  # in noise: so small a p is hidden, so a small loss may pass
_GAIN_SIGMAS = 2  # a second trial must promise a gain of so many times the noise
_GOOD_FACTORS, _MAX_FACTOR = (0.7, 1.5), 3.0  # of top / share: near enough; the most to trust
_MIN_CUT, _CUT, _MAX_CUT = 0.2, 0.35, 0.5  # what is left of a refused share; `_CUT` off the surface

_MAX_RUNS, _MAX_SECANTS = 10, 8  # to bring one trial back to the surface, after its first run
_LONG_GAP = 0.5  # over such a step the chord from its start is a better slope than the gradient
_RETREAT, _RETREAT_GROWTH, _MAX_RETREAT = 0.03, 3, 3  # from a run without a value: little, at first
_STAGNANT, _SLOW = 0.9, 0.5  # of the last misfit: give up if unbracketed, and else bisect
_FREE_SECANTS = 3  # the secant gets this many points before it is called slow
_CROSSING_RUNS, _CROSSING_TOLERANCE = 12, 0.004  # enough to bisect a line of 16 to this length
_SLOW_BRACKET = 0.7  # a bracket that keeps this share of its length is bisected next


def merit(surface: Surface, plane: Plane, point: Point, least_slope: float) -> float:
    """m: the point's distance, plus a penalty for lying off the surface."""
    if not math.isfinite(point.value):
        return math.inf
    gap, most = point.value / plane.slope, 2 * surface.tolerance(plane)
    tolerated = max(-most, min(most, gap))
    penalty = _PENALTY * abs(gap - tolerated) * plane.slope / least_slope
    return norm(point.u + tolerated * plane.normal) + penalty


def line_search(
    surface: Surface, plane: Plane, tangential: Floats, least_slope: float
) -> tuple[Point, float] | None:
    """A better point and its gain, by the step onto the plane plus `tangential`, or a share of it.

    `least_slope` is the least |grad G| of the search so far.
    """
    start, noise, on_surface = plane.point, surface.noise_distance(plane), surface.touches(plane)
    length = max(norm(plane.gap * plane.normal + tangential), TINY)
    p = -float(start.u @ tangential) / max(start.radius, TINY)

    def trial(share: float, gap_share: float = 1.0) -> tuple[Point, float]:
        u = start.u + gap_share * plane.gap * plane.normal + share * tangential
        points = _secant_search(surface, plane, u, (1 - gap_share) * start.value)
        before, *after = (merit(surface, plane, point, least_slope) for point in (start, *points))
        return points[after.index(min(after))], before - min(after)

    share = min(1.0, max(_MAX_MOVE, start.radius) / length)
    for count in range(_MAX_TRIALS):
        first = count == 0
        point, gain = trial(share, 1.0 if on_surface or first else share)
        shortfall = p * share - gain  # b share^2; the parabola's top is at `factor` * share
        factor = min(_MAX_FACTOR, p * share / (2 * shortfall)) if shortfall > 0 else _MAX_FACTOR
        hidden_by_noise = first and p <= _CLEAR_SIGMAS * noise
        if gain > (-_LOSS_SIGMAS * noise if hidden_by_noise else _MIN_GAIN):
            more = factor * p * share - factor**2 * shortfall - gain
            off_top = not min(_GOOD_FACTORS) < factor < max(_GOOD_FACTORS)
            if first and on_surface and off_top and more > max(_RESOLUTION, _GAIN_SIGMAS * noise):
                return max((point, gain), trial(factor * share), key=lambda pair: pair[1])
            return point, gain
        share *= min(_MAX_CUT, max(_MIN_CUT, factor)) if on_surface else _CUT
        if share * length < _RESOLUTION:
            break
    return None


def _secant_search(surface: Surface, plane: Plane, u: Floats, aim: float) -> list[Point]:
    """The runs of a search for G = `aim`, at u + shift * alpha."""
    tolerance, points = surface.tolerance(plane), [surface.at(u)]
    shift, retreat, edge = 0.0, _RETREAT, math.inf  # from the shift `edge` on, runs have no value
    valued: list[tuple[float, float]] = []  # shifts, and their misfits G - aim
    if abs(plane.gap) > _LONG_GAP:
        valued.append((float((plane.point.u - u) @ plane.normal), plane.point.value - aim))
    for count in range(_MAX_RUNS):
        if math.isfinite(misfit := points[-1].value - aim):
            valued.append((shift, misfit))
            bracketed = min(m for _, m in valued) < 0 < max(m for _, m in valued)
            previous = abs(valued[-2][1]) if count and len(valued) > 1 else math.inf
            stagnant = not bracketed and abs(misfit) > _STAGNANT * previous
            if abs(misfit) <= tolerance * plane.slope or stagnant or count >= _MAX_SECANTS:
                break
            shift = _next_shift(valued, plane.slope)
            if math.isfinite(edge):  # stay on the side that has values
                shift -= tolerance / 2
                shift = shift if shift < edge else (valued[-1][0] + edge) / 2
        else:
            edge, retreat = shift, retreat * (_RETREAT_GROWTH if count else 1)
            if retreat > _MAX_RETREAT:
                break
            last_valued = max((s for s, _ in valued if s < edge), default=-math.inf)
            shift = max(edge - retreat, (last_valued + edge) / 2)
        points.append(surface.at(u + shift * plane.normal))
    return points


def _next_shift(valued: list[tuple[float, float]], slope: float) -> float:
    """A secant step. Once there is a bracket, bisection replaces one that leaves it or is slow."""
    shift, misfit = valued[-1]
    if len(valued) > 1 and (span := shift - valued[-2][0]):
        secant = (valued[-2][1] - misfit) / span
        slope = secant if secant > 0 else slope
    guess = shift + max(-_MAX_MOVE, min(_MAX_MOVE, misfit / slope))
    if not (across := [s for s, other in valued if other * misfit < 0]):
        return guess
    far = min(across, key=lambda s: abs(s - shift))
    slow = len(valued) > _FREE_SECANTS and abs(misfit) > _SLOW * abs(valued[-2][1])
    return guess if min(shift, far) < guess < max(shift, far) and not slow else (shift + far) / 2


def crossing(surface: Surface, beyond: Point) -> Point:
    """Where the line from the origin to a point beyond the surface crosses it, by regula falsi."""
    inner, outer, bisect = surface.origin, beyond, False
    for _ in range(_CROSSING_RUNS):
        span, drop = norm(outer.u - inner.u), inner.value - outer.value
        share = inner.value / drop if 0 < drop < math.inf and not bisect else 1 / 2
        if span * min(share, 1 - share) < _CROSSING_TOLERANCE:
            break
        point = surface.at(inner.u + share * (outer.u - inner.u))
        inner, outer = (point, outer) if point.value > 0 else (inner, point)
        bisect = norm(outer.u - inner.u) > _SLOW_BRACKET * span
    return min(inner, outer, key=lambda p: abs(p.value) if math.isfinite(p.value) else math.inf)
