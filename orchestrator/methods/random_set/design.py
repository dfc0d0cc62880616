"""The first runs of a surrogate, and how many runs it is expected to need in all."""

import math
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from rsfem.inputs.arrays import Floats, Ints

BATCH = 8  # keeps 1, 2, 4 or 8 workers busy
_MOST_COVERING = 44  # rows of a covering design; further variables get random columns


@dataclass(frozen=True)
class Design:
    boxes: Boxes
    thorough: bool  # three times the first runs, and twice the planned ones
    wanted_batch: int | None

    @property
    def batch(self) -> int:
        return self.wanted_batch or BATCH

    @property
    def first(self) -> int:
        return self._in_batches((4 * len(self.boxes.axes) + 2) * (3 if self.thorough else 1))

    @property
    def planned(self) -> int:
        """About ten runs a variable (Loeppky, Sacks & Welch), and twenty more."""
        runs = (10 * len(self.boxes.axes) + 20) * (2 if self.thorough else 1)
        return max(self._in_batches(runs), self.first + 2 * self.batch)

    @property
    def rounds(self) -> int:
        """The batches that the planned runs take, with the first runs as one."""
        return 1 + (self.planned - self.first) // self.batch

    def first_runs(self, rng: np.random.Generator) -> Floats:
        """The centre, vertices at which any three variables take all their ends, and a spread.

        A collapse or a reversal often shows only where a few variables are extreme together.
        """
        boxes = self.boxes
        centre = boxes.nearest(boxes.lowest / 2 + boxes.highest / 2)
        fixed = np.vstack([centre, boxes.corner(covering_signs(len(boxes.axes)))])
        return np.vstack([fixed, boxes.scattered(self.first - len(fixed), rng)])

    def _in_batches(self, runs: int) -> int:
        return self.batch * math.ceil(runs / self.batch)


def covering_signs(variables: int) -> Ints:
    """Rows of +-1 in which any three of up to 43 variables take all eight combinations.

    Beyond three variables it is Paley's Hadamard matrix, for a prime of the form 4k + 3.

    >>> rows = covering_signs(9)
    >>> len(rows), len({tuple(row) for row in rows[:, [0, 4, 7]].tolist()})
    (12, 8)
    """
    if variables <= 3:
        return 1 - 2 * (np.arange(2**variables)[:, None] >> np.arange(variables) & 1)
    prime = next(x for x in (11, 19, 23, 31, 43) if x >= variables or x == _MOST_COVERING - 1)
    first = np.where(np.isin(np.arange(prime), np.arange(prime) ** 2 % prime), 1, -1)
    rows = np.array([-np.ones_like(first), *(np.roll(first, i) for i in range(prime))])
    further = np.random.default_rng(0).choice([-1, 1], (len(rows), variables))
    return np.asarray(np.c_[rows, further][:, :variables])
