"""The keys that every `[variables.NAME]` table has."""

from abc import abstractmethod

from pydantic import Field

from orchestrator.uncertainty.variable import Variable
from rsfem.inputs import Number, Table


class VariableTable(Table):
    unit: str = ""
    description: str = ""
    reference: Number | None = Field(
        None, description="Defaults to the middle of the range, or the mean."
    )

    @abstractmethod
    def build(self) -> Variable:
        """The variable. A ValueError or KeyMistake continues the table's name in the message."""
