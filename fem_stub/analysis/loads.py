"""External forces: weight, steady pore pressure, free water and applied loads."""

import numpy as np

from fem_stub.analysis.model import FEModel, translations
from fem_stub.analysis.state import Layout
from fem_stub.analysis.water import pore_pressures, pressure_heads, unit_weights
from fem_stub.mesh.curves import Points
from fem_stub.mesh.shapes import GAUSS, NODES, SIDES, edge_shapes, triangle_shapes
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats, Ints

_ALONG, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_SHAPES, _SLOPES = edge_shapes(_ALONG)
_ON_SIDES = _SHAPES @ NODES[SIDES]  # their area coordinates, as (side, point, 3)


def external_forces(model: FEModel, layout: Layout) -> Floats:
    """By degree of freedom."""
    forces = np.zeros(len(model.mesh.nodes), dtype=complex)
    _add_soil(model, layout, forces)
    if any(layout.water.values()):
        _add_free_water(model, layout, forces)
    _add_structures(model, layout, forces)
    result = np.zeros(model.dof_count)
    result[translations(np.arange(len(forces)))] = forces.view(np.float64)
    return result + sum(held.share * held.forces for held in layout.relaxed.values())


def _add_soil(model: FEModel, layout: Layout, forces: Points) -> None:
    mesh, elements = model.mesh, np.flatnonzero(layout.active)
    areas, depth = mesh.weights[elements], pressure_heads(model, layout, elements, GAUSS)
    # Each point's share of soil is flooded gradually, so that results vary smoothly with the level.
    flooded = np.clip(0.5 + depth / np.sqrt(areas), 0, 1)
    moist, saturated = (weight[elements, None] for weight in unit_weights(model, layout))
    weight = (areas * (moist + flooded * (saturated - moist))) @ triangle_shapes(GAUSS)
    pressure = areas * model.deck.solver.gamma_water * np.maximum(depth, 0)
    thrust = np.einsum("eg,egnk->enk", pressure, mesh.gradients[elements])
    np.add.at(forces, mesh.elements[elements], thrust[..., 0] + 1j * (thrust[..., 1] - weight))


def _add_free_water(model: FEModel, layout: Layout, forces: Points) -> None:
    """Water on the outline, in flooded excavations, and within interfaces."""
    mesh, split, active = model.mesh, model.interface_sides(), layout.active[:, None]
    outer = mesh.neighbours < 0
    bearing = (~outer & layout.active[mesh.neighbours]) | layout.beam_sides(model)
    beyond = np.where(split[..., None], mesh.original[mesh.sides], mesh.sides)
    for chosen, nodes, outwards, free in (
        (active & outer, beyond, -1, True),
        (~active & bearing, beyond, 1, True),
        (active & split, beyond, 1, False),
        (active & split, mesh.sides, -1, False),
    ):
        corners, (elements, sides) = mesh.nodes[nodes[chosen]], np.nonzero(chosen)
        pressure = pore_pressures(model, layout, elements, _ON_SIDES[sides], still=free)
        push = -1j * outwards * (corners @ _SLOPES.T) * pressure * _WEIGHTS
        np.add.at(forces, nodes[chosen], push @ _SHAPES)


def _add_structures(model: FEModel, layout: Layout, forces: Points) -> None:
    mesh, deck = model.mesh, model.deck
    for name, beam in deck.beams.items():
        if name in layout.installed:
            _add_along(model, mesh.lines[f"beams.{name}"], -1j * beam.weight, forces)
    for name, load in deck.loads.items():
        if name not in layout.installed:
            continue
        if load.point is None:
            nodes = carrying_nodes(model, layout, f"loads.{name}")
            _add_along(model, nodes, complex(load.qx, load.qy), forces)
        elif (node := mesh.node_at(load.point)) in mesh.original[standing_nodes(model, layout)]:
            forces[node] += complex(load.qx, load.qy)
        else:
            raise InputError(f"loads.{name}.point is on no soil or beam. Move or remove the load.")


def _add_along(model: FEModel, edges: Ints, load: complex, forces: Points) -> None:
    lengths = np.abs(model.mesh.nodes[edges] @ _SLOPES.T) * _WEIGHTS
    np.add.at(forces, edges, load * lengths @ _SHAPES)


def standing_nodes(model: FEModel, layout: Layout) -> Ints:
    """The nodes of the active soil and of the installed beams."""
    nodes = np.append(model.mesh.elements[layout.active], layout.beam_edges(model))
    return np.flatnonzero(np.bincount(nodes))


def carrying_nodes(model: FEModel, layout: Layout, key: str) -> Ints:
    """The (edge, 3) nodes that a line acts on: a beam's where there is one, else the soil's."""
    mesh, edges = model.mesh, model.mesh.lines[key]
    sides = mesh.sides[mesh.sides_on(edges) & layout.active[:, None]]
    beams = layout.beam_edges(model)
    by_middle = dict(zip(mesh.original[sides[:, 2]].tolist(), sides, strict=True))
    by_middle |= {int(edge[2]): edge for edge in beams[np.isin(beams[:, 2], edges[:, 2])]}
    if not by_middle.keys() >= set(edges[:, 2].tolist()):
        raise InputError(f"{key} lies partly on no soil or beam. Shorten it, or remove it in time.")
    return np.array([by_middle[middle] for middle in edges[:, 2].tolist()])
