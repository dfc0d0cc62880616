"""The keys that every `[variables.NAME]` table has."""

from abc import abstractmethod
from typing import Self

from pydantic import Field, model_validator

from orchestrator.uncertainty.variable import Variable
from rsfem.inputs import KeyMistake, Number, Positive, Table


class VariableTable(Table):
    unit: str = ""
    description: str = ""
    reference: Number | None = Field(
        None, description="Defaults to the middle of the range, or the mean."
    )
    correlation_length: Positive | None = Field(None, description="For spatial averaging.")
    characteristic_length: Positive | None = Field(
        None, description="The length that is averaged over, such as the failure surface's."
    )

    @model_validator(mode="after")
    def _both_lengths(self) -> Self:
        if (self.correlation_length is None) != (self.characteristic_length is None):
            missing = "characteristic_length" if self.correlation_length else "correlation_length"
            raise KeyMistake(missing, "is missing. Spatial averaging needs both lengths.")
        return self

    @abstractmethod
    def build(self) -> Variable:
        """The variable. A ValueError or KeyMistake continues the table's name in the message."""
