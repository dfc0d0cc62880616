"""A system's surrogate: its modes' own, combined. The kink where they meet is never fitted.

A point is as safe from a series system as from its most doubtful mode, and from a parallel one as
from its safest (the composite criterion of Fauriat and Gayton 2014, "AK-SYS").
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.active_learning.surface import Surface
from orchestrator.methods.systems import System
from rsfem.inputs.arrays import Floats


@dataclass(frozen=True)
class SystemSurface:
    """A `Surface`, made of those of its members."""

    system: System
    members: Sequence[Surface]

    @property
    def has_errors(self) -> bool:
        return any(x.has_errors for x in self.members)

    def mean(self, points: Floats) -> Floats:
        return self._joined(lambda x: x.mean(points))

    def lowest(self, points: Floats) -> Floats:
        return self._joined(lambda x: x.lowest(points))

    def safety(self, points: Floats) -> tuple[Floats, Floats]:
        each = [x.safety(points) for x in self.members]
        margin = self.system.margin([x for x, _ in each])
        overall = self.system.margin([np.minimum(*x) for x in each])
        return margin, np.where(overall < margin, overall, np.inf)

    def clearance(self, points: Floats) -> Floats:
        return np.asarray(np.min([x.clearance(points) for x in self.members], axis=0))

    def covariance(self, points: Floats) -> Floats:
        """A run tells about another point only if the same member decides both."""
        safeties = np.array([x.safety(points)[0] for x in self.members])
        deciding = np.abs(safeties - self.system.margin(list(safeties))).argmin(axis=0)
        covariance = np.zeros((len(points), len(points)))
        for i in np.unique(deciding):
            rows = np.flatnonzero(deciding == i)
            covariance[np.ix_(rows, rows)] = self.members[i].covariance(points[rows])
        return covariance

    def _joined(self, value: Callable[[Surface], Floats]) -> Floats:
        return self.system.margin([value(x) for x in self.members])
