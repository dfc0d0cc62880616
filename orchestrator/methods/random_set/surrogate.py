"""A Gaussian process that stands in for one output of a solver, and knows its own error.

Soil models are close to power laws, so positive variables enter by their logarithms, and the output
by whichever power makes the runs most likely (Box & Cox, "An analysis of transformations"). The
square suits a magnitude, which has a kink at zero, and negative powers suit a resonance or the
approach of a collapse.

The process's own standard deviation is too small on real responses. So each batch is predicted
before it is learnt, and the band is widened until it would have held those runs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import boxcox, inv_boxcox

from orchestrator.methods.common.gaussian_process import GaussianProcess, Kernel, likeliest
from orchestrator.methods.common.space_filling import farthest
from orchestrator.methods.random_set.boxes import Boxes
from rsfem.inputs.arrays import Bools, Floats

LEAST_BAND = 3.0  # standard deviations
_WIDEST_BAND = 30.0  # a greater miss shows a jump or a peak, which the next fit takes in
_REMEMBERED = 16  # blind tests; older ones judged a surrogate that knew much less
_POWERS = (1.0, 0.0, 2.0, -1.0, -2.0)
_COMPARE_AFTER = 1.3  # the powers are compared again once the runs have grown by this factor
_LENGTH = 1.5  # typical, for one variable whose range is 2
_LARGEST_RATIO = 10.0  # of a variable's ends: a logarithm would crowd a wider range at its top
_MOST_RUNS = 300  # in a fit, whose cost grows with their cube
_FAR = 1e6  # times the largest value: it stands for the pole of a negative power


def coordinates(boxes: Boxes, points: Floats) -> Floats:
    """The points as a surrogate sees them, each variable from -1 to 1."""
    shares = (boxes.scaled(points) + 1) / 2
    for i in np.flatnonzero(boxes.lowest > 0):
        growth = min(boxes.highest[i] / boxes.lowest[i], _LARGEST_RATIO) - 1
        shares[:, i] = np.log1p(growth * shares[:, i]) / np.log1p(growth)
    return 2 * shares - 1


def _affordable(places: Floats) -> list[int]:
    """The rows to fit to: the latest, which lie where it matters, and others far from them."""
    older = max(len(places) - _MOST_RUNS, 0) and len(places) - _MOST_RUNS // 2
    spread = farthest(places[:older], places[older:], _MOST_RUNS // 2) if older else []
    return [*spread, *range(older, len(places))]


@dataclass(frozen=True)
class Warp:
    """z = (((y / unit)^power - 1) / power - centre) / spread, which has unit variance."""

    power: float
    unit: float  # with the output's sign
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def of(cls, values: Floats, power: float) -> "Warp":
        plain = cls(power, float(values[np.abs(values).argmax()]) or 1.0)
        warped = plain(values)
        return replace(plain, centre=float(warped.mean()), spread=float(warped.std()) or 1e-300)

    def __call__(self, values: Floats) -> Floats:
        y = values / self.unit
        return ((y if self.power == 1 else boxcox(y, self.power)) - self.centre) / self.spread

    def inverse(self, warped: Floats) -> Floats:
        y = warped * self.spread + self.centre
        if self.power != 1:
            beyond = 0 if self.power > 0 else _FAR
            y = np.minimum(np.nan_to_num(inv_boxcox(y, self.power), nan=beyond), _FAR)
        return y * self.unit

    def log_slope(self, values: Floats) -> float:
        """Of the map at these values, summed: it makes the powers' likelihoods comparable."""
        sizes = np.log(np.maximum(values / self.unit, 1 / _FAR))
        return float(((self.power - 1) * sizes - np.log(self.spread)).sum())


