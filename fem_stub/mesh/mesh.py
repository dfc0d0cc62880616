"""The mesh of six-node triangles, with curved edges on arcs and split nodes along interfaces."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fem_stub.mesh.arrangement import Arrangement, arrange
from fem_stub.mesh.curves import Points, inside
from fem_stub.mesh.drawing import LineDrawing
from fem_stub.mesh.shapes import GAUSS, SIDES, triangle_gradients, triangle_shapes
from fem_stub.mesh.sizing import SizeField, refuse_more_than_limit
from fem_stub.mesh.triangulation import doubled_areas, triangulate
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Mesh:
    """Along an interface the beam has the original nodes, and the soil on each side copies."""

    nodes: Points
    elements: Ints  # (element, 6)
    original: Ints  # for each node, itself or the node that it copies
    neighbours: Ints  # (element, side): the element across, or -1
    lines: dict[str, Ints]  # by the deck's key: (edge, 3) original nodes, in the line's direction
    regions: dict[str, Bools]  # by the deck's key: which elements are in it
    gradients: Floats  # (element, point, node, 2)
    weights: Floats  # (element, point)
    tolerance: float

    @functools.cached_property
    def stress_points(self) -> Points:
        """Their places, as (element, point)."""
        return np.asarray(self.nodes[self.elements] @ triangle_shapes(GAUSS).T)

    @functools.cached_property
    def centres(self) -> Points:
        """Of the elements."""
        return np.asarray(self.stress_points.mean(axis=1))

    @functools.cached_property
    def sides(self) -> Ints:
        """The nodes of each element's edges, anticlockwise, as (element, side, 3)."""
        return self.elements[:, SIDES]

    def edges(self, keys: Iterable[str]) -> Ints:
        """Those of several `lines` together."""
        return np.concatenate([np.zeros((0, 3), np.int64), *(self.lines[key] for key in keys)])

    def sides_on(self, edges: Ints) -> Bools:
        """Which (element, side) lie on the given edges."""
        middles = np.zeros(len(self.nodes), dtype=bool)
        middles[edges[:, 2]] = True
        return middles[self.original][self.elements[:, 3:]]

    def node_at(self, point: tuple[float, float]) -> int | None:
        """The original node at a point of the drawing, or None if that lies outside."""
        distance = np.abs(self.nodes - complex(*point))
        nearest = int(distance.argmin())
        return nearest if distance[nearest] < 2.5 * self.tolerance else None


@dataclass(frozen=True)
class _Skeleton:
    """The drawing's pieces, divided into edges."""

    points: Points
    edges: dict[int, Ints]  # by piece: (edge, 2)
    middles: dict[int, Points]


def check_size(drawing: LineDrawing) -> tuple[Arrangement, SizeField]:
    """Refuse a drawing that cannot be meshed, or whose mesh would be too large."""
    arrangement = arrange(drawing)
    for line in drawing.lines:
        outside = not arrangement.within[[i for i, _ in arrangement.routes[line.key]]].all()
        if outside and not line.closed and not line.key.startswith("layers"):
            raise InputError(f"{line.key} leaves the outline. Keep it inside or on the outline.")
    field = SizeField(drawing, arrangement)
    refuse_more_than_limit(field.expected_elements(drawing.lines[0].polyline()))
    return arrangement, field


@functools.lru_cache(maxsize=2)
def build_mesh(drawing: LineDrawing) -> Mesh:
    """Mesh a drawing. A worker that solves many samples of one geometry meshes it once."""
    arrangement, field = check_size(drawing)
    skeleton = _divide(arrangement, field)
    edges = np.concatenate(list(skeleton.edges.values()))
    points, triangles = triangulate(skeleton.points, edges, field)
    used = np.unique(triangles)
    number = np.full(len(points), -1)
    number[used] = np.arange(len(used))
    points, triangles = points[used], number[triangles]
    nodes, elements, middle_of = _add_middles(points, triangles)
    triples = {}
    for index, ends in skeleton.edges.items():
        middles = [middle_of.get((min(a, b), max(a, b)), -1) for a, b in number[ends].tolist()]
        triples[index] = np.column_stack([number[ends], middles])
        if -1 in middles:
            raise InputError("two lines of the geometry nearly touch. Let them coincide.")
        nodes[middles] = skeleton.middles[index]
    _straighten_distorted(nodes, elements)
    lines, regions = {}, {}
    for line in drawing.lines[1:]:
        route = arrangement.routes[line.key]
        if line.closed:
            polygon = _polygon(route, arrangement, skeleton)
            regions[line.key] = inside(polygon, points[triangles].mean(axis=1))
            if not regions[line.key].any():
                raise InputError(f"{line.key} holds no soil. Move it into the outline.")
        elif not line.key.startswith("layers"):
            runs = [triples[i] if ahead else triples[i][::-1, [1, 0, 2]] for i, ahead in route]
            lines[line.key] = np.concatenate(runs)
    neighbours = _neighbours(elements)
    split = [node for x in drawing.lines if x.interfaces for node in lines[x.key].tolist()]
    elements, original = split_nodes(
        elements, neighbours, np.array(split, dtype=int).reshape(-1, 3)
    )
    nodes = nodes[original]
    gradients, weights = triangle_gradients(nodes[elements])
    return Mesh(
        nodes, elements, original, neighbours, lines, regions, gradients, weights, drawing.tolerance
    )


