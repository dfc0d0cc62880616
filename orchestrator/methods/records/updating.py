"""The result fields of a study with observations."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Literal, Self

from orchestrator.methods.records.base import LimitStateResult
from orchestrator.methods.records.probability import SamplingResult


@dataclass(frozen=True, kw_only=True)
class Prior:
    """A limit state without the observations. Exact random sets have only the two bounds."""

    pf_lower: float
    pf_upper: float
    pf: float | None = None
    beta: float | None = None
    pf_interval: tuple[float, float] | None = None
    converged: bool = True

    @classmethod
    def of(cls, state: LimitStateResult) -> Self:
        """The figures of any method's result."""
        names = (field.name for field in fields(cls))
        return cls(**{name: getattr(state, name) for name in names if hasattr(state, name)})


@dataclass(frozen=True, kw_only=True)
class UpdatedResult(SamplingResult):
    """`pf_interval` covers the error of the sampling and of any surrogate."""

    prior: Prior


@dataclass(frozen=True, kw_only=True)
class UpdatedBounds(LimitStateResult):
    """Random sets by the cautious rule, with the belief and plausibility that enter it."""

    prior: Prior
    observed_and_fails: tuple[float, float]
    observed_and_stands: tuple[float, float]


@dataclass(frozen=True)
class Alarm:
    """A limit state's target is lost if the reading lies on this `side` of `value`."""

    limit_state: str
    side: Literal["above", "below"]
    value: float  # on the scale of the observation's formula
    cautious: float | None  # with the error of sampling and surrogate; None if that is unbounded


@dataclass(frozen=True, kw_only=True)
class ObservationResult:
    """The ranges are the formula's 5% and 95% values; with random sets, its extremes."""

    value: float | None  # None for a range, and for a reading that is still to come
    std: float | None
    predicted: tuple[float, float] | None  # without any observation
    updated: tuple[float, float] | None  # with all of them
    alarms: tuple[Alarm, ...] = ()
    judged: tuple[str, ...] = ()  # the limit states whose alarm values were looked for
    lost: tuple[str, ...] = ()  # those of them whose target no reading would meet


@dataclass(frozen=True)
class UpdatedVariable:
    mean: float
    std: float
    prior_mean: float
    prior_std: float


@dataclass(frozen=True)
class Update:
    """What the observations do besides changing pf."""

    observations: Mapping[str, ObservationResult]
    # Their probability beforehand; a density, where some have a `value`. Bounds, or twice the same.
    evidence: tuple[float, float] | None
    variables: Mapping[str, UpdatedVariable]
