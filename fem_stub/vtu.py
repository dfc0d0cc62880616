"""A stage's results as a VTU file, for ParaView."""

from pathlib import Path

import meshio
import numpy as np

from fem_stub.mesh.curves import Points
from fem_stub.results import StageResult
from rsfem.inputs.arrays import Floats


def write_vtu(path: Path, stage: StageResult, since: StageResult | None) -> None:
    """The active soil and the beams. Cell values are means, and 0 where they do not apply."""
    mesh = stage.model.mesh
    cells = [("triangle6", mesh.elements[stage.active])]
    fields = stage.stresses() | stage.plastic_points()
    soil = {key: values[stage.active].mean(axis=1) for key, values in fields.items()}
    if flow := stage.outcome.state.layout.flow:
        soil["head"] = flow.heads[stage.active, 3:].mean(axis=1)
    soil["material"] = stage.outcome.state.layout.material[stage.active].astype(float)
    blocks = [soil]
    for name in stage.beams:
        cells.append(("line3", stage.edges([name])))
        forces = stage.section_forces(name)
        blocks.append({"N": forces.N[:, 1], "V": forces.V[:, 1], "M": forces.M[:, 1]})
    data = {
        key: [block.get(key, np.zeros(len(c))) for block, (_, c) in zip(blocks, cells, strict=True)]
        for key in blocks[0] | blocks[-1]
    }
    moved = {"displacement": _in_space(stage.displacements(since))}
    meshio.Mesh(_in_space(mesh.nodes), cells, moved, data).write(path, file_format="vtu")


def _in_space(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag, np.zeros(len(points))])
