"""A deck on its mesh: the degrees of freedom, and the springs that stand for its structures.

Node i has the degrees of freedom 2i and 2i + 1. Rotations follow, and the last is the ground.
"""

import numpy as np

from fem_stub.analysis.soils import soil_table
from fem_stub.beam import rigidities, strain_matrices
from fem_stub.deck import Deck
from fem_stub.deck.structures import Beam
from fem_stub.kernels.records import BAR, BEAM, INTERFACE, SPRING, UNLIMITED
from fem_stub.mesh.drawing import draw
from fem_stub.mesh.mesh import build_mesh
from fem_stub.mesh.shapes import NODES, SIDES, edge_shapes, from_stress_points
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools, Floats, Ints, Records

GROUND = -1
INTERFACE_THICKNESS = 0.1  # of the mean element size
THICKEST_INTERFACE = 0.4  # of its own edge's length
INTERFACE_NORMAL = 11.0  # Eoed/G, for nu = 0.45


def translations(nodes: Ints) -> Ints:
    """The degrees of freedom of `nodes`: x and y in turn, along the last axis."""
    return (2 * nodes[..., None] + np.arange(2)).reshape(*nodes.shape[:-1], 2 * nodes.shape[-1])


class FEModel:
    """Everything about a deck that no stage changes."""

    def __init__(self, deck: Deck) -> None:
        self.deck, self.mesh = deck, build_mesh(draw(deck))
        self.soils = soil_table(deck.materials.values())
        self.material = self._assign_materials()
        self.rotations: dict[tuple[int, str], int] = {}  # by node, and by beam at a hinge
        self.parts: dict[str, slice] = {}  # each structure's springs, keyed as in the deck
        self.springs: Records = np.zeros(0, SPRING)
        self.host: Ints = np.zeros(0, np.int64)  # for an interface's spring, the element beside it
        self.from_host: Floats = np.zeros((0, 3))  # weights of that element's stress points
        for name, beam in deck.beams.items():
            self._add_beam(name, beam)
            if beam.interfaces:
                self._add_interfaces(name)
        for name in deck.bars:
            self._add_bar(name)
        self.dof_count = 2 * len(self.mesh.nodes) + len(self.rotations) + 1

    def per_element(self, values: list[float]) -> Floats:
        """A value of each material as a column, to broadcast over the elements' points."""
        return np.array(values)[self.material, None]

    def springs_of(self, name: str) -> list[slice]:
        """The springs that come and go with a structure."""
        keys = (name, f"interfaces.{name}", f"grout.{name}")
        return [self.parts[key] for key in keys if key in self.parts]

    def interface_sides(self) -> Bools:
        """Which (element, side) lie on a beam that has interfaces."""
        lines = [self.mesh.lines[f"beams.{n}"] for n, b in self.deck.beams.items() if b.interfaces]
        return self.mesh.sides_on(np.concatenate([np.zeros((0, 3), np.int64), *lines]))

    def _assign_materials(self) -> Ints:
        names, mesh = list(self.deck.materials), self.mesh
        height = mesh.nodes[mesh.elements[:, :3]].imag.mean(axis=1)
        material = np.zeros(len(height), np.int64)
        for number, layer in enumerate(self.deck.layers[::-1]):
            material[(height > (layer.bottom or 0.0)) | (number == 0)] = names.index(layer.material)
        for name, region in self.deck.regions.items():
            if region.material is not None:
                material[mesh.regions[f"regions.{name}"]] = names.index(region.material)
        return material

    def _append(self, key: str, law: int, count: int) -> Records:
        self.parts[key] = part = slice(len(self.springs), len(self.springs) + count)
        self.springs = np.append(self.springs, np.zeros(count, SPRING))
        self.host = np.append(self.host, np.full(count, -1))
        self.from_host = np.vstack([self.from_host, np.zeros((count, 3))])
        springs = self.springs[part]
        springs["law"], springs["dofs"], springs["limits"] = law, GROUND, UNLIMITED
        return springs

    def _add_line(self, key: str, edges: Ints, rotations: Ints) -> Records:
        matrices, lengths = strain_matrices(self.mesh.nodes[edges])
        dofs = np.stack([2 * edges, 2 * edges + 1, rotations], axis=-1).reshape(-1, 9)
        springs = self._append(key, BEAM, lengths.size)
        springs["dofs"] = np.repeat(dofs, 2, axis=0)
        springs["B"], springs["weight"] = matrices.reshape(-1, 3, 9), lengths.ravel()
        return springs

    def _add_beam(self, name: str, beam: Beam) -> None:
        edges = self.mesh.lines[f"beams.{name}"]
        hinges = (edges[0, 0], edges[-1, 1]) if beam.hinged else ()
        first = 2 * len(self.mesh.nodes)
        keys = [(node, name if node in hinges else "") for node in edges.ravel().tolist()]
        rotations = [self.rotations.setdefault(key, first + len(self.rotations)) for key in keys]
        springs = self._add_line(name, edges, np.reshape(rotations, edges.shape))
        springs["D"] = rigidities(beam.EA, beam.EI)
        springs["limits"] = beam.Np or UNLIMITED, beam.Mp or UNLIMITED, 0.0

    def _add_interfaces(self, name: str) -> None:
        """A spring at each node of each side: nodal integration keeps tractions from oscillating.

        `D` is for unit `scale`; the stage multiplies it by that of the host.
        """
        mesh = self.mesh
        host, side = np.nonzero(mesh.sides_on(mesh.lines[f"beams.{name}"]))
        soil_nodes = mesh.sides[host, side]
        along = (mesh.nodes[soil_nodes] @ edge_shapes(np.array([-1.0, 1.0, 0.0]))[1].T).ravel()
        springs = self._append(key := f"interfaces.{name}", INTERFACE, along.size)
        self.host[self.parts[key]] = host = np.repeat(host, 3)
        self.from_host[self.parts[key]] = from_stress_points(NODES[SIDES[side].ravel()])
        pairs = np.column_stack([mesh.original[soil_nodes.ravel()], soil_nodes.ravel()])
        springs["dofs"][:, :4] = translations(pairs)
        springs["weight"] = np.abs(along) * np.tile([1, 1, 4], len(side)) / 3
        tangent = along / np.abs(along)
        for row, way in enumerate((-1j * tangent, tangent, -1j * tangent)):
            springs["B"][:, row, :4] = np.column_stack([way.real, way.imag, -way.real, -way.imag])
        soils = self.soils[self.material[host]]
        ratio = self.per_element([m.R_inter for m in self.deck.materials.values()])[host, 0]
        shear = ratio**2 * soils["shear"]
        moduli = np.column_stack([INTERFACE_NORMAL * shear, shear, soils["water"]])
        mean_size = np.sqrt(4 / np.sqrt(3) * mesh.weights.sum(axis=1).mean())
        thickest = THICKEST_INTERFACE * 2 * np.abs(along)
        thickness = np.minimum(INTERFACE_THICKNESS * mean_size, thickest)
        springs["D"] = moduli / thickness[:, None]
        strengths = [soils[key] for key in ("c", "tan_phi", "tension")]
        springs["limits"] = ratio[:, None] * np.column_stack(strengths)

    def _add_bar(self, name: str) -> None:
        bar, anchor = self.deck.bars[name], self.deck.anchors.get(name)
        head = self.mesh.node_at(bar.start)
        if head is None:
            table = "anchors" if anchor else "struts"
            raise InputError(f"{table}.{name}.start lies outside the outline. Move it onto a beam.")
        tail: int | None
        if anchor:
            edges = self.mesh.lines[f"anchors.{name}"]
            grout = self._add_line(f"grout.{name}", edges, np.full_like(edges, GROUND))
            grout["D"] = (anchor.grout_EA or anchor.EA) / anchor.spacing, 0.0, 0.0
            tail, span = int(edges[0, 0]), complex(*anchor.grout_start) - complex(*bar.start)
        else:
            tail, span = self._node_on_beam(bar.end), complex(*bar.end) - complex(*bar.start)
        spring = self._append(name, BAR, 1)
        ends = np.array([head] if tail is None else [head, tail])
        spring["dofs"][0, : 2 * len(ends)] = translations(ends)
        way = span / abs(span)
        spring["B"][0, 0, :4] = -way.real, -way.imag, way.real, way.imag
        spring["D"], spring["weight"] = (bar.EA / abs(span), 0.0, 0.0), 1 / bar.spacing
        capacity = bar.capacity or UNLIMITED
        spring["limits"] = 0.0 if anchor else -capacity, capacity, 0.0

    def _node_on_beam(self, point: tuple[float, float]) -> int | None:
        node = self.mesh.node_at(point)
        on_beam = any(node in self.mesh.lines[f"beams.{name}"] for name in self.deck.beams)
        return node if on_beam else None
