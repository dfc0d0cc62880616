"""What FORM reports of a search."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from orchestrator.methods.common.reliability import beta_of, pf_of
from orchestrator.methods.form.check import SHORT_OF
from orchestrator.methods.form.descent import LIMIT, DesignPoint
from orchestrator.methods.form.search import Search
from orchestrator.methods.form.series import glimpsed_modes, planes_of
from orchestrator.methods.form.surface import Surface, norm
from orchestrator.methods.records.probability import DesignValue, FormResult, Mode
from orchestrator.uncertainty.characteristic import Role
from rsfem.inputs.doubts import Doubt

_DISTINCT, _ALMOST_AS_NEAR = 1, 0.6  # apart, and in beta: a second region that adds a tenth to pf
_NO_ROLE = 1e-4  # an importance below which the sign of a slope may be noise


def first_order(search: Search) -> tuple[FormResult, list[Doubt]]:
    return _result(search), _doubts(search)


def counted_modes(search: Search) -> list[tuple[Surface, DesignPoint]]:
    """The modes of a series system, or else the limit state itself, if it has converged."""
    if search.why_not_converged or not search.design:
        return []
    listed = any(point.radius < search.design.radius + SHORT_OF for _, point in search.modes)
    return search.modes if listed else [(search.surface, search.design), *search.modes]


def _result(search: Search) -> FormResult:
    surface, space, u = search.surface, search.surface.runs.space, search.nearest()
    design = search.design if search.design and search.design.u is u else None
    beta = design_beta = pf = point = None

    def alpha(of: DesignPoint) -> dict[str, float]:
        return dict(zip(space.marginals, (surface.sign * of.normal + 0.0).tolist(), strict=True))

    if u is not None:
        side = -1 if design and u @ design.normal < 0 else 1
        beta = design_beta = surface.sign * side * norm(u)
        pf = pf_of(beta)
        point = dict(zip(space.marginals, space.to_physical(u[None])[0].tolist(), strict=True))
    if len(modes := counted_modes(search)) > 1:
        pf = planes_of([point for _, point in modes], surface.dimension).series_probability()
        beta = beta_of(pf) or beta
    lower, upper = (0.0, 1.0) if search.why_not_converged or pf is None else widened(search, pf)
    if search.is_out_of_range:
        lower, upper = (0.0, upper) if surface.sign > 0 else (lower, 1.0)
        point = None
    found = design if search.why_not_converged is None else None
    values = _design_values(surface, found, point) if found and point else None
    return FormResult(
        pf=pf,
        beta=beta,
        converged=search.why_not_converged is None,
        pf_lower=lower,
        pf_upper=upper,
        design_point=point,
        importance=space.importance(design.normal) if design else None,
        alpha=alpha(design) if design else None,
        noise=design.noise if design else None,
        history=tuple(search.history),
        search_runs=search.search_runs,
        check_runs=search.check_runs,
        modes=tuple(Mode(x.name, at.radius, alpha(at)) for x, at in modes if len(modes) > 1),
        design_values=values,
        design_beta=design_beta if values else None,
    )


def _design_values(
    surface: Surface, design: DesignPoint, point: Mapping[str, float]
) -> dict[str, DesignValue]:
    """Neither alpha nor the role depends on the order of the variables, as the normal n does.

    With z = L u, a variable's own score at the design point is beta (L n)_i, and the margin falls
    along L^-T n. Under correlation the two may differ in sign: a resistance above its median.
    """
    space, normal = surface.runs.space, surface.sign * design.normal
    alphas, slopes = -space.cholesky @ normal + 0.0, np.linalg.solve(space.cholesky.T, normal)
    found = {}
    for (name, share), alpha, slope in zip(
        space.importance(normal).items(), alphas.tolist(), slopes, strict=True
    ):
        found[name] = DesignValue(alpha=alpha, value=point[name])
        if share >= _NO_ROLE and (own := surface.runs.problem.characteristics.get(name)):
            role: Role = "resistance" if slope < 0 else "action"
            found[name] = replace(
                found[name],
                role=role,
                characteristic=own.of(role).value,
                quantile=own.of(role).quantile,
                partial_factor=own.factor(role, point[name]),
                partial_factor_on_tan=own.factor_on_tan(role, point[name]),
            )
    return found


def widened(search: Search, pf: float) -> tuple[float, float]:
    """The bounds on pf, with the half-space behind the nearest error run left undecided."""
    unknown = 0.0 if search.unknown_from is None else pf_of(search.unknown_from)
    if search.surface.sign > 0:
        return pf, min(1.0, pf + unknown)
    return max(0.0, pf - unknown), pf


def _leaves_out_a_region(search: Search) -> bool:
    counted = [point for _, point in counted_modes(search)]
    reach = counted[0].radius + _ALMOST_AS_NEAR
    return (
        search.surface.sign > 0
        and not search.is_out_of_range
        and any(
            other.radius < reach and all(norm(other.u - point.u) > _DISTINCT for point in counted)
            for other in (*search.others, *glimpsed_modes(search))
        )
    )


def _doubts(search: Search) -> list[Doubt]:
    surface, name = search.surface, search.surface.name
    _, values = surface.known()
    if search.why_not_converged is None:
        text = (
            f"`{name}` has another failure region almost as near as its design point, which pf "
            "leaves out. Confirm pf with `importance` or `subset`."
        )
        return [Doubt("second-region", text, (name,))] if _leaves_out_a_region(search) else []
    text = (
        f"`{name}`: FORM has not converged: {search.why_not_converged}. Do not rely on its beta. "
        "`subset` and `adaptive` need no design point."
    )
    cut_short = search.why_not_converged == LIMIT or surface.runs.model.stopped
    if search.nearest() is None and np.isfinite(values).any() and not cut_short:
        never, least = ("failed", "least") if surface.sign > 0 else ("was safe", "greatest")
        text = (
            f"`{name}`: FORM found no design point. None of {len(values)} runs {never}, and the "
            f"{least} margin was {surface.sign * np.nanmin(values):.4g}. The surface may be out "
            f"of the variables' reach ({search.why_not_converged})."
        )
    return [Doubt("not-converged", text, (name,))]
