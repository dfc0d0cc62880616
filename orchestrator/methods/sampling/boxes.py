"""Random sets among distributions: a sample is a box, which may fail anywhere or everywhere."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from orchestrator.methods.common.standard_model import OutputRanges
from orchestrator.methods.contract import Model, Problem
from orchestrator.methods.sampling.between_modes import Margins, seek_between
from orchestrator.uncertainty.distribution import Marginal
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools, Floats, Ints

MAX_RANDOM_SETS = 12


@dataclass(frozen=True, eq=False)
class FocalIndex(Marginal):
    """Which interval of a random set a sample takes."""

    masses: Floats

    def from_normal(self, z: ArrayLike) -> Floats:
        steps = np.cumsum(self.masses)[:-1]
        return np.asarray(np.searchsorted(steps, special.ndtr(np.asarray(z, float))), dtype=float)

    def to_normal(self, x: ArrayLike) -> Floats:
        return np.asarray(special.ndtri(np.cumsum(self.masses)[np.asarray(x, int)]))

    def pdf(self, x: ArrayLike) -> Floats:
        return np.asarray(self.masses[np.asarray(x, int)])


def random_sets(problem: Problem) -> dict[int, RandomSet]:
    """The study's random sets, by column."""
    found = {i: v for i, v in enumerate(problem.variables.values()) if isinstance(v, RandomSet)}
    if len(found) > MAX_RANDOM_SETS:
        raise InputError(
            f"{problem.source}: `monte-carlo` takes at most {MAX_RANDOM_SETS} random sets, since "
            "it runs every corner of a sample. Fix those that `sensitivity` finds unimportant."
        )
    return found


class _Extremes:
    """One limit state's least (row 0) and greatest (row 1, negated) margin in each box."""

    def __init__(self, boxes: int, sets: int) -> None:
        self.best = np.full((2, boxes), np.inf)
        self.place = np.zeros((2, boxes, sets))
        self.unknown = np.zeros(boxes, dtype=bool)
        self.inside = False  # an extreme was found away from the corners

    def add(self, rows: NDArray[np.intp], places: Floats, margins: Floats, inner: bool) -> None:
        """`places` and `margins` have a row for each box, and a column for each run in it."""
        self.unknown[rows] |= np.isnan(margins).any(axis=1)
        for side, signed in enumerate((margins, -margins)):
            signed = np.where(np.isnan(signed), np.inf, signed)
            column, value = signed.argmin(axis=1), signed.min(axis=1)
            with np.errstate(invalid="ignore"):
                span = np.nan_to_num(-self.best[:, rows].sum(axis=0), posinf=0, neginf=0)
                better = value < self.best[side, rows]
                clearly = value < self.best[side, rows] - 0.01 * span
            self.inside |= inner and bool(clearly.any())
            self.best[side, rows[better]] = value[better]
            self.place[side, rows[better]] = places[better, column[better]]

    def undecided(self, side: int) -> NDArray[np.intp]:
        """The boxes whose outcome a further extreme would change, the closest calls first."""
        best = self.best[side]
        rows = np.flatnonzero((best >= 0 if side else best > 0) & ~self.unknown)
        return rows[np.argsort(best[rows], kind="stable")]


