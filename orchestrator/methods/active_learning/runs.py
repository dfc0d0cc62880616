"""The runs that the surrogates learn from, in standard normal space."""

import numpy as np
from numpy.typing import NDArray

from orchestrator.methods.active_learning.surface import Observations
from orchestrator.methods.common.evaluated import EvaluatedPoints
from orchestrator.methods.common.space_filling import farthest
from orchestrator.methods.common.standard_model import OutputRanges
from orchestrator.methods.contract import Model, Responses
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Floats

MAX_EARLIER = 150
_TERMS = ("capacity", "demand")
_FARTHEST = 10.0  # standard deviations in any one variable
_ALIKE = 0.02  # runs nearer than this teach nothing that noise does not drown


class TrainingRuns(EvaluatedPoints[tuple[str, str]]):
    """Starts from the cache's earlier runs: a spread of them, where there are many."""

    def __init__(self, model: Model, space: StandardSpace) -> None:
        super().__init__(space.dimension, [(name, "margin") for name in model.limit_states])
        self._model, self._space = model, space
        self.ranges = OutputRanges()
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
        terms = [self.values[name, term] for term in _TERMS if (name, term) in self.values]
        return Observations(
            self.points, self.values[name, "margin"], np.array(terms) if terms else None
        )

    def _add(self, points: Floats, responses: Responses, rows: NDArray[np.intp]) -> None:
        values = {(name, "margin"): g[rows] for name, g in responses.margins.items()}
        for name, terms in responses.terms.items():
            values |= {(name, term): x[rows] for term, x in zip(_TERMS, terms, strict=True)}
        self.add((points[rows], values))
        self.ranges.add(responses)
