"""A deck on its mesh: the degrees of freedom, and the springs that stand for its structures.

Node i has the degrees of freedom 2i and 2i + 1. Rotations follow, and the last is the ground.
"""

from collections.abc import Container

import numpy as np

from fem_stub.analysis.soils import graded_table
from fem_stub.beam import rigidities, strain_matrices
from fem_stub.deck import Deck
from fem_stub.deck.structures import Beam
from fem_stub.kernels.records import BAR, BEAM, INTERFACE, SPRING, UNLIMITED
from fem_stub.mesh.dissection import node_ranks
from fem_stub.mesh.drawing import draw
from fem_stub.mesh.features import extents
from fem_stub.mesh.mesh import build_mesh
from fem_stub.mesh.shapes import NODES, SIDES, edge_shapes, from_stress_points
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools, Floats, Ints, Records

GROUND = -1
ZONE = 1.5  # times the size of a part or face: the radius within which its mechanism forms
INTERFACE_THICKNESS = 0.1  # of the mean element size
THICKEST_INTERFACE = 0.4  # of its own edge's length


def translations(nodes: Ints) -> Ints:
    """The degrees of freedom of `nodes`: x and y in turn, along the last axis."""
    return (2 * nodes[..., None] + np.arange(2)).reshape(*nodes.shape[:-1], 2 * nodes.shape[-1])


class FEModel:
    """Everything about a deck that no stage changes."""

    def __init__(self, deck: Deck) -> None:
        self.deck, self.mesh = deck, build_mesh(draw(deck))
        self.material = self.assign_materials(deck.regions)  # as fills bring it
        self.rotations: dict[tuple[int, str], int] = {}  # by node, and by beam at a hinge
        self.parts: dict[str, slice] = {}  # each structure's springs, keyed as in the deck
        self.springs: Records = np.zeros(0, SPRING)
        self.host: Ints = np.zeros(0, np.int64)  # for an interface's spring, the element beside it
        self.across: Ints = np.zeros(0, np.int64)  # past a toe, the one opposite; else the host
        self.from_host: Floats = np.zeros((0, 3))  # weights of that element's stress points
        for name, beam in deck.beams.items():
            self._add_beam(name, beam)
            for key in self._interface_lines(name):
                self._add_interfaces(key)
        for name in deck.bars:
            self._add_bar(name)
        self.dof_count = 2 * len(self.mesh.nodes) + len(self.rotations) + 1
        middles = self.mesh.centres
        zones = [abs(middles - x) < ZONE * size for x, size in extents(deck, self.mesh.tolerance)]
        self.zones: Bools = np.array(zones, dtype=bool).reshape(-1, len(middles))  # (zone, element)
        ranks = node_ranks(self.mesh)  # by degree of freedom: when to eliminate it
        turning = ranks[[node for node, _ in self.rotations]]
        self.ranks: Ints = np.concatenate([np.repeat(ranks, 2), turning, [0]])

    def soils(self, material: Ints) -> tuple[Records, Ints]:
        """For elements of these materials: the kernels' table, and the row of each point."""
        return graded_table(self.deck.materials, material, self.mesh.stress_points.imag)

    def point_soils(self, material: Ints) -> Records:
        """The same as one row for each (element, point)."""
        table, rows = self.soils(material)
        return table[rows]

    def springs_of(self, name: str) -> list[slice]:
        """The springs that come and go with a structure."""
        keys = (name, f"grout.{name}", *self._interface_lines(name))
        return [self.parts[key] for key in keys if key in self.parts]

    def interface_sides(self) -> Bools:
        """Which (element, side) lie on an interface."""
        keys = [key for name in self.deck.beams for key in self._interface_lines(name)]
        return self.mesh.sides_on(self.mesh.edges(keys))

    def _interface_lines(self, name: str) -> list[str]:
        if name not in self.deck.beams or not self.deck.beams[name].interfaces:
            return []
        keys = (f"{table}.{name}" for table in ("beams", "before", "beyond"))
        return [key for key in keys if key in self.mesh.lines]

    def assign_materials(self, regions: Container[str]) -> Ints:
        """Each element's material by the layers and by these regions, as its place in the deck."""
        names, mesh = list(self.deck.materials), self.mesh
        height = mesh.centres.imag
        material = np.zeros(len(height), np.int64)
        for number, layer in enumerate(self.deck.layers[::-1]):
            material[(height > (layer.bottom or 0.0)) | (number == 0)] = names.index(layer.material)
        for name, region in self.deck.regions.items():
            if region.material is not None and name in regions:
                material[mesh.regions[f"regions.{name}"]] = names.index(region.material)
        return material

    def _append(self, key: str, law: int, count: int) -> Records:
        self.parts[key] = part = slice(len(self.springs), len(self.springs) + count)
        self.springs = np.append(self.springs, np.zeros(count, SPRING))
        self.host = np.append(self.host, np.full(count, -1))
        self.across = np.append(self.across, np.full(count, -1))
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

    def _add_interfaces(self, key: str) -> None:
        """A spring at each node of each side: nodal integration keeps tractions from oscillating.

        Past a beam's end, one row of springs joins the soil on its two sides. `D` is for unit
        moduli; each stage puts in those of the host, and its strength.
        """
        mesh, edges = self.mesh, self.mesh.lines[key]
        host, side = np.nonzero(mesh.sides_on(edges))
        soil_nodes, across = mesh.sides[host, side], host
        held_by = mesh.original[soil_nodes]
        if not key.startswith("beams."):
            left = (held_by[:, None] == edges).all(axis=2).any(axis=1)
            host, side, soil_nodes = host[left], side[left], soil_nodes[left]
            across = mesh.neighbours[host, side]
            facing = (mesh.neighbours[across] == host[:, None]).argmax(axis=1)
            held_by = mesh.sides[across, facing][:, [1, 0, 2]]
        along = (mesh.nodes[soil_nodes] @ edge_shapes(np.array([-1.0, 1.0, 0.0]))[1].T).ravel()
        springs, part = self._append(key, INTERFACE, along.size), self.parts[key]
        self.host[part], self.across[part] = np.repeat(host, 3), np.repeat(across, 3)
        self.from_host[part] = from_stress_points(NODES[SIDES[side].ravel()])
        springs["dofs"][:, :4] = translations(
            np.column_stack([held_by.ravel(), soil_nodes.ravel()])
        )
        springs["weight"] = np.abs(along) * np.tile([1, 1, 4], len(side)) / 3
        tangent = along / np.abs(along)
        for row, way in enumerate((-1j * tangent, tangent, -1j * tangent)):
            springs["B"][:, row, :4] = np.column_stack([way.real, way.imag, -way.real, -way.imag])
        mean_size = np.sqrt(4 / np.sqrt(3) * mesh.weights.sum(axis=1).mean())
        thickest = THICKEST_INTERFACE * 2 * np.abs(along)
        springs["D"] = 1 / np.minimum(INTERFACE_THICKNESS * mean_size, thickest)[:, None]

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
