"""Repeating a study's worst case on a finer mesh, and judging whether that could turn a verdict."""

from collections.abc import Iterator, Mapping

import numpy as np

from orchestrator.methods.common.reliability import beta_of, pf_of
from orchestrator.methods.records.base import LimitStateResult, finite
from orchestrator.methods.records.details import Refinement
from orchestrator.methods.records.random_set import RandomSetLimitState
from orchestrator.results.verdict import verdict
from orchestrator.scheduling.cached_model import CachedModel
from orchestrator.scheduling.session import Session
from orchestrator.study.checks.scores import critical_point, scores
from orchestrator.study.checks.seen import Rows, Seen
from orchestrator.study.definition import Definition
from rsfem.inputs import listed
from rsfem.inputs.doubts import Doubt

ERROR_OVER_CHANGE = 3.0
"""Halving the mesh size halves a first-order error, which is thus twice the change (Richardson).
Coarse meshes converge more slowly than that, so half as much again is allowed for."""

_NEAR = 3  # runs for each unknown of the plane that gives the margin's slope
_OFF_SURFACE = 100.0  # standard deviations that count as much as the margins' whole range

States = Mapping[str, LimitStateResult]
_MEND = "Set refinement = 1 under [solver] in the deck, and run again."


def refine(study: Definition, session: Session, states: States) -> Refinement | None:
    """Make or find the finer run. None where there is none to be had."""
    model, seen = session.model, session.tally.seen
    wanted = study.problem.analysis.refine and study.problem.analysis.method != "sensitivity"
    wanted &= not study.problem.is_trial  # the design itself is analysed in full afterwards
    if not (wanted and isinstance(model, CachedModel)) or model.stopped or not (rows := seen.rows):
        return None
    name, row = _worst_case(study, seen, rows, states)
    if row is None or not (found := model.finer(rows.points[row])):
        return None
    outcome, finer = found
    outputs, margins = (
        {key: (finite(before[key][row]), finite(after[key][0])) for key in before}
        for before, after in ((rows.outputs, finer.outputs), (rows.margins, finer.margins))
    )
    point = dict(zip(study.problem.variables, rows.points[row].tolist(), strict=True))
    message = "" if outcome.status == "ok" else outcome.message
    return Refinement(name, point, outcome.status.value, message, outputs, margins)


def _worst_case(
    study: Definition, seen: Seen, rows: Rows, states: States
) -> tuple[str, int | None]:
    """The limit state that is likeliest to fail, and its critical run among those that stood."""
    values = np.array([*rows.outputs.values()]).reshape(-1, len(rows.points))
    stood = np.flatnonzero(np.isfinite(values).all(axis=0))
    if not len(stood):
        return "", None

    def severity(name: str) -> tuple[float, float]:
        margins = rows.margins[name][stood]
        return -states[name].pf_upper, float(margins.min() / (np.ptp(margins) or 1.0))

    names = [
        x for x in states if x in study.model_states and np.isfinite(rows.margins[x][stood]).all()
    ]
    if not names:
        return "", int(stood[np.square(scores(study, rows.points[stood])).sum(axis=1).argmin()])
    name = min(names, key=severity)
    _, point = critical_point(study, seen, name, states[name])
    if point is None or isinstance(states[name], RandomSetLimitState):
        return name, int(stood[rows.margins[name][stood].argmin()])
    aim = scores(study, np.array([[point[x] for x in study.problem.variables]]))
    return name, int(stood[np.square(scores(study, rows.points[stood]) - aim).sum(axis=1).argmin()])


def doubts(study: Definition, seen: Seen, states: States, found: Refinement) -> Iterator[Doubt]:
    """For the verdicts that the mesh and steps could turn."""
    turned, unknown = {}, []
    for name, (coarse, fine) in found.margins.items():
        target = study.targets.get(name)
        if target is None or name not in states or coarse is None or not seen.rows:
            continue
        now = verdict(states[name].pf_range, pf_of(target), in_doubt=False)
        if fine is None:
            unknown += [name] if now == "met" else []
            continue
        # Another limit state is critical elsewhere, where the error may have either sign.
        error = ERROR_OVER_CHANGE * (fine - coarse)
        for shift in {error} if name == found.limit_state else {error, -error}:
            ends = _shifted(study, seen.rows, name, states[name], shift)
            then = verdict(ends, pf_of(target), in_doubt=False)
            if then != now and "met" in (then, now):
                turned[name] = f"`{name}` from {coarse:.3g} to {fine:.3g}"
    if unknown:
        text = f"On a finer mesh, the worst case {found.message.rstrip('.')}. "
        text += f"So nothing shows that the mesh is fine enough for {listed(unknown)}."
        yield Doubt("discretisation", text, tuple(unknown))
    if turned:
        text = (
            f"A finer mesh and steps change the worst case's margin of {', '.join(turned.values())}"
            f". The error may be three times that, which could turn the verdict. {_MEND}"
        )
        yield Doubt("discretisation", text, tuple(turned))


def _shifted(
    study: Definition, rows: Rows, name: str, state: LimitStateResult, shift: float
) -> tuple[float, float]:
    """The range of pf if every margin were greater by `shift`."""
    if isinstance(state, RandomSetLimitState):
        # As changes, since with unknown dependence or readings the CDFs are not those of pf.
        low, high = (cdf(-shift) - cdf(0.0) for cdf in (state.lower_cdf, state.upper_cdf))
        return max(state.pf_lower + low, 0.0), min(state.pf_upper + high, 1.0)
    betas = [beta_of(pf) for pf in state.pf_range]
    slope = _slope(study, rows, name, betas[1])
    low, high = (
        pf if beta is None else pf_of(beta + shift / slope)
        for pf, beta in zip(state.pf_range, betas, strict=True)
    )
    return low, high


def _slope(study: Definition, rows: Rows, name: str, beta: float | None) -> float:
    """The margin's fall for a unit of beta: the lesser of that near failure and that on the way."""
    known = np.isfinite(rows.margins[name])
    z, margins = np.nan_to_num(scores(study, rows.points[known])), rows.margins[name][known]
    radii = np.linalg.norm(z, axis=1)
    central = margins[radii.argmin()]
    # Of the runs near the limit, the one nearest to the medians.
    critical = z[(radii + _OFF_SURFACE * np.abs(margins) / (np.ptp(margins) or 1.0)).argmin()]
    near = np.linalg.norm(z - critical, axis=1).argsort()[: _NEAR * (z.shape[1] + 1)]
    plane = np.linalg.lstsq(np.c_[z[near] - critical, np.ones(len(near))], margins[near])[0]
    slopes = float(np.linalg.norm(plane[:-1])), central / beta if beta else 0.0
    return min((x for x in slopes if x > 0), default=np.inf)
