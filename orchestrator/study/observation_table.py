"""The `[observations.NAME]` tables, as typed."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from rsfem.inputs import KeyMistake, Table

MAX_OBSERVATIONS = 200
_FORMS = "Give `survived`; or `formula` with `value` and `std`; or `formula` with `within`."


def _as_formula(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value  # numpy, from Python callers
    if isinstance(value, list | dict | bool):
        raise ValueError(f"must be one number, or a formula of constants in quotes, not {value}.")
    return repr(value) if type(value) in (int, float) else value


Amount = Annotated[str, BeforeValidator(_as_formula, json_schema_input_type=float | str)]
"""A number, or a formula of constants."""


class ObservationTable(Table):
    """A survived load, or a reading. Without `value` or `within` it is still to come."""

    survived: str | None = Field(None, description="A margin that is known to have been above 0.")
    formula: str | None = Field(None, description="What is read, of variables and outputs.")
    value: Amount | None = Field(None, description="The reading, on the formula's scale.")
    std: Amount | None = Field(None, description="The error of reading and model together.")
    shared: dict[str, Amount] = Field(
        {}, description="A source of error = the part of `std` that it gives all its readings."
    )
    within: tuple[Amount, Amount] | None = Field(None, description="The formula lay in this range.")
    width: Amount | None = Field(None, description="Of the range of a reading still to come.")
    description: str = ""

    @property
    def text(self) -> str:
        """The formula, under whichever key."""
        return self.survived or self.formula or ""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [("survived",), ("value", "std", "shared"), ("within",), ("width",)]
        given = [next((key for key in keys if getattr(self, key)), "") for keys in forms]
        given = [key for key in given if key]
        if self.survived and self.formula:
            given.append("formula")
        if len(given) > 1:
            raise KeyMistake(given[0], f"and `{given[1]}` do not go together. {_FORMS}")
        if not self.text:
            raise ValueError(f"does not say what was observed. {_FORMS}")
        if not given:
            raise ValueError(
                "needs `value` and `std`, or `within`. For a reading that is still to come, give "
                "`std` alone, or the `width` of its range."
            )
        if (self.value or self.shared) and not self.std:
            raise KeyMistake(
                "std", "is missing. Give the error of reading and model together, or use `within`."
            )
        return self
