"""Where water enters and leaves the soil, from a stage's levels, digs and walls."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fem_stub.analysis.model import FEModel
from fem_stub.analysis.state import Layout
from fem_stub.analysis.water import water_levels
from fem_stub.deck.stages import GENERAL_LEVEL
from fem_stub.mesh.shapes import QUARTERS, SIDES
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Bools, Floats, Ints

_THINNEST = 1e-3  # share of a triangle below a held level


@dataclass(frozen=True)
class FlowBoundaries:
    """Each array runs over all elements, and then over their nodes, sides or quarters."""

    held: Floats  # by node: its head, or NaN
    open: Bools  # by node: water may come out
    faces: Bools  # by side: it is open
    ground: Bools  # by side: it is open, and no side of the model
    drawn: Floats  # by quarter: the factor on its k if a held level cuts it, or else 0
    guess: Floats  # by node: the head of water that stands still
    credited: Ints  # the element that its pumped water is counted for: itself, or one of its pit


def flow_boundaries(model: FEModel, layout: Layout) -> FlowBoundaries:
    """Raises InputError if no water can flow in."""
    mesh, active, everything = model.mesh, layout.active, np.arange(len(layout.active))
    places, outer = mesh.nodes[mesh.elements], mesh.neighbours < 0
    levels = water_levels(model, layout, everything, places.real)
    credited = everything.copy()
    owners = list(_own_levels(model, layout, levels, credited))
    depths = levels - places.imag
    wells = [own for own in owners if depths[own].min(initial=0) < -mesh.tolerance]
    left, right, base = (outer & side for side in _extreme_sides(model))
    exposed = active[:, None] & (outer | ~active[mesh.neighbours]) & ~base
    faces = exposed & ~layout.beam_sides(model, watertight=True)
    for name, edge in (("left", left), ("right", right)):
        faces &= ~(edge & _is_closed(model, layout, name, edge, wells))

    held, free = np.full(places.shape, np.nan), np.zeros(places.shape, dtype=bool)
    element, side = np.nonzero(faces)
    on_faces = element[:, None], SIDES[side]
    beyond = np.where(outer[element, side], element, mesh.neighbours[element, side])
    standing = water_levels(model, layout, beyond, places[on_faces].real)
    flooded = standing > places[on_faces].imag - mesh.tolerance
    np.fmax.at(held, on_faces, np.where(flooded, standing, -np.inf))
    held[held == -np.inf], free[on_faces] = np.nan, True

    drawn = np.zeros((len(active), len(QUARTERS)))
    bare = exposed & ~left & ~right
    for own in owners:
        if not bare[own].any() and (depths[own] > 0).all():  # an aquifer under pressure
            held[own] = levels[own]
        # Above its level a region is drained. Beside the level, the nodes above take its head
        # and the flow path is shortened to match (Gibou, Fedkiw, Cheng and Kang, 2002).
        above = own[:, None] & (depths < mesh.tolerance)
        cut = above[:, QUARTERS].any(axis=2) & ~above[:, QUARTERS].all(axis=2)
        below, whole = (x[:, QUARTERS].sum(axis=2) for x in (np.maximum(depths, 0), abs(depths)))
        drawn[cut] = 1 / np.maximum(below[cut] / whole[cut], _THINNEST)
        beside = above & (
            (cut @ np.eye(6, dtype=bool)[QUARTERS].any(axis=1)) | (abs(depths) < mesh.tolerance)
        )
        held[beside], free = levels[beside], free | above
    if np.isnan(held[active]).all():
        raise InputError(
            "no water can flow in: no side of the model is open below the water level, and no "
            "water stands on the ground. Say in boundary.closed which sides are axes of symmetry."
        )
    guess = np.maximum(levels, mesh.nodes.imag.min())
    return FlowBoundaries(held, free, faces, faces & ~left & ~right, drawn, guess, credited)


def _extreme_sides(model: FEModel) -> list[Bools]:
    """Which (element, side) lie at the model's left, right and base."""
    nodes, tolerance = model.mesh.nodes, model.mesh.tolerance
    distances = (
        nodes.real - nodes.real.min(),
        nodes.real.max() - nodes.real,
        nodes.imag - nodes.imag.min(),
    )
    return [(distance[model.mesh.sides] < tolerance).all(axis=2) for distance in distances]


def _is_closed(model: FEModel, layout: Layout, name: str, along: Bools, wells: list[Bools]) -> bool:
    """Unless the deck says otherwise, a side that a dig or wells reach is an axis of symmetry."""
    deck, regions = model.deck, model.mesh.regions
    if deck.boundary.closed is not None:
        return name in deck.boundary.closed
    dug = [regions[f"regions.{region}"] for stage in deck.stages[1:] for region in stage.excavate]
    return any(along[gone].any() for gone in (~layout.active, *dug, *wells))


def _own_levels(model: FEModel, layout: Layout, levels: Floats, credited: Ints) -> Iterator[Bools]:
    """For each region that has a level, the active elements in which that one holds.

    A level below the floor of a dug region holds in the ground under it, and is put into `levels`.
    What is pumped there is `credited` to that region.
    """
    mesh, left = model.mesh, layout.active
    places = mesh.nodes[mesh.elements]
    for name, line in reversed(layout.water.items()):
        if name == GENERAL_LEVEL:
            continue
        own = region = mesh.regions[f"regions.{name}"]
        if line and not layout.active[region].any():
            x, floor = places[region].real, places[region].imag.min()
            level = np.interp(places.real, *np.transpose(line))
            own = (x.min() < mesh.centres.real) & (mesh.centres.real < x.max())
            own &= (level < floor - mesh.tolerance).all(axis=1) & (mesh.centres.imag < floor)
            own &= left & (places.imag > level - mesh.tolerance).any(axis=1)
            levels[own], credited[own] = level[own], region.argmax()
        yield left & own
        left = left & ~own
