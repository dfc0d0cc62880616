"""Scales on which a response may be smoother than on its own, for a Gaussian process to learn.

A positive response may be raised to a power (Box & Cox, "An analysis of transformations"): the
logarithm suits a product, and negative powers a resonance or the approach of a collapse. Or it may
be the magnitude |u| of a smooth u that changes sign, as a tilt or a largest moment is.
"""

from dataclasses import dataclass, replace
from typing import Final, Literal, Self, TypeAlias

import numpy as np
from scipy.linalg import cholesky
from scipy.special import boxcox, inv_boxcox

from rsfem.inputs.arrays import Floats

Scale: TypeAlias = float | Literal["magnitude"]
Reach: TypeAlias = Literal["own side", "zero", "past zero"]
MAGNITUDE: Final = "magnitude"

_POWERS = (1.0, 0.0, -1.0, -2.0)
_FAR = 1e6  # times the largest value: it stands for the pole of a negative power
_NEAR_ZERO = 0.25  # of the largest value: a magnitude's sign can only change below this
_AS_ZERO = 0.01  # of it too: a band this near zero reaches it, as no search hits a crossing exactly
_BEAM = 64  # choices of signs that are followed at once


def possible_scales(values: Floats, reach: Reach) -> list[Scale]:
    """A power cannot reach zero, and a magnitude cannot pass it."""
    sizes = values * np.sign(values[np.abs(values).argmax()])
    if reach == "past zero" or sizes.min() < 0 or not np.ptp(values):
        return [1.0]
    scales: list[Scale] = [
        power for power in _POWERS if power == 1 or (sizes.min() > 0 and reach != "zero")
    ]
    return [*scales, MAGNITUDE] if sizes.min() < _NEAR_ZERO * sizes.max() else scales


def likeliest_signs(covariance: Floats, sizes: Floats) -> Floats:
    """The signs under which a process of this covariance most likely gave these magnitudes.

    From the largest down, each value is predicted from those before it and tried with both signs,
    and the best few choices so far are kept.

    >>> x = np.array([-2.0, -1, 1, 2, 3])
    >>> likeliest_signs(1 + np.outer(x, x) + 1e-6 * np.eye(5), abs(x)).tolist()
    [-1.0, -1.0, 1.0, 1.0, 1.0]
    """
    order = np.argsort(-np.abs(sizes), kind="stable")
    factor = cholesky(covariance[np.ix_(order, order)], lower=True)
    signs, surprises = np.ones((1, 1)), np.full((1, 1), sizes[order[0]] / factor[0, 0])
    for i in range(1, len(order)):
        sign = np.repeat([1.0, -1.0], len(signs))
        signs, surprises = np.tile(signs, (2, 1)), np.tile(surprises, (2, 1))
        surprise = (sign * sizes[order[i]] - surprises @ factor[i, :i]) / factor[i, i]
        signs, surprises = np.c_[signs, sign], np.c_[surprises, surprise]
        best = np.argsort((surprises**2).sum(axis=1), kind="stable")[:_BEAM]
        signs, surprises = signs[best], surprises[best]
    return np.asarray(signs[0, np.argsort(order)])


@dataclass(frozen=True)
class Warp:
    """z = (((y / unit)^power - 1) / power - centre) / spread, which has unit variance.

    On the scale of a magnitude, the values carry their signs, and the power is 1.
    """

    scale: Scale
    unit: float  # the largest value, with its sign
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def of(cls, values: Floats, scale: Scale) -> Self:
        plain = cls(scale, float(values[np.abs(values).argmax()]) or 1.0)
        warped = plain(values)
        return replace(plain, centre=float(warped.mean()), spread=float(warped.std()) or 1e-100)

    @property
    def _power(self) -> float:
        return 1.0 if self.scale == MAGNITUDE else self.scale

    def __call__(self, values: Floats) -> Floats:
        y = values / self.unit
        return ((y if self._power == 1 else boxcox(y, self._power)) - self.centre) / self.spread

    def inverse(self, warped: Floats) -> Floats:
        y = warped * self.spread + self.centre
        if self._power != 1:
            y = np.fmin(inv_boxcox(y, self._power), _FAR)
        return (np.abs(y) if self.scale == MAGNITUDE else y) * self.unit

    def band(self, mean: Floats, half: Floats) -> Floats:
        """Three rows: the least value within `half` of each mean, its own, and the greatest."""
        if self.scale == MAGNITUDE:
            zero = -self.centre / self.spread
            mean = zero + np.abs(mean - zero)
            least = np.where(mean - half - zero < _AS_ZERO / self.spread, zero, mean - half)
            edges = np.array([least, mean, mean + half])
        else:
            edges = np.array([mean - half, mean, mean + half])
        return self.inverse(edges if self.unit > 0 else edges[::-1])

    def distance(self, values: Floats, means: Floats) -> Floats:
        """From each value to its predicted mean; NaN for one that this scale cannot hold."""
        distance = np.abs(self(values) - means)
        return (
            np.minimum(distance, np.abs(self(-values) - means))
            if self.scale == MAGNITUDE
            else distance
        )

    def log_slope(self, values: Floats) -> float:
        """Of the map at these values, summed: it makes the scales' likelihoods comparable."""
        sizes = np.log(np.maximum(values / self.unit, 1e-300))
        return float(((self._power - 1) * sizes - np.log(self.spread)).sum())
