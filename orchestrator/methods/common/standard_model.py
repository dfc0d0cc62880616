"""The model as a function of standard normal points."""

import math

import numpy as np

from orchestrator.methods.contract import Model, OutputResult, Problem, Responses
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats


class Stopped(Exception):
    """A run that a method cannot go on without was skipped."""


def require_limit_state(problem: Problem, model: Model) -> None:
    """Refuse a study that has no failure to look for."""
    if not model.limit_states:
        raise InputError(
            f"{problem.source}: the method `{problem.analysis.method}` needs a limit state. Add "
            "one under [limit_states], or use `monte-carlo`, `pem` or `fosm` for moments alone."
        )


class Ranges:
    """Each output's least and greatest value so far."""

    def __init__(self) -> None:
        self._ends: dict[str, tuple[float, float]] = {}

    def add(self, responses: Responses) -> None:
        for name, values in responses.outputs.items():
            low, high = self._ends.get(name, (math.nan, math.nan))
            self._ends[name] = (
                float(np.fmin.reduce(values, initial=low)),
                float(np.fmax.reduce(values, initial=high)),
            )

    def results(self) -> dict[str, OutputResult]:
        return {
            name: OutputResult(min=None, max=None)
            if math.isnan(low)
            else OutputResult(min=low, max=high)
            for name, (low, high) in self._ends.items()
        }


class Runs:
    """Counts runs, and keeps those of searches, so that limit states share them."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self.problem, self.model = problem, model
        self.space = StandardSpace.of(problem)
        self.ranges = Ranges()
        self.count = 0
        self._rows: dict[bytes, int] = {}
        self._points: list[Floats] = []
        self._margins: dict[str, list[float]] = {name: [] for name in model.limit_states}

    def evaluate(self, u: Floats) -> Responses:
        """Run the rows of `u`, without keeping them."""
        responses = self.model.evaluate(self.space.to_physical(u))
        self.ranges.add(responses)
        self.count += len(u) - int(responses.skipped.sum())
        return responses

    def margins(self, u: Floats, name: str) -> Floats:
        """One limit state at the rows of `u`, none of which may be skipped."""
        if self.model.stopped:
            raise Stopped
        responses = self.evaluate(u) if len(u) else None
        if responses and responses.skipped.any():
            raise Stopped
        return responses.margins[name] if responses else np.empty(0)

    def recall(self, u: Floats, name: str) -> Floats:
        """As `margins`, but the runs are kept, and a kept one is not asked for again."""
        keys = [row.tobytes() for row in self.space.to_physical(u) + 0.0]
        new = {key: row for key, row in zip(keys, u, strict=True) if key not in self._rows}
        if new and not self.model.stopped:
            responses = self.evaluate(np.array(list(new.values())))
            for i, (key, row) in enumerate(new.items()):
                if not responses.skipped[i]:
                    self._rows[key] = len(self._points)
                    self._points.append(row)
                    for state, values in self._margins.items():
                        values.append(float(responses.margins[state][i]))
        if any(key not in self._rows for key in keys):
            raise Stopped
        return np.array([self._margins[name][self._rows[key]] for key in keys])

    def known(self, name: str) -> tuple[Floats, Floats]:
        """The kept points, and one limit state's values there."""
        points = np.array(self._points).reshape(-1, self.space.dimension)
        return points, np.array(self._margins[name])
