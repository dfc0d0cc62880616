"""What a surrogate and the runs say of each box's extremes (Schweiger & Peschl, Eqs. 9 and 10).

In an `Estimate`, values are oriented so that the extreme is a minimum: the high side is negated.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from orchestrator.methods.common.compass_search import Effort, descend
from orchestrator.methods.common.space_filling import covering_signs
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.extremes import SAMPLE, least_in_boxes, rise_and_fall
from orchestrator.methods.random_set.grid import HIGH, LOW, CornerGrid, Side
from orchestrator.methods.random_set.outcome import Outcome, direction_words
from orchestrator.methods.random_set.prediction import Prediction
from orchestrator.methods.random_set.ranges import ROUNDING, Ranges, Seen, corner_ranges
from orchestrator.methods.random_set.runs import ResponseName, Runs
from rsfem.inputs.arrays import Bools, Floats, Ints

TOLERANCE = 0.02  # of the spread: the error that is aimed at, unless a study sets one
QUICK = Effort(starts=4, patience=1, depth=5)  # to choose a batch
THOROUGH = Effort(starts=12, patience=3, depth=9, generations=80)  # before the end, and at it
_FEW = 64  # boxes; with more, only a formula that may have ridges is searched by evolution
_LINES = 16  # along which a surrogate's directions are read
_WORTH = 0.25  # of the band: a smaller gain is not worth a run of its own
_BANDED, _ALLOWANCE = 128, 1.5  # the widest band of so many boxes, times this, serves the others
_NEAR = 0.02  # of the spread: boxes whose allowance ends nearer to zero get their own band
_GAIN = 1e-4  # of the spread: a search of a surrogate ends at smaller gains
_STRONG = 0.1  # of the spread: the effect of a variable that can make a ridge
_NO_BAND = 1e-9  # of the spread: what rounding leaves of the band at a run
_FLAT = 5e-4  # of the spread: a predicted effect below this is none
_MOST_PAIRS = 600  # runs that are compared two by two


@dataclass(frozen=True, eq=False)
class Estimate:
    """The extreme of each of some `boxes` is about `best`, and lies from `outer` to `inner`."""

    boxes: Ints
    best: Floats
    outer: Floats
    inner: Floats
    error: Floats  # of `best`, with the scatter of single runs
    points: Floats  # the run that would tell most
    new: Bools  # whether that has not been made yet
    reducible: Bools  # and can lessen the error, which is not all scatter


@dataclass(frozen=True, eq=False)
class Estimator:
    """One response: its prediction, and its `values` at the runs."""

    subject: tuple[ResponseName, bool]  # and whether it stands for that response's collapse
    runs: Runs
    prediction: Prediction
    values: Floats
    rng: np.random.Generator
    standing: Prediction | None  # where it is below 0, the response has no value
    challenged: bool  # enough runs have been made that could contradict the directions

    @property
    def boxes(self) -> Boxes:
        return self.prediction.boxes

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
        return rise_and_fall(self.prediction.mean, self.boxes, _LINES, self.rng)[:2]

    @cached_property
    def dominance(self) -> Ints | None:
        """Directions that no two runs contradict, though challenged. Bounds then rest on them."""
        if not self.challenged:
            return None
        rows = np.flatnonzero(~np.isnan(self.values))[-_MOST_PAIRS:]
        points, values = self.runs.points[rows], self.values[rows]
        lower, higher = np.nonzero(values[:, None] + ROUNDING * self.spread < values)
        moves = np.sign(points[higher] - points[lower]).astype(np.int8)

        def contradictions(signs: Ints) -> int:
            return int((moves * signs.astype(np.int8) <= 0).all(axis=1).sum())

        trend = self.slopes[0] - self.slopes[1]
        signs = np.where(trend >= 0, 1, -1)
        for i in np.argsort(np.abs(trend), kind="stable"):
            signs = min(
                signs, np.where(np.arange(len(signs)) == i, -signs, signs), key=contradictions
            )
        return None if contradictions(signs) else signs

    @property
    def signs(self) -> Ints:
        return np.where(np.less(*self.slopes), -1, 1) if self.dominance is None else self.dominance

    def corners(self, side: Side, chosen: Ints) -> Floats:
        """The boxes' corners that the directions point to."""
        lower, upper = self.boxes.limits(chosen)
        return np.where(self.signs * side > 0, upper, lower)

    def estimate(self, side: Side, chosen: Ints, effort: Effort) -> Estimate:
        boxes, runs, effort = self.boxes, self.runs, replace(effort, gain=_GAIN * self.spread)
        seen = (self.seen.low if side == LOW else -self.seen.high)[chosen]
        if self.dominance is not None:
            return self._by_dominance(side, chosen, seen)
        known = runs.points[boxes.best_rows(runs.points, -side * self.values)]

        def starts(some: Ints) -> Floats:
            return np.stack([self.corners(side, some), known[some]], axis=1)

        mean = partial(self._mean, side)
        thorough, share = effort.generations > 0, min(SAMPLE / len(chosen), 1)
        few = boxes.count <= _FEW
        plain = effort if few else replace(effort, starts=QUICK.starts, generations=0)
        ridged = replace(effort, generations=int(effort.generations * share))
        points, best = least_in_boxes(
            mean, boxes, chosen, starts, ridged if self.prediction.kinked else plain, self.rng
        )
        if thorough:  # a saddle has its extremes at vertices far apart
            vertices = boxes.corner(covering_signs(len(boxes.axes)))
            others, found = least_in_boxes(
                mean,
                boxes,
                chosen,
                lambda x: np.tile(vertices, (len(x), 1, 1)),
                effort if few else QUICK,
                self.rng,
            )
            points[found < best], best = others[found < best], np.minimum(found, best)
        known[chosen], widest, outer = points, points.copy(), np.full(len(chosen), np.nan)

        def search_band(rows: Ints) -> None:
            widest[rows], outer[rows] = least_in_boxes(
                lambda x: self._band(side, x)[0], boxes, chosen[rows], starts, plain, self.rng
            )

        search_band(sample := self.rng.permutation(len(chosen))[:_BANDED])
        allowance = _ALLOWANCE * _gap(best, outer)[sample].max()
        search_band(
            np.flatnonzero(
                np.isnan(outer)
                & (best <= allowance + _NEAR * self.spread)
                & (best >= 0)
                & (seen >= 0)
            )
        )
        banded = ~np.isnan(outer)
        unknown = np.where(banded, _gap(best, outer), allowance)
        least, inner = self._band(side, points, noisy=True)
        scatter = np.maximum(
            unknown, _gap(best, np.minimum(self._band(side, widest, noisy=True)[0], least))
        )
        # A predicted extreme that has been run counts with its own value. One that promises more
        # than the box's runs may be as far off as any single run.
        made = ~runs.fresh(points, repeats=True)
        promising = ~made & (_gap(seen, best) > _WORTH * scatter)
        outer = np.where(~banded, np.where(np.isinf(best), -np.inf, best) - unknown, outer)
        outer = np.where(made & (unknown <= _NO_BAND * self.spread), seen, outer)
        # What passes for scatter may be a ridge that the surrogate rounds off, inside a box.
        lower, upper = boxes.limits(chosen)
        inside = (
            (lower < points) & (points < upper) & (np.maximum(*self.slopes) > _STRONG * self.spread)
        ).any(axis=1)
        outer = np.minimum(np.minimum(outer, seen), np.where(promising | inside, least, seen))
        best, inner = np.where(made, seen, np.minimum(best, seen)), np.minimum(inner, seen)
        wanted = np.where(promising[:, None], points, widest)
        new, error = runs.fresh(wanted, repeats=True), np.maximum(scatter, _gap(inner, best))
        return Estimate(
            chosen, best, outer, inner, error, wanted, new, new & (unknown > _WORTH * error)
        )

    def most_extreme(self, side: Side) -> tuple[Floats, float]:
        """The predicted extreme of the whole range, and by how much it passes all runs."""
        boxes, values = self.boxes, np.where(np.isnan(self.values), np.inf, -side * self.values)
        points = boxes.corner(side * self.signs)[None]
        if self.dominance is None:
            starts = np.vstack([points, self.runs.points[values.argsort(kind="stable")[:3]]])
            lower, upper = (np.tile(x, (len(starts), 1)) for x in (boxes.lowest, boxes.highest))
            effort = replace(THOROUGH, gain=_GAIN * self.spread)
            found, best = descend(
                lambda x: self._mean(side, boxes.nearest(x)),
                lower,
                upper,
                starts[:, None],
                effort,
                self.rng,
            )
            points = boxes.nearest(found[[best.argmin()]])
        return points, float(_gap(values.min(), self._mean(side, points))[0])

    def _by_dominance(self, side: Side, chosen: Ints, seen: Floats) -> Estimate:
        """A monotone response is extreme at a corner, which the runs below and above bound."""
        corners = self.corners(side, chosen)
        low, high = (CornerGrid(self.boxes, self.signs, x) for x in (LOW, HIGH))
        held = corner_ranges(low, high, self.runs.points, self.values)
        ends = (held.low, held.low_at_most) if side == LOW else (held.high, held.high_at_least)
        floor, ceiling = (np.minimum(-side * x[chosen], seen) for x in ends)
        outer, inner = np.clip(self._band(side, corners, noisy=True), floor, ceiling)
        best = np.clip(self._mean(side, corners), outer, inner)
        error, new = (
            np.maximum(_gap(best, outer), _gap(inner, best)),
            self.runs.fresh(corners, repeats=True),
        )
        return Estimate(chosen, best, outer, inner, error, corners, new, new)

    def _mean(self, side: Side, points: Floats) -> Floats:
        """The oriented prediction. A point that has no value is no extreme."""
        values = -side * self.prediction.mean(points)
        lost = self.standing.mean(points) < 0 if self.standing else False
        return np.where(np.isnan(values) | lost, np.inf, values)

    def _band(self, side: Side, points: Floats, *, noisy: bool = False) -> tuple[Floats, Floats]:
        low, high = self.prediction.bounds(points, noisy=noisy)
        low, high = (low, high) if side == LOW else (-high, -low)
        if self.standing is None:
            return low, high
        surely, possibly = (x > 0 for x in self.standing.bounds(points))
        return np.where(possibly, low, np.inf), np.where(surely, high, np.inf)


