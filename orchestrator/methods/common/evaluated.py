"""The points that a method has had run, with their values."""

from collections.abc import Iterable, Mapping
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from rsfem.inputs.arrays import Floats

K = TypeVar("K")


class EvaluatedPoints(Generic[K]):
    """A row a point, and a column of values for each key. What is not known is NaN."""

    def __init__(self, dimension: int, keys: Iterable[K]) -> None:
        self.points: Floats = np.empty((0, dimension))
        self.values: dict[K, Floats] = {key: np.empty(0) for key in keys}

    def add(self, *batches: tuple[Floats, Mapping[K, Floats]]) -> None:
        """Append batches of points, each with the columns that it has."""
        parts = [(self.points, self.values), *batches]
        self.points = np.concatenate([points for points, _ in parts])
        self.values = {
            key: np.concatenate([own.get(key, np.full(len(x), np.nan)) for x, own in parts])
            for key in dict.fromkeys(key for _, own in parts for key in own)
        }


def fingerprints(points: Floats) -> NDArray[np.uint64]:
    """A hash of each coordinate and its column (SplitMix64's mixer). A row's sum names a point."""
    columns = np.arange(1, points.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = np.ascontiguousarray(points).view(np.uint64) + columns
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return np.asarray(bits ^ (bits >> np.uint64(31)))
