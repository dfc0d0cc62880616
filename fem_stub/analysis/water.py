"""Water levels, and the steady heads and pore pressures that follow from them."""

import functools

import numpy as np

from fem_stub.analysis.model import FEModel
from fem_stub.analysis.state import Layout
from fem_stub.deck.stages import GENERAL_LEVEL, Level
from fem_stub.mesh.mesh import Mesh
from fem_stub.mesh.shapes import triangle_shapes
from rsfem.inputs.arrays import Floats, Ints

STEP = 4.0  # a piece of a level that is steeper than this is a step


def water_levels(model: FEModel, layout: Layout, elements: Ints, x: Floats) -> Floats:
    """The level that the deck gives `elements` at `x`, whose first axis runs over them.

    A dry element's level lies below the model. The general level does not flood an excavation.
    """
    dry = model.mesh.nodes.imag.min() - 1e3
    levels = np.full(x.shape, dry)
    for name, line in layout.water.items():
        within = layout.active if name == GENERAL_LEVEL else model.mesh.regions[f"regions.{name}"]
        chosen = within[elements]
        levels[chosen] = dry
        if line:
            sloping, stepped = _split_steps(model.mesh, line)
            rise = stepped[elements[chosen]].reshape(-1, *[1] * (x.ndim - 1))
            levels[chosen] = np.interp(x[chosen], *sloping) + rise
    return levels


def level_steps(model: FEModel, layout: Layout) -> list[Floats]:
    """For each level, what its steps add to it in each element."""
    return [_split_steps(model.mesh, line)[1] for line in layout.water.values() if line]


@functools.lru_cache(maxsize=16)
def _split_steps(mesh: Mesh, line: Level) -> tuple[tuple[Floats, Floats], Floats]:
    """The line without its steps, and what they add in each element.

    An element lies wholly on one side of a step, so the two faces of a wall have a level each.
    """
    x, y = np.transpose(line)
    steps = np.diff(y) * (np.abs(np.diff(y)) > STEP * np.diff(x))
    passed = np.append(0.0, np.cumsum(steps))
    before = np.searchsorted((x[1:] + x[:-1]) / 2, mesh.centres.real)
    return (x, y - passed), passed[before]


def pressure_heads(
    model: FEModel, layout: Layout, elements: Ints, areal: Floats, *, still: bool = False
) -> Floats:
    """The steady pore pressure in m of water, negative above the water table.

    `areal` are area coordinates, as (point, 3) or (element, point, 3). With `still`, the pressure
    is that of water which stands at the deck's levels, even in a stage with seepage.
    """
    shapes = triangle_shapes(areal)
    places = (shapes @ model.mesh.nodes[model.mesh.elements[elements], None])[..., 0]
    if still or layout.flow is None:
        return np.asarray(water_levels(model, layout, elements, places.real) - places.imag)
    return np.asarray((shapes @ layout.flow.heads[elements, :, None])[..., 0] - places.imag)


def pore_pressures(
    model: FEModel, layout: Layout, elements: Ints, areal: Floats, *, still: bool = False
) -> Floats:
    """The same in kPa, and zero above the water table."""
    heads = pressure_heads(model, layout, elements, areal, still=still)
    return model.deck.solver.gamma_water * np.maximum(heads, 0)


def unit_weights(model: FEModel, layout: Layout) -> tuple[Floats, Floats]:
    """Of each element, above and below the water table."""
    materials = model.deck.materials.values()
    weights = [(m.gamma, m.gamma if m.gamma_sat is None else m.gamma_sat) for m in materials]
    moist, saturated = np.array(weights)[layout.material].T
    return moist, saturated
