"""A quadratic fitted to the runs. It orders runs and ranks variables; it never sets a bound."""

from dataclasses import dataclass

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from rsfem.inputs.arrays import Floats

MAX_ROWS = 2000
MAX_INTERACTING = 24  # with more variables than this, only their squares are fitted
RIDGE = 1e-3  # on the curvature, so that few runs give a plane


@dataclass(frozen=True, eq=False)
class Quadratic:
    """c + b.z + z.A.z in the scaled variables z, in units of `scale`."""

    boxes: Boxes
    constant: float
    slopes: Floats
    curvature: Floats
    scale: float
    misfit: float  # the largest weighted residual

    @classmethod
    def fit(
        cls, boxes: Boxes, points: Floats, values: Floats, *, near_zero: bool = False
    ) -> "Quadratic":
        """Least squares; `near_zero` favours the runs near a limit state's boundary."""
        finite = values[np.isfinite(values)]
        scale = float(np.ptp(finite)) if len(finite) else 0.0
        scale = scale or float(np.abs(finite).max(initial=0)) or 1.0
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[:: len(rows) // MAX_ROWS + 1]
        ends = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
        if near_zero:  # a collapse lies on the failing side, even if no finite value does
            ends = min(ends[0], -scale / 4), max(ends[1], scale / 4)
        z, y = boxes.scaled(points[rows]), values[rows].clip(*ends) / scale
        n = z.shape[1]
        i, j = np.triu_indices(n) if n <= MAX_INTERACTING else np.diag_indices(n)
        weights = 1 / (1 + 20 * np.abs(y)) if near_zero else np.ones(len(y))
        design = np.c_[np.ones(len(z)), z, z[:, i] * z[:, j]] * weights[:, None]
        ridge = np.r_[np.full(n + 1, 1e-9), np.full(len(i), RIDGE)]
        terms = np.linalg.solve(design.T @ design + np.diag(ridge), design.T @ (y * weights))
        curvature = np.zeros((n, n))
        curvature[i, j] = terms[n + 1 :]
        misfit = float(np.abs(design @ terms - y * weights).max(initial=0))
        return cls(boxes, terms[0], terms[1 : n + 1], (curvature + curvature.T) / 2, scale, misfit)

    def __call__(self, points: Floats) -> Floats:
        """The fitted values, rounded so that every machine's linear algebra agrees on ties."""
        z = self.boxes.scaled(points)
        fitted = self.constant + np.einsum("ij,ij->i", self.slopes + z @ self.curvature, z)
        return np.asarray(fitted.round(7) * self.scale)
