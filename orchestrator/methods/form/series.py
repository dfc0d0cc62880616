"""A limit state that is the least of several margins, as a series system of their planes.

The search of the whole limit state finds one mode's design point, unless it sticks where two meet.
Then each mode gets a local search of its own, which reuses those runs where it can, and pf is the
probability that any of their planes is crossed (`common/system`).
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from orchestrator.methods.common.system import Planes
from orchestrator.methods.form.descent import MAX_RADIUS, DesignPoint
from orchestrator.methods.form.search import Search
from orchestrator.methods.form.surface import TINY, Surface, norm

# With a solver, a mode is searched if the runs so far put it within this many times the nearest
# one's distance, plus so much. A plane fitted far from a mode can be that far off.
_WITHIN = 1.5, 1.0
_MOST_SEARCHED, _MOST_FREE = 12, 40  # modes, with a solver and with formulas
_SHORT = 0.5  # a design point this near the origin gives no good direction
_NEGLIGIBLE = 3.0  # a mode this much further than the nearest adds under 0.3% to pf


def planes_of(points: Sequence[DesignPoint], dimension: int) -> Planes:
    """The tangent planes. A search's last step makes u a better normal than its last gradient."""
    normals = [x.u / x.radius if x.radius > _SHORT else x.normal for x in points]
    return Planes(
        np.reshape(normals, (-1, dimension)), np.array([point.radius for point in points])
    )


def search_modes(search: Search) -> None:
    """Fill `search.modes`. The nearest of them may become the design point."""
    runs = search.surface.runs
    found: list[tuple[Surface, DesignPoint]] = []
    before, cheap = runs.count, runs.model.cheap
    for surface, fitted in _fitted_modes(search)[: _MOST_FREE if cheap else _MOST_SEARCHED]:
        nearest = min((point.radius for _, point in found), default=math.inf)
        if cheap or fitted.radius < _WITHIN[0] * nearest + _WITHIN[1]:
            found += [(surface, point) for point in _design_point(surface, search)]
    search.search_runs += runs.count - before
    if found:
        found.sort(key=lambda mode: mode[1].radius)
        search.modes = [x for x in found if x[1].radius < found[0][1].radius + _NEGLIGIBLE]
        search.settle_on(found[0][1])


def glimpsed_modes(search: Search) -> Iterator[DesignPoint]:
    """Where the runs so far put the modes that have no design point. It costs no run."""
    counted = {surface.name for surface, _ in search.modes}
    if search.design and not counted:  # the design point is that of the mode which is least there
        u, formulas = search.surface.known()[0], _formulas(search)
        row = np.linalg.norm(u - search.design.u, axis=1).argmin()
        counted = set(sorted(formulas, key=lambda x: search.surface.runs.known(x)[1][row])[:1])
    return (point for surface, point in _fitted_modes(search) if surface.name not in counted)


def _formulas(search: Search) -> tuple[str, ...]:
    return search.surface.runs.problem.modes.get(search.surface.name, ())


def _fitted_modes(search: Search) -> list[tuple[Surface, DesignPoint]]:
    """Each mode that can fail, by the least-squares plane through its runs; the nearest first.

    There are none if the origin fails, or unless every run's margin is the least of the modes'.
    """
    runs, formulas = search.surface.runs, _formulas(search)
    if not formulas or search.surface.sign < 0:
        return []
    u, whole = search.surface.known()
    values = np.transpose([runs.known(formula)[1] for formula in formulas])
    valued = np.isfinite(values).all(axis=1) & np.isfinite(whole)
    if not (valued.any() and np.allclose(values[valued].min(axis=1), whole[valued], rtol=1e-9)):
        return []
    # Far runs would tilt the plane of a curved mode, so they count by their nearness.
    weights = 1 / (1 + (u[valued] ** 2).sum(axis=1, keepdims=True))
    fits = np.linalg.lstsq(weights * np.insert(u[valued], 0, 1, axis=1), weights * values[valued])
    modes = []
    for formula, fit, own in zip(formulas, fits[0].T, values[valued].T, strict=True):
        if own.min() < own[0]:
            slope = max(norm(fit[1:]), TINY)
            distance, normal = min(abs(fit[0]), slope * MAX_RADIUS) / slope, -fit[1:] / slope
            modes.append((Surface(runs, formula), DesignPoint(distance * normal, 0, normal, 0)))
    return sorted(modes, key=lambda mode: mode[1].radius)


def _design_point(surface: Surface, whole: Search) -> Iterator[DesignPoint]:
    """By a local search from the origin, or else from the mode's lowest run."""
    mode = Search(surface.runs, surface.name)
    mode.surface, mode.history = surface, whole.history
    surface.open()
    u, values = surface.known()
    lowest = surface.at(u[np.nanargmin(values)])
    if found := mode.descend(surface.origin) or mode.descend(lowest):
        yield found
