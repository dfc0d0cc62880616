"""Significant digits, alike in messages and in tables. A bound is rounded outwards."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

DIGITS, ESTIMATE_DIGITS = 4, 3  # of a number, and of an estimated probability
_TRUSTED = 12  # digits; beyond them 0.1 + 0.2 would be rounded up to 0.3001


def number(value: float | None, digits: int = DIGITS) -> str:
    """The nearest short form, and nothing for what is undefined.

    >>> number(210000.0), number(0.123456), number(8.87e-9), number(None)
    ('210000', '0.1235', '8.87e-9', '')
    """
    return _rounded(value, digits, ROUND_HALF_EVEN)


def down(value: float | None, digits: int = DIGITS) -> str:
    """A lower bound."""
    return _rounded(value, digits, ROUND_FLOOR)


def up(value: float | None, digits: int = DIGITS) -> str:
    """An upper bound, or an estimate of a failure probability.

    >>> up(0.20371), up(0.1 + 0.2)
    ('0.2038', '0.3')
    """
    return _rounded(value, digits, ROUND_CEILING)


def span(lower: float | None, upper: float | None, digits: int = DIGITS) -> str:
    """A range that contains the true one. An end that is None is not known.

    >>> span(0.891873, 1.540889), span(0.5, 0.5), span(None, 2)
    ('0.8918 to 1.541', '0.5', 'unknown to 2')
    """
    low, high = down(lower, digits), up(upper, digits)
    return (low or "unknown") if low == high else f"{low or 'unknown'} to {high or 'unknown'}"


def _rounded(value: float | None, digits: int, direction: str) -> str:
    if value is None or math.isnan(value):
        return ""
    if math.isinf(value) or value == 0:
        return f"{value + 0.0:g}"
    exact = Decimal(f"{value:.{_TRUSTED}g}")
    short = exact.quantize(Decimal(1).scaleb(exact.adjusted() + 1 - digits), direction).normalize()
    return f"{short:f}" if -4 <= short.adjusted() < 7 else f"{short:e}".replace("e+", "e")
