"""Precise random variables, each seen as an increasing function of a standard normal variable."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import special

from orchestrator.uncertainty.families import Family
from orchestrator.uncertainty.variable import Fit
from rsfem.inputs.arrays import Floats

# The trapezoidal rule for expectations over a standard normal variable.
NODES = np.linspace(-12, 12, 1201)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
UNCUT = (-math.inf, math.inf)


class Marginal(ABC):
    """What the probabilistic methods need of one variable. Arrays keep their shape."""

    @abstractmethod
    def from_normal(self, z: ArrayLike) -> Floats:
        """x = F^-1(Phi(z))."""

    @abstractmethod
    def to_normal(self, x: ArrayLike) -> Floats:
        """z = Phi^-1(F(x))."""

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Floats:
        """The probability density."""

    def cdf(self, x: ArrayLike) -> Floats:
        """The probability of a value at or below `x`."""
        return special.ndtr(self.to_normal(x))

    def quantile(self, probability: ArrayLike) -> Floats:
        """The inverse of `cdf`."""
        return self.from_normal(special.ndtri(np.asarray(probability, dtype=float)))

    def draw(self, rng: Generator, count: int) -> Floats:
        """Independent samples."""
        return self.from_normal(rng.standard_normal(count))

    @cached_property
    def at_nodes(self) -> Floats:
        """The values at `NODES`."""
        return self.from_normal(NODES)

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        mean = float(WEIGHTS @ self.at_nodes)
        return mean, math.sqrt(WEIGHTS @ (self.at_nodes - mean) ** 2)

    @property
    def mean(self) -> float:
        return self.moments()[0]

    @property
    def std(self) -> float:
        return self.moments()[1]

    @property
    def skewness(self) -> float:
        skewness = float(WEIGHTS @ ((self.at_nodes - self.mean) / self.std) ** 3)
        return round(skewness, 9)  # so that a symmetric variable has none at all

    @property
    def centre(self) -> float:
        return self.mean

    @property
    def central(self) -> "Marginal":
        """It is its own only member, where an imprecise distribution has many."""
        return self

    @property
    def corners(self) -> tuple["Marginal", ...]:
        return (self,)

    @property
    def support(self) -> tuple[float, float]:
        lower, upper = self.from_normal(UNCUT)
        return float(lower), float(upper)


@dataclass(frozen=True)
class Distribution(Marginal):
    """A member of a family, moved by `shift` and then cut to `truncate`.

    >>> from orchestrator.uncertainty.families import Normal
    >>> round(float(Distribution(Normal(50, 1), truncate=(3, 4)).quantile(0.5)), 5)
    3.98494
    """

    family: Family
    shift: float = 0.0
    truncate: tuple[float, float] = UNCUT
    fits: tuple[Fit, ...] = ()  # of measured data, the best first

    @property
    def name(self) -> str:
        """The family, as a study file spells it."""
        return type(self.family).__name__.lower()

    @cached_property
    def cut(self) -> tuple[float, float]:
        """The ends of `truncate` in the standard normal space of the uncut distribution."""
        lower, upper = self._uncut_normal(self.truncate)
        return float(lower), float(upper)

    def _uncut_normal(self, x: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return self.family.to_normal(np.asarray(x, dtype=float) - self.shift)

    def _uncut_value(self, z: Floats) -> Floats:
        return self.family.from_normal(z)

    def _uncut_draw(self, rng: Generator, count: int) -> Floats:
        return self.family.draw(rng, count)

    def from_normal(self, z: ArrayLike) -> Floats:
        z = np.asarray(z, dtype=float)
        with np.errstate(all="ignore"):
            if self.truncate == UNCUT:
                x = self._uncut_value(z)
                return x + self.shift if self.shift else x
            x = self._uncut_value(_truncated_normal(z, *self.cut)) + self.shift
        return np.clip(x, *self.truncate)

    def to_normal(self, x: ArrayLike) -> Floats:
        z = self._uncut_normal(x)
        if self.truncate == UNCUT:
            return z
        lower, upper = self.cut
        z, total = np.clip(z, lower, upper), log_mass(lower, upper)
        below, above = log_mass(lower, z) - total, log_mass(z, upper) - total
        return np.where(below < above, special.ndtri_exp(below), -special.ndtri_exp(above))

    def pdf(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        inside = (self.truncate[0] <= x) & (x <= self.truncate[1])
        density = self.family.scipy().logpdf(x - self.shift) - log_mass(*self.cut)
        return np.exp(np.where(inside, density, -np.inf))

    def moments(self) -> tuple[float, float]:
        if self.truncate != UNCUT:
            return super().moments()
        mean, std = self.family.moments()
        return mean + self.shift, std

    def draw(self, rng: Generator, count: int) -> Floats:
        if self.truncate == UNCUT:
            x = self._uncut_draw(rng, count)
            return x + self.shift if self.shift else x
        if log_mass(*self.cut) < math.log(0.2):
            return super().draw(rng, count)
        kept = np.empty(0)  # rejection is several times faster than the inverse
        while len(kept) < count:
            x = self._uncut_draw(rng, count - len(kept) + 16) + self.shift
            kept = np.concatenate([kept, x[(self.truncate[0] <= x) & (x <= self.truncate[1])]])
        return kept[:count]


def log_mass(lower: Floats | float, upper: Floats | float) -> Floats:
    """ln(Phi(upper) - Phi(lower)), mirrored into the lower tail, where it does not cancel."""
    mirror = np.asarray(lower) > 0
    far = special.log_ndtr(np.where(mirror, -upper, lower))
    near = special.log_ndtr(np.where(mirror, -lower, upper))
    with np.errstate(all="ignore"):
        return np.where(far < near, near + np.log(-np.expm1(far - near)), -np.inf)


def _truncated_normal(z: Floats, lower: float, upper: float) -> Floats:
    """The quantile Phi(z) of a standard normal variable that is cut to [lower, upper]."""
    mass = log_mass(lower, upper)
    below = np.logaddexp(special.log_ndtr(lower), mass + special.log_ndtr(z))
    above = np.logaddexp(special.log_ndtr(-upper), mass + special.log_ndtr(-z))
    tail = special.ndtri_exp(np.minimum(below, above))
    return np.where(below < above, tail, -tail)
