"""A stage's water in the picture of the model: levels, free surface and lines of equal head."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from fem_stub.analysis.water import water_levels
from fem_stub.mesh.shapes import QUARTERS
from fem_stub.results import StageResult
from rsfem.inputs.arrays import Floats

_WATER = "#1565c0"


def draw_water(axes: Axes, stage: StageResult) -> list[Artist]:
    """Returns the keys for the legend."""
    layout = stage.outcome.state.layout
    if any(layout.water.values()):
        _draw_levels(axes, stage)
    return _draw_heads(axes, stage, layout.flow.heads) if layout.flow else []


def _draw_heads(axes: Axes, stage: StageResult, heads: Floats) -> list[Artist]:
    """Lines of equal head in the wet soil, and its free surface. Returns their keys."""
    mesh = stage.model.mesh
    places, values = mesh.nodes[mesh.elements[stage.active]], heads[stage.active]
    quarters = np.arange(values.size).reshape(values.shape)[:, QUARTERS].reshape(-1, 3)
    places, values = places.ravel(), values.ravel()
    pressures = values - places.imag
    triangles = Triangulation(places.real, places.imag, quarters)
    if pressures.min() < -mesh.tolerance < pressures.max():
        axes.tricontour(triangles, pressures + mesh.tolerance, [0], colors=_WATER, linewidths=1.6)
    wet = values[pressures > -mesh.tolerance]
    if not len(wet) or np.ptp(wet) < 0.01:
        return []
    triangles.set_mask(pressures[quarters].mean(axis=1) < 0)
    levels = MaxNLocator(12).tick_values(wet.min(), wet.max())
    axes.tricontour(triangles, values, levels, colors=_WATER, linewidths=0.7, linestyles="solid")
    label = f"heads, every {levels[1] - levels[0]:.3g} m from {wet.min():.3g} to {wet.max():.3g}"
    return [Line2D([], [], color=_WATER, linewidth=0.7, label=label)]


def _draw_levels(axes: Axes, stage: StageResult) -> None:
    """Each element's own level, where it passes through the element or stands on the ground."""
    mesh, layout = stage.model.mesh, stage.outcome.state.layout
    corners = mesh.nodes[mesh.elements[:, :3]]
    x = np.column_stack([corners.real.min(axis=1), corners.real.max(axis=1)])
    level = water_levels(stage.model, layout, np.arange(len(x)), x)
    facing_up = np.diff(mesh.nodes[mesh.sides[..., :2]].real)[..., 0] < -mesh.tolerance
    middle, surface = level.mean(axis=1), (facing_up & (mesh.neighbours < 0)).any(axis=1)
    wet = corners.imag.min(axis=1) + mesh.tolerance < middle
    shown = wet & ((middle <= corners.imag.max(axis=1)) | surface)
    if layout.flow:  # within the soil, the flow decides where the water stands
        shown &= ~stage.active | (middle > corners.imag.max(axis=1))
    lines = list(np.stack([x[shown], level[shown]], axis=-1))
    axes.add_collection(LineCollection(lines, colors=_WATER, linewidths=1.2))
