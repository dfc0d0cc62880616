"""Distributions from measured data: maximum likelihood, goodness of fit, confidence limits."""

import dataclasses
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from scipy import special, stats

from orchestrator.uncertainty import families
from orchestrator.uncertainty.families import FAMILIES, Family
from orchestrator.uncertainty.variable import Fit
from rsfem.inputs.arrays import Floats

# A range that is read off the data makes everything beyond it impossible. That suits the
# likelihood and not a reliability analysis, so these families are used only when named.
RANGE_FROM_DATA = ("uniform", "triangular")


def ranked_fits(data: Sequence[float], anchors: Mapping[str, float]) -> tuple[Fit, ...]:
    """The fit of every family that can hold the data, by rising AIC.

    `anchors` holds `location`, `lower` and `upper` where they are known rather than fitted.
    """
    x = np.sort(np.asarray(data, dtype=float))
    fits = []
    for name in FAMILIES:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                fits.append(_judge(name, _most_likely(name, x, anchors), x))
            except (ValueError, RuntimeError, ArithmeticError):
                continue  # no fit, as when the data lie outside this family's support
    usable = (fit for fit in fits if math.isfinite(fit.aic + fit.anderson_darling))
    return tuple(sorted(usable, key=lambda fit: fit.aic))


def _most_likely(name: str, x: Floats, anchors: Mapping[str, float]) -> Family:
    """Normal and lognormal take the sample standard deviation, with n - 1."""
    start = anchors.get("location", 0.0)
    gap = float(x[-1] - x[0]) / (len(x) - 1)
    match name:
        case "normal":
            return families.Normal(float(x.mean()), float(x.std(ddof=1)))
        case "gumbel":
            location, scale = stats.gumbel_r.fit((x - x.mean()) / x.std())
            return families.Gumbel(float(x.mean() + x.std() * location), float(x.std() * scale))
        case "uniform":  # the unbiased ends lie one mean gap beyond the data
            return families.Uniform(float(x[0]) - gap, float(x[-1]) + gap)
        case "triangular":
            return _triangular(x)
        case "beta":
            lower, upper = anchors.get("lower", 0.0), anchors.get("upper", 1.0)
            alpha, beta, *_ = stats.beta.fit(x, floc=lower, fscale=upper - lower)
            return families.Beta(float(alpha), float(beta), lower, upper)
    if x[0] <= start:
        raise ValueError
    y, size = x - start, float(x.mean()) - start
    if name == "lognormal":
        return families.Lognormal(float(np.log(y).mean()), float(np.log(y).std(ddof=1)), start)
    if name == "exponential":
        return families.Exponential(1 / size, start)
    if name == "gamma":
        shape, _, scale = stats.gamma.fit(y / size, floc=0)
        return families.Gamma(float(shape), float(scale) * size, start)
    location, scale = stats.gumbel_l.fit(np.log(y / size))  # the logarithm of a Weibull variable
    return families.Weibull(1 / float(scale), math.exp(location) * size, start)


def _triangular(x: Floats) -> Family:
    width = float(x[-1] - x[0])
    peak, start, scale = stats.triang.fit((x - x[0]) / width, 0.5, loc=-0.2, scale=1.4)
    ends = (float(x[0] + width * (start + share * scale)) for share in (0, peak, 1))
    return families.Triangular(*ends)


def _judge(name: str, family: Family, x: Floats) -> Fit:
    n, rank, z = len(x), np.arange(1, len(x) + 1), family.to_normal(x)
    free = {"exponential": 1, "triangular": 3}.get(name, 2)
    tails = special.log_ndtr(z) + special.log_ndtr(-z[::-1])
    return Fit(
        distribution=name,
        parameters=dataclasses.asdict(cast(Any, family)),
        aic=2 * free - 2 * float(family.scipy().logpdf(x).sum()),
        anderson_darling=-n - float((2 * rank - 1) @ tails) / n,
        kolmogorov_smirnov=float(np.abs(special.ndtr(z) - (rank - 0.5) / n).max()) + 0.5 / n,
    )


def confidence_limits(data: Sequence[float], level: float) -> dict[str, tuple[float, float]]:
    """Limits of the mean (Student's t) and the standard deviation (chi-squared).

    They are exact for normal data; Russo et al. take them at 99% for any family.
    """
    n, mean, std = len(data), float(np.mean(data)), float(np.std(data, ddof=1))
    half = float(stats.t.ppf((1 + level) / 2, n - 1)) * std / math.sqrt(n)
    low, high = (float(q) for q in stats.chi2.interval(level, n - 1))
    return {
        "mean": (mean - half, mean + half),
        "std": (std * math.sqrt((n - 1) / high), std * math.sqrt((n - 1) / low)),
    }
