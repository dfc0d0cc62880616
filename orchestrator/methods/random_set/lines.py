"""Runs that differ in one variable alone. Only they show what that variable does."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from orchestrator.methods.random_set.runs import fingerprints
from rsfem.inputs.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Lines:
    """Rows of the runs, line after line, with the variable ascending within each line."""

    variable: int
    rows: Ints
    line: Ints  # each row's line, ascending

    def with_values(self, values: Floats) -> Self:
        """Without the runs that have no value."""
        kept = ~np.isnan(values[self.rows])
        return type(self)(self.variable, self.rows[kept], self.line[kept])

    def earlier_peak(self, ranks: Ints) -> Ints:
        """For each row, the highest rank so far in its line."""
        offset = self.line * len(ranks)
        return np.maximum.accumulate(offset + ranks[self.rows]) - offset


def find_lines(points: Floats) -> Iterator[Lines]:
    """Each variable's lines of two or more runs."""
    prints = fingerprints(points)
    whole = prints.sum(axis=1)
    for i in range(points.shape[1]):
        others = whole - prints[:, i]
        rows = np.lexsort((points[:, i], others))
        joined = others[rows[1:]] == others[rows[:-1]]
        kept = (np.r_[False, joined] | np.r_[joined, False])[: len(rows)]
        line = np.cumsum(np.r_[0, ~joined])[: len(rows)]
        yield Lines(i, rows[kept], line[kept])
