"""The runs and the directions that they show, kept consistent with each other."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.grid import HIGH, LOW, CornerGrid
from orchestrator.methods.random_set.limits import most_points
from orchestrator.methods.random_set.lines import find_lines
from orchestrator.methods.random_set.ranges import Ranges, Seen, corner_ranges, witnessed_ranges
from orchestrator.methods.random_set.runs import ResponseName, Runs
from orchestrator.methods.random_set.trend import Trend
from rsfem.inputs.arrays import Floats

UNPROBED = "the runs ended before its directions were found"
UNEXPLAINED = "two runs contradict its directions, and the cause was not traced"
TOO_MANY = "taking both ends of the variables without a direction needs too many runs"


class Survey:
    """The state that the strategies `monotone` and `decide` share."""

    def __init__(self, boxes: Boxes, runs: Runs, noise: float) -> None:
        self.boxes, self.runs, self.noise = boxes, runs, noise
        self.probing = True
        self._trends: dict[ResponseName, Trend] = {}

    def trend(self, response: ResponseName) -> Trend:
        if response not in self._trends:  # a python model's outputs show only once a run works
            self._trends[response] = Trend(len(self.boxes.axes), self.noise)
        return self._trends[response]

    def grids(self, response: ResponseName) -> tuple[CornerGrid, CornerGrid] | None:
        """The low and the high corners, or None if they are too many to hold."""
        signs = self.trend(response).corner_signs
        low, high = CornerGrid(self.boxes, signs, LOW), CornerGrid(self.boxes, signs, HIGH)
        return (low, high) if max(low.size, high.size) <= most_points(self.boxes) else None

    def has_all_vertices(self) -> bool:
        enough = self.boxes.vertices <= len(self.runs.points)
        return enough and not CornerGrid.of_vertices(self.boxes).unvisited(self.runs.points).any()

    def read(self, responses: Iterable[ResponseName]) -> None:
        """Update the trends from the runs that differ in one variable."""
        lines = list(find_lines(self.runs.points))
        for response in responses:
            self.trend(response).read(lines, self.runs.values[response], probing=self.probing)

    def review(self, responses: Sequence[ResponseName]) -> bool:
        """Check the directions against all runs, with a few more if needed. Did any change?"""
        before = [self.trend(response).corner_signs for response in responses]
        self.read(responses)
        for response in responses:
            while not self.runs.stopped and (pair := self._contradiction(response)) is not None:
                self._trace(response, walk(*pair), responses)
        after = [self.trend(response).corner_signs for response in responses]
        return not np.array_equal(before, after)

    def ranges(self, response: ResponseName) -> Ranges:
        """The boxes' ranges under the directions; unbounded if those cannot be relied on."""
        trend, grids = self.trend(response), self.grids(response)
        if self.probing:
            trend.unbounded = UNPROBED
        elif grids is None:
            trend.unbounded = TOO_MANY
        elif self._contradiction(response) is not None:
            trend.unbounded = UNEXPLAINED
        if trend.unbounded or grids is None:
            return Ranges.unknown(self.boxes.count)
        return witnessed_ranges(*grids, self.runs.points, self.runs.values[response])

    def seen(self, response: ResponseName) -> Seen:
        return Seen.inside(self.boxes, self.runs.points, self.runs.values[response])

    def escapes(self, response: ResponseName) -> bool:
        """Whether a run inside some box lies outside the range of its corners, beyond noise."""
        trend, grids = self.trend(response), self.grids(response)
        if grids is None or trend.corner_signs.all():
            return False  # with a direction in every variable, `review` has looked already
        ranges = corner_ranges(*grids, self.runs.points, self.runs.values[response])
        seen, drop = self.seen(response), trend.tolerance.drop
        return bool(
            (np.maximum(drop(ranges.low, seen.low), drop(seen.high, ranges.high)) > 1).any()
        )

    def announce(self) -> None:
        """Show the bounds so far."""
        if not (self.runs.model.cheap or self.probing):
            ranges = {
                margin: witnessed_ranges(*grids, self.runs.points, self.runs.values[margin])
                for margin in self.runs.margins
                if (grids := self.grids(margin))
            }
            announce(self.runs, self.boxes, ranges)

    def _contradiction(self, response: ResponseName) -> tuple[Floats, Floats] | None:
        """Two runs, of which the first should not be the higher one, but clearly is."""
        points, values = self.runs.points, self.runs.values[response]
        for grid in self.grids(response) or ():
            floor, ceiling = grid.floor(points, values), grid.ceiling(points, values)
            drops = self.trend(response).tolerance.drop(floor, ceiling)
            if drops[node := drops.argmax()] > 1:
                offset = (points - grid.points(np.array([node]))) * grid.flip
                level = (offset[:, grid.signs == 0] == 0).all(axis=1)
                below = level & (offset <= 0).all(axis=1) & (values == floor[node])
                above = level & (offset >= 0).all(axis=1) & (values == ceiling[node])
                return points[below.argmax()], points[above.argmax()]
        return None

    def _trace(
        self, response: ResponseName, path: Floats, responses: Sequence[ResponseName]
    ) -> None:
        """Run a path between two contradicting runs, and blame its steepest fall."""
        trend = self.trend(response)
        before = trend.corner_signs
        self.runs.ask(path)
        self.read(responses)
        if self.runs.stopped or not np.array_equal(before, trend.corner_signs):
            return
        values = self.runs.at(response, path)
        drops = trend.tolerance.drop(values[:-1], values[1:])
        drops[np.isnan(values[:-1]) | np.isnan(values[1:])] = 1  # an error may hide the fall
        step = drops.argmax()
        trend.contradicted |= path[step] != path[step + 1]


def walk(start: Floats, end: Floats) -> Floats:
    """The points from `start` to `end`, both included, with one variable changed at a time.

    >>> walk(np.array([0.0, 5, 0]), np.array([1.0, 5, 1])).tolist()
    [[0.0, 5.0, 0.0], [1.0, 5.0, 0.0], [1.0, 5.0, 1.0]]
    """
    changed = np.r_[-1, np.flatnonzero(start != end)]
    return np.where(np.arange(len(start)) <= changed[:, None], end, start)


def announce(runs: Runs, boxes: Boxes, ranges: Mapping[ResponseName, Ranges]) -> None:
    """Show the bounds of the limit state with the most mass undecided."""
    if not ranges:
        return
    undecided = {key: boxes.mass(x.open_belief | x.open_plausibility) for key, x in ranges.items()}
    margin = max(undecided, key=lambda key: undecided[key])
    lower, upper = boxes.belief(ranges[margin].high), boxes.plausibility(ranges[margin].low)
    runs.model.announce(
        f"{margin.name}: pf {lower:.3g} to {upper:.3g}, {undecided[margin]:.1%} undecided"
    )
