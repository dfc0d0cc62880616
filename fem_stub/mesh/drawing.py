"""All that decides a deck's mesh, and nothing else: equal drawings give the same mesh."""

from dataclasses import dataclass

import numpy as np

from fem_stub.deck import Deck
from fem_stub.mesh.curves import Curve, Points, area, curves_of
from fem_stub.mesh.features import Source, run_ons, sources

SNAP = 2e-5
"""Points closer than this share of the model's extent are one point."""
DEFAULT_ELEMENTS = 600
STRUCTURE_SIZE = 1 / 3
FINER_SIZE, FINER_GROWTH = 0.5, 0.7
"""The factors on every size, and on their growth, for each level of `solver.refinement`."""


@dataclass(frozen=True)
class Line:
    """Curves that element edges must follow. `key` is its place in the deck."""

    key: str
    curves: tuple[Curve, ...]
    size: float | None = None
    closed: bool = False
    interfaces: bool = False

    def polyline(self) -> Points:
        """The line as straight pieces."""
        return np.concatenate([curve.polyline() for curve in self.curves])


@dataclass(frozen=True)
class LineDrawing:
    """The outline is the first line."""

    lines: tuple[Line, ...]
    points: tuple[complex, ...]
    refinements: tuple[Source, ...]
    size: float
    growth: float
    tolerance: float
    refinement: int = 0


def draw(deck: Deck) -> LineDrawing:
    """The drawing of a deck that has an outline."""
    assert deck.outline
    outline = Line("outline", curves_of(deck.outline, closed=True), closed=True)
    hull = outline.polyline()
    size = deck.mesh.size or float(np.sqrt(area(hull) / (0.43 * DEFAULT_ELEMENTS))) or 1.0
    left, right = float(hull.real.min()), float(hull.real.max())
    lines = [outline]
    for number, layer in enumerate(deck.layers[:-1], 1):
        level = 1j * (layer.bottom or 0.0)
        lines.append(Line(f"layers[{number}]", (Curve(left + level, right + level),)))
    for name, region in deck.regions.items():
        curves = curves_of(region.outline, closed=True)
        lines.append(Line(f"regions.{name}", curves, region.mesh_size, closed=True))
    lines += _structures(deck, size * STRUCTURE_SIZE)
    loaded = [load for load in deck.loads.values() if load.point]
    points = [p for bar in deck.bars.values() for p in (bar.start, bar.end)]
    points += [load.point for load in loaded if load.point]
    refined = [(zone.near, zone.size) for zone in deck.mesh.refine]
    refined += [((load.point,), load.mesh_size) for load in loaded if load.point and load.mesh_size]
    growth, tolerance = deck.mesh.growth, SNAP * max(right - left, float(np.ptp(hull.imag)))
    wanted = [Source(tuple(complex(*p) for p in near), edge, growth) for near, edge in refined]
    if deck.mesh.automatic:
        wanted += [x for x in sources(deck, tolerance) if x.size < size]
        lines += [Line(key, (line,), interfaces=True) for key, line in run_ons(deck, tolerance)]
    fixed = tuple(complex(*p) for p in points)
    level = deck.solver.refinement
    return LineDrawing(tuple(lines), fixed, tuple(wanted), size, growth, tolerance, level)


def _structures(deck: Deck, size: float) -> list[Line]:
    lines = [
        Line(f"beams.{name}", curves_of(b.path), b.mesh_size or size, interfaces=b.interfaces)
        for name, b in deck.beams.items()
    ]
    for name, anchor in deck.anchors.items():
        grout = curves_of((anchor.grout_start, anchor.end))
        lines.append(Line(f"anchors.{name}", grout, anchor.mesh_size or size))
    for name, load in deck.loads.items():
        if load.path:
            lines.append(Line(f"loads.{name}", curves_of(load.path), load.mesh_size or size))
    for name, moved in deck.displacements.items():
        lines.append(Line(f"displacements.{name}", curves_of(moved.path), moved.mesh_size or size))
    return lines
