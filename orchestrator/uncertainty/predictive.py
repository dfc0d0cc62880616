"""What n measured values say of a further value, or of an average over the ground.

With the sample's mean m and standard deviation s, of x or of ln x, that is

    m + s sqrt(G + 1/n) T.

G is the variance reduction: 1 for a local value, 0 for the mean of much ground. T is Student's with
n - 1 degrees of freedom, or standard normal where the scatter is known beforehand. With G = 1 the
5% quantile is m - k_n s of EN 1990, Annex D; with G = 0 it is the cautious mean of EN 1997-1.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import special

from orchestrator.uncertainty.distribution import Distribution, log_mass
from orchestrator.uncertainty.families import Lognormal
from rsfem.inputs import KeyMistake
from rsfem.inputs.arrays import Floats

PREDICTIVE_FAMILIES = ("normal", "lognormal")
_MOST_LOG = 100.0  # ln x stays this near to its mean; Student's tails would overflow exp


def predictive_parameters(
    family: str, data: Sequence[float], reduction: float, known: Mapping[str, float]
) -> dict[str, float]:
    """The family's parameters m and s sqrt(G + 1/n). `known` may hold `cov`, `std`, `location`.

    >>> predictive_parameters("normal", [9, 10, 10, 11], 0, {"cov": 0.1})
    {'mean': 10.0, 'std': 0.5}
    """
    start = known.get("location", 0.0)
    x = np.asarray(data, dtype=float) - start
    widening = math.sqrt(reduction + 1 / len(x))
    std = known["cov"] * abs(float(x.mean()) + start) if "cov" in known else known.get("std")
    if family == "normal":
        return {"mean": float(x.mean()), "std": widening * float(std or x.std(ddof=1))}
    if x.min() <= 0:
        raise KeyMistake("data", f"must all be above {start:g} for a lognormal distribution.")
    logs = np.log(x)
    log_std = math.sqrt(math.log1p((std / x.mean()) ** 2)) if std else float(logs.std(ddof=1))
    return {"log_mean": float(logs.mean()), "log_std": widening * log_std, "location": start}


@dataclass(frozen=True, kw_only=True)
class Student(Distribution):
    """A normal or lognormal variable with Student's T in place of its standard normal score.

    Its own moments need not exist. So `moments` and `at_nodes`, which give a reference value, a
    scale and the meaning of a Pearson correlation, are those of the variable without T.
    """

    freedom: int

    @cached_property
    def _nominal(self) -> Distribution:
        return Distribution(self.family, self.shift, self.truncate)

    @cached_property
    def at_nodes(self) -> Floats:
        return self._nominal.at_nodes

    def moments(self) -> tuple[float, float]:
        return self._nominal.moments()

    def _at_score(self, t: Floats) -> Floats:
        if isinstance(self.family, Lognormal):
            most = _MOST_LOG / self.family.log_std
            t = np.where(np.isinf(t), t, np.clip(t, -most, most))
        return self.family.from_normal(t)

    def _uncut_value(self, z: Floats) -> Floats:
        """P(|T| > t) = I_x(v/2, 1/2) at x = v / (v + t^2). Both x and 1 - x keep their digits."""
        half, tails = self.freedom / 2, 2 * special.ndtr(-np.abs(z))
        ratio = special.betainccinv(0.5, half, tails) / special.betaincinv(half, 0.5, tails)
        return self._at_score(np.sign(z) * np.sqrt(self.freedom * ratio))

    def _uncut_normal(self, x: ArrayLike) -> Floats:
        t = super()._uncut_normal(x)
        return np.asarray(-np.sign(t) * special.ndtri(special.stdtr(self.freedom, -np.abs(t))))

    def pdf(self, x: ArrayLike) -> Floats:
        from scipy import stats

        x = np.asarray(x, dtype=float)
        t = super()._uncut_normal(x)
        inside = (self.truncate[0] <= x) & (x <= self.truncate[1]) & np.isfinite(t)
        with np.errstate(all="ignore"):
            stretch = self.family.scipy().logpdf(x - self.shift) - stats.norm.logpdf(t)  # ln dt/dx
            density = stats.t.logpdf(t, self.freedom) + stretch - log_mass(*self.cut)
        return np.exp(np.where(inside, density, -np.inf))

    def _uncut_draw(self, rng: Generator, count: int) -> Floats:
        return self._at_score(rng.standard_t(self.freedom, count))


def has_student_tails(variable: object) -> bool:
    """Of a variable of any kind. One with an uncertain `shift` has a recipe for its members."""
    return getattr(getattr(variable, "recipe", variable), "freedom", None) is not None
