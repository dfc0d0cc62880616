"""A method repeated over the members of imprecise distributions (type 2 of Russo et al.).

Interval parameters are searched for the least and the greatest pf. Random parameters are
integrated over, and draws of them show how pf would scatter if they were known.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress, product
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np
from scipy import special

from orchestrator.methods.common.fits import with_fits
from orchestrator.methods.common.standard_model import standard_space
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.records.base import OutputResult
from orchestrator.methods.records.probability import (
    Confirmation,
    FormResult,
    Member,
    PointResult,
    SamplingResult,
)
from orchestrator.uncertainty.distribution import Marginal
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs import InputError
from rsfem.inputs.doubts import Doubt
from rsfem.inputs.schema import with_subject

if TYPE_CHECKING:
    from orchestrator.uncertainty.imprecise import ImpreciseDistribution

Analyse: TypeAlias = Callable[[Problem, Model], Findings]
Place: TypeAlias = tuple[float, ...]  # each interval parameter's share of its range

MAX_INTERVALS = 30
_MAX_LISTED = 200
_CONFIRMING = ("unconfirmed", "not-normal")
_SEARCHED = (
    "The bounds come from a search of the interval parameters, at their ends and between them. "
    "A narrow peak of pf inside the intervals can be missed. pf, beta and the other fields are "
    "those of the worst member."
)
_PREDICTIVE = (
    "Random parameters are independent, and pf is the mean over them. The drawn members of "
    "`family` show how it would scatter if they were known."
)


@dataclass(frozen=True, kw_only=True)
class Provisional(Findings):
    """Findings that further runs are to confirm.

    Those come last, so that they take no budget from a search, and drawn members are spared them.
    """

    confirmed: Callable[[], Findings]


def _confirmed(findings: Findings) -> Findings:
    return findings.confirmed() if isinstance(findings, Provisional) else findings


def _imprecise(problem: Problem) -> "dict[str, ImpreciseDistribution]":
    found = {
        name: cast("ImpreciseDistribution", variable)
        for name, variable in problem.variables.items()
        if not isinstance(variable, Marginal | RandomSet)
    }
    if sum(len(variable.intervals) for variable in found.values()) > MAX_INTERVALS:
        raise InputError(
            f"{problem.source}: more than {MAX_INTERVALS} parameters are intervals. Fix those "
            "that matter least."
        )
    return found


def plan_family(problem: Problem, model: Model, single: Plan, random_sets: bool = False) -> Plan:
    """The plan of the whole family, given one member's. It refuses what `analyse` would."""
    imprecise = _imprecise(problem)
    central = {**problem.variables, **{name: v.central for name, v in imprecise.items()}}
    if not random_sets:
        standard_space(replace(problem, variables=central))
    if not imprecise:
        return single
    count = sum(len(variable.intervals) for variable in imprecise.values())
    members = 1 + 4 * count + _family_size(problem, model) * _any_random(imprecise)
    each = f"{single.runs} runs" if single.runs else single.note
    return Plan(None, f"{members} or more members of the family; each: {each}")


def _any_random(imprecise: "Mapping[str, ImpreciseDistribution]") -> bool:
    return any(variable.random for variable in imprecise.values())


def _family_size(problem: Problem, model: Model) -> int:
    return problem.analysis.family_size or (40 if model.cheap else 5)


def over_family(problem: Problem, model: Model, analyse: Analyse) -> Findings:
    """`analyse` for a precise study, and the bounds over its results for an imprecise one."""
    if not (imprecise := _imprecise(problem)):
        findings = analyse(problem, model)
        return with_fits(problem, findings if problem.is_trial else _confirmed(findings))
    family = _Members(problem, model, analyse, imprecise)
    family.search()
    if _any_random(imprecise):
        family.draw()
    if not problem.is_trial:
        family.confirm()
    return with_fits(problem, family.findings())


