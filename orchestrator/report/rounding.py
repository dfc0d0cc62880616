"""Numbers as people read them. A bound is rounded outwards, so it never looks safer than it is."""

import math

from rsfem.inputs.rounding import DIGITS, down, number, span, up

__all__ = ["DIGITS", "counted", "down", "index", "number", "percent", "span", "up"]


def index(beta: float | None) -> str:
    """A reliability index, rounded down: 3.799 must not seem to meet a target of 3.8.

    >>> index(3.799), index(-0.001), index(math.inf)
    ('3.79', '-0.01', 'inf')
    """
    if beta is None or math.isnan(beta):
        return ""
    return f"{math.floor(beta * 100 + 1e-7) / 100:.2f}" if abs(beta) < 1e9 else number(beta)


def percent(share: float | None) -> str:
    """A share, in whole per cent."""
    if share is None or not math.isfinite(share):
        return ""
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "run"), counted(20736, "run")
    ('1 run', '20,736 runs')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
