"""Random sets, given the observations O: the cautious rule (Fagin & Halpern; Jaffray).

With A = "fails and O" and C = "stands and O", every distribution inside the boxes has

    Bel A / (Bel A + Pl C)  <=  P(fails | O)  <=  Pl A / (Pl A + Bel C).

Dempster's rule gives narrower bounds, which some of those distributions break.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.common.blocks import stream
from orchestrator.methods.common.estimate import proportion
from orchestrator.methods.common.reliability import beta_of, meets
from orchestrator.methods.contract import Findings
from orchestrator.methods.observations import taken
from orchestrator.methods.records.base import LimitStateResult
from orchestrator.methods.records.details import Details
from orchestrator.methods.records.probability import SamplingResult
from orchestrator.methods.records.random_set import RandomSetLimitState
from orchestrator.methods.records.updating import Prior, Update, UpdatedBounds
from orchestrator.methods.updating.box_alarm import box_alarms, reading_range
from orchestrator.methods.updating.cells import Cells, Search, Touch, both
from orchestrator.methods.updating.stand_in import StandIn
from orchestrator.methods.updating.summary import RARE, described, unexplained, watched
from rsfem.inputs.arrays import Bools, Floats
from rsfem.inputs.doubts import Doubt

_CLOSE = 0.02  # of a bound: undecided boxes that move it by less need no run
_MOST_ROUNDS = 15
_CANDIDATES = 200
_HINTS = 8  # of the prior's worst cases, from which each box's search may start
_OPEN = 0.05  # of pf: undecided boxes that move a bound by more are worth a warning


@dataclass(frozen=True)
class Flags:
    """Which boxes count. Row 0 holds for sure, and row 1 unless the stand-in is wrong."""

    some_a: Bools  # Pl A
    all_a: Bools  # Bel A
    some_c: Bools
    all_c: Bools


def cautious(a: tuple[float, float], c: tuple[float, float]) -> tuple[float, float]:
    """The bounds, from the belief and plausibility of A and of C.

    >>> [round(x, 6) for x in cautious((0, 0.08), (0.27, 0.8))]
    [0.0, 0.228571]
    """
    if not (a[1] or c[1]):  # the observations cannot happen
        return 0.0, 1.0
    return a[0] / (a[0] + c[1]) if c[1] else 1.0, a[1] / (a[1] + c[0]) if a[1] else 0.0


class _Judgement:
    """The boxes' flags for each limit state, and the points that would settle the open ones."""

    def __init__(self, search: Search, among: Bools) -> None:
        observations = taken(search.stand_in.problem.observations)
        self.open: list[tuple[Bools, Floats]] = []
        self._search, event = search, search.observed(observations)
        inside = self._noted(search.touch(event, among))
        outside = self._noted(search.touch(search.not_observed(observations), inside[1]))
        self.observed = np.array([inside[0] & ~outside[1], inside[1]])  # Bel O and Pl O
        self.flags: dict[str, Flags] = {}
        for state in search.stand_in.model.limit_states:
            events = search.fails(state), search.stands(state)
            fails, stands = (self._noted(search.touch(x, inside[1])) for x in events)
            joint = []
            for own, other, happens in zip((fails, stands), (stands, fails), events, strict=True):
                # Where one of two events fills the box, they meet if the other is in it at all.
                filled = ~outside[1] | ~other[1]
                found = search.touch(both(happens, event), own[1] & ~filled)
                joint.append(np.where(filled, own & inside, self._noted(found)))
            throughout = inside & ~outside[::-1]
            self.flags[state] = Flags(
                joint[0], throughout & ~stands[::-1], joint[1], throughout & ~fails[::-1]
            )

    def _noted(self, touch: Touch) -> Bools:
        self.open.append((touch.possibly & ~touch.surely, touch.points))
        return np.array([touch.surely, touch.possibly])


def update_boxes(
    cells: Cells, stand_in: StandIn, prior: Mapping[str, LimitStateResult]
) -> Findings:
    """The updated limit states, with the rest of the update among the details."""
    problem, given = stand_in.problem, taken(stand_in.problem.observations)
    worst = [x.worst_case for x in prior.values() if isinstance(x, RandomSetLimitState)]
    hints = np.array([[*x.parameters.values()] for x in worst if x][:_HINTS])
    search = Search(cells, stand_in, hints.reshape(-1, len(problem.variables)), stream(problem, 2))
    every = np.ones(len(cells.masses), bool)
    judged = _Judgement(search, every)
    if given and _refined(search, judged):
        judged = _Judgement(search, every)
    results = {name: _result(cells, x, Prior.of(prior[name])) for name, x in judged.flags.items()}
    warnings, alarmed = (
        list(_undecided(cells, judged.flags)),
        {} if stand_in.model.stopped else watched(problem),
    )
    if alarmed and (cells.samples or problem.analysis.dependence == "unknown"):
        warnings.append('Alarm values need method = "random-set", and independent random sets.')
        alarmed = {}
    observations = {
        name: described(
            x,
            reading_range(search, name, {}),
            reading_range(search, name, given),
            {state: box_alarms(search, name, state) for state in alarmed.get(name, ())},
        )
        for name, x in problem.observations.items()
        if not problem.is_trial
    }
    evidence = cells.belief(judged.observed[0]), cells.plausibility(judged.observed[1])
    update = Update(observations, evidence if given else None, {})
    doubts = [*_overlooked(search, prior)]
    if evidence[1] < RARE and not problem.is_trial:
        doubts.append(unexplained(problem, update))
    return Findings(
        outputs={},
        limit_states=results,
        doubts=tuple(doubts),
        warnings=tuple(warnings),
        details=Details(update=None if problem.is_trial else update),
    )


