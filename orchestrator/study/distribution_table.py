"""A `[variables.NAME]` table with a `distribution` key."""

import dataclasses
import math
from collections.abc import Mapping
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Literal,
    Self,
    TypeAlias,
    get_args,
)

from pydantic import Discriminator, Field, Tag, model_validator

from orchestrator.study.parameter_table import (
    OPEN,
    FamilyName,
    Parameter,
    Parameters,
    RandomParameter,
    Shape,
)
from orchestrator.study.variable_table import VariableTable
from orchestrator.uncertainty.characteristic import TAIL
from orchestrator.uncertainty.random_set import variance_reduction
from orchestrator.uncertainty.variable import Variable
from rsfem.inputs import KeyMistake, Number, Table
from rsfem.inputs.schema import with_subject

if TYPE_CHECKING:
    from orchestrator.uncertainty.variable import Fit

MAX_DATA = 100_000
_LEAST_DATA = 3  # to estimate a scatter from


class Quantile(Table):
    quantile: Annotated[Number, Field(gt=0, lt=1)]


def _choice(value: object) -> str:
    if isinstance(value, Mapping | Quantile):
        return "table"
    return "word" if isinstance(value, str) else "number"


CharacteristicChoice: TypeAlias = Annotated[
    Annotated[Number, Tag("number")]
    | Annotated[Literal["lower", "upper", "mean"], Tag("word")]
    | Annotated[Quantile, Tag("table")],
    Discriminator(_choice),
]


