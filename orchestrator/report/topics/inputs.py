"""What went in: random sets, distributions, correlations, constants and formulas."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from orchestrator.report import drawing as d
from orchestrator.report.checking import assignments, typed
from orchestrator.report.page import Block, Facts, PageTable, Picture
from orchestrator.report.reading import is_cached, model_table, named
from orchestrator.report.rounding import number
from orchestrator.report.topics.partial_factors import characteristic_table
from orchestrator.results.analysis import StudyResult
from orchestrator.study.definition import Definition
from orchestrator.study.distribution_table import DistributionTable
from orchestrator.uncertainty.random_set import RandomSet
from orchestrator.uncertainty.variable import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from orchestrator.uncertainty.imprecise import Law

_MOST_DRAWN = 24
_MOST_INTERVALS = 12  # of one variable, in the table
_STARTED = ("adapter", "preset", "command", "function")
_DIGITS = 6  # inputs are shown as they were typed


def blocks(result: StudyResult) -> Iterator[Block]:
    study = result.study
    variables = study.problem.variables
    sets = {name: x for name, x in variables.items() if isinstance(x, RandomSet)}
    laws = {name: cast("Law", x) for name, x in variables.items() if name not in sets}
    if sets:
        caption = (
            "The random sets as they were used. Each box is one interval, and as high as its mass; "
            "their left and right edges make up the upper and lower CDF."
        )
        yield _picture("random-sets", caption, sets, study)
        yield _set_table(sets, study, result.details.held or {})
    if laws:
        caption = "The probability densities, each scaled to the same height."
        if any(len(law.corners) > 1 for law in laws.values()):
            caption += " Thin lines are members at the ends of the parameters' intervals."
        yield _picture("input-distributions", caption, laws, study)
        yield _law_table(laws, study)
        yield characteristic_table(study)
        yield from _fit_tables({name: law.fits for name, law in laws.items() if law.fits})
    pairs = study.problem.correlation.pairs if study.problem.correlation else ()
    rows = [[pair.first, pair.second, number(pair.rho), pair.kind] for pair in pairs]
    yield PageTable(["variable", "with", "rho", "kind"], rows, "Correlations", (0, 1, 3))
    yield from _formulas(study)
    # A solver's table can hold a licence key or the like, so only what it starts is shown.
    keys = model_table(study).items()
    shown = {k: x for k, x in keys if k in _STARTED or not is_cached(study)}
    yield Facts(
        [*_flattened(shown, "model")] if shown.keys() - {"adapter"} else [], "Model", code=True
    )


def _typed(name: str, key: str, study: Definition) -> Any:
    """A key of a variable's table, as the study gives it."""
    return {k.strip().casefold(): x for k, x in study.table.variables[name].items()}.get(key, "")


def _set_table(
    sets: Mapping[str, RandomSet], study: Definition, held: Mapping[str, float]
) -> PageTable:
    def lines(texts: list[str]) -> str:
        if (more := len(texts) - _MOST_INTERVALS) > 0 and any(texts):
            texts = [*texts[:_MOST_INTERVALS], f"and {more} more"]
        return "\n".join(texts) if any(texts) else ""

    rows = []
    for name, x in sets.items():
        notes = [
            _typed(name, "description", study),
            "held at the reference" if name in held else "",
        ]
        if length := _typed(name, "correlation_length", study):
            over = _typed(name, "characteristic_length", study)
            notes.append(f"averaged: correlation length {length}, over {over}")
        rows.append(
            [
                named(name, study),
                lines([f"{number(a, 5)} to {number(b, 5)}" for a, b in x.focal_elements]),
                lines([number(mass) for mass in x.masses]),
                lines(list(x.labels)),
                number(study.problem.references[name], 5),
                "; ".join(filter(None, notes)),
            ]
        )
    header = ["variable", "intervals", "masses", "sources", "reference", "notes"]
    return PageTable(header, rows, "Random sets", (0, 3, 5))


def _law_table(laws: Mapping[str, "Law"], study: Definition) -> PageTable:
    from orchestrator.uncertainty.predictive import has_student_tails

    rows = []
    for name, law in laws.items():
        table = cast(DistributionTable, study.variable_tables[name])
        moments = [number(law.central.mean, 5), number(law.central.std)]
        words = [_parameters(law)]
        if has_student_tails(law):  # its own moments need not exist
            scale = " about {}, scale {}".format(*moments) if law.name == "normal" else " on ln x"
            words.append(f"Student's t{scale}")
            moments = ["", ""]
        if table.is_predictive:
            words.append(f"predicted from {len(table.data or ())} values")
        if table.reduction < 1:
            words.append(f"averaged, G = {number(table.reduction, 3)}")
        text = "; ".join(filter(None, words))
        rows.append([named(name, study), law.name, *moments, text, table.description])
    header = ["variable", "distribution", "mean", "std", "parameters", "description"]
    return PageTable(header, rows, "Distributions", (0, 1, 4, 5))


