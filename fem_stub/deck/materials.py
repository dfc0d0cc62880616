"""Soil materials. Stresses and moduli are in kPa, unit weights in kN/m3, angles in degrees."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from fem_stub.calibration import Internal, Measured, admissible_oedometer_moduli, calibrate
from fem_stub.deck.geometry import Coordinate
from rsfem.inputs import KeyMistake, Number, Table

LARGEST = 1e15
Amount = Annotated[Number, Field(ge=0, le=LARGEST)]
Modulus = Annotated[Number, Field(gt=0, le=LARGEST)]

_Conductivity = Annotated[Number, Field(ge=1e-12, le=1e8)]

_COMMON = {"model", "gamma", "gamma_sat", "nu", "undrained", "K0", "R_inter", "k"}
_COMMON |= {"E_gradient", "y_ref"}
_STRENGTH = {"psi", "tension", "tension_cutoff", "c_gradient"}
_KEYS = {  # the required ones, and the others
    "linear-elastic": (("E", "nu"), _COMMON),
    "mohr-coulomb": (("E", "nu", "c", "phi"), _COMMON | _STRENGTH),
    "hardening-soil": (
        ("E50", "Eoed", "Eur", "m", "c", "phi"),
        _COMMON | _STRENGTH | {"pref", "Rf", "K0nc", "OCR", "POP", "E50_fit"},
    ),
}


def _both_ways(value: Any) -> tuple[float, float]:
    pair = value if isinstance(value, list | tuple) else (value, value)
    try:
        return TypeAdapter(tuple[_Conductivity, _Conductivity]).validate_python(pair)
    except ValidationError:
        raise ValueError(
            "must be a permeability of 1e-12 to 1e8 m/day, or two as [horizontal, vertical]."
        ) from None


class Material(Table):
    """A `[materials.NAME]` table."""

    model: Literal["linear-elastic", "mohr-coulomb", "hardening-soil"]
    gamma: Amount = 0.0
    gamma_sat: Amount | None = None
    undrained: bool = False
    E: Amount = 1.0
    nu: Annotated[Number, Field(ge=0, lt=0.5)] = 0.2
    c: Amount = 0.0
    phi: Annotated[Number, Field(ge=0, le=70)] = 0.0
    psi: Amount = 0.0
    tension: Amount = 0.0
    tension_cutoff: bool = True
    E50: Modulus = 1.0
    E50_fit: Literal["exact", "nearest"] = "exact"
    Eoed: Modulus = 1.0
    Eur: Modulus = 1.0
    m: Annotated[Number, Field(ge=0, le=1)] = 0.0
    pref: Modulus = 100.0
    Rf: Annotated[Number, Field(gt=0, lt=1)] = 0.9
    K0nc: Annotated[Number, Field(gt=0, le=1)] | None = None
    K0: Amount | None = None
    OCR: Annotated[Amount, Field(ge=1)] = 1.0
    POP: Amount = 0.0
    R_inter: Annotated[Number, Field(ge=0.01, le=1)] = 1.0
    k: Annotated[tuple[float, float], BeforeValidator(_both_ways)] | None = None
    c_gradient: Amount = 0.0
    E_gradient: Amount = 0.0
    y_ref: Coordinate = 0.0

    @property
    def at_rest(self) -> float:
        """K0 when normally consolidated: Jaky's (1944), or for elastic soil nu/(1 - nu)."""
        if self.model == "linear-elastic":
            return self.nu / (1 - self.nu)
        return self.K0nc or 1 - math.sin(math.radians(self.phi))

    @property
    def measured(self) -> Measured:
        """What the calibration of the Hardening Soil model needs."""
        stiffness = (self.E50, self.Eoed, self.Eur, self.m, self.nu)
        return Measured(*stiffness, self.c, self.phi, self.psi, self.at_rest, self.Rf, self.pref)

    @property
    def internal(self) -> Internal | None:
        """The Hardening Soil model's calibrated constants."""
        return calibrate(self.measured, nearest=self.E50_fit == "nearest")

    @model_validator(mode="after")
    def _check(self) -> Self:
        required, optional = _KEYS[self.model]
        for key in required:
            if key not in self.model_fields_set:
                raise KeyMistake(key, f"is missing. The {self.model} model needs it.")
        for key in sorted(self.model_fields_set - optional - set(required)):
            raise KeyMistake(key, f"has no meaning in the {self.model} model. Remove it.")
        if self.model != "linear-elastic" and self.c == self.phi == self.c_gradient == 0:
            raise KeyMistake("c", "and phi are both 0, which leaves no strength. Raise one.")
        if self.psi > self.phi:
            raise KeyMistake("psi", f"is {self.psi:g}. It must not exceed phi, {self.phi:g}.")
        if self.undrained and self.nu > 0.49:
            raise KeyMistake("nu", "is that of the skeleton. Keep it below 0.49 when undrained.")
        if self.OCR > 1 and self.POP > 0:
            raise KeyMistake("POP", "and OCR both set the past stress. Give one of them.")
        self._check_gradients()
        if self.model == "hardening-soil":
            self._check_calibration()
        return self

    def _check_gradients(self) -> None:
        if self.E == self.E_gradient == 0:
            raise KeyMistake("E", "must be greater than 0, unless it grows by an E_gradient.")
        if (self.c_gradient or self.E_gradient) and "y_ref" not in self.model_fields_set:
            raise KeyMistake("y_ref", "is missing. Give the height below which the values grow.")
        if self.model == "hardening-soil" and self.phi > 0 and self.c_gradient:
            raise KeyMistake(
                "c_gradient",
                "needs phi = 0 in this model, whose cap is calibrated for one c. Use several "
                'layers, or model = "mohr-coulomb".',
            )

    def _check_calibration(self) -> None:
        if self.Eur <= self.E50:
            raise KeyMistake("Eur", f"must exceed E50, {self.E50:g}. Three times E50 is usual.")
        if self.phi > 0:
            sin_phi = math.sin(math.radians(self.phi))
            cohesive = 2 * self.c * math.cos(math.radians(self.phi)) / self.pref
            least = max((1 - sin_phi - cohesive) / (1 + sin_phi), 0)
            if not least < self.at_rest < 1:
                raise KeyMistake("K0nc", f"must lie between {least:.3f} (failure) and 1.")
        if self.internal is None:
            span = admissible_oedometer_moduli(self.measured)
            mend = "No Eoed fits: raise Eur or K0nc, or lower nu."
            if span:
                mend = f"With the other values as they are, use {span[0]:.5g} to {span[1]:.5g}."
            if calibrate(self.measured, nearest=True):
                mend += ' Or accept another secant than E50, with E50_fit = "nearest".'
            problem = "cannot be calibrated: no cap returns it together with E50 and K0nc."
            raise KeyMistake("Eoed", f"= {self.Eoed:g} {problem} {mend}")
