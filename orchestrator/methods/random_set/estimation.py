"""What a surrogate and the runs say of each box's extreme on one side, and which run would help.

Values here are oriented so that the extreme is a minimum: for the high side they are negated.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.extremes import (
    SAMPLE,
    Effort,
    descend,
    least_in_boxes,
    rises_and_falls,
    scan,
)
from orchestrator.methods.random_set.grid import HIGH, LOW, CornerGrid, Side
from orchestrator.methods.random_set.prediction import Prediction
from orchestrator.methods.random_set.ranges import Seen, corner_ranges
from orchestrator.methods.random_set.runs import Runs
from orchestrator.methods.random_set.trend import ROUNDING
from rsfem.inputs.arrays import Bools, Floats, Ints

_LINES = 16  # along which a surrogate's directions are read
_WORTH = (
    0.25  # of the band: a predicted gain below this is less telling than a run at the band's worst
)
_ALLOWANCE = 1.5  # times a sample's largest error: the error of the boxes outside the sample
_GAIN = 1e-4  # of the spread: a search of a surrogate ends at smaller gains
_MOST_PAIRS = 600  # runs that are compared two by two


@dataclass(frozen=True, eq=False)
class Estimate:
    """The extreme of each of some `boxes` is about `best`, and lies from `outer` to `inner`."""

    boxes: Ints
    best: Floats
    outer: Floats
    inner: Floats
    error: Floats  # of `best`, with the scatter of single runs
    unknown: Floats  # the part of that which further runs can remove
    points: Floats  # the run that would tell most
    useful: Bools  # whether that run is new, and can narrow the band
    predicted: Bools  # whether it is the predicted extreme, and not a point where the band is wide


@dataclass(frozen=True, eq=False)
class Estimator:
    """One response: its prediction and its `values` at the runs."""

    boxes: Boxes
    runs: Runs
    prediction: Prediction
    values: Floats
    rng: np.random.Generator
    standing: Prediction | None = None  # where it is below 0, the response has no value
    unrefuted: bool = False  # runs that were chosen to contradict the directions have been made

    @cached_property
    def seen(self) -> Seen:
        return Seen.inside(self.boxes, self.runs.points, self.values)

    @cached_property
    def spread(self) -> float:
        finite = self.values[np.isfinite(self.values)]
        return float(np.ptp(finite)) if len(finite) else 0.0

    @cached_property
    def slopes(self) -> tuple[Floats, Floats]:
        """By variable, the most that the prediction rises along it, and the most that it falls."""
        return rises_and_falls(scan(self.prediction.mean, self.boxes, _LINES, self.rng))

    @property
    def _signs(self) -> Ints:
        return np.where(self.slopes[0] >= self.slopes[1], 1, -1)

    @cached_property
    def directions(self) -> Ints | None:
        """Signs under which no run contradicts another, if the prediction leads to any."""
        rows = np.flatnonzero(~np.isnan(self.values))[-_MOST_PAIRS:]
        points, values = self.runs.points[rows], self.values[rows]
        first, second = np.nonzero(values[:, None] + ROUNDING * self.spread < values)
        rises = np.sign(points[second] - points[first])  # along which the value has risen

        def contradictions(signs: Ints) -> int:
            return int((rises * signs <= 0).all(axis=1).sum())

        signs = self._signs
        for i in np.argsort(np.abs(self.slopes[0] - self.slopes[1]), kind="stable"):
            turned = np.where(np.arange(len(signs)) == i, -signs, signs)
            signs = min(signs, turned, key=contradictions)
        return None if contradictions(signs) else signs

    @property
    def dominance(self) -> Ints | None:
        """The directions, where the bounds rest on them."""
        return self.directions if self.unrefuted else None

    def estimate(self, side: Side, chosen: Ints, effort: Effort) -> Estimate:
        boxes, effort = self.boxes, replace(effort, gain=_GAIN * self.spread)
        seen = (self.seen.low if side == LOW else -self.seen.high)[chosen]
        if (signs := self.dominance) is not None:
            return self._by_dominance(side, chosen, signs, seen)
        trend = boxes.corner(side * self._signs)
        best_run = self.runs.points[boxes.best_rows(self.runs.points, -side * self.values)]

        def starts(some: Ints) -> Floats:
            return np.stack(np.broadcast_arrays(trend, best_run[some]), axis=1)

        mean = partial(self._mean, side)
        points, best = least_in_boxes(mean, boxes, chosen, starts, effort, self.rng)
        best_run[chosen] = points
        widest, outer = points.copy(), np.full(len(chosen), np.nan)

        def search_band(rows: Ints) -> None:
            widest[rows], outer[rows] = least_in_boxes(
                lambda x: self._band(side, x)[0], boxes, chosen[rows], starts, effort, self.rng
            )

        # Of very many boxes, a sample gives the band's width, and those near zero get their own.
        search_band(sample := self.rng.permutation(len(chosen))[:SAMPLE])
        if len(chosen) > SAMPLE:
            allowance = _ALLOWANCE * _gap(best, outer)[sample].max()
            outer = np.where(np.isnan(outer), best - allowance, outer)
            search_band(np.flatnonzero((outer <= 0) & (best >= 0) & (seen >= 0)))
        noisy_outer, inner = self._band(side, points, noisy=True)
        new = self.runs.fresh(points, repeats=True)
        promising = new & (_gap(seen, best) > _WORTH * _gap(best, np.minimum(outer, noisy_outer)))
        scatter = _gap(best, np.minimum(self._band(side, widest, noisy=True)[0], noisy_outer))
        # Where the predicted extreme has been run, its own value counts, and the band starts there.
        unknown = _gap(best, outer)
        outer = np.where(
            new, np.minimum(outer, np.where(promising, noisy_outer, seen)), seen - unknown
        )
        best, inner = np.where(new, np.minimum(best, seen), seen), np.minimum(inner, seen)
        wanted = np.where(promising[:, None], points, widest)
        return Estimate(
            boxes=chosen,
            best=best,
            outer=np.minimum(outer, seen),
            inner=inner,
            error=np.maximum(scatter, _gap(inner, best)),
            unknown=unknown * self.runs.fresh(wanted, repeats=True),
            points=wanted,
            useful=self.runs.fresh(wanted, repeats=True),
            predicted=(wanted == self.corners(side, chosen)).all(axis=1),
        )

    def most_extreme(self, side: Side, effort: Effort) -> tuple[Floats, float]:
        """The predicted extreme of the whole range, and by how much it passes all runs."""
        boxes, values = self.boxes, np.where(np.isnan(self.values), np.inf, -side * self.values)
        starts = np.vstack(
            [boxes.corner(side * self._signs), self.runs.points[values.argsort()[:3]]]
        )
        if self.dominance is None:
            ends = np.tile(boxes.lowest, (len(starts), 1)), np.tile(boxes.highest, (len(starts), 1))
            effort = replace(effort, gain=_GAIN * self.spread)
            found, best = descend(
                lambda x: self._mean(side, boxes.nearest(x)),
                *ends,
                starts[:, None],
                effort,
                self.rng,
            )
            point = boxes.nearest(found[[best.argmin()]])
        else:
            point = boxes.corner(side * self.dominance)[None]
        return point, float(_gap(values.min(), self._mean(side, point))[0])

    def corners(self, side: Side, chosen: Ints) -> Floats:
        """The boxes' corners that the prediction's directions point to."""
        lower, upper = self.boxes.limits(chosen)
        return np.where(
            (self._signs if self.dominance is None else self.dominance) * side > 0, upper, lower
        )

    def _mean(self, side: Side, points: Floats) -> Floats:
        values = -side * self.prediction.mean(points)
        lost = self.standing.mean(points) < 0 if self.standing else False
        return np.where(np.isnan(values) | lost, np.inf, values)

    def _by_dominance(self, side: Side, chosen: Ints, signs: Ints, seen: Floats) -> Estimate:
        """A monotone response has its extreme at a corner, between the runs below and above that."""
        corners = self.corners(side, chosen)
        low, high = (CornerGrid(self.boxes, signs, x) for x in (LOW, HIGH))
        ranges = corner_ranges(low, high, self.runs.points, self.values)
        ends = (
            (ranges.low, ranges.low_at_most) if side == LOW else (ranges.high, ranges.high_at_least)
        )
        floor, ceiling = (np.minimum(-side * x[chosen], seen) for x in ends)
        outer, inner = np.clip(self._band(side, corners, noisy=True), floor, ceiling)
        best = np.fmin(np.fmax(-side * self.prediction.mean(corners), outer), inner)
        error = np.maximum(_gap(best, outer), _gap(inner, best))
        new = self.runs.fresh(corners, repeats=True)
        return Estimate(
            chosen, best, outer, inner, error, error * new, corners, new, np.ones_like(new)
        )

    def _band(self, side: Side, points: Floats, *, noisy: bool = False) -> tuple[Floats, Floats]:
        """The oriented band. A point that has no value is no extreme."""
        low, high = self.prediction.bounds(points, noisy=noisy)
        low, high = (low, high) if side == LOW else (-high, -low)
        if self.standing is None:
            return low, high
        surely, possibly = (x > 0 for x in self.standing.bounds(points))
        return np.where(possibly, low, np.inf), np.where(surely, high, np.inf)


def _gap(upper: Floats, lower: Floats) -> Floats:
    """The difference, or 0 where there is none; two infinite values may be equal."""
    with np.errstate(invalid="ignore"):
        return np.fmax(upper - lower, 0)