def _parameters(law: "Law") -> str:
    from orchestrator.uncertainty.distribution import Distribution

    if not isinstance(law, Distribution):
        words = [f"{key} {number(x, _DIGITS)}" for key, x in law.fixed.items()]
        words += [f"{key} {number(a)} to {number(b)}" for key, (a, b) in law.intervals.items()]
        words += [f"{k} random, {number(x.mean)} ± {number(x.std)}" for k, x in law.random.items()]
        return ", ".join(words)
    values = {**asdict(cast(Any, law.family)), "shift": law.shift}
    words = [
        f"{key} {number(x)}"
        for key, x in values.items()
        if key not in ("mean", "std") and (x or key not in ("location", "shift"))
    ]
    if np.isfinite(law.truncate).any():
        words.append("truncated to {} to {}".format(*(number(x, _DIGITS) for x in law.truncate)))
    return ", ".join(words)


def _fit_tables(fitted: Mapping[str, tuple[Fit, ...]]) -> Iterator[PageTable]:
    for name, fits in fitted.items():
        rows = [
            [
                fit.distribution,
                *map(number, (fit.aic, fit.anderson_darling, fit.kolmogorov_smirnov)),
            ]
            for fit in fits
        ]
        header = ["distribution", "AIC", "Anderson-Darling", "Kolmogorov-Smirnov"]
        yield PageTable(header, rows, f"Fits to the data of {name}; smaller is better")


def _formulas(study: Definition) -> Iterator[Block]:
    states = [
        (
            name,
            "\n".join(
                filter(None, [state.formula or study.limit_states[name].text, state.description])
            ),
        )
        for name, state in study.table.limit_states.items()
    ]
    yield Facts(states, "Limit states; each fails at or below 0", code=True)
    seen = [(n, f"{x.text}\n{x.description}".strip()) for n, x in study.table.observations.items()]
    yield Facts(seen, "Observations", code=True)
    values = study.parameters(study.reference_point)
    derived = [(n, f"{x.text} = {number(float(str(values[n])))}") for n, x in study.derived.items()]
    yield Facts(derived, "Derived values, at the reference", code=True)
    constants = [[name, typed(value)] for name, value in study.constants.items()]
    half = -(-len(constants) // 2)
    rows = zip_longest(constants[:half], constants[half:], fillvalue=["", ""])
    header = ["constant", "value"] * 2
    yield PageTable(header, [left + right for left, right in rows], "Constants", range(4))


def _flattened(table: Mapping[str, Any], name: str) -> Iterator[tuple[str, str]]:
    yield name, assignments({k: x for k, x in table.items() if not isinstance(x, Mapping)})
    for key, inner in table.items():
        if isinstance(inner, Mapping):
            yield from _flattened(inner, f"{name}.{key}".removeprefix("model."))


def _picture(name: str, caption: str, variables: Mapping[str, Any], study: Definition) -> Picture:
    shown = dict(list(variables.items())[:_MOST_DRAWN])
    if len(variables) > len(shown):
        caption += f" The first {len(shown)} of {len(variables)} are drawn."
    columns = min(len(shown), 3) if len(shown) in (1, 2, 3, 5, 6, 9) else 4
    height = 0.3 + 1.15 * -(-len(shown) // columns)
    return Picture(name, caption, partial(_draw, shown, study, columns), height)


def _draw(variables: Mapping[str, Any], study: Definition, columns: int, figure: "Figure") -> None:
    for place, axes in enumerate(d.panels(figure, len(variables), columns)):
        name, variable = list(variables.items())[place]
        if isinstance(variable, RandomSet):
            _draw_set(axes, variable)
            axes.set_yticks([] if place % columns else [0, 1])
            axes.set_ylabel("" if place % columns else "mass [-]")
        else:
            _draw_law(axes, variable)
        axes.axvline(study.problem.references[name], c=d.INK, lw=0.8, ls="--", label="reference")
        d.label_x(axes, name, study.units.get(name) or "-")
    d.legend_below(figure)


def _draw_set(axes: "Axes", variable: RandomSet) -> None:
    from matplotlib.collections import PolyCollection

    order = np.lexsort((variable.upper, variable.lower))
    left, right, top = variable.lower[order], variable.upper[order], variable.masses[order].cumsum()
    bottom = top - variable.masses[order]
    boxes = np.array([[left, bottom], [right, bottom], [right, top], [left, top]]).transpose(
        2, 0, 1
    )
    axes.add_collection(PolyCollection(list(boxes), fc=d.PALE, ec=d.BLUE, lw=1))
    d.view(axes, *variable.support)
    axes.set_ylim(0, 1.03)


def _draw_law(axes: "Axes", law: "Law") -> None:
    central, corners = law.central, [x for x in law.corners[:16] if x is not law]
    ends = np.array([member.quantile([0.001, 0.999]) for member in (central, *corners)])
    x = np.linspace(*d.view(axes, ends.min(), ends.max()), 160)
    for member in corners:
        axes.plot(x, member.pdf(x), color=d.SKY, lw=0.7)
    axes.fill_between(x, central.pdf(x), color=d.PALE, lw=0)
    axes.plot(x, central.pdf(x), color=d.BLUE, lw=1.1)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_visible(False)
    axes.spines.left.set_visible(False)
