"""A Kriging model of one limit state in standard normal space.

The covariance is a linear trend, plus a Matern 5/2 term with a length for each variable, plus
noise. Only the sign of the margin matters, so it is first rescaled by whichever of a few
sign-preserving maps makes the runs most likely (Snelson et al., "Warped Gaussian processes").
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve
from scipy.optimize import Bounds, minimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Kernel, Matern, WhiteKernel

from orchestrator.methods.common.gaussian_process import GaussianProcess
from rsfem.inputs.arrays import Floats

_TYPICAL_LENGTH = 4.0  # standard deviations, for one variable
_LENGTH_SPREAD = 1.2  # of its logarithm
_COMPARE_AFTER = 1.2  # the scales are compared again once the runs have grown by this factor


@dataclass(frozen=True)
class Kriging:
    """Predicts the rescaled margin, which fails at or below 0 like the margin itself."""

    process: GaussianProcess  # without the noise term
    kernel: Kernel  # with it
    offset: float
    inflation: float
    scale: str
    compared_at: int  # the number of runs when `scale` was chosen

    def mean(self, points: Floats) -> Floats:
        return np.asarray(self.process.regressor.predict(points) + self.offset)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Mean and standard deviation."""
        mean, std = self.process.predict(points)
        return mean + self.offset, np.maximum(std * self.inflation, 1e-9)

    def covariance(self, points: Floats) -> Floats:
        return np.asarray(self.process.regressor.predict(points, return_cov=True)[1])


def fit(points: Floats, margins: Floats, terms: Floats | None, last: Kriging | None) -> Kriging:
    """The model of finite `margins`. `terms` are capacity and demand; `last` is a warm start."""
    scales = _scales(margins, terms)
    compared_at = len(points)
    start = _first_kernel(points.shape[1])
    if last and last.scale in scales and len(points) < _COMPARE_AFTER * last.compared_at:
        scales, compared_at = {last.scale: scales[last.scale]}, last.compared_at
        start = last.kernel
    fits = {name: _likeliest(points, *scale, start) for name, scale in scales.items()}
    name = max(fits, key=lambda x: fits[x][0])
    kernel, values = fits[name][1], scales[name][0]
    size = _size(values)
    scaled, noise = (values - values.mean()) / size, kernel.k2.noise_level
    process = GaussianProcess(kernel.k1, points, scaled, alpha=noise, optimizer=None)
    offset = float(values.mean()) / size
    return Kriging(process, kernel, offset, _inflation(process.regressor), name, compared_at)


def _size(values: Floats) -> float:
    return float(values.std() or np.abs(values).max() or 1.0)


def _scales(margins: Floats, terms: Floats | None) -> Mapping[str, tuple[Floats, Floats]]:
    """Each rescaled margin, with the slope of its map at every run."""
    typical = float(np.median(np.abs(margins)) or _size(margins))
    g = margins / typical
    roof, floor = max(g.max(), 0) + 0.5, max(-g.min(), 0) + 0.5
    scales = {
        "plain": (g, np.ones_like(g)),
        "both tails": (np.arcsinh(2 * g), 2 / np.hypot(1, 2 * g)),
        "lower tail": (-np.log1p(-g / roof), 1 / (roof - g)),
        "upper tail": (np.log1p(g / floor), 1 / (floor + g)),
    }
    if terms is not None and (terms > 0).all():
        scales["ratio"] = np.log(terms[0] / terms[1]), typical / np.sqrt(terms[0] * terms[1])
    return scales


def _first_kernel(dimension: int) -> Kernel:
    lengths = np.full(dimension, _TYPICAL_LENGTH * np.sqrt(dimension))
    curved = ConstantKernel(1.0, (1e-6, 1e4)) * Matern(lengths, (0.1, 300), nu=2.5)
    trend = ConstantKernel(0.1, (1e-4, 1e2)) * DotProduct(3.0, "fixed")
    return curved + trend + WhiteKernel(1e-6, (1e-8, 0.1))


def _likeliest(
    points: Floats, values: Floats, slopes: Floats, start: Kernel
) -> tuple[float, Kernel]:
    """The most probable kernel, and the log density that it gives the margins themselves."""
    dimension, size = points.shape[1], _size(values)
    typical = np.log(_TYPICAL_LENGTH * np.sqrt(dimension))

    def optimise(
        cost: Callable[[Floats], tuple[float, Floats]], theta: Floats, bounds: Floats
    ) -> tuple[Floats, float]:
        def with_prior(theta: Floats) -> tuple[float, Floats]:
            # A few runs cannot show that a variable does not matter; the prior says so.
            value, gradient = cost(theta)
            away = np.zeros_like(theta)
            away[1 : 1 + dimension] = (theta[1 : 1 + dimension] - typical) / _LENGTH_SPREAD
            return value + float(away @ away) / 2, gradient + away / _LENGTH_SPREAD

        limits = Bounds(bounds[:, 0], bounds[:, 1])
        found = minimize(
            with_prior, theta, jac=True, bounds=limits, options={"maxfun": 40, "ftol": 1e-4}
        )
        return found.x, float(found.fun)

    scaled = (values - values.mean()) / size
    fitted = GaussianProcess(start, points, scaled, optimizer=optimise).regressor
    density = fitted.log_marginal_likelihood_value_ + np.log(slopes / size).sum()
    return float(density), fitted.kernel_


def _inflation(regressor: GaussianProcessRegressor) -> float:
    """The root mean square of the standardised leave-one-out errors, where that exceeds 1."""
    precision = np.diag(cho_solve((regressor.L_, True), np.eye(len(regressor.L_))))
    return max(1.0, float(np.sqrt(np.mean(regressor.alpha_**2 / precision))))
