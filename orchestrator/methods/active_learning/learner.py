"""The learning of one limit state, and the rule by which it stops."""

from collections.abc import Sequence

import numpy as np

from orchestrator.methods.active_learning.choice import edge_of_errors, most_telling, sphere
from orchestrator.methods.active_learning.surface import (
    BAND,
    Observations,
    Prediction,
    Surface,
    SurrogateSurface,
)
from orchestrator.methods.active_learning.system import SystemSurface
from orchestrator.methods.common.estimate import SMALLEST, resolved_beta
from orchestrator.methods.common.space_filling import farthest
from orchestrator.methods.systems import System
from rsfem.inputs.arrays import Floats

_POPULATION = 8000
_BEYOND = 1.5  # standard deviations past beta, where other failure regions are looked for
_COVERED = 0.3  # of that radius: a run this near has looked there already
_FOR_ERRORS = 24  # further probes that may narrow down where runs end in an error
_GIVE_UP = 30  # runs without three values among them
_MINOR, _MOST_MEMBERS = 0.003, 20  # of the likeliest member's pf; and the members, that get points


class Learner:
    """Refines the surrogate until its doubt is small, then looks for regions that it misses.

    It is settled when the doubt is within the tolerance for two batches in a row, and the
    sphere beyond beta has been probed. A run that fails against the prediction starts the
    probing afresh.
    """

    def __init__(self, dimension: int, tolerance: float, rng: np.random.Generator) -> None:
        self.tolerance = tolerance
        self.settled = False
        self._dimension, self._rng = dimension, rng
        self.estimate: Prediction | None = None
        self._fitted: SurrogateSurface | None = None
        self._regions: Floats = np.empty((0, dimension))  # that are known beforehand
        self._steady = self._probed = self._known = 0

    @property
    def half_width(self) -> float:
        return self.estimate.half_width if self.estimate else np.inf

    @property
    def state(self) -> str:
        """For the progress display."""
        if self.estimate is None or self.half_width > 1:
            return "exploring"
        return f"pf {self.estimate.pf:.2g} +-{self.half_width:.0%}"

    def update(self, seen: Observations) -> None:
        """Take in the runs so far, which extend those of the last call."""
        known, self._known = self._known, len(seen.points)
        if known == self._known or (surface := self._surface(seen)) is None:
            return
        last = self.estimate.surface if self.estimate else None
        if last and ((seen.margins[known:] <= 0) & (last.lowest(seen.points[known:]) > 0)).any():
            self._steady = self._probed = 0
        self.estimate = Prediction.of(surface, self._regions, _POPULATION, self._rng)
        self._steady = self._steady + 1 if self._is_sure(self.estimate, seen) else 0
        self.settled = self._steady > 1 and not len(self._probes(self.estimate, seen.points, 1))

    def wanted(self, taken: Floats, count: int) -> Floats:
        """Up to `count` points to run, given those that are `taken`."""
        if self.estimate is None:
            return self._rng.standard_normal((count * (self._known < _GIVE_UP), self._dimension))
        if self.settled:
            return taken[:0]
        probes = self._probes(self.estimate, taken, count) if self._steady else taken[:0]
        self._probed += len(probes)
        if self._steady > 1 and len(probes):
            return probes
        points = np.vstack([probes, most_telling(self.estimate, count - len(probes), self._rng)])
        return points if len(points) else self._likeliest(self.estimate, taken, count)

    def resampled(self, size: int) -> Prediction | None:
        """The last surrogate's estimate, from new points."""
        if self.estimate is None:
            return None
        return Prediction.of(self.estimate.surface, self._regions, size, self._rng)

    def _surface(self, seen: Observations) -> Surface | None:
        if np.isfinite(seen.margins).sum() >= 3:
            self._fitted = SurrogateSurface.fit(seen, self._fitted)
        return self._fitted

    def _is_sure(self, estimate: Prediction, seen: Observations) -> bool:
        if estimate.population.probability(estimate.safety < BAND)[0] < SMALLEST:
            return True
        return estimate.half_width <= self.tolerance and not (seen.margins > 0).all()

    def _probes(self, estimate: Prediction, taken: Floats, count: int) -> Floats:
        """Points beyond beta, predicted safe and far from every run; then the errors' edge."""
        beta = abs(resolved_beta(estimate.pf))
        radius = max(beta, 1.0) + _BEYOND
        candidates = sphere(radius, self._dimension, self._rng)
        surface = estimate.surface
        unseen = candidates[(surface.mean(candidates) > 0) & (surface.clearance(candidates) > 0)]
        left = 2 * self._dimension + 8 - self._probed
        if rows := farthest(unseen, taken, min(count, left), _COVERED * radius):
            return unseen[rows]
        return edge_of_errors(
            estimate, self.tolerance / 4, min(count, left + _FOR_ERRORS), self._rng
        )

    def _likeliest(self, estimate: Prediction, taken: Floats, count: int) -> Floats:
        """With no sign in doubt: points that confirm the predicted failure, or else any."""
        population = estimate.population
        candidates = population.points[np.lexsort([-population.weights, estimate.safety > 0])[:100]]
        return candidates[farthest(candidates, taken, count, 0.0)]


class SystemLearner(Learner):
    """Fits nothing itself. Its `members` must have been updated before it."""

    def __init__(
        self, system: System, members: Sequence[Learner], rng: np.random.Generator
    ) -> None:
        super().__init__(members[0]._dimension, members[0].tolerance, rng)
        self._system, self._members = system, members

    def _surface(self, seen: Observations) -> Surface | None:
        known = [x.estimate for x in self._members if x.estimate]
        if len(known) < len(self._members):
            return None
        if self._system.kind == "series":  # it fails wherever a member does
            likely = sorted(known, key=lambda x: -x.pf)[:_MOST_MEMBERS]
            self._regions = np.vstack([x.centres for x in likely if x.pf >= _MINOR * likely[0].pf])
        return SystemSurface(self._system, [x.surface for x in known])
