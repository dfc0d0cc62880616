"""The extremes of responses that are not monotone, box by box, from runs that all boxes share.

The monotone variables stay at their corners. In the others, a Gaussian process proposes points
that may beat a box's best run, and lines of runs are refined wherever a gap in them may hide a
peak or a jump. Only real runs set a box's range.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.random_set.grid import HIGH, LOW, Side
from orchestrator.methods.random_set.lines import find_lines
from orchestrator.methods.random_set.runs import ResponseName, Runs
from orchestrator.methods.random_set.segments import hopeful_gaps
from orchestrator.methods.random_set.surrogate import Surrogate
from orchestrator.methods.random_set.survey import Survey
from orchestrator.methods.random_set.trend import Tolerance
from rsfem.inputs.arrays import Bools, Floats, Ints

CYCLES = 12  # of surrogate and line rounds
ROUNDS = 20  # of the surrogate in one cycle
PATIENCE = 2  # rounds without a gain, after which the surrogate has had its say
TRIES = 6  # gaps without a gain, after which a box is left
CANDIDATES = 10_000  # a round, over all boxes
OPTIMISM = 2.0  # standard deviations


def effort(runs: Runs) -> int:
    """How many times harder a search looks than it would at a solver."""
    return 8 if runs.model.cheap else 1


@dataclass(frozen=True, eq=False)
class _Best:
    """Each box's best run on one side. Values are times `side`, so that higher is better."""

    side: Side
    values: Floats  # inf where the box needs no search: it holds an error, or a collapse
    points: Floats  # moved to the box's corner in the monotone variables

    @property
    def boxes(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.values))


