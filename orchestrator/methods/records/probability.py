"""The result fields of the probabilistic methods.

Where the bounds differ, `pf` and `beta` are those of the upper bound. The exception is an error
run in FORM or SORM, which widens the bounds and leaves them those of the design point.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from scipy import special

from orchestrator.methods.contract import LimitStateResult, OutputResult


def reliability_index(pf: float | None) -> float | None:
    """beta = -Phi^-1(pf), or None where that is infinite.

    >>> round(reliability_index(7.2e-5), 2), reliability_index(0.0)
    (3.8, None)
    """
    return -float(special.ndtri(pf)) if pf is not None and 0 < pf < 1 else None


def tail(beta: float) -> float:
    """pf = Phi(-beta)."""
    return float(special.ndtr(-beta))


@dataclass(frozen=True)
class Histogram:
    edges: tuple[float, ...]
    shares: tuple[float, ...]  # of the samples that have a value


@dataclass(frozen=True, kw_only=True)
class Moments(OutputResult):
    """The distribution of an output or a margin, as far as the method gives it."""

    mean: float | None = None
    std: float | None = None
    skewness: float | None = None
    quantiles: tuple[tuple[float, float], ...] = ()  # (probability, value)
    histogram: Histogram | None = None


@dataclass(frozen=True)
class Member:
    """One analysis of a family, with its uncertain parameters fixed."""

    parameters: Mapping[str, float]  # by "variable.parameter"
    pf_lower: float
    pf_upper: float
    beta: float | None
    converged: bool
    drawn: bool  # a draw of the random parameters, rather than a point of the intervals


@dataclass(frozen=True, kw_only=True)
class PointResult(LimitStateResult):
    pf: float | None
    beta: float | None
    converged: bool
    family: tuple[Member, ...] = ()


@dataclass(frozen=True, kw_only=True)
class MomentResult(PointResult):
    margin: Moments | None = None
    moment_index: float | None = None  # the margin's mean / std
    central_factor_of_safety: float | None = None  # mean capacity / mean demand


@dataclass(frozen=True, kw_only=True)
class SamplingResult(MomentResult):
    cov: float | None
    pf_interval: tuple[float, float]  # 95%, from below pf_lower to above pf_upper
    samples: int
    reliable: bool = True  # False: the method found itself unfit, and so is its interval
