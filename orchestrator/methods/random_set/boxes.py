"""The joint random set of independent variables: one focal box for each choice of intervals."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from orchestrator.methods.random_set.cdf import step_cdf
from orchestrator.methods.records.random_set import StepCdf
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Axis:
    """One variable's distinct focal intervals."""

    lower: Floats
    upper: Floats
    masses: Floats

    @classmethod
    def of(cls, variable: RandomSet) -> "Axis":
        """The variable, with equal intervals merged."""
        pairs, index = np.unique(np.c_[variable.lower, variable.upper], axis=0, return_inverse=True)
        masses = np.bincount(index.ravel(), variable.masses).astype(float)
        return cls(pairs[:, 0], pairs[:, 1], masses)

    @cached_property
    def ends(self) -> Floats:
        """The distinct interval ends, ascending."""
        return np.unique(np.r_[self.lower, self.upper])

    def nearest(self, values: Floats) -> Floats:
        """The nearest values that lie in a focal interval."""
        clipped = np.clip(values[..., None], self.lower, self.upper)
        best = np.abs(clipped - values[..., None]).argmin(axis=-1)
        return np.take_along_axis(clipped, best[..., None], axis=-1)[..., 0]

    def cells(self, values: Floats) -> Ints:
        """A number for each value, which is equal where the same intervals hold them."""
        return np.searchsorted(self.ends, values) + np.searchsorted(self.ends, values, "right")

    def holding(self, values: Floats) -> tuple[Ints, Ints]:
        """All pairs (value's index, interval's index) in which the interval holds the value."""
        order = np.argsort(values, kind="stable")
        first = np.searchsorted(values[order], self.lower)
        counts = np.searchsorted(values[order], self.upper, "right") - first
        shift = np.repeat(first - (np.cumsum(counts) - counts), counts)
        return order[np.arange(counts.sum()) + shift], np.repeat(np.arange(len(counts)), counts)


class Boxes:
    """The focal boxes, numbered with the last variable's interval changing fastest."""

    def __init__(self, variables: Mapping[str, RandomSet]) -> None:
        self.names = tuple(variables)
        self.axes = tuple(Axis.of(variable) for variable in variables.values())
        self.shape = tuple(len(axis.masses) for axis in self.axes)
        self.count = math.prod(self.shape)
        self.vertices = math.prod(len(axis.ends) for axis in self.axes)
        self.are_points = all((axis.lower == axis.upper).all() for axis in self.axes)
        self.lowest = np.array([axis.ends[0] for axis in self.axes])
        self.highest = np.array([axis.ends[-1] for axis in self.axes])

    @cached_property
    def masses(self) -> Floats:
        """m(A_1 x ... x A_n) = product of m_i(A_i) (Schweiger & Peschl, Eq. 6)."""
        masses: Floats = np.ones(1)
        for axis in self.axes:
            masses = np.outer(masses, axis.masses).ravel()
        return masses

    def mass(self, chosen: Bools) -> float:
        """The mass of the chosen boxes; exactly 1 for all of them."""
        return float(np.where(chosen, self.masses, 0).sum() / self.masses.sum())

    def waiting_mass(self, chosen: Ints, stand_for: float) -> float:
        """The mass of some boxes from a sample, each of which stands for so many."""
        return float(self.masses[chosen].sum() * stand_for)

    def cdf(
        self, ends: Floats, bound: Literal["lower", "upper"], limits: Collection[float]
    ) -> StepCdf:
        """The lower CDF from the boxes' highest values, or the upper CDF from their lowest."""
        return step_cdf(ends, self.masses, bound)

    def belief(self, highest: Floats) -> float:
        """Lower bound on pf: the mass of the boxes in which even the highest margin fails.

        >>> Boxes({"x": RandomSet([(34, 36), (35, 37)])}).belief(np.array([0.0, 1.0]))
        0.5
        """
        return self.mass(highest <= 0)

    def plausibility(self, lowest: Floats) -> float:
        """Upper bound on pf: the mass of the boxes in which the lowest margin fails."""
        return self.mass(lowest <= 0)

    def limits(self, boxes: Ints) -> tuple[Floats, Floats]:
        """The lower and the upper ends of these boxes, a row a box."""
        return (
            product_rows([axis.lower for axis in self.axes], boxes),
            product_rows([axis.upper for axis in self.axes], boxes),
        )

    def scaled(self, points: Floats) -> Floats:
        """The points, with each variable's range mapped to [-1, 1]."""
        return np.asarray((points - self.lowest) / (self.highest - self.lowest) * 2 - 1)

    def nearest(self, points: Floats) -> Floats:
        """The nearest points that lie in a box. The model need not be defined between them."""
        return np.stack([x.nearest(points[..., i]) for i, x in enumerate(self.axes)], axis=-1)

    def scattered(self, count: int, rng: np.random.Generator) -> Floats:
        """A Latin hypercube over the whole ranges. A third of the values lie at their ends."""
        places = (
            rng.permuted(np.tile(np.arange(count), (len(self.axes), 1)), axis=1).T + 0.5
        ) / count
        shares = places * 1.5 - 0.25 if len(self.axes) > 2 else places
        return self.nearest(self.lowest + shares * (self.highest - self.lowest))

    def corner(self, signs: Ints) -> Floats:
        """Vertices of the whole range, with the variables of positive sign at the top."""
        return np.where(signs > 0, self.highest, self.lowest)

    def best_rows(self, points: Floats, values: Floats) -> Ints:
        """For each box, its point with the least value; for an empty one, the least of all."""
        order = np.argsort(values, kind="stable")
        ranks = self.least_inside(points, np.argsort(order).astype(float)[:, None])[:, 0]
        return np.asarray(order[np.where(np.isfinite(ranks), ranks, 0).astype(int)])

    def least_inside(self, points: Floats, values: Floats) -> Floats:
        """For each box and each column of `values`, the least over the points inside, or inf.

        One variable at a time, a point is copied into the intervals that hold it, and copies
        that nothing further can tell apart are merged. So no table of all pairs is built.
        """
        tails = [np.zeros(len(points), np.intp)]  # equal where the later variables' cells agree
        for i in range(len(self.axes) - 1, 0, -1):
            key = self.axes[i].cells(points[:, i]) * len(points) + tails[-1]
            tails.append(np.unique(key, return_inverse=True)[1])
        rows, boxes = np.arange(len(points)), np.zeros(len(points), np.intp)
        for i, axis in enumerate(self.axes):
            copies, intervals = axis.holding(points[rows, i])
            rows, boxes = rows[copies], boxes[copies] * self.shape[i] + intervals
            key = boxes * len(points) + tails.pop()[rows]
            order = np.argsort(key)
            starts = np.flatnonzero(np.diff(key[order], prepend=-1))
            values = np.minimum.reduceat(values[copies[order]], starts)
            rows, boxes = rows[order[starts]], boxes[order[starts]]
        least = np.full((self.count, values.shape[1]), np.inf)
        least[boxes] = values
        return least


def product_rows(axes: list[Floats], index: Ints) -> Floats:
    """Rows of the Cartesian product of `axes`, by their numbers."""
    rows = np.empty((len(index), len(axes)))
    for i in reversed(range(len(axes))):
        index, position = np.divmod(index, len(axes[i]))
        rows[:, i] = axes[i][position]
    return rows
