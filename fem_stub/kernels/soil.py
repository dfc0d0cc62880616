"""Stress points, and the six-node triangles that hold three each.

Stresses and strains are positive in compression; displacements and forces follow the axes.
"""

import math
from typing import Any

from fem_stub.kernels.compiler import inner, kernel
from fem_stub.kernels.hardening_soil import hardening_soil
from fem_stub.kernels.mohr_coulomb import mohr_coulomb
from fem_stub.kernels.records import ELASTIC, MOHR_COULOMB
from rsfem.inputs.arrays import Floats, Ints, Records


@inner
def _update(soil: Any, old: Any, new: Any, xx: float, yy: float, zz: float, xy: float) -> None:
    """Set `new` to the state that the strain increment leads to from `old`."""
    shear, volume = soil.shear * old.scale, xx + yy + zz
    mean = (soil.bulk * old.scale - 2 / 3 * shear) * volume
    new.excess = old.excess + soil.water * old.scale * volume
    new.xx, new.yy = old.xx + mean + 2 * shear * xx, old.yy + mean + 2 * shear * yy
    new.zz, new.xy = old.zz + mean + 2 * shear * zz, old.xy + shear * xy
    if soil.law == ELASTIC:
        return
    centre, half = (new.xx + new.yy) / 2, (new.xx - new.yy) / 2
    radius = math.sqrt(half * half + new.xy * new.xy)
    major, minor, out = centre + radius, centre - radius, new.zz
    if out > major:
        rank, s1, s2, s3 = 1, out, major, minor
    elif out < minor:
        rank, s1, s2, s3 = 3, major, minor, out
    else:
        rank, s1, s2, s3 = 2, major, out, minor
    if soil.law == MOHR_COULOMB:
        if s1 - s3 <= soil.slope * s3 + soil.intercept and s3 >= -soil.tension:
            return
        s1, s2, s3 = mohr_coulomb(soil, s1, s2, s3)
    else:
        s1, s2, s3 = hardening_soil(soil, old, new, s1, s2, s3)
    if rank == 1:
        out, major, minor = s1, s2, s3
    elif rank == 3:
        major, minor, out = s1, s2, s3
    else:
        major, out, minor = s1, s2, s3
    centre, shrink = (major + minor) / 2, (major - minor) / (2 * radius + 1e-300)
    new.xx, new.yy = centre + shrink * half, centre - shrink * half
    new.zz, new.xy = out, shrink * new.xy


@kernel
def strain_point(soils: Records, old: Records, new: Records, axial: float, lateral: float) -> None:
    """Strain one point as a triaxial cell does, with y as its axis."""
    _update(soils[0], old[0], new[0], lateral, axial, lateral, 0.0)


@kernel
def soil_forces(
    soils: Records,
    material: Ints,
    slots: Ints,
    gradients: Floats,
    weights: Floats,
    old: Records,
    new: Records,
    moves: Floats,
    forces: Floats,
) -> None:
    """Add to `forces` the soil's internal forces after the displacement increment `moves`."""
    for e in range(len(material)):
        soil = soils[material[e]]
        for g in range(3):
            xx = yy = xy = 0.0
            for n in range(6):
                ux, uy = moves[slots[e, 2 * n]], moves[slots[e, 2 * n + 1]]
                xx -= gradients[e, g, n, 0] * ux
                yy -= gradients[e, g, n, 1] * uy
                xy -= gradients[e, g, n, 1] * ux + gradients[e, g, n, 0] * uy
            _update(soil, old[e, g], new[e, g], xx, yy, 0.0, xy)
        for n in range(6):
            fx = fy = 0.0
            for g in range(3):
                point = new[e, g]
                dx = weights[e, g] * gradients[e, g, n, 0]
                dy = weights[e, g] * gradients[e, g, n, 1]
                fx += dx * (point.xx + point.excess) + dy * point.xy
                fy += dy * (point.yy + point.excess) + dx * point.xy
            forces[slots[e, 2 * n]] -= fx
            forces[slots[e, 2 * n + 1]] -= fy


@kernel
def soil_stiffness(gradients: Floats, shear: Floats, bulk: Floats, matrices: Floats) -> None:
    """Add each element's elastic matrix. The moduli are its points', times their weights."""
    for e in range(len(gradients)):
        for g in range(3):
            mu = shear[e, g]
            lame = bulk[e, g] - 2 / 3 * mu
            for i in range(6):
                ix, iy = gradients[e, g, i, 0], gradients[e, g, i, 1]
                for j in range(6):
                    jx, jy = gradients[e, g, j, 0], gradients[e, g, j, 1]
                    matrices[e, 2 * i, 2 * j] += (lame + 2 * mu) * ix * jx + mu * iy * jy
                    matrices[e, 2 * i, 2 * j + 1] += lame * ix * jy + mu * iy * jx
                    matrices[e, 2 * i + 1, 2 * j] += lame * iy * jx + mu * ix * jy
                    matrices[e, 2 * i + 1, 2 * j + 1] += (lame + 2 * mu) * iy * jy + mu * ix * jx
