"""Finding a place among elements or edges."""

import numpy as np

from fem_stub.mesh.curves import Points
from fem_stub.mesh.shapes import edge_shapes, triangle_shapes
from rsfem.inputs.arrays import Floats


def in_elements(nodes: Points, place: complex) -> tuple[int, Floats]:
    """The element, of (element, 6), that holds the place best, and the area coordinates in it."""
    areal = _straight_coordinates(nodes[:, :3], place)
    best = int(areal.min(axis=1).argmax())
    found, aim = areal[best], place
    for _ in range(8 if found.min() > -0.5 else 0):  # corrects for curved edges
        aim += place - complex(triangle_shapes(found) @ nodes[best])
        found = _straight_coordinates(nodes[best, :3], aim)
    return best, found


def _straight_coordinates(corners: Points, place: complex) -> Floats:
    arms = corners - place
    areas = (np.roll(arms, -1, axis=-1).conjugate() * np.roll(arms, 1, axis=-1)).imag
    return np.asarray(areas / areas.sum(axis=-1, keepdims=True))


def along_edges(nodes: Points, place: complex) -> tuple[int, float, float]:
    """The nearest edge of (edge, 3), where on it (-1 to 1), and the distance over its length."""
    along = np.zeros(len(nodes))
    for _ in range(4):
        point, tangent = ((f * nodes).sum(axis=1) for f in edge_shapes(along))
        along = np.clip(along + ((place - point) / tangent).real, -1, 1)
    distance = np.abs((edge_shapes(along)[0] * nodes).sum(axis=1) - place)
    best = int(distance.argmin())
    return best, float(along[best]), float(distance[best] / abs(nodes[best, 1] - nodes[best, 0]))
