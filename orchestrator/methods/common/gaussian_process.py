"""Gaussian-process regression (Kriging) by scikit-learn. Each method brings its own kernel."""

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Kernel

from rsfem.inputs.arrays import Floats

_CHUNK = 4096  # points predicted at once, which bounds the memory


class GaussianProcess:
    """A fitted process. `options` are those of `GaussianProcessRegressor`."""

    def __init__(self, kernel: Kernel, points: Floats, values: Floats, **options: Any) -> None:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # at a bound
            self.regressor = GaussianProcessRegressor(kernel, **options).fit(points, values)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at each point."""
        parts = np.split(points, range(_CHUNK, len(points), _CHUNK))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Predicted variances smaller than 0")
            found = [self.regressor.predict(part, return_std=True) for part in parts]
        mean, deviation = np.concatenate(found, axis=1)
        return mean, deviation
