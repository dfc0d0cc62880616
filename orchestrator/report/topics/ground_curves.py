"""The convergence-confinement diagram of a tunnel's ground and supports."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, cast

from orchestrator.report import drawing as d
from orchestrator.report.page import Block, Picture
from orchestrator.report.reading import adapter_of
from orchestrator.results.analysis import StudyResult
from orchestrator.study.definition import Definition

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from adapters.closed_form.convergence_confinement import ConvergenceConfinement

_CAPTION = (
    "Ground and support curves at the reference values. The demand is where a support's elastic "
    "line meets the roof's curve; the support fails if that lies above its capacity, the flat part."
)


def blocks(result: StudyResult) -> Iterator[Block]:
    if adapter_of(result.study) == "convergence-confinement":
        yield Picture("ground-curves", _CAPTION, partial(_draw, result.study), 3.3)


def _draw(study: Definition, figure: "Figure") -> None:
    model = cast("ConvergenceConfinement", study.build_model())
    curves, axes = model.curves(study.parameters(study.reference_point)), figure.add_subplot()
    right = 1000 * 1.8 * max(displacement for displacement, _ in curves.equilibria.values())
    for curve, style, label in (curves.roof, "-", "roof"), (curves.wall, ":", "wall"):
        axes.plot(
            1000 * curve.displacement, curve.pressure, style, c=d.INK, label=f"ground, {label}"
        )
    top = 0.0
    for (name, support), colour in zip(curves.supports.items(), cycle(d.SERIES)):
        x, capacity = 1000 * support.displacement, support.pressure[-1]
        displacement, demand = curves.equilibria[name]
        line = [*x, max(right, x[-1])], [*support.pressure, capacity]
        axes.plot(*line, color=colour, label=f"design: {d.shortened(name, 16)}")
        axes.plot([x[0], 1000 * displacement], [0, demand], "--", color=colour, lw=0.8)
        axes.plot(1000 * displacement, demand, "o", color=d.INK, mfc="white", label="demand")
        top = max(top, capacity, demand)
    axes.set(xlim=(0, right), ylim=(0, 2 * top))
    axes.set(xlabel="displacement of the tunnel's wall [mm]", ylabel="support pressure [MPa]")
    axes.grid()
    d.legend_below(figure, 5 if len(curves.supports) < 3 else 3)
