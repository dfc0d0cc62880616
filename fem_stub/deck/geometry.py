"""Shapes: the outline, layers, regions and the mesh settings. Lengths are in m; y is up."""

from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from rsfem.inputs import Number, Table

MAX_POINTS = 500
Coordinate = Annotated[Number, Field(ge=-1e7, le=1e7)]
Length = Annotated[Number, Field(ge=1e-4, le=1e7)]
Point = tuple[Coordinate, Coordinate]


class ArcTo(Table):
    """A circular arc from the previous point of a path."""

    via: Point
    to: Point


def _kind_of_step(step: Any) -> str:
    return "arc" if isinstance(step, dict | ArcTo) else "point"


Step = Annotated[
    Annotated[Point, Tag("point")] | Annotated[ArcTo, Tag("arc")], Discriminator(_kind_of_step)
]
Steps = tuple[Point | ArcTo, ...]


def corners(path: Steps) -> list[Point]:
    """Every point that the path names, in order."""
    return [
        p for step in path for p in ((step.via, step.to) if isinstance(step, ArcTo) else [step])
    ]


def _starts_with_point(path: Steps) -> Steps:
    if isinstance(path[0], ArcTo):
        raise ValueError("starts with an arc. Start it with a point, [x, y].")
    return path


def _has_length(path: Steps) -> Steps:
    if len(set(corners(path))) < 2:
        raise ValueError("has no length. Give two different points.")
    return path


def _has_area(path: Steps) -> Steps:
    (x0, y0), *others = corners(path)
    x1, y1 = max(others, key=lambda p: abs(p[0] - x0) + abs(p[1] - y0))
    if all(abs((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)) < 1e-9 for x, y in others):
        raise ValueError("has no area. Give three points that are not on one line.")
    return path


_Path = Annotated[
    tuple[Step, ...], Field(min_length=2, max_length=MAX_POINTS), AfterValidator(_starts_with_point)
]
Path = Annotated[_Path, AfterValidator(_has_length)]
Outline = Annotated[_Path, AfterValidator(_has_area)]


class Refinement(Table):
    """Small elements along a line or at a point, which the mesh need not follow."""

    near: Annotated[tuple[Point, ...], Field(min_length=1, max_length=MAX_POINTS)]
    size: Length


class MeshSettings(Table):
    """The `[mesh]` table."""

    size: Length | None = None
    growth: Annotated[Number, Field(ge=0.02, le=1)] = 0.3
    refine: tuple[Refinement, ...] = ()
    automatic: bool = True


class Layer(Table):
    """A horizontal layer. The last one reaches down to the base."""

    material: str
    bottom: Coordinate | None = None


class SoilRegion(Table):
    """Soil that can be excavated or filled, or has a material or water level of its own."""

    outline: Outline
    material: str | None = None
    mesh_size: Length | None = None