def _overlooked(search: Search, prior: Mapping[str, LimitStateResult]) -> Iterator[Doubt]:
    """A test of the search: it must find the failures that the prior's runs have shown."""
    for name, state in prior.items():
        if isinstance(state, RandomSetLimitState) and state.plausibility_at_least:
            found = search.touch(search.fails(name), np.ones(len(search.cells.masses), bool))
            if (
                search.cells.plausibility(found.possibly)
                < (1 - _CLOSE) * state.plausibility_at_least
            ):
                text = (
                    f"The update's search missed failures of `{name}` that the prior's runs show, "
                    "so the updated bounds may be too narrow. Go by the prior's."
                )
                yield Doubt("not-final", text, (name,))


def _refined(search: Search, first: _Judgement) -> bool:
    """Run where boxes are undecided, while that could move a bound. Whether any run was made."""
    cells, stand_in, flags, judged = search.cells, search.stand_in, first.flags, first
    before = stand_in.own
    for _ in range(_MOST_ROUNDS):
        if not (stand_in.may_run and any(_matters(search, *x) for x in flags.items())):
            break
        undecided = np.any([rows for rows, _ in judged.open], axis=0)
        points = np.vstack([x[rows] for rows, x in judged.open])
        masses = np.concatenate([cells.masses[rows] for rows, _ in judged.open])
        heaviest = np.argsort(-masses, kind="stable")[:_CANDIDATES]
        if not len(batch := stand_in.most_telling(points[heaviest], masses[heaviest])):
            break
        stand_in.model.announce(f"updating, {cells.masses[undecided].sum():.1%} undecided")
        stand_in.run(batch)
        judged = _Judgement(search, undecided)
        flags = {
            name: Flags(
                *np.where(undecided, [*vars(judged.flags[name]).values()], [*vars(x).values()])
            )
            for name, x in flags.items()
        }
    return stand_in.own > before


def _masses(
    cells: Cells, flags: Flags, outer: bool = True
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Bel and Pl of A and of C: the widest that the undecided boxes allow, or the narrowest."""
    a, c = (
        (cells.belief(whole[int(not outer)]), cells.plausibility(some[int(outer)]))
        for whole, some in ((flags.all_a, flags.some_a), (flags.all_c, flags.some_c))
    )
    return a, c


def _matters(search: Search, state: str, flags: Flags) -> bool:
    """Whether the undecided boxes keep a bound, or the verdict, open."""
    problem = search.stand_in.problem
    outer, inner = (cautious(*_masses(search.cells, flags, x)) for x in (True, False))
    if not any(_masses(search.cells, flags, False)[i][1] for i in (0, 1)):  # O itself is undecided
        return bool(flags.some_a[1].any() or flags.some_c[1].any())
    close, target = problem.analysis.tolerance or _CLOSE, problem.targets.get(state)
    return any(
        abs(a - b) > close * max(a, b)
        or (target is not None and meets(a, target) != meets(b, target))
        for a, b in zip(outer, inner, strict=True)
    )


def _result(cells: Cells, flags: Flags, prior: Prior) -> LimitStateResult:
    a, c = _masses(cells, flags)
    lower, upper = cautious(a, c)
    if not cells.samples:
        return UpdatedBounds(
            pf_lower=lower, pf_upper=upper, prior=prior, observed_and_fails=a, observed_and_stands=c
        )
    # Each bound is a proportion among the samples that enter it.
    low, high = (
        proportion(round(x * cells.samples), round((x + y) * cells.samples))
        for x, y in ((a[0], c[1]), (a[1], c[0]))
    )
    return SamplingResult(
        pf=upper,
        beta=beta_of(upper),
        pf_lower=lower,
        pf_upper=upper,
        pf_interval=(low.interval[0], high.interval[1]),
        cov=high.cov,
        samples=cells.samples,
        converged=True,
    )


def _undecided(cells: Cells, flags: Mapping[str, Flags]) -> Iterator[str]:
    for name, own in flags.items():
        outer, inner = (cautious(*_masses(cells, own, x)) for x in (True, False))
        if max(inner[0] - outer[0], outer[1] - inner[1]) > _OPEN:
            yield (
                f"For `{name}`, some boxes lie too near the limit or an observation's ends to be "
                f"decided, or hold an error. Without them the updated bounds could close to "
                f"{inner[0]:.3g} and {inner[1]:.3g}."
            )
