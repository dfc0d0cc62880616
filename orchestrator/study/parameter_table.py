"""A distribution's parameters as a study gives them: numbers, intervals or distributions."""

import math
from collections.abc import Mapping
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Generic,
    Literal,
    TypeAlias,
    TypeVar,
)

from pydantic import Discriminator, Field, Tag, field_validator

from rsfem.inputs import KeyMistake, Number, Table

if TYPE_CHECKING:
    from orchestrator.uncertainty.distribution import Distribution

_ALIASES = {"gaussian": "normal", "log-normal": "lognormal", "triangle": "triangular"}
FamilyName: TypeAlias = Literal[
    "normal",
    "lognormal",
    "beta",
    "gamma",
    "gumbel",
    "weibull",
    "uniform",
    "triangular",
    "exponential",
]


class Shape(Table):
    """The keys that a variable shares with a random parameter."""

    quantiles: tuple[tuple[Number, Number], ...] | None = Field(
        None,
        min_length=1,
        max_length=2,
        description="Two [probability, value] pairs, or one beside `mean`, `std` or `cov`.",
    )
    truncate: tuple[float, float] | None = Field(
        None, description="[lower, upper], with -inf or inf for an open end."
    )

    @field_validator("distribution", mode="before", check_fields=False)
    @classmethod
    def _usual_name(cls, typed: object) -> object:
        return _ALIASES.get(typed.strip().casefold(), typed) if isinstance(typed, str) else typed

    @field_validator("quantiles", mode="before")
    @classmethod
    def _lone_pair(cls, typed: object) -> object:
        """It may go without the outer brackets."""
        is_flat = isinstance(typed, list | tuple) and typed and isinstance(typed[0], int | float)
        return [typed] if is_flat else typed

    @field_validator("truncate")
    @classmethod
    def _rising(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and not ends[0] < ends[1]:
            raise ValueError(f"must be [lower, upper] with lower < upper, not {list(ends)}.")
        return ends


Name = TypeVar("Name")
Given = TypeVar("Given")


class Parameters(Table, Generic[Name, Given]):
    """A family's name and parameters. `Given` is what a parameter may be written as."""

    distribution: Name
    mean: Given | None = None
    std: Given | None = None
    cov: Given | None = None
    lower: Given | None = None
    mode: Given | None = None
    upper: Given | None = None
    location: Given | None = None
    scale: Given | None = None
    shape: Given | None = None
    rate: Given | None = None
    alpha: Given | None = None
    beta: Given | None = None
    log_mean: Given | None = None
    log_std: Given | None = None
    shift: Given | None = None

    def numeric_keys(self) -> dict[str, Any]:
        keys = (key for key in Parameters.model_fields if key != "distribution")
        return {key: value for key in keys if (value := getattr(self, key)) is not None}


class RandomParameter(Parameters[FamilyName, Number], Shape):
    """A parameter that has a distribution of its own."""

    def build(self, key: str) -> "Distribution":
        """The distribution of the parameter `key`."""
        from orchestrator.uncertainty.parameters import Recipe

        recipe = Recipe(self.distribution, self.quantiles or (), self.truncate or OPEN)
        try:
            return recipe.distribution(self.numeric_keys())
        except ValueError as error:
            inner = f".{error.key}" if isinstance(error, KeyMistake) else ""
            raise KeyMistake(key + inner, str(error)) from None


OPEN = (-math.inf, math.inf)


def _form(value: object) -> str:
    if isinstance(value, Mapping | RandomParameter):
        return "random"
    return "interval" if isinstance(value, list | tuple) else "number"


Parameter: TypeAlias = Annotated[
    Annotated[Number, Tag("number")]
    | Annotated[tuple[Number, Number], Tag("interval")]
    | Annotated[RandomParameter, Tag("random")],
    Discriminator(_form),
]
