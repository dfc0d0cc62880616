"""Gaussian-process regression (Kriging), for active learning and random sets alike.

The covariance of two points is a Matern 5/2 term with a length for each variable, a linear trend,
and noise (Rasmussen & Williams, "Gaussian Processes for Machine Learning", Eqs. 4.17 and 5.9):

    k(x, x') = a (1 + r + r^2 / 3) exp(-r) + b (9 + x . x') + c [x = x']
    r = sqrt(5) |(x - x') / l|

A bounded variable may first be bent, x -> (x + t) / (1 + t x) with t = tanh(bend), which suits an
effect that fades along its range (Snoek et al., "Input warping for Bayesian optimization").

It is written out here because scikit-learn's takes several times as long to tune, which a study of
ten outputs cannot afford before every batch.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import LinAlgError, lapack
from scipy.optimize import Bounds, minimize
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from rsfem.inputs.arrays import Bools, Floats

_OFFSET = 9.0  # the variance of the trend's constant, over that of its slopes
_CURVED, _TREND, _NOISE = (1e-6, 1e4), (1e-4, 1e2), (1e-8, 0.1)  # for values of unit variance
_LENGTHS = (0.1, 300.0)
_LENGTH_SPREAD = 1.2  # of a length's logarithm, before any run
_BEND_SPREAD, _MOST_BEND = 0.3, 1.5  # a bend of 0.3 makes one end three times as steep as the other
_EVALUATIONS = 40  # of the likelihood, in one tuning
_PAIRS = 2**15  # of a point and a run that are worked on at once, so that they stay in the cache
_SWEEPS, _DAMPING = 40, 0.5  # of expectation propagation


@dataclass(frozen=True, eq=False)
class Kernel:
    """a, l, b and c of the covariance."""

    curved: float
    lengths: Floats
    trend: float
    noise: float
    bends: Floats | None = None  # for variables from -1 to 1

    @classmethod
    def first(cls, dimension: int, length: float) -> Self:
        """Where a tuning starts."""
        return cls(1.0, np.full(dimension, length), 0.1, 1e-6)

    def bent(self, points: Floats) -> Floats:
        if self.bends is None:
            return points
        return np.asarray((points + (t := np.tanh(self.bends))) / (1 + t * points))

    def __call__(self, points: Floats, others: Floats) -> Floats:
        """The covariance of each point with each of the others, without the noise."""
        points, others = self.bent(points), self.bent(others)
        scales = np.sqrt(5) / self.lengths
        r = cdist(points * scales, others * scales)
        covariance = r + 3  # in place from here on, which halves the time
        covariance *= r
        covariance += 3
        covariance *= np.exp(np.subtract(np.log(self.curved / 3), r, out=r), out=r)
        covariance += np.matmul(self.trend * points, others.T, out=r)
        covariance += self.trend * _OFFSET
        return covariance

    def variance(self, points: Floats) -> Floats:
        return np.asarray(
            self.curved + self.trend * (_OFFSET + (self.bent(points) ** 2).sum(axis=1))
        )


def likeliest(
    points: Floats, values: Floats, start: Kernel, length: float, noise: float | None = None
) -> tuple[Kernel, float]:
    """The most probable kernel for values of unit variance, and the log density that it gives them.

    A few runs cannot show that a variable does not matter, so each length has a lognormal prior
    about the typical `length`. The variance of the `noise` is tuned too, unless it is given.
    """
    count, bending = points.shape[1], start.bends is not None

    def kernel_of(x: Floats) -> Kernel:
        curved, trend, noise, *lengths = np.exp(x[: 3 + count])
        return Kernel(curved, np.array(lengths), trend, noise, x[3 + count :] if bending else None)

    def cost(x: Floats) -> tuple[float, Floats]:
        kernel = kernel_of(x)
        bent, scales = kernel.bent(points), np.sqrt(5) / kernel.lengths
        plane, scaled = bent @ bent.T + _OFFSET, bent * scales
        r = cdist(scaled, scaled)
        decay = kernel.curved * np.exp(-r)
        curved = ((r / 3 + 1) * r + 1) * decay
        factor = _cholesky(curved + kernel.trend * plane, np.full(len(r), kernel.noise))
        precision = lapack.dpotri(factor, lower=True)[0]
        precision += np.tril(precision, -1).T
        weights = lapack.dpotrs(factor, values, lower=True)[0]
        inner = precision - np.outer(weights, weights)  # twice the cost's slope in each covariance
        pull = inner * (r + 1) * decay / 3
        apart = pull.sum(axis=1)[:, None] * scaled - pull @ scaled
        by_bend = ((kernel.trend * inner @ bent - apart * scales) * (1 - bent**2)).sum(axis=0)
        by_size = (
            np.vdot(inner, curved),
            np.vdot(inner, plane) * kernel.trend,
            np.trace(inner) * kernel.noise,
        )
        gradient = np.r_[np.array(by_size) / 2, (apart * scaled).sum(axis=0), by_bend][: len(x)]
        away = (x - expected) / spreads
        value = (values @ weights + away @ away) / 2 + np.log(factor.diagonal()).sum()
        return value, gradient + away / spreads

    size = 3 + count * (1 + bending)
    expected = np.repeat([0, np.log(length), 0], [3, count, count])[:size]
    spreads = np.repeat([np.inf, _LENGTH_SPREAD, _BEND_SPREAD], [3, count, count])[:size]
    noises = _NOISE if noise is None else (max(noise, _NOISE[0]),) * 2
    limits = np.log([_CURVED, _TREND, noises, *[_LENGTHS] * count])
    limits = np.vstack([limits, np.tile([-_MOST_BEND, _MOST_BEND], (count, 1))])[:size]
    first = np.log([start.curved, start.trend, start.noise, *start.lengths])
    found = minimize(
        cost,
        first if start.bends is None else np.r_[first, start.bends],
        jac=True,
        bounds=Bounds(limits[:, 0], limits[:, 1]),
        options={"maxfun": _EVALUATIONS, "ftol": 1e-4},
    )
    return kernel_of(found.x), -float(found.fun)


def _cholesky(covariance: Floats, noise: Floats) -> Floats:
    """The lower factor. Runs that nearly coincide may need more noise than was asked for."""
    for more in 10.0 ** np.arange(10):
        factor, fault = lapack.dpotrf(covariance + np.diag(noise * more), lower=True)
        if not fault:
            return np.asarray(factor)
    raise LinAlgError("The covariance of the runs is not positive definite.")


class GaussianProcess:
    """The process, given its values at some points. `noise` replaces the kernel's, by point."""

    def __init__(
        self, kernel: Kernel, points: Floats, values: Floats, noise: Floats | None = None
    ) -> None:
        self.kernel, self.points = kernel, points
        noise = np.full(len(points), kernel.noise) if noise is None else noise
        self._whiten = lapack.dtrtri(_cholesky(kernel(points, points), noise), lower=True)[0].T
        self._weights = self._whiten @ (values @ self._whiten)

    @classmethod
    def of_signs(cls, kernel: Kernel, points: Floats, positive: Bools) -> Self:
        """The process of which only the sign is known at each point, up to the kernel's noise.

        Expectation propagation finds values and noises that stand in for the signs (Rasmussen &
        Williams, Eqs. 3.56 to 3.59).
        """
        signs = np.where(positive, 1.0, -1.0)
        prior, least = kernel(points, points), 1e-6 / kernel.variance(points)
        precision, shift = least, np.zeros(len(points))
        for _ in range(_SWEEPS):
            whiten = lapack.dtrtri(_cholesky(prior, 1 / precision), lower=True)[0]
            own = (whiten**2).sum(axis=0)
            variance = np.maximum(1 / own - 1 / precision, kernel.noise)  # given all the others
            mean = shift / precision - whiten.T @ (whiten @ (shift / precision)) / own
            spread = np.sqrt(variance + kernel.noise)
            z = signs * mean / spread
            ratio = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
            new_mean = mean + signs * variance * ratio / spread
            new_variance = variance * np.maximum(
                1 - variance * ratio * (z + ratio) / spread**2, 1e-6
            )
            wanted = np.maximum(1 / new_variance - 1 / variance, least)
            shift += _DAMPING * (new_mean * (wanted + 1 / variance) - mean / variance - shift)
            precision = precision + _DAMPING * (wanted - precision)
        return cls(kernel, points, shift / precision, 1 / precision)

    def mean(self, points: Floats) -> Floats:
        return np.concatenate(
            [self.kernel(x, self.points) @ self._weights for x in self._parts(points)]
        )

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at each point, without the noise."""
        means, explained = [], []
        for part in self._parts(points):
            covariance = self.kernel(part, self.points)
            white = covariance @ self._whiten
            means.append(covariance @ self._weights)
            explained.append(np.einsum("ij,ij->i", white, white))
        variance = self.kernel.variance(points) - np.concatenate(explained)
        return np.concatenate(means), np.sqrt(np.maximum(variance, 0))

    def covariance(self, points: Floats) -> Floats:
        white = self.kernel(points, self.points) @ self._whiten
        return np.asarray(self.kernel(points, points) - white @ white.T)

    def left_out_errors(self) -> Floats:
        """Each value less its prediction from all the others, in standard deviations (Eq. 5.12)."""
        return np.asarray(self._weights / np.linalg.norm(self._whiten, axis=1))

    def _parts(self, points: Floats) -> list[Floats]:
        size = max(_PAIRS // len(self.points), 1)
        return np.split(points, range(size, len(points), size))


def most_informative(covariance: Floats, masses: Floats, count: int) -> list[int]:
    """Each next candidate removes the largest weighted share of the candidates' variance.

    A run lowers the variance by the same amount whatever it returns, so a whole batch can be
    chosen before any of it is run.
    """
    first = np.maximum(np.diag(covariance), 1e-12)
    chosen: list[int] = []
    for _ in range(min(count, len(masses))):
        variance = np.maximum(np.diag(covariance), 0) + 1e-3 * first
        gains = (masses / first) @ covariance**2 / variance
        gains[chosen] = -np.inf
        best = int(gains.argmax())
        chosen.append(best)
        covariance = covariance - np.outer(covariance[best], covariance[best]) / variance[best]
    return chosen
