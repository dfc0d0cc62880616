"""Two kinds of uncertainty: the results of the members of a family of distributions."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orchestrator.methods.records.probability import Member, PointResult
from orchestrator.report import drawing as d
from orchestrator.report.page import Block, PageTable, Picture
from orchestrator.report.reading import MOST_PANELS, of_kind
from orchestrator.report.rounding import down, number, up
from orchestrator.results.analysis import StudyResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_CAPTION = (
    "The family of results: one analysis for each set of values of the uncertain parameters, in "
    "the order of their probability of failure."
)


def blocks(result: StudyResult) -> Iterator[Block]:
    states = list(of_kind(result.limit_states, PointResult).items())[:MOST_PANELS]
    families = {name: state.family for name, state in states if state.family}
    if families:
        columns, height = d.grid_of(len(families))
        yield Picture("family", _CAPTION, partial(_draw, families, columns), height)
    for name, family in families.items():
        searched = [member for member in family if not member.drawn]
        if len(searched) > 1:
            best = min(searched, key=lambda member: member.pf_lower)
            worst = max(searched, key=lambda member: member.pf_upper)
            rows = [[k, number(x), number(worst.parameters[k])] for k, x in best.parameters.items()]
            rows.append(["pf", down(best.pf_lower, 3), up(worst.pf_upper, 3)])
            yield PageTable(["parameter", "best", "worst"], rows, f"The extreme members for {name}")


def _draw(families: Mapping[str, Sequence[Member]], columns: int, figure: "Figure") -> None:
    panels = d.panels(figure, len(families), columns)
    for axes, (name, family) in zip(panels, families.items(), strict=True):
        pf = np.array(sorted((x.pf_upper, x.drawn, x.converged) for x in family))
        rank, drawn, converged = np.arange(1, len(pf) + 1), pf[:, 1] > 0, pf[:, 2] > 0
        for chosen, style, colour, label in (
            (converged & ~drawn, "o", d.BLUE, "within the intervals"),
            (converged & drawn, "s", d.GREEN, "drawn at random"),
            (~converged, "x", d.AMBER, "not converged"),
        ):
            if chosen.any():
                axes.plot(
                    rank[chosen], pf[chosen, 0], style, color=colour, label=label, clip_on=False
                )
        if 0 < pf[0, 0] < pf[-1, 0] / 100:
            d.logarithmic(axes, axes.yaxis)
        else:
            axes.set_ylim(bottom=0)
        axes.set(xlabel="member", ylabel="probability of failure [-]")
        d.label_top(axes, name)
        axes.grid(axis="y")
    d.legend_below(figure)