class _Members:
    """Every member has the same seed, so that their differences are not sampling error."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        analyse: Analyse,
        imprecise: "Mapping[str, ImpreciseDistribution]",
    ) -> None:
        self._problem, self._model, self._analyse = problem, model, analyse
        self._imprecise = imprecise
        self._intervals = {
            f"{name}.{key}": ends
            for name, variable in imprecise.items()
            for key, ends in variable.intervals.items()
        }
        self._searched: dict[Place, Findings] = {}
        self._drawn: list[tuple[dict[str, float], Findings]] = []
        self._middle: Place = (0.5,) * len(self._intervals)
        self._cut_short = False

    def search(self) -> None:
        self._searched[self._middle] = self._member(self._values(self._middle))
        count = len(self._intervals)
        if count <= (5 if self._model.cheap else 2):
            self._visit(product((0.0, 1.0), repeat=count))
        for name, side in product(self._model.limit_states, (-1, 1)):
            self._climb(name, side)
        self._cut_short = bool(self._intervals) and self._model.stopped

    def _climb(self, name: str, side: int) -> None:
        """One parameter at a time across its range, and in finer steps about an inner extreme."""
        levels = (0.0, 0.25, 0.5, 0.75, 1.0) if self._model.cheap else (0.0, 0.5, 1.0)
        for _ in range(3):
            start = self._extreme(name, side)
            for axis in range(len(self._intervals)):
                self._visit(_moved(self._extreme(name, side), axis, levels))
                for step in (levels[1] / 2, levels[1] / 4, levels[1] / 8):
                    best = self._extreme(name, side)
                    if 0 < best[axis] < 1 and self._matters(name, side, best, axis):
                        self._visit(_moved(best, axis, (best[axis] - step, best[axis] + step)))
            if self._extreme(name, side) == start:
                return

    def _matters(self, name: str, side: int, best: Place, axis: int) -> bool:
        ends = [place for place in _moved(best, axis, (0.0, 1.0)) if place in self._searched]
        return all(self._score(name, side, end) < self._score(name, side, best) for end in ends)

    def _score(self, name: str, side: int, place: Place) -> float:
        result = self._searched[place].limit_states[name]
        return result.pf_upper if side > 0 else -result.pf_lower

    def _extreme(self, name: str, side: int) -> Place:
        return max(self._searched, key=lambda place: self._score(name, side, place))

    def _visit(self, places: Iterable[Place]) -> None:
        for place in places:
            if place not in self._searched and not self._model.stopped:
                findings = self._member(self._values(place))
                if not self._model.stopped:
                    self._searched[place] = findings

    def draw(self) -> None:
        """A Latin hypercube of the random parameters, at the middle of the intervals."""
        size = _family_size(self._problem, self._model)
        rng = np.random.default_rng(self._problem.analysis.seed)
        columns = {
            f"{name}.{key}": law.from_normal(special.ndtri((rng.permutation(size) + 0.5) / size))
            for name, variable in self._imprecise.items()
            for key, law in variable.random.items()
        }
        for row in range(size):
            values = self._values(self._middle) | {k: float(x[row]) for k, x in columns.items()}
            findings = None if self._model.stopped else self._member(values)
            if findings and not self._model.stopped:
                self._drawn.append((values, findings))

    def confirm(self) -> None:
        """Every searched member, since what FORM does not see may be worst in any of them."""
        self._searched = {place: _confirmed(found) for place, found in self._searched.items()}

    def _values(self, place: Place) -> dict[str, float]:
        spans = zip(self._intervals.items(), place, strict=True)
        return {key: (1 - share) * lower + share * upper for (key, (lower, upper)), share in spans}

    def _member(self, values: Mapping[str, float]) -> Findings:
        variables = dict(self._problem.variables)
        for name, variable in self._imprecise.items():
            keys = (*variable.intervals, *variable.random)
            own = {key: values[f"{name}.{key}"] for key in keys if f"{name}.{key}" in values}
            try:
                variables[name] = variable.member(own)
            except ValueError as error:
                raise InputError(
                    f"{self._problem.source}: variables.{name} at {own}: {with_subject(error)}"
                ) from None
        return self._analyse(replace(self._problem, variables=variables), self._model)

    def findings(self) -> Findings:
        middle, everyone = self._searched[self._middle], list(self._searched.values())
        results, highest, lowest = {}, [], []
        doubts = [doubt for doubt in middle.doubts if not doubt.limit_states]
        warnings = list(middle.warnings)
        for name in self._model.limit_states:
            best, worst = (self._searched[self._extreme(name, side)] for side in (-1, 1))
            results[name] = self._bounds(name, _point(best, name), _point(worst, name))
            highest.append(worst)
            lowest.append(best)
            doubts += [doubt for doubt in worst.doubts if name in doubt.limit_states]
            for code in _CONFIRMING:  # any member can keep the target from being shown met
                raised = (x for found in (worst, *everyone) for x in found.doubts)
                doubts += [x for x in raised if x.code == code and name in x.limit_states][:1]
            # What is wrong with the safest member cannot make a target look met.
            own = (x for x in best.doubts if name in x.limit_states and x not in doubts)
            warnings += [*worst.warnings, *(f"At the lower bound: {x.text}" for x in own)]
        # A sampled lower bound needs no cov of its own: `pf_interval` covers it.
        sampled = any(isinstance(result, SamplingResult) for result in results.values())
        deciding = [*highest, *([] if sampled else lowest)] or [middle]
        if self._cut_short:
            text = (
                "The search of the interval parameters was cut short, so pf is not bounded. "
                "`family` holds the members so far."
            )
            doubts.append(Doubt("not-converged", text, self._model.limit_states))
        assumed = compress(
            (_SEARCHED, _PREDICTIVE), (self._intervals, _any_random(self._imprecise))
        )
        return Findings(
            outputs={name: _spanning(name, middle, everyone) for name in middle.outputs},
            limit_states=results,
            complete=all(findings.complete for findings in deciding) and not self._model.stopped,
            doubts=tuple(dict.fromkeys(doubts)),
            warnings=tuple(dict.fromkeys(warnings)),
            assumptions=(*assumed, *middle.assumptions),
            details=middle.details,
        )

    def _bounds(self, name: str, best: PointResult, worst: PointResult) -> PointResult:
        members = [(self._values(place), found, False) for place, found in self._searched.items()]
        members.sort(key=lambda member: _point(member[1], name).pf_upper)
        if len(members) > _MAX_LISTED:
            members = [members[round(i)] for i in np.linspace(0, len(members) - 1, _MAX_LISTED)]
        members += [(values, found, True) for values, found in self._drawn]
        family = tuple(_listed(values, _point(f, name), drawn) for values, f, drawn in members)
        result = replace(worst, pf_lower=best.pf_lower, family=family)
        if isinstance(result, SamplingResult) and isinstance(best, SamplingResult):
            ends = (0.0, 1.0) if self._cut_short else (best.pf_interval[0], result.pf_interval[1])
            result = replace(result, pf_interval=ends, reliable=result.reliable and best.reliable)
        if isinstance(result, FormResult):
            states = [cast(FormResult, x.limit_states[name]) for x in self._searched.values()]
            spanning = None if self._cut_short else _spanning_confirmation(states)
            result = replace(result, confirmation=spanning)
        if self._cut_short:
            return replace(result, pf=None, beta=None, converged=False, pf_lower=0.0, pf_upper=1.0)
        return result


def _moved(place: Place, axis: int, shares: Iterable[float]) -> list[Place]:
    return [(*place[:axis], share, *place[axis + 1 :]) for share in shares]


def _point(findings: Findings, name: str) -> PointResult:
    return cast(PointResult, findings.limit_states[name])


def _listed(values: Mapping[str, float], result: PointResult, drawn: bool) -> Member:
    return Member(values, result.pf_lower, result.pf_upper, result.beta, result.converged, drawn)


def _spanning_confirmation(states: Sequence[FormResult]) -> Confirmation | None:
    """The worst member's, with an interval that holds every member's; None if one has none."""
    each = [state.confirmation for state in states if state.confirmation]
    if len(each) < len(states):
        return None
    ends = [end for sampled in each for end in sampled.pf_interval]
    worst, runs = max(each, key=lambda x: x.pf), sum(x.runs for x in each)
    return replace(worst, pf_interval=(min(ends), max(ends)), runs=runs)


def _spanning(name: str, middle: Findings, everyone: Iterable[Findings]) -> OutputResult:
    """The central member's moments, with the range over all members' runs."""
    outputs = [findings.outputs[name] for findings in everyone if name in findings.outputs]
    ends = [end for output in outputs for end in (output.min, output.max) if end is not None]
    return replace(middle.outputs[name], min=min(ends, default=None), max=max(ends, default=None))
