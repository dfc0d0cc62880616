"""The wanted length of element edges, as a function of place."""

import itertools
import math

import numpy as np

from fem_stub.mesh.arrangement import Arrangement
from fem_stub.mesh.curves import Curve, Points, area, inside
from fem_stub.mesh.drawing import FINER_GROWTH, FINER_SIZE, LineDrawing
from fem_stub.mesh.features import Source
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats

MAX_ELEMENTS = 60_000
ARC_STEP = 0.25  # the most radians that one edge turns
_ROUNDS = 5  # each finds the sizes along a line some ten times more closely
_ELEMENT_AREA = 0.4  # over the square of the size


class SizeField:
    """Each source wants its own size on itself, growing linearly with the distance from it."""

    def __init__(self, drawing: LineDrawing, arrangement: Arrangement) -> None:
        finer, slower = FINER_SIZE**drawing.refinement, FINER_GROWTH**drawing.refinement
        self.largest = finer * drawing.size
        self.zones = [(x.polyline(), finer * x.size) for x in drawing.lines if x.closed and x.size]
        within = np.flatnonzero(arrangement.within).tolist()
        wanted = {index: ARC_STEP * arrangement.pieces[index].curve.radius for index in within}
        for line in drawing.lines:
            for index in wanted.keys() & {index for index, _ in arrangement.routes[line.key]}:
                wanted[index] = min(wanted[index], line.size or math.inf)
        lines = [(arrangement.pieces[i].curve.polyline().tolist(), h) for i, h in wanted.items()]
        lines += [([point], 2.5 * gap) for point, gap in _gaps(arrangement)]
        sources = [*(Source(tuple(x), h, drawing.growth) for x, h in lines), *drawing.refinements]
        rows = {
            (a, b, finer * x.size, slower * x.growth): None
            for x in sources
            for a, b in itertools.pairwise(x.near * (1 if x.near[1:] else 2))
            if x.size < drawing.size
        }
        self.starts, ends, sizes, growths = np.array(list(rows), dtype=complex).reshape(-1, 4).T
        self.spans, self.sizes, self.growth = ends - self.starts, sizes.real, growths.real

    def __call__(self, points: Points) -> Floats:
        """The size at each point."""
        sizes = np.empty(len(points))
        inverse = self.spans.conjugate() / (np.abs(self.spans) ** 2 + 1e-300)
        for first in range(0, len(points), 1000):
            offset = points[first : first + 1000, None] - self.starts
            distance = np.abs(offset - np.clip((offset * inverse).real, 0, 1) * self.spans)
            wanted = self.sizes + self.growth * distance
            sizes[first : first + 1000] = wanted.min(axis=1, initial=self.largest)
        for polygon, size in self.zones:
            sizes = np.where(inside(polygon, points), np.minimum(sizes, size), sizes)
        return sizes

    def divide(self, curve: Curve) -> Floats:
        """The shares of the curve's length at which its edges end, from 0 to 1."""
        shares = np.linspace(0, 1, 17)
        for last in (*_ROUNDS * [False], True):
            steps = np.diff(shares) * curve.length / self(curve.at((shares[1:] + shares[:-1]) / 2))
            passed = np.append(0, np.cumsum(steps))
            count = max(1, math.ceil(passed[-1] - 0.25))
            refuse_more_than_limit(count)
            marks = np.linspace(0, passed[-1], count + 1 if last else 2 * count + 15)
            shares = np.interp(marks, passed, shares)
        return shares

    def expected_elements(self, outline: Points) -> float:
        """A rough count, by integrating 1/size^2 over the area and around each source."""
        count = area(outline) / self.largest**2
        count += sum(min(area(polygon), area(outline)) / size**2 for polygon, size in self.zones)
        along = np.abs(self.spans) * (1 / self.sizes - 1 / self.largest) / self.growth
        return float(count + along.sum()) / _ELEMENT_AREA


def _gaps(arrangement: Arrangement) -> list[tuple[complex, float]]:
    """Each vertex, and its distance from the nearest piece that does not end there."""
    pieces = list(itertools.compress(arrangement.pieces, arrangement.within))
    used = np.unique([(piece.first, piece.last) for piece in pieces])
    points, gaps = arrangement.vertices[used], np.full(len(used), math.inf)
    for piece in pieces:
        apart = (used != piece.first) & (used != piece.last)
        gaps[apart] = np.minimum(gaps, piece.curve.nearest(points)[1])[apart]
    return [
        (p, gap) for p, gap in zip(points.tolist(), gaps.tolist(), strict=True) if gap < math.inf
    ]


def refuse_more_than_limit(elements: float) -> None:
    """Raise InputError for a mesh that is too large to solve."""
    if elements > MAX_ELEMENTS:
        raise InputError(
            f"the mesh would have about {elements:,.0f} elements, and the limit is "
            f"{MAX_ELEMENTS:,}. Raise mesh.size, mesh.growth or the smallest mesh_size."
        )
