"""Materials as the kernels' table, and the state of their stress points."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from fem_stub.deck.materials import Material
from fem_stub.kernels.records import (
    ELASTIC,
    HARDENING_SOIL,
    MOHR_COULOMB,
    SOIL,
    STIFFNESS_FLOOR,
    UNLIMITED,
)
from fem_stub.kernels.soil import freeze_points
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats, Ints, Records

UNDRAINED_POISSON = 0.495
_LAWS = {"linear-elastic": ELASTIC, "mohr-coulomb": MOHR_COULOMB, "hardening-soil": HARDENING_SOIL}


def soil_table(materials: Iterable[Material]) -> Records:
    """One row of SOIL for each material, at full strength."""
    return reduced(_unreduced(materials), 1.0)


def _unreduced(materials: Iterable[Material]) -> Records:
    rows = [_row(material) for material in materials]
    table = np.zeros(len(rows), SOIL)
    for index, row in enumerate(rows):
        for key, value in row.items():
            table[key][index] = value
    return table


def graded_table(
    materials: Mapping[str, Material], material: Ints, heights: Floats
) -> tuple[Records, Ints]:
    """The table, and the row of each (element, point). Soil that grows with depth has one a point.

    The rows of the materials themselves come first.
    """
    tables, rows = [soil_table(materials.values())], np.repeat(material[:, None], 3, axis=1)
    for index, (name, soil) in enumerate(materials.items()):
        if not (soil.c_gradient or soil.E_gradient):
            continue
        depth = np.maximum(soil.y_ref - heights[material == index], 0).ravel()
        if soil.E == 0 and not depth.all():
            raise InputError(f"materials.{name} has no stiffness above y_ref. Raise E or y_ref.")
        given = soil.E50 if soil.model == "hardening-soil" else soil.E
        base = soil if given else soil.model_copy(update={"E": 1.0})
        table = np.repeat(_unreduced([base]), len(depth))
        for key in ("shear", "bulk", "water", "Ei", "Eur", "H"):
            table[key] *= (given + soil.E_gradient * depth) / (given or 1.0)
        table["c"] += soil.c_gradient * depth
        if soil.phi:
            table["apex"] = table["c"] / table["tan_phi"]
        rows[material == index] = sum(map(len, tables)) + np.arange(len(depth)).reshape(-1, 3)
        tables.append(reduced(table, 1.0))
    return np.concatenate(tables), rows


def _row(soil: Material) -> dict[str, float]:
    hardening, nu = soil.model == "hardening-soil", soil.nu
    modulus = soil.Eur if hardening else soil.E
    bulk = modulus / (3 * (1 - 2 * nu))
    water = 3 * (UNDRAINED_POISSON - nu) / ((1 - 2 * UNDRAINED_POISSON) * (1 + nu)) * bulk
    tan_phi, sin_phi = math.tan(math.radians(soil.phi)), math.sin(math.radians(soil.phi))
    cohesion = UNLIMITED if soil.model == "linear-elastic" else soil.c
    row = {
        "law": _LAWS[soil.model],
        "shear": modulus / (2 * (1 + nu)),
        "bulk": bulk,
        "water": water * soil.undrained,
        "nu": nu,
        "c": cohesion,
        "tan_phi": tan_phi,
        "sin_psi": math.sin(math.radians(soil.psi)),
        "tension": soil.tension if soil.tension_cutoff and cohesion < UNLIMITED else UNLIMITED,
        "apex": cohesion / tan_phi if tan_phi else UNLIMITED,
        "pref": soil.pref,
    }
    if hardening and (internal := soil.internal):
        row |= {"m": soil.m, "Rf": soil.Rf, "Eur": soil.Eur, "Ei": internal.Ei, "H": internal.H}
        row |= {"cap": internal.alpha**-2, "delta": (3 + sin_phi) / (3 - sin_phi)}
    return row


def reduced(table: Records, factor: float) -> Records:
    """The table with c, tan(phi) and the tensile strength divided by `factor`; psi <= phi."""
    result = table.copy()
    result["c"], result["tan_phi"] = c, tan_phi = table["c"] / factor, table["tan_phi"] / factor
    secant = np.sqrt(1 + tan_phi**2)
    root = secant + tan_phi  # of the passive earth pressure coefficient
    result["slope"], result["intercept"] = root**2 - 1, 2 * c * root
    result["sin_psi"] = np.minimum(table["sin_psi"], tan_phi / secant)
    result["tension"] = np.minimum(table["tension"] / factor, table["apex"])
    return result


def without_hardening(table: Records) -> Records:
    """The table with Mohr-Coulomb in the place of Hardening Soil."""
    result = table.copy()
    result["law"] = np.minimum(table["law"], MOHR_COULOMB)
    return result


def principal(points: Records) -> tuple[Floats, Floats, Floats]:
    """s1 >= s2 >= s3."""
    centre, out = (points["xx"] + points["yy"]) / 2, points["zz"]
    radius = np.sqrt((points["xx"] - centre) ** 2 + points["xy"] ** 2)
    major, minor = centre + radius, centre - radius
    return np.maximum(major, out), np.clip(out, minor, major), np.minimum(minor, out)


def elastic_energy(soils: Records, points: Records) -> Floats:
    """Twice the energy that a unit volume stores under the points' stresses."""
    xx, yy, zz = points["xx"], points["yy"], points["zz"]
    j2 = ((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 6 + points["xy"] ** 2
    volumetric = ((xx + yy + zz) / 3 + points["excess"]) ** 2 / (soils["bulk"] + soils["water"])
    return np.asarray((j2 / soils["shear"] + volumetric) / points["scale"])


def stiffness_scale(soils: Records, s3: Floats) -> Floats:
    """f(s3) = ((s3 + a)/(pref + a))^m."""
    ratio = (s3 + soils["apex"]) / (soils["pref"] + soils["apex"])
    return np.asarray(np.maximum(ratio, STIFFNESS_FLOOR) ** soils["m"])


def freeze(soils: Records, points: Records) -> None:
    """Fix the stiffness and the dilatancy for the next step. `soils` broadcasts to `points`."""
    table = np.broadcast_to(soils, points.shape).flatten()
    freeze_points(table, np.arange(len(table)), points.reshape(-1))


def harden_to(soils: Records, points: Records, stresses: tuple[Floats, Floats, Floats]) -> None:
    """Push both yield surfaces out to pass through the principal stresses, if they lie beyond."""
    s1, s2, s3 = stresses
    qf = np.maximum(soils["slope"] * s3 + soils["intercept"], 1e-12)
    q = np.minimum(s1 - s3, qf)
    initial, unloading = (np.maximum(soils[key], 1e-12) for key in ("Ei", "Eur"))
    compliance = 1 / (initial * (1 - soils["Rf"] * q / qf)) - 1 / unloading
    gp = 2 * q * compliance / stiffness_scale(soils, s3)
    qt, p = s1 - s2 + soils["delta"] * (s2 - s3), np.maximum(s1 + s2 + s3, 0) / 3
    # At p <= 0 the cap cannot harden, so it must start wide enough to leave the tensile strength.
    least = np.sqrt(soils["cap"]) * np.minimum(3 * soils["tension"], 2 * soils["c"])
    least = np.maximum(least, STIFFNESS_FLOOR * soils["pref"])
    pp = np.maximum(np.sqrt(soils["cap"] * qt**2 + p**2), least)
    points["gp"] = np.maximum(points["gp"], gp)
    points["pp"] = np.maximum(points["pp"], np.where(soils["H"] > 0, pp, UNLIMITED))
