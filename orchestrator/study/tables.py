"""The tables of a study file, as typed. `loading.py` checks them against each other."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from adapters.contract import Value
from orchestrator.methods.settings import Analysis
from orchestrator.methods.targets import Target
from orchestrator.study.cluster_table import ClusterTable
from orchestrator.study.correlation_table import CorrelationTable
from orchestrator.study.importers.tables.expansion import TablesTable
from rsfem.inputs import Table

MAX_VARIABLES = 1_000
MAX_FORMULAS = 1_000


def _constant(value: Any) -> Value:
    value = value.tolist() if hasattr(value, "tolist") else value  # numpy, from Python callers
    if isinstance(value, list | tuple):
        return tuple(_constant(item) for item in value)
    if isinstance(value, str | bool):
        return value
    if isinstance(value, int | float) and abs(value) < 1e308 and math.isfinite(value):
        return value
    raise ValueError("must be a finite number, text, true or false, or a list of these.")


def _number_as_formula(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


FormulaText = Annotated[str, BeforeValidator(_number_as_formula)]


class LimitStateTable(Target):
    """A formula alone, or a table with `formula` and a target of its own."""

    formula: FormulaText = Field(description="A value at or below 0 is failure.")
    unit: str = ""
    description: str = ""

    @model_validator(mode="wrap")
    @classmethod
    def _formula_alone(cls, data: Any, handler: Any) -> Any:
        return handler({"formula": data} if isinstance(data, str | int | float) else data)


class StudyTable(Table):
    """A study file."""

    title: str = ""
    model: dict[str, Any] | None = Field(None, description="Leave out for plain formulas.")
    constants: dict[str, Annotated[Any, AfterValidator(_constant)]] = Field({})
    variables: dict[str, dict[str, Any]] = Field({}, max_length=MAX_VARIABLES)
    tables: TablesTable = Field(default_factory=TablesTable)
    correlations: tuple[CorrelationTable, ...] = ()
    derived: dict[str, FormulaText] = Field({}, max_length=MAX_FORMULAS)
    limit_states: dict[str, LimitStateTable] = Field({}, max_length=MAX_FORMULAS)
    analysis: Analysis = Field(default_factory=Analysis)
    cluster: ClusterTable | None = None
