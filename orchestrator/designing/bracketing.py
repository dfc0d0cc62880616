"""Finding where a value passes from missing a target to meeting it.

A scan shows the crossings. One of them is then narrowed to two neighbouring values, by the zero of
a parabola through the nearest three (Muller's method) while that halves the error, and else by
bisection, which staircases and noise need. Nothing is assumed of the direction, and the answer is
always a value that was seen to pass.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import TypeAlias

import numpy as np

Bracket: TypeAlias = tuple[float, float]  # a place that misses, and one that passes

_NEAR_ZERO = 0.01  # of a range: a smaller value is given no more digits
_ON_GRID = 1e-6  # of a step: rounding
_OVERSHOOT = 1.1  # of the step that the slope calls for, so that one is mostly enough
_BLIND_STEP = 1 / 16  # of what is left of the range, where no slope tells how far to go


@dataclass(frozen=True)
class Range:
    """Every round value from `low` to `high`."""

    low: float
    high: float
    precision: float  # of a value, or of the range if that is smaller
    tolerance: float | None = None  # the user's, in its place

    def scan(self, count: int) -> list[float]:
        inner = np.linspace(self.low, self.high, count)[1:-1].tolist()
        rounded = (self.between(self.low, self.high, x) for x in inner)
        return sorted({self.low, self.high, *(x for x in rounded if x is not None)})

    def between(self, start: float, end: float, guess: float) -> float | None:
        """The first value from `guess` towards `end`, of those that lie strictly between the two.

        >>> scale = Range(5, 10, 1e-3)
        >>> scale.between(6.25, 7.5, 6.7072), scale.between(6.705, 6.71, 7)
        (6.71, None)
        """
        width = self.high - self.low
        guess = min(max(guess, min(start, end)), max(start, end))
        size = min(width, max(abs(guess), _NEAR_ZERO * width))
        most = Decimal(f"{self.tolerance or self.precision * size:.3e}")
        step = max(x for k in (1, 2, 5) if (x := Decimal(k).scaleb(most.adjusted())) <= most)
        low, high, at = (x / float(step) for x in (min(start, end), max(start, end), guess))
        first, last = math.floor(low + _ON_GRID) + 1, math.ceil(high - _ON_GRID) - 1
        chosen = math.ceil(at) if end > start else math.floor(at)
        found = float(step * min(max(chosen, first), last))
        return found if first <= last and min(start, end) < found < max(start, end) else None


@dataclass(frozen=True)
class Catalogue:
    """Some places only, in rising order."""

    places: Sequence[float]

    def scan(self, count: int) -> list[float]:
        rows = np.linspace(0, len(self.places) - 1, count).round().astype(int)
        return sorted({self.places[row] for row in rows})

    def between(self, start: float, end: float, guess: float) -> float | None:
        """As `Range.between`."""
        way = 1 if end > start else -1
        inner = [x for x in self.places[::way] if way * start < way * x < way * end]
        return next((x for x in inner if way * x >= way * guess), inner[-1] if inner else None)


@dataclass(frozen=True)
class Reading:
    """By limit state, how far beta lies above its target."""

    reserves: Mapping[str, float]
    sure: bool = True  # False: it misses only because the analysis could not tell
    noise: float = 0.0  # a difference in beta that is not worth another analysis

    @property
    def reserve(self) -> float:
        return min(self.reserves.values())

    @property
    def worst(self) -> str:
        return min(self.reserves, key=self.reserves.__getitem__)

    @property
    def passes(self) -> bool:
        return self.reserve >= 0

    @property
    def causes(self) -> set[str]:
        """The limit states that miss their targets. Not knowing is a cause of its own."""
        return {name for name, x in self.reserves.items() if x < 0} if self.sure else {""}


@dataclass(frozen=True)
class Parabola:
    """A reserve rises by slope x + bend x^2, a distance x from `place` on the `way` to safety."""

    place: float
    way: float  # 1 or -1
    slope: float
    bend: float = 0.0

    def moved(self, start: float, rise: float) -> float:
        """Where the reserve is by `rise` higher than at `start`.

        >>> Parabola(2, 1, 4, 1).moved(3, 7)  # the square of the place
        4.0
        """
        x = self.way * (start - self.place)
        rise += self.slope * x + self.bend * x * x
        square = self.slope * self.slope + 4 * self.bend * rise
        root = math.sqrt(square) if square > 0 else self.slope
        return self.place + self.way * 2 * rise / (self.slope + root)


Gauge: TypeAlias = Callable[[Sequence[float]], Sequence[Reading]]


class Bracketing:
    """The readings of one `gauge` along a `scale`."""

    def __init__(self, scale: Range | Catalogue, gauge: Gauge) -> None:
        self._scale, self._gauge = scale, gauge
        self.readings: dict[float, Reading] = {}

    def read(self, place: float) -> Reading:
        self._read_all([place])
        return self.readings[place]

    def scan(self, count: int) -> list[Bracket]:
        """The crossings among `count` places. Where none passes, it looks between other causes."""
        self._read_all(self._scale.scan(count))
        while not any(x.passes for x in self.readings.values()):
            gaps = (
                self._scale.between(a, b, (a + b) / 2)
                for a, b in pairwise(sorted(self.readings))
                if self.readings[a].causes.isdisjoint(self.readings[b].causes)
            )
            if not (places := [x for x in gaps if x is not None][:count]):
                break
            self._read_all(places)
        every = sorted(self.readings)
        sure = [x for x in every if self.readings[x].sure]
        return self._crossings(sure) or self._crossings(every)

    def narrow(self, miss: float, good: float, enough: float = 0.0, near: float = 0.0) -> Bracket:
        """The bracket at its narrowest, or once the passing end has under `enough` to spare.

        Or once either end is within `near` of the target.
        """
        inside = (x for x in self.readings if min(miss, good) < x < max(miss, good))
        miss, error = min([miss, *inside], key=lambda x: abs(x - good)), math.inf
        while True:
            low, high = self.read(miss), self.read(good)
            is_blurred = high.reserve - low.reserve < min(low.noise, high.noise)
            before, error = error, min(-low.reserve, high.reserve)
            if is_blurred or error < near or (enough and high.reserve < enough + high.noise):
                return miss, good
            curve = self.parabola(miss, good)
            aim = (enough + high.noise) / 2 if enough else 0.0
            guess = curve.moved(curve.place, aim - self.read(curve.place).reserve)
            guess = guess if error < before / 2 else math.nan
            guess = guess if min(miss, good) <= guess <= max(miss, good) else (miss + good) / 2
            if (place := self._scale.between(miss, good, guess)) is None:
                return miss, good
            miss, good = (miss, place) if self.read(place).passes else (place, good)

    def walk(self, start: float, end: float, slope: float) -> Bracket | None:
        """In growing steps from `start` towards `end`, until the targets are met or lost."""
        least = 0.0
        while start != end:
            reading, left = self.read(start), abs(end - start)
            step = (max(reading.reserve, _OVERSHOOT * -reading.reserve) + reading.noise) / slope
            step = max(least, step if 0 < step < math.inf else _BLIND_STEP * left)
            place = self._scale.between(start, end, start + math.copysign(step, end - start))
            place = end if place is None or step >= left else place
            if self.read(place).passes != reading.passes:
                return (place, start) if reading.passes else (start, place)
            start, least = place, 2 * abs(place - start)
        return None

    def better(self, miss: float, good: float) -> float:
        """The end that is nearer to the target."""
        return min(good, miss, key=lambda x: abs(self.readings[x].reserve))

    def slope(self, miss: float, good: float) -> float:
        """Of beta towards `good`, at the better end; NaN unless it rises."""
        return self.parabola(miss, good).slope

    def parabola(self, miss: float, good: float, name: str | None = None) -> Parabola:
        """About the better end, for one limit state or else the worst there.

        It is a straight line if the three nearest readings show no rise at that end.
        """
        best, way = self.better(miss, good), math.copysign(1, good - miss)
        name = name or self.readings[best].worst
        known = [(way * (x - best), y.reserves[name]) for x, y in self.readings.items()]
        known = sorted(((x, y) for x, y in known if math.isfinite(y)), key=lambda p: abs(p[0]))
        if len(known) < 2:
            return Parabola(best, way, math.nan)
        (x0, y0), (x1, y1), *further = known
        chord = (y1 - y0) / (x1 - x0)
        for x2, y2 in further[:1]:
            bend = ((y2 - y1) / (x2 - x1) - chord) / (x2 - x0)
            if (slope := chord - bend * (x0 + x1)) > 0:
                return Parabola(best, way, slope, bend)
        return Parabola(best, way, chord if chord > 0 else math.nan)

    def _read_all(self, places: Sequence[float]) -> None:
        if new := [x for x in places if x not in self.readings]:
            self.readings.update(zip(new, self._gauge(new), strict=True))

    def _crossings(self, places: Sequence[float]) -> list[Bracket]:
        passes = {x: self.readings[x].passes for x in places}
        return [
            (b, a) if passes[a] else (a, b) for a, b in pairwise(places) if passes[a] != passes[b]
        ]
