"""A fragility curve, integrated over its load: pf = integral of pf(h) f(h) dh.

A sweep over a variable gives pf(h) at a few loads. Between them beta is interpolated, and not pf,
which falls by orders of magnitude: by a cubic that keeps the points' shape (PCHIP), and as a check
by straight lines. The bounds allow for their difference on either side. Where beta is infinite, and
for the staircases of random sets, they take the values at the two neighbouring loads instead.
Outside the swept range pf is only taken to go on falling, or rising, as it did. A system's
pf is not, where one of its modes goes the other way and may take over.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from orchestrator.designing.cases import Values, label
from orchestrator.methods.common.reliability import beta_of, pf_of
from orchestrator.methods.contract import Problem
from orchestrator.methods.observations import taken
from orchestrator.methods.records.base import LimitStateResult
from orchestrator.methods.records.probability import FormResult, PointResult
from orchestrator.methods.registry import WITHOUT_PF
from orchestrator.results.doubts import open_on
from orchestrator.results.sweeps import Case, Fragility
from orchestrator.results.systems import OF_ESTIMATE
from orchestrator.results.verdict import verdict
from orchestrator.study.definition import Definition
from orchestrator.uncertainty.distribution import Marginal
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs.arrays import Floats
from rsfem.inputs.doubts import Doubt

ASSUMED = (
    "The integral over a load takes its fragility curve to be smooth between the swept values, and "
    "to keep its direction beyond them."
)
_SCORES = np.linspace(-12, 12, 9601)  # standard normal; close enough for a curve that jumps
_ALONG = 201  # loads in an interval of a random set, and in the curve that is kept
_NO_PF = 40.0  # stands for an infinite beta, beyond that of any float
_LEAST_CASES = 4  # three points of a bent curve may lie in a line by chance
_LOOSE = 0.25  # of pf: what the interpolation, or the loads outside, may leave open
_TREND = 0.05  # a smaller change of a mode's beta may be noise, and shows no direction


@dataclass(frozen=True)
class _Curve:
    """pf at rising `loads`."""

    loads: Floats
    pf: Floats
    stepped: bool
    level: bool = False  # the load does not reach this limit state
    modes: Sequence["_Curve"] = ()  # of a system
    in_series: bool = False

    def __call__(self, h: Floats) -> Floats:
        """Three rows: the least pf that the points allow at `h`, the estimate, and the greatest."""
        loads, pf = self.loads, self.pf
        if self.level:
            return np.tile(np.interp(h, loads, pf), (3, 1))
        beta, right = -special.ndtri(pf), np.searchsorted(loads, h).clip(1, len(loads) - 1)
        ends, smooth = pf[[right - 1, right]], np.isfinite(beta) & (not self.stepped)
        rows = np.array([ends.min(axis=0), ends.max(axis=0), ends.max(axis=0)])
        if (between := smooth[right - 1] & smooth[right]).any():
            at, i = h[between], right[between]
            slope = (beta[i] - beta[i - 1]) / (loads[i] - loads[i - 1])
            cubic = PchipInterpolator(loads[smooth], beta[smooth])(at)
            error = np.abs(beta[i] + slope * (at - loads[i]) - cubic)
            rows[:, between] = special.ndtr([-cubic - error, -cubic, error - cubic])
        for beyond, end in (h < loads[0], 0), (h > loads[-1], -1):
            way = self._way(end, 0.0)
            if against := [x for x in self.modes if x._way(end, _TREND) * way < 0]:
                way = 0
            for mode in against if self.in_series else ():
                rows[1, beyond] = np.maximum(rows[1, beyond], mode(h[beyond])[1])
            rows[0, beyond], rows[2, beyond] = pf[end] * (way > 0), pf[end] if way < 0 else 1
        rows[:, np.isin(h, loads)] = np.interp(h, loads, pf)[np.isin(h, loads)]
        rows[1] = rows[1].clip(rows[0], rows[2])
        return rows

    def _way(self, end: int, least: float) -> int:
        """1 if pf rises towards this end, from the nearest beta that differs by over `least`."""
        scores = special.ndtri(self.pf).clip(-_NO_PF, _NO_PF)
        rises = scores[end] - scores
        rises = rises[np.abs(rises) > least]
        return int(np.sign(rises[end])) if rises.size else 0


class _Load:
    """Its probability in pieces: each a row of the loads that it may stand for."""

    def __init__(self, variable: Marginal | RandomSet, swept: Floats) -> None:
        if isinstance(variable, RandomSet):
            along = np.linspace(variable.lower, variable.upper, _ALONG).T
            self.values = np.hstack([along, swept.clip(along[:, :1], along[:, -1:])])
            self.masses = variable.masses
        else:
            density = np.exp(-(_SCORES**2) / 2)
            self.values, self.masses = (
                variable.from_normal(_SCORES)[:, None],
                density / density.sum(),
            )
        self.outside = ((self.values < swept[0]) | (self.values > swept[-1])).any(axis=1)

    def shares(self, curve: _Curve, *, upper: bool) -> Floats:
        """Each piece's part of pf, in the curve's three rows."""
        pf = curve(self.values.ravel()).reshape(3, *self.values.shape)
        return np.asarray(self.masses * (pf.max(axis=2) if upper else pf.min(axis=2)))


def fragility_curves(
    study: Definition, cases: Sequence[Case]
) -> tuple[tuple[Fragility, ...], list[Doubt | str]]:
    """A curve for each limit state, where a swept name is a variable; and what casts doubt."""
    loads = [name for name in cases[0].values if name in study.problem.variables]
    if (
        not loads
        or cases[0].method in WITHOUT_PF
        or len({case.values[loads[0]] for case in cases}) < 2
    ):
        return (), []
    load, variable = loads[0], study.problem.variables[loads[0]]
    if obstacle := _obstacle(study, loads):
        return (), [f"Each case holds for its own `{load}`. There is no pf over all: {obstacle}."]
    assert isinstance(variable, Marginal | RandomSet)
    groups: dict[str, list[Case]] = {}
    for case in sorted(cases, key=lambda case: case.values[load]):
        groups.setdefault(label(_others(case, load)), []).append(case)
    curves, doubts = [], list[Doubt | str]()
    for group in groups.values():
        for name in group[0].limit_states:
            curve, own = _integrated(study.problem, group, name, load, variable)
            doubts += own
            is_open = any(x.code not in study.problem.analysis.accept for x in own)
            if (beta := group[0].limit_states[name].target_beta) is not None:
                is_open |= any(_casts_doubt(case, name) for case in group)
                found = verdict([curve.pf_lower, curve.pf_upper], pf_of(beta), in_doubt=is_open)
                curve = replace(curve, target_beta=beta, verdict=found)
            curves.append(curve)
    return tuple(curves), doubts


def _obstacle(study: Definition, loads: Sequence[str]) -> str:
    """Why the cases cannot be weighted by the load's own probabilities, if so."""
    problem, load = study.problem, loads[0]
    pairs = problem.correlation.pairs if problem.correlation else ()
    if len(loads) > 1:
        return "two variables are swept, and only one can be integrated over"
    if any(load in (pair.first, pair.second) for pair in pairs):
        return "it is correlated with other variables, and a case leaves that out"
    if problem.analysis.dependence == "unknown":
        return "its dependence on the other variables is unknown"
    observed = study.behind(x for each in taken(problem.observations).values() for x in each.names)
    if load in observed or (load in study.model_inputs and observed & {*problem.model_outputs}):
        return "the observations change its own distribution"
    if any(load in values for values in study.table.alternatives.values()):
        return "an alternative sets it too"
    if not isinstance(problem.variables[load], Marginal | RandomSet):
        return "its distribution has uncertain parameters"
    return ""


