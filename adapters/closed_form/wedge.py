"""The factor of safety of a tetrahedral rock wedge, in Low's closed form.

The names are those of templates/wedge/README.md. Angles are in degrees; any consistent units
serve. The upper slope dips in the same direction as the face. With d the joints' dips, B1 and B2
the horizontal angles from joint 1's dip direction to the face's and on to joint 2's, psi the angle
between the joints and eps the apparent dip of their intersection:

    a1 = (sin d2 cot d1 - cos d2 cos B) / (sin psi sin B),   B = B1 + B2
    b1 = sin psi sin B2 sin d2 / [(sin B sin d1 sin d2)^2 (cot eps - cot face_dip)]
    n1 = a1 - b1 Gw / S,   k1 = 3 b1 c1 / (gamma h),   and likewise for joint 2

n is a joint's effective normal force, and k its cohesive force, over the driving force.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from adapters.contract import ArrayModel, Context, Value
from rsfem.inputs import InputError, Table, validate
from rsfem.inputs.arrays import Floats

PARAMETERS = (
    *("dip_direction1", "dip1", "phi1", "c1"),
    *("dip_direction2", "dip2", "phi2", "c2"),
    *("face_dip_direction", "face_dip", "top_dip", "height"),
    *("gamma", "specific_gravity", "water"),
)


class Settings(Table):
    pressure: Literal["given", "pyramidal"] = Field(
        "given",
        description="`given`: Gw is `water`. `pyramidal`: Gw = kappa / 2, for flooded joints.",
    )


def build(table: Mapping[str, Any], context: Context) -> "Wedge":
    """The wedge, once the study is seen to define its parameters."""
    wedge = Wedge(validate(Settings, table, context.source, "model").pressure == "pyramidal")
    given = context.reference
    if missing := [name for name in wedge.parameters if name not in given]:
        raise InputError(
            f"{context.source}: the wedge model needs {', '.join(f'`{x}`' for x in missing)}. "
            "Define each as a constant, a variable or a derived value."
        )
    for name in wedge.parameters:
        if isinstance(given[name], bool | str | tuple):
            raise InputError(f"{context.source}: `{name}` must be a number for the wedge model.")
    return wedge


@dataclass(frozen=True)
class Geometry:
    """Low's coefficients. The pairs are (joint 1, joint 2)."""

    a: tuple[Floats, Floats]
    b: tuple[Floats, Floats]
    cos_psi: Floats
    kappa: Floats  # the wedge's height over the face's
    formed: Any  # true where the joints cut a wedge that can slide out of the face


class Wedge(ArrayModel):
    """Output `fs`. It is NaN, an error run, where no wedge forms or a value is impossible."""

    outputs = ("fs",)

    def __init__(self, pyramidal: bool = False) -> None:
        self.pyramidal = pyramidal
        self.parameters = tuple(x for x in PARAMETERS if not (pyramidal and x == "water"))

    def evaluate(self, parameters: Mapping[str, Floats | Value]) -> Mapping[str, Floats]:
        p = {name: np.asarray(parameters[name], dtype=float) for name in self.parameters}
        with np.errstate(all="ignore"):
            shape = geometry(p)
            water = shape.kappa / 2 if self.pyramidal else p["water"]
            fs = factor_of_safety(shape, water, p)
        possible = (p["height"] > 0) & (p["gamma"] > 0) & (p["specific_gravity"] > 0)
        possible = possible & (np.abs(p["phi1"]) < 90) & (np.abs(p["phi2"]) < 90)
        return {"fs": np.where(shape.formed & possible & np.isfinite(water), fs, np.nan)}


def geometry(p: Mapping[str, Floats]) -> Geometry:
    """The coefficients that depend on the orientations alone."""
    d1, d2, face, top = (np.radians(p[x]) for x in ("dip1", "dip2", "face_dip", "top_dip"))
    beta1 = np.radians(p["face_dip_direction"] - p["dip_direction1"])
    beta2 = np.radians(p["dip_direction2"] - p["face_dip_direction"])
    # Mirrored where joint 1 lies on the other hand, so that the joints' order does not matter.
    hand = np.sign(np.sin(beta1 + beta2))
    sin_b1, sin_b2 = hand * np.sin(beta1), hand * np.sin(beta2)
    sin_b, cos_b = hand * np.sin(beta1 + beta2), np.cos(beta1 + beta2)
    sin1, sin2, cos1, cos2 = np.sin(d1), np.sin(d2), np.cos(d1), np.cos(d2)
    cos_psi = sin1 * sin2 * cos_b + cos1 * cos2
    sin_psi = np.sqrt(1 - cos_psi**2)
    cot_eps = (sin_b1 * cos2 / sin2 + sin_b2 * cos1 / sin1) / sin_b
    cot_face = 1 / np.tan(face)
    a0 = sin_psi / ((sin_b * sin1 * sin2) ** 2 * (cot_eps - cot_face))
    daylights = (cot_eps > np.maximum(cot_face, 0)) & (np.tan(top) * cot_eps < 1)
    return Geometry(
        a=(
            (sin2 * cos1 / sin1 - cos2 * cos_b) / (sin_psi * sin_b),
            (sin1 * cos2 / sin2 - cos1 * cos_b) / (sin_psi * sin_b),
        ),
        b=(a0 * sin_b2 * sin2, a0 * sin_b1 * sin1),
        cos_psi=cos_psi,
        kappa=(1 - np.tan(top) * cot_face) / (1 - np.tan(top) * cot_eps),
        formed=daylights & (sin_b1 > 0) & (sin_b2 > 0) & (np.minimum(sin1, sin2) > 0) & (face > 0),
    )


def factor_of_safety(shape: Geometry, water: Floats, p: Mapping[str, Floats]) -> Floats:
    """FS in whichever of the four modes holds. It jumps where a joint lifts and loses cohesion.

    Both joints:    n1 tan phi1 + n2 tan phi2 + k1 + k2
    Joint 1 alone:  [(n1 + n2 cos psi) tan phi1 + k1] / sqrt(1 + (n2 sin psi)^2); joint 2 likewise
    Floating:       0
    """
    n1, n2 = (a - b * water / p["specific_gravity"] for a, b in zip(shape.a, shape.b, strict=True))
    k1, k2 = (3 * shape.b[i] * p[f"c{i + 1}"] / (p["gamma"] * p["height"]) for i in (0, 1))
    tan1, tan2 = np.tan(np.radians(p["phi1"])), np.tan(np.radians(p["phi2"]))
    alone1, alone2 = n1 + n2 * shape.cos_psi, n2 + n1 * shape.cos_psi
    sin_squared = 1 - shape.cos_psi**2
    return np.select(
        [(n1 >= 0) & (n2 >= 0), (n2 < 0) & (alone1 > 0), (n1 < 0) & (alone2 > 0)],
        [
            n1 * tan1 + n2 * tan2 + k1 + k2,
            (alone1 * tan1 + k1) / np.sqrt(1 + n2**2 * sin_squared),
            (alone2 * tan2 + k2) / np.sqrt(1 + n1**2 * sin_squared),
        ],
        default=0.0,
    )
