"""Random sets on the real line: focal intervals with masses (Schweiger & Peschl)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

MASS_TOLERANCE = 1e-6


@dataclass(frozen=True, init=False, eq=False)
class RandomSet:
    """A variable that lies in `[lower[i], upper[i]]` with probability `masses[i]`.

    Nothing is assumed about where it lies inside an interval. Masses default to equal.
    """

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    masses: NDArray[np.float64]
    labels: tuple[str, ...]  # the source of each interval, or ""

    def __init__(
        self, intervals: ArrayLike, masses: ArrayLike | None = None, labels: Sequence[str] = ()
    ) -> None:
        ends = np.array(intervals, dtype=float)
        if ends.ndim != 2 or ends.shape[1] != 2 or not len(ends):
            raise ValueError("A random set needs one or more (lower, upper) pairs.")
        if not np.isfinite(ends).all() or (ends[:, 0] > ends[:, 1]).any():
            raise ValueError("Each interval needs finite ends, the lower one first.")
        shares = np.full(len(ends), 1 / len(ends)) if masses is None else np.array(masses, float)
        if shares.shape != (len(ends),) or (labels and len(labels) != len(ends)):
            raise ValueError("Each interval needs one mass, and one label if any has.")
        if (shares < 0).any() or not abs(shares.sum() - 1) <= MASS_TOLERANCE:
            raise ValueError("Masses must not be negative, and must add up to 1.")
        focal = shares > 0  # an interval without mass is no focal element
        ends, shares = ends[focal] + 0.0, shares[focal] / math.fsum(shares)
        for name, values in ("lower", ends[:, 0]), ("upper", ends[:, 1]), ("masses", shares):
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        named = zip(labels or [""] * len(focal), focal, strict=True)
        object.__setattr__(self, "labels", tuple(label for label, kept in named if kept))

    @classmethod
    def average(cls, sources: Sequence["RandomSet"], weights: ArrayLike | None = None) -> Self:
        """m(A) = sum of w_i m_i(A) / sum of w_i (Schweiger & Peschl, Eq. 11, with weights).

        >>> RandomSet.average([RandomSet([(35, 37)]), RandomSet([(34, 36)])], [3, 1]).masses
        array([0.75, 0.25])
        """
        shares = np.ones(len(sources)) if weights is None else np.array(weights, dtype=float)
        shares /= shares.max()
        shares /= shares.sum()
        return cls(
            [pair for source in sources for pair in source.focal_elements],
            np.concatenate([w * source.masses for w, source in zip(shares, sources, strict=True)]),
            [label for source in sources for label in source.labels],
        )

    @property
    def focal_elements(self) -> list[tuple[float, float]]:
        """The intervals, in the order of `masses`."""
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible value."""
        return float(self.lower.min()), float(self.upper.max())

    @property
    def centre(self) -> float:
        """The middle of the range."""
        low, high = self.support
        return low / 2 + high / 2

    def spatially_averaged(self, correlation_length: float, characteristic_length: float) -> Self:
        """The set of the variable's average over a length: l' = mean(l) + Gamma (l - mean(l)).

        The upper ends move likewise. The scatter between the intervals shrinks, and their mean
        width stays, since ignorance does not average out.
        """
        factor = math.sqrt(variance_reduction(correlation_length, characteristic_length))

        def shrunk(ends: NDArray[np.float64]) -> NDArray[np.float64]:
            mean = np.clip(self.masses @ ends, ends.min(), ends.max())
            return ends if factor == 1 else np.asarray(mean + factor * (ends - mean))

        lower, upper = shrunk(self.lower), shrunk(self.upper)
        return type(self)(np.c_[lower, np.maximum(lower, upper)], self.masses, self.labels)


def variance_reduction(correlation_length: float, characteristic_length: float) -> float:
    """Gamma^2 = (theta / L) (1 - theta / 4L) for L > theta / 2, and else 1.

    Vanmarcke, "Random Fields: Analysis and Synthesis", as Schweiger & Peschl apply it.

    >>> round(variance_reduction(2.5, 55), 6)
    0.044938
    """
    ratio = correlation_length / characteristic_length
    return ratio * (1 - ratio / 4) if ratio < 2 else 1.0
