"""The lower and upper CDFs of a response (Schweiger & Peschl, Eqs. 7 and 8)."""

from typing import Literal

import numpy as np

from orchestrator.methods.records.random_set import StepCdf
from rsfem.inputs.arrays import Floats, Ints

MAX_STEPS = 1024


def step_cdf(ends: Floats, masses: Floats, bound: Literal["lower", "upper"]) -> StepCdf:
    """The lower CDF from the boxes' highest values, or the upper CDF from their lowest.

    >>> step_cdf(np.array([2.0, 1.0, np.inf]), np.array([0.25, 0.5, 0.25]), "lower")
    StepCdf(values=(1.0, 2.0), probabilities=(0.5, 0.75), start=0.0, thinned=False)
    """
    values, index = np.unique(ends, return_inverse=True)
    levels = np.cumsum(np.bincount(index, masses), dtype=float)
    levels /= levels[-1]
    start = float(levels[0]) if values[0] == -np.inf else 0.0
    values, levels = values[np.isfinite(values)], levels[np.isfinite(values)]
    if thinned := len(values) > MAX_STEPS:
        last = _group_ends(levels)
        first = np.r_[0, last[:-1] + 1]
        values, levels = values[last if bound == "lower" else first], levels[last]
    return StepCdf(tuple(values.tolist()), tuple(levels.tolist()), start, thinned)


def _group_ends(levels: Floats) -> Ints:
    """The last step of each group. Groups have about equal mass, and less towards the tails."""
    wanted = (1 - np.cos(np.linspace(0, np.pi, MAX_STEPS // 2 - 1))) / 2
    steps = np.searchsorted(levels, levels[0] + wanted * (levels[-1] - levels[0]))
    # The step that passes a level stands alone, so a heavy one keeps its place.
    return np.unique(np.r_[steps - 1, steps, len(levels) - 1].clip(0, len(levels) - 1))
