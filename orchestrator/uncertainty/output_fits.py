"""Distributions that describe a sample of a response, as in Table 3 of Russo et al.

They are fitted by moments, which takes no search, and judged by chi-squared over classes of equal
probability. Gamma and Weibull take their `location` from the skewness.
"""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, cast

import numpy as np
from scipy import special

from orchestrator.uncertainty import families
from orchestrator.uncertainty.families import Family
from orchestrator.uncertainty.parameters import by_moments
from orchestrator.uncertainty.variable import OutputFit
from rsfem.inputs.arrays import Floats

_LEAST = 50  # values: ten classes, with five in each
_MOST_CLASSES = 30
_SHAPES = np.geomspace(100, 0.3, 400)  # of a Weibull distribution, by rising skewness
_LEAST_SKEWNESS = 0.05  # below it a gamma distribution is a normal one


def ranked_output_fits(x: Floats) -> tuple[OutputFit, ...]:
    """The best first, by chi-squared plus ln n for each parameter, as in Schwarz's criterion."""
    x = np.sort(x[np.isfinite(x)])
    classes = min(_MOST_CLASSES, len(x) // 5)
    if len(x) < _LEAST or not 0 < x[-1] - x[0] < 1e100:
        return ()
    scores, ranked = special.ndtri(np.arange(1, classes) / classes), []
    for family, free in _members(x):
        counts = np.diff(np.searchsorted(x, family.from_normal(scores)), prepend=0, append=len(x))
        statistic = float(np.square(counts - len(x) / classes).sum() * classes / len(x))
        fit = OutputFit(
            distribution=type(family).__name__.lower(),
            parameters=dataclasses.asdict(cast(Any, family)),
            chi_squared=statistic,
            p_level=float(special.chdtrc(classes - 1 - free, statistic)),
        )
        ranked.append((statistic + free * math.log(len(x)), fit))
    return tuple(fit for _, fit in sorted(ranked, key=lambda pair: pair[0]))


def _members(x: Floats) -> Iterator[tuple[Family, int]]:
    """Each with its number of fitted parameters. `x` is sorted."""
    mean, std = float(x.mean()), float(x.std(ddof=1))
    if not std > 1e-12 * abs(mean):
        return
    skewness = float(np.mean(((x - mean) / std) ** 3))
    for name in "normal", "gumbel", "uniform":
        yield by_moments(name, mean, std, {}), 2
    if x[0] > 0:
        yield families.Lognormal(float(np.log(x).mean()), float(np.log(x).std(ddof=1))), 2
    if skewness > _LEAST_SKEWNESS:
        yield by_moments("gamma", mean, std, {"location": mean - 2 * std / skewness}), 3
    first, second, third = (special.gamma(1 + k / _SHAPES) for k in (1, 2, 3))
    skews = (third - 3 * first * second + 2 * first**3) / (second - first**2) ** 1.5
    shape = float(np.interp(skewness, skews, _SHAPES))
    unit_mean, unit_std = families.Weibull(shape, 1).moments()
    yield families.Weibull(shape, std / unit_std, mean - unit_mean * std / unit_std), 3
    gap = float(x[-1] - x[0]) / (len(x) - 1)
    with suppress(ValueError):  # two values alone scatter more than any beta distribution
        ends = {"lower": float(x[0]) - gap, "upper": float(x[-1]) + gap}
        yield by_moments("beta", mean, std, ends), 4
