"""Sampling and moment methods: the distributions of the margins and the outputs."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orchestrator.methods.records.probability import MomentResult, Moments, SamplingResult
from orchestrator.report import drawing as d
from orchestrator.report.page import Block, PageTable, Picture
from orchestrator.report.reading import Panel, margin_unit, of_kind, responses
from orchestrator.report.rounding import down, index, number, up
from orchestrator.results.analysis import StudyResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def summary(result: StudyResult) -> Iterator[PageTable]:
    states = of_kind(result.limit_states, MomentResult)
    yield PageTable(
        ["limit state", "mean", "std", "mean/std", "central factor of safety"],
        [
            [
                f"{name} [{unit}]" if (unit := margin_unit(name, result.study)) else name,
                number(x.margin.mean),
                number(x.margin.std),
                index(x.moment_index),
                down(x.central_factor_of_safety, 3),
            ]
            for name, x in states.items()
            if x.margin and x.margin.mean is not None
        ],
        "Safety margins",
    )


def blocks(result: StudyResult) -> Iterator[Block]:
    states = of_kind(result.limit_states, MomentResult)
    margins = {name: state.margin for name, state in states.items()}
    panels = []
    for response in responses(result):
        moments = (margins if response.is_margin else result.outputs).get(response.name)
        if isinstance(moments, Moments) and (moments.histogram or moments.std):
            panels.append((response, moments))
    if panels:
        caption = "The distributions of the responses."
        if not all(moments.histogram for _, moments in panels):
            caption += " A curve is drawn from the mean and the standard deviation alone."
        else:
            caption += " Far outliers are out of view."
        if any(state.family for state in states.values()):
            caption += " Outputs are those of the family's central member, margins of its worst."
        columns, height = d.grid_of(len(panels))
        yield Picture("distributions", caption, partial(_draw, panels, columns), height)
    yield from summary(result)
    yield PageTable(
        ["limit state", "samples", "cov of pf"],
        [
            [name, f"{x.samples:,}", up(x.cov, 2) or "undefined"]
            for name, x in of_kind(states, SamplingResult).items()
        ],
        "Sampling error",
    )


def _draw(panels: Sequence[tuple[Panel, Moments]], columns: int, figure: "Figure") -> None:
    for axes, (response, moments) in zip(
        d.panels(figure, len(panels), columns), panels, strict=True
    ):
        low, high = _density(axes, moments)
        if moments.mean is not None:
            axes.axvline(moments.mean, color=d.INK, lw=0.8, ls="--", label="mean")
        d.view(axes, low, high, response.limits)
        axes.set_ylim(bottom=0)
        d.label_x(axes, response.label, response.unit)
        unit = d.shortened(response.unit, 12)
        axes.set_ylabel({"": "density", "-": "density [-]"}.get(unit, f"density [per {unit}]"))
        d.mark_limits(axes, response.limits)
    d.legend_below(figure, 5)


def _density(axes: "Axes", moments: Moments) -> tuple[float, float]:
    """Draws it, and returns the range that it covers."""
    if moments.histogram:
        x = np.array(moments.histogram.edges)
        heights = np.array(moments.histogram.shares) / np.maximum(np.diff(x), 1e-300)
        axes.stairs(heights, x, fill=True, fc=d.PALE, ec=d.BLUE, lw=1, label="samples")
        usual = np.flatnonzero(np.diff(x) < 3 * np.median(np.diff(x)))  # wider ones hold outliers
        x = x[usual[0] : usual[-1] + 2]
    else:
        z, std = np.linspace(-4, 4, 81), moments.std or 1.0
        x = (moments.mean or 0.0) + std * z
        axes.plot(x, np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / std, label="normal curve")
    return float(x[0]), float(x[-1])
