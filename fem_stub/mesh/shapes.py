"""Shape functions of the six-node triangle and of its three-node edge.

A triangle lists its corners anticlockwise, then the middles of sides 0-1, 1-2 and 2-0. An edge
lists its start, its end and its middle.
"""

import numpy as np

from fem_stub.mesh.curves import Points
from rsfem.inputs.arrays import Floats

SIDES = np.array([[0, 1, 3], [1, 2, 4], [2, 0, 5]])
QUARTERS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])
"""The four three-node triangles that a triangle's nodes divide it into."""
GAUSS = (1 + 3 * np.eye(3)) / 6
"""Area coordinates of the three stress points; point k is nearest to corner k."""
NODES = np.vstack([np.eye(3), (np.eye(3) + np.roll(np.eye(3), 1, axis=1)) / 2])
"""Area coordinates of the nodes."""


def triangle_shapes(areal: Floats) -> Floats:
    """The six functions at the given area coordinates."""
    return np.concatenate([areal * (2 * areal - 1), 4 * areal * np.roll(areal, -1, axis=-1)], -1)


def from_stress_points(areal: Floats) -> Floats:
    """Weights that carry values at the stress points linearly to the given area coordinates."""
    return 2 * areal - 1 / 3


def triangle_gradients(nodes: Points) -> tuple[Floats, Floats]:
    """d(shape)/d(x, y) as (element, point, node, 2), and the area that each point stands for."""
    a, b, c = GAUSS.T
    zero = np.zeros(3)
    by_b = np.array([1 - 4 * a, 4 * b - 1, zero, 4 * (a - b), 4 * c, -4 * c]).T
    by_c = np.array([1 - 4 * a, zero, 4 * c - 1, -4 * b, 4 * b, 4 * (a - c)]).T
    local = nodes - nodes[:, :1]
    along_b, along_c = local @ by_b.T, local @ by_c.T
    jacobian = (along_b.conjugate() * along_c).imag
    gradient = 1j * (along_b[..., None] * by_c - along_c[..., None] * by_b) / jacobian[..., None]
    return np.stack([gradient.real, gradient.imag], axis=-1), jacobian / 6


def edge_shapes(along: Floats) -> tuple[Floats, Floats]:
    """The three functions and their derivatives, at positions from -1 to 1."""
    values = np.stack([along * (along - 1) / 2, along * (along + 1) / 2, 1 - along**2], axis=-1)
    return values, np.stack([along - 0.5, along + 0.5, -2 * along], axis=-1)
