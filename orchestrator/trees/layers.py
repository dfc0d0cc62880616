"""Probabilities on a decision diagram, a whole level at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from orchestrator.trees.diagram import Diagram
from rsfem.inputs.arrays import Floats

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Layers:
    """The nodes under some roots, renumbered so that each level is a slice; deepest first.

    A `box` has a row (lower, upper) for the event at each level.
    """

    low: Indices
    high: Indices
    level: Indices
    slices: Sequence[tuple[int, slice]]  # each level that has nodes, and those nodes
    roots: Indices

    def __iter__(self) -> Iterator[tuple[int, slice, Indices, Indices]]:
        return ((at, nodes, self.low[nodes], self.high[nodes]) for at, nodes in self.slices)

    def sweep(
        self, box: Floats, linked: NDArray[np.bool_] | None = None, monotone: bool = False
    ) -> tuple[Floats, Floats]:
        """Each node's bounds on p P(high) + (1 - p) P(low), if it may choose its own p.

        They are exact where each event acts one way, since its nodes then all choose alike. The
        `linked` nodes get Frechet's bounds on both terms instead. In a `monotone` tree low implies
        high, so such a node also lies between those two.
        """
        lower, upper = self._terminals(), self._terminals()
        for at, nodes, low, high in self:
            lower[nodes] = np.minimum(*_decomposed(box[at], lower[low], lower[high]))
            upper[nodes] = np.maximum(*_decomposed(box[at], upper[low], upper[high]))
            if linked is not None:
                p = np.clip(lower[low], *box[at])
                least = np.maximum(0, p - (1 - lower[high])) + np.maximum(0, lower[low] - p)
                p = np.clip(upper[high], *box[at])
                most = np.minimum(p, upper[high]) + np.minimum(1 - p, upper[low])
                if monotone:
                    least, most = np.maximum(least, lower[low]), np.minimum(most, upper[high])
                lower[nodes] = np.where(linked[nodes], least, lower[nodes])
                upper[nodes] = np.where(linked[nodes], most, upper[nodes])
        return lower, upper

    def linked_nodes(self, links: Sequence[int]) -> NDArray[np.bool_]:
        """The nodes whose event is linked to one below them. `links` has a bit for each level."""
        below, linked = [0, 0], [False, False]
        for at, _, low, high in self:
            for first, second in zip(low.tolist(), high.tolist(), strict=True):
                below.append(below[first] | below[second] | 1 << at)
                linked.append(bool(below[-1] & links[at]))
        return np.array(linked)

    def _terminals(self) -> Floats:
        """A value for each node, of which only those of false and true are filled in."""
        values = np.zeros(len(self.low))
        values[1] = 1
        return values

    def reach(self, to_low: Floats, to_high: Floats) -> Floats:
        """The probability of passing each node, given that of each edge, from the last root."""
        passed = np.zeros(len(self.low))
        passed[self.roots[-1]] = 1
        for _, nodes in reversed(self.slices):
            np.add.at(passed, self.low[nodes], passed[nodes] * to_low[nodes])
            np.add.at(passed, self.high[nodes], passed[nodes] * to_high[nodes])
        return passed

    def by_event(self, values: Floats) -> Floats:
        """The sum of the nodes' values on each level."""
        return np.asarray(np.bincount(self.level, values)[:-1], dtype=float)

    def at_nodes(self, values: Floats) -> Floats:
        """The value of each node's event; 0 for false and true."""
        return np.append(values, 0.0)[self.level]

    def value_and_slopes(self, point: Floats) -> tuple[float, Floats]:
        """The last root's probability, and its derivative by each event's (Birnbaum's measure)."""
        values = self._terminals()
        for at, nodes, low, high in self:
            values[nodes] = point[at] * values[high] + (1 - point[at]) * values[low]
        chance = self.at_nodes(point)
        gains = self.reach(1 - chance, chance) * (values[self.high] - values[self.low])
        return float(values[self.roots[-1]]), self.by_event(gains)


def _decomposed(ends: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Shannon's decomposition at both ends of an event's interval."""
    p, q = ends
    return p * high + (1 - p) * low, q * high + (1 - q) * low


def layers(diagram: Diagram, gates: Sequence[str]) -> Layers:
    """What `gates` need of the diagram, without the nodes that only served to build it."""
    level, low, high = (np.array(c) for c in (diagram.level, diagram.low, diagram.high))
    roots = np.array([diagram.roots[name] for name in gates])
    used = np.zeros(len(level), dtype=bool)
    used[:2] = True
    front = roots
    while len(front := np.unique(front[~used[front]])):
        used[front] = True
        front = np.concatenate([low[front], high[front]])
    kept = np.flatnonzero(used)
    kept = kept[np.argsort(-level[kept], kind="stable")]
    number = np.zeros(len(level), dtype=np.intp)
    number[kept] = np.arange(len(kept))
    level = level[kept]
    starts = [*(np.flatnonzero(np.diff(level)) + 1).tolist(), len(kept)]
    slices = [(int(level[a]), slice(a, b)) for a, b in pairwise(starts)]
    return Layers(number[low[kept]], number[high[kept]], level, slices, number[roots])
