"""The runs that the surrogates learn from, in standard normal space."""

import numpy as np
from numpy.typing import NDArray

from orchestrator.methods.active_learning.choice import farthest
from orchestrator.methods.active_learning.surface import Observations
from orchestrator.methods.common.standard_model import Ranges
from orchestrator.methods.contract import Model, Responses
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Floats

MAX_EARLIER = 150
_FARTHEST = 10.0  # standard deviations in any one variable
_ALIKE = 0.02  # runs nearer than this teach nothing that noise does not drown


class Runs:
    """Starts from the cache's earlier runs: a spread of them, where there are many."""

    def __init__(self, model: Model, space: StandardSpace) -> None:
        self._model, self._space = model, space
        self._batches: list[tuple[Responses, NDArray[np.intp]]] = []
        self.ranges = Ranges()
        self.points = np.empty((0, space.dimension))
        physical, responses = model.earlier_runs()
        if len(physical):
            points = space.to_standard(physical)
            usable = (np.abs(points) < _FARTHEST).all(axis=1)
            for margins in responses.margins.values():
                usable &= ~np.isnan(margins)
            rows = np.flatnonzero(usable)
            self._add(
                points, responses, rows[farthest(points[rows], self.points, MAX_EARLIER, _ALIKE)]
            )
        self.earlier = len(self.points)

    @property
    def own(self) -> int:
        """The runs that this analysis asked for."""
        return len(self.points) - self.earlier

    def run(self, points: Floats) -> None:
        if len(points):
            responses = self._model.evaluate(self._space.to_physical(points))
            self._add(points, responses, np.flatnonzero(~responses.skipped))

    def of(self, name: str) -> Observations:
        """What they show of one limit state."""
        margins = [batch.margins[name][rows] for batch, rows in self._batches]
        terms = [np.array(b.terms[name])[:, rows] for b, rows in self._batches if name in b.terms]
        both = np.hstack(terms) if terms and len(terms) == len(margins) else None
        return Observations(self.points, np.concatenate([[], *margins]), both)

    def _add(self, points: Floats, responses: Responses, rows: NDArray[np.intp]) -> None:
        self.points = np.vstack([self.points, points[rows]])
        self._batches.append((responses, rows))
        self.ranges.add(responses)
