"""Water levels, and the steady heads and pore pressures that follow from them."""

import numpy as np

from fem_stub.analysis.model import FEModel
from fem_stub.analysis.state import Layout
from fem_stub.deck.stages import GENERAL_LEVEL
from fem_stub.mesh.shapes import triangle_shapes
from rsfem.inputs.arrays import Floats, Ints


def water_levels(model: FEModel, layout: Layout, elements: Ints, x: Floats) -> Floats:
    """The level that the deck gives `elements` at `x`, whose first axis runs over them.

    A dry element's level lies below the model. The general level does not flood an excavation.
    """
    dry = model.mesh.nodes.imag.min() - 1e3
    levels = np.full(x.shape, dry)
    for name, line in layout.water.items():
        within = layout.active if name == GENERAL_LEVEL else model.mesh.regions[f"regions.{name}"]
        chosen = within[elements]
        levels[chosen] = np.interp(x[chosen], *np.transpose(line)) if line else dry
    return levels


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
