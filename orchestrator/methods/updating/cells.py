"""Focal boxes, exact or sampled, and which events can happen in each.

A reading lies in a thin slice of a box and seldom at a corner, so every box is searched.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.random import Generator

from orchestrator.methods.common.compass_search import Effort, Function, descend
from orchestrator.methods.common.standard_model import standard_space
from orchestrator.methods.contract import Problem
from orchestrator.methods.observations import Observation
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.sampling.boxes import FocalIndex, random_sets
from orchestrator.methods.updating.forecast import Forecast, spread
from orchestrator.methods.updating.stand_in import StandIn, Width
from rsfem.inputs.arrays import Bools, Floats, Ints

Event: TypeAlias = Callable[[Forecast], Floats]
"""A band that is at or above 0 where the event happens."""

_FULL = Effort(starts=100, patience=4, depth=14, generations=100, gain=1e-7)
_LEAST = Effort(starts=6, patience=2, depth=10, generations=30, gain=1e-4)
_FULLY_SEARCHED = {True: 300, False: 30}  # boxes of a cheap model, and of surrogates
_BELOW_ANY = 1e-280  # makes a bound strict, and is lost beside the margin of a strict one
_AT_ONCE = 1024  # boxes
_SCATTERED = 500  # points that show each formula's spread


@dataclass(frozen=True, eq=False)
class Cells:
    """A row a box, and a column a variable."""

    lower: Floats
    upper: Floats
    masses: Floats
    boxes: Boxes | None = None  # or else they were drawn, in so many samples
    samples: int = 0

    @classmethod
    def of(cls, boxes: Boxes, problem: Problem, held: Mapping[str, float]) -> Self:
        """Every box. The variables that are not its axes are `held`, or have only one value."""
        point = [held.get(name, x.support[0]) for name, x in problem.variables.items()]
        ends = np.tile(np.array(point, float), (2, boxes.count, 1))
        columns = [list(problem.variables).index(name) for name in boxes.names]
        ends[:, :, columns] = boxes.limits(np.arange(boxes.count))
        return cls(ends[0], ends[1], boxes.masses / boxes.masses.sum(), boxes)

    @classmethod
    def drawn(cls, problem: Problem, count: int, rng: Generator) -> Self:
        """A value of each distribution, with an interval of each random set."""
        sets, variables = random_sets(problem), dict(problem.variables)
        names = list(variables)
        variables |= {names[i]: FocalIndex(x.masses) for i, x in sets.items()}
        points = standard_space(replace(problem, variables=variables)).draw(rng, count)
        lower, repeats = np.unique(points, axis=0, return_counts=True)
        upper = lower.copy()
        for i, x in sets.items():
            index = lower[:, i].astype(int)
            lower[:, i], upper[:, i] = x.lower[index], x.upper[index]
        return cls(lower, upper, repeats / count, samples=count)

    def plausibility(self, chosen: Bools) -> float:
        """The most mass that these boxes have, where the dependence is not known."""
        return self.boxes.mass(chosen) if self.boxes else min(float(self.masses[chosen].sum()), 1.0)

    def belief(self, chosen: Bools) -> float:
        """The least."""
        return (
            self.boxes.belief(np.where(chosen, 0, 1.0)) if self.boxes else self.plausibility(chosen)
        )


@dataclass(frozen=True)
class Touch:
    """For each box, whether an event happens anywhere in it."""

    surely: Bools
    possibly: Bools
    points: Floats  # where it comes nearest to that


class Search:
    """Of the boxes, with the stand-in as it is now. `hints` are points to try in each box."""

    def __init__(self, cells: Cells, stand_in: StandIn, hints: Floats, rng: Generator) -> None:
        self.cells, self.stand_in, self._hints, self._rng = cells, stand_in, hints, rng

    def forecast(self, points: Floats, width: Width = "noisy") -> Forecast:
        return self.stand_in.forecast(points, width)

    def observed(self, observations: Mapping[str, Observation]) -> Event:
        return lambda x: x.agrees(observations, self._spreads[1])

    def not_observed(self, observations: Mapping[str, Observation]) -> Event:
        return lambda x: -x.agrees(observations, self._spreads[1])[::-1] - _BELOW_ANY

    def fails(self, state: str) -> Event:
        return lambda x: x.fails(state) / self._spreads[0][state]

    def stands(self, state: str) -> Event:
        return lambda x: x.stands(state) / self._spreads[0][state]

    def touch(self, event: Event, among: Bools) -> Touch:
        """The other boxes count as not touched."""
        surely, possibly = np.zeros((2, len(among)), bool)
        points = (self.cells.lower + self.cells.upper) / 2
        unknown = np.zeros(1, bool)  # whether the band had any width on the way

        def shortfall(row: int, trials: Floats) -> Floats:
            values = event(self.forecast(trials))
            unknown[0] |= (values[0] != values[1]).any()
            return np.where(values[row] >= 0, -np.inf, -values[row])  # -inf ends a box's search

        rows = np.flatnonzero(among)
        points[rows], values = self.least(lambda x: shortfall(0, x), rows, points)
        surely[rows] = possibly[rows] = values == -np.inf
        if unknown[0]:
            rows = np.flatnonzero(among & ~surely)
            points[rows], values = self.least(lambda x: shortfall(1, x), rows, points)
            possibly[rows] = values == -np.inf
        return Touch(surely, possibly, points)

    def least(self, function: Function, rows: Ints, starts: Floats) -> tuple[Floats, Floats]:
        """The best point in each of these boxes, and its value. `starts` are for all boxes."""
        cells = self.cells
        effort = _FULL if len(rows) <= _FULLY_SEARCHED[self.stand_in.is_exact] else _LEAST
        parts = [(cells.lower[:0], np.empty(0))]
        for first in range(0, len(rows), _AT_ONCE):
            some = rows[first : first + _AT_ONCE]
            ends = cells.lower[some], cells.upper[some]
            first_tries = np.hstack([starts[some, None], np.tile(self._hints, (len(some), 1, 1))])
            parts.append(descend(function, *ends, first_tries, effort, self._rng))
        return np.vstack([x for x, _ in parts]), np.concatenate([x for _, x in parts])

    @cached_property
    def _spreads(self) -> tuple[dict[str, float], dict[str, float]]:
        """Of margins and of readings. An event of both is easier to find on one scale."""
        cells = self.cells
        rows = self._rng.integers(len(cells.masses), size=_SCATTERED)
        shares = self._rng.random((_SCATTERED, cells.lower.shape[1]))
        found = self.forecast(
            cells.lower[rows] + shares * (cells.upper - cells.lower)[rows], "none"
        )
        margins, readings = (
            {name: spread(x[0]) for name, x in own.items()}
            for own in (found.margins, found.readings)
        )
        return margins, readings


def both(one: Event, other: Event) -> Event:
    return lambda x: np.minimum(one(x), other(x))
