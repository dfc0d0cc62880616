"""Target reliabilities, and the verdict of a result against one."""

import math
from dataclasses import replace
from statistics import NormalDist
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from orchestrator.methods.contract import LimitStateResult
from rsfem.inputs import KeyMistake, Number, Table

# EN 1990, Table B2: the least beta for ultimate limit states, by reference period in years.
_EUROCODE = {"1": {1: 4.2, 50: 3.3}, "2": {1: 4.7, 50: 3.8}, "3": {1: 5.2, 50: 4.3}}
_ROUNDING = 1e-12  # masses that add up to the target must not miss it in the last digit


class Target(Table):
    """At most one of `target_beta`, `target_pf` and `reliability_class`."""

    target_beta: Annotated[Number, Field(ge=0, le=30)] | None = None
    target_pf: Annotated[Number, Field(gt=0, lt=1)] | None = None
    reliability_class: Literal["RC1", "RC2", "RC3", "CC1", "CC2", "CC3"] | None = None
    reference_period: Literal[1, 50] = Field(50, description="Years, for reliability_class.")

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        keys = ("target_beta", "target_pf", "reliability_class")
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise KeyMistake(given[0], f"and {given[1]} both set the target. Keep one.")
        return self

    def least_beta(self) -> float | None:
        """The target as a reliability index, beta = -Phi^-1(pf)."""
        if self.reliability_class:
            return _EUROCODE[self.reliability_class[-1]][self.reference_period]
        return -NormalDist().inv_cdf(self.target_pf) if self.target_pf else self.target_beta


def with_verdict(result: LimitStateResult, beta: float | None) -> LimitStateResult:
    """Met or not met only where the bounds, and any sampling interval, lie on one side."""
    if beta is None:
        return result
    allowed = math.erfc(beta / math.sqrt(2)) / 2 * (1 + _ROUNDING)
    ends = [result.pf_lower, result.pf_upper, *(getattr(result, "pf_interval", None) or ())]
    verdict: Literal["met", "not met", "undecided"] = "undecided"
    if getattr(result, "converged", True) and getattr(result, "accuracy", "") != "estimate":
        if all(end <= allowed for end in ends):
            verdict = "met"
        elif all(end > allowed for end in ends):
            verdict = "not met"
    return replace(result, target_beta=beta, verdict=verdict)
