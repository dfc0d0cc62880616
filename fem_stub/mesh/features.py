"""Where a deck needs small elements, whatever its soil: at the ends of its parts, and on faces.

Stresses are singular where a footing, wall or load ends, and a mechanism starts there. Elements
that are too large add strength in proportion to their size over that of the part, so each size
here is a share of the part's own.
"""

import cmath
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fem_stub.deck import Deck
from fem_stub.mesh.curves import Curve, Points, curves_of, inside

END_SIZE = 1 / 100  # of a part's length, at its ends and corners; of the embedment, at a toe
END_GROWTH = 1.5  # times mesh.growth: how fast sizes grow with the distance from such a point
PART_SIZE = 1 / 4  # of a part's length, all along it
FACE_SIZE = 1 / 16  # of the height of a slope, dig or fill, along its face
WALL_SIZE = 1 / 8  # the same where a beam holds the face; and of a wall's embedment, along that
FOOT_SIZE = 1 / 40  # of either, where a face meets its floor
RUN_ON = 1 / 16  # of a wall's length: how far its interfaces go on past a buried end
_LEAST_EMBEDMENT = 0.02  # of a part's length; with less, it ends on the dig
_CORNER = 0.5  # radians
_STEEP = 0.15  # the sine of the least slope that counts as a face


@dataclass(frozen=True)
class Source:
    """A point or a line that wants edges of `size`, growing with the distance by `growth`."""

    near: tuple[complex, ...]
    size: float
    growth: float


def paths(deck: Deck) -> dict[str, tuple[Curve, ...]]:
    """Of the beams, line loads and displacements, by their keys in the deck."""
    return {
        f"{table}.{name}": curves_of(part.path)
        for table in ("beams", "loads", "displacements")
        for name, part in getattr(deck, table).items()
        if part.path
    }


def earthworks(deck: Deck) -> dict[str, float]:
    """The regions that are dug or filled, each with the height of the whole that it is part of."""
    names = dict.fromkeys(n for x in deck.stages for n in (*x.excavate, *x.fill, *x.relax))
    model = _box(_polygon(curves_of(deck.outline or (), closed=True)))
    boxes = np.array(
        [_box(_polygon(curves_of(deck.regions[n].outline, closed=True))) for n in names]
    )
    boxes = np.clip(boxes.reshape(-1, 2, 2), model[0], model[1])
    touching = (boxes[:, None, 0] <= boxes[None, :, 1] + 1e-6).all(axis=-1)
    joined = touching & touching.T
    for _ in range(len(names).bit_length()):
        joined = joined @ joined
    return {n: float(np.ptp(boxes[group, :, 1])) for n, group in zip(names, joined, strict=True)}


def sources(deck: Deck, tolerance: float) -> Iterator[Source]:
    """All the refinement that a deck gets by itself."""
    free, growth = _free(deck, tolerance), deck.mesh.growth
    digs = [
        x for name in earthworks(deck) for x in curves_of(deck.regions[name].outline, closed=True)
    ]
    for run, length in _runs(deck):
        yield Source(tuple(_polygon(run).tolist()), PART_SIZE * length, growth)
        ends = () if run[0].start == run[-1].end else (run[0].start, run[-1].end)
        for end in filter(free, ends):
            yield Source((end,), END_SIZE * length, END_GROWTH * growth)
            yield from _embedment(end, run, digs, growth)
    walls = [curve for beam in deck.beams.values() for curve in curves_of(beam.path)]
    faces = list(_faces(deck, tolerance))
    tops = {top for _, top, _ in faces}  # the foot of one lift is no corner once the next is dug
    for foot, top, height in faces:
        middle = (foot + top) / 2
        is_held = bool(walls) and abs(_nearest(walls, middle) - middle) < FOOT_SIZE * height
        yield Source((foot, top), (WALL_SIZE if is_held else FACE_SIZE) * height, growth)
        if free(foot) and foot not in tops:
            yield Source((foot,), FOOT_SIZE * height, END_GROWTH * growth)


def extents(deck: Deck, tolerance: float) -> list[tuple[complex, float]]:
    """The middle and the size of each part and face: where a mechanism of that size may form."""
    parts = [(complex(_polygon(run).mean()), length) for run, length in _runs(deck)]
    return parts + [((foot + top) / 2, height) for foot, top, height in _faces(deck, tolerance)]


