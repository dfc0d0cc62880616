"""From the runs of `monotone` or `decide` to the boxes' ranges, their assumptions and doubts."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from orchestrator.methods.random_set.outcome import Outcome, Propagation
from orchestrator.methods.random_set.runs import ResponseName, described
from orchestrator.methods.random_set.survey import Survey
from rsfem.inputs import listed
from rsfem.inputs.doubts import Code, Doubt

_NARROW = ' The bounds may be too narrow; strategy = "auto" looks between the ends.'
_WIDEST = " The bounds on pf are 0 and 1, so they cannot be too narrow."


def conclude(survey: Survey, strategy: str) -> Propagation:
    survey.read(survey.runs.values)
    judged = survey.runs.margins if strategy == "decide" else list(survey.runs.values)
    for response in survey.runs.values:
        if response not in judged and survey.trend(response).contradicted.any():
            survey.trend(response).unbounded = "it is not monotone"
    outcomes = {x: _outcome(survey, x) for x in survey.runs.values}
    return Propagation(
        strategy,
        outcomes,
        tuple(_assumptions(survey, strategy, judged)),
        tuple(_doubts(survey, strategy, {x: outcomes[x] for x in judged})),
        complete=not any(survey.trend(x).unbounded for x in judged),
    )


def _outcome(survey: Survey, response: ResponseName) -> Outcome:
    trend, ranges = survey.trend(response), survey.ranges(response).widened(survey.seen(response))
    words = np.select(
        [trend.contradicted, trend.unknown | survey.probing, trend.flat, trend.signs > 0],
        ["both", "unknown", "none", "rising"],
        "falling",
    )
    return Outcome(
        ranges,
        harmless=response.is_margin and bool(ranges.low.max() <= 0 < ranges.high.min()),
        estimate=not trend.unbounded and bool(trend.contradicted.any()),
        peaked=not trend.unbounded and (bool(trend.peaked.any()) or survey.escapes(response)),
        directions=dict(zip(survey.boxes.names, words.tolist(), strict=True)),
    )


def _assumptions(survey: Survey, strategy: str, judged: Sequence[ResponseName]) -> Iterator[str]:
    yield (
        "Each response is monotone in each variable, over its whole range, in the stated "
        "direction; where that is `both` or `unknown`, the extremes lie at an interval's ends. The "
        f"runs were checked against this, and a reversal of up to {survey.noise:.2%} of the scale "
        "counts as noise."
    )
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
    survey: Survey, strategy: str, outcomes: Mapping[ResponseName, Outcome]
) -> Iterator[Doubt]:
    alike: dict[tuple[Code, str], list[ResponseName]] = {}
    for response, outcome in outcomes.items():
        trend = survey.trend(response)
        if trend.unbounded:
            alike.setdefault(("not-final", f"Nothing bounds {{}}: {trend.unbounded}."), []).append(
                response
            )
        elif turning := np.array(survey.boxes.names)[trend.contradicted].tolist():
            text = (
                f"The runs contradict a single direction of {{}} in {listed(turning, len(turning))}, so both ends "
                "were taken."
                + (" Some extremes lie inside a box." if outcome.peaked else "")
                + (_WIDEST if outcome.harmless and strategy == "decide" else _NARROW)
            )
            alike.setdefault(("not-monotone", text), []).append(response)
    for (code, text), responses in alike.items():
        states = (x.name for x in responses if x.is_margin and not outcomes[x].harmless)
        yield Doubt(code, text.replace("{}", described(responses), 1), tuple(states))
