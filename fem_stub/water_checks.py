"""Water pressures that no real ground would keep, and flow that lifts the floor of a pit.

Each check gives its warning, or None.
"""

import numpy as np

from fem_stub.analysis.water import pressure_heads, unit_weights, water_levels
from fem_stub.mesh.shapes import NODES
from fem_stub.results import StageResult
from rsfem.inputs.arrays import Bools

SLIGHT_HEAD = 0.1  # m, or 1 kPa
STEEPEST_LEVEL = 1.0  # a water table that falls faster than this stands for a jump
_LEVEL_FLOOR = 0.9  # the least cosine of its slope


def head_jump(stage: StageResult) -> str | None:
    """Two levels meet in drained soil, with no wall between them."""
    model, layout = stage.model, stage.outcome.state.layout
    if layout.flow or not any(layout.water.values()):
        return None
    mesh, drained = model.mesh, _drained(stage)
    x = mesh.centres.real
    levels, middles = (
        water_levels(model, layout, np.arange(len(x)), x),
        mesh.nodes[mesh.elements[:, 3:]],
    )
    here, there = (
        np.maximum(h - middles.imag, 0) for h in (levels[:, None], levels[mesh.neighbours])
    )
    between = drained[:, None] & drained[mesh.neighbours] & (mesh.neighbours >= 0)
    jumps = (here - there) * (between & ~layout.beam_sides(model, watertight=True))
    # A level that is drawn as a sloping line is no jump, and its share of one is left out.
    own = water_levels(model, layout, np.arange(len(x)), x[mesh.neighbours]) - levels[:, None]
    run = STEEPEST_LEVEL * np.abs(x[mesh.neighbours] - x[:, None])
    jumps -= np.clip(-own, 0, run)
    if jumps.max() <= SLIGHT_HEAD:
        return None
    return (
        f"In `{stage.outcome.stage.name}`, the head jumps by {jumps.max():.2g} m within drained "
        f"soil, as at {_place(middles.flat[jumps.argmax()])}. Water would flow there, and may "
        "lift the ground. Set seepage = true, and give each material its k."
    )


def dry_face(stage: StageResult) -> str | None:
    """Drained soil has pore pressure on a face that neither water nor a wall holds."""
    model, layout = stage.model, stage.outcome.state.layout
    if layout.flow or not any(layout.water.values()):
        return None
    mesh, everything = model.mesh, np.arange(len(stage.active))
    inner = np.maximum(pressure_heads(model, layout, everything, NODES[3:]), 0)
    middles = mesh.nodes[mesh.elements[:, 3:]]
    outer = water_levels(model, layout, mesh.neighbours.ravel(), middles.real.ravel())
    dug = (mesh.neighbours >= 0) & ~stage.active[mesh.neighbours] & ~layout.beam_sides(model)
    bare = dug & (_drained(stage) & _can_yield(stage))[:, None]
    unheld = (inner - np.maximum(outer.reshape(-1, 3) - middles.imag, 0)) * bare
    if unheld.max() <= SLIGHT_HEAD:
        return None
    pressure = model.deck.solver.gamma_water * unheld.max()
    return (
        f"In `{stage.outcome.stage.name}`, {pressure:.3g} kPa of pore pressure acts on a face that "
        f"no water loads, as at {_place(middles.flat[unheld.argmax()])}. An excavation is dry "
        "unless it is given a level. Flood it, or set seepage = true to pump it."
    )


def heave(stage: StageResult) -> str | None:
    """Water rises through a floor of drained soil at more than Terzaghi's critical gradient."""
    model, layout = stage.model, stage.outcome.state.layout
    if layout.flow is None or not model.deck.solver.gamma_water:
        return None
    mesh, critical = model.mesh, unit_weights(model, layout)[1] / model.deck.solver.gamma_water - 1
    along = np.diff(mesh.nodes[mesh.sides[..., :2]])[..., 0]
    floors = (-along.real > _LEVEL_FLOOR * np.abs(along)) & (_drained(stage) & _can_yield(stage))[
        :, None
    ]
    gradients = layout.flow.exit_gradients * floors
    surplus = np.where(gradients > 0, gradients - critical[:, None], 0)
    if surplus.max() <= 0:
        return None
    element, side = np.unravel_index(surplus.argmax(), surplus.shape)
    return (
        f"In `{stage.outcome.stage.name}`, the exit gradient is {gradients[element, side]:.2f} at "
        f"{_place(mesh.nodes[mesh.sides[element, side, 2]])}, above the critical "
        f"{critical[element]:.2f}: the floor fails by hydraulic heave."
    )


def _drained(stage: StageResult) -> Bools:
    """The active elements in which the water has had time to flow."""
    slow = np.array([m.undrained for m in stage.model.deck.materials.values()])
    waited = stage.outcome.stage.consolidates
    return np.asarray(stage.active & (waited | ~slow[stage.outcome.state.layout.material]))


def _can_yield(stage: StageResult) -> Bools:
    plastic = np.array([m.model != "linear-elastic" for m in stage.model.deck.materials.values()])
    return np.asarray(plastic[stage.outcome.state.layout.material])


def _place(point: complex) -> str:
    return f"[{round(point.real, 1) + 0:g}, {round(point.imag, 1) + 0:g}]"
