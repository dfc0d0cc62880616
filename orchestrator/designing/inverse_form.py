"""A short way to FORM's design for a solver: one run a value, in place of a whole analysis.

At the design, the design point lies on the sphere |u| = target beta. So with alpha held,

    G(target * alpha; d) = 0

is solved for d, alpha is renewed from the gradient there, and d is solved for again. This is
inverse FORM with its two steps taken in turn. A failing run on the sphere proves that beta misses
the target, whatever alpha is. A safe one proves nothing, so a FORM analysis has the last word.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from orchestrator.designing.bracketing import Bracketing, Catalogue, Range, Reading
from orchestrator.methods.common.standard_model import StandardModel
from orchestrator.scheduling.bench import Bench
from orchestrator.scheduling.session import Session
from orchestrator.study.definition import Definition
from orchestrator.uncertainty.distribution import Marginal
from rsfem.inputs.arrays import Floats

_STEP = 0.2  # of the differences, in standard deviations: long, since no noise has been measured
_SWING = 0.9  # a cosine; a wider turn of alpha is halved, or it may swing to and fro for ever
_RENEWALS, _SETTLED = 3, 0.03  # of alpha, until one changes beta by less than this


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
class TargetPoints:
    """For each limit state, where on the target's sphere it is expected to fail first."""

    shared: Bench
    study_at: Callable[[float], Definition]
    targets: Mapping[str, float]
    points: Mapping[str, Floats] = field(default_factory=dict)  # in standard space
    slopes: Mapping[str, float] = field(
        default_factory=dict
    )  # |grad G|, which turns a margin into a distance

    def renewed(self, place: float) -> "TargetPoints | None":
        """With the gradients at these points, or at first at the origin; None if one is lacking."""
        count = len(self.study_at(place).problem.variables)
        steps = _STEP * np.eye(count + 1, count, -1)
        stencils = [self.points.get(name, 0) + steps for name in self.targets]
        (margins,) = self._margins([place], np.vstack(stencils))
        points, slopes = {}, {}
        for row, name in enumerate(self.targets):
            own = margins[name].reshape(len(stencils), -1)[row]
            if not np.isfinite(own).all() or not np.ptp(own):
                return None
            gradient = (own[1:] - own[0]) / _STEP
            slopes[name] = math.hypot(*gradient)
            beta, alpha = self.targets[name], -gradient / slopes[name]
            if name in self.points and -_SWING < alpha @ self.points[name] / beta < _SWING:
                alpha = alpha + self.points[name] / beta
            points[name] = beta * alpha / math.hypot(*alpha)
        return replace(self, points=points, slopes=slopes)

    def __call__(self, places: Sequence[float]) -> list[Reading]:
        readings = []
        for margins in self._margins(places, np.array(list(self.points.values()))):
            own = {x: float(margins[x][i]) / self.slopes[x] for i, x in enumerate(self.points)}
            reserves = {name: -math.inf if math.isnan(x) else x for name, x in own.items()}
            readings.append(Reading(reserves, sure=not any(map(math.isnan, own.values()))))
        return readings

    def _margins(self, places: Sequence[float], u: Floats) -> list[Mapping[str, Floats]]:
        def run(case: Definition, session: Session) -> Mapping[str, Floats]:
            return StandardModel(case.problem, session.model).evaluate(u).margins

        return self.shared.each([self.study_at(x) for x in places], run)


def crossing(
    scale: Range | Catalogue, start: TargetPoints, count: int
) -> tuple[float, float, float] | None:
    """A place that misses, its neighbour that may pass, and the slope of beta there.

    None unless a scan of `count` places shows just one crossing, and the miss is no error run.
    """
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
    slope = runs.slope(*crossings[0])  # over a wide step, so that noise does not spoil it
    miss, good = runs.narrow(*crossings[0])
    proof = runs.read(miss)
    for _ in range(_RENEWALS):
        if not (gauge := gauge.renewed(good)):
            break
        if (reading := (runs := Bracketing(scale, gauge)).read(good)).passes:
            break
        if not (found := runs.walk(good, places[-1 if good > miss else 0], slope)):
            return None
        miss, good = runs.narrow(*found)
        proof = runs.read(miss)
        if -reading.reserve < _SETTLED:
            break
    return (miss, good, slope) if proof.sure else None
