"""A short way to FORM's design for a solver: one run a value, in place of a whole analysis.

At the design, the design point lies on the sphere |u| = target beta. So with alpha held,

    G(target * alpha; d) = 0

is solved for d, alpha is renewed from the gradient there, and d is solved for again. This is
inverse FORM with its two steps taken in turn. A failing run on the sphere proves that beta misses
the target, whatever alpha is. A safe one proves nothing, so a FORM analysis has the last word.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.designing.bracketing import Reading
from orchestrator.methods.common.standard_model import StandardModel
from orchestrator.scheduling.bench import Bench
from orchestrator.scheduling.session import Session
from orchestrator.study.definition import Definition
from orchestrator.uncertainty.distribution import Marginal
from rsfem.inputs.arrays import Floats

_STEP = 0.2  # of the differences, in standard deviations: long, since no noise has been measured


def applies(study: Definition) -> bool:
    """Whether each target is on a beta that is the distance of one design point."""
    problem = study.problem
    targets = {name: beta for name, beta in problem.targets.items() if beta is not None}
    return (
        problem.analysis.method == "form"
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
    points: Mapping[str, Floats]  # in standard space
    slopes: Mapping[str, float]  # |grad G|, which turns a margin into a distance

    def renewed(self, place: float) -> "TargetPoints | None":
        """With the gradients at these points; None if one cannot be had."""
        stencils = [np.vstack([u, u + _STEP * np.eye(len(u))]) for u in self.points.values()]
        (margins,) = self._margins([place], np.vstack(stencils))
        points, slopes = {}, {}
        for row, name in enumerate(self.points):
            own = margins[name].reshape(len(stencils), -1)[row]
            if not np.isfinite(own).all() or not np.ptp(own):
                return None
            gradient = (own[1:] - own[0]) / _STEP
            slopes[name] = math.hypot(*gradient)
            points[name] = -self.targets[name] * gradient / slopes[name]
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
