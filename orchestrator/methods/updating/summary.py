"""What is said of each observation, whatever the kind of variables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from orchestrator.methods.contract import Problem
from orchestrator.methods.observations import Observation
from orchestrator.methods.records.updating import Alarm, ObservationResult, Update
from rsfem.inputs import listed
from rsfem.inputs.doubts import Doubt

Alarms: TypeAlias = dict[str, dict[str, list[Alarm] | None]]
"""By observation and limit state. None: no reading meets the target."""
Range: TypeAlias = tuple[float, float] | None

RARE = 1e-3  # observations that are less likely than this are not explained by the inputs
_COMING, _LATEST = 8, 3  # so many readings of each kind get alarm values


def watched(problem: Problem) -> dict[str, list[str]]:
    """The readings that get alarm values, each with the limit states that have a target."""
    states = [name for name, beta in problem.targets.items() if beta is not None]
    readings = {
        name: x for name, x in problem.observations.items() if math.isfinite(x.middle)
    }  # a range with one end cannot be moved
    coming = [name for name, x in readings.items() if not x.is_taken][:_COMING]
    latest = [name for name, x in readings.items() if x.is_taken][-_LATEST:]
    return dict.fromkeys([*coming, *latest], states) if states else {}


def described(
    observation: Observation,
    predicted: Range,
    updated: Range,
    alarms: Mapping[str, list[Alarm] | None],
) -> ObservationResult:
    alarms = alarms if predicted else {}  # of a formula without values, nothing can be said
    return ObservationResult(
        value=observation.value,
        std=observation.std or None,
        predicted=predicted,
        updated=updated,
        alarms=tuple(alarm for own in alarms.values() for alarm in own or ()),
        judged=tuple(alarms),
        lost=tuple(state for state, own in alarms.items() if own is None),
    )


def merged(updates: Sequence[Update]) -> Update:
    """A p-box's members: ranges that span them, the first alarms, and the middle one's moments."""

    def spanning(ranges: Sequence[Range]) -> Range:
        ends = [end for own in ranges for end in own or ()]
        return (min(ends), max(ends)) if ends else None

    def one(results: Sequence[ObservationResult]) -> ObservationResult:
        lost = tuple(dict.fromkeys(state for x in results for state in x.lost))
        alarms = [alarm for x in results for alarm in x.alarms if alarm.limit_state not in lost]
        alarms.sort(key=lambda x: x.value if x.side == "below" else -x.value)
        first = {(x.limit_state, x.side): x for x in alarms}
        return replace(
            results[0],
            predicted=spanning([x.predicted for x in results]),
            updated=spanning([x.updated for x in results]),
            alarms=tuple(first[key] for key in sorted(first)),
            lost=lost,
        )

    return Update(
        {name: one([x.observations[name] for x in updates]) for name in updates[0].observations},
        spanning([x.evidence for x in updates]),
        updates[0].variables,
    )


def unexplained(problem: Problem, update: Update) -> Doubt:
    """It names the observations that lie outside their predicted range; or else those outside
    their updated one, which contradict the others; or else all.
    """

    def is_outside(name: str, predicted: Range) -> bool:
        own = problem.observations[name]
        low, high = own.within or ((own.value or 0) - 2 * own.std, (own.value or 0) + 2 * own.std)
        return predicted is None or high < predicted[0] or low > predicted[1]

    names = [name for name, x in problem.observations.items() if x.is_taken]
    outside = [x for x in names if is_outside(x, update.observations[x].predicted)]
    names = outside or [x for x in names if is_outside(x, update.observations[x].updated)] or names
    text = (
        f"The inputs and the model do not explain {listed(names)}"
        f"{' together' * (not outside and len(names) > 1)}: the chance of that is below "
        f"1 in {1 / RARE:,.0f}. So the updated pf may be far off. Check the reading's unit, sign "
        "and stage, and whether its error and the variables' ranges are wide enough."
    )
    return Doubt("unexplained-reading", text, tuple(problem.targets))
