"""Capacity and demand of tunnel supports by the convergence-confinement method, in MPa and m.

Russo, Kalamaras, Xu and Grasso, "Reliability analysis of tunnel-support systems". The demand is
the roof pressure at which the ground curve meets the support's elastic line, continued past its
capacity, so that the margin says by how much a support fails.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from adapters.closed_form.ground_curve import GroundCurve
from adapters.closed_form.hoek_brown import Criterion, RockMass, deformation_modulus
from adapters.closed_form.quantities import (
    Name,
    Parameters,
    Poisson,
    Quantities,
    Share,
    Size,
    UnitWeight,
    read_settings,
)
from adapters.closed_form.supports import Design
from adapters.contract import ArrayModel, Context
from rsfem.inputs.arrays import Floats

_UNITS = {
    "capacity": "MPa",
    "demand": "MPa",
    "margin": "MPa",
    "displacement": "m",
    "plastic_radius": "m",
}


class Rock(RockMass):
    unit_weight: UnitWeight
    nu: Poisson = 0.25
    residual: Share = Field(0.36, description="The broken rock's GSI over the peak GSI.")
    dilatancy: Share = Field(0.5, description="0 at constant volume, 1 for associated flow.")


class Tunnel(Quantities):
    radius: Size
    depth: Size = Field(description="The in-situ stress is this depth times the unit weight.")
    roof_weight: bool = Field(True, description="The broken rock above the roof loads the support.")


class Settings(Quantities):
    rock: Rock
    tunnel: Tunnel
    designs: dict[Name, Design] = Field(min_length=1)


@dataclass(frozen=True)
class CharacteristicCurve:
    """Pressure in MPa against the wall's displacement in m."""

    displacement: Floats
    pressure: Floats


@dataclass(frozen=True)
class Curves:
    """What a convergence-confinement diagram shows. The mappings are by design."""

    wall: CharacteristicCurve
    roof: CharacteristicCurve  # with the broken rock's weight; the supports meet this one
    supports: Mapping[str, CharacteristicCurve]  # from installation to capacity
    equilibria: Mapping[str, tuple[float, float]]  # displacement and demand


def build(table: Mapping[str, Any], context: Context) -> "ConvergenceConfinement":
    """The model of a `[model]` table."""
    return ConvergenceConfinement(read_settings(Settings, table, context))


class ConvergenceConfinement(ArrayModel):
    """Several designs in the same ground. Outputs are named as in `original_capacity`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.units = {f"{x}_{key}": unit for x in settings.designs for key, unit in _UNITS.items()}
        self.outputs = tuple(self.units)

    def evaluate(self, parameters: Parameters) -> Mapping[str, Floats]:
        ground = self._ground(parameters)
        found: list[Floats] = []
        with np.errstate(all="ignore"):
            for design in self.settings.designs.values():
                support = design.support(ground.radius, parameters)
                installed = ground.displacement_behind_face(design.values(parameters)["distance"])
                pressure = ground.equilibrium(support.stiffness, installed)
                _, demand = ground.response(pressure)
                displacement = installed + demand * ground.radius / support.stiffness
                found += [support.capacity, demand, support.capacity - demand]
                found += [displacement, ground.plastic_radius(pressure)]
        return dict(zip(self.outputs, np.broadcast_arrays(*found), strict=True))

    def curves(self, parameters: Parameters) -> Curves:
        """The ground and support curves for one set of scalar parameters."""
        ground, outputs = self._ground(parameters), self.evaluate(parameters)
        pressures = ground.stress * np.linspace(1, 0, 200) ** 3
        displacements, roof = ground.response(pressures)
        supports, equilibria = {}, {}
        for name, design in self.settings.designs.items():
            support = design.support(ground.radius, parameters)
            installed = ground.displacement_behind_face(design.values(parameters)["distance"])
            line = np.array([0, support.capacity])
            moved = installed + line * ground.radius / support.stiffness
            supports[name] = CharacteristicCurve(moved, line)
            point = outputs[f"{name}_displacement"], outputs[f"{name}_demand"]
            equilibria[name] = float(point[0]), float(point[1])
        wall = CharacteristicCurve(displacements, pressures)
        return Curves(wall, CharacteristicCurve(displacements, roof), supports, equilibria)

    def _ground(self, parameters: Parameters) -> GroundCurve:
        rock = self.settings.rock.values(parameters)
        tunnel = self.settings.tunnel.values(parameters)
        strength, gsi, mi = rock["strength"], rock["gsi"], rock["mi"]
        return GroundCurve(
            radius=tunnel["radius"],
            stress=rock["unit_weight"] * tunnel["depth"],
            shear_modulus=deformation_modulus(strength, gsi) / (2 * (1 + rock["nu"])),
            peak=Criterion.from_gsi(strength, gsi, mi),
            residual=Criterion.from_gsi(strength, rock["residual"] * gsi, mi),
            dilatancy=rock["dilatancy"],
            unit_weight=rock["unit_weight"] * self.settings.tunnel.roof_weight,
        )
