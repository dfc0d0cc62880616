"""The JSON Schema of the study file, generated from the tables that validate it."""

from importlib import import_module
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from adapters.registry import ADAPTERS
from orchestrator.study.distribution_table import DistributionTable
from orchestrator.study.importers.tables.expansion import DataReference
from orchestrator.study.parameter_table import RandomParameter
from orchestrator.study.random_set_table import RandomSetTable, Source
from orchestrator.study.tables import LimitStateTable, StudyTable


def _allow_formulas(node: Any) -> None:
    """Let a formula stand wherever this part of the schema takes a number."""
    if isinstance(node, dict) and node.get("type") == "number":
        node["type"] = ["number", "string"]
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            _allow_formulas(child)


def study_schema() -> dict[str, Any]:
    """It knows the keys in their usual spelling only; rsfem itself accepts any letter case."""
    adapters = {name: import_module(module).Settings for name, module in ADAPTERS.items()}
    own = (StudyTable, RandomSetTable, DistributionTable, LimitStateTable, DataReference)
    parts = (RandomParameter, Source)
    tables: list[type[BaseModel]] = [*own, *parts, *adapters.values()]
    references, schema = models_json_schema([(table, "validation") for table in tables])
    definitions = schema["$defs"]

    def reference(table: type[BaseModel]) -> dict[str, Any]:
        return dict(references[table, "validation"])

    def definition(table: type[BaseModel]) -> Any:
        return definitions[reference(table)["$ref"].rpartition("/")[2]]

    models = []
    for name, settings in adapters.items():
        table = definition(settings)
        properties = {"adapter": {"const": name}, **table.get("properties", {})}
        required = table.get("required", []) + ([] if name == "subprocess" else ["adapter"])
        models.append({**table, "title": name, "properties": properties, "required": required})
    data = definition(DistributionTable)["properties"]["data"]
    data["anyOf"] += [{"type": "string"}, reference(DataReference)]
    for table in RandomSetTable, DistributionTable, RandomParameter, Source:
        _allow_formulas(definition(table))
    study = definition(StudyTable)
    keys = study["properties"]
    keys["model"] = {"anyOf": models}
    keys["variables"]["additionalProperties"] = {
        "anyOf": [reference(RandomSetTable), reference(DistributionTable)]
    }
    keys["limit_states"]["additionalProperties"] = {
        "anyOf": [{"type": "string"}, reference(LimitStateTable)]
    }
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **study, "title": "rsfem study", "$defs": definitions}
