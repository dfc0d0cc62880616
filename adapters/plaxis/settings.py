"""The `[model]` keys of the `plaxis` adapter."""

import json
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from adapters.resources import Resources, Retries
from rsfem.inputs import Count, KeyMistake, Number, Table

SAFETY_FACTOR = "safety_factor"


class ResultQuery(Table):
    phase: str = Field(description="The phase's name (Phase_3) or its identification.")
    result: str = Field(description="A result type such as `Plate.M2D`, or `safety_factor`.")
    at: tuple[Number, Number] | None = Field(None, description="The point at which to read it.")
    structure: str | None = Field(None, description="One object's name in Output, as Plate_1.")
    pick: Literal["min", "max", "absmax"] | None = Field(None, description="Of all nodes' values.")
    unit: str = ""

    @model_validator(mode="after")
    def _says_where(self) -> Self:
        parts = self.result.split(".")
        if self.result == SAFETY_FACTOR:
            if self.at or self.structure or self.pick:
                raise ValueError("takes no `at`, `structure` or `pick` for the safety factor.")
        elif len(parts) != 2 or not all(part.isidentifier() for part in parts):
            raise KeyMistake("result", f"must be `{SAFETY_FACTOR}`, or a type such as `Soil.Ux`.")
        elif (self.at is None) == (self.pick is None):
            raise ValueError("needs either `at`, a point, or `pick`, an extreme over the nodes.")
        return self

    @property
    def query(self) -> str:
        """What is asked of PLAXIS. Both extremes are kept, so `pick` is no part of it."""
        return json.dumps([self.phase, self.result, self.at, self.structure])


class Settings(Resources):
    project: str = Field(description="The .p2dx file. Its .p2dxdat folder lies beside it.")
    program: str | None = Field(None, description="Input's executable, to start it.")
    port: Annotated[StrictInt, Field(ge=1, le=65535)] | None = Field(
        None, description="The port of an Input that runs on this machine, to attach to it."
    )
    client: str | None = Field(None, description="The folder that holds `plxscripting`.")
    materials: dict[str, dict[str, Number | str]] = Field(
        min_length=1, description="Material name, then property = number or expression."
    )
    outputs: dict[str, ResultQuery] = Field(min_length=1)
    collapse_codes: tuple[StrictInt, ...] = Field(
        (101, 111), description="The error codes of a phase that mean collapse."
    )
    seats: Count | None = Field(1, description="Licence seats: the most runs at one time.")
    retries: Retries = Field(1, description="Further attempts after Input hung or died.")

    @model_validator(mode="after")
    def _starts_or_attaches(self) -> Self:
        if (self.program is None) == (self.port is None):
            raise ValueError("needs either `program`, to start PLAXIS Input, or `port`, to attach.")
        if self.port and self.seats != 1:
            raise KeyMistake("seats", "must be 1 with `port`: one Input holds one project.")
        if not self.project.casefold().endswith(".p2dx"):
            raise KeyMistake("project", "must name a .p2dx file.")
        return self
