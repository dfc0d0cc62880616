"""FORM and SORM: the modes, how each search went, the curvature, and the confirmation."""

from collections.abc import Iterator, Mapping
from functools import partial
from textwrap import shorten
from typing import TYPE_CHECKING

from orchestrator.methods.common.reliability import pf_of
from orchestrator.methods.records.probability import FormResult, SormResult
from orchestrator.report import drawing as d
from orchestrator.report.answer import caution
from orchestrator.report.page import Block, PageTable, Picture
from orchestrator.report.reading import MOST_PANELS, of_kind
from orchestrator.report.rounding import index, number, up
from orchestrator.report.topics import partial_factors
from orchestrator.results.analysis import StudyResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_MODE_WIDTH = 70  # characters of a formula
_CAPTION = (
    "The search for the design point: each iteration's distance from the origin of standard "
    "normal space. A further search starts where a check finds a nearer point, and for each "
    "mode of a series system."
)


def summary(result: StudyResult) -> Iterator[PageTable]:
    yield from _corrections(result)
    yield from partial_factors.summary(result)


def _corrections(result: StudyResult) -> Iterator[PageTable]:
    yield PageTable(
        ["limit state", "failure mode", "FORM's beta", "pf alone"],
        [
            [name, shorten(mode.formula, _MODE_WIDTH), index(mode.beta), up(pf_of(mode.beta), 3)]
            for name, x in of_kind(result.limit_states, FormResult).items()
            for mode in x.modes
        ],
        "The modes of a series system, the nearest first",
        (0, 1),
    )
    states = of_kind(result.limit_states, SormResult)
    yield PageTable(
        ["limit state", "FORM's beta", "pf by Breitung", "by Hohenbichler", "curvatures"],
        [
            [
                name,
                index(x.beta_form),
                up(x.pf_breitung, 3),
                up(x.pf_hohenbichler, 3),
                " to ".join(dict.fromkeys(f"{round(k, 3) + 0.0:.3f}" for k in _ends(x.curvatures))),
            ]
            for name, x in states.items()
            if x.beta_form is not None
        ],
        "The second-order correction",
    )


def blocks(result: StudyResult) -> Iterator[Block]:
    states = {n: x for n, x in of_kind(result.limit_states, FormResult).items() if x.history}
    yield from _corrections(result)
    yield from partial_factors.blocks(result)
    if not states:
        return
    shown = dict(list(states.items())[:MOST_PANELS])
    columns, height = d.grid_of(len(shown))
    yield Picture(
        "form-history",
        _CAPTION,
        partial(_draw, result, shown, columns),
        min(height, 2.4 * len(shown)),
    )
    yield PageTable(
        ["limit state", "converged", "beta", "iterations", "runs to find", "to check", "noise"],
        [
            [
                name,
                "yes" if x.converged else "NO",
                index(x.beta) if x.converged or x.beta is None else f"{index(x.beta)} (unproven)",
                *map(str, (len(x.history), x.search_runs, x.check_runs)),
                number(x.noise and round(x.noise, 6), 1),
            ]
            for name, x in states.items()
        ],
        "The searches; the response's noise is in units of beta",
    )
    yield PageTable(
        ["limit state", "sampled by", "samples", "failure regions", "further runs", "sampled beta"],
        [
            [name, by.method, f"{by.samples:,}", str(by.regions), f"{by.runs:,}", index(by.beta)]
            for name, x in states.items()
            if (by := x.confirmation)
        ],
        "The confirmation",
        (0, 1),
    )


def _ends(values: tuple[float, ...]) -> tuple[float, ...]:
    return (min(values), max(values)) if values else ()


def _draw(
    result: StudyResult, states: Mapping[str, FormResult], columns: int, figure: "Figure"
) -> None:
    from matplotlib.ticker import MaxNLocator

    panels = d.panels(figure, len(states), columns)
    for axes, (name, state) in zip(panels, states.items(), strict=True):
        for search in dict.fromkeys(step.search for step in state.history):
            steps = [(i, x.beta) for i, x in enumerate(state.history, 1) if x.search == search]
            colour, label = (d.BLUE, "first search") if search == 1 else (d.GREEN, "further search")
            axes.plot(*zip(*steps, strict=True), "o-", color=colour, label=label)
        if state.converged and state.beta is not None:
            axes.axhline(state.beta, color=d.GREY, lw=0.8, ls="--", label="result")
        if state.target_beta is not None:
            axes.axhline(state.target_beta, color=d.RED, lw=1.1, label="target")
        d.label_top(axes, name, caution(result, name))
        axes.set(xlabel="iteration", ylabel="beta [-]", xlim=(0.5, len(state.history) + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    d.legend_below(figure)
