"""What a stage can install. Forces are in kN, for each metre run unless there is a spacing."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fem_stub.deck.geometry import Coordinate, Length, Path, Point
from fem_stub.deck.materials import LARGEST, Amount, Modulus
from rsfem.inputs import KeyMistake, Number, Table

Force = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]
Support = Literal["fixed", "roller", "free"]


def _sides(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    return [str(x).strip().casefold() for x in names] if isinstance(names, list | tuple) else value


class Boundary(Table):
    """How the outline's extreme sides are held, and which are closed to seepage."""

    left: Support = "roller"
    right: Support = "roller"
    bottom: Support = "fixed"
    top: Support = "free"
    closed: Annotated[tuple[Literal["left", "right"], ...], BeforeValidator(_sides)] | None = None


class Beam(Table):
    """A wall, slab or lining."""

    path: Path
    EA: Modulus
    EI: Modulus
    weight: Amount = 0.0
    Mp: Modulus | None = None
    Np: Modulus | None = None
    interfaces: bool = False
    hinged: bool = False
    permeable: bool = False
    mesh_size: Length | None = None


class Strut(Table):
    """A bar from a beam or the soil to another beam, or else to a fixed point."""

    start: Point
    end: Point
    EA: Modulus
    spacing: Length = 1.0
    capacity: Modulus | None = None

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.start == self.end:
            raise KeyMistake("end", "is the same point as the start. Move one of them.")
        return self


class Anchor(Strut):
    """A free tendon from its head at `start`, and a grout body over the last part, to `end`."""

    grout_length: Length
    grout_EA: Modulus | None = None
    mesh_size: Length | None = None

    @property
    def length(self) -> float:
        """From head to tip."""
        return abs(complex(*self.end) - complex(*self.start))

    @property
    def grout_start(self) -> Point:
        """Where the free length ends."""
        share = self.grout_length / self.length
        (x0, y0), (x1, y1) = self.start, self.end
        return x1 + share * (x0 - x1), y1 + share * (y0 - y1)

    @model_validator(mode="after")
    def _has_free_length(self) -> Self:
        if self.grout_length > 0.99 * self.length:
            message = f"leaves no free length of the {self.length:.4g} m from start to end."
            raise KeyMistake("grout_length", f"{message} Shorten it.")
        return self


class Load(Table):
    """A load along a path (kPa) or at a point (kN/m). `qy` is negative downwards."""

    path: Path | None = None
    point: Point | None = None
    qx: Force = 0.0
    qy: Force = 0.0
    mesh_size: Length | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.path is None) == (self.point is None):
            raise ValueError("needs either `path` or `point`. Give one of them.")
        if not {"qx", "qy"} & self.model_fields_set:
            raise KeyMistake("qy", "is missing. Give qx, qy or both; downwards is negative.")
        return self


class Displacement(Table):
    """A path that moves by `ux` and `uy` in the stage that installs it, and is then held."""

    path: Path
    ux: Coordinate | None = None
    uy: Coordinate | None = None
    mesh_size: Length | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ux is None and self.uy is None:
            raise KeyMistake("uy", "is missing. Give ux, uy or both.")
        return self
