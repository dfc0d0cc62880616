"""The drawn tree, on as many pages as it needs, and the cost of each event's imprecision."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from orchestrator.report import drawing as d
from orchestrator.report.page import Picture
from orchestrator.report.trees.outline import Row, bounds_text, outline
from orchestrator.results.trees import Imprecision, SolvedTree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ROWS_A_PAGE = 40
_ROW = 0.205  # inches
_WIDTH = 5.6  # inches of the outline, which is drawn in inches; the rest is for the bars
_LETTER = 0.066  # inches, generously, of a letter of 7.5 points
_STYLES = {  # kind: colour, marker, legend
    "independent": (d.BLUE, "s", "independent events"),
    "unknown": (d.ORANGE, "s", "unknown interaction"),
    "correlated": (d.PURPLE, "s", "correlated inputs"),
    "event": (d.GREY, "o", ""),
    "study": (d.GREEN, "D", "from a study"),
    "failure": (d.RED, "X", "failure"),
    "measure": (d.BLUE, "^", "success of a safety measure"),
    "more": (d.GREY, "", ""),
}


def tree_pictures(result: SolvedTree) -> list[Picture]:
    rows, whole = outline(result)
    caption = (
        "The fault tree, with the probability of each gate and event."
        if result.kind == "fault-tree"
        else "The event tree, with the probability of each branch once its node is reached."
    ) + ("" if whole else " The likeliest parts are opened; the JSON result holds all.")
    size = math.ceil(len(rows) / math.ceil(len(rows) / ROWS_A_PAGE))
    pages = [range(start, min(start + size, len(rows))) for start in range(0, len(rows), size)]
    return [
        Picture(
            "tree",
            "The tree, continued." if page.start else caption,
            partial(_draw_tree, rows, page),
            height=len(page) * _ROW + 0.7,
        )
        for page in pages
    ]


def _draw_tree(rows: Sequence[Row], page: range, figure: "Figure") -> None:
    figure.set_layout_engine("none")
    width, height = figure.get_size_inches()
    bottom, tall = 0.65 / height, len(page) * _ROW / height
    tree = figure.add_axes((0, bottom, _WIDTH / width, tall), xlim=(0, _WIDTH))
    bars = figure.add_axes(((_WIDTH + 0.15) / width, bottom, (width - _WIDTH - 0.3) / width, tall))
    for axes in (tree, bars):
        axes.set_ylim(page.stop - 0.5, page.start - 0.5)
    tree.set_axis_off()
    step = min(0.32, 2.2 / max(1, *(row.depth for row in rows)))
    xs = [0.2 + row.depth * step for row in rows]
    edges = [(row.parent, y) for y, row in enumerate(rows) if row.parent is not None]
    path = [
        point
        for up, y in edges
        for point in ((xs[up], up), (xs[up], y), (xs[y], y), (math.nan,) * 2)
    ]
    tree.plot(*zip(*path, strict=True), color=d.GREY, linewidth=0.7, zorder=1)
    for y in page:
        _draw_row(tree, rows[y], xs[y], y)
    _draw_bars(bars, rows, page)
    for kind, (colour, marker, label) in _STYLES.items():
        if label and any(rows[y].kind == kind for y in page):
            tree.plot([], [], marker, color=colour, markersize=5, label=label)
    if tree.get_legend_handles_labels()[0]:
        figure.legend(loc="lower left", ncols=4)


def _draw_row(axes: "Axes", row: Row, x: float, y: int) -> None:
    colour, marker, _ = _STYLES[row.kind]
    if y % 2:
        axes.axhspan(y - 0.5, y + 0.5, color="#f4f6f8", linewidth=0, zorder=0)
    if row.badge:
        box = {"boxstyle": "round,pad=0.25", "facecolor": colour, "linewidth": 0}
        badge = row.badge if len(row.badge) <= 5 else "k/n"
        axes.text(
            x, y, badge, size=6, weight="bold", color="white", ha="center", va="center", bbox=box
        )
    else:
        axes.plot(x, y, marker=marker, color=colour, markersize=5.5)
    x += 0.22 if row.badge else 0.1
    bounds = bounds_text(*row.bounds) if row.bounds else ""
    capitals = max(sum(map(str.isupper, text)) / len(text) for text in (row.name, row.note or " "))
    room = int(((_WIDTH - x) / _LETTER - len(bounds) - 2) / (1 + 0.3 * capitals))
    name = d.shortened(row.name, max(12, room - min(len(row.note), room // 2)))
    shown = axes.text(x, y, name, size=7.5, va="center_baseline")
    if row.note and (left := int((room - len(name)) * 1.2)) > 8:
        note = " ".join(row.note.split())
        note = note if len(note) <= left else note[: left - 1] + "…"
        axes.annotate(
            note,
            (1, y),
            (6, 0),
            xycoords=(shown, "data"),
            textcoords="offset points",
            size=7,
            color=d.GREY,
            va="center_baseline",
        )
    axes.text(_WIDTH - 0.03, y, bounds, size=7.5, ha="right", va="center_baseline")


def _draw_bars(axes: "Axes", rows: Sequence[Row], page: range) -> None:
    """One scale for all pages. On a logarithmic one, a bound of 0 runs to the left edge."""
    least = min((end for row in rows for end in row.bounds or () if end > 0), default=1.0)
    decades = min(300, math.ceil(-math.log10(least) / 2) * 2)
    floor = 10.0**-decades if least < 0.01 else 0.0
    if floor:
        d.logarithmic(axes, axes.xaxis)
    axes.set(xlim=(floor, 1), xticks=[floor, math.sqrt(floor) or 0.5, 1], yticks=[])
    axes.set_xlabel("probability [-]")
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    for y in page:
        if bounds := rows[y].bounds:
            ends, colour = [max(floor, end) for end in bounds], _STYLES[rows[y].kind][0]
            axes.plot(
                ends,
                [y, y],
                "|-",
                color=colour,
                markersize=6,
                linewidth=3,
                clip_on=False,
                solid_capstyle="butt",
            )


def imprecision_picture(items: Sequence[Imprecision]) -> Picture:
    caption = "How much narrower the top's bounds would be if one event's probability were known."
    return Picture(
        "imprecision", caption, partial(_draw_imprecision, items), 0.6 + 0.22 * len(items)
    )


def _draw_imprecision(items: Sequence[Imprecision], figure: "Figure") -> None:
    axes = figure.add_subplot()
    axes.barh(range(len(items)), [100 * item.narrowing for item in items], 0.65, color=d.BLUE)
    axes.set_yticks(range(len(items)), [d.shortened(item.event) for item in items])
    axes.set(xlabel="narrower by [%]", xlim=(0, None), ylim=(len(items) - 0.5, -0.5))
    axes.grid(axis="x")
