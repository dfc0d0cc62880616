"""The random-set method's result fields."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from orchestrator.methods.contract import LimitStateResult, OutputResult
from orchestrator.methods.random_set.cdf import StepCdf
from orchestrator.methods.random_set.curve_fit import FittedCdf

Accuracy: TypeAlias = Literal["exact", "outer", "estimate"]
"""Under the result's assumptions: the bounds; wider than those; or possibly too narrow."""


@dataclass(frozen=True)
class InputSet:
    """A variable's random set as it was used: after combining sources and spatial averaging."""

    intervals: tuple[tuple[float, float], ...]
    masses: tuple[float, ...]
    sources: tuple[str, ...]


@dataclass(frozen=True)
class Extreme:
    """A real run, with the values of all variables. `value` is None for a collapse."""

    value: float | None
    parameters: Mapping[str, float]


@dataclass(frozen=True)
class Narrowing:
    """The gap between the bounds that would be left, on average, if a variable were known."""

    variable: str
    gap: float
    share: float  # of today's gap that would go
    estimated: bool  # by a fitted model, since the vertices were not all run


@dataclass(frozen=True)
class FittedFailure:
    """The failure range that the fitted curves give. It is not a bound."""

    pf_lower: float
    pf_upper: float
    lower_cdf: str  # the families
    upper_cdf: str


@dataclass(frozen=True, kw_only=True)
class Image:
    """What an output and a limit state's margin both have."""

    accuracy: Accuracy  # of an output's range and CDFs, or of a limit state's bounds on pf
    cdf_accuracy: Accuracy  # differs for a limit state whose signs alone are known
    lower_cdf: StepCdf  # the belief of a value at or below x
    upper_cdf: StepCdf  # its plausibility
    lower_fits: tuple[FittedCdf, ...]  # the best first
    upper_fits: tuple[FittedCdf, ...]
    directions: Mapping[str, str]  # rising, falling, both, none or unknown; empty for `vertex`
    investigate: tuple[Narrowing, ...]  # the most rewarding variable first


@dataclass(frozen=True, kw_only=True)
class RandomSetOutput(Image, OutputResult):
    """`min` and `max` hold over all boxes, and are None where some box has no bound."""

    lowest: Extreme | None
    highest: Extreme | None


@dataclass(frozen=True, kw_only=True)
class RandomSetLimitState(Image, LimitStateResult):
    """`pf_lower` is the belief of failure and `pf_upper` its plausibility."""

    undecided_mass: float  # of the boxes that runs not made, or errors, leave open
    belief_at_most: float  # how far the bounds can close, once that mass is decided
    plausibility_at_least: float
    worst_case: Extreme | None
    fitted: FittedFailure | None
