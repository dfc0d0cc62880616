"""A `[variables.NAME]` table with a `distribution` key."""

import dataclasses
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Generic, Literal, TypeAlias, TypeVar

from pydantic import Discriminator, Field, Tag, field_validator

from orchestrator.study.variable_table import VariableTable
from orchestrator.uncertainty.variable import Variable
from rsfem.inputs import KeyMistake, Number, Table
from rsfem.inputs.schema import with_subject

if TYPE_CHECKING:
    from orchestrator.uncertainty.distribution import Distribution
    from orchestrator.uncertainty.variable import Fit

MAX_DATA = 100_000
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


class _Shape(Table):
    """The keys that a variable shares with a random parameter."""

    quantiles: tuple[tuple[Number, Number], tuple[Number, Number]] | None = Field(
        None, description="Two [probability, value] pairs."
    )
    truncate: tuple[float, float] | None = Field(
        None, description="[lower, upper], with -inf or inf for an open end."
    )

    @field_validator("distribution", mode="before", check_fields=False)
    @classmethod
    def _usual_name(cls, typed: object) -> object:
        return _ALIASES.get(typed.strip().casefold(), typed) if isinstance(typed, str) else typed

    @field_validator("truncate")
    @classmethod
    def _rising(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and not ends[0] < ends[1]:
            raise ValueError(f"must be [lower, upper] with lower < upper, not {list(ends)}.")
        return ends


Name = TypeVar("Name")
Given = TypeVar("Given")


class _Parameters(Table, Generic[Name, Given]):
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

    def _numeric_keys(self) -> dict[str, Any]:
        keys = (key for key in _Parameters.model_fields if key != "distribution")
        return {key: value for key in keys if (value := getattr(self, key)) is not None}


class RandomParameter(_Parameters[FamilyName, Number], _Shape):
    """A parameter that has a distribution of its own."""

    def build(self, key: str) -> "Distribution":
        """The distribution of the parameter `key`."""
        from orchestrator.uncertainty.parameters import Recipe

        recipe = Recipe(self.distribution, self.quantiles or (), self.truncate or _OPEN)
        try:
            return recipe.distribution(self._numeric_keys())
        except ValueError as error:
            inner = f".{error.key}" if isinstance(error, KeyMistake) else ""
            raise KeyMistake(key + inner, str(error)) from None


_OPEN = (-math.inf, math.inf)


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


class DistributionTable(_Parameters[Literal[FamilyName, "best"], Parameter], VariableTable, _Shape):
    """Each parameter is a number, an interval [lower, upper], or a table with a distribution."""

    shift: Parameter | None = Field(None, description="Added to the whole distribution.")
    data: Annotated[tuple[Number, ...], Field(min_length=3, max_length=MAX_DATA)] | None = None
    confidence: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        None, description="With `data`: mean and std become intervals at this level, such as 0.99."
    )

    def build(self) -> Variable:
        from orchestrator.uncertainty.parameters import Recipe

        family, values, fits = self._definition()
        recipe = Recipe(family, self.quantiles or (), self.truncate or _OPEN)
        fixed, intervals, random = {}, {}, {}
        for key, value in values.items():
            if isinstance(value, RandomParameter):
                random[key] = value.build(key)
            elif not isinstance(value, tuple):
                fixed[key] = value
            elif value[0] < value[1]:
                intervals[key] = value
            elif value[0] == value[1]:
                fixed[key] = value[0]
            else:
                raise KeyMistake(key, f"is reversed. Write [{value[1]:g}, {value[0]:g}].")
        if not intervals and not random:
            return dataclasses.replace(recipe.distribution(fixed), fits=fits)

        from orchestrator.uncertainty.imprecise import ImpreciseDistribution

        variable = ImpreciseDistribution(recipe, fixed, intervals, random, fits)
        try:
            _ = variable.corners, variable.central  # every member has to exist
        except ValueError as error:
            if self.confidence is None:
                raise
            raise KeyMistake(
                "confidence",
                f"gives limits that no {family} distribution has: {with_subject(error)} "
                "Add data, or lower the level.",
            ) from None
        return variable

    def _definition(self) -> "tuple[str, dict[str, Any], tuple[Fit, ...]]":
        values = self._numeric_keys()
        if self.data is not None:
            return self._fitted(self.data, values)
        if self.distribution == "best" or self.confidence is not None:
            raise KeyMistake("data", "is missing. `best` and `confidence` need measured values.")
        return self.distribution, values, ()

    def _fitted(
        self, data: tuple[float, ...], values: dict[str, Any]
    ) -> "tuple[str, dict[str, Any], tuple[Fit, ...]]":
        from orchestrator.uncertainty import fitting
        from orchestrator.uncertainty.parameters import ANCHORS

        shift = {"shift": values.pop("shift")} if "shift" in values else {}
        allowed = ANCHORS.get(self.distribution, ())
        for key, value in {**values, "quantiles": self.quantiles}.items():
            if value is not None and not (key in allowed and isinstance(value, float)):
                raise KeyMistake(key, "cannot be given beside `data`. Remove one of the two.")
        if min(data) == max(data):
            raise KeyMistake("data", "has no spread. Make the value a constant.")
        fits = fitting.ranked_fits(data, values)
        for fit in fits:
            family = fit.distribution
            is_best = self.distribution == "best" and family not in fitting.RANGE_FROM_DATA
            if family != self.distribution and not is_best:
                continue
            if self.confidence is None:
                return family, {**fit.parameters, **shift}, fits
            limits = fitting.confidence_limits(data, self.confidence)
            return family, {**values, **limits, **shift}, fits
        raise KeyMistake(
            "data",
            f"run from {min(data):g} to {max(data):g}, which a {self.distribution} distribution "
            'cannot hold. Choose another, or `distribution = "best"`.',
        )
