"""Eurocode 7: characteristic values, and FORM's design values with the factors that they imply."""

from collections.abc import Iterable, Iterator, Mapping

from orchestrator.methods.records.probability import DesignValue, FormResult
from orchestrator.report.answer import by_severity, open_codes
from orchestrator.report.page import Block, PageTable
from orchestrator.report.reading import MOST_PANELS, named, of_kind
from orchestrator.report.rounding import index, number
from orchestrator.results.analysis import AnalysisRecord, StudyResult
from orchestrator.study.characteristic_values import stated_values
from orchestrator.study.definition import Definition

_AT_TARGET = 0.05  # in beta: it moves a factor by about one per cent


def characteristic_table(study: Definition) -> PageTable:
    rows = [
        [
            named(name, study),
            *(number(value, 6) for value in (x.lower, x.upper, x.value)),
            number(x.partial_factor),
            number(x.design_value, 6),
            x.basis,
        ]
        for name, x in stated_values(study).items()
    ]
    header = ["variable", "lower (5%)", "upper (95%)", "chosen", "factor", "design value", "basis"]
    return PageTable(header, rows, "Characteristic values", (0, 6))


def summary(result: StudyResult) -> Iterator[PageTable]:
    """The terminal has those of the governing limit state, in a study that uses such values."""
    if stated_values(result.study):
        yield from list(_tables(result))[:1]


def blocks(result: StudyResult) -> Iterator[Block]:
    if not (tables := list(_tables(result))[:MOST_PANELS]):
        return
    yield from tables
    correlated = (
        " With correlation the squares of alpha do not add up to 1, and a resistance may lie above "
        "its median."
    )
    yield (
        "A design value is the variable's value at the design point, F⁻¹(Φ(-alpha beta)). A factor "
        "is the characteristic over the design value of a resistance, and the inverse for an "
        "action. It needs two positive values, and says nothing of a quantity whose zero is "
        f"arbitrary, such as a level.{correlated if result.study.problem.correlation else ''}"
    )


def _tables(result: StudyResult) -> Iterator[PageTable]:
    return value_tables(result, by_severity(result), result.study.units)


def value_tables(
    result: AnalysisRecord, names: Iterable[str], units: Mapping[str, str]
) -> Iterator[PageTable]:
    """One for each of these limit states that has design values."""
    states = of_kind(result.limit_states, FormResult)
    header = ["variable", "alpha", "role", "design value", "characteristic", "", "factor", "on tan"]
    for name in names:
        if name in states and (values := states[name].design_values):
            ranked = sorted(values.items(), key=lambda item: -abs(item[1].alpha))
            rows = [
                [f"{x} [{units[x]}]" if units.get(x) else x, *_cells(value)] for x, value in ranked
            ]
            yield PageTable(header, rows, _caption(result, name, states[name]), (0, 2, 5))


def _cells(x: DesignValue) -> list[str]:
    basis = "as given" if x.quantile is None else f"{100 * x.quantile:g}% value"
    if x.quantile not in (None, 0.5) and ((x.quantile or 0) < 0.5) != (x.role == "resistance"):
        basis += ", on the unsafe side"
    return [
        f"{round(x.alpha, 3) + 0.0:+.3f}",
        x.role or "",
        number(x.value, 5),
        number(x.characteristic, 5),
        basis if x.role else "",
        *("" if f is None else f"{f:.3f}" for f in (x.partial_factor, x.partial_factor_on_tan)),
    ]


def _caption(result: AnalysisRecord, name: str, state: FormResult) -> str:
    beta, target = state.design_beta or 0.0, state.target_beta
    text = f"Design values of {name}{', nearest mode,' * bool(state.modes)} at beta {index(beta)}"
    if codes := open_codes(result, name):
        text += f" (in doubt: {codes})"
    if target is not None and abs(beta - target) <= _AT_TARGET:
        return f"{text}, which is the target"
    missed = "" if target is None else f" of {number(target, 3)}"
    return f"{text}. The factors mean something only for a design at the target beta{missed}"
