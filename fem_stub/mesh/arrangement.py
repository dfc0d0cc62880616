"""Cutting a drawing's lines into pieces that meet only at their ends."""

import itertools
from dataclasses import dataclass

import numpy as np

from fem_stub.mesh.curves import Curve, Points, crossings, inside
from fem_stub.mesh.drawing import LineDrawing
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools

MAX_VERTICES = 3000


@dataclass(frozen=True)
class Piece:
    """A curve between two vertices."""

    first: int
    last: int
    curve: Curve


@dataclass(frozen=True)
class Arrangement:
    """`routes` lists each line's pieces in order, with whether it runs along them forwards."""

    vertices: Points
    pieces: list[Piece]
    routes: dict[str, list[tuple[int, bool]]]
    within: Bools  # for each piece: it lies in the outline or on it


def arrange(drawing: LineDrawing) -> Arrangement:
    """Split lines where they cross or touch, and merge what they share."""
    vertices = _vertices(drawing)
    pieces: list[Piece] = []
    between: dict[frozenset[int], list[int]] = {}
    routes: dict[str, list[tuple[int, bool]]] = {}
    for line in drawing.lines:
        route = routes[line.key] = []
        for piece in (p for c in line.curves for p in _cut(c, vertices, drawing.tolerance)):
            twins = between.setdefault(frozenset((piece.first, piece.last)), [])
            middle, near = piece.curve.at(0.5), 5 * drawing.tolerance
            index = next((i for i in twins if abs(pieces[i].curve.at(0.5) - middle) < near), None)
            if index is None:
                twins.append(index := len(pieces))
                pieces.append(piece)
            route.append((index, pieces[index].first == piece.first))
        if not route:
            raise InputError(f"{line.key} is too small for a model of this size. Enlarge it.")
    starts = [pieces[i].first if forward else pieces[i].last for i, forward in routes["outline"]]
    if len(set(starts)) < len(starts):
        raise InputError("outline crosses or touches itself. List its points in order around it.")
    within = _in_outline(drawing, np.array([piece.curve.at(0.5) for piece in pieces]))
    within[[index for index, _ in routes["outline"]]] = True
    return Arrangement(vertices, pieces, routes, within)


def _in_outline(drawing: LineDrawing, points: Points) -> Bools:
    """Which points lie in the outline."""
    fine = [c.at(np.linspace(0, 1, 200 if c.sweep else 2)) for c in drawing.lines[0].curves]
    return inside(np.concatenate(fine), points)


def _vertices(drawing: LineDrawing) -> Points:
    curves = list(dict.fromkeys(curve for line in drawing.lines for curve in line.curves))
    found = [end for curve in curves for end in (curve.start, curve.end)] + list(drawing.points)
    _refuse_too_many(len(set(found)))
    middles = np.array([curve.at(0.5) for curve in curves])
    reach = np.array([curve.length / 2 for curve in curves])
    for i, curve in enumerate(curves):
        for j in np.flatnonzero(np.abs(middles[:i] - middles[i]) <= reach[:i] + reach[i]):
            found += crossings(curves[j], curve, drawing.tolerance)
        _refuse_too_many(len(found) // 4)
    vertices = np.empty(0, dtype=complex)
    for point in dict.fromkeys(found):
        if not (np.abs(vertices - point) < 2 * drawing.tolerance).any():
            vertices = np.append(vertices, point)
    return vertices


def _refuse_too_many(count: int) -> None:
    if count > MAX_VERTICES:
        raise InputError(
            f"the geometry has over {MAX_VERTICES} corners and crossings. Simplify it."
        )


def _cut(curve: Curve, vertices: Points, tolerance: float) -> list[Piece]:
    share, distance = curve.nearest(vertices)
    on = np.flatnonzero(distance < 2 * tolerance)
    pieces = []
    for i, j in itertools.pairwise(on[np.argsort(share[on], kind="stable")].tolist()):
        sweep = curve.sweep * float(share[j] - share[i])
        pieces.append(Piece(i, j, Curve(complex(vertices[i]), complex(vertices[j]), sweep)))
    return pieces
