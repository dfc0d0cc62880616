"""The three-node Timoshenko beam, straight or curved, with two integration points.

An element's nodes are its start, its end and its middle, each with (ux, uy, rotation). N is
positive in compression. M is positive with tension on the right-hand side, looking from start to
end, and V = dM/ds. The shear stiffness is 5/12 EA, that of a solid section with nu = 0.
"""

from dataclasses import dataclass

import numpy as np

from fem_stub.mesh.curves import Points
from fem_stub.mesh.shapes import edge_shapes
from rsfem.inputs.arrays import Floats

_ROOT3 = np.sqrt(3.0)
_SHAPES, _SLOPES = edge_shapes(np.array([-1.0, 1.0]) / _ROOT3)


@dataclass(frozen=True)
class SectionForces:
    """Each as (element, 3): at the start, the middle and the end. Places are x + iy."""

    places: Points
    N: Floats
    V: Floats
    M: Floats


def rigidities(axial: float, bending: float) -> Floats:
    """EA, GA and EI."""
    return np.array([axial, 5 / 12 * axial, bending])


def strain_matrices(nodes: Points) -> tuple[Floats, Floats]:
    """B, as (element, point, 3, 9), and the length that each point stands for.

    B gives the stretch t.du/ds, the shear n.du/ds - rotation, and the curvature d(rotation)/ds.
    """
    along = nodes @ _SLOPES.T
    lengths = np.abs(along)
    tangent, slopes = (along / lengths)[..., None], _SLOPES / lengths[..., None]
    matrices = np.zeros((*lengths.shape, 3, 9))
    matrices[..., 0, 0::3], matrices[..., 0, 1::3] = tangent.real * slopes, tangent.imag * slopes
    matrices[..., 1, 0::3], matrices[..., 1, 1::3] = -tangent.imag * slopes, tangent.real * slopes
    matrices[..., 1, 2::3], matrices[..., 2, 2::3] = -_SHAPES, slopes
    return matrices, lengths


def stiffness(nodes: Points, axial: float, bending: float) -> Floats:
    """Elastic matrices, as (element, 9, 9), for `nodes` as (element, 3)."""
    matrices, lengths = strain_matrices(nodes)
    moduli = rigidities(axial, bending)
    return np.asarray(np.einsum("eg,egai,a,egaj->eij", lengths, matrices, moduli, matrices))


def elastic_section_forces(
    nodes: Points, axial: float, bending: float, displacements: Floats
) -> SectionForces:
    """The forces that `displacements`, as (element, 9), cause."""
    strains = np.einsum("egai,ei->ega", strain_matrices(nodes)[0], displacements)
    return section_forces(nodes, strains * rigidities(axial, bending))


def section_forces(nodes: Points, forces: Floats) -> SectionForces:
    """Carry the integration points' forces, as (element, point, 3), to the nodes.

    The end moments are the element's nodal forces, so they are in equilibrium with its neighbours.
    """
    matrices, lengths = strain_matrices(nodes)
    nodal = np.einsum("eg,egai,ega->ei", lengths, matrices, forces)
    mean, rise = forces.mean(axis=1), (forces[:, 1] - forces[:, 0]) * _ROOT3 / 2
    linear = mean[..., None] + rise[..., None] * np.array([-1, 0, 1])
    start, end = -nodal[:, 2], nodal[:, 5]
    middle = 1.5 * mean[:, 2] - (start + end) / 4
    moments = np.column_stack([start, middle, end])
    return SectionForces(nodes[:, [0, 2, 1]], -linear[:, 0], -linear[:, 1], moments)
