"""Whether each response rises or falls with each variable, and the tests of that.

A star through the centre gives the directions. From the two extreme corners, a short step inwards
shows a peak near the end of a range, and a step right across it a direction that turns with the
other variables. That makes 6N + 3 runs. All later runs are checked against the directions too.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from orchestrator.methods.common.space_filling import covering_signs
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.grid import HIGH, LOW, CornerGrid
from orchestrator.methods.random_set.outcome import direction_words
from orchestrator.methods.random_set.quadratic import Quadratic
from orchestrator.methods.random_set.ranges import Tolerance
from orchestrator.methods.random_set.runs import ResponseName, Runs, described
from rsfem.inputs import listed
from rsfem.inputs.arrays import Floats, Ints

_STEP = 0.1  # of the range
_TURN = 0.25  # of a slope at the centre: a fitted reversal beyond this is worth two runs


class NotMonotone(Exception):
    """The runs contradict a response's directions, or errors hide them. The text says which."""


class Directions:
    """Raises NotMonotone as soon as a margin is not; with `all_outputs`, any response."""

    def __init__(self, boxes: Boxes, runs: Runs, noise: float, *, all_outputs: bool) -> None:
        self.boxes, self.runs, self._noise, self._all = boxes, runs, noise, all_outputs
        self.signs: dict[ResponseName, Ints] = {}  # 1 rising, -1 falling; of monotone responses
        self.words: dict[ResponseName, dict[str, str]] = {}
        self.probed = False
        self._steps = np.empty((0, 2, len(boxes.axes)))  # pairs of runs, up one variable
        self._tolerances: dict[ResponseName, Tolerance] = {}

    @property
    def targets(self) -> Sequence[ResponseName]:
        return list(self.runs.values) if self._all else self.runs.margins

    def probe(self, references: Floats) -> None:
        """Find the directions. The reference run may be cached, so it is the centre if it can."""
        boxes, middle = self.boxes, self.boxes.lowest / 2 + self.boxes.highest / 2
        centre = boxes.nearest(
            np.where(np.abs(boxes.scaled(references)) <= 0.5, references, middle)
        )
        self.runs.model.announce("finding the directions")
        self._follow(
            list(_lines(_varied(centre, boxes.lowest), centre, _varied(centre, boxes.highest))),
            judge=False,
        )
        for response in self.targets:
            self._screen(response)
        made = -1
        while made < (made := len(self.runs.points)):  # a direction may show only at a corner
            ends = [(x, side) for x in self.targets if x in self.signs for side in (LOW, HIGH)]
            self._follow([line for x, side in ends for line in self._from_corner(x, side)])
        self.probed = not self.runs.stopped

    def grids(self, response: ResponseName) -> tuple[CornerGrid, CornerGrid]:
        """The corners at which the boxes have their lowest values, and their highest."""
        signs = self.signs[response]
        return CornerGrid(self.boxes, signs, LOW), CornerGrid(self.boxes, signs, HIGH)

    def check(self) -> bool:
        """Compare all runs with the directions. True if that has turned one that had not shown."""
        for response in list(self.signs):
            if (pair := self._contradiction(response)) is None:
                continue
            before = self.signs[response]
            if response in self.targets and not self.runs.stopped:
                self._follow([_walk(*pair)])
            if response in self.signs and (before != self.signs[response]).any():
                return True
            self._give_up(
                response, f"two runs contradict the directions of {described([response])}"
            )
        return False

    def challenge(self) -> bool:
        """Cross each range where a fitted quadratic expects a turn. True if that took runs."""
        boxes, runs, edges = self.boxes, self.runs, []
        for response in self.targets:
            fit, signs = (
                Quadratic.fit(boxes, runs.points, runs.values[response]),
                self.signs[response],
            )
            crossed = (fit.curvature - np.diag(np.diag(fit.curvature))).round(6)
            least = signs * fit.slopes - 2 * np.abs(crossed).sum(axis=1)
            for i in np.flatnonzero(
                least < -(_TURN * np.abs(fit.slopes) + 4 * fit.misfit + self._noise)
            ):
                vertex = boxes.corner(-signs[i] * np.sign(crossed[i]).astype(int))
                edges.append(
                    np.array([_varied(vertex, end)[i] for end in (boxes.lowest, boxes.highest)])
                )
        made = len(runs.points)
        self._follow(edges)
        return len(runs.points) > made

    def _from_corner(self, response: ResponseName, side: int) -> Iterator[Floats]:
        boxes, signs = self.boxes, self.signs[response] * side
        corner = boxes.corner(signs)
        inner = boxes.nearest(corner - signs * _STEP * (boxes.highest - boxes.lowest))
        return _lines(corner, _varied(corner, inner), _varied(corner, boxes.corner(-signs)))

    def _screen(self, response: ResponseName) -> None:
        """Try the variables that have shown no effect again, all at once, at many vertices."""
        boxes, runs, rows = self.boxes, self.runs, covering_signs(len(self.boxes.axes))
        made = -1
        while made < (made := len(runs.points)):
            flat = np.isin(list(self.words[response].values()), ["none", "unknown"])
            if flat.any():
                bases, flipped = boxes.corner(rows), boxes.corner(np.where(flat, -rows, rows))
                runs.ask(np.vstack([bases, flipped]))
                one, other = runs.at(response, bases), runs.at(response, flipped)
                drop = self._tolerances[response].drop
                if (effects := drop(one, other) + drop(other, one)).any():
                    self._follow(
                        [_walk(bases[effects.argmax()], flipped[effects.argmax()])], judge=False
                    )

    def _follow(self, paths: Sequence[Floats], *, judge: bool = True) -> None:
        """Run paths on which one variable changes at a time, and read the directions again."""
        runs = self.runs
        runs.ask(np.vstack([runs.points[:0], *paths]))
        steps = [np.sort(np.stack([x[:-1], x[1:]], axis=1), axis=1) for x in paths]
        self._steps = np.concatenate([self._steps, *steps])
        moved = self._steps[:, 0] != self._steps[:, 1]
        for response, values in runs.values.items():
            if not self.probed or response not in self._tolerances:
                self._tolerances[response] = Tolerance.of(self._noise, values)
            drop = self._tolerances[response].drop
            lower, upper = (runs.at(response, self._steps[:, end]) for end in (0, 1))
            rise, fall = (
                np.where(moved, x[:, None], 0).max(axis=0)
                for x in (drop(upper, lower), drop(lower, upper))
            )
            words = self.words[response] = direction_words(self.boxes, rise, fall, 0, 1)
            compared = moved[~np.isnan(lower) & ~np.isnan(upper)].any(axis=0)
            words |= {x: "unknown" for x, seen in zip(words, compared, strict=True) if not seen}
            self.signs[response] = self._shared(
                np.sign(np.nan_to_num(rise) - np.nan_to_num(fall)).astype(int), response
            )
            if judge and (turning := [x for x in words if words[x] == "both"]):
                self._give_up(
                    response, f"{described([response])} both rises and falls with {listed(turning)}"
                )
            elif judge and not compared.all():
                self._give_up(
                    response, f"error runs hide the directions of {described([response])}"
                )

    def _shared(self, signs: Ints, response: ResponseName) -> Ints:
        """Variables without effect take the signs that let responses use the same corners."""
        others = (
            turn * x for name, x in self.signs.items() if name != response for turn in (1, -1)
        )
        fitting = [self.signs[response]] if response in self.signs else []
        fitting = [x for x in (*fitting, *others) if (x * signs >= 0).all()]
        return fitting[0] if fitting else np.where(signs == 0, 1, signs)

    def _give_up(self, response: ResponseName, reason: str) -> None:
        self.signs.pop(response, None)
        if response in self.targets and not self.runs.stopped:
            raise NotMonotone(reason)

    def _contradiction(self, response: ResponseName) -> tuple[Floats, Floats] | None:
        """Two runs, of which the first should not be the higher one, but clearly is."""
        points, values = self.runs.points, self.runs.values[response]
        for grid in self.grids(response):
            floor, ceiling = grid.floor(points, values), grid.ceiling(points, values)
            drops = self._tolerances[response].drop(floor, ceiling)
            if drops[node := drops.argmax()] > 1:
                offset = (points - grid.points(np.array([node]))) * grid.flip
                below = (offset <= 0).all(axis=1) & (values == floor[node])
                above = (offset >= 0).all(axis=1) & (values == ceiling[node])
                return points[below.argmax()], points[above.argmax()]
        return None


def _varied(base: Floats, values: Floats) -> Floats:
    """Row i is `base`, with variable i at `values[i]`."""
    return np.where(np.eye(len(base), dtype=bool), values, base)


def _lines(*stations: Floats) -> Iterator[Floats]:
    """For each variable, the path through its row of each station."""
    return iter(np.stack(np.broadcast_arrays(*stations), axis=1))


def _walk(start: Floats, end: Floats) -> Floats:
    """The points from `start` to `end`, both included, with one variable changed at a time.

    >>> _walk(np.array([0.0, 5, 0]), np.array([1.0, 5, 1])).tolist()
    [[0.0, 5.0, 0.0], [1.0, 5.0, 0.0], [1.0, 5.0, 1.0]]
    """
    changed = np.r_[-1, np.flatnonzero(start != end)]
    return np.where(np.arange(len(start)) <= changed[:, None], end, start)
