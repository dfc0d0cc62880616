"""Stress points, and the six-node triangles that hold three each.

Stresses and strains are positive in compression; displacements and forces follow the axes.
"""

import math
from typing import Any

import numpy as np

from fem_stub.kernels import hardening_soil as hs
from fem_stub.kernels.compiler import cold, inner, kernel
from fem_stub.kernels.dilatancy import mobilised_dilatancy
from fem_stub.kernels.elimination import Places
from fem_stub.kernels.mohr_coulomb import Principal, mohr_coulomb
from fem_stub.kernels.records import HARDENING_SOIL, MOHR_COULOMB, STIFFNESS_FLOOR
from rsfem.inputs.arrays import Floats, Ints, Records

Plane = tuple[float, float, float]  # xx, yy, xy

BATCH = 96
"""Points of one material that go through the Hardening Soil model together."""
_STRAGGLERS = 8  # Newton's method goes on point by point once so few are left
_dilatancy: Any = inner(mobilised_dilatancy)


@inner
def _elastic(soil: Any, old: Any, new: Any, xx: float, yy: float, zz: float, xy: float) -> None:
    """Set `new` to the trial stress that the strain increment leads to from `old`."""
    shear, volume = soil.shear * old.scale, xx + yy + zz
    mean = (soil.bulk * old.scale - 2 / 3 * shear) * volume
    new.excess = old.excess + soil.water * old.scale * volume
    new.xx, new.yy = old.xx + mean + 2 * shear * xx, old.yy + mean + 2 * shear * yy
    new.zz, new.xy = old.zz + mean + 2 * shear * zz, old.xy + shear * xy


@inner
def _circle(point: Any) -> tuple[float, float]:
    """The centre and radius of Mohr's circle in the plane."""
    half = (point.xx - point.yy) / 2
    return (point.xx + point.yy) / 2, math.sqrt(half * half + point.xy * point.xy)


@inner
def _principal(point: Any) -> Principal:
    (centre, radius), out = _circle(point), point.zz
    major, minor = centre + radius, centre - radius
    middle = major if out > major else minor if out < minor else out
    return (out if out > major else major), middle, (out if out < minor else minor)


@inner
def _set_principal(point: Any, stress: Principal) -> None:
    """Change the principal stresses, and keep their directions."""
    (centre, radius), (s1, s2, s3) = _circle(point), stress
    half, xy = (point.xx - point.yy) / 2, point.xy
    above, below = point.zz > centre + radius, point.zz < centre - radius
    major, minor = (s2 if above else s1), (s2 if below else s3)
    centre, shrink = (major + minor) / 2, (major - minor) / (2 * radius + 1e-300)
    point.xx, point.yy = centre + shrink * half, centre - shrink * half
    point.zz, point.xy = (s1 if above else s3 if below else s2), shrink * xy


@inner
def _trial(old: Any, new: Any) -> hs.Trial:
    s1, s2, s3 = _principal(new)
    return hs.trial_of(old, s1, s2, s3)


@cold
def _harden(soil: hs.Soil, old: Any, new: Any, first: int, end: int) -> None:
    """Return a batch of trial stresses. `new` brings a guess of the multipliers."""
    batch = range(np.uint64(first), np.uint64(end))
    for _ in range(3):
        left = 0
        for i in batch:
            point = new[i]
            step = hs.newton_step(soil, _trial(old[i], point), point.slip, point.compaction)
            point.slip, point.compaction, point.gp = step  # gp holds the correction for now
            left += not step[2] < hs.LAST_CORRECTION
        if left <= _STRAGGLERS:
            break
    for i in batch:
        point = new[i]
        if not point.gp < hs.LAST_CORRECTION:
            found = hs.multipliers(soil, _trial(old[i], point), point.slip, point.compaction)
            point.slip, point.compaction = found
    for i in batch:
        point = new[i]
        stress, point.gp, point.pp = hs.returned(
            soil, _trial(old[i], point), point.slip, point.compaction
        )
        _set_principal(point, stress)


@cold
def _return(soils: Any, rows: Ints, old: Any, new: Any) -> None:
    """Bring the trial stresses in `new` back to the yield surfaces."""
    first = 0
    while first < len(rows):
        soil, end = soils[rows[first]], first + 1
        while end < len(rows) and end - first < BATCH and rows[end] == rows[first]:
            end += 1
        if soil.law == HARDENING_SOIL:
            _harden(hs.constants(soil), old, new, first, end)
        elif soil.law == MOHR_COULOMB:
            for i in range(np.uint64(first), np.uint64(end)):
                s1, s2, s3 = _principal(new[i])
                if s1 - s3 > soil.slope * s3 + soil.intercept or s3 < -soil.tension:
                    _set_principal(new[i], mohr_coulomb(soil, s1, s2, s3))
        first = end