def _others(case: Case, load: str) -> Values:
    return {name: x for name, x in case.values.items() if name != load}


def _casts_doubt(case: Case, name: str) -> bool:
    """A doubt about the case's own estimate does not, where the integral has a sampled interval."""
    state = case.limit_states[name]
    is_sampled = isinstance(state, FormResult) and state.converged and state.confirmation
    answered = OF_ESTIMATE if is_sampled or case.method == "monte-carlo" else ()
    return any(doubt.code not in answered for doubt in open_on(name, case.doubts))


def _ends(state: LimitStateResult) -> tuple[float, float, float]:
    """The least pf, the method's own upper one, and the greatest. Sampling overrules FORM."""
    if isinstance(state, FormResult) and (sampled := state.confirmation):
        low, high = sampled.pf_interval
        agree = state.converged and low <= state.pf_upper <= high
        return low, state.pf_upper if agree else sampled.pf, high
    return state.pf_range[0], state.pf_upper, state.pf_range[1]


def _curves(problem: Problem, cases: Sequence[Case], name: str, load: str) -> list[_Curve]:
    """One through each of the cases' `_ends`."""
    swept = np.array([case.values[load] for case in cases], dtype=float)
    states, systems = [case.limit_states[name] for case in cases], problem.systems.within(name)
    stepped = not isinstance(states[0], PointResult)
    modes = []
    for mode in problem.systems.modes_of(name) if systems else ():
        low, own, _ = _curves(problem, cases, mode, load)
        is_open = (low.pf == 0) & (own.pf == 1) & (not stepped)  # no failure was found
        modes.append(replace(own, pf=np.where(is_open, 0.0, own.pf)))
    level = load not in problem.depends_on[name]
    in_series = all(system.kind == "series" for system in systems.values())
    ends = np.array([_ends(x) for x in states]).T
    return [_Curve(swept, pf, stepped, level, modes, in_series) for pf in ends]


