"""The surrogate that guides a search."""

from typing import Any

import numpy as np

from orchestrator.methods.common.space_filling import farthest
from orchestrator.methods.random_set.boxes import Boxes
from rsfem.inputs.arrays import Floats

MAX_ROWS = 300
TUNING_ROWS = 150


class Surrogate:
    """A Matern 5/2 process with a length for each variable, on a well-spread part of the runs."""

    def __init__(self, boxes: Boxes) -> None:
        self._boxes = boxes
        self._kernel: Any = None
        self._tuned_on = 0

    def fit(self, points: Floats, values: Floats) -> None:
        """Fit to the finite values. The lengths are tuned again once the runs grow by a third."""
        from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

        from orchestrator.methods.common.gaussian_process import GaussianProcess

        finite = np.isfinite(values)
        z, y = self._boxes.scaled(points[finite]), values[finite]
        rows = farthest(z, z[:0], MAX_ROWS)
        if 3 * len(y) > 4 * self._tuned_on:
            smooth = ConstantKernel(1, (1e-2, 1e3)) * Matern(np.ones(z.shape[1]), (0.1, 50), nu=2.5)
            start, few = smooth + WhiteKernel(1e-4, (1e-8, 1e-1)), rows[:TUNING_ROWS]
            tuned = GaussianProcess(start, z[few], y[few], normalize_y=True).regressor.kernel_
            # Rounded, so that a replay elsewhere asks for the same points.
            self._kernel = tuned.clone_with_theta(np.round(tuned.theta * 2) / 2)
            self._tuned_on = len(y)
        self._process = GaussianProcess(
            self._kernel, z[rows], y[rows], normalize_y=True, optimizer=None
        )

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at each point."""
        return self._process.predict(self._boxes.scaled(points))
