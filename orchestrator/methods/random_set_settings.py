"""The `[analysis]` keys of the random-set and sensitivity methods."""

from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import Field, field_validator

from rsfem.inputs import Number, Table, did_you_mean

Strategy: TypeAlias = Literal["auto", "vertex", "monotone", "decide", "search"]
CurveFamily: TypeAlias = Literal[
    "normal", "exponential", "lognormal", "gamma", "triangular", "beta"
]


class RandomSetSettings(Table):
    strategy: Strategy = "auto"
    dependence: Literal["independent", "unknown"] = Field(
        "independent", description="Between the random sets. `unknown` allows for any."
    )
    noise: Annotated[Number, Field(ge=0, lt=1)] = Field(
        0.005, description="A reversal up to this fraction of a response's scale is solver noise."
    )
    tolerance: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        None,
        description="The error of a surrogate's CDFs over their range, and its undecided mass.",
    )
    select: tuple[str, ...] | float | None = Field(
        None,
        description="The variables to vary, or the least relative sensitivity that one needs. "
        "The others are held at their reference values.",
    )
    fit: tuple[CurveFamily, ...] = Field(
        (), description="Distributions to fit to the lower and upper CDFs; true tries them all."
    )

    @field_validator("select", mode="before")
    @classmethod
    def _names_or_threshold(cls, typed: object) -> object:
        if isinstance(typed, int | float) and not isinstance(typed, bool):
            if not 0 <= typed < 1:
                raise ValueError(f"is {typed}. A threshold is a fraction below 1, such as 0.05.")
            return float(typed)
        names = [typed] if isinstance(typed, str) else typed
        if isinstance(names, list | tuple) and names and all(isinstance(x, str) for x in names):
            return tuple(dict.fromkeys(name.strip() for name in names))
        if typed is not None:
            raise ValueError('must list variables, as ["c", "phi"], or be a threshold, as 0.05.')
        return None

    @field_validator(
        "fit", mode="before", json_schema_input_type=bool | CurveFamily | tuple[CurveFamily, ...]
    )
    @classmethod
    def _families(cls, typed: object) -> object:
        known = get_args(CurveFamily)
        if isinstance(typed, bool):
            return known if typed else ()
        listed = typed if isinstance(typed, list | tuple) else [typed]
        names = [str(name).strip().casefold() for name in listed]
        for name in names:
            if name not in known:
                raise ValueError(f"cannot be `{name[:60]}`.{did_you_mean(name, known)}")
        return tuple(dict.fromkeys(names))