class DistributionTable(Parameters[Literal[FamilyName, "best"], Parameter], VariableTable, Shape):
    """Each parameter is a number, an interval [lower, upper], or a table with a distribution."""

    shift: Parameter | None = Field(None, description="Added to the whole distribution.")
    data: Annotated[tuple[Number, ...], Field(min_length=1, max_length=MAX_DATA)] | None = None
    confidence: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        None, description="With `data`: mean and std become intervals at this level, such as 0.99."
    )
    predictive: bool | None = Field(
        None, description="With `data`: allow for their number, by Student's t."
    )
    variance_reduction: Annotated[Number, Field(ge=0, le=1)] | None = Field(
        None, description="Instead of the two lengths: 1 is a local value, 0 the layer's mean."
    )
    characteristic: CharacteristicChoice | None = Field(
        None, description='A value, "lower" (5%), "upper" (95%), "mean", or { quantile = 0.98 }.'
    )
    partial_factor: Annotated[Number, Field(ge=1)] | None = Field(
        None, description="Of your code. `rsfem check` shows the design value that it gives."
    )

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if self.variance_reduction is not None and self.correlation_length:
            raise KeyMistake("variance_reduction", "and the two lengths say the same. Keep one.")
        if self.partial_factor and self.characteristic_quantile in (None, 0.5):
            raise KeyMistake(
                "partial_factor",
                'needs a side. Write characteristic = "lower" for a resistance, or "upper" for '
                "an action.",
            )
        if self.data is None:
            if self.distribution == "best" or self.confidence is not None or self.predictive:
                raise KeyMistake(
                    "data",
                    "is missing. `best`, `confidence` and `predictive` need measured values.",
                )
            if self.reduction == 0:
                raise KeyMistake("variance_reduction", "of 0 leaves no scatter. Use a constant.")
        elif self.predictive and self.confidence is not None:
            raise KeyMistake("predictive", "and `confidence` both allow for few data. Keep one.")
        elif self.is_predictive and self.predictive is False:
            raise KeyMistake(
                "predictive",
                "cannot be false with spatial averaging or a known scatter: the error of the "
                "data's mean does not average out. Remove it.",
            )
        elif len(self.data) < _LEAST_DATA and not (self.is_predictive and self.known_scatter):
            raise KeyMistake(
                "data", f"needs at least {_LEAST_DATA} values, or a known `cov` beside it."
            )
        return self

    @property
    def reduction(self) -> float:
        """Gamma^2, the factor on the variance from spatial averaging.

        With `data` it is min(theta / L, 1), which goes with EN 1997-1:2024, Formula 4.5. The
        analysis takes the same, so that a characteristic value is a quantile of what is analysed.
        """
        if self.correlation_length and self.characteristic_length:
            if self.data:
                return min(self.correlation_length / self.characteristic_length, 1.0)
            return variance_reduction(self.correlation_length, self.characteristic_length)
        return 1.0 if self.variance_reduction is None else self.variance_reduction

    @property
    def characteristic_quantile(self) -> float | None:
        """The probability below the characteristic value, if the study chooses that so."""
        if isinstance(self.characteristic, Quantile):
            return self.characteristic.quantile
        return {"lower": TAIL, "upper": 1 - TAIL}.get(str(self.characteristic))

    @property
    def is_predictive(self) -> bool:
        """Whether the variable is the predictive distribution of its data."""
        averaged = self.correlation_length is not None or self.variance_reduction is not None
        wanted = self.predictive or averaged or self.known_scatter
        return bool(self.data and self.confidence is None and wanted)

    @property
    def known_scatter(self) -> str | None:
        """With `data`: the key that gives their scatter, if any."""
        return next((key for key in ("cov", "std") if getattr(self, key) is not None), None)

    def build(self) -> Variable:
        if self.data is None:
            return self._variable(self.distribution, self.numeric_keys(), self.reduction)
        from orchestrator.uncertainty import fitting

        values = self._beside_data(self.data)
        fit, fits = self._fitted(self.data, values)
        family = fit.distribution if fit else self.distribution
        if fit is None or self.is_predictive:
            return self.predicted(family, fits)
        if self.confidence is None:
            return self._variable(family, {**values, **fit.parameters}, fits=fits)
        if self.reduction == 0:
            raise KeyMistake("variance_reduction", "of 0 needs `predictive`, not `confidence`.")
        limits = fitting.confidence_limits(self.data, self.confidence)
        return self._variable(family, {**values, **limits}, self.reduction, fits)

    def predicted(self, family: str, fits: "tuple[Fit, ...]" = ()) -> Variable:
        """The data's predictive distribution: on ln x for a lognormal, and on x for any other."""
        from orchestrator.uncertainty.predictive import predictive_parameters

        data, known = self.data or (), self.numeric_keys()
        if family != "lognormal":
            family, known = "normal", {k: x for k, x in known.items() if k != "location"}
        values: dict[str, Any] = predictive_parameters(family, data, self.reduction, known)
        values |= {} if self.shift is None else {"shift": self.shift}
        freedom = None if self.known_scatter else len(data) - 1
        return self._variable(family, values, fits=fits, freedom=freedom)

    def _variable(
        self,
        family: str,
        values: Mapping[str, Any],
        reduction: float = 1.0,
        fits: "tuple[Fit, ...]" = (),
        freedom: int | None = None,
    ) -> Variable:
        from orchestrator.uncertainty.parameters import Recipe

        recipe = Recipe(family, self.quantiles or (), self.truncate or OPEN, reduction, freedom)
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

    def _beside_data(self, data: tuple[float, ...]) -> dict[str, Any]:
        """The numeric keys, if all of them go with `data`."""
        from orchestrator.uncertainty.parameters import ANCHORS, check_ranges
        from orchestrator.uncertainty.predictive import PREDICTIVE_FAMILIES

        values, scatter = self.numeric_keys(), self.known_scatter if self.is_predictive else None
        allowed = (*ANCHORS.get(self.distribution, ()), scatter)
        given = {key: value for key, value in values.items() if key != "shift"}
        for key, value in {**given, "quantiles": self.quantiles}.items():
            if value is not None and not (key in allowed and isinstance(value, float)):
                mend = "Give one number." if key in allowed else "Remove one of the two."
                how = " as an uncertain parameter" * (key in allowed)
                raise KeyMistake(key, f"cannot be given beside `data`{how}. {mend}")
        check_ranges(given)
        if min(data) == max(data) and not scatter:
            raise KeyMistake("data", "has no spread. Make the value a constant.")
        if scatter == "cov" and not math.fsum(data):
            raise KeyMistake("cov", "gives no spread about a mean of 0. Give `std` instead.")
        if self.is_predictive and self.distribution not in (*PREDICTIVE_FAMILIES, "best"):
            raise KeyMistake(
                "distribution",
                "must be normal, lognormal or best, where `data` come with `predictive`, spatial "
                "averaging or a known scatter.",
            )
        return values

    def _fitted(
        self, data: tuple[float, ...], values: Mapping[str, Any]
    ) -> "tuple[Fit | None, tuple[Fit, ...]]":
        """The fit that is taken, and all in rank. With a known scatter, the data may allow none."""
        from orchestrator.uncertainty import fitting
        from orchestrator.uncertainty.predictive import PREDICTIVE_FAMILIES

        if len(data) < _LEAST_DATA or min(data) == max(data):
            if self.distribution == "best":
                raise KeyMistake("data", "are too few to choose the `best` family. Name one.")
            return None, ()
        wanted: set[str] = {self.distribution}
        if self.distribution == "best":
            every = set(get_args(FamilyName)) - set(fitting.RANGE_FROM_DATA)
            wanted = set(PREDICTIVE_FAMILIES) if self.is_predictive else every
        fits = fitting.ranked_fits(data, values)
        for fit in fits:
            if fit.distribution in wanted:
                return fit, fits
        raise KeyMistake(
            "data",
            f"run from {min(data):g} to {max(data):g}, which a {self.distribution} distribution "
            'cannot hold. Choose another, or `distribution = "best"`.',
        )
