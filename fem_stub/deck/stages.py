"""Construction stages, and the element test that a deck may hold in their place."""

import itertools
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from fem_stub.deck.geometry import MAX_POINTS, Coordinate, Point
from fem_stub.deck.materials import Amount
from fem_stub.deck.structures import Force
from rsfem.inputs import Count, KeyMistake, Number, Table

INITIAL = ("k0", "gravity", "uniform")
GENERAL_LEVEL = "level"
Level = tuple[Point, ...]
"""A phreatic line by rising x. One point is a horizontal level; none is dry soil."""


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_line(value: Any) -> Level:
    if isinstance(value, str) and value.strip().casefold() == "dry":
        return ()
    try:
        if not isinstance(value, list | tuple):
            return ((0.0, TypeAdapter(Coordinate).validate_python(value)),)
        line = TypeAdapter(Level).validate_python(value)
    except ValidationError:
        raise ValueError('must be a height, a list of points [x, y], or "dry".') from None
    if len(line) > MAX_POINTS or any(a[0] > b[0] for a, b in itertools.pairwise(line)):
        raise ValueError(f"must list at most {MAX_POINTS} points, by rising x. Reorder them.")
    return line


def _as_levels(value: Any) -> Any:
    return value if isinstance(value, dict) else {GENERAL_LEVEL: value}


Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Levels = Annotated[
    dict[str, Annotated[Level, BeforeValidator(_as_line)]], BeforeValidator(_as_levels)
]

_START = {"excavate", "install", "water", "prestress", "steps", "materials", "seepage"}
_KEYS = {
    "k0": _START,
    "gravity": _START,
    "uniform": _START | {"stress"},
    "construction": _START | {"fill", "remove", "relax", "drained"},
    "consolidation": _START | {"fill", "remove", "relax"},
    "safety": {"reduce_beams", "drained"},
}


class Stage(Table):
    """One `[[stages]]` table. It lists what changes; all else stays as it was."""

    name: Annotated[str, Field(min_length=1)]
    type: Literal["k0", "gravity", "uniform", "construction", "consolidation", "safety"] = (
        "construction"
    )
    excavate: Names = ()
    fill: Names = ()
    install: Names = ()
    remove: Names = ()
    relax: dict[str, Annotated[Number, Field(ge=0, le=1)]] = Field(default_factory=dict)
    prestress: dict[str, Amount] = Field(default_factory=dict)
    water: Levels = Field(default_factory=dict)
    seepage: bool | None = None  # None: as in the stage before
    materials: dict[str, str] = Field(default_factory=dict)  # by region
    drained: bool = False
    stress: tuple[Force, Force, Force] | None = None
    reduce_beams: bool = False
    steps: Annotated[Count, Field(le=1000)] | None = None

    @property
    def consolidates(self) -> bool:
        """Whether excess pore pressure drains. A drained stage that builds nothing only waits."""
        built = self.model_fields_set - {"name", "type", "drained", "steps", "reduce_beams"}
        return self.type == "consolidation" or (self.drained and not built)

    @property
    def is_drained(self) -> bool:
        """Whether no excess pore pressure arises."""
        return self.drained or self.type in (*INITIAL, "consolidation")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in sorted(self.model_fields_set - _KEYS[self.type] - {"name", "type"}):
            raise KeyMistake(key, f"has no meaning in a {self.type} stage. Remove it.")
        if self.type == "uniform" and self.stress is None:
            raise KeyMistake("stress", "is missing. Give [xx, yy, zz], compression positive.")
        return self


class ElementTest(Table):
    """The `[test]` table: one stress point, strained axially from the pressure `cell`."""

    type: Literal["drained", "undrained", "oedometer"]
    material: str
    cell: Amount
    strain: Annotated[Number, Field(gt=-1, lt=1)]


class SolverSettings(Table):
    """The `[solver]` table."""

    tolerance: Annotated[Number, Field(ge=1e-10, le=1e-2)] = 1e-4
    step_error: Annotated[Number, Field(ge=1e-7, le=1)] = 1e-4
    refinement: Annotated[int, Field(ge=0, le=4, strict=True)] = 0
    gamma_water: Amount = 9.81
