"""The pair of numbers that every part of a tree works with."""

from typing import NamedTuple


class Bounds(NamedTuple):
    """The lowest and highest value of a probability or an expectation."""

    lower: float
    upper: float

    @property
    def width(self) -> float:
        return self.upper - self.lower

    @property
    def middle(self) -> float:
        return (self.lower + self.upper) / 2

    def complement(self) -> "Bounds":
        """The probability that the event does not occur."""
        return Bounds(1 - self.upper, 1 - self.lower)


UNKNOWN = Bounds(0.0, 1.0)


def probability(lower: float, upper: float) -> Bounds:
    """Plain floats in order and within [0, 1], whatever rounding did to them."""
    low, high = sorted(min(1.0, max(0.0, float(end))) for end in (lower, upper))
    return Bounds(low, high)
