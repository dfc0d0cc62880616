"""The result fields of variance-based sensitivity."""

from collections.abc import Mapping
from dataclasses import dataclass

from orchestrator.methods.records.base import LimitStateResult

LEAST = 10  # values, below which no error can be measured
POOR = 0.05  # a validation error above which an index may be off by 0.05 or more
POOR_TAILS = 0.08  # a tail error above which one may be off by 0.02 or more


@dataclass(frozen=True, kw_only=True)
class SobolIndices:
    """Shares of a response's variance, by variable; None where it has no variance or few values.

    Correlated variables have one share together, under their names joined by " + ".
    """

    first: Mapping[str, float | None]  # of the variable by itself
    total: Mapping[str, float | None]  # with all its interactions
    samples: int  # with a value
    missing: int = 0  # samples that collapsed or gave no value
    earlier_runs: int = 0  # cached runs that the expansion has learnt from as well
    terms: int = 0
    resampled: bool = False  # by sampling the formula, rather than from its own expansion
    logarithmic: bool = False  # the expansion is of the logarithm, as the response is a product
    # The expansion's mean square errors, as shares of the variance.
    loo_error: float | None = None
    validation_error: float | None = None
    tail_error: float | None = None  # the share of the variance that it gets wrong beyond the runs

    @property
    def is_rough(self) -> bool:
        return (self.validation_error or 0) > POOR or (self.tail_error or 0) > POOR_TAILS


@dataclass(frozen=True, kw_only=True)
class SobolLimitState(LimitStateResult):
    """Of the method `sobol-indices`, which says nothing of pf: the bounds are 0 and 1."""

    sobol: SobolIndices
