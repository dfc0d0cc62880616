"""Choosing points that lie far apart."""

import numpy as np

from rsfem.inputs.arrays import Floats, Ints

_DIGITS = 12  # of a squared distance, so that every processor breaks a tie in the same way


def farthest(candidates: Floats, taken: Floats, count: int, gap: float = 0.0) -> list[int]:
    """Up to `count` rows, each the farthest from all before it, and more than `gap` away.

    >>> farthest(np.array([[0.0], [1.0], [4.0], [4.0]]), np.empty((0, 1)), 4)
    [0, 2, 1]
    """
    chosen: list[int] = []
    squares, newest = np.full(len(candidates), np.inf), taken
    while len(chosen) < count:
        for point in newest:
            squares = np.minimum(squares, ((candidates - point) ** 2).sum(axis=1).round(_DIGITS))
        if squares.max(initial=0) <= gap**2:
            break
        chosen.append(int(squares.argmax()))
        newest = candidates[chosen[-1:]]
    return chosen


def covering_signs(variables: int) -> Ints:
    """Rows of +-1 in which any three of up to 43 variables take all eight combinations.

    Beyond four variables it is Paley's Hadamard matrix, for a prime of the form 4k + 3. Further
    variables get random columns.

    >>> rows = covering_signs(9)
    >>> len(rows), len({tuple(row) for row in rows[:, [0, 4, 7]].tolist()})
    (12, 8)
    """
    if variables <= 4:
        return 1 - 2 * (np.arange(2**variables)[:, None] >> np.arange(variables) & 1)
    prime = next(x for x in (11, 19, 23, 31, 43) if x >= variables or x == 43)
    first = np.where(np.isin(np.arange(prime), np.arange(prime) ** 2 % prime), 1, -1)
    rows = np.array([-np.ones_like(first), *(np.roll(first, i) for i in range(prime))])
    further = np.random.default_rng(0).choice([-1, 1], (len(rows), variables))
    return np.asarray(np.c_[rows, further][:, :variables])
