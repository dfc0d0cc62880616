"""Bounds that hold for any dependence between the random sets (Berleant and Goodman-Strauss 1998).

The boxes' masses x are unknowns, which must add up to each interval's own mass m. The upper
probability of a set of boxes is then a linear program over that set alone,

    maximise sum of x,  subject to  sum of x over the boxes that hold interval j <= m_j,  x >= 0,

since whatever is left of the intervals' masses can always be shared among the other boxes. The
lower probability of a set is 1 less the upper one of the rest.

An optimum puts mass on no more boxes than there are intervals. So the program is solved for a few
boxes, and those that its dual prices show to be worth more are added until none is left (column
generation). The value comes from the prices, which bound it from above at any stage.
"""

import heapq
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.records.random_set import StepCdf
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs.arrays import Bools, Floats, Ints

MAX_INTERVALS = 1000  # of all variables together: the rows of the program
_TOLERANCE = 1e-10  # the least that HiGHS takes
_DECIMALS = 13  # beyond them, sums of masses differ by rounding
_ADDED, _LEAST_ADDED = 4, 200  # boxes a round: so many for each interval, and at least
_MAX_ROUNDS = 200
# Programs for one CDF: the most, and the fewest; between them, so much work over boxes and rows.
_MOST_LEVELS, _FEWEST_LEVELS, _WORK, _ROW_WORK = 64, 12, 4_000_000, 1000


class DependentBoxes(Boxes):
    """Of unknown dependence. `masses` stay those of independence, and only rank the boxes."""

    def __init__(self, variables: Mapping[str, RandomSet]) -> None:
        super().__init__(variables)
        self._own = [axis.masses / axis.masses.sum() for axis in self.axes]
        self._starts = np.cumsum([0, *self.shape])  # each variable's first row
        self._solved: dict[bytes, float] = {}  # by set of boxes

    def mass(self, chosen: Bools) -> float:
        """The most mass that the chosen boxes can have together."""
        independent = super().mass(chosen)
        if chosen.all() or not chosen.any():
            return independent
        if (key := np.packbits(chosen).tobytes()) not in self._solved:
            self._solved[key] = round(self._most(chosen), _DECIMALS)
        return min(1.0, max(independent, self._solved[key]))

    def belief(self, highest: Floats) -> float:
        least = round(1 - self.mass(highest > 0), _DECIMALS)
        return min(least, super().mass(highest <= 0))

    def if_independent(self, lowest: Floats, highest: Floats) -> tuple[float, float]:
        """The belief and the plausibility that independence would give."""
        return super().mass(highest <= 0), super().mass(lowest <= 0)

    def waiting_mass(self, chosen: Ints, stand_for: float) -> float:
        """A box that is light under independence can carry the whole mass of an interval."""
        return self.mass(np.isin(np.arange(self.count), chosen))

    def cdf(
        self, ends: Floats, bound: Literal["lower", "upper"], limits: Collection[float]
    ) -> StepCdf:
        """Each level takes a program. Where there are too many, steps are merged outwards.

        The gap with the largest area is halved first. The levels beside the `limits` are exact.
        """
        values = np.unique(ends[np.isfinite(ends)])
        at = np.r_[np.finfo(float).min, values]  # the first stands for all below the steps
        probability = self.belief if bound == "lower" else self.plausibility
        levels: dict[int, float] = {}

        def level(i: int) -> float:
            if i not in levels:
                levels[i] = probability(np.where(ends <= at[i], 0.0, 1.0))
            return levels[i]

        def gaps(*known: int) -> list[tuple[float, int, int]]:
            pairs = [(a, b) for a, b in pairwise(known) if level(a) < level(b)]
            return [
                ((level(a) - level(b)) * (at[b] - at[a + 1]), a, b) for a, b in pairs if b > a + 1
            ]

        beside = [int(values.searchsorted(x, side)) for x in limits for side in ("left", "right")]
        level(0)
        heapq.heapify(open_ := gaps(*sorted({0, len(values), *beside})))
        most = _WORK // (self.count + _ROW_WORK * sum(self.shape))
        while open_ and len(levels) < np.clip(most, _FEWEST_LEVELS, _MOST_LEVELS):
            _, a, b = heapq.heappop(open_)
            for gap in gaps(a, (a + b) // 2, b):
                heapq.heappush(open_, gap)
        known = np.array(sorted(levels))
        found = np.maximum.accumulate([levels[i] for i in known])
        rises = np.flatnonzero(np.diff(found) > 0)
        places = known[rises + 1] if bound == "lower" else known[rises] + 1
        steps = tuple(at[places].tolist()), tuple(found[rises + 1].tolist())
        return StepCdf(*steps, float(found[0]), thinned=bool(open_))

    def _most(self, chosen: Bools) -> float:
        limits, rng = np.concatenate(self._own), np.random.default_rng(0)
        added, used = max(_LEAST_ADDED, _ADDED * len(limits)), np.empty(0, np.intp)
        prices, best, candidates = np.zeros(len(limits)), 1.0, np.flatnonzero(chosen)
        candidates = rng.permutation(candidates)  # equally good boxes should not all be alike
        for _ in range(_MAX_ROUNDS):
            costs = np.zeros(1)
            for own in np.split(prices, self._starts[1:-1]):
                costs = np.add.outer(costs, own).ravel()
            costs = costs[candidates]
            if (least := costs.min()) > 0:
                best = min(best, float(prices @ limits / min(least, 1)))
            wanted = np.flatnonzero(costs < 1 - 10 * _TOLERANCE)
            if len(wanted) > added:
                wanted = wanted[np.argpartition(costs[wanted], added)[:added]]
            if not len(new := np.setdiff1d(candidates[wanted], used)):
                break
            used = np.r_[used, new]
            reached, prices = self._solve(used, limits)
            if reached >= best - _TOLERANCE:
                break
        return best

    def _solve(self, boxes: Ints, limits: Floats) -> tuple[float, Floats]:
        """The most mass on these boxes, and the price of each interval."""
        from scipy import optimize, sparse

        rows, rest = [], boxes
        for start, size in reversed([*zip(self._starts, self.shape, strict=False)]):
            rest, interval = np.divmod(rest, size)
            rows.append(start + interval)
        columns = np.tile(np.arange(len(boxes)), len(rows))
        entries = np.ones(len(columns)), (np.concatenate(rows), columns)
        matrix: Any = sparse.csc_array(entries, shape=(len(limits), len(boxes)))
        found = optimize.linprog(
            -np.ones(len(boxes)),
            A_ub=matrix,
            b_ub=limits,
            method="highs-ds",
            options={
                "primal_feasibility_tolerance": _TOLERANCE,
                "dual_feasibility_tolerance": _TOLERANCE,
                "presolve": False,
            },
        )
        if not found.success or found.fun is None:  # the bound so far still holds
            return np.inf, np.zeros(len(limits))
        return -float(found.fun), np.maximum(-found.ineqlin.marginals, 0)