def image(
    boxes: Boxes,
    runs: Runs,
    response: ResponseName,
    own: Estimator | None,
    collapse: Estimator | None,
) -> Outcome:
    """Every box's range: its band for the verdicts, and its best estimate for the CDFs."""
    every, values = np.arange(boxes.count), runs.values[response]
    if own is None:
        ranges = Ranges.unknown(boxes.count)
        if collapse and response.is_margin:  # a box that collapses throughout needs no values
            throughout = collapse.estimate(HIGH, every, THOROUGH).outer >= 0
            ranges = replace(ranges, high=np.where(throughout, -np.inf, np.inf))
        ranges = ranges.widened(Seen.inside(boxes, runs.points, values))
        return Outcome(ranges, directions=dict.fromkeys(boxes.names, "unknown"), searched=True)
    low, high = (own.estimate(side, every, THOROUGH) for side in (LOW, HIGH))
    ranges, guesses = (
        Ranges(low.outer, low.inner, -high.inner, -high.outer),
        np.array([low.best, -high.best]),
    )
    # No CDF reaches past the most extreme run, which was made where the extreme was predicted.
    finite = values[np.isfinite(values)]
    ends = (-np.inf, np.inf) if response.is_margin else (finite.min(), finite.max())
    least, most = clipped = np.where(np.isfinite(guesses), guesses.clip(*ends), guesses)
    errors = np.array([low.error, high.error]) + _gap(clipped, guesses) + _gap(guesses, clipped)
    best = Ranges(least, least, most, most)
    if collapse is not None:
        stands, lost = collapse.estimate(LOW, every, THOROUGH), runs.after_collapse(response)
        ranges = ranges.collapsing(lost, stands.outer <= 0, stands.inner <= 0)
        best = best.collapsing(lost, stands.best <= 0, stands.best <= 0)
    ranges, best = ranges.widened(own.seen), best.widened(own.seen)
    error = float(errors[np.isfinite([best.low, best.high])].max(initial=0))
    rise, fall = own.slopes
    if own.dominance is not None:
        rise, fall = (np.maximum(rise, fall) * (own.signs == x) for x in (1, -1))
    words = direction_words(boxes, rise, fall, _FLAT * own.spread, error / 2)
    corners = np.vstack([own.corners(side, every) for side in (LOW, HIGH)])
    undecided = response.is_margin and ranges.undecided.any()
    unsure = "both" in words.values() or undecided or error > TOLERANCE * own.spread
    exact = not (unsure or runs.stopped or runs.fresh(corners).any())
    if exact:
        ranges = best = own.seen.ranges()
    return Outcome(
        ranges,
        estimate=not (exact or runs.stopped),
        peaked="both" in words.values(),
        directions=words,
        searched=True,
        monotone=own.dominance is not None,
        best=None if runs.stopped else best,
        error=error,
        noise=own.prediction.noise,
        function=own.prediction.mean,
    )


def _gap(upper: Floats, lower: Floats) -> Floats:
    """The difference, or 0 where there is none; two infinite values may be equal."""
    with np.errstate(invalid="ignore"):
        return np.fmax(upper - lower, 0)