class SampledBoxes:
    """Runs every corner, and then searches between them for a change of the outcome.

    A solver's boxes are searched in full only once the closest calls have shown an extreme inside.
    """

    def __init__(self, problem: Problem, model: Model) -> None:
        self._model, self._sets = model, random_sets(problem)
        self._systems, self._rng = problem.systems, np.random.default_rng(problem.analysis.seed)
        self.ranges = OutputRanges()
        self.not_monotone: set[str] = set()
        self.corners = np.array(list(itertools.product((0.0, 1.0), repeat=len(self._sets))))

    def failures(self, points: Floats) -> dict[str, tuple[Bools, Bools]] | None:
        """Whether each sample fails everywhere, and whether it may anywhere. None if stopped."""
        boxes, which = np.unique(points, axis=0, return_inverse=True)
        states = {n: _Extremes(len(boxes), len(self._sets)) for n in self._model.limit_states}
        everyone = np.arange(len(boxes))
        corners = np.broadcast_to(self.corners, (len(boxes), *self.corners.shape))
        at_corners = self._run(boxes, states, everyone, corners, inner=False)
        modes = [name for name in states if name not in self._systems]
        for name, side in itertools.product(modes, (0, 1)):
            rows = states[name].undecided(side)
            closest = len(rows) if self._model.cheap else max(4, math.ceil(len(rows) / 10))
            self._search(boxes, states, name, side, rows[:closest])
            if name in self.not_monotone:
                self._search(boxes, states, name, side, rows[closest:])
        for name, side in itertools.product(self._systems, (0, 1)):
            if not self._model.stopped:
                self._search_system(boxes, states, name, side, at_corners)
        if self._model.stopped:
            return None
        return {
            name: (((s.best[1] >= 0) & ~s.unknown)[which], ((s.best[0] <= 0) | s.unknown)[which])
            for name, s in states.items()
        }

    def _search_system(
        self, boxes: Floats, states: dict[str, _Extremes], name: str, side: int, at_corners: Margins
    ) -> None:
        """The boxes in which the modes' own extremes would change the outcome, if they met."""
        sign, modes, rows = 1 - 2 * side, self._systems.modes_of(name), states[name].undecided(side)
        met = self._systems.scaled(name, {x: sign * states[x].best[side, rows] for x in modes}, {})
        if not len(rows := rows[met > 0 if side else met <= 0]):
            return
        own = {x: at_corners[x][rows] for x in modes}
        scales = {x: float(np.abs(g[np.isfinite(g)]).max(initial=0)) or 1.0 for x, g in own.items()}

        def run(some: Ints, places: Floats) -> Margins:
            margins = self._run(boxes, states, rows[some], places[:, None], inner=False)
            return {x: margins[x][:, 0] for x in modes}

        def gap(margins: Margins) -> Floats:
            return sign * self._systems.scaled(name, margins, scales)

        states[name].unknown[rows] |= seek_between(self.corners, own, gap, run, self._rng)

    def _search(
        self,
        boxes: Floats,
        states: dict[str, _Extremes],
        name: str,
        side: int,
        rows: NDArray[np.intp],
    ) -> None:
        """Along each edge from the extreme so far, and in finer steps if the inside matters."""
        state, sets = states[name], len(self._sets)
        levels = np.linspace(0, 1, 9 if self._model.cheap else 3)[1:-1]

        def along(axis: int, shares: Floats) -> None:
            places = np.repeat(state.place[side, rows, None], shares.shape[-1], axis=1)
            places[:, :, axis] = shares
            self._run(boxes, states, rows, places, inner=True)

        if sets > 1:  # near the middle, and off the levels
            self._run(boxes, states, rows, np.full((len(rows), 1, sets), 0.49), inner=True)
        for axis in range(sets):
            along(axis, levels)
        if state.inside:
            self.not_monotone.add(name)
            for halving, axis in itertools.product(range(1, 6), range(sets)):
                rows = np.intersect1d(rows, state.undecided(side))
                moves = levels[0] / 2**halving * np.array([-1, 1])
                here = state.place[side, rows, axis, None]
                along(axis, here + np.where(np.abs(here + moves - 0.5) < 0.5, moves, -0.6 * moves))

    def _run(
        self,
        boxes: Floats,
        states: dict[str, _Extremes],
        rows: NDArray[np.intp],
        places: Floats,
        inner: bool,
    ) -> Margins:
        """Each limit state's margins, a row a box."""
        if not len(rows) or self._model.stopped:
            return dict.fromkeys(states, np.full(places.shape[:2], np.nan))
        points = np.repeat(boxes[rows, None], places.shape[1], axis=1)
        for axis, (column, variable) in enumerate(self._sets.items()):
            index, share = points[:, :, column].astype(int), places[:, :, axis]
            points[:, :, column] = (1 - share) * variable.lower[index] + share * variable.upper[
                index
            ]
        responses = self._model.evaluate(points.reshape(-1, boxes.shape[1]))
        self.ranges.add(responses)
        margins = {name: g.reshape(len(rows), -1) for name, g in responses.margins.items()}
        for name, state in states.items():
            state.add(rows, places, margins[name], inner)
        return margins