def _integrated(
    problem: Problem, cases: Sequence[Case], name: str, load: str, variable: Marginal | RandomSet
) -> tuple[Fragility, list[Doubt]]:
    low, own, high = _curves(problem, cases, name, load)
    swept = own.loads
    pieces = _Load(variable, swept)
    least, shares, most = pieces.shares(own, upper=True)
    pf, along = min(1.0, float(shares.sum())), np.linspace(swept[0], swept[-1], _ALONG)
    has_peak = isinstance(variable, Marginal) and pf > 0
    found = Fragility(
        limit_state=name,
        load=load,
        values=_others(cases[0], load),
        pf=pf,
        beta=beta_of(pf),
        pf_lower=min(pf, float(pieces.shares(low, upper=False)[0].sum())),
        pf_upper=min(1.0, max(pf, float(pieces.shares(high, upper=True)[2].sum()))),
        outside=float(pieces.masses[pieces.outside].sum()),
        likeliest_load=float(pieces.values[shares.argmax(), 0]) if has_peak else None,
        curve=tuple(zip(along.tolist(), own(along)[1].tolist(), strict=True)),
    )
    gaps, texts = most - least, []
    if gaps[pieces.outside].sum() > _LOOSE * pf:
        texts.append(
            f"{gaps[pieces.outside].sum():.2g} of it is open, since `{load}` may lie outside "
            f"{swept[0]:g} to {swept[-1]:g}. Sweep a wider range."
        )
    inside = np.where(pieces.outside, 0, gaps)
    is_loose = inside.sum() / 2 > _LOOSE * pf  # to either side
    if is_loose or (len(swept) < _LEAST_CASES and not (own.stepped or own.level)):
        near = pieces.values[(inside if is_loose else shares).argmax(), :_ALONG].mean()
        right = np.searchsorted(swept, near).clip(1, len(swept) - 1)
        texts.append(
            "the cases are too far apart to interpolate. Add some between "
            f"{swept[right - 1]:g} and {swept[right]:g}."
        )
    at = f" at {label(found.values)}" if found.values else ""
    start = f"`{name}` has a pf of about {pf:.2g} over all values of `{load}`{at}, but "
    return found, [Doubt("coarse-sweep", start + text, (name,)) for text in texts]
