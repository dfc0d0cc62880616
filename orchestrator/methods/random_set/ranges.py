"""What the runs say about the lowest and highest response in each box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.grid import CornerGrid
from orchestrator.methods.random_set.runs import ResponseName, Runs
from rsfem.inputs.arrays import Bools, Floats

ROUNDING = 1e-12  # of a value's size; below this a difference is floating-point error


@dataclass(frozen=True, eq=False)
class Ranges:
    """A box's minimum lies in [low, low_at_most], and its maximum in [high_at_least, high].

    So [low, high] holds the box's image, and is that image once both pairs have met.
    """

    low: Floats
    low_at_most: Floats
    high_at_least: Floats
    high: Floats

    @classmethod
    def unknown(cls, count: int) -> "Ranges":
        endless = np.full(count, np.inf)
        return cls(-endless, endless, -endless, endless)

    @property
    def open_plausibility(self) -> Bools:
        """The boxes of which it is not known whether any point fails."""
        return (self.low <= 0) & (self.low_at_most > 0)

    @property
    def open_belief(self) -> Bools:
        """The boxes of which it is not known whether every point fails."""
        return (self.high > 0) & (self.high_at_least <= 0)

    @property
    def undecided(self) -> Bools:
        return self.open_belief | self.open_plausibility

    @property
    def exact(self) -> bool:
        return bool(((self.low == self.low_at_most) & (self.high == self.high_at_least)).all())

    def collapsing(self, lost: float, possibly: Bools, surely: Bools) -> "Ranges":
        """Where a box holds a collapse, the side `lost` has no bound; NaN stands for both sides."""
        below, above = not lost > 0, not lost < 0
        return Ranges(
            np.where(possibly & below, -np.inf, self.low),
            np.where(surely & below, -np.inf, self.low_at_most),
            np.where(surely & above, np.inf, self.high_at_least),
            np.where(possibly & above, np.inf, self.high),
        )

    def widened(self, seen: "Seen") -> "Ranges":
        """A run counts in every box that holds it, whatever was assumed; an error opens the box."""
        return Ranges(
            np.where(seen.error, -np.inf, np.minimum(self.low, seen.low)),
            np.minimum(self.low_at_most, seen.low),
            np.maximum(self.high_at_least, seen.high),
            np.where(seen.error, np.inf, np.maximum(self.high, seen.high)),
        )


@dataclass(frozen=True, eq=False)
class Seen:
    """The extremes of the runs inside each box, and whether one of them has no value."""

    low: Floats
    high: Floats
    error: Bools

    @classmethod
    def inside(cls, boxes: Boxes, points: Floats, values: Floats) -> "Seen":
        lost = np.isnan(values)
        columns = np.c_[np.where(lost, np.inf, values), np.where(lost, np.inf, -values), ~lost]
        least = boxes.least_inside(points, columns)
        return cls(least[:, 0], -least[:, 1], least[:, 2] == 0)

    def ranges(self) -> Ranges:
        """The boxes' ranges, if their extremes are among the runs."""
        return Ranges(self.low, self.low, self.high, self.high).widened(self)


def node_bounds(grid: CornerGrid, points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each node's own value if it was run, and else what the runs below and above it allow.

    Where noise makes those two cross, the node stays open between them.
    """
    floor, ceiling = grid.floor(points, values), grid.ceiling(points, values)
    floor, ceiling = np.minimum(floor, ceiling), np.maximum(floor, ceiling)
    nodes = grid.locate(points)
    nodes, own = nodes[nodes >= 0], values[nodes >= 0]
    floor[nodes] = np.where(np.isnan(own), -np.inf, own)
    ceiling[nodes] = np.where(np.isnan(own), np.inf, own)
    return floor, ceiling


def corner_ranges(low: CornerGrid, high: CornerGrid, points: Floats, values: Floats) -> Ranges:
    """The ranges if every box has its extremes at its nodes (Schweiger & Peschl, Eqs. 9, 10)."""
    at_low = node_bounds(low, points, values)
    at_high = at_low if high is low else node_bounds(high, points, values)
    return Ranges(
        low.over_boxes(np.minimum, at_low[0]),
        low.over_boxes(np.minimum, at_low[1]),
        high.over_boxes(np.maximum, at_high[0]),
        high.over_boxes(np.maximum, at_high[1]),
    )


@dataclass(frozen=True)
class Tolerance:
    """How far two values may differ by noise: a fraction of the response's scale.

    The scale is the spread over the probes, or the values' own size where that is less, so that a
    few huge values cannot hide a reversal among the ordinary ones.
    """

    noise: float
    spread: float = 0.0
    typical: float = 0.0

    @classmethod
    def of(cls, noise: float, values: Floats) -> "Tolerance":
        finite = values[np.isfinite(values)]
        if not len(finite):
            return cls(noise)
        return cls(noise, float(np.ptp(finite)), float(np.median(np.abs(finite))))

    def drop(self, before: Floats, after: Floats) -> Floats:
        """How far the response falls, in tolerances: over 1 is real. 0 for a rise or NaN."""
        with np.errstate(all="ignore"):
            fall = before - after
            size = np.maximum(np.maximum(np.abs(before), np.abs(after)), self.typical)
            rounding = ROUNDING * size
            ratio = fall / np.maximum(self.noise * np.minimum(size, self.spread), rounding)
        return np.where(fall == np.inf, np.inf, np.where(fall > rounding, ratio, 0.0))


def announce(runs: Runs, boxes: Boxes, ranges_of: Callable[[ResponseName], Ranges]) -> None:
    """Show a solver's bounds so far, for the limit state with the most mass undecided."""
    notes = []
    for margin in () if runs.model.cheap else runs.margins:
        ranges = ranges_of(margin)
        mass = boxes.mass(ranges.undecided)
        bounds = f"pf {boxes.belief(ranges.high):.3g} to {boxes.plausibility(ranges.low):.3g}"
        notes.append((mass, f"{margin.name}: {bounds}, {mass:.1%} undecided"))
    if notes:
        runs.model.announce(max(notes)[1])
