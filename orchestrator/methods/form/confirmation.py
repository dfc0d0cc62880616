"""Sampling that confirms or overrules what FORM and SORM say of a limit state.

With formulas it is always done, and thoroughly. A solver pays for it only where there is a target,
and only until the verdict is clear. `scouting` looks for further failure regions, and `resampling`
estimates pf about all of them.
"""

import zlib
from collections.abc import Iterator
from contextlib import suppress

from orchestrator.methods.common.blocks import stream
from orchestrator.methods.common.reliability import beta_of, pf_of
from orchestrator.methods.common.standard_model import StandardModel, Stopped
from orchestrator.methods.form.resampling import FIRST_LINES, Sampled, by_lines, by_points
from orchestrator.methods.form.scouting import Scout
from orchestrator.methods.form.search import Search
from orchestrator.methods.form.series import planes_of
from orchestrator.methods.records.probability import Confirmation

_FIRST_POINTS, _MOST_POINTS = 10_000, 640_000  # with formulas
_MOST_VALUES = 20_000_000  # points times variables
_WANTED_WIDTH = 1.15  # of the interval with formulas, as the ratio of its ends
_FREE_BUDGET = 4 * _FIRST_POINTS  # under a smaller `max_runs`, formulas are spared like a solver
_POINTS_A_LINE = 3  # a solver's plain samples, where the medians fail or may do so
_USUAL_BETA = 4.0  # how far to look where there is neither a design point nor a target
_PROBES, _SAMPLES = 10, 11  # the streams of random numbers


def is_free(runs: StandardModel) -> bool:
    """Whether runs cost nothing."""
    remaining = runs.model.remaining
    return runs.model.cheap and (remaining is None or remaining >= _FREE_BUDGET)


def confirm(search: Search) -> Confirmation | None:
    """The sampled pf, if it is called for and the runs allow it. It may improve `search`."""
    runs = search.surface.runs
    target, free = runs.problem.targets.get(search.surface.name), is_free(runs)
    worth_runs = target is not None and not search.why_not_converged
    if not (free or worth_runs) or runs.model.stopped or not search.surface.origin.value >= 0:
        return None
    before, found = runs.count, None
    with runs.model.venturing(), suppress(Stopped):
        for sampled, regions in _estimates(search, target, free):
            found = Confirmation(
                pf=float(sampled.pf),
                beta=beta_of(sampled.pf),
                pf_interval=(float(sampled.interval[0]), float(sampled.interval[1])),
                method="lines" if regions and not free else "points",
                samples=sampled.count,
                regions=regions,
                runs=runs.count - before,
            )
            runs.model.announce(f"{search.surface.name}: confirming, pf {found.pf:.2g}")
            precise = sampled.interval[1] <= _WANTED_WIDTH * sampled.interval[0] or not free
            if precise and (target is None or found.decides(pf_of(target))):
                break
    search.judge_again()
    return found


def _estimates(search: Search, target: float | None, free: bool) -> Iterator[tuple[Sampled, int]]:
    """Ever better estimates, each with the number of regions that it aims at."""
    surface, problem = search.surface, search.surface.runs.problem
    key, lines = zlib.crc32(surface.name.encode()) if free else 0, problem.analysis.confirm_lines
    nearest = search.design.radius if search.design else target or _USUAL_BETA
    at_stake = max(nearest, target or 0) if free or target is None else target
    scout = Scout(search, at_stake, free=free)
    if not free and (at_stake < 0 or not scout.regions):
        plain = planes_of([], surface.dimension)
        rng, most = stream(problem, _SAMPLES), _POINTS_A_LINE * lines
        yield from ((x, 0) for x in by_points(surface, plain, rng, FIRST_LINES, most))
        return
    planes = planes_of(scout.regions, surface.dimension)
    if not free and planes.series_probability() > pf_of(at_stake):
        # Further regions only add to pf, so a miss can be shown without looking for them.
        first = next(by_lines(surface, planes, stream(problem, _SAMPLES), lines))
        if first.interval[0] > pf_of(at_stake):
            yield first, len(scout.regions)
            return
    if surface.sign > 0:
        scout.run(stream(problem, _PROBES, key))
    planes, rng = planes_of(scout.regions, surface.dimension), stream(problem, _SAMPLES, key)
    if free:
        budget = (surface.runs.model.remaining or 2 * _MOST_POINTS) // 2
        most = max(1, min(_MOST_POINTS, _MOST_VALUES // surface.dimension, budget))
        estimates = by_points(surface, planes, rng, _FIRST_POINTS, most)
    else:
        estimates = by_lines(surface, planes, rng, lines)
    for sampled in estimates:
        if scout.overwhelmed and not free:  # lines see only the regions that they are aimed at
            yield Sampled(sampled.pf, (sampled.interval[0], 1), sampled.count), len(scout.regions)
            return
        yield sampled, len(scout.regions)
