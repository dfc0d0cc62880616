"""A limit state that is the least of several margins, as a series system of their planes.

The search of the whole limit state finds one mode's design point. Each other mode gets a local
search of its own, and pf is the probability that any of the planes is crossed (`common/system`).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from orchestrator.methods.common.system import Planes
from orchestrator.methods.form.descent import MAX_RADIUS, DesignPoint
from orchestrator.methods.form.search import Search
from orchestrator.methods.form.surface import Surface, norm

# With a solver, a mode is searched if the runs so far put it within this many times the nearest
# one's distance, plus so much. A plane fitted far from a mode can be that far off.
_WITHIN = 1.5, 1.0
_NEGLIGIBLE = 3.0  # a mode this much further than the nearest adds under 0.3% to pf


def planes_of(points: Sequence[DesignPoint], dimension: int) -> Planes:
    """The tangent planes."""
    normals = np.array([point.normal for point in points]).reshape(-1, dimension)
    return Planes(normals, np.array([point.radius for point in points]))


def mode_surfaces(search: Search) -> list[Surface]:
    """The modes of a converged search from a safe origin, if every run bears them out."""
    whole, runs = search.surface, search.surface.runs
    formulas = runs.problem.modes.get(whole.name, ())
    if not formulas or search.why_not_converged or whole.sign < 0:
        return []
    values = whole.known()[1]
    least = np.min([runs.known(formula)[1] for formula in formulas], axis=0)
    valued = np.isfinite(values)
    if not (valued.any() and np.allclose(least[valued], values[valued], rtol=1e-9)):
        return []
    return [Surface(runs, formula) for formula in formulas]


def search_modes(search: Search) -> None:
    """Fill `search.modes`. The nearest of them becomes the design point."""
    if not (surfaces := mode_surfaces(search)) or not (first := search.design):
        return
    runs, governing = search.surface.runs, _governing(surfaces, first)
    before, found = runs.count, [(governing, first)]
    for surface in surfaces:
        fitted = _fitted(surface)
        near = fitted is None or fitted.radius < _WITHIN[0] * first.radius + _WITHIN[1]
        if surface is not governing and (near or runs.model.cheap):
            found += [(surface, point) for point in _design_point(surface, search)]
    search.search_runs += runs.count - before
    found.sort(key=lambda mode: mode[1].radius)
    search.consider(nearest := found[0][1])
    search.modes = [mode for mode in found if mode[1].radius < nearest.radius + _NEGLIGIBLE]


def glimpsed_modes(search: Search) -> Iterator[DesignPoint]:
    """Where the runs so far put the modes that were not searched. It costs no run."""
    if search.design and not search.modes and (surfaces := mode_surfaces(search)):
        governing = _governing(surfaces, search.design)
        yield from filter(None, (_fitted(x) for x in surfaces if x is not governing))


def _governing(surfaces: Sequence[Surface], design: DesignPoint) -> Surface:
    """The mode that is least in the run nearest to the design point."""
    u, values = surfaces[0].known()[0], np.array([surface.known()[1] for surface in surfaces])
    distances = np.where(np.isfinite(values).all(0), np.linalg.norm(u - design.u, axis=1), np.inf)
    return surfaces[int(values[:, distances.argmin()].argmin())]


def _design_point(surface: Surface, whole: Search) -> Iterator[DesignPoint]:
    """From the origin, or else from the mode's lowest run. A constant mode has none."""
    mode = Search(surface.runs, surface.name)
    mode.surface, mode.history = surface, whole.history
    surface.open()
    u, values = surface.known()
    if np.nanmin(values) < surface.origin.value:
        lowest = surface.at(u[np.nanargmin(values)])
        if found := mode.descend(surface.origin) or mode.descend(lowest):
            yield found


def _fitted(surface: Surface) -> DesignPoint | None:
    """The design point of the least-squares plane through a mode's runs, if it has one."""
    u, values = surface.known()
    u, values = u[np.isfinite(values)], values[np.isfinite(values)]
    fit = np.linalg.lstsq(np.column_stack([np.ones(len(u)), u]), values)[0]
    slope = norm(fit[1:])
    if not 0 < fit[0] < slope * MAX_RADIUS:
        return None
    normal = -fit[1:] / slope
    return DesignPoint(normal * fit[0] / slope, 0.0, normal, noise=0.0)
