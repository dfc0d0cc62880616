"""The parameter sets that decide a result: worst runs and design points."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from orchestrator.methods.contract import Threshold
from orchestrator.report.answer import by_severity, doubt
from orchestrator.report.page import Table
from orchestrator.report.reading import having, margin_unit, named
from orchestrator.report.rounding import down, number, up
from orchestrator.results.analysis import Result

_MOST_COLUMNS = 4
_MOST_NAMES = 3  # of the limit states that share a column


@dataclass(frozen=True)
class Case:
    """One parameter set, and the limit states or extremes that it stands for."""

    kind: str
    names: tuple[str, ...]
    parameters: Mapping[str, float]


def cases(result: Result) -> list[Case]:
    """The distinct sets, the most severe first."""
    found: dict[tuple[object, ...], Case] = {}
    for kind, name, parameters in _candidates(result):
        key = (kind, *parameters.values())
        found[key] = Case(kind, (*found[key].names, name) if key in found else (name,), parameters)
    return list(found.values())


def case_table(result: Result) -> Table:
    """The variables that some case moves, beside their references; the most important first."""
    study, every = result._study, cases(result)
    shown = every[:_MOST_COLUMNS]
    leading = next((result.limit_states[name] for name in by_severity(result)), None)
    importance = getattr(leading, "importance", None) or {}
    references = sorted(study.problem.references.items(), key=lambda x: -importance.get(x[0], 0))
    rows = [
        [named(name, study), number(reference), *(number(x.parameters.get(name)) for x in shown)]
        for name, reference in references
        if any(case.parameters.get(name, reference) != reference for case in shown)
    ]
    reached = [[_reached(name, result) for name in case.names[:_MOST_NAMES]] for case in shown]
    if any(value for lines in reached for value, _ in lines):
        for place, label in enumerate(["its result", "fails at"]):
            rows.append([label, "", *("\n".join(x[place] for x in lines) for lines in reached)])
    caption = every[0].kind.capitalize() + " so far" * (not result.complete) if every else ""
    if len(every) > len(shown):
        caption += f" (the first {len(shown)} of {len(every)}; the JSON file has all)"
    return Table(["variable", "reference", *map(_heading, shown)], rows, caption)


def _reached(name: str, result: Result) -> tuple[str, str]:
    """What the worst run gave for a limit state, and where that fails."""
    if not (worst := getattr(result.limit_states.get(name), "worst_case", None)):
        return "", ""
    limit = result._study.problem.thresholds.get(name) or Threshold("", 0, "below")
    unit = margin_unit(name, result._study)
    if worst.value is None:
        value = "collapse"
    elif limit.fails == "below":
        value = f"{down(limit.value + worst.value)} {unit}"
    else:
        value = f"{up(limit.value - worst.value)} {unit}"
    return value.strip(), f"{number(limit.value)} {unit}".strip()


def _heading(case: Case) -> str:
    more = len(case.names) - _MOST_NAMES
    return "\n".join([*case.names[:_MOST_NAMES], *[f"and {more} more"] * (more > 0)])


def _candidates(result: Result) -> Iterator[tuple[str, str, Mapping[str, float]]]:
    for name in by_severity(result):
        state = result.limit_states[name]
        if point := getattr(state, "design_point", None):
            yield "design point", name + f" ({doubt(state)})" * bool(doubt(state)), point
        elif worst := getattr(state, "worst_case", None):
            yield "worst case", name, worst.parameters
    if not result.limit_states:
        for name, output in having(result.outputs, "highest").items():
            yield "extreme case", f"highest {name}", output.highest.parameters
            yield "extreme case", f"lowest {name}", output.lowest.parameters
