"""A row of safety measures: every path of successes and failures, as an array with an axis each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orchestrator.trees.statements import holds
from orchestrator.trees.tables import Node
from orchestrator.uncertainty.bounds import Bounds
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats


@dataclass(frozen=True)
class MeasureRow:
    """Along each axis of `paths`, index 0 is the measure's failure and index 1 its success."""

    successes: Sequence[Bounds]
    paths: NDArray[np.intp]  # the branch at the end of each path
    shared: bool  # one probability a measure, whatever happened before it

    def expectation(self, lower: Floats, upper: Floats) -> Bounds:
        return Bounds(self._extreme(lower, np.min), self._extreme(upper, np.max))

    def distribution(self, successes: Sequence[float]) -> Floats:
        """The probability of each branch at precise probabilities of success."""
        weights = np.array(1.0)
        for success in successes:
            weights = np.multiply.outer(weights, [1 - success, success])
        return np.asarray(np.bincount(self.paths.ravel(), weights.ravel()), dtype=float)

    def _extreme(self, values: Floats, pick: Callable[..., Floats]) -> float:
        """The mean is linear in each probability, so it is extreme at the intervals' ends.

        Bottom-up, each node picks its own end. If `shared`, the pick waits for all 2^n corners.
        """
        means = values[self.paths]
        for success in reversed(self.successes):
            means = np.stack([(1 - p) * means[..., 0] + p * means[..., 1] for p in success])
            if not self.shared:
                means = pick(means, axis=0)
        return float(pick(means))


def measure_row(node: Node, place: str) -> MeasureRow:
    """Send each path to the first branch whose `when` holds."""
    shape = (2,) * len(node.measures)
    states = dict(zip(node.measures, np.indices(shape, dtype=float, sparse=True), strict=True))
    paths = np.full(shape, -1)
    for index, (name, branch) in enumerate(node.branches.items()):
        taken = paths < 0
        if branch.when is not None:
            taken &= holds(branch.when, states, f"{place}.branches.{name}.when")
        if not taken.any():
            raise InputError(
                f"{place}.branches.{name} is never reached: a path takes the first branch that "
                "fits it. Check its `when`, or move it up."
            )
        paths[taken] = index
    if (paths < 0).any():
        works = np.argwhere(paths < 0)[0]
        path = " and ".join(n if on else f"not {n}" for n, on in zip(states, works, strict=True))
        raise InputError(
            f"{place} has no branch for the path `{path}`. End with a branch without `when`."
        )
    return MeasureRow([m.probability for m in node.measures.values()], paths, node.shared)
