"""Sampling that confirms or overrules what FORM and SORM say of a limit state.

With formulas it is always done, and thoroughly. A solver pays for it only where there is a target,
and only until the verdict is clear. `scouting` looks for further failure regions, and `resampling`
estimates pf about all of them.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Literal, TypeAlias

from orchestrator.methods.common.blocks import stream
from orchestrator.methods.common.reliability import beta_of, pf_of
from orchestrator.methods.common.standard_model import Stopped
from orchestrator.methods.form.resampling import FIRST_LINES, Sampled, by_lines, by_points
from orchestrator.methods.form.scouting import Scout
from orchestrator.methods.form.search import Search
from orchestrator.methods.form.series import planes_of
from orchestrator.methods.records.probability import BORDERLINE, FAR_OFF, Confirmation

_FIRST_POINTS, _MOST_POINTS = 10_000, 640_000  # with formulas
_MOST_VALUES = 20_000_000  # points times variables
_WANTED_WIDTH = 1.15  # of the interval with formulas, as the ratio of its ends
_POINTS_A_LINE = 3  # a solver's plain samples, where the medians fail or may do so
_USUAL_BETA = 4.0  # how far to look where there is neither a design point nor a target
_FEW_LINES = 6  # on an exact plane in two variables, where they are evenly spread
_PROBES, _SAMPLES, _ON_PLANE = 10, 11, 12  # the streams of random numbers

Estimate: TypeAlias = tuple[Sampled, Literal["lines", "points"], int]  # and the regions aimed at


def confirm(search: Search, *, lines: bool = True) -> Confirmation | None:
    """The sampled pf, if it is called for and the runs allow it. It may improve `search`.

    A solver is sampled by points where `lines` would not do.
    """
    runs = search.surface.runs
    target, free = runs.problem.targets.get(search.surface.name), runs.is_free
    worth_runs = target is not None and not search.why_not_converged
    if not (free or worth_runs) or runs.model.stopped or not search.surface.origin.value >= 0:
        return None
    if runs.is_one_of_many(search.surface.name):
        return None
    before, found = runs.count, None
    estimates = (
        _thoroughly(search, target) if free or target is None else _sparingly(search, target, lines)
    )
    with runs.model.venturing(), suppress(Stopped):
        for sampled, method, regions in estimates:
            found = Confirmation(
                pf=float(sampled.pf),
                beta=beta_of(sampled.pf),
                pf_interval=(float(sampled.interval[0]), float(sampled.interval[1])),
                method=method,
                samples=sampled.count,
                regions=regions,
                runs=runs.count - before,
            )
            runs.model.announce(f"{search.surface.name}: confirming, pf {found.pf:.2g}")
            precise = sampled.interval[1] <= _WANTED_WIDTH * sampled.interval[0]
            if (precise or not free or search.is_out_of_range) and (
                target is None or found.decides(pf_of(target))
            ):
                break
        search.follow_refutations()
    return found and replace(found, runs=runs.count - before)


def _thoroughly(search: Search, target: float | None) -> Iterator[Estimate]:
    """Ever better estimates from importance samples."""
    surface, problem = search.surface, search.surface.runs.problem
    design = None if search.is_out_of_range else search.design
    nearest = design.radius if design else target or _USUAL_BETA
    scout = Scout(search, max(nearest, target or 0), free=True)
    scout.run(stream(problem, _PROBES))
    budget = (surface.runs.model.remaining or 2 * _MOST_POINTS) // 2
    most = max(1, min(_MOST_POINTS, _MOST_VALUES // surface.dimension, budget))
    for sampled in by_points(surface, scout.planes, stream(problem, _SAMPLES), _FIRST_POINTS, most):
        yield sampled, "points", len(scout.regions)


def _sparingly(search: Search, target: float, use_lines: bool) -> Iterator[Estimate]:
    """Ever better estimates from lines; or from points, which are plain where failure is usual."""
    surface, problem = search.surface, search.surface.runs.problem
    scout, lines = Scout(search, target, free=False), problem.analysis.confirm_lines
    if (plain := target < 0 or not scout.regions) or not use_lines:
        if not plain:
            scout.run(stream(problem, _PROBES))
        planes, most = (
            planes_of([] if plain else scout.regions, surface.dimension),
            _POINTS_A_LINE * lines,
        )
        least = FIRST_LINES if plain else most  # few weighted points would seem to agree
        for sampled in by_points(surface, planes, stream(problem, _SAMPLES), least, most):
            yield sampled, "points", len(planes.betas)
        return

    def along_lines() -> Iterator[Sampled]:
        return by_lines(surface, scout.planes, stream(problem, _SAMPLES), FIRST_LINES, lines)

    def is_given_up(x: Sampled) -> bool:
        return problem.may_move and x.interval[1] > allowed and x.pf > pf_of(target + BORDERLINE)

    allowed = pf_of(target)
    if search.is_plane:
        rng = stream(problem, _ON_PLANE)
        few = next(by_lines(surface, scout.planes, rng, _FEW_LINES, _FEW_LINES))
        if scout.sees_one_plane(rng):
            yield few, "lines", 1
    # Further regions only add to pf, so a miss can be shown without looking for them, unless pf
    # goes into an integral.
    seems_missed = scout.planes.series_probability() > allowed and not problem.is_integrated
    if seems_missed or problem.may_move:
        first = next(along_lines())
        if first.interval[0] > allowed or is_given_up(first):
            yield first, "lines", len(scout.regions)
            return
    scout.run(rng := stream(problem, _PROBES))
    estimates = along_lines()
    while latest := next(estimates, None):
        # Lines that find far more than the planes hold have run into a region of its own.
        if latest.pf > FAR_OFF * scout.planes.series_probability() and scout.follow_failures():
            scout.run(rng)
            estimates = along_lines()
            continue
        # Lines see only the regions that they are aimed at.
        low, high = latest.interval
        latest = replace(latest, interval=(low, min(1.0, high + scout.unseen)))
        yield latest, "lines", len(scout.regions)
        if scout.overwhelmed or is_given_up(latest):
            return
