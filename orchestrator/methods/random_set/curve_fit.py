"""Continuous distributions fitted to a step CDF by least squares, as Schweiger & Peschl do.

A curve is fitted to the middle of each step. Its tails reach beyond the steps, so it is no bound.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from orchestrator.methods.records.random_set import FittedCdf, StepCdf, scipy_law
from rsfem.inputs.arrays import Floats

CURVE_POINTS = 81
MAX_FITTED = 200  # steps

# For each shape parameter of a family: its name, its start, and its lowest and highest value.
_SHAPES: Mapping[str, tuple[tuple[str, float, float, float], ...]] = {
    "normal": (),
    "exponential": (),
    "lognormal": (("sigma", 0.3, 0.02, 4),),
    "gamma": (("shape", 6, 0.2, 2000),),
    "triangular": (("peak", 0.5, 0, 1),),
    "beta": (("alpha", 2, 0.2, 200), ("beta", 2, 0.2, 200)),
}


def fit_cdf(cdf: StepCdf, families: Sequence[str]) -> tuple[FittedCdf, ...]:
    """The fits, the best first. A family needs no more parameters than there are steps."""
    if not families or cdf.start or cdf.probabilities[-1:] != (1,):
        return ()
    x, levels = np.array(cdf.values), np.array(cdf.probabilities)
    middles = levels - np.diff(levels, prepend=0) / 2
    kept = np.unique(np.linspace(0, len(x) - 1, MAX_FITTED).round().astype(int))
    usable = [name for name in families if len(_SHAPES[name]) + 2 <= len(x)]
    fits = {name: _least_squares(name, x[kept], middles[kept]) for name in usable}
    results: list[FittedCdf] = []
    for name in sorted(fits, key=lambda name: round(fits[name][0], 6)):
        error, parameters = fits[name]
        reach = 0.15 * np.ptp(x)
        curve = np.linspace(x[0] - reach, x[-1] + reach, 0 if results else CURVE_POINTS)
        heights = scipy_law(name).cdf(curve, *parameters.values())
        results.append(
            FittedCdf(name, parameters, error, tuple(curve.tolist()), tuple(heights.tolist()))
        )
    return tuple(results)


def _least_squares(name: str, x: Floats, levels: Floats) -> tuple[float, dict[str, float]]:
    """Over the shapes, the mean and the log of the standard deviation, which barely interact."""
    from scipy.optimize import least_squares

    law, shapes = scipy_law(name), _SHAPES[name]
    centre, spread = (
        np.interp(0.5, levels, x),
        np.ptp(x) * (x / np.ptp(x)).std(),
    )  # squares may overflow

    def parameters(free: Floats) -> list[float]:
        mean, variance = law.stats(*free[2:])
        scale = spread * np.exp(free[1]) / np.sqrt(variance)
        return [*free[2:], centre + spread * free[0] - scale * mean, scale]

    def misfit(free: Floats) -> Floats:
        return np.asarray(law.cdf(x, *parameters(free)) - levels)

    start, lowest, highest = np.array([(0, -50, 50), (0, -10, 10), *(s[1:] for s in shapes)]).T
    best = least_squares(misfit, start, bounds=(lowest, highest), x_scale="jac", max_nfev=100)
    names = [*(shape[0] for shape in shapes), "location", "scale"]
    error = float(np.sqrt(np.mean(best.fun**2)))
    return error, dict(zip(names, map(float, parameters(best.x)), strict=True))
