"""From a finished survey to the boxes' ranges, with what they rest on and what casts doubt."""

from collections.abc import Iterator, Sequence

import numpy as np

from orchestrator.methods.random_set import vertex
from orchestrator.methods.random_set.outcome import Outcome, Propagation, Searched
from orchestrator.methods.random_set.ranges import Ranges
from orchestrator.methods.random_set.runs import ResponseName, described
from orchestrator.methods.random_set.survey import Survey
from rsfem.inputs.arrays import Bools
from rsfem.inputs.doubts import Code, Doubt

_NARROW = ' The bounds may be too narrow; strategy = "search" looks between the ends.'
_WIDEST = " The bounds on pf are 0 and 1, so they cannot be too narrow."


def conclude(survey: Survey, asked: str, searched: Searched) -> Propagation:
    """The outcome of every response under the strategy that was `asked` for."""
    survey.read(survey.runs.values)
    judged = survey.runs.margins if asked == "decide" else list(survey.runs.values)
    for response in survey.runs.values:
        if response not in judged and survey.trend(response).contradicted.any():
            survey.trend(response).unbounded = "it is not monotone"
    outcomes = {x: _outcome(survey, x, x in searched.responses) for x in survey.runs.values}
    strategy, reason = asked, "as the study asks"
    if asked == "auto":
        strategy, reason = _choice(survey, searched)
    changed = asked == "auto" and searched.responses
    return Propagation(
        strategy,
        reason,
        outcomes,
        tuple(_assumptions(survey, strategy, judged, searched)),
        tuple(_doubts(survey, asked, {x: outcomes[x] for x in judged}, searched)),
        (f"The strategy changed to `search`, since {reason}.",) if changed else (),
        complete=not searched.unsettled and not any(survey.trend(x).unbounded for x in judged),
    )


def _outcome(survey: Survey, response: ResponseName, searched: bool) -> Outcome:
    trend, seen = survey.trend(response), survey.seen(response)
    if not searched:
        ranges = survey.ranges(response)
    elif survey.runs.stopped:  # any further run of a search could widen any box
        ranges = Ranges.unknown(survey.boxes.count)
    else:
        trend.unbounded = ""
        unseen = seen.low > seen.high
        low, high = np.where(unseen, -np.inf, seen.low), np.where(unseen, np.inf, seen.high)
        ranges = Ranges(low, seen.low, seen.high, high)
    words = np.select(
        [trend.contradicted, trend.unknown | survey.probing, trend.flat, trend.signs > 0],
        ["both", "unknown", "none", "rising"],
        "falling",
    )
    bounded = not trend.unbounded and not (searched and survey.runs.stopped)
    ranges = ranges.widened(seen)
    return Outcome(
        ranges,
        harmless=response.is_margin and bool(ranges.low.max() <= 0 < ranges.high.min()),
        estimate=bounded and (searched or bool(trend.contradicted.any())),
        peaked=bounded and (bool(trend.peaked.any()) or survey.escapes(response)),
        directions=dict(zip(survey.boxes.names, words.tolist(), strict=True)),
    )


def _choice(survey: Survey, searched: Searched) -> tuple[str, str]:
    """What `auto` came to do, and why."""
    boxes, runs = survey.boxes, survey.runs
    if chosen := [x for x in runs.values if x in searched.responses]:
        turning = np.any([survey.trend(x).contradicted for x in chosen], axis=0)
        where = f" in {_variables(survey, turning)}" if turning.any() else ""
        return "search", f"the runs show that {described(chosen)} cannot be monotone{where}"
    if survey.probing:
        return "monotone", "the runs ended before a strategy could be chosen"
    if survey.has_all_vertices():
        return "vertex", "the probes and the corners take in every vertex"
    turning = np.any([survey.trend(x).contradicted for x in runs.values], axis=0)
    if turning.any():
        return "monotone", f"the directions held, except in {_variables(survey, turning)}"
    return "monotone", (
        f"no run contradicted the directions, so two corners a box stand for all "
        f"{boxes.vertices:,} vertices"
    )


def _assumptions(
    survey: Survey, strategy: str, judged: Sequence[ResponseName], searched: Searched
) -> Iterator[str]:
    if strategy == "vertex":
        yield vertex.ASSUMPTION
        return
    rest = "were searched for" if searched.responses else "lie at an interval's ends"
    yield (
        "Each response is monotone in each variable, over its whole range, in the stated "
        f"direction; where that is `both` or `unknown`, the extremes {rest}. The runs were checked "
        f"against this, and a reversal of up to {survey.noise:.2%} of the scale counts as noise."
    )
    if searched.responses:
        yield "The search has found each box's extremes; a narrow peak between runs escapes it."
    if strategy == "decide":
        yield (
            "`decide` runs only the corners that settle a limit state. The outputs' ranges and "
            "CDFs, and the margins' CDFs, are outer bounds, not exact ones."
        )
    for i, name in enumerate(survey.boxes.names):
        flat = [x for x in judged if (t := survey.trend(x)).flat[i] and not t.unknown[i]]
        if flat and not survey.probing:
            yield f"`{name}` has no effect on {described(flat)}; no run showed any."


def _doubts(
    survey: Survey, asked: str, outcomes: dict[ResponseName, Outcome], searched: Searched
) -> Iterator[Doubt]:
    alike: dict[tuple[Code, str], list[ResponseName]] = {}
    for response, outcome in outcomes.items():
        trend, text = survey.trend(response), ""
        if trend.unbounded:
            text = f"Nothing bounds {{}}: {trend.unbounded}."
        elif response in searched.responses:
            if survey.runs.stopped:
                text = "Nothing bounds {} until the search has ended."
            elif response in searched.unsettled:
                text = "The search was still widening {} at its last round."
            elif response in searched.cut_short:
                text = (
                    "`auto` limits the runs of a search, and ended that of {} early. The bounds "
                    'may be too narrow; strategy = "search" goes on to the end.'
                )
        elif trend.contradicted.any():
            text = (
                f"The runs contradict a single direction of {{}} in "
                f"{_variables(survey, trend.contradicted)}, so both ends were taken."
                + (" Some extremes lie inside a box." if outcome.peaked else "")
                + (_WIDEST if outcome.harmless and asked == "decide" else _NARROW)
            )
        if text:
            code: Code = "not-monotone" if outcome.estimate else "not-final"
            alike.setdefault((code, text), []).append(response)
    for (code, text), responses in alike.items():
        states = (x.name for x in responses if x.is_margin and not outcomes[x].harmless)
        yield Doubt(code, text.replace("{}", described(responses), 1), tuple(states))


def _variables(survey: Survey, chosen: Bools) -> str:
    return ", ".join(f"`{name}`" for name, x in zip(survey.boxes.names, chosen, strict=True) if x)
