"""Target reliabilities."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rsfem.inputs import KeyMistake, Number, Table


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
