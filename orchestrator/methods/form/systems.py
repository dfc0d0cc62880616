"""A system's pf after FORM or SORM, from the planes of its modes.

Any system is a series of cuts: sets of modes that fail it by failing together. A mode that is a cut
by itself keeps the plane at its own design point, so a series system needs no further run. SORM
moves that plane to give the paraboloid's pf. A cut of several modes is linearised at their joint
design point (`joint`). A mode without a design point that failed in no run, or only very far out,
has no plane, and its cuts are left out. Its doubt then bears on the system, until the system's own
samples show its target met.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import TypeAlias

import numpy as np
from scipy import special

from orchestrator.methods.common.intersections import union_probability
from orchestrator.methods.common.reliability import beta_of, pf_of
from orchestrator.methods.common.standard_model import StandardModel, Stopped
from orchestrator.methods.common.system import Planes
from orchestrator.methods.contract import Problem
from orchestrator.methods.form.confirmation import confirm
from orchestrator.methods.form.descent import MAX_RADIUS, DesignPoint
from orchestrator.methods.form.joint import Cut, joint_search
from orchestrator.methods.form.result import counted_modes
from orchestrator.methods.form.search import Search
from orchestrator.methods.form.series import planes_of
from orchestrator.methods.form.surface import TINY, Point, Surface, norm
from orchestrator.methods.records.probability import FAR_OFF, Confirmation, FormResult
from orchestrator.methods.systems import System
from rsfem.inputs import InputError, listed
from rsfem.inputs.arrays import Floats
from rsfem.inputs.doubts import Doubt

MAX_CUTS = 64  # of several modes, since each takes a search
_EFFORT = 4  # times the usual draws, for a pf that is reported
_OUT_OF_RANGE = MAX_RADIUS - 1e-6  # one such mode makes a whole cut too rare to search
Cuts: TypeAlias = list[frozenset[str]]
Results: TypeAlias = Mapping[str, FormResult]


class _TooManyCuts(Exception):
    """A parallel system of series systems has a cut for every choice of their modes."""


def refuse_large_systems(problem: Problem) -> None:
    """Raise InputError for a system that would take too many searches."""
    for name in problem.systems:
        try:
            _cuts(problem, name, {x: [x] for x in problem.systems.modes_of(name)})
        except _TooManyCuts:
            raise InputError(
                f"{problem.source}: limit_states.{name} can fail by more than {MAX_CUTS} "
                f"combinations of modes, and `{problem.analysis.method}` would search each. Use "
                "`subset` or `monte-carlo`."
            ) from None


def _cuts(problem: Problem, name: str, surfaces: Mapping[str, list[str]]) -> Cuts:
    """The least sets of surfaces that fail a system. A mode fails by any of its `surfaces`."""

    def least(cuts: Cuts) -> Cuts:
        cuts = [x for x in dict.fromkeys(cuts) if not any(other < x for other in cuts)]
        if sum(len(x) > 1 for x in cuts) > MAX_CUTS:
            raise _TooManyCuts
        return cuts

    def join(system: System, members: list[Cuts]) -> Cuts:
        if system.kind == "series":
            return least([cut for member in members for cut in member])
        cuts = members[0]
        for member in members[1:]:
            cuts = least([a | b for a, b in product(cuts, member)])
        return cuts

    alone = {mode: [frozenset([x]) for x in own] for mode, own in surfaces.items()}
    return problem.systems.within(name).combined(alone, join)[name]


def _pf(result: FormResult) -> float:
    """What its planes add to a system."""
    return result.pf if result.converged and result.pf else 0.0


class SystemSearch:
    """One system, on top of its modes' searches."""

    def __init__(self, runs: StandardModel, name: str, searches: Mapping[str, Search]) -> None:
        self._runs, self._name, self._systems = runs, name, runs.problem.systems.within(name)
        self._modes = {x: searches[x] for x in self._systems.modes_of(name)}
        self._is_series = all(x.kind == "series" for x in self._systems.values())
        self._cuts: list[Cut] = []
        self._search_runs = 0
        self._integrals: dict[bytes, tuple[float, tuple[float, float] | None]] = {}

    def result(
        self, known: Results, sampled: Confirmation | None
    ) -> tuple[FormResult, list[Doubt]]:
        """From the results of its members, which are among those `known`."""
        name, space, system = self._name, self._runs.space, self._systems[self._name]
        known = {**known, **{x: self._left_out(x, known[x]) for x in self._unreached()}}
        members, stuck = [known[x] for x in system.members], self._linearise(known)
        lower, upper = system.bounds([(x.pf_lower, x.pf_upper) for x in members])
        open_ = [x for x in self._modes if not known[x].converged]
        reason = stuck or (f"it has no design point of {listed(open_)}" if open_ else None)
        pf = ditlevsen = design = None
        if (self._cuts or not open_) and not stuck:
            key = b"".join(x.planes.alphas.tobytes() + x.planes.betas.tobytes() for x in self._cuts)
            pf, ditlevsen = self._integrals[key] = self._integrals.get(key) or self._probability()
            own = [(_pf(x), _pf(x) if x.converged else 1.0) for x in members]
            pf = float(np.clip(pf, *system.bounds(own)))
            # What error runs leave open in a mode, or its sampling has overruled, is open here too.
            ends = {
                n: (x.pf_lower, x.pf_upper) if sampled else x.pf_range for n, x in known.items()
            }
            lower, upper = self._widened(pf, known, ends)
            design = min(self._regions(), key=lambda point: point.radius, default=None)
        named = None if design is None else space.to_physical(design.u[None])[0]
        result = FormResult(
            pf=pf,
            beta=None if pf is None else beta_of(pf),
            converged=not reason,
            pf_lower=lower,
            pf_upper=upper,
            design_point=None if named is None else self._by_variable(named),
            importance=space.importance(design.normal) if design else None,
            alpha=self._by_variable(design.normal) if design else None,
            noise=None,
            history=(),
            search_runs=self._search_runs,
            check_runs=0,
            confirmation=sampled,
            ditlevsen=None if reason else ditlevsen,
        )
        if reason:
            text = f"`{name}` has not converged: {reason}. `subset` needs no design point."
            return result, [Doubt("not-converged", text, (name,))]
        if not sampled and any(cut.u is None for cut in self._cuts):
            text = (
                f"`{name}`: as planes, its modes in parallel never fail together, and pf takes "
                "that to be so. Curved surfaces may still meet. Confirm pf with `subset`."
            )
            return result, [Doubt("second-region", text, (name,))]
        return result, []

    def confirm(self, known: Results) -> Confirmation | None:
        """The modes' own sampling where that decides the target, and else the system's.

        A solver makes no run for a series system that misses its target by far, unless its pf
        goes into an integral.
        """
        runs, own = self._runs, known[self._name]
        target = runs.problem.targets.get(self._name)
        if own.pf is None or not (own.converged or runs.is_free):
            return None
        if self._is_series and not runs.is_free:
            derived = self._from_modes(own.pf, known, target)
            if target is None or (derived and derived.decides(pf_of(target))):
                return derived
            if own.pf_lower > FAR_OFF * pf_of(target) and not runs.problem.is_integrated:
                return None
        # A line is taken to fail from its crossing on, so it must not lead out of a cut again.
        lines = all((x.planes.alphas @ x.u >= 0).all() for x in self._cuts if x.u is not None)
        found = confirm(self._as_search(), lines=lines)
        with runs.model.venturing(), suppress(Stopped):
            for search in self._modes.values():
                search.follow_refutations()
        return found

    def _unreached(self) -> list[str]:
        return [name for name, search in self._modes.items() if search.is_unreached]

    def _left_out(self, mode: str, result: FormResult) -> FormResult:
        """It may add only the half-space behind its nearest run that is not safe."""
        u, values = self._modes[mode].surface.known()
        unknown = max((pf_of(norm(x)) for x in u[~(values > 0)]), default=0.0)
        return replace(result, pf=0.0, converged=True, pf_upper=unknown, confirmation=None)

    def _linearise(self, known: Results) -> str | None:
        """Find the cuts' planes, and say why if that fails. A repeat makes no run."""
        own = {mode: self._planes(mode, known[mode]) for mode in self._modes}
        parts = {x.name: (x, alpha, beta) for each in own.values() for x, alpha, beta in each}
        before, self._cuts = self._runs.count, []
        try:
            names = {mode: [x.name for x, *_ in each] for mode, each in own.items()}
            for cut in _cuts(self._runs.problem, self._name, names):
                surfaces, alphas, betas = zip(*(parts[x] for x in sorted(cut)), strict=True)
                planes = Planes(np.array(alphas), np.array(betas))
                safest = int(np.argmax(betas))
                if len(cut) == 1 or betas[safest] >= _OUT_OF_RANGE:
                    alone = Planes(planes.alphas[[safest]], planes.betas[[safest]])
                    self._cuts.append(Cut(alone, max(betas[safest], 0) * alphas[safest]))
                    continue
                self._cuts.append(joint_search(surfaces, planes))
                if why := self._cuts[-1].why_not_converged:
                    return f"no joint design point of {listed(sorted(cut))} was found: {why}"
        except _TooManyCuts:
            return f"its modes can fail it in more than {MAX_CUTS} combinations"
        except Stopped:
            return "the runs were stopped before its joint design point was found"
        finally:
            self._search_runs += self._runs.count - before
        return None

    def _planes(self, mode: str, result: FormResult) -> list[tuple[Surface, Floats, float]]:
        """A mode's surfaces, with planes that give its pf: several for a `min`, or else one.

        There are none unless it has converged.
        """
        search, runs = self._modes[mode], self._runs
        if search.is_unreached or not result.converged:
            runs.balance(mode, search.surface.origin.value, None, *runs.known(mode))
            return []
        surfaces, points = zip(*counted_modes(search), strict=True)
        planes, betas = planes_of(points, runs.space.dimension), np.array([result.beta or 0.0])
        if len(points) > 1:
            moved = _pf(result) / max(planes.series_probability(), TINY)
            betas = -special.ndtri(np.clip(moved * special.ndtr(-planes.betas), TINY, 1 / 2))
        for surface, beta in [*zip(surfaces, betas, strict=True), (search.surface, betas.min())]:
            runs.balance(
                surface.name, surface.origin.value * surface.sign, beta, *runs.known(surface.name)
            )
        alphas = search.surface.sign * planes.alphas
        return list(zip(surfaces, alphas, betas.tolist(), strict=True))

    def _probability(self) -> tuple[float, tuple[float, float] | None]:
        """pf; and Ditlevsen's bounds, if no cut has more than one plane."""
        if not (each := [cut.planes for cut in self._cuts]):
            return 0.0, None
        if any(len(x.betas) > 1 for x in each):
            return union_probability(each), None
        planes = Planes(np.vstack([x.alphas for x in each]), np.hstack([x.betas for x in each]))
        bounds = planes.ditlevsen_bounds()
        return float(np.clip(planes.series_probability(_EFFORT), *bounds)), bounds

    def _widened(
        self, pf: float, known: Results, ends: Mapping[str, tuple[float, float]]
    ) -> tuple[float, float]:
        """The bounds on pf if each mode's lies between its `ends`: all that one gains may count."""
        gains = np.array([np.subtract(ends[x], _pf(known[x])) for x in self._modes])
        least, most = self._systems.combined(ends, System.bounds)[self._name]
        lower, upper = pf + gains[:, 0].clip(max=0).sum(), pf + gains[:, 1].clip(min=0).sum()
        return float(np.clip(lower, least, most)), float(np.clip(upper, least, most))

    def _from_modes(self, pf: float, known: Results, target: float | None) -> Confirmation | None:
        """In series, if every mode was sampled and searched as far out as this target needs."""
        targets = self._runs.problem.targets
        each = {x: sampled for x in self._modes if (sampled := known[x].confirmation)}
        if len(each) < len(self._modes) or any((targets[x] or 0) < (target or 0) for x in each):
            return None
        low, _ = self._widened(pf, known, {x: y.pf_interval for x, y in each.items()})
        high = min(1.0, sum(x.pf_interval[1] for x in each.values()))
        ratio = sum(x.pf for x in each.values()) / max(sum(_pf(known[x]) for x in each), TINY)
        found = float(np.clip(pf * ratio, max(low, *(x.pf for x in each.values())), high))
        return Confirmation(
            pf=found,
            beta=beta_of(found),
            pf_interval=(low, high),
            method=min(x.method for x in each.values()),
            samples=sum(x.samples for x in each.values()),
            regions=sum(x.regions for x in each.values()),
            runs=0,
        )

    def _regions(self) -> list[DesignPoint]:
        """Each cut's design point. There is none if the origin fails."""
        places = [cut.u for cut in self._cuts if cut.u is not None]
        if not all(u.any() for u in places):
            return []
        return [DesignPoint(u, 0.0, u / norm(u), noise=0.0) for u in places]

    def _as_search(self) -> Search:
        """The system's own margin, as if a search of it had found the cuts."""
        search, modes = Search(self._runs, self._name), [x.surface for x in self._modes.values()]
        surface, origin = search.surface, search.surface.at(modes[0].origin.u)
        surface.sign = -1.0 if origin.value < 0 else 1.0
        surface.origin = Point(origin.u, abs(origin.value))
        surface.noise = max(x.noise / self._runs.scales[x.name] for x in modes)
        regions = sorted(self._regions(), key=lambda point: point.radius)
        search.design, search.why_not_converged = next(iter(regions), None), None
        search.others = list(regions[1:])
        if self._is_series:
            search.others += [x for own in self._modes.values() for x in own.known_regions()]
        return search

    def _by_variable(self, values: Floats) -> dict[str, float]:
        return dict(zip(self._runs.space.marginals, (values + 0.0).tolist(), strict=True))
