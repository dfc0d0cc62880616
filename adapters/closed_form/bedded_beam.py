"""A final lining by the statically indeterminate reaction method, in MPa, MN, m and degrees.

Russo et al., "Reliability analysis of tunnel-support systems", section 4. The ground loads the
lining, and resists wherever the lining moves into it. Stresses are N/t -+ 6M/t^2 at the intrados
and extrados, positive in compression.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.closed_form.bedded_lining import Base, BeddedLining
from adapters.closed_form.quantities import (
    Amount,
    Name,
    Parameters,
    Quantities,
    Signed,
    Size,
    UnitWeight,
    read_settings,
)
from adapters.contract import ArrayModel, Context
from rsfem.inputs import KeyMistake, Number, Table
from rsfem.inputs.arrays import Floats

Angle = Annotated[Number, Field(ge=0, le=180)]

_CHUNK = 500  # points solved at once
_OF_A_SECTION = {"N": "MN/m", "M": "MNm/m", "intrados": "MPa", "extrados": "MPa", "outward": "m"}


class Arc(Table):
    radius: Annotated[Number, Field(ge=0.1, le=1000)]
    angle: Annotated[Angle, Field(ge=1)] = Field(description="That the arc turns through.")


class Lining(Quantities):
    arcs: tuple[Arc, ...] = Field(min_length=1, max_length=20)
    base: Base = Field("invert", description="A tangent invert closes the ring; else an open arch.")
    hinges: tuple[Angle, ...] = Field((), max_length=20)
    thickness: Size
    modulus: Size
    unit_weight: UnitWeight = 0.0

    @property
    def outline(self) -> list[tuple[float, float]]:
        """Each arc's radius and final angle, the invert included."""
        ends = np.cumsum([arc.angle for arc in self.arcs]).round(1).tolist()
        arcs = [(arc.radius, end) for arc, end in zip(self.arcs, ends, strict=True)]
        if self.base == "invert" and ends[-1] < 180:
            arcs.append((_offsets(arcs)[-1] / math.sin(math.radians(ends[-1])), 180.0))
        return arcs

    @model_validator(mode="after")
    def _is_an_outline(self) -> Self:
        arcs = self.outline
        *inner, last = _offsets(arcs)
        if arcs[-1][1] > 180:
            raise KeyMistake("arcs", "turn through more than 180 degrees. Give one half only.")
        if min([*inner, last + 1e-3]) <= 0:
            raise KeyMistake("arcs", "cross the tunnel's axis. Check their radii and angles.")
        if self.base == "invert" and last > 1e-3:
            raise KeyMistake("arcs", "do not close. Leave out the last, and an invert is fitted.")
        if max(self.hinges, default=0) > arcs[-1][1]:
            raise KeyMistake("hinges", f"lie past the foot of the arch, at {arcs[-1][1]:g}.")
        return self


def _offsets(arcs: list[tuple[float, float]]) -> list[float]:
    """How far from the axis each arc ends."""
    sines = np.sin(np.radians([0, *(end for _, end in arcs)]))
    return list(itertools.accumulate(r * x for (r, _), x in zip(arcs, np.diff(sines), strict=True)))


class Ground(Quantities):
    subgrade: Amount = Field(description="The radial springs' modulus k, MN/m3.")
    vertical: Signed = Field(description="Pressure from above.")
    horizontal: Signed = Field(description="Pressure from both sides.")
    uplift: Signed = Field(0.0, description="Pressure from below, besides the springs' reaction.")


class Settings(Quantities):
    lining: Lining
    ground: Ground
    sections: dict[Name, Angle] = Field({}, max_length=50)

    @model_validator(mode="after")
    def _sections_exist(self) -> Self:
        foot = self.lining.outline[-1][1]
        for name, angle in self.sections.items():
            if angle > foot:
                raise KeyMistake(
                    f"sections.{name}", f"lies past the foot of the arch, at {foot:g}."
                )
        return self


def build(table: Mapping[str, Any], context: Context) -> "BeddedBeam":
    """The model of a `[model]` table."""
    return BeddedBeam(read_settings(Settings, table, context))


class BeddedBeam(ArrayModel):
    """The extreme stresses of the whole lining, and each section's, as in `crown_intrados`."""

    located = ("max_stress", "min_stress")

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        named = {f"{x}_{k}": unit for x in settings.sections for k, unit in _OF_A_SECTION.items()}
        self.units = {"max_stress": "MPa", "min_stress": "MPa", **named}
        self.outputs = tuple(self.units)
        lining, sections = settings.lining, settings.sections.values()
        self._lining = BeddedLining(lining.outline, lining.base, lining.hinges, sections)
        # Two elements meet at a section, and it takes the mean of their values.
        at = np.abs(self._lining.angles[:, None] - np.round(list(sections), 1)) < 1e-6
        self._at_sections = at / at.sum(axis=0)

    def evaluate(self, parameters: Parameters) -> Mapping[str, Floats]:
        given = self._given(parameters)
        columns = np.broadcast_arrays(*given.values())
        table = np.column_stack([column.ravel() for column in columns])
        found = np.full((len(table), len(self.outputs)), np.nan)
        valid = np.flatnonzero(np.isfinite(table).all(axis=1))
        for start in range(0, len(valid), _CHUNK):
            rows = valid[start : start + _CHUNK]
            found[rows] = self._solve(dict(zip(given, table[rows].T, strict=True)))
        shape = columns[0].shape
        return {name: x.reshape(shape) for name, x in zip(self.outputs, found.T, strict=True)}

    def locate(self, output: str, parameters: Parameters) -> str | None:
        given = {name: np.ravel(x) for name, x in self._given(parameters).items()}
        if not np.isfinite(list(given.values())).all():
            return None
        stresses = np.vstack(self._along(given)[2:4]) * (1 if output == "max_stress" else -1)
        if np.isnan(stresses).any():
            return None
        face, place = np.unravel_index(stresses.argmax(), stresses.shape)
        names = [
            x for x, at in zip(self.settings.sections, self._at_sections[place], strict=True) if at
        ]
        angle = f"{self._lining.angles[place]:.0f} degrees from the crown"
        return ", ".join([*names[:1], ("intrados", "extrados")[face], angle])

    def _given(self, parameters: Parameters) -> dict[str, Floats]:
        return self.settings.lining.values(parameters) | self.settings.ground.values(parameters)

    def _solve(self, p: Mapping[str, Floats]) -> Floats:
        """The outputs as columns."""
        along = self._along(p)
        sections = np.stack([values @ self._at_sections for values in along], axis=-1)
        faces = np.hstack(along[2:4])
        return np.column_stack(
            [faces.max(axis=1), faces.min(axis=1), sections.reshape(len(faces), -1)]
        )

    def _along(self, p: Mapping[str, Floats]) -> tuple[Floats, ...]:
        """The quantities of a section, each as (point, place)."""
        t = p["thickness"][:, None]
        weight = p["unit_weight"] * p["thickness"]
        loads = np.column_stack([p["vertical"], p["horizontal"], p["uplift"], weight])
        rigidities = p["modulus"][:, None] * np.hstack([t, t**3 / 12])
        normal, moment, outward = self._lining.solve(rigidities, p["subgrade"], loads)
        direct, flexural = normal / t, 6 * moment / t**2
        return normal, moment, direct - flexural, direct + flexural, outward