def _divide(arrangement: Arrangement, field: SizeField) -> _Skeleton:
    points = arrangement.vertices.tolist()
    edges, middles = {}, {}
    for index in np.flatnonzero(arrangement.within).tolist():
        piece = arrangement.pieces[index]
        shares = field.divide(piece.curve)
        chain = [piece.first, *range(len(points), len(points) + len(shares) - 2), piece.last]
        points += piece.curve.at(shares[1:-1]).tolist()
        edges[index] = np.column_stack([chain[:-1], chain[1:]])
        middles[index] = piece.curve.at((shares[1:] + shares[:-1]) / 2)
    return _Skeleton(np.array(points), edges, middles)


def _polygon(
    route: list[tuple[int, bool]], arrangement: Arrangement, skeleton: _Skeleton
) -> Points:
    """A closed line as the mesh sees it, so that no element is on both sides."""
    runs = []
    for index, ahead in route:
        run = arrangement.pieces[index].curve.polyline()
        if index in skeleton.edges and arrangement.pieces[index].curve.sweep:
            run = skeleton.points[skeleton.edges[index].ravel()]
        runs.append(run if ahead else run[::-1])
    return np.concatenate(runs)


def _add_middles(
    points: Points, triangles: Ints
) -> tuple[Points, Ints, dict[tuple[int, int], int]]:
    ends = np.sort(triangles[:, SIDES[:, :2]], axis=2)
    codes, middles = np.unique(ends[..., 0] * len(points) + ends[..., 1], return_inverse=True)
    first, second = np.divmod(codes, len(points))
    nodes = np.append(points, (points[first] + points[second]) / 2)
    pairs = zip(first.tolist(), second.tolist(), strict=True)
    middle_of = {pair: len(points) + k for k, pair in enumerate(pairs)}
    return nodes, np.hstack([triangles, len(points) + middles.reshape(-1, 3)]), middle_of


def _straighten_distorted(nodes: Points, elements: Ints) -> None:
    """In a sliver between an arc and a near-tangent, a curved edge would fold its element over."""
    for _ in range(3):
        least = triangle_gradients(nodes[elements])[1].min(axis=1)
        sides = elements[least < 0.05 * doubled_areas(nodes[elements])][:, SIDES]
        nodes[sides[..., 2]] = nodes[sides[..., :2]].mean(axis=-1)


def _neighbours(elements: Ints) -> Ints:
    middles = elements[:, 3:].ravel()
    owners = np.arange(len(middles)) // 3
    total = np.bincount(middles, owners + 1).astype(np.int64)
    return np.asarray(total[middles] - owners - 2).reshape(-1, 3)


def split_nodes(
    elements: Ints, neighbours: Ints, edges: Ints, seams: Bools | None = None
) -> tuple[Ints, Ints]:
    """Give each fan of elements around a node of `edges` its own copy. Buried tips stay whole.

    Fans also end at the (element, side) in `seams`.
    """
    original, result = list(range(elements.max() + 1)), elements.copy()
    barred = np.isin(elements[:, 3:], edges[:, 2]) | (False if seams is None else seams)
    near = np.flatnonzero(np.isin(elements, edges).any(axis=1))
    for node in np.unique(edges).tolist():
        around = set(near[(elements[near] == node).any(axis=1)].tolist())
        open_air = any(
            neighbours[e, k] < 0 and node in elements[e, SIDES[k]] for e in around for k in range(3)
        )
        fans = []
        while around:
            fan = [min(around)]
            for element in fan:
                around.discard(element)
                across = neighbours[element][~barred[element]].tolist()
                fan += [other for other in across if other in around and other not in fan]
            fans.append(fan)
        for fan in fans if len(fans) > 1 or open_air else []:
            result[fan] = np.where(elements[fan] == node, len(original), result[fan])
            original.append(node)
    return result, np.array(original)
