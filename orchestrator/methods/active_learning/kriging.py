"""A Kriging model of one limit state in standard normal space.

Only the sign of the margin matters, so it is first rescaled by whichever of a few sign-preserving
maps makes the runs most likely (Snelson et al., "Warped Gaussian processes").
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.common.gaussian_process import GaussianProcess, Kernel, likeliest
from rsfem.inputs.arrays import Floats

_TYPICAL_LENGTH = 4.0  # standard deviations, for one variable
_COMPARE_AFTER = 1.2  # the scales are compared again once the runs have grown by this factor


@dataclass(frozen=True)
class Kriging:
    """Predicts the rescaled margin, which fails at or below 0 like the margin itself."""

    process: GaussianProcess
    offset: float
    inflation: float  # the root mean square of the leave-one-out errors, where that exceeds 1
    scale: str
    compared_at: int  # the number of runs when `scale` was chosen

    def mean(self, points: Floats) -> Floats:
        return self.process.mean(points) + self.offset

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Mean and standard deviation."""
        mean, std = self.process.predict(points)
        return mean + self.offset, np.maximum(std * self.inflation, 1e-9)


def fit(points: Floats, margins: Floats, terms: Floats | None, last: Kriging | None) -> Kriging:
    """The model of finite `margins`. `terms` are capacity and demand; `last` is a warm start."""
    scales = _scales(margins, terms)
    compared_at = len(points)
    length = _TYPICAL_LENGTH * np.sqrt(points.shape[1])
    start = Kernel.first(points.shape[1], length)
    if last and last.scale in scales and len(points) < _COMPARE_AFTER * last.compared_at:
        scales, compared_at = {last.scale: scales[last.scale]}, last.compared_at
        start = last.process.kernel
    fits = []
    for name, (values, slopes) in scales.items():
        size = _size(values)
        scaled = (values - values.mean()) / size
        kernel, density = likeliest(points, scaled, start, length)
        fits.append((density + np.log(slopes / size).sum(), name, kernel, scaled))
    _, name, kernel, scaled = max(fits, key=lambda x: x[0])
    process, values = GaussianProcess(kernel, points, scaled), scales[name][0]
    inflation = max(1.0, float(np.sqrt(np.mean(process.left_out_errors() ** 2))))
    return Kriging(process, float(values.mean()) / _size(values), inflation, name, compared_at)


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
