"""The runs that a response asks for: to settle verdicts, reach its extremes, or refine its CDFs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.common.compass_search import Effort
from orchestrator.methods.common.gaussian_process import most_informative
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.estimation import Estimate, Estimator
from orchestrator.methods.random_set.extremes import SAMPLE
from orchestrator.methods.random_set.grid import HIGH, LOW, Side
from orchestrator.methods.random_set.runs import ResponseName
from rsfem.inputs.arrays import Bools, Floats, Ints

_CANDIDATES = 128  # of one response, among which a batch is chosen
_IDLE = 0.02  # of each output's range: the predicted effect of a variable that may have none
_TWINS = 4  # pairs of equal runs that show it
_EARLY_GAIN, _LATE_GAIN = 0.005, 0.02  # of the range: on the most extreme run, and worth another


@dataclass(frozen=True, eq=False)
class Wish:
    subject: tuple[ResponseName, bool]  # as `Estimator.subject`
    points: Floats  # the most telling first
    weight: float  # the mass of the boxes that wait, or the error as a share of the range
    off_corner: Bools | bool = False  # the points that could contradict the directions


def for_verdict(
    estimator: Estimator, side: Side, effort: Effort, count: int, own: Estimator | None
) -> Iterator[Wish]:
    """For the boxes whose extreme may lie on either side of zero. `own` is the response itself."""
    seen = estimator.seen
    waiting = (seen.low > 0 if side == LOW else seen.high <= 0) & ~seen.error
    if own and own is not estimator and own.subject[0].is_margin:
        waiting &= own.seen.low > 0  # a box that has failed need not collapse too
    if waiting.any():
        found = estimator.estimate(side, _some(estimator, np.flatnonzero(waiting), SAMPLE), effort)
        unclear = ((-side * found.outer <= 0) != (-side * found.inner <= 0)) & found.new
        if unclear.any():
            mass = estimator.boxes.waiting_mass(
                found.boxes[unclear], waiting.sum() / len(found.boxes)
            )
            yield _most_telling(estimator, side, found, unclear, count, mass)


def for_cdf(estimator: Estimator, watched: int, effort: Effort, count: int) -> Iterator[Wish]:
    """For the boxes whose extremes are least known, as far as runs can help."""
    boxes = _some(estimator, np.arange(estimator.boxes.count), watched)
    for side in LOW, HIGH:
        found = estimator.estimate(side, boxes, effort)
        helped = found.reducible & np.isfinite(found.best) & ~estimator.seen.error[boxes]
        if (error := np.where(helped, found.error, 0)).any() and estimator.spread:
            worst = error >= error.max() / 2
            yield _most_telling(
                estimator, side, found, worst, count, error.max() / estimator.spread
            )


def for_extreme(estimator: Estimator, *, early: bool) -> Iterator[Wish]:
    """The predicted minimum and maximum, until real runs have reached them."""
    boxes = estimator.boxes
    for side in LOW, HIGH:
        point, gain = estimator.most_extreme(side)
        at_vertex = ((point == boxes.lowest) | (point == boxes.highest)).all()
        worth = _LATE_GAIN if not early else 0 if at_vertex else _EARLY_GAIN
        if gain > worth * estimator.spread and estimator.runs.fresh(point).all():
            yield Wish(estimator.subject, point, min(gain / (estimator.spread or gain), 1))


def for_twin(outputs: Sequence[Estimator], variable: int) -> Iterator[Wish]:
    """If a variable seems idle: a run that differs from another in it alone, to show that."""
    boxes, points = outputs[0].boxes, outputs[0].runs.points
    if any(np.maximum(*x.slopes)[variable] > _IDLE * x.spread for x in outputs):
        return
    twins, middle = points.copy(), (boxes.lowest[variable] + boxes.highest[variable]) / 2
    twins[:, variable] = np.where(
        points[:, variable] < middle, boxes.highest[variable], boxes.lowest[variable]
    )
    runs, values = outputs[0].runs, np.array([x.values for x in outputs])
    made = ~runs.fresh(twins, repeats=True)
    others = np.array([runs.at(x.subject[0], twins[made]) for x in outputs])
    if made.sum() >= _TWINS or not np.array_equal(values[:, made], others, equal_nan=True):
        return
    # It may act only in part of the range: where it is predicted to, or at an output's extremes.
    changes = [
        np.abs(x.prediction.mean(twins) - x.prediction.mean(points)) / (x.spread or 1)
        for x in outputs
    ]
    usable = np.isfinite(values).all(axis=0) & ~made
    scores = np.where(usable, [np.max(changes, axis=0), values[0], -values[0]], -np.inf)
    if usable.any():
        yield Wish(
            outputs[0].subject, twins[scores.argmax(axis=1)][: 3 if made.any() else 1], _IDLE
        )


def in_turn(boxes: Boxes, wishes: Sequence[Wish]) -> Floats:
    """All their points, with places in proportion to the root of each wish's weight."""
    turns = [(np.arange(len(x.points)) + 0.5) / np.sqrt(x.weight + 1e-9) for x in wishes]
    points = np.vstack([np.empty((0, len(boxes.axes))), *(x.points for x in wishes)])
    return points[np.argsort(np.concatenate([[], *turns]), kind="stable")]


def _most_telling(
    estimator: Estimator, side: Side, found: Estimate, chosen: Bools, count: int, weight: float
) -> Wish:
    rows = _some(estimator, np.flatnonzero(chosen), _CANDIDATES)
    correlation = estimator.prediction.correlation(found.points[rows])
    rows = rows[most_informative(correlation, estimator.boxes.masses[found.boxes[rows]], count)]
    off_corner = (found.points[rows] != estimator.corners(side, found.boxes[rows])).any(axis=1)
    return Wish(estimator.subject, found.points[rows], float(weight), off_corner)


def _some(estimator: Estimator, items: Ints, most: int) -> Ints:
    return np.sort(estimator.rng.permutation(items)[:most])
