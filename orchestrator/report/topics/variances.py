"""Sobol indices: each variable's share of a response's variance."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

from orchestrator.methods.records.sobol import LEAST, SobolIndices
from orchestrator.report import drawing as d
from orchestrator.report.page import Block, Marked, PageTable, Picture
from orchestrator.report.rounding import up
from orchestrator.results.analysis import AnalysisRecord, StudyResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 6
_MOST_BARS = 12
_LEADING = 5  # variables named in a line
_VISIBLE = 0.005
_CAPTION = (
    "Sobol indices: the share of each response's variance that a variable causes by itself (first "
    "order), and with its interactions (total). Other variables may govern a small pf."
)


def summary(result: StudyResult) -> Iterator[PageTable]:
    rows: list[list[str | Marked]] = [
        [
            name,
            _leading(own),
            f"{own.samples:,}" + f" + {own.earlier_runs} earlier" * bool(own.earlier_runs),
            *map(_error, (own.loo_error, own.validation_error)),
            Marked(text, "doubt") if (text := _caution(own)) else "",
        ]
        for name, own in _indices(result).items()
    ]
    header = ["response", "first / total", "runs", "leave-one-out error", "validation error", ""]
    yield PageTable(header, rows, _of_member(result, "Sobol indices"), (0, 1, 5))


def of_cases(cases: Mapping[str, AnalysisRecord]) -> PageTable:
    """Those of a sweep, by the cases' labels."""
    rows = [
        [label, name, _leading(own), _caution(own)]
        for label, case in cases.items()
        for name, item in (*case.limit_states.items(), *case.outputs.items())
        if (own := getattr(item, "sobol", None))
    ]
    return PageTable(["case", "response", "first / total", ""], rows, "Sobol indices", range(4))


def blocks(result: StudyResult) -> Iterator[Block]:
    known = [(name, x) for name, x in _indices(result).items() if any(x.total.values())]
    if shown := dict(known[:_MOST_PANELS]):
        count = max(len(x.total) for x in shown.values())
        caption = _CAPTION
        if count > _MOST_BARS or len(known) > len(shown):
            caption += " The JSON file has those that are not drawn."
        columns = min(len(shown), 2)
        height = 0.3 + -(-len(shown) // columns) * (0.85 + 0.2 * min(count, _MOST_BARS))
        yield Picture("sobol-indices", caption, partial(_draw, shown, columns), height)
    yield from summary(result)


def _of_member(result: StudyResult, title: str) -> str:
    is_family = any(getattr(x, "intervals", None) for x in result.study.problem.variables.values())
    return f"{title}, at the middle of the parameters' intervals" if is_family else title


def _indices(result: StudyResult) -> dict[str, SobolIndices]:
    """A limit state that only compares an output with a number has that output's indices."""
    thresholds = result.study.problem.thresholds
    margins = {f"margin of {n}": x for n, x in result.limit_states.items() if n not in thresholds}
    judged = {
        x.output: result.outputs[x.output]
        for x in thresholds.values()
        if x.output in result.outputs
    }
    items: Mapping[str, object] = {**margins, **judged, **result.outputs}
    return {name: own for name, x in items.items() if (own := getattr(x, "sobol", None))}


def _ranked(own: SobolIndices) -> list[str]:
    return sorted(own.total, key=lambda name: -(own.total[name] or 0))


def _leading(own: SobolIndices) -> str:
    names = (x for x in _ranked(own)[:_LEADING] if (own.total[x] or 0) >= _VISIBLE)
    return ", ".join(f"{x} {_pair(own, x)}" for x in names)


def _pair(own: SobolIndices, name: str) -> str:
    return f"{own.first[name]:.2f} / {own.total[name]:.2f}"


def _error(error: float | None) -> str:
    return "below 1e-6" if error is not None and error < 1e-6 else up(error, 2)


def _caution(own: SobolIndices) -> str:
    words = ["rough"] * own.is_rough + [f"{own.missing} without a value"] * bool(own.missing)
    if own.loo_error is None:
        words.append("too few values" if own.samples < LEAST else "does not vary")
    return ", ".join(words)


def _draw(indices: Mapping[str, SobolIndices], columns: int, figure: "Figure") -> None:
    panels = d.panels(figure, len(indices), columns)
    for axes, (title, own) in zip(panels, indices.items(), strict=True):
        names = _ranked(own)[:_MOST_BARS]
        rows = range(len(names))
        first, total = ([shares[x] or 0 for x in names] for shares in (own.first, own.total))
        bars = axes.barh(rows, total, 0.7, fc=d.PALE, ec=d.BLUE, lw=0.7, label="total")
        axes.barh(rows, first, 0.7, fc=d.BLUE, label="first order")
        axes.bar_label(bars, [_pair(own, x) for x in names], padding=3, fontsize=7.5)
        axes.set_yticks(rows, map(d.shortened, names))
        axes.set_xticks([0, 0.25, 0.5, 0.75, 1])
        axes.set(xlim=(0, 1.35), ylim=(len(names) - 0.4, -0.6), xlabel="share of the variance [-]")
        axes.spines.bottom.set_bounds(0, 1)
        d.label_top(axes, title, _caution(own))
    d.legend_below(figure)