class Surrogate:
    """`noise` is the user's figure, as a share of the output's spread; None measures it."""

    def __init__(self, boxes: Boxes, points: Floats, values: Floats, noise: float | None) -> None:
        self._boxes, self._noise = boxes, noise
        self._kernels: dict[float, Kernel] = {}  # by power: where its next tuning starts
        self._compared_at = 0
        self._misses: list[float] = []  # of the blind tests, in standard deviations
        self.fit(points, values)

    def fit(self, points: Floats, values: Floats) -> None:
        """Learn all the runs that have a value."""
        known = np.isfinite(values)
        places, values = coordinates(self._boxes, points[known]), values[known]
        places, values = places[rows := _affordable(places)], values[rows]
        powers = _allowed_powers(values)
        if known.sum() < _COMPARE_AFTER * self._compared_at and self._warp.power in powers:
            powers = [self._warp.power]
        else:
            self._compared_at = int(known.sum())
        _, self._warp = max((self._tuned(places, values, x) for x in powers), key=lambda x: x[0])
        self.process = GaussianProcess(self._kernels[self._warp.power], places, self._warp(values))
        left_out = np.abs(self.process.left_out_errors())
        self.band = float(max(LEAST_BAND, *self._misses[-_REMEMBERED:], left_out.max()))

    def test(self, points: Floats, values: Floats) -> None:
        """Note how far off the predictions are at runs that have not been learnt."""
        known = np.isfinite(values)
        mean, deviation = self.process.predict(coordinates(self._boxes, points[known]))
        with np.errstate(all="ignore"):
            miss = np.abs(self._warp(values[known]) - mean) / self._with_noise(deviation)
        self._misses += np.fmin(miss, _WIDEST_BAND).tolist()

    @property
    def noise(self) -> float:
        """The standard deviation of a run about the smooth response, at a middling value."""
        ends = self._warp.inverse(np.sqrt(self.process.kernel.noise) * np.array([-1, 1]))
        return float(np.ptp(ends)) / 2

    def mean(self, points: Floats) -> Floats:
        return self._warp.inverse(self.process.mean(coordinates(self._boxes, points)))

    def bounds(self, points: Floats, *, noisy: bool) -> Floats:
        """Three rows: the band's lower edge, the prediction and the upper edge."""
        mean, deviation = self.process.predict(coordinates(self._boxes, points))
        half = (
            self.band
            * np.sign(self._warp.unit)
            * (self._with_noise(deviation) if noisy else deviation)
        )
        return self._warp.inverse(np.array([mean - half, mean, mean + half]))

    def _with_noise(self, deviation: Floats) -> Floats:
        return np.asarray(np.sqrt(deviation**2 + self.process.kernel.noise))

    def _tuned(self, places: Floats, values: Floats, power: float) -> tuple[float, Warp]:
        warp, length = Warp.of(values, power), _LENGTH * np.sqrt(places.shape[1])
        warped = warp(values)
        start = self._kernels.get(power) or Kernel.first(places.shape[1], length, noise=1e-4)
        # Uniform scatter of this width has a twelfth of its square as variance.
        noise = None if self._noise is None else (self._noise * np.ptp(warped)) ** 2 / 12
        self._kernels[power], density = likeliest(places, warped, start, length, noise)
        return density + warp.log_slope(values), warp


def _allowed_powers(values: Floats) -> list[float]:
    sizes = values * np.sign(values[np.abs(values).argmax()])
    if sizes.min() < 0 or not np.ptp(values):
        return [1.0]
    return [power for power in _POWERS if power > 0 or sizes.min() > 0]


class Standing:
    """Where the model stands: above 0 there, and below where it collapses. Runs give the sign alone.

    The boundary is taken for nearly plane, unless the runs show otherwise.
    """

    def __init__(self, boxes: Boxes, points: Floats, stands: Bools) -> None:
        self._boxes, places = boxes, coordinates(boxes, points)
        places, stands = places[rows := _affordable(places)], stands[rows]
        for bend in 4.0 ** np.arange(4):
            lengths = np.full(places.shape[1], _LENGTH * np.sqrt(places.shape[1] / bend))
            kernel = Kernel(curved=0.1 * bend**2, lengths=lengths, trend=1.0, noise=1e-4)
            self.process = GaussianProcess.of_signs(kernel, places, stands)
            if ((self.process.mean(places) > 0) == stands).all():
                break

    def mean(self, points: Floats) -> Floats:
        return self.process.mean(coordinates(self._boxes, points))

    def bounds(self, points: Floats, *, noisy: bool) -> Floats:
        mean, deviation = self.process.predict(coordinates(self._boxes, points))
        return np.array([mean - LEAST_BAND * deviation, mean, mean + LEAST_BAND * deviation])
