"""Which degrees of freedom are unknown in a stage, which are held, and which move as one."""

from dataclasses import dataclass

import numpy as np

from fem_stub.analysis.loads import carrying_nodes, standing_nodes
from fem_stub.analysis.model import GROUND, FEModel, translations
from fem_stub.analysis.state import Layout
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Numbering:
    """Each degree of freedom has a slot in the stage's vectors. The unknowns come first, in their
    order of elimination.
    """

    slots: Ints
    unknowns: int

    def gather(self, forces: Floats) -> Floats:
        """Forces by degree of freedom, as forces by slot."""
        return np.bincount(self.slots, forces, len(self.slots)).astype(np.float64)


def number(model: FEModel, layout: Layout) -> Numbering:
    """A node's copies move with it, except where an interface acts between them."""
    mesh, acting = model.mesh, layout.springs(model)
    nodes = mesh.original.copy()
    loose = model.springs["dofs"][acting & (model.host >= 0), 2] // 2
    nodes[loose] = loose
    leader = np.arange(model.dof_count)
    leader[: 2 * len(nodes)] = translations(nodes)
    unknown = np.zeros(model.dof_count, dtype=bool)
    unknown[leader[translations(standing_nodes(model, layout))]] = True
    turning = model.springs["dofs"][acting]
    unknown[turning[turning >= 2 * len(nodes)]] = True
    _refuse_loose_bars(model, layout, unknown[leader])
    unknown[leader[_held(model, layout)]] = False
    ranks = np.zeros(model.dof_count, np.int64)
    np.maximum.at(ranks, leader, model.ranks)
    order = np.lexsort((ranks, ~unknown))
    slots = np.empty_like(order)
    slots[order] = np.arange(len(order))
    return Numbering(slots[leader], int(unknown.sum()))


def _refuse_loose_bars(model: FEModel, layout: Layout, standing: Bools) -> None:
    for name in sorted(layout.installed & model.deck.bars.keys()):
        dofs = np.concatenate([model.springs["dofs"][part] for part in model.springs_of(name)])
        if not standing[dofs[dofs != GROUND]].all():
            raise InputError(
                f"`{name}` is fixed where there is no soil or beam. Move it, or install its wall."
            )


def _held(model: FEModel, layout: Layout) -> Bools:
    """A support also keeps a beam that ends on it from turning, as on an axis of symmetry."""
    mesh, boundary = model.mesh, model.deck.boundary
    x, y = mesh.nodes.real, mesh.nodes.imag
    fixed = np.zeros((len(x), 2), dtype=bool)
    for support, distance, across in (
        (boundary.left, x - x.min(), 0),
        (boundary.right, x.max() - x, 0),
        (boundary.bottom, y - y.min(), 1),
        (boundary.top, y.max() - y, 1),
    ):
        fixed[distance < mesh.tolerance, across] |= support != "free"
        fixed[distance < mesh.tolerance] |= support == "fixed"
    held = np.zeros(model.dof_count, dtype=bool)
    held[: fixed.size] = fixed.ravel()
    for (node, hinge), rotation in model.rotations.items():
        held[rotation] = fixed[node].any() and not hinge
    for name in layout.installed & model.deck.displacements.keys():
        held[prescribed(model, layout, name)[0]] = True
    return held


def prescribed(model: FEModel, layout: Layout, name: str) -> tuple[Ints, Floats]:
    """The degrees of freedom that a prescribed displacement holds, and how far it moves them."""
    nodes = np.unique(carrying_nodes(model, layout, f"displacements.{name}"))
    moved = model.deck.displacements[name]
    given = [(axis, move) for axis, move in enumerate((moved.ux, moved.uy)) if move is not None]
    dofs = np.concatenate([2 * nodes + axis for axis, _ in given])
    return dofs, np.repeat([move for _, move in given], len(nodes))