class BoxSearch:
    """The search for one response's extremes."""

    def __init__(self, survey: Survey, response: ResponseName, seed: int, most_runs: int) -> None:
        self.most_runs = most_runs  # of the whole analysis, at which this search ends
        self.survey, self.response = survey, response
        self.boxes, self.runs = survey.boxes, survey.runs
        self.trend = survey.trend(response)
        self.rng = np.random.default_rng(seed)
        self.surrogate = Surrogate(self.boxes)
        cheap = self.runs.model.cheap
        self.precision = 1e-5 if cheap else max(survey.noise, 1e-4)
        self.tries = TRIES * effort(self.runs)
        # The shortest gap that is worth bisecting.
        self.shortest = (self.boxes.highest - self.boxes.lowest) * (1e-6 if cheap else 1e-3)

    @property
    def worth(self) -> float:
        """The least gain that is worth a run, unless it may change a box's verdict."""
        values = self.runs.values[self.response]
        return self.precision * Tolerance.of(0, values).spread

    @property
    def spent(self) -> bool:
        return len(self.runs.points) >= self.most_runs

    def run(self) -> bool:
        """Search until a whole cycle gains nothing. False if it had to end before that."""
        best = self._follow_gaps(self._best())
        moved = [np.ones(self.boxes.count, bool)] * 2
        for _ in range(CYCLES):
            before, best = best, self._follow_surrogate(best)
            moved = [x | y for x, y in zip(moved, self._gains(before, best), strict=True)]
            before = best
            best = self._ask(np.vstack([self.runs.points[:0], *self._lines_through(best, moved)]))
            best = self._follow_gaps(best)
            moved = self._gains(before, best)
            if self.spent or self.runs.stopped or not np.any(moved):
                return not self.spent
        return False

    def _follow_surrogate(self, best: list[_Best]) -> list[_Best]:
        idle = 0
        for _ in range(ROUNDS):
            if self.spent or self.runs.stopped or idle == PATIENCE:
                break
            if not len(points := self._proposals(best)):
                break
            before, best = best, self._ask(points)
            idle = 0 if np.any(self._gains(before, best)) else idle + 1
        return best

    def _follow_gaps(self, best: list[_Best]) -> list[_Best]:
        """Try each box's most hopeful gap, until that has failed too often in a row."""
        idle = np.zeros((2, self.boxes.count), int)
        while not (self.spent or self.runs.stopped):
            if not len(points := self._gap_points(best, idle < self.tries)):
                break
            before, best = best, self._ask(points)
            idle = np.where(self._gains(before, best), 0, idle + 1)
        return best

    def _ask(self, points: Floats) -> list[_Best]:
        self.runs.model.announce(f"searching the boxes for the extremes of {self.response.name}")
        self.runs.ask(self.runs.new(points)[: max(self.most_runs - len(self.runs.points), 0)])
        return self._best()

    def _best(self) -> list[_Best]:
        values = self.runs.values[self.response]
        order = np.argsort(values, kind="stable")
        ranks = np.argsort(order).astype(float)
        least = self.boxes.least_inside(self.runs.points, np.c_[ranks, -ranks, ~np.isnan(values)])
        lower, upper = self.boxes.limits(np.arange(self.boxes.count))
        best = []
        for side, column in (LOW, 0), (HIGH, 1):
            rows = order[np.abs(least[:, column]).clip(max=len(order) - 1).astype(int)]
            corner = np.where(self.trend.signs * side > 0, upper, lower)
            points = np.where(self.trend.corner_signs == 0, self.runs.points[rows], corner)
            best.append(
                _Best(side, np.where(least[:, 2] == 1, side * values[rows], np.inf), points)
            )
        return best

    def _gains(self, before: Sequence[_Best], after: Sequence[_Best]) -> list[Bools]:
        """By side, the boxes whose best value has risen notably."""
        return [self._matters(y.values, x.values) for x, y in zip(before, after, strict=True)]

    def _proposals(self, best: Sequence[_Best]) -> Floats:
        """For the boxes that may gain most, the candidate with the highest upper estimate."""
        values, worth = self.runs.values[self.response], self.worth
        if not worth or not any(len(x.boxes) for x in best):
            return self.runs.points[:0]
        self.surrogate.fit(self.runs.points, values)
        points, gains = [], []
        for one in (x for x in best if len(x.boxes)):
            candidates = self._candidates(one)
            mean, deviation = self.surrogate(candidates.reshape(-1, candidates.shape[-1]))
            hope = (one.side * mean + OPTIMISM * deviation).reshape(len(candidates), -1)
            hope = np.round((hope - hope[:, :1]) / worth, 2)  # the first is the best run
            gain, now = hope.max(axis=1), one.values[one.boxes]
            useful = self._matters(now + gain * worth, now)
            points.append(candidates[np.arange(len(hope)), hope.argmax(axis=1)][useful])
            gains.append(gain[useful])
        chosen = np.argsort(-np.concatenate(gains), kind="stable")
        count = self.runs.batch or max(8, self.boxes.count // 4)
        return self.runs.new(np.vstack(points)[chosen])[:count]

    def _candidates(self, best: _Best) -> Floats:
        """By box: its best run, then points near it and all over the box, faces included."""
        lower, upper = (x[:, None] for x in self.boxes.limits(best.boxes))
        start = best.points[best.boxes][:, None]
        count = int(np.clip(CANDIDATES // (2 * len(start)), 8, 2000))
        shape = (len(start), count, start.shape[-1])
        radius = 2.0 ** self.rng.uniform(-10, 0, (*shape[:2], 1))
        near = start + (upper - lower) * radius * self.rng.uniform(-1, 1, shape)
        anywhere = lower + (upper - lower) * self.rng.uniform(-0.15, 1.15, shape)
        points = np.where(np.arange(count)[:, None] % 2, anywhere, near).clip(lower, upper)
        free = self.trend.corner_signs == 0
        points = np.where(free, points, start) if free.any() else points
        points[:, 0] = start[:, 0]
        return points

    def _lines_through(self, best: Sequence[_Best], moved: Sequence[Bools]) -> Iterator[Floats]:
        """From each new best run to its box's ends, and to the middle where a peak was seen."""
        for one, new in zip(best, moved, strict=True):
            boxes = one.boxes[new[one.boxes]]
            lower, upper = self.boxes.limits(boxes)
            yield (start := one.points[boxes])
            for i in np.flatnonzero(self.trend.corner_signs == 0):
                middle = [lower / 2 + upper / 2] if self.trend.peaked[i] else []
                for target in lower, upper, *middle:
                    yield np.where(np.arange(start.shape[1]) == i, target, start)

    def _gap_points(self, best: Sequence[_Best], active: Bools) -> Floats:
        """For each active box, the gap that may raise its best value most; the largest first."""
        points, values = self.runs.points, self.runs.values[self.response]
        lines = [x for x in find_lines(points) if not self.trend.corner_signs[x.variable]]
        chosen, gains = [], []
        for one, going in zip(best, active, strict=True):
            tries, hopes, ends = hopeful_gaps(points, one.side * values, lines, self.shortest)
            rows = np.flatnonzero(self._matters(hopes, ends) & self.runs.fresh(tries))
            gap, box = self.boxes.holding(tries[rows])
            gap, now = rows[gap], one.values[box]
            useful = np.flatnonzero(going[box] & self._matters(hopes[gap], now))
            useful = useful[np.argsort(-hopes[gap[useful]], kind="stable")]
            first = useful[np.unique(box[useful], return_index=True)[1]]
            chosen.append(tries[gap[first]])
            gains.append(hopes[gap[first]] - now[first])
        return np.vstack(chosen)[np.argsort(-np.concatenate(gains), kind="stable")]

    def _matters(self, hope: Floats, value: Floats) -> Bools:
        crosses = (value <= 0) & (hope >= 0) & (hope > value)
        return (hope > value + self.worth) | (self.response.is_margin & crosses)
