"""The second-order reliability method: a paraboloid through FORM's design point.

With the principal curvatures k_i, positive where the surface bends away from the origin,
pf = Phi(-beta) prod (1 + c k_i)^(-1/2). Breitung takes c = beta. Hohenbichler and Rackwitz take
c = phi(beta) / Phi(-beta), which is the better one at a moderate beta and is reported as `pf`.
"""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from orchestrator.methods.common.family import over_family, plan_family
from orchestrator.methods.common.reliability import beta_of, pf_of
from orchestrator.methods.common.standard_model import Stopped
from orchestrator.methods.common.system import Planes
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.form.analysis import approximate, further_runs, require_fit
from orchestrator.methods.form.descent import DesignPoint
from orchestrator.methods.form.result import counted_modes, first_order, widened
from orchestrator.methods.form.search import Search
from orchestrator.methods.form.series import planes_of
from orchestrator.methods.form.surface import Surface
from orchestrator.methods.records.probability import SormResult
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats
from rsfem.inputs.doubts import Doubt

MAX_VARIABLES = 150
_WIDE = 1.0  # the second look at the surface, about as far out as failures lie
_MINOR = 1.5  # a mode this much further than the nearest adds too little to be worth N^2 runs
_ASSUMED = "SORM takes the limit state as a paraboloid at the design point."


class _Refused(Exception):
    """The reason why there is no second-order result."""


@dataclass(frozen=True)
class _Fit:
    """The probability beyond one paraboloid."""

    hohenbichler: float
    breitung: float | None
    curvatures: Floats
    holds: bool  # the surface bends alike over a wider span


def _require_fit(problem: Problem, model: Model) -> None:
    require_fit(problem, model)
    if len(problem.variables) > MAX_VARIABLES:
        raise InputError(
            f"{problem.source}: `sorm` needs N^2 runs, and takes at most {MAX_VARIABLES} "
            "variables. Use `importance` or `line`."
        )


def plan(problem: Problem, model: Model) -> Plan:
    _require_fit(problem, model)
    n = len(problem.variables)
    note = f"for each limit state FORM's runs, and {(n + 2) * (n - 1) + 3} for the curvatures"
    return plan_family(problem, model, Plan(None, note + further_runs(problem, model)))


def analyse(problem: Problem, model: Model) -> Findings:
    _require_fit(problem, model)
    return over_family(problem, model, _analyse)


def _analyse(problem: Problem, model: Model) -> Findings:
    return approximate(problem, model, _second_order, _ASSUMED)


def _second_order(search: Search) -> tuple[SormResult, list[Doubt]]:
    (form, doubts), name = first_order(search), search.surface.name
    if search.is_out_of_range:  # there is no surface to measure
        return SormResult(**vars(form), beta_form=form.beta), doubts
    blank = {"pf": None, "beta": None, "converged": False, "pf_lower": 0.0, "pf_upper": 1.0}
    result = SormResult(**{**vars(form), **blank}, beta_form=form.beta)
    try:
        return _corrected(search, result, doubts), doubts
    except (_Refused, Stopped) as reason:
        text = f"`{name}`: SORM gives no result: {str(reason) or 'the runs stopped'}."
        return result, [*doubts, Doubt("not-converged", text, (name,))]


