"""The corners at which the boxes have their lowest, or their highest, response.

Over all boxes these corners form a grid. A monotone response at a node is at least that of any run
below it and at most that of any run above it, and a running maximum along each axis carries those
bounds to all nodes at once. The work grows with nodes plus runs, not with their product.
"""

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes, product_rows
from rsfem.inputs.arrays import Bools, Floats, Ints

Side: TypeAlias = Literal[-1, 1]
LOW: Side = -1
HIGH: Side = 1


class CornerGrid:
    """`signs` has 1 where the response rises with a variable, -1 where it falls, 0 for both ends.

    Each axis is ordered so that the response rises along it.
    """

    def __init__(self, boxes: Boxes, signs: Ints, side: Side) -> None:
        self.boxes, self.signs, self.side = boxes, signs, side
        self.flip = np.where(signs < 0, -1.0, 1.0)
        self.axes: list[Floats] = []  # the nodes' coordinates, times `flip`
        self.picks: list[tuple[Ints, Ints]] = []  # each interval's one or two nodes
        for axis, sign, flip in zip(boxes.axes, signs, self.flip, strict=True):
            first = axis.upper if sign * side > 0 else axis.lower
            second = first if sign else axis.upper
            nodes, index = np.unique(flip * np.r_[first, second], return_inverse=True)
            self.axes.append(nodes)
            self.picks.append((index[: len(first)], index[len(first) :]))
        self.shape = tuple(len(nodes) for nodes in self.axes)
        self.size = math.prod(self.shape)

    @classmethod
    def of_vertices(cls, boxes: Boxes) -> "CornerGrid":
        """Every distinct vertex of every box."""
        return cls(boxes, np.zeros(len(boxes.axes), np.intp), LOW)

    def points(self, nodes: Ints) -> Floats:
        """The nodes' parameter values."""
        return product_rows([f * x for f, x in zip(self.flip, self.axes, strict=True)], nodes)

    def locate(self, points: Floats, towards: int = 0) -> Ints:
        """The node at each point, or else the next one up (1) or down (-1); -1 if there is none."""
        nodes, found = np.zeros(len(points), np.intp), np.ones(len(points), bool)
        for i, axis in enumerate(self.axes):
            x = points[:, i] * self.flip[i]
            index = np.searchsorted(axis, x, "right") - 1 if towards < 0 else axis.searchsorted(x)
            found &= (index >= 0) & (index < len(axis))
            index = index.clip(0, len(axis) - 1)
            if not (towards and self.signs[i]):
                found &= axis[index] == x
            nodes = nodes * len(axis) + index
        return np.where(found, nodes, -1)

    def unvisited(self, points: Floats) -> Bools:
        """For each node, whether none of the points lies on it."""
        nodes, free = self.locate(points), np.ones(self.size, bool)
        free[nodes[nodes >= 0]] = False
        return free

    def own_values(self, points: Floats, values: Floats) -> Floats:
        """Each node's value where it was run, and NaN elsewhere."""
        nodes, own = self.locate(points), np.full(self.size, np.nan)
        own[nodes[nodes >= 0]] = values[nodes >= 0]
        return own

    def floor(self, points: Floats, values: Floats) -> Floats:
        """For each node, the highest value among the runs at or below it, or -inf."""
        return self._carry(points, values, 1)

    def ceiling(self, points: Floats, values: Floats) -> Floats:
        """For each node, the lowest value among the runs at or above it, or inf."""
        return -self._carry(points, -values, -1)

    def _carry(self, points: Floats, values: Floats, towards: int) -> Floats:
        nodes, bound = self.locate(points, towards), np.full(self.size, -np.inf)
        known = (nodes >= 0) & ~np.isnan(values)
        np.maximum.at(bound, nodes[known], values[known])

        def step(i: int, rows: Floats) -> Floats:
            return _running(np.maximum, rows[::towards])[::towards] if self.signs[i] else rows

        return along_axes(bound, self.shape, step)

    def reach(self, other: "CornerGrid", weights: Floats, towards: int) -> Floats:
        """For each node, the weight of `other`'s nodes at or above it (1), or at or below (-1)."""

        def step(i: int, rows: Floats) -> Floats:
            sums = np.zeros((len(rows) + 1, rows.shape[1]))
            sums[1:] = rows[::-towards]
            count = np.searchsorted(other.axes[i], self.axes[i], "left" if towards > 0 else "right")
            return _running(np.add, sums)[len(rows) - count if towards > 0 else count]

        return along_axes(weights, other.shape, step)

    def beyond(self, point: Floats, towards: int) -> Bools:
        """The nodes at or above a point (1), or at or below it (-1)."""
        mask = np.ones(1, bool)
        for axis, x in reversed([*zip(self.axes, point * self.flip, strict=True)]):
            mask = (((axis - x) * towards >= 0)[:, None] & mask).ravel()
        return mask

    def over_boxes(self, extreme: np.ufunc, values: Floats) -> Floats:
        """For each box, the `np.minimum` or `np.maximum` of the values at its nodes."""

        def step(i: int, rows: Floats) -> Floats:
            first, second = self.picks[i]
            return rows[first] if self.signs[i] else extreme(rows[first], rows[second])

        return along_axes(values, self.shape, step)

    def over_nodes(self, weights: Floats) -> Floats:
        """For each node, the summed weight of the boxes whose corner it is."""

        def step(i: int, rows: Floats) -> Floats:
            sums = np.zeros((self.shape[i], rows.shape[1]))
            np.add.at(sums, self.picks[i][0], rows)
            return sums

        return along_axes(weights, self.boxes.shape, step)


def along_axes(
    values: Floats, shape: tuple[int, ...], step: Callable[[int, Floats], Floats]
) -> Floats:
    """Apply `step(axis, rows)` along each axis of a flat array. The number of rows may change.

    Each axis in turn is moved to the front, since numpy's arrays have at most 64 of them.
    """
    for i, length in enumerate(shape):
        rows = step(i, values.reshape(length, -1))
        # Stacking a few long rows is several times faster than copying their transpose.
        values = (np.stack(list(rows), axis=1) if len(rows) <= 4 else rows.T).ravel()
    return values


def _running(operation: np.ufunc, rows: Floats) -> Floats:
    """Accumulate down the rows, in place."""
    if len(rows) > rows.shape[1]:
        operation.accumulate(rows, out=rows)
    else:  # several times faster than `accumulate` for a few long rows
        for j in range(1, len(rows)):
            operation(rows[j], rows[j - 1], out=rows[j])
    return rows
