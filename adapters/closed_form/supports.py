"""Stiffness and capacity of a circular tunnel's supports, in MPa, MN and m.

Hoek and Brown (1980), "Underground excavations in rock". A support's pressure is k (u - u0) / r,
up to its capacity.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.closed_form.quantities import (
    Amount,
    Parameters,
    Poisson,
    Quantities,
    Quantity,
    Range,
    Size,
)
from rsfem.inputs.arrays import Floats


@dataclass(frozen=True)
class Support:
    stiffness: Floats
    capacity: Floats


class Shotcrete(Quantities):
    thickness: Size
    strength: Size
    modulus: Size
    nu: Poisson = 0.25

    def support(self, radius: Floats, parameters: Parameters) -> Support:
        """A thick ring that fails when its inner face reaches the strength."""
        p = self.values(parameters)
        inner = np.where(p["thickness"] < radius, 1 - p["thickness"] / radius, np.nan) ** 2
        stiffness = p["modulus"] * (1 - inner) / ((1 + p["nu"]) * (1 - 2 * p["nu"] + inner))
        return Support(stiffness, p["strength"] / 2 * (1 - inner))


class Bolts(Quantities):
    ring_spacing: Size = Field(description="Between bolts around the wall.")
    row_spacing: Size = Field(description="Between rings along the tunnel.")
    capacity: Size = Field(description="Of one bolt, MN.")
    length: Size
    diameter: Size
    modulus: Size = 210e3
    slip: Amount = Field(description="Q, the give of anchor and head in m/MN.")

    def support(self, radius: Floats, parameters: Parameters) -> Support:
        """End-anchored bolts: 1/k = (s_c s_l / r) [4 l / (pi d^2 E) + Q]."""
        p = self.values(parameters)
        area = p["ring_spacing"] * p["row_spacing"]
        give = 4 * p["length"] / (np.pi * p["diameter"] ** 2 * p["modulus"]) + p["slip"]
        return Support(radius / (area * give), p["capacity"] / area)


class SteelSets(Quantities):
    spacing: Size
    area: Size
    inertia: Size
    depth: Size
    width: Size = Field(description="Of the flange, and of the square blocks.")
    strength: Size
    modulus: Size = 210e3
    block_angle: Annotated[Quantity, Range("above 0 and at most 90", 0, 90, closed=False)] = Field(
        description="Between neighbouring blocks, in degrees."
    )
    block_thickness: Amount
    block_modulus: Size

    def support(self, radius: Floats, parameters: Parameters) -> Support:
        """Sets that bear on blocks 2 theta apart: hoop strain, bending, and the blocks' give.

        The published capacity grows without bound as theta falls, so it is capped here at the
        pressure that yields the whole section, A fy / (S r).
        """
        p = self.values(parameters)
        theta = np.radians(p["block_angle"]) / 2
        shape = theta * (theta + np.sin(theta) * np.cos(theta)) / (2 * np.sin(theta) ** 2) - 1
        steel = radius / p["modulus"] * (1 / p["area"] + radius**2 * shape / p["inertia"])
        blocks = 2 * theta * p["block_thickness"] / (p["block_modulus"] * p["width"] ** 2)
        axis = radius - p["block_thickness"] - p["depth"] / 2
        sag = np.where(axis > 0, axis, np.nan) * (1 - np.cos(theta))
        bending = 2 * theta * (1 + p["depth"] * p["area"] * sag / (3 * p["inertia"]))
        squash = p["area"] * p["strength"] / (p["spacing"] * radius)
        return Support(1 / (p["spacing"] * (steel + blocks)), squash / np.maximum(bending, 1))


class Design(Quantities):
    """Supports that are installed together."""

    distance: Amount = Field(description="From the face at installation, m.")
    shotcrete: Shotcrete | None = None
    bolts: Bolts | None = None
    steel_sets: SteelSets | None = None

    @model_validator(mode="after")
    def _has_a_support(self) -> Self:
        if not (self.shotcrete or self.bolts or self.steel_sets):
            raise ValueError("has no support. Add `shotcrete`, `bolts` or `steel_sets`.")
        return self

    def support(self, radius: Floats, parameters: Parameters) -> Support:
        """Stiffnesses add up, and the first part to reach its capacity sets that of the whole."""
        tables = (self.shotcrete, self.bolts, self.steel_sets)
        parts = [table.support(radius, parameters) for table in tables if table]
        stiffness = reduce(np.add, (part.stiffness for part in parts))
        strain = reduce(np.minimum, (part.capacity / part.stiffness for part in parts))
        return Support(stiffness, stiffness * strain)