@inner
def _at(array: Any, index: int) -> Any:
    """An unsigned index spares numba its test for a negative one."""
    return array[np.uint64(index)]


@inner
def _strained(strain: Plane, gradients: Floats, at: int, ux: float, uy: float) -> Plane:
    """With the share of one node's displacement added."""
    dx, dy = _at(gradients, at), _at(gradients, at + 1)
    return strain[0] - dx * ux, strain[1] - dy * uy, strain[2] - dy * ux - dx * uy


@inner
def _total(points: Any, weights: Floats, index: int) -> Plane:
    """The total stress, times the area that the point stands for."""
    point, weight = _at(points, index), _at(weights, index)
    return weight * (point.xx + point.excess), weight * (point.yy + point.excess), weight * point.xy


@inner
def _pushed(stress: Plane, gradients: Floats, at: int) -> tuple[float, float]:
    """The force of one point on one node."""
    dx, dy = _at(gradients, at), _at(gradients, at + 1)
    return dx * stress[0] + dy * stress[2], dy * stress[1] + dx * stress[2]


@kernel
def strain_point(
    soils: Records, rows: Ints, old: Records, new: Records, axial: float, lateral: float
) -> None:
    """Strain one point as a triaxial cell does, with y as its axis."""
    _elastic(soils[rows[0]], old[0], new[0], lateral, axial, lateral, 0.0)
    _return(soils, rows, old, new)


@kernel
def soil_forces(
    soils: Records,
    rows: Ints,
    slots: Places,
    gradients: Floats,
    weights: Floats,
    old: Records,
    new: Records,
    moves: Floats,
    forces: Floats,
) -> None:
    """Take from `forces` the soil's internal forces after the displacement increment `moves`.

    The arrays are flat. They run over the points, three to an element; `slots` has twelve entries
    for each element, and `gradients` for each point.
    """
    for e in range(len(rows) // 3):
        a = b = c = (0.0, 0.0, 0.0)
        for n in range(0, 12, 2):
            ux, uy = moves[_at(slots, 12 * e + n)], moves[_at(slots, 12 * e + n + 1)]
            a = _strained(a, gradients, 36 * e + n, ux, uy)
            b = _strained(b, gradients, 36 * e + n + 12, ux, uy)
            c = _strained(c, gradients, 36 * e + n + 24, ux, uy)
        for i, (xx, yy, xy) in ((3 * e, a), (3 * e + 1, b), (3 * e + 2, c)):
            _elastic(_at(soils, _at(rows, i)), _at(old, i), _at(new, i), xx, yy, 0.0, xy)
    _return(soils, rows, old, new)
    for e in range(len(rows) // 3):
        a, b, c = (
            _total(new, weights, 3 * e),
            _total(new, weights, 3 * e + 1),
            _total(new, weights, 3 * e + 2),
        )
        for n in range(0, 12, 2):
            ax, ay = _pushed(a, gradients, 36 * e + n)
            bx, by = _pushed(b, gradients, 36 * e + n + 12)
            cx, cy = _pushed(c, gradients, 36 * e + n + 24)
            forces[_at(slots, 12 * e + n)] += ax + bx + cx
            forces[_at(slots, 12 * e + n + 1)] += ay + by + cy


@kernel
def freeze_points(soils: Records, rows: Ints, points: Any) -> None:
    """Fix the stiffness and the dilatancy of each point for its next step."""
    for i in range(len(rows)):
        soil, point = _at(soils, _at(rows, i)), _at(points, i)
        s1, _, s3 = _principal(point)
        ratio = (s3 + soil.apex) / (soil.pref + soil.apex)
        point.s3, point.scale, point.sin_psi = s3, 1.0, 0.0
        if soil.m:
            point.scale = math.exp(soil.m * math.log(max(ratio, STIFFNESS_FLOOR)))
        if soil.sin_psi:
            sin_phi = soil.slope / (2 + soil.slope)
            mobilised = min((s1 - s3) / (abs(s1 + s3 + 2 * soil.apex) + 1e-9), sin_phi)
            point.sin_psi = _dilatancy(mobilised, sin_phi, soil.sin_psi)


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
