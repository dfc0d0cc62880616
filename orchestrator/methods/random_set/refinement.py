"""Random sets for a solver: surrogates stand in for it, and runs go where a box is in doubt.

After some first runs, each round fits the surrogates and asks for one batch. It serves, in this order:

1. boxes whose verdict is not clear of the band, and each output's lowest and highest value;
2. boxes whose extremes are not known to the `tolerance`, the least known first.

A box that is still not clear at the end stays undecided, and widens the bounds on pf.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

import numpy as np
from threadpoolctl import threadpool_limits

from orchestrator.methods.common.gaussian_process import most_informative
from orchestrator.methods.common.reliability import meets
from orchestrator.methods.contract import Problem
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.design import BATCH, first_runs, planned_runs
from orchestrator.methods.random_set.estimation import Estimate, Estimator
from orchestrator.methods.random_set.extremes import SAMPLE, Effort
from orchestrator.methods.random_set.grid import HIGH, LOW, Side
from orchestrator.methods.random_set.outcome import Outcome, direction_words
from orchestrator.methods.random_set.prediction import Surrogates
from orchestrator.methods.random_set.ranges import Ranges, Seen
from orchestrator.methods.random_set.runs import ResponseName, Runs
from rsfem.inputs.arrays import Bools, Floats, Ints

TOLERANCE = (
    0.02  # of an output's range; aimed at within the planned runs, unless the study sets one
)
_QUICK = Effort(starts=4, patience=1, depth=5)  # to choose a batch
_THOROUGH = Effort(starts=12, patience=3, depth=7)  # before the end, and for the result
_WATCHED = 32  # boxes whose errors stand for those of a CDF, while batches are chosen
_CANDIDATES = 128  # of one response, among which a batch is chosen
_CHALLENGES = 8  # runs at the band's worst that a direction must survive, before bounds rest on it
_PERSISTENCE = 1.5  # times the planned runs: from there on, a little mass may stay undecided
_LITTLE = 0.03  # that mass
_PROGRESS, _STALLED = 0.8, 4  # or any, unless it has fallen by this factor in so many rounds
_NEW_EXTREME = 1e-3  # of the range: a predicted gain on the most extreme run that is worth another
_FEW_CORNERS = 2  # batches: so few corners are all run, which makes the CDFs exact


@dataclass(frozen=True, eq=False)
class _Wish:
    """Runs that one response asks for, the most telling first."""

    subject: tuple[ResponseName, bool]  # and whether they concern its collapse
    points: Floats
    challenges: Bools  # which of them are not the predicted extreme of their box
    mass: float  # of the boxes that wait for them


class Refinement:
    """`responses` are those to settle; by default all. `thorough` doubles the first runs."""

    def __init__(
        self,
        problem: Problem,
        boxes: Boxes,
        runs: Runs,
        responses: Sequence[ResponseName] | None = None,
        *,
        thorough: bool = False,
    ) -> None:
        self._problem, self._boxes, self._runs, self._only = problem, boxes, runs, responses
        self._thorough, self._batch = thorough, runs.batch or BATCH
        self._surrogates = Surrogates(problem, boxes, runs)
        self._rng = np.random.default_rng(problem.analysis.seed)
        self._challenges: Counter[tuple[ResponseName, bool]] = Counter()
        self._undecided: dict[ResponseName, dict[int, float]] = {}  # by round
        self._planned = runs.asked + planned_runs(boxes, self._batch, thorough=thorough)
        self._estimators: dict[tuple[ResponseName, bool], Estimator | None] = {}

    def run(self) -> dict[ResponseName, Outcome]:
        runs, boxes = self._runs, self._boxes
        runs.model.announce("making the first runs")
        runs.ask(first_runs(boxes, self._batch, self._rng, thorough=self._thorough))
        steps = [len(runs.points)]
        runs.adopt(*runs.model.earlier_runs(), boxes.lowest, boxes.highest)
        if len(runs.points) >= steps[0] + self._batch:  # cached runs can be the first blind test
            steps.append(len(runs.points) - self._batch)
        while True:
            with threadpool_limits(1):  # sums in one order, so that a resumed analysis agrees
                for count in sorted({*steps[1:], len(runs.points)}):
                    self._surrogates.learn(count)
                self._estimators, steps = {}, []
                if runs.stopped or not len(batch := self._next_batch()):
                    return {response: self._outcome(response) for response in self._responses}
            runs.ask(batch)

    @property
    def _responses(self) -> Sequence[ResponseName]:
        return self._only or list(self._runs.values)

    def _estimator(self, response: ResponseName, of_collapse: bool = False) -> Estimator | None:
        """Of the response itself, or of whether it has a value: 1 if so, and -1 after a collapse."""
        if (key := (response, of_collapse)) not in self._estimators:
            values, standing = self._runs.values[response], self._surrogates.standing(response)
            prediction = standing if of_collapse else self._surrogates.of(response)
            if of_collapse:
                values = np.select(
                    [self._runs.lost(response), np.isfinite(values)], [-1, 1], np.nan
                )
            enough = self._challenges[key] >= max(_CHALLENGES, len(self._boxes.axes))
            self._estimators[key] = prediction and Estimator(
                self._boxes,
                self._runs,
                prediction,
                values,
                self._rng,
                None if of_collapse else standing,
                unrefuted=enough and not self._thorough,
            )
        return self._estimators[key]

    def _next_batch(self) -> Floats:
        runs, tolerance = self._runs, self._problem.analysis.tolerance
        outputs = [x for x in self._responses if not x.is_margin]
        needed = list(self._verdicts(_QUICK)) or list(self._verdicts(_THOROUGH))
        needed += self._extremes(outputs)
        wishes = list(self._errors(outputs or self._responses))
        if outputs and (tolerance or runs.asked < self._planned):
            needed += [x for error, x in wishes if error > (tolerance or TOLERANCE)]
        needed += self._few_corners(outputs)
        if not needed and self._surrogates.tested:
            return runs.points[:0]
        # The rest of the batch costs no time, and tests the surrogates.
        spare = self._boxes.scattered(2 * self._batch, self._rng)
        batch = np.array([*_in_turn(needed), *_in_turn([x for _, x in wishes]), *spare])
        batch = runs.new(batch)[: self._batch]
        for wish in needed:
            taken = (wish.points[:, None] == batch).all(axis=2).any(axis=1)
            self._challenges[wish.subject] += int((taken & wish.challenges).sum())
        return batch

    def _verdicts(self, effort: Effort) -> Iterator[_Wish]:
        """Runs for the boxes of which it is not clear whether they fail somewhere, or throughout."""
        boxes, notes = self._boxes, []
        for response in self._responses:
            wishes = []
            seen = Seen.inside(boxes, self._runs.points, self._runs.values[response])
            sides = [(False, LOW, seen.low > 0), (False, HIGH, seen.high <= 0)]
            for of_collapse, side, waiting in [
                *(sides if response.is_margin else ()),
                (True, LOW, seen.low > 0 if response.is_margin else np.isfinite(seen.low)),
            ]:
                waiting = np.flatnonzero(waiting & ~seen.error)
                if len(waiting) and (estimator := self._estimator(response, of_collapse)):
                    found = estimator.estimate(side, self._some(waiting, SAMPLE), effort)
                    unclear = _fails(side, found.outer) != _fails(side, found.inner)
                    if (unclear := unclear & found.useful).any():
                        wish = self._wish((response, of_collapse), found, unclear)
                        wishes.append(replace(wish, mass=wish.mass * max(len(waiting) / SAMPLE, 1)))
            notes.append((mass := sum(x.mass for x in wishes), response.name))
            if self._goes_on(response, mass, seen):
                yield from wishes
        mass, name = max(notes, default=(0, ""))
        self._runs.model.announce(
            f"{name}: {min(mass, 1):.1%} undecided" if mass else "refining the CDFs"
        )

    def _goes_on(self, response: ResponseName, mass: float, seen: Seen) -> bool:
        """Well past the planned runs, a little mass may stay undecided, and so may mass that runs do not settle."""
        history = self._undecided.setdefault(response, {})
        history[self._runs.rounds] = mass
        if self._runs.asked < _PERSISTENCE * self._planned or self._may_be_met(response, seen):
            return True
        earlier = max(history.get(self._runs.rounds - x, 0) for x in (_STALLED - 1, _STALLED))
        return _LITTLE < mass < _PROGRESS * earlier

    def _may_be_met(self, response: ResponseName, seen: Seen) -> bool:
        """Whether it has a target that the failed runs do not yet rule out."""
        beta = self._problem.targets.get(response.name) if response.is_margin else None
        return beta is not None and meets(self._boxes.plausibility(seen.low), beta)

    def _extremes(self, outputs: Sequence[ResponseName]) -> Iterator[_Wish]:
        """Each output's predicted minimum and maximum, until real runs have reached them."""
        for response in outputs:
            for side in LOW, HIGH:
                if (estimator := self._estimator(response)) is not None:
                    point, gain = estimator.most_extreme(side, _THOROUGH)
                    if gain > _NEW_EXTREME * estimator.spread and len(self._runs.new(point)):
                        yield _Wish((response, False), point, np.zeros(1, bool), 0.0)

    def _errors(self, responses: Sequence[ResponseName]) -> list[tuple[float, _Wish]]:
        """Runs for the boxes whose extremes are least known, with that error over the range."""
        found = []
        watched = self._some(np.arange(self._boxes.count), _WATCHED)
        for response in responses:
            for side in LOW, HIGH:
                if (estimator := self._estimator(response)) is not None:
                    each = estimator.estimate(side, watched, _QUICK)
                    bounded = np.isfinite(each.best) & ~estimator.seen.error[watched]
                    error = np.where(bounded, each.unknown, 0)
                    if error.any() and estimator.spread:
                        wish = self._wish((response, False), each, error >= error.max() / 2)
                        found.append((float(error.max()) / estimator.spread, wish))
        return sorted(found, key=lambda x: -x[0])

    def _few_corners(self, outputs: Sequence[ResponseName]) -> list[_Wish]:
        every, wishes = np.arange(self._boxes.count), []
        if self._runs.asked >= self._planned or len(every) > _FEW_CORNERS * self._batch:
            return []
        for response in outputs:
            for side in LOW, HIGH:
                if (estimator := self._estimator(response)) is not None:
                    corners = self._runs.new(estimator.corners(side, every))
                    wishes.append(
                        _Wish((response, False), corners, np.zeros(len(corners), bool), 0)
                    )
        count = len(self._runs.new(np.vstack([self._runs.points[:0], *(x.points for x in wishes)])))
        return wishes if 0 < count <= _FEW_CORNERS * self._batch else []

    def _wish(self, subject: tuple[ResponseName, bool], found: Estimate, chosen: Bools) -> _Wish:
        rows = self._some(np.flatnonzero(chosen), _CANDIDATES)
        estimator, masses = self._estimator(*subject), self._boxes.masses[found.boxes]
        assert estimator is not None
        correlation = estimator.prediction.correlation(found.points[rows])
        rows = rows[most_informative(correlation, masses[rows], self._batch)]
        return _Wish(subject, found.points[rows], ~found.predicted[rows], masses[chosen].sum())

    def _some(self, items: Ints, most: int) -> Ints:
        return (
            items if len(items) <= most else np.sort(self._rng.choice(items, most, replace=False))
        )

    def _outcome(self, response: ResponseName) -> Outcome:
        boxes, runs, every = self._boxes, self._runs, np.arange(self._boxes.count)
        estimator = self._estimator(response) if self._surrogates.tested else None
        seen = Seen.inside(boxes, runs.points, runs.values[response])
        if estimator is None:
            words = dict.fromkeys(boxes.names, "unknown")
            return Outcome(
                Ranges.unknown(boxes.count).widened(seen), directions=words, searched=True
            )
        low, high = (estimator.estimate(side, every, _THOROUGH) for side in (LOW, HIGH))
        ranges = Ranges(low.outer, low.inner, -high.inner, -high.outer)
        # No CDF reaches past the most extreme run, which was made where the extreme was predicted.
        finite = runs.values[response][np.isfinite(runs.values[response])]
        ends = (finite.min(), finite.max()) if not response.is_margin else (-np.inf, np.inf)
        least, most = (np.where(np.isfinite(x), x.clip(*ends), x) for x in (low.best, -high.best))
        errors = np.r_[low.error + _moved(least, low.best), high.error + _moved(most, -high.best)]
        best = Ranges(least, least, most, most)
        if (collapse := self._estimator(response, of_collapse=True)) is not None:
            stands = collapse.estimate(LOW, every, _THOROUGH)
            lost = runs.after_collapse(response)
            ranges = ranges.collapsing(lost, stands.outer <= 0, stands.inner <= 0)
            best = best.collapsing(lost, stands.best <= 0, stands.best <= 0)
        ranges, best = ranges.widened(seen), best.widened(seen)
        error = float(errors[np.isfinite(np.r_[best.low, best.high])].max(initial=0))
        words = direction_words(boxes, *estimator.slopes, max(error, 1e-3 * estimator.spread) / 2)
        corners = np.vstack([estimator.corners(side, every) for side in (LOW, HIGH)])
        exact = "both" not in words.values() and not runs.fresh(corners).any() and not runs.stopped
        undecided = (ranges.open_belief | ranges.open_plausibility).any() and response.is_margin
        if exact := exact and not undecided:
            ranges = best = Ranges(seen.low, seen.low, seen.high, seen.high).widened(seen)
        return Outcome(
            ranges,
            estimate=not (exact or runs.stopped),
            peaked="both" in words.values(),
            monotone=estimator.dominance is not None,
            directions=words,
            searched=True,
            best=None if runs.stopped else best,
            error=error,
            noise=None if response.is_margin else self._surrogates.outputs[response.name].noise,
            function=estimator.prediction.mean,
        )


def _moved(new: Floats, old: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.abs(new - old), nan=0, posinf=np.inf)


def _fails(side: Side, oriented: Floats) -> Bools:
    return -side * oriented <= 0


def _in_turn(wishes: Sequence[_Wish]) -> list[Floats]:
    """Each wish's first run, then each one's second, and so on."""
    rows = chain.from_iterable(zip_longest(*(wish.points for wish in wishes)))
    return [x for x in rows if x is not None]
