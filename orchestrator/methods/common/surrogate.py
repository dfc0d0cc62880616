"""A Gaussian process that stands in for one output of a solver, and knows its own error.

Soil models are close to power laws, so positive variables enter by their logarithms, and the output
on whichever scale makes the runs most likely.

The process's own standard deviation is too small on real responses. So each batch is predicted
before it is learnt, and the band is widened until it would have held those runs.
"""

from dataclasses import replace

import numpy as np

from orchestrator.methods.common.gaussian_process import GaussianProcess, Kernel, likeliest
from orchestrator.methods.common.space_filling import farthest
from orchestrator.methods.common.warping import (
    MAGNITUDE,
    Reach,
    Scale,
    Warp,
    likeliest_signs,
    possible_scales,
)
from rsfem.inputs.arrays import Bools, Floats

LEAST_BAND = 3.0  # standard deviations
_WIDEST_BAND = 30.0  # a greater miss shows a jump or a peak, which the next fit takes in
_REMEMBERED = 16  # blind tests; older ones judged a surrogate that knew much less
_COMPARE_AFTER = 1.3  # the scales are compared again once the runs have grown by this factor
_LENGTH = 1.5  # typical, for one variable whose range is 2
_LARGEST_RATIO = 10.0  # of a variable's ends: a logarithm would crowd a wider range at its top
_MOST_RUNS = 300  # in a fit, whose cost grows with their cube


def coordinates(points: Floats, lowest: Floats, highest: Floats) -> Floats:
    """The points as a surrogate takes them: each variable from -1 to 1 over its range."""
    shares = (points - lowest) / (highest - lowest)
    for i in np.flatnonzero(lowest > 0):
        growth = min(highest[i] / lowest[i], _LARGEST_RATIO) - 1
        shares[:, i] = np.log1p(growth * shares[:, i]) / np.log1p(growth)
    return 2 * shares - 1


