"""Systems of limit states, from what the strategy has found of their modes.

A series system can fail in a box if any mode can, so its plausibility follows from the modes; so
does the belief of a parallel system. The other two bounds do not: modes may fail in different parts
of a box. They still follow if all modes are worst at the same corner. Otherwise the boxes that no
run settles are searched, on the modes' own formulas or surrogates.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orchestrator.methods.contract import Problem
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.insides import search_inside
from orchestrator.methods.random_set.outcome import Outcome, Propagation
from orchestrator.methods.random_set.ranges import Ranges, Seen
from orchestrator.methods.random_set.runs import ResponseName, Runs
from orchestrator.methods.systems import System

_SEARCHED = (
    "Where the modes of a system fail in different parts of a box, that box was searched for a "
    "point at which all fail, or none does."
)


def with_systems(problem: Problem, boxes: Boxes, runs: Runs, found: Propagation) -> Propagation:
    """`found` with the systems' outcomes. Their margins join the responses of the `runs`."""
    outcomes = dict(found.outcomes)
    for name, system in problem.systems.items():
        response = ResponseName(name, True)
        members = [outcomes[ResponseName(x, True)] for x in system.members]
        own, aligned = _combined(system, members), _combined(system, members, aligned=True)
        own = _with_runs(boxes, runs, response, aligned if aligned.directions else own)
        # Boxes that the members leave undecided stay so.
        anyway = _with_runs(boxes, runs, response, aligned).ranges.undecided
        if (own.ranges.undecided & ~anyway).any() and not runs.stopped:
            runs.follow(name, balanced=True)
            inside = search_inside(problem, boxes, runs, [response])
            scale = min(runs.scales.get(x, 1.0) for x in problem.systems.modes_of(name))
            own = _settled(own, inside.outcomes[response], members, scale)
            own = _with_runs(boxes, runs, response, own)
            del runs.values[response]
            assumptions = dict.fromkeys((*found.assumptions, _SEARCHED, *inside.assumptions))
            doubts, warnings = found.doubts + inside.doubts, found.warnings + inside.warnings
            found = replace(found, assumptions=tuple(assumptions), doubts=doubts, warnings=warnings)
        outcomes[response] = own
    # The further runs count for the modes too, or a system could be likelier than they allow.
    for response in outcomes if _SEARCHED in found.assumptions else ():
        if response.is_margin:
            outcomes[response] = _with_runs(boxes, runs, response, outcomes[response])
    for name in problem.systems:
        runs.follow(name, balanced=False)
    return replace(found, outcomes=outcomes)


def _combined(system: System, members: Sequence[Outcome], *, aligned: bool = False) -> Outcome:
    """The least of minima is exact, as is the greatest of maxima; the rest only if `aligned`."""
    low, low_at_most, high_at_least, high = (
        system.margin([getattr(x.ranges, end) for x in members])
        for end in ("low", "low_at_most", "high_at_least", "high")
    )
    if not aligned and system.kind == "series":
        high_at_least = low
    elif not aligned:
        low_at_most = high
    doubtful = [x for x in members if x.estimate]
    return Outcome(
        Ranges(low, low_at_most, high_at_least, high),
        estimate=bool(doubtful),
        peaked=not aligned or any(x.peaked for x in members),
        harmless=bool(doubtful) and all(x.harmless for x in doubtful),
        directions=_shared_directions(members) if aligned else {},
        searched=all(x.searched or not x.estimate or x.harmless for x in members)
        and any(x.searched for x in members),
        monotone=aligned,
    )


def _shared_directions(members: Sequence[Outcome]) -> dict[str, str]:
    """The directions, if the members' bounds rest on theirs and no two are opposed; else none."""
    if not all(x.directions and (x.monotone or not x.estimate) for x in members):
        return {}
    words = {x: {y.directions[x] for y in members} - {"none"} for x in members[0].directions}
    agree = all(own in (set(), {"rising"}, {"falling"}) for own in words.values())
    return {x: min(own, default="none") for x, own in words.items() if agree}


def _with_runs(boxes: Boxes, runs: Runs, response: ResponseName, outcome: Outcome) -> Outcome:
    seen = Seen.inside(boxes, runs.points, runs.margin_of(response.name))
    return replace(outcome, ranges=outcome.ranges.widened(seen))


def _settled(own: Outcome, inside: Outcome, members: Sequence[Outcome], scale: float) -> Outcome:
    """With the signs that the search has shown in the open boxes.

    Its values are of the balanced margin. Times the least `scale` of any mode, they are no further
    from zero than the system's own.
    """
    ranges, found = own.ranges, inside.ranges
    somewhere, throughout = ranges.open_plausibility, ranges.open_belief
    # A surrogate of a mode that has collapsed says too little to clear a box.
    clear = (found.low > 0) & np.all([x.ranges.low > -np.inf for x in members], axis=0)
    low = np.where(somewhere & clear, scale * found.low, ranges.low)
    high = np.where(throughout & (found.high <= 0), scale * found.high, ranges.high)
    fails, stands = somewhere & (found.low_at_most <= 0), throughout & (found.high_at_least > 0)
    at_most = np.where(fails, scale * found.low_at_most, ranges.low_at_most)
    at_least = np.where(stands, scale * found.high_at_least, ranges.high_at_least)
    return replace(
        own,
        ranges=Ranges(low, at_most, at_least, high),
        estimate=own.estimate or inside.estimate,
        harmless=own.harmless and not inside.estimate,
        searched=own.searched or not own.estimate or own.harmless,
    )
