"""Integration points of beams, interfaces and bars, as springs with three forces each.

Tension is positive here. The forces, and the limits that bound them, are

    beam:       N, Q, M                          Np, Mp
    interface:  normal, shear, -excess pressure  c, tan(phi), tensile strength
    bar:        N                                least N, greatest N
"""

from typing import Any

from fem_stub.kernels.compiler import inner, kernel
from fem_stub.kernels.records import BEAM, INTERFACE
from rsfem.inputs.arrays import Floats, Ints, Records


@inner
def _clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@inner
def _yield_beam(spring: Any, normal: float, moment: float, factor: float) -> tuple[float, float]:
    """The closest point, in the energy norm, with |N|/Np + |M|/Mp <= 1."""
    squash, hinge = spring.limits[0] / factor, spring.limits[1] / factor
    n, m = abs(normal) / squash, abs(moment) / hinge
    if n + m <= 1:
        return normal, moment
    axial, bending = spring.D[0] / squash**2, spring.D[2] / hinge**2
    excess = (n + m - 1) / (axial + bending)
    n, m = _clip(n - excess * axial, 0.0, 1.0), _clip(m - excess * bending, 0.0, 1.0)
    return _clip(normal, -n * squash, n * squash), _clip(moment, -m * hinge, m * hinge)


@kernel
def spring_forces(
    springs: Records,
    slots: Ints,
    old: Floats,
    new: Floats,
    soil_factor: float,
    beam_factor: float,
    moves: Floats,
    forces: Floats,
) -> None:
    """Take from `forces` the springs' internal forces, with strengths divided by the factors."""
    for s in range(len(springs)):
        spring: Any = springs[s]
        a = b = c = 0.0
        for k in range(9):
            move = moves[slots[s, k]]
            a += spring.B[0, k] * move
            b += spring.B[1, k] * move
            c += spring.B[2, k] * move
        a = old[s, 0] + spring.D[0] * a
        b = old[s, 1] + spring.D[1] * b
        c = old[s, 2] + spring.D[2] * c
        if spring.law == BEAM:
            a, c = _yield_beam(spring, a, c, beam_factor)
            new[s, 0] = a
        elif spring.law == INTERFACE:
            new[s, 0] = a  # kept uncut, so that an open gap must close before it bears again
            a = _clip(a, a - 1e30, spring.limits[2] / soil_factor)
            strength = _clip((spring.limits[0] - a * spring.limits[1]) / soil_factor, 0.0, 1e30)
            b = _clip(b, -strength, strength)
        else:
            new[s, 0] = a = _clip(a, spring.limits[0], spring.limits[1])
        new[s, 1], new[s, 2] = b, c
        for k in range(9):
            force = spring.B[0, k] * a + spring.B[1, k] * b + spring.B[2, k] * c
            forces[slots[s, k]] -= spring.weight * force
