"""Choosing points that lie far apart."""

import numpy as np

from rsfem.inputs.arrays import Floats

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