def _affordable(points: Floats) -> list[int]:
    """The rows to fit to: the latest, which lie where it matters, and others far from them."""
    older = max(len(points) - _MOST_RUNS, 0) and len(points) - _MOST_RUNS // 2
    spread = farthest(points[:older], points[older:], _MOST_RUNS // 2) if older else []
    return [*spread, *range(older, len(points))]


class Surrogate:
    """`noise` is the user's figure, as a share of the output's spread; None measures it."""

    process: GaussianProcess
    _warp: Warp

    def __init__(self, noise: float | None) -> None:
        self._noise = noise
        self._kernels: dict[Scale, Kernel] = {}  # where the next tuning on each scale starts
        self._compared_at = 0
        self._misses: list[float] = []  # of the blind tests, in standard deviations

    def fit(self, points: Floats, values: Floats, reach: Reach) -> None:
        """Learn all the runs that have a value. The band must be able to `reach` the limits."""
        known = np.isfinite(values)
        points, values = points[known], values[known]
        points, values = points[rows := _affordable(points)], values[rows]
        scales = possible_scales(values, reach)
        if known.sum() < _COMPARE_AFTER * self._compared_at and self._warp.scale in scales:
            scales = [self._warp.scale]
        else:
            self._compared_at = int(known.sum())
        _, self._warp, warped = max(
            (self._tuned(points, values, x) for x in scales), key=lambda x: x[0]
        )
        self.process = GaussianProcess(self._kernels[self._warp.scale], points, warped)
        left_out = float(np.abs(self.process.left_out_errors()).max())
        blind = self._misses[-_REMEMBERED:]
        self._band = max(LEAST_BAND, *blind, left_out if len(blind) < _REMEMBERED else 0)
        self._noisy_band = max(self._band, left_out)

    def test(self, points: Floats, values: Floats) -> None:
        """Note how far off the predictions are at runs that have not been learnt."""
        known = np.isfinite(values)
        mean, deviation = self.process.predict(points[known])
        miss = self._warp.distance(values[known], mean) / np.sqrt(
            deviation**2 + self.process.kernel.noise
        )
        self._misses += np.fmin(miss, _WIDEST_BAND).tolist()

    @property
    def noise(self) -> float:
        """The standard deviation of a run about the smooth response, at a middling value."""
        low, _, high = self._warp.band(np.zeros(1), np.sqrt([self.process.kernel.noise]))
        return float(high[0] - low[0]) / 2

    def mean(self, points: Floats) -> Floats:
        return self._warp.inverse(self.process.mean(points))

    def bounds(self, points: Floats, *, noisy: bool) -> Floats:
        """Three rows: the band's lower edge, the prediction and the upper edge.

        With `noisy` it is the band of a single run. Else it is what exceeds the noise, which is
        nothing at a run: no further run could narrow the band there.
        """
        mean, deviation = self.process.predict(points)
        variance = deviation**2 + self.process.kernel.noise * (1 if noisy else -1)
        return self._warp.band(
            mean, (self._noisy_band if noisy else self._band) * np.sqrt(np.maximum(variance, 0))
        )

    def smooth_bounds(self, points: Floats) -> Floats:
        """As `bounds`, for the response without its noise, which many runs know better than one."""
        mean, deviation = self.process.predict(points)
        return self._warp.band(mean, self._band * deviation)

    def _tuned(self, points: Floats, values: Floats, scale: Scale) -> tuple[float, Warp, Floats]:
        """The log density of the values on this scale, with the warp and what it makes of them."""
        length = _LENGTH * np.sqrt(points.shape[1])
        kernel = self._kernels.get(scale) or replace(
            Kernel.first(points.shape[1], length), noise=1e-4, bends=np.zeros(points.shape[1])
        )
        if scale == MAGNITUDE:
            smooth = replace(
                kernel, curved=0.05, lengths=np.full(points.shape[1], length), trend=1.0, noise=1e-3
            )
            guesses = [
                likeliest_signs(x(points, points) + x.noise * np.eye(len(points)), values)
                for x in (kernel, smooth)
            ]
            tuned = [
                self._density(points, x * values, scale, kernel) for x in np.unique(guesses, axis=0)
            ]
        else:
            tuned = [self._density(points, values, scale, kernel)]
        density, self._kernels[scale], warp, warped = max(tuned, key=lambda x: x[0])
        return density, warp, warped

    def _density(
        self, points: Floats, values: Floats, scale: Scale, start: Kernel
    ) -> tuple[float, Kernel, Warp, Floats]:
        warp, length = Warp.of(values, scale), _LENGTH * np.sqrt(points.shape[1])
        warped = warp(values)
        # Uniform scatter of this width has a twelfth of its square as variance.
        noise = None if self._noise is None else (self._noise * np.ptp(warped)) ** 2 / 12
        kernel, density = likeliest(points, warped, start, length, noise)
        return density + warp.log_slope(values), kernel, warp, warped


class Standing:
    """Above 0 where the model stands, and below where it collapses. Runs give the sign alone.

    The boundary is taken for nearly plane, unless the runs show otherwise.
    """

    def __init__(self, points: Floats, stands: Bools) -> None:
        points, stands = points[rows := _affordable(points)], stands[rows]
        for bend in 4.0 ** np.arange(4):
            lengths = np.full(points.shape[1], _LENGTH * np.sqrt(points.shape[1] / bend))
            kernel = Kernel(curved=0.1 * bend**2, lengths=lengths, trend=1.0, noise=1e-4)
            self.process = GaussianProcess.of_signs(kernel, points, stands)
            if ((self.process.mean(points) > 0) == stands).all():
                break
        # As with a support vector machine, the band of doubt reaches to the nearest runs.
        self._band = min(
            LEAST_BAND, 0.99 * float(np.abs(np.divide(*self.process.predict(points))).min())
        )

    def mean(self, points: Floats) -> Floats:
        return self.process.mean(points)

    def bounds(self, points: Floats, *, noisy: bool) -> Floats:
        mean, deviation = self.process.predict(points)
        return np.array([mean - self._band * deviation, mean, mean + self._band * deviation])
