"""Runs in each variable's tails, which test a fit where the sample has no point.

A sample of 32 ends at about two standard deviations. A mode that sets in beyond them, or a wide
lognormal, can hold half the variance, and no error at the sample's points would show it.
"""

import math

import numpy as np
from scipy import special

from orchestrator.methods.contract import Model, Problem
from orchestrator.methods.sensitivity.indices import Key, Runs
from orchestrator.uncertainty.distribution import NODES, WEIGHTS, Marginal
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Floats

# The standard normal scores of the runs. Each stands for those within `_REACH` of it.
_SCORES, _SCORES_CHEAP, _REACH = (3.1, 4.0), (3.1, 4.0, 4.9), 0.45
# A solver is run where the variable has this share of its own variance: at the first score for a
# normal one, at both for a lognormal with a cov above 0.7, and at none for a uniform one.
_WORTH_A_RUN = 0.03
# The others' share of the score. At a median of 0, a factor would hide the variable's effect.
_ASIDE = 0.03


class Tails:
    """One variable at a time, with the others near their medians."""

    def __init__(self, problem: Problem, model: Model, space: StandardSpace, room: int) -> None:
        """There are none if a solver's would take more than `room` runs."""
        places = [
            side * score * np.maximum(axis, _ASIDE)
            for axis, law in zip(np.eye(space.dimension), space.marginals.values(), strict=True)
            for score in (_SCORES_CHEAP if model.cheap else _SCORES)
            if model.cheap or _share_beyond(law, score - _REACH) > _WORTH_A_RUN
            for side in (-1, 1)
        ]
        u = np.reshape(places if model.cheap or len(places) <= room else [], (-1, space.dimension))
        self._model, self._points, self._runs = model, space.to_physical(u), Runs(problem)
        self._scores = np.abs(u).max(axis=1)
        self.cost, self.collapsed = 0 if model.cheap else len(u), 0

    def run(self) -> None:
        """A model need not hold so far out, so a run without a value only tests nothing."""
        if len(self._points) and not self._model.stopped:
            with self._model.venturing():
                evaluate = self._model.trial if self._model.cheap else self._model.evaluate
                responses = evaluate(self._points)
            self._runs.take(self._points, responses, np.arange(len(self._points)))
            self._scores = self._scores[~responses.skipped]
            self.collapsed = int(responses.collapsed.sum())

    @property
    def points(self) -> Floats:
        return self._runs.points

    def error(
        self, key: Key, predicted: Floats | float, mean: float, std: float, count: int
    ) -> float | None:
        """The share of the variance that the prediction gets wrong beyond `count` samples."""
        y = self._runs.values.get(key)
        if y is None or not np.isfinite(y).any() or not std > 0:
            return None
        beyond = np.minimum(special.ndtr(_REACH - self._scores), 0.5 / count)
        masses = np.maximum(beyond - special.ndtr(-_REACH - self._scores), 0)
        with np.errstate(all="ignore"):
            gaps = np.abs(((y - mean) / std) ** 2 - ((predicted - mean) / std) ** 2)
            wrong = float(np.nansum((masses * gaps)[np.isfinite(y)]))
        return wrong / (1 + wrong) if math.isfinite(wrong) else 1.0


def _share_beyond(law: Marginal, score: float) -> float:
    x = law.from_normal(NODES)
    with np.errstate(all="ignore"):
        squares = np.nan_to_num(WEIGHTS * ((x - law.mean) / law.std) ** 2, posinf=0)
    return float(squares[np.abs(NODES) > score].sum() / squares.sum())
