"""Filling the outline with well-shaped triangles: Delaunay refinement, then smoothing."""

from typing import Any

import numpy as np
import pythoncdt as cdt

from fem_stub.mesh.curves import Points
from fem_stub.mesh.sizing import SizeField, refuse_more_than_limit
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats, Ints

_LARGEST_CIRCLE = 0.74  # circumradius over size; this leaves edges of about the wanted size
_SMOOTHING_ROUNDS = 4


def triangulate(points: Points, edges: Ints, field: SizeField) -> tuple[Points, Ints]:
    """Vertices and anticlockwise triangles. The given points and edges stay as they are."""
    fixed, sizes = len(points), field(points)
    triangles = _delaunay(points, edges)
    while len(fresh := _centres_to_insert(points, triangles, sizes)):
        refuse_more_than_limit(len(triangles) + 2 * len(fresh))
        points, sizes = np.append(points, fresh), np.append(sizes, field(fresh))
        before, triangles = len(triangles), _delaunay(points, edges)
        if len(triangles) == before:
            break
    for _ in range(_SMOOTHING_ROUNDS):
        points = _smooth(points, triangles, fixed)
        triangles = _delaunay(points, edges)
    return points, triangles


def _delaunay(points: Points, edges: Ints) -> Ints:
    if not np.isfinite(points).all():  # PythonCDT would take all the machine's memory
        raise InputError("the geometry cannot be meshed. Look for lines that nearly coincide.")
    mesh: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    try:
        mesh.insert_vertices(np.column_stack([points.real, points.imag]))
        # PythonCDT wants C's unsigned int, and on Windows uint32 is an unsigned long.
        mesh.insert_edges(np.ascontiguousarray(edges, dtype=np.uintc))
    except RuntimeError as error:  # PythonCDT's errors differ only in their text
        if "Intersecting constraint edges" in str(error):
            raise InputError(
                "two lines of the geometry nearly touch, and their element edges cross. "
                "Move them apart, let them coincide, or lower the mesh_size there."
            ) from None
        if "Duplicate vertex" in str(error):
            raise InputError(
                "two nodes of the mesh fall on one point. If lines of the geometry nearly touch, "
                "move them apart or let them coincide."
            ) from None
        raise
    mesh.erase_outer_triangles()
    return np.asarray(mesh.triangles_array()["vertices"], dtype=np.int64)


def doubled_areas(corners: Points) -> Floats:
    """Twice each triangle's area; negative where it is clockwise."""
    return ((corners[:, 1] - corners[:, 0]).conjugate() * (corners[:, 2] - corners[:, 0])).imag


def _centres_to_insert(points: Points, triangles: Ints, sizes: Floats) -> Points:
    """The circumcentres of those oversized triangles that are worse than all they touch."""
    corners, wanted = points[triangles], sizes[triangles].mean(axis=1)
    b, c = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    offset = 1j * (np.abs(c) ** 2 * b - np.abs(b) ** 2 * c) / (2 * doubled_areas(corners))
    # A flat triangle of short edges lies along a line, and its centre would be beyond that line.
    long = np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=1) > 1.25 * wanted
    excess = np.abs(offset) / wanted
    bad = np.flatnonzero(long & (excess > _LARGEST_CIRCLE))
    bad = bad[np.argsort(excess[bad].round(6), kind="stable")]
    worst = np.zeros(len(points), dtype=np.int64)
    np.maximum.at(worst, triangles[bad], np.arange(len(bad))[:, None])
    chosen = bad[worst[triangles[bad]].max(axis=1) == np.arange(len(bad))]
    centres = corners[chosen, 0] + offset[chosen]
    _, distinct = np.unique((centres / sizes.min()).round(2), return_index=True)
    return np.asarray(centres[np.sort(distinct)])


def _smooth(points: Points, triangles: Ints, fixed: int) -> Points:
    """Move each free vertex towards the mean of its neighbours, unless that flattens a triangle."""
    least = 0.3 * doubled_areas(points[triangles])
    for _ in range(2):
        sums = np.zeros(len(points), dtype=complex)
        np.add.at(sums, triangles, points[triangles].mean(axis=1, keepdims=True))
        counts = np.bincount(triangles.ravel(), minlength=len(points))
        moved = np.where(counts > 0, sums / np.maximum(counts, 1), points)
        moved[:fixed] = points[:fixed]
        for _ in range(5):
            spoilt = triangles[doubled_areas(moved[triangles]) < least]
            moved[spoilt] = points[spoilt]
        points = moved
    return points
