"""Rock-mass strength and stiffness from the Geological Strength Index, in MPa, m and degrees.

Hoek and Brown (1997), "Practical estimates of rock mass strength":

    sigma_1 = sigma_3 + sigma_c (m sigma_3 / sigma_c + s)^a,   m = mi exp((GSI - 100) / 28)
    GSI > 25:   s = exp((GSI - 100) / 9),   a = 0.5
    GSI <= 25:  s = 0,                      a = 0.65 - GSI / 200
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from adapters.closed_form.quantities import (
    Parameters,
    Poisson,
    Quantities,
    Quantity,
    Range,
    Size,
    UnitWeight,
    read_settings,
)
from adapters.contract import ArrayModel, Context
from rsfem.inputs.arrays import Floats


@dataclass(frozen=True)
class Criterion:
    """The generalised Hoek-Brown criterion. `strength` is sigma_c, of the intact rock."""

    strength: Floats
    m: Floats
    s: Floats
    a: Floats

    @classmethod
    def from_gsi(cls, strength: Floats, gsi: Floats, mi: Floats) -> "Criterion":
        poor = gsi <= 25
        s = np.where(poor, 0.0, np.exp((gsi - 100) / 9))
        a = np.where(poor, 0.65 - gsi / 200, 0.5)
        return cls(strength, mi * np.exp((gsi - 100) / 28), s, a)

    def confinement(self, minor: Floats) -> Floats:
        """m sigma_3 / sigma_c + s."""
        return self.m * minor / self.strength + self.s

    def deviator(self, minor: Floats) -> Floats:
        """sigma_1 - sigma_3 at failure."""
        return self.strength * self.confinement(minor) ** self.a

    def mohr_coulomb(self) -> tuple[Floats, Floats]:
        """c and phi of the line sigma_1 = sigma_cm + K sigma_3 through 8 points up to sigma_c / 4.

        sin phi = (K - 1) / (K + 1) and c = sigma_cm / (2 sqrt K).
        """
        shares = np.linspace(0, 0.25, 8)
        centred = shares - shares.mean()
        deviators = np.stack([self.deviator(x * self.strength) for x in shares], axis=-1)
        rise = deviators @ centred / (centred @ centred)
        slope = 1 + rise / self.strength
        intercept = deviators.mean(axis=-1) - rise * shares.mean()
        return intercept / (2 * np.sqrt(slope)), np.degrees(np.arcsin((slope - 1) / (slope + 1)))


def deformation_modulus(strength: Floats, gsi: Floats) -> Floats:
    """E = sqrt(sigma_c / 100) 10^((GSI - 10) / 40) GPa, in MPa; sigma_c counts up to 100 MPa."""
    return np.asarray(1000 * np.sqrt(np.minimum(strength / 100, 1)) * 10 ** ((gsi - 10) / 40))


class RockMass(Quantities):
    strength: Size = Field(description="Uniaxial strength of the intact rock, MPa.")
    gsi: Annotated[Quantity, Range("from 0 to 100", 0, 100)]
    mi: Size


class Opening(Quantities):
    radius: Size = Field(description="Equivalent radius, m.")
    arch_width: Size = Field(description="Width B of the loading arch, m.")
    unit_weight: UnitWeight
    nu: Poisson = 0.25


class Settings(Quantities):
    rock: RockMass
    tunnel: Opening | None = None


def build(table: Mapping[str, Any], context: Context) -> "HoekBrown":
    """The model of a `[model]` table."""
    return HoekBrown(read_settings(Settings, table, context))


class HoekBrown(ArrayModel):
    """The rock mass's parameters and, for a tunnel, the load and bedding of its lining.

    Russo et al., Eqs 6 and 7: Pv = (gamma B - 2c) / (2 tan phi) and k = E / (R (1 + nu)).
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        rock = {"mb": "", "s": "", "a": "", "cohesion": "MPa", "friction": "deg", "modulus": "MPa"}
        self.units = rock | ({"load": "MPa", "subgrade": "MN/m3"} if settings.tunnel else {})
        self.outputs = tuple(self.units)

    def evaluate(self, parameters: Parameters) -> Mapping[str, Floats]:
        rock = self.settings.rock.values(parameters)
        criterion = Criterion.from_gsi(**rock)
        cohesion, friction = criterion.mohr_coulomb()
        modulus = deformation_modulus(rock["strength"], rock["gsi"])
        found = [criterion.m, criterion.s, criterion.a, cohesion, friction, modulus]
        if self.settings.tunnel:
            tunnel = self.settings.tunnel.values(parameters)
            unsupported = np.maximum(tunnel["unit_weight"] * tunnel["arch_width"] - 2 * cohesion, 0)
            found.append(unsupported / (2 * np.tan(np.radians(friction))))
            found.append(modulus / (tunnel["radius"] * (1 + tunnel["nu"])))
        return dict(zip(self.outputs, np.broadcast_arrays(*found), strict=True))
