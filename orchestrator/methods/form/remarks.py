"""What the confirmation makes of FORM's and SORM's doubts, and what it adds to them."""

from collections.abc import Iterator, Sequence

from orchestrator.methods.common.reliability import pf_of
from orchestrator.methods.form.descent import MAX_RADIUS
from orchestrator.methods.records.probability import FAR_OFF, Confirmation, FormResult
from rsfem.inputs import listed
from rsfem.inputs.doubts import Doubt
from rsfem.inputs.rounding import ESTIMATE_DIGITS, span, up

_ANSWERED = ("second-region", "curvature")  # what sampling allows for
_CHECKED = (
    "The design point was checked along the axes and in two further directions. A failure "
    "region that lies between them can be missed; sampling does not have this limit."
)
_SAMPLED = (
    "A verdict follows the sampled interval, in which a run without a value counts as possibly "
    "failed. The interval covers only the failure regions that the runs found. A narrow one that "
    "no run came near can be missed, even if it holds most of pf."
)
_LINES = "Beyond the place where a line crosses the surface, it is taken to fail."
_SERIES = "A `min` of modes is a series system. The design point is that of the nearest mode."


def assumptions_of(results: Sequence[FormResult], out_of_range: Sequence[str]) -> Iterator[str]:
    if out_of_range:
        yield (
            f"The surface of {listed(out_of_range)} lies over {MAX_RADIUS:g} standard deviations "
            "away. That bound is given as beta, and there is no design point."
        )
    methods = {x.confirmation.method if x.confirmation else None for x in results}
    if any(x.modes for x in results):
        yield _SERIES
    if None in methods:
        yield _CHECKED
    if methods - {None}:
        yield _SAMPLED
    if "lines" in methods:
        yield _LINES


def remarks_of(
    name: str, result: FormResult, target: float | None, doubts: Sequence[Doubt]
) -> list[Doubt | str]:
    """The doubts and the warnings. Once sampling shows a target met, only warnings are left."""
    sampled, pf = result.confirmation, result.pf
    if pf is None or not result.converged:
        return list(doubts)
    allowed = None if target is None else pf_of(target)
    seems_met = allowed is not None and pf <= allowed
    if sampled is None:
        text = f"`{name}`: the runs ended before sampling could confirm that the target is met."
        return [*doubts, Doubt("unconfirmed", text, (name,))] if seems_met else list(doubts)
    low, high = sampled.pf_interval
    compared = f"`{name}`: {_compared(sampled, pf)}"
    if allowed is not None and high <= allowed:
        kept = [doubt for doubt in doubts if doubt.code not in _ANSWERED]
        differs = len(kept) < len(doubts) or sampled.contradicts(pf) or not seems_met
        return [*kept, f"{compared} The verdict follows the sampling."] if differs else [*kept]
    if allowed is not None and low <= allowed:
        more = "Raise `confirm_lines`, or use" if sampled.method == "lines" else "Use"
        text = f"{compared} That cannot tell whether the target is met. {more} `importance`."
    elif seems_met:
        text = f"{compared} By that, the target is not met."
    elif sampled.pf > FAR_OFF * pf:
        text = f"{compared} Use `importance` or `subset`."
    else:
        return [*doubts, compared] if sampled.contradicts(pf) else list(doubts)
    return [*doubts, Doubt("unconfirmed", text, (name,))]


def _compared(sampled: Confirmation, pf: float) -> str:
    interval = span(*sampled.pf_interval, ESTIMATE_DIGITS)
    return (
        f"sampling gives a pf of {up(sampled.pf, ESTIMATE_DIGITS)} (95% interval {interval}), "
        f"where the approximation gives {up(pf, ESTIMATE_DIGITS)}."
    )
