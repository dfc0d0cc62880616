"""Point data in VTK's unstructured-grid files, as OpenGeoSys and others write them."""

import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import meshio
import numpy as np

from adapters.outputs.numbers import Unreadable, read_number
from adapters.outputs.picking import LazyNumber
from rsfem.inputs import did_you_mean

TOLERANCE = 1e-6  # of the mesh's size: how near to `at` a node must be


def find(
    data: bytes, field: str, at: Sequence[float] | None, component: int | None
) -> Iterator[LazyNumber]:
    """A field's values at the node `at`, or at every node."""
    mesh = _read_mesh(data)
    if field not in mesh.point_data:
        raise Unreadable(f"there is no point data `{field}`.{did_you_mean(field, mesh.point_data)}")
    values = np.asarray(mesh.point_data[field], dtype=float).reshape(len(mesh.points), -1)
    if (component is None and values.shape[1] > 1) or (component or 1) > values.shape[1]:
        raise Unreadable(f"`{field}` has {values.shape[1]} components. Choose with `component`.")
    if at is not None:
        points = mesh.points[:, : len(at)]
        distances = np.linalg.norm(points - at, axis=1)
        near = distances <= TOLERANCE * np.ptp(mesh.points, axis=0).max()
        if not near.any():
            nearest = ", ".join(f"{x:.9g}" for x in points[distances.argmin()])
            raise Unreadable(f"there is no node at {list(at)}. The nearest is at [{nearest}].")
        values = values[near]
    for value in values[:, (component or 1) - 1].tolist():
        yield partial(read_number, repr(value))


def _read_mesh(data: bytes) -> meshio.Mesh:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result.vtu")
        path.write_bytes(data)
        try:
            return meshio.vtu.read(str(path))
        except Exception as error:  # noqa: BLE001, as meshio raises any kind on a damaged file
            raise Unreadable(f"the file cannot be read as VTU ({error!r:.100}).") from None
