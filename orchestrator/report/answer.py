"""The answer in words and numbers, and what casts doubt on it."""

import math
from collections.abc import Iterator

from orchestrator.methods.contract import LimitStateResult
from orchestrator.report.page import Marked, Notice, Table, Tone, verdict_cell
from orchestrator.report.reading import listed
from orchestrator.report.rounding import beta_of, counted, index, number, pf_of, span, up
from orchestrator.results.analysis import Result

_MOST_STATED = 3  # with more limit states, only the governing one gets a sentence
_ESTIMATE_DIGITS = 3
_VERDICTS = {
    "met": "is met",
    "not met": "is NOT met",
    "undecided": "is not shown to be met: the verdict is undecided",
}


def by_severity(result: Result) -> list[str]:
    """The limit states, first those that miss their target, then the most likely to fail."""

    def severity(name: str) -> tuple[float, ...]:
        state = result.limit_states[name]
        shown = getattr(state, "plausibility_at_least", state.pf_upper)  # by the runs so far
        verdict = {"not met": 0, "met": 2}.get(state.verdict or "", 1)
        return verdict, -shown, -state.pf_upper, -state.pf_lower, _reserve(result, name)

    return sorted(result.limit_states, key=severity)


def doubt(state: LimitStateResult) -> str:
    """Why this limit state's numbers cannot be taken as they stand, if that is so."""
    if not getattr(state, "reliable", True):
        return "method unfit"
    if not getattr(state, "converged", True):
        return "not converged"
    narrow = getattr(state, "accuracy", "") == "estimate" and state.pf_upper - state.pf_lower < 1
    unsettled = getattr(state, "undecided_mass", 0) > 0
    return ", ".join(["not final"] * unsettled + ["may be too narrow"] * narrow)


def probability(state: LimitStateResult) -> str:
    """The failure probability, or its bounds. A sample without failures does not make it 0."""
    if _none_seen(state):
        return f"below {up(_interval(state)[1], _ESTIMATE_DIGITS)}"
    if not hasattr(state, "pf"):
        return span(state.pf_lower, state.pf_upper)
    if state.pf_lower == state.pf_upper:
        return up(state.pf_upper, _ESTIMATE_DIGITS)
    return span(state.pf_lower, state.pf_upper, _ESTIMATE_DIGITS)


def reliability(state: LimitStateResult) -> str:
    """The reliability index that goes with `probability`; nothing where it is unbounded."""
    if state.pf_lower == state.pf_upper and (beta := getattr(state, "beta", None)) is not None:
        return index(beta)
    least = beta_of(_interval(state)[1] if _none_seen(state) else state.pf_upper)
    most = beta_of(state.pf_lower)
    if math.isinf(least):
        return "" if math.isinf(most) else f"at most {index(most)}"
    if math.isinf(most):
        return f"at least {index(least)}"
    return " to ".join(dict.fromkeys([index(least), index(most)]))


def answer_table(result: Result) -> Table:
    header = ["limit state", "pf", "95% interval", "beta", "target beta", "verdict", "caution"]
    rows: list[list[str | Marked]] = [
        [
            name,
            probability(state),
            _interval_text(state),
            reliability(state),
            number(state.target_beta, 3),
            Marked("met", _tone(result, name))
            if state.verdict == "met"
            else verdict_cell(state.verdict),
            Marked(caution, "doubt") if (caution := _caution(result, name)) else "",
        ]
        for name, state in result.limit_states.items()
    ]
    return Table(header, rows, text_columns=(0, 5, 6))


def statements(result: Result) -> Iterator[Notice]:
    """What the report opens with."""
    if not result.complete:
        text = "Do not base a design on it before you have dealt with the warnings below."
        yield Notice("This result is INCOMPLETE.", text, "bad")
    names = list(result.limit_states)
    for name in names if len(names) <= _MOST_STATED else by_severity(result)[:1]:
        state = result.limit_states[name]
        heading = f"{name}:" if len(names) <= _MOST_STATED else f"{name} governs:"
        yield Notice(heading, " ".join(_sentences(state)), _tone(result, name))


def caveats(result: Result) -> Iterator[Notice]:
    """Warnings, failed runs, and what the bounds leave out."""
    for warning in result.warnings:
        yield Notice("Warning.", warning)
    if result.runs.collapsed:
        text = "A collapse counts as failure in every limit state that it left without a value."
        yield Notice(f"The model collapsed in {counted(result.runs.collapsed, 'run')}.", text)
    if held := list(getattr(result, "held", ())):
        text = f"The bounds leave out the uncertainty of {listed(held, 12)}."
        yield Notice(f"{counted(len(held), 'variable')} held at the reference.", text, "plain")


def run_counts(result: Result) -> str:
    runs = result.runs
    return (
        f"{counted(runs.solved, 'run')} solved, {runs.cached:,} cached; "
        f"{counted(runs.errors, 'error')}, {runs.collapsed:,} collapsed."
    )


def _reserve(result: Result, name: str) -> float:
    """The worst run's margin as a share of the limit. It ranks limit states that never fail."""
    worst = getattr(result.limit_states[name], "worst_case", None)
    limit = result._study.problem.thresholds.get(name)
    if worst and worst.value is None:
        return -math.inf
    return worst.value / abs(limit.value) if worst and limit and limit.value else math.inf


def _sentences(state: LimitStateResult) -> Iterator[str]:
    if (state.pf_lower, state.pf_upper) == (0, 1):
        yield "the probability of failure may be anything from 0 to 1."
    else:
        beta = f", and the reliability index {reliability(state)}" * bool(reliability(state))
        yield f"the probability of failure is {probability(state)}{beta}."
    if _none_seen(state):
        yield "No failure was seen, so this is the upper end of the 95% interval."
    elif _interval(state):
        yield f"Its 95% interval is {_interval_text(state)}."
    elif state.pf_upper == 0 and hasattr(state, "undecided_mass"):
        yield "No combination of the given ranges fails."
    if state.verdict and state.target_beta is not None:
        target = f"{number(state.target_beta, 3)} (pf {number(pf_of(state.target_beta), 2)})"
        yield f"The target of beta {target} {_VERDICTS[state.verdict]}."
    if doubt(state):
        yield f"Caution: {doubt(state)}."


def _caution(result: Result, name: str) -> str:
    warned = any(f"`{name}`" in warning for warning in result.warnings)
    return doubt(result.limit_states[name]) or "see warning" * warned


def _tone(result: Result, name: str) -> Tone:
    """Green only where nothing at all is in doubt."""
    state = result.limit_states[name]
    if state.verdict == "not met":
        return "bad"
    if _caution(result, name) or state.verdict == "undecided" or not result.complete:
        return "doubt"
    if state.verdict == "met":
        return "doubt" if result.warnings else "good"
    return "plain"


def _interval(state: LimitStateResult) -> tuple[float, ...]:
    return getattr(state, "pf_interval", None) or ()


def _none_seen(state: LimitStateResult) -> bool:
    return state.pf_upper == 0 and any(_interval(state))


def _interval_text(state: LimitStateResult) -> str:
    ends = _interval(state)
    return span(ends[0], ends[1], _ESTIMATE_DIGITS) if ends else ""
