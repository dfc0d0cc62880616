"""Half of a symmetric lining as beams on radial ground springs, solved for many points at once.

Units are MPa, MN and m, for each metre of tunnel. A place on the lining is the angle of its
outward normal from the vertical: 0 degrees at the crown, 90 at the side and 180 at the invert.
N is positive in compression, and M with tension at the intrados.
"""

import itertools
import math
from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import solveh_banded

from fem_stub import beam
from rsfem.inputs.arrays import Floats

Base = Literal["invert", "pinned", "fixed"]

_LONGEST = 5.0  # degrees of arc in one element
_SLACK = 1e-11  # of EA: a trace of stiffness at each node, for when no spring bears
_ROUNDS = 60
_BAND = 10  # an element's nine unknowns, and the second rotation of a hinge
_BEAM_ORDER = [0, 2, 1]  # the beam element lists its middle node last


class BeddedLining:
    """`arcs` are tangent, from the crown down: each a radius and the angle at which it ends.

    A place is the start, middle or end of an element, and `angles` lists them in that order.
    """

    def __init__(
        self,
        arcs: Sequence[tuple[float, float]],
        base: Base,
        hinges: Collection[float],
        sections: Collection[float],
    ) -> None:
        ends = _element_ends([0, 90, *hinges, *sections, *(end for _, end in arcs)], arcs[-1][1])
        angles = np.linspace(ends[:-1], ends[1:], 3, axis=1)
        radii = np.array([[next(r for r, end in arcs if end > x)] for x in angles[:, 1]])
        normals = 1j * np.exp(-1j * np.radians(angles))
        offsets = radii * (normals - normals[:, :1])
        places = offsets + np.cumsum(offsets[:, 2:], axis=0) - offsets[:, 2:]
        self.angles = angles.ravel()
        self._half_width = float(places.real.max())
        self._nodes = places[:, _BEAM_ORDER]
        self._dofs = _number(np.isin(ends, np.round(list(hinges), 1)), base)
        self._lengths = (radii * np.radians(np.diff(ends))[:, None] * [1, 4, 1] / 6).ravel()
        self._outward = self._along(normals)
        pressures = [-1j * np.maximum(normals.imag, 0), -normals.real + 0j]
        pressures += [-1j * np.minimum(normals.imag, 0), np.full(normals.shape, -1j)]
        self._unit_loads = np.array([self._lengths @ self._along(x) for x in pressures])
        self._unit_stiffness = np.array([self._stiffness(*x) for x in np.eye(2)])
        self._unit_forces = [self._forces(*x) for x in np.eye(2)]
        self._unit_springs = sparse.csr_array([_banded(np.outer(x, x)) for x in self._outward])

    def solve(
        self, rigidities: Floats, subgrade: Floats, loads: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """N, M and the outward movement, each as (point, place). NaN where there is no answer.

        Each argument has a row a point. `rigidities` has the columns EA and EI. `loads` has four:
        the pressure from above, from the sides and from below, each on the lining's projection,
        and the weight of a metre of arc.
        """
        moved = self._displacements(rigidities, subgrade, loads @ self._unit_loads)
        outward = moved @ self._outward.T
        moved[np.abs(outward).max(axis=1) > self._half_width] = np.nan  # a mechanism
        axial, bending = (moved @ operator for operator in self._unit_forces)
        forces = rigidities[:, :1] * axial + rigidities[:, 1:] * bending
        normal, moment = np.hsplit(forces, 2)
        return normal, moment, np.where(np.isnan(normal), np.nan, outward)

    def _displacements(self, rigidities: Floats, subgrade: Floats, loads: Floats) -> Floats:
        """Drop the springs that pull and restore those that would bear, until none changes."""
        springs = subgrade[:, None] * self._lengths
        bearing = np.ones(springs.shape, dtype=bool)
        moved, rows = np.full(loads.shape, np.nan), np.arange(len(loads))
        for _ in range(_ROUNDS):
            if not len(rows):
                break
            # The points' matrices stand along one diagonal, so a single call solves them all.
            bands = rigidities[rows] @ self._unit_stiffness
            bands += (springs[rows] * bearing) @ self._unit_springs
            flat = solveh_banded(bands.reshape(-1, _BAND).T, loads[rows].ravel(), lower=True)
            found = flat.reshape(len(rows), -1)
            outward = found @ self._outward.T
            wrong = springs[rows] * np.abs(outward) * (bearing != (outward > 0))
            done = wrong.sum(axis=1) <= 1e-7 * np.abs(loads[rows]).sum(axis=1)
            moved[rows[done]] = found[done]
            rows, bearing = rows[~done], outward[~done] > 0
        return moved

    def _along(self, directions: NDArray[np.complexfloating]) -> Floats:
        """The matrix that gives each place's movement along its direction."""
        matrix = np.zeros((directions.size, self._dofs.max() + 2))
        places, dofs = np.arange(directions.size), self._dofs.reshape(-1, 3)
        matrix[places, dofs[:, 0]] = directions.real.ravel()
        matrix[places, dofs[:, 1]] = directions.imag.ravel()
        return matrix[:, :-1]  # the last column took what belongs to the supports

    def _stiffness(self, axial: float, bending: float) -> Floats:
        dofs = self._dofs[:, _BEAM_ORDER].reshape(-1, 9)
        matrix = _SLACK * axial * np.eye(dofs.max() + 2)
        elements = beam.stiffness(self._nodes, axial, bending)
        np.add.at(matrix, (dofs[:, :, None], dofs[:, None, :]), elements)
        return _banded(matrix[:-1, :-1])

    def _forces(self, axial: float, bending: float) -> Floats:
        """The matrix that takes displacements to N at every place, followed by M."""
        dofs = self._dofs[:, _BEAM_ORDER].reshape(-1, 9)
        matrix = np.zeros((dofs.max() + 2, 2, len(dofs), 3))
        for index, unit in enumerate(np.eye(9)):
            unit_movement = np.tile(unit, (len(dofs), 1))
            found = beam.elastic_section_forces(self._nodes, axial, bending, unit_movement)
            matrix[dofs[:, index], :, np.arange(len(dofs))] = np.stack([found.N, found.M], axis=1)
        return matrix[:-1].reshape(len(matrix) - 1, -1)


def _element_ends(breaks: Collection[float], last: float) -> Floats:
    """Angles that include the `breaks`, which are taken to a tenth of a degree."""
    fixed = np.unique(np.round([x for x in breaks if x <= last], 1))
    parts = [
        np.linspace(a, b, max(2, math.ceil((b - a) / _LONGEST)), endpoint=False)
        for a, b in itertools.pairwise(fixed)
    ]
    return np.concatenate([*parts, fixed[-1:]])


def _number(hinged: NDArray[np.bool_], base: Base) -> NDArray[np.intp]:
    """The unknowns ux, uy and rotation, as (element, place, 3). A supported one is -1."""
    new = itertools.count().__next__
    node = [-1, new(), new() if hinged[0] else -1]
    elements = []
    for index in range(1, len(hinged)):
        start, middle = node, [new(), new(), new()]
        if index < len(hinged) - 1:
            end = [new(), new(), new()]
            node = [*end[:2], new()] if hinged[index] else end
        else:
            turns = hinged[index] or base == "pinned"
            end = [-1, new() if base == "invert" else -1, new() if turns else -1]
        elements.append([start, middle, end])
    return np.array(elements, dtype=np.intp)


def _banded(matrix: Floats) -> Floats:
    """Each column from its diagonal down, one after the other."""
    return np.column_stack([np.pad(matrix.diagonal(-k), (0, k)) for k in range(_BAND)]).ravel()
