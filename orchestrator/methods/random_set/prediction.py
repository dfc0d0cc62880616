"""Each response between the runs: outputs by their surrogates, limit states by their formulas.

A formula is applied to the predicted outputs, so a kink that it makes, as `abs(u)` or `max(a, b)`
does, need not be learnt from runs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from orchestrator.methods.common.surrogate import Standing, Surrogate, coordinates
from orchestrator.methods.common.warping import Reach
from orchestrator.methods.contract import Problem
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.runs import ResponseName, Runs
from rsfem.inputs.arrays import Floats

_LEAST_VALUES = 3  # from which an output's surrogate is fitted
_NEAR_ZERO = 0.02  # of a run's value: a logarithm cannot be trusted further down


@dataclass(frozen=True, eq=False)
class Prediction:
    """A formula of some surrogates, at points in the varied variables."""

    boxes: Boxes
    parts: Mapping[str, Surrogate | Standing]
    formula: Callable[[Floats, Mapping[str, Floats]], Floats]
    kinked: bool = False  # the formula may have kinks, as it is more than a limit on one output

    @classmethod
    def of(cls, boxes: Boxes, part: Surrogate | Standing) -> "Prediction":
        return cls(boxes, {"": part}, lambda _, values: values[""])

    @property
    def noise(self) -> float | None:
        """Of an output by itself."""
        part = self.parts.get("")
        return part.noise if isinstance(part, Surrogate) else None

    def mean(self, points: Floats) -> Floats:
        places = _places(self.boxes, points)
        return self.formula(points, {name: x.mean(places) for name, x in self.parts.items()})

    def bounds(self, points: Floats, *, noisy: bool = False) -> tuple[Floats, Floats]:
        """The band: the formula with each output at the edge that lowers it, and that raises it."""
        places = _places(self.boxes, points)
        bands = {name: x.bounds(places, noisy=noisy) for name, x in self.parts.items()}
        middle = {name: band[1] for name, band in bands.items()}
        values, lowering, raising = [self.formula(points, middle)], {}, {}
        for name, band in bands.items():
            low, high = (self.formula(points, middle | {name: edge}) for edge in band[::2])
            lowering[name], raising[name] = np.where(low <= high, band[::2], band[::-2])
            values += [low, high]
        if len(bands) > 1:
            values += [self.formula(points, lowering), self.formula(points, raising)]
        unknown = np.isnan(values).any(axis=0)
        return (
            np.where(unknown, -np.inf, np.min(values, axis=0)),
            np.where(unknown, np.inf, np.max(values, axis=0)),
        )

    def correlation(self, points: Floats) -> Floats:
        """Of the errors at these points, averaged over the surrogates."""
        total = 1e-9 * np.eye(len(points))
        for part in self.parts.values():
            covariance = part.process.covariance(_places(self.boxes, points))
            deviation = np.sqrt(np.maximum(covariance.diagonal(), 1e-12))
            total += (covariance / np.outer(deviation, deviation)).clip(-1, 1) / len(self.parts)
        return total


@dataclass(frozen=True, eq=False)
class SystemPrediction(Prediction):
    """A system rises with each mode, so the edges of its band are made of the edges of theirs."""

    modes: Mapping[str, Prediction] = field(default_factory=dict)
    join: Callable[[Mapping[str, Floats]], Floats] = field(kw_only=True)

    def bounds(self, points: Floats, *, noisy: bool = False) -> tuple[Floats, Floats]:
        bands = {name: x.bounds(points, noisy=noisy) for name, x in self.modes.items()}
        low, high = (self.join({name: x[edge] for name, x in bands.items()}) for edge in (0, 1))
        return low, high


class Surrogates:
    """One surrogate an output, shared by all boxes and limit states."""

    def __init__(self, problem: Problem, boxes: Boxes, runs: Runs) -> None:
        self._problem, self._boxes, self._runs = problem, boxes, runs
        self.outputs: dict[str, Surrogate] = {}
        self._standing: dict[bytes, Standing] = {}  # by the runs that collapsed
        self._learnt = 0
        self.tested = False  # whether any batch has been predicted before it was learnt

    def learn(self, count: int) -> None:
        """Take in the first `count` runs. Those that are new serve as a blind test first."""
        points, new = _places(self._boxes, self._runs.points[:count]), slice(self._learnt, count)
        analysis = self._problem.analysis
        noise = analysis.noise if "noise" in analysis.model_fields_set else None
        for (name, is_margin), values in self._runs.values.items():
            if is_margin or np.isfinite(values[:count]).sum() < _LEAST_VALUES:
                continue
            if name in self.outputs:
                self.outputs[name].test(points[new], values[new])
            surrogate = self.outputs.setdefault(name, Surrogate(noise))
            surrogate.fit(points, values[:count], self._reach(name))
        self.tested |= 0 < self._learnt < count
        self._learnt, self._standing = count, {}

    def _reach(self, output: str) -> Reach:
        """How far verdicts still change, as the output goes from its runs towards zero and on."""
        runs, whole = self._runs, self._runs.whole(self._runs.points)
        known = {x.name: values for x, values in runs.values.items() if not x.is_margin}
        own = np.where(np.isfinite(known[output]), known[output], np.nan)
        valued = [x.name for x in runs.margins if np.isfinite(runs.values[x]).any()]
        states = [name for name in valued if output in self._problem.depends_on[name]]
        near, zero, past = (
            [runs.model.margin(name, whole, known | {output: x * own}) <= 0 for name in states]
            for x in (_NEAR_ZERO, 0, -1)
        )
        if not np.array_equal(zero, past):
            return "past zero"
        return "own side" if np.array_equal(near, zero) else "zero"

    def of(self, response: ResponseName) -> Prediction | None:
        """None while too few runs have given it a value."""
        runs, name = self._runs, response.name
        if not response.is_margin:
            return Prediction.of(self._boxes, self.outputs[name]) if name in self.outputs else None
        if name in self._problem.systems:
            return self._of_system(name)
        used = self._problem.depends_on[name]
        needed = [x.name for x in runs.values if not x.is_margin and x.name in used]
        if not (np.isfinite(runs.values[response]).any() and self.outputs.keys() >= set(needed)):
            return None
        margin = partial(runs.model.margin, name)
        parts = {output: self.outputs[output] for output in needed}
        kinked = name not in self._problem.thresholds
        return Prediction(self._boxes, parts, lambda x, y: margin(runs.whole(x), y), kinked)

    def _of_system(self, name: str) -> Prediction | None:
        names = self._problem.systems.modes_of(name)
        modes = {x: found for x in names if (found := self.of(ResponseName(x, True)))}
        if len(modes) < len(names):
            return None
        join = partial(self._problem.systems.scaled, name, scales=self._runs.scales)

        def formula(points: Floats, outputs: Mapping[str, Floats]) -> Floats:
            return join({x: mode.formula(points, outputs) for x, mode in modes.items()})

        parts = {output: part for mode in modes.values() for output, part in mode.parts.items()}
        return SystemPrediction(self._boxes, parts, formula, True, modes, join=join)

    def standing(self, response: ResponseName) -> Prediction | None:
        """Above 0 where the response has a value. None if no collapse has left it without one."""
        lost, stands = self._runs.lost(response), np.isfinite(self._runs.values[response])
        if not lost.any():
            return None
        if (key := lost.tobytes() + stands.tobytes()) not in self._standing:
            known = lost | stands
            self._standing[key] = Standing(
                _places(self._boxes, self._runs.points[known]), stands[known]
            )
        return Prediction.of(self._boxes, self._standing[key])


def _places(boxes: Boxes, points: Floats) -> Floats:
    return coordinates(points, boxes.lowest, boxes.highest)
