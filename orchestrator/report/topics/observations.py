"""Readings against what was predicted, their alarm values, and what they show of the variables."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from orchestrator.methods.observations import Observation
from orchestrator.methods.records.updating import Alarm, ObservationResult, Update
from orchestrator.report import drawing as d
from orchestrator.report.page import Block, Marked, PageTable, Picture
from orchestrator.report.reading import named
from orchestrator.report.rounding import down, number, span, up
from orchestrator.results.analysis import StudyResult
from orchestrator.uncertainty.random_set import RandomSet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LOGARITHM = re.compile(r"(?i)log ?\(((?:[^()]|\([^()]*\))*)\)")
_STAGE = re.compile(r"(?i)_?(?:stage|step|phase)?_?\d+")
_MOST_ROWS, _MOST_PANELS = 24, 6
_DIGITS = 4
_DUST = 1e-5  # of a range's larger end: what a search leaves of an end at 0


@dataclass(frozen=True)
class _Row:
    """One observation. The logarithm of a quantity is shown as that quantity."""

    name: str
    given: Observation
    found: ObservationResult
    quantity: str
    unit: str
    is_logarithm: bool

    def shown(self, value: float) -> float:
        return math.exp(min(value, 700)) if self.is_logarithm else value

    def ends(self, ends: Sequence[float] | None) -> list[float]:
        return [self.shown(end) for end in ends or ()]

    @property
    def seen(self) -> list[float]:
        """The observed range; two standard deviations either way of a value."""
        value, std = self.given.value, self.given.std
        if self.given.kind == "survived":
            return [0.0, math.inf]
        return self.ends(self.given.within if value is None else (value - 2 * std, value + 2 * std))


def summary(result: StudyResult) -> Iterator[PageTable]:
    if not (update := result.details.update):
        return
    rows = _rows(result, update)
    yield PageTable(
        ["observation", "of", "seen", "predicted", "updated"],
        [
            [x.name, _label(x), _seen(x), _range(x, x.found.predicted), _range(x, x.found.updated)]
            for x in rows
        ],
        f"Observations, against {_ranges(result)} of the model",
        (0, 1),
    )
    yield PageTable(
        ["observation", "limit state", "its target is lost", "allowing for error"],
        [line for row in rows for line in _alarm_lines(row)],
        "Alarm values, each given the other observations",
        (0, 1, 2),
    )
    if update.evidence:
        moments = {
            name: (x.prior_mean, x.prior_std, x.mean, x.std) for name, x in update.variables.items()
        }
        yield PageTable(
            ["variable", "prior mean", "prior std", "mean", "std"],
            [
                [named(n, result.study), *(number(x, _DIGITS) for x in v)]
                for n, v in moments.items()
            ],
            "The variables, given the observations",
        )


def blocks(result: StudyResult) -> Iterator[Block]:
    if not (update := result.details.update):
        return
    groups: dict[str, list[_Row]] = {}  # the readings of one quantity, at several stages
    for row in _rows(result, update)[-_MOST_ROWS:]:
        key = row.name if row.given.kind == "survived" else row.unit or _STAGE.sub("", row.quantity)
        groups.setdefault(key, []).append(row)
    shown = list(groups.values())[:_MOST_PANELS]
    caption = (
        f"The observations in the study's order, against {_ranges(result)} of the model. A value "
        "is drawn with two standard deviations either way. The other figures of outputs are "
        "without the observations."
    )
    height = 0.5 + sum(0.55 + 0.32 * len(rows) for rows in shown)
    yield Picture("observations", caption, partial(_draw, shown), height)
    yield from summary(result)
    if update.evidence:
        density = any(x.value is not None for x in result.study.problem.observations.values())
        low, high = (number(x, 3) for x in update.evidence)
        yield (
            f"The evidence, which is the probability{' density' * density} of the observations "
            f"beforehand, is {low if low == high else span(*update.evidence, 3)}."
        )


def _ranges(result: StudyResult) -> str:
    only_sets = all(isinstance(x, RandomSet) for x in result.study.problem.variables.values())
    return "the bounds" if only_sets and result.method == "random-set" else "5% to 95%"


def _rows(result: StudyResult, update: Update) -> list[_Row]:
    rows = []
    for name, given in result.study.problem.observations.items():
        inner = _LOGARITHM.fullmatch(given.formula) if given.kind != "survived" else None
        quantity = inner[1] if inner else given.formula
        unit = result.study.units.get(re.sub(r"(?i)^-|^abs\((\w+)\)$", r"\1", quantity), "")
        rows.append(_Row(name, given, update.observations[name], quantity, unit, bool(inner)))
    return rows


def _label(row: _Row) -> str:
    return d.shortened(row.quantity, 40) + (f" [{row.unit}]" if row.unit else "")


def _range(row: _Row, ends: Sequence[float] | None) -> str:
    shown = row.ends(ends)
    dust = _DUST * max((abs(end) for end in shown if math.isfinite(end)), default=0)
    return " to ".join(number(end if abs(end) > dust else 0, _DIGITS) for end in shown)


def _seen(row: _Row) -> str:
    given = row.given
    if given.kind == "survived":
        return "above 0"
    if given.value is None:
        return _range(row, given.within) or "to come"
    error = f"{number(100 * given.std, 3)}%" if row.is_logarithm else number(given.std, 3)
    return f"{number(row.shown(given.value), _DIGITS)} +- {error}"


def _alarm_lines(row: _Row) -> Iterator[list[str | Marked]]:
    what = "if the range's middle is" if row.given.kind == "within" else "if it reads"

    def early(alarm: Alarm, value: float) -> str:
        """Rounded towards the safe readings."""
        return (down if alarm.side == "above" else up)(row.shown(value), _DIGITS)

    for state in row.found.judged:
        own = [x for x in row.found.alarms if x.limit_state == state]
        if state in row.found.lost:
            yield [row.name, state, Marked("whatever it reads", "bad"), ""]
        elif not own:
            yield [row.name, state, "by no reading that the inputs explain", ""]
        for x in own:
            cautious = "not known" if x.cautious is None else early(x, x.cautious)
            text = f"{what} {x.side} {early(x, x.value)} {row.unit}".rstrip()
            yield [row.name, state, text, cautious if x.cautious != x.value else ""]


def _draw(groups: Sequence[Sequence[_Row]], figure: "Figure") -> None:
    grid = figure.add_gridspec(len(groups), height_ratios=[len(rows) + 0.2 for rows in groups])
    for place, rows in enumerate(groups):
        axes = figure.add_subplot(grid[place])
        alarms = {x.name: _first_alarms(x) for x in rows}
        ends = [
            end
            for x in rows
            for end in (*x.ends(x.found.predicted), *x.ends(x.found.updated), *x.seen)
            if math.isfinite(end)
        ]
        ends += [value for own in alarms.values() for value in own.values()]
        view = d.view(axes, min(ends, default=0), max(ends, default=1))
        for line, row in enumerate(rows):
            _draw_row(axes, line, row, alarms[row.name], view)
        axes.set(ylim=(len(rows) - 0.4, -0.6), xlim=view)
        axes.set_yticks(range(len(rows)), [d.shortened(row.name) for row in rows])
        names = dict.fromkeys(
            _STAGE.sub("", x.quantity) if len(rows) > 1 else x.quantity for x in rows
        )
        d.label_x(axes, ", ".join(names), rows[0].unit)
        axes.grid(axis="x")
    d.legend_below(figure)


def _first_alarms(row: _Row) -> dict[str, float]:
    """On each side, that of the limit state whose target is lost first."""
    alarms = sorted(row.found.alarms, key=lambda x: x.value if x.side == "below" else -x.value)
    return {x.side: row.shown(x.value) for x in alarms}


def _draw_row(
    axes: "Axes", line: int, row: _Row, alarms: Mapping[str, float], view: tuple[float, float]
) -> None:
    bars = (
        (row.found.predicted, 0.66, d.PALE, "predicted"),
        (row.found.updated, 0.36, d.SKY, "given the observations"),
    )
    for ends, height, colour, label in bars:
        if ends:
            low, high = row.ends(ends)
            axes.barh(line, high - low, height, low, color=colour, ec=d.BLUE, lw=0.6, label=label)
    if seen := [min(max(end, view[0]), view[1]) for end in row.seen]:
        axes.plot(seen, [line, line], "|-", color=d.INK, lw=1.2, ms=7, label="seen")
    if row.given.is_taken and math.isfinite(row.given.middle):
        axes.plot(row.shown(row.given.middle), line, "o", color=d.INK, ms=5)
    for side, value in alarms.items():
        edge = view[side == "above"]
        axes.barh(line, edge - value, 0.84, value, color=d.RED, alpha=0.1, lw=0, zorder=0.9)
        axes.plot(value, line, "|", color=d.RED, ms=20, mew=2, label="alarm value")
