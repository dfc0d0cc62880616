"""A short way to FORM's design for a solver: one run a value, in place of a whole analysis.

At the design, the design point lies on the sphere |u| = target beta. So with alpha held,

    G(target * alpha; d) = 0

is solved roughly for d. Inverse FORM (Der Kiureghian, Zhang and Li) then moves u and d at once:

    u' = -target g / |g|,    G + rise + g . (u' - u) = 0,    g = grad G + rise * drift.

The runs so far tell which d' gives G that rise. `drift` is the secant between this gradient and
the one before, against G. It is exact for a resistance times any function of d, less a load. It is
0 where G is curved, since the two gradients then differ by their places in u as well.

Once the run at (u', d') bears the step out, d is solved for finely. A failing run on the sphere
proves that beta misses the target, whatever alpha is. A safe one proves nothing, so a FORM analysis
has the last word. It starts from that run.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from orchestrator.designing.bracketing import Bracket, Bracketing, Catalogue, Range, Reading
from orchestrator.methods.common.standard_model import StandardModel
from orchestrator.methods.form.surface import Plane, Point, norm
from orchestrator.scheduling.bench import Bench
from orchestrator.scheduling.session import Session
from orchestrator.study.definition import Definition
from orchestrator.uncertainty.distribution import Marginal
from rsfem.inputs.arrays import Floats

# A place that misses, its neighbour that may pass, the slope of beta, and FORM's starts there.
Crossing: TypeAlias = tuple[float, float, float, Mapping[str, Floats]]

_STEP = 0.2  # of the differences, in standard deviations: long, since no noise has been measured
_SWING = 0.9  # a cosine; a wider turn of alpha is halved, or it may swing to and fro for ever
_RENEWALS, _SETTLED = 3, 0.03  # of alpha, until a step misses the surface by less than this
_STRAIGHT = 0.01  # in beta: a plane that predicts a run so well shows that G is not curved
_ON_SURFACE, _FURTHEST = 0.005, 3.0  # a start moves out by a reserve, if that lies between these
_SWEEPS = 6  # of the fixed-point iteration for the rise, of which each gains about a digit
_NEAR = 0.2  # in beta: this near to the design, a gradient is worth its runs


def applies(study: Definition) -> bool:
    """Whether each target is on a beta that is the distance of one design point."""
    problem = study.problem
    targets = {name: beta for name, beta in problem.targets.items() if beta is not None}
    return (
        problem.analysis.method == "form"
        and not problem.observations
        and all(isinstance(variable, Marginal) for variable in problem.variables.values())
        and all(beta > 0 and not problem.modes.get(name) for name, beta in targets.items())
        and not targets.keys() & problem.systems.keys()
    )


@dataclass(frozen=True)
class Aim:
    """Where on the target's sphere a limit state is expected to fail first."""

    point: Floats  # in standard space
    plane: Plane  # by which it was aimed
    slope: float  # |g|, the margin that makes a unit of beta
    rise: float  # of G at the plane's point, up to the design


def _aim(plane: Plane, beta: float, drift: Floats | float) -> Aim:
    """u' and the rise, by the equations above."""
    u, rise = plane.point.u, 0.0
    for _ in range(_SWEEPS):
        gradient = plane.gradient + rise * drift
        alpha = -gradient / norm(gradient)
        if -_SWING < alpha @ u / beta < _SWING and u.any() and not np.any(drift):
            alpha = alpha + u / beta
        point = beta * alpha / norm(alpha)
        rise = -plane.point.value - float(gradient @ (point - u))
    return Aim(point, plane, norm(gradient), rise)


def _drift(earlier: Plane, seen: float, plane: Plane) -> Floats | float:
    """`seen` is G at the point of `plane`, for the value at which the `earlier` one was taken."""
    expected = earlier.point.value + earlier.gradient @ (plane.point.u - earlier.point.u)
    change = seen - plane.point.value
    is_straight = abs(seen - expected) < _STRAIGHT * min(earlier.slope, abs(change))
    return (earlier.gradient - plane.gradient) / change if is_straight else 0.0


