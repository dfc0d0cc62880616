"""The Gaussian process that guides a search."""

import warnings
from typing import Any

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from rsfem.inputs.arrays import Floats, Ints

MAX_ROWS = 300
TUNING_ROWS = 150


class Kriging:
    """A Matern 5/2 process with a length for each variable, on a well-spread part of the runs."""

    def __init__(self, boxes: Boxes) -> None:
        self._boxes = boxes
        self._kernel: Any = None
        self._process: Any = None
        self._tuned_on = 0

    def fit(self, points: Floats, values: Floats) -> None:
        """Fit to the finite values. The lengths are tuned again once the runs grow by a third."""
        from sklearn.gaussian_process import GaussianProcessRegressor

        finite = np.isfinite(values)
        z, y = self._boxes.scaled(points[finite]), values[finite]
        rows = _spread(z, MAX_ROWS)
        if 3 * len(y) > 4 * self._tuned_on:
            self._kernel = _tuned_kernel(z[rows[:TUNING_ROWS]], y[rows[:TUNING_ROWS]])
            self._tuned_on = len(y)
        self._process = GaussianProcessRegressor(self._kernel, normalize_y=True, optimizer=None)
        self._process.fit(z[rows], y[rows])

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at each point."""
        z = self._boxes.scaled(points)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Predicted variances smaller than 0")
            parts = [
                self._process.predict(part, return_std=True)
                for part in np.split(z, range(4096, len(z), 4096))
            ]
        mean, deviation = np.concatenate(parts, axis=1)
        return mean, deviation


def _tuned_kernel(z: Floats, y: Floats) -> Any:
    """By maximum likelihood; rounded, so that a replay elsewhere asks for the same points."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    smooth = kernels.Matern(np.ones(z.shape[1]), (0.1, 50), nu=2.5)
    noise = kernels.WhiteKernel(1e-4, (1e-8, 1e-1))
    kernel = kernels.ConstantKernel(1, (1e-2, 1e3)) * smooth + noise
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        tuned = GaussianProcessRegressor(kernel, normalize_y=True).fit(z, y).kernel_
    return tuned.clone_with_theta(np.round(tuned.theta * 2) / 2)


def _spread(z: Floats, count: int) -> Ints:
    """Rows in farthest-first order."""
    rows, distance = [0], np.full(len(z), np.inf)
    while len(rows) < min(count, len(z)):
        distance = np.minimum(distance, ((z - z[rows[-1]]) ** 2).sum(axis=1).round(12))
        rows.append(int(distance.argmax()))
    return np.array(rows)
