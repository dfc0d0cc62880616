"""Stresses to start from: of the ground, and of what a stage adds to it."""

from collections.abc import Collection

import numpy as np

from fem_stub.analysis.model import FEModel
from fem_stub.analysis.soils import freeze, harden_to, principal
from fem_stub.analysis.state import Layout, State
from fem_stub.analysis.water import level_steps, pore_pressures, unit_weights, water_levels
from fem_stub.deck.materials import Material
from fem_stub.deck.stages import INITIAL, Stage
from fem_stub.mesh.shapes import GAUSS
from rsfem.inputs.arrays import Floats, Ints, Records


def overburden(model: FEModel, layout: Layout) -> Floats:
    """The effective vertical stress at every stress point: all weight above it, less buoyancy.

    It is exact for the mesh: each edge across which the unit weight changes adds its share to the
    points straight below it.
    """
    mesh, everything = model.mesh, np.arange(len(model.material))
    places, owner = mesh.stress_points.ravel(), np.repeat(everything, 3)
    moist, saturated = (weight * layout.active for weight in unit_weights(model, layout))
    saturated[~layout.active] = model.deck.solver.gamma_water

    def column(elements: Ints, x: Floats, y: Floats, *, water_only: bool = False) -> Floats:
        """The integral of the elements' unit weight from their water level up to y."""
        height = y - water_levels(model, layout, elements, x)
        if water_only:
            return model.deck.solver.gamma_water * np.minimum(height, 0)
        return height * np.where(height > 0, moist[elements], saturated[elements])

    watered = [mesh.regions[f"regions.{n}"] for n in layout.water if f"regions.{n}" in mesh.regions]
    kind = np.column_stack([layout.material, layout.active, *watered, *level_steps(model, layout)])
    border = (kind[:, None] != kind[mesh.neighbours]).any(axis=2) | (mesh.neighbours < 0)
    stress = -column(owner, places.real, places.imag)
    for element, side in np.argwhere(border):
        start, end = mesh.nodes[mesh.sides[element, side, :2]]
        left, right = sorted((start.real, end.real))
        below = np.flatnonzero((left <= places.real) & (places.real < right))
        y = start.imag + (places.real[below] - start.real) * (end - start).imag / (end - start).real
        above = y > places.imag[below]
        at = np.full(above.sum(), element), places.real[below[above]], y[above]
        share = column(*at) - column(*at, water_only=True) * (mesh.neighbours[element, side] < 0)
        stress[below[above]] += share if end.real < start.real else -share
    return np.maximum(stress.reshape(-1, 3) - pore_pressures(model, layout, everything, GAUSS), 0)


def past_vertical(
    materials: Collection[Material], index: Ints, vertical: Floats
) -> tuple[Floats, ...]:
    """The greatest past vertical stress, by OCR or POP, and the horizontal one of that time."""
    ocr, pop, at_rest = np.array([(m.OCR, m.POP, m.at_rest) for m in materials])[index].T[..., None]
    past = ocr * vertical + pop
    return past, at_rest * past


def preconsolidate(
    materials: Collection[Material], index: Ints, soils: Records, points: Records
) -> None:
    """Set the yield surfaces through the present stress, or through a past one that was greater."""
    past, lateral = past_vertical(materials, index, points["yy"])
    harden_to(soils, points, principal(points))
    past, lateral = (np.where(past > points["yy"], stress, 0) for stress in (past, lateral))
    harden_to(soils, points, (past, lateral, lateral))
    freeze(soils, points)


def lateral_at_rest(
    materials: Collection[Material], index: Ints, soils: Records, vertical: Floats
) -> Floats:
    """sh = K0 sv. Without a K0: K0nc svc - nu/(1 - nu) (svc - sv). Mohr-Coulomb bounds both."""
    past, lateral = past_vertical(materials, index, vertical)
    lateral -= soils["nu"] / (1 - soils["nu"]) * (past - vertical)
    given = np.array([np.nan if m.K0 is None else m.K0 for m in materials])[index, None]
    lateral = np.where(np.isnan(given), lateral, given * vertical)
    passive = 1 + soils["slope"]
    least = np.maximum((vertical - soils["intercept"]) / passive, 0)
    return np.asarray(np.clip(lateral, least, passive * vertical + soils["intercept"]))


def set_k0_stresses(model: FEModel, state: State) -> None:
    """The stresses of ground at rest."""
    material, vertical = state.layout.material, overburden(model, state.layout)
    soils = model.point_soils(material)
    lateral = lateral_at_rest(model.deck.materials.values(), material, soils, vertical)
    state.points["xx"], state.points["yy"], state.points["zz"] = lateral, vertical, lateral


def start_new_parts(model: FEModel, stage: Stage, before: Layout, state: State) -> None:
    """Fill and structures start unstressed; interfaces start with the soil's tractions.

    Soil that changes its material in place keeps its stress, and nothing of its history.
    """
    fill = state.layout.active & ~before.active
    state.points[fill] = 0
    fresh = fill | (state.layout.material != before.material)
    if fresh.any() and stage.type not in INITIAL:
        soils, points = model.point_soils(state.layout.material)[fresh], state.points[fresh]
        points["gp"] = points["pp"] = points["slip"] = points["compaction"] = 0
        points["excess"] *= soils["water"] > 0
        harden_to(soils, points, principal(points))
        freeze(soils, points)
        state.points[fresh] = points
        beside = (model.host >= 0) & fresh[model.host]
        state.springs[beside, 2] *= state.points["excess"][model.host[beside]].any(axis=1)
    new = state.layout.springs(model) & ~before.springs(model)
    state.springs[new] = 0
    new &= model.host >= 0
    xx, yy, xy, excess = (
        (state.points[key][model.host[new]] * model.from_host[new]).sum(axis=1)
        for key in ("xx", "yy", "xy", "excess")
    )
    (nx, ny), (tx, ty) = (model.springs["B"][new, row, :2].T for row in (0, 1))
    px, py = xx * nx + xy * ny, xy * nx + yy * ny
    normal, shear = np.maximum(px * nx + py * ny, 0), px * tx + py * ty
    state.springs[new] = -np.column_stack([normal, shear, excess])
    for name, force in stage.prestress.items():
        state.springs[model.parts[name], 0] = force if name in model.deck.anchors else -force