def _free(deck: Deck, tolerance: float) -> Callable[[complex], bool]:
    """Tells the points that are not on a side or the base, where the model cuts things off."""
    (left, bottom), (right, _) = _box(_polygon(curves_of(deck.outline or (), closed=True)))
    return lambda p: bool(min(p.real - left, right - p.real, p.imag - bottom) > tolerance)


def _runs(deck: Deck) -> Iterator[tuple[list[Curve], float]]:
    """The parts, divided at their corners, each with the length that its sizes are shares of."""
    for curves in paths(deck).values():
        runs = [[curves[0]]]
        for before, after in itertools.pairwise(curves):
            if abs(cmath.phase(_heading(after, 0) / _heading(before, 1))) > _CORNER:
                runs.append([])
            runs[-1].append(after)
        lengths = [sum(curve.length for curve in run) for run in runs]
        yield from zip(runs, np.maximum(lengths, PART_SIZE * max(lengths)).tolist(), strict=True)


def _faces(deck: Deck, tolerance: float) -> Iterator[tuple[complex, complex, float]]:
    """The steep pieces of the ground and of earthworks: foot, top, and the height of the whole."""
    free = _free(deck, tolerance)
    surface = [x for x in curves_of(deck.outline or (), closed=True) if free(complex(x.at(0.5)))]
    wholes = [(tuple(surface), float(np.ptp(_polygon(surface).imag)))] if surface else []
    wholes += [
        (curves_of(deck.regions[n].outline, closed=True), h) for n, h in earthworks(deck).items()
    ]
    for curves, height in wholes:
        for a, b in (pair for x in curves for pair in itertools.pairwise(x.polyline().tolist())):
            if abs((b - a).imag) > _STEEP * abs(b - a) and free((a + b) / 2) and height:
                yield (a, b, height) if a.imag < b.imag else (b, a, height)


def _embedment(
    end: complex, run: list[Curve], digs: list[Curve], growth: float
) -> Iterator[Source]:
    """A wall that ends a little below a dig has a mechanism of that size, whatever its length."""
    floor, length = _nearest(digs, end), sum(curve.length for curve in run)
    depth = abs(floor - end)
    if _LEAST_EMBEDMENT * length < depth and abs(_nearest(run, floor) - floor) < depth / 2:
        yield Source((end, floor), WALL_SIZE * depth, growth)
        yield Source((floor,), FOOT_SIZE * depth, END_GROWTH * growth)
        yield Source((end,), END_SIZE * depth, growth)  # shear bands fan out from the toe


def _nearest(curves: list[Curve], point: complex) -> complex:
    """The point itself if there are no curves."""
    found = (complex(curve.at(curve.nearest(np.array([point]))[0][0])) for curve in curves)
    return min(found, key=lambda place: abs(place - point), default=point)


def run_ons(deck: Deck, tolerance: float) -> Iterator[tuple[str, Curve]]:
    """The lines on which interfaces go on past a beam's buried ends, with a key for each.

    Without one, the soil on both sides shares the wall's last node, and so holds on to it.
    """
    outline = curves_of(deck.outline or (), closed=True)
    beams = {name: curves_of(beam.path) for name, beam in deck.beams.items()}
    for name, curves in beams.items():
        if not deck.beams[name].interfaces:
            continue
        length = sum(curve.length for curve in curves)
        for table, last, share in (("before", curves[0], 0), ("beyond", curves[-1], 1)):
            end = last.end if share else last.start
            others = [*outline, *(x for beam in beams.values() for x in beam if x is not last)]
            reach = min(RUN_ON * length, abs(_nearest(others, end) - end) / 2)
            if reach > 20 * tolerance and inside(_polygon(outline), np.array([end]))[0]:
                way = _heading(last, share) * (1 if share else -1)
                yield f"{table}.{name}", Curve(end, end + reach * way)


def _heading(curve: Curve, share: float) -> complex:
    chord = curve.end - curve.start
    return chord / abs(chord) * cmath.exp(1j * curve.sweep * (share - 0.5))


def _polygon(curves: list[Curve] | tuple[Curve, ...]) -> Points:
    return np.concatenate([curve.polyline() for curve in curves])


def _box(points: Points) -> list[list[float]]:
    return [[points.real.min(), points.imag.min()], [points.real.max(), points.imag.max()]]