def _corrected(search: Search, result: SormResult, doubts: list[Doubt]) -> SormResult:
    """In a series system each mode's plane moves out or in, to give its paraboloid's pf."""
    surface, modes = search.surface, counted_modes(search)
    if not modes:
        raise _Refused("it cannot build on a FORM search that has not converged")
    fits = [_fit(*modes[0])]
    for own, design in modes[1:]:
        fits.append(_Fit(pf_of(design.radius), pf_of(design.radius), np.empty(0), holds=True))
        if design.radius < modes[0][1].radius + _MINOR:
            with surface.runs.model.venturing(), suppress(_Refused):
                fits[-1] = _fit(own, design)
    if not all(fit.holds for fit in fits):
        text = (
            f"`{surface.name}` is no paraboloid: its curvature changes away from the design "
            "point. Confirm pf with `importance`."
        )
        doubts.append(Doubt("curvature", text, (surface.name,)))

    def series(alone: list[float]) -> float:
        normals = planes_of([design for _, design in modes], surface.dimension).alphas
        return Planes(normals, -special.ndtri(alone)).series_probability()

    beyond = series([fit.hohenbichler for fit in fits])
    each = [fit.breitung for fit in fits if fit.breitung is not None]
    breitung = series(each) if len(each) == len(fits) else None
    if surface.sign < 0:
        breitung = None if breitung is None else 1 - breitung
    pf, index = beyond if surface.sign > 0 else 1 - beyond, beta_of(beyond)
    lower, upper = widened(search, pf)
    return replace(
        result,
        pf=pf,
        beta=None if index is None else surface.sign * index,
        converged=True,
        pf_lower=lower,
        pf_upper=upper,
        pf_breitung=breitung,
        pf_hohenbichler=pf,
        curvatures=tuple(fits[0].curvatures.tolist()),
    )


def _fit(surface: Surface, design: DesignPoint) -> _Fit:
    curvatures, wide = _curvatures(surface, design)
    beta = design.radius
    hazard = math.exp(-(beta**2) / 2 - special.log_ndtr(-beta)) / math.sqrt(2 * math.pi)
    beyond = _paraboloid(beta, hazard, curvatures)
    if beyond is None:
        raise _Refused(
            "the surface bends around the origin too sharply for its formula. Use `importance`"
        )
    check = _paraboloid(beta, hazard, wide)
    holds = check is not None and 0.8 < check / beyond < 1.25
    return _Fit(beyond, _paraboloid(beta, beta, curvatures), curvatures, holds)


def _paraboloid(beta: float, factor: float, curvatures: Floats) -> float | None:
    terms = 1 + factor * curvatures
    if (terms <= 0.01).any():
        return None
    beyond = pf_of(beta) * math.exp(-np.log(terms).sum() / 2)
    return beyond if 0 < beyond < 1 else None


def _curvatures(surface: Surface, design: DesignPoint) -> tuple[Floats, Floats]:
    """The principal curvatures by central differences, and the same over a wider span."""
    tangents = linalg.null_space(design.normal[None]).T
    if not (n := len(tangents)):
        return np.empty(0), np.empty(0)
    # The centre's noise enters all n curvatures, each by 2 noise / step^2.
    least = 0.1 if surface.runs.model.cheap else 0.3
    step = min(_WIDE, max(least, (200 * n * design.noise) ** 0.5))
    pairs = list(itertools.combinations(range(n), 2))
    moves = np.vstack([tangents, *(tangents[i] + tangents[j] for i, j in pairs)])
    ahead, behind = _values(
        surface, design.u + step / 2 * np.array([design.normal, -design.normal])
    )
    slope = (behind - ahead) / step
    if slope <= 0:
        raise _Refused("the limit state does not fall through the design point")
    bends = _bends(surface, design, moves, step) / slope
    matrix = np.diag(bends[:n])
    for (i, j), both in zip(pairs, bends[n:], strict=True):
        matrix[i, j] = matrix[j, i] = (both - bends[i] - bends[j]) / 2
    curvatures, axes = np.linalg.eigh(matrix)
    return curvatures, _bends(surface, design, axes.T @ tangents, _WIDE) / slope


def _bends(surface: Surface, design: DesignPoint, moves: Floats, step: float) -> Floats:
    values = _values(surface, design.u + step * np.vstack([0 * moves[:1], moves, -moves]))
    return np.asarray((values[1:].reshape(2, -1).sum(axis=0) - 2 * values[0]) / step**2)


def _values(surface: Surface, u: Floats) -> Floats:
    values = surface.values(u)
    if not np.isfinite(values).all():
        raise _Refused("a run beside the design point collapsed or gave no value. Use `importance`")
    return values