@dataclass(frozen=True)
class TargetPoints:
    """The gauge: a run at each limit state's aim."""

    shared: Bench
    study_at: Callable[[float], Definition]
    targets: Mapping[str, float]
    aims: Mapping[str, Aim] = field(default_factory=dict)
    place: float = math.nan  # at which they were taken

    def renewed(self, place: float, seen: Reading | None = None) -> "TargetPoints | None":
        """With the gradients at these points, or at first at the origin; None if one is lacking.

        `seen` is the reading at this gauge's own place.
        """
        origin = np.zeros(len(self.study_at(place).problem.variables))
        points = [self.aims[name].point if self.aims else origin for name in self.targets]
        steps = [np.where(u > 0, -_STEP, _STEP) for u in points]  # inwards, away from a collapse
        stencils = [np.vstack([u, u + np.diag(h)]) for u, h in zip(points, steps, strict=True)]
        (margins,) = self._margins([place], np.vstack(stencils))
        aims = {}
        for row, (name, beta) in enumerate(self.targets.items()):
            own = margins[name].reshape(len(stencils), -1)[row]
            if not np.isfinite(own).all() or not np.ptp(own):
                return None
            plane = Plane(Point(points[row], own[0]), (own[1:] - own[0]) / steps[row], _STEP, False)
            old = self.aims.get(name)
            drift = _drift(old.plane, seen.reserves[name] * old.slope, plane) if old and seen else 0
            aims[name] = _aim(plane, beta, drift)
        return replace(self, aims=aims, place=place)

    def __call__(self, places: Sequence[float]) -> list[Reading]:
        readings = []
        for margins in self._margins(places, np.array([x.point for x in self.aims.values()])):
            own = {x: float(margins[x][i]) / self.aims[x].slope for i, x in enumerate(self.aims)}
            reserves = {name: -math.inf if math.isnan(x) else x for name, x in own.items()}
            readings.append(Reading(reserves, sure=not any(map(math.isnan, own.values()))))
        return readings

    def starts(self, reading: Reading) -> dict[str, Floats]:
        """Where the design points should lie. Close to a run, FORM is better off with that."""
        further = {name: x * (x > _ON_SURFACE) for name, x in reading.reserves.items()}
        return {
            name: aim.point * (1 + min(further[name], _FURTHEST) / self.targets[name])
            for name, aim in self.aims.items()
        }

    def _margins(self, places: Sequence[float], u: Floats) -> list[Mapping[str, Floats]]:
        def run(case: Definition, session: Session) -> Mapping[str, Floats]:
            return StandardModel(case.problem, session.model).evaluate(u).margins

        return self.shared.each([self.study_at(x) for x in places], run)


def crossing(scale: Range | Catalogue, start: TargetPoints, count: int) -> Crossing | None:
    """None unless a scan of `count` places shows just one, and the miss is no error run."""
    places = scale.scan(count)
    gauge: TargetPoints | None = start
    for _ in range(_RENEWALS):  # while all seems safe, the points may lie far off
        if not (gauge := gauge and gauge.renewed(places[len(places) // 2])):
            return None
        crossings = (runs := Bracketing(scale, gauge)).scan(count)
        if not all(reading.passes for reading in runs.readings.values()):
            break
    if not gauge or len(crossings) != 1:
        return None
    return _approach(scale, gauge, runs, runs.narrow(*crossings[0], near=_NEAR))


def _approach(
    scale: Range | Catalogue, gauge: TargetPoints, runs: Bracketing, rough: Bracket
) -> Crossing | None:
    """From a `rough` bracket of the gauge's `runs`, by inverse FORM's steps."""
    way, place, slope = 1 if rough[1] > rough[0] else -1, runs.better(*rough), runs.slope(*rough)
    unsafe, safe = scale.scan(2)[::way]
    units = {name: aim.slope for name, aim in gauge.aims.items()}
    curves = {name: runs.parabola(*rough, name) for name in units}
    proofs = {}  # a miss holds for any aim
    for _ in range(_RENEWALS):
        if not (renewed := gauge.renewed(place, runs.readings.get(gauge.place))):
            break
        proofs = {} if runs.read(place).passes else {place: runs.read(place)}
        gauge, runs = renewed, Bracketing(scale, renewed)
        wanted = {x: curves[x].moved(place, aim.rise / units[x]) for x, aim in gauge.aims.items()}
        if not (known := [name for name, x in wanted.items() if math.isfinite(x)]):
            break
        name = max(known, key=lambda x: way * wanted[x])
        slope = curves[name].slope * units[name] / gauge.aims[name].slope
        if (chosen := scale.between(unsafe, safe, wanted[name])) is not None:
            place = chosen
        if abs(runs.read(place).reserve - way * slope * (place - wanted[name])) < _SETTLED:
            break
    runs.readings = proofs | runs.readings
    if not (found := runs.walk(place, unsafe if runs.read(place).passes else safe, slope)):
        return None
    miss, good = runs.narrow(*found)
    return (miss, good, slope, gauge.starts(runs.read(good))) if runs.read(miss).sure else None
