"""A positive upper limit on an output that is always negative, as a settlement often is.

However the limit state is written, such a limit cannot be reached: the margin stays above 0 as the
output grows in size, and would fall to 0 only with the other sign.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from orchestrator.study.checks.seen import Seen
from orchestrator.study.definition import Definition
from orchestrator.study.formula import Formula
from orchestrator.study.operations import CONSTANTS
from rsfem.inputs import listed
from rsfem.inputs.arrays import Floats
from rsfem.inputs.doubts import Doubt

_FACTORS = (0.0, 1.0, 10.0, 1e3, 1e6, 1e12)  # on the outputs, to find where a limit is reached


def limits_on_the_wrong_side(study: Definition, seen: Seen) -> Iterator[Doubt]:
    """Not where another limit state bounds the same output from below."""
    negative = {name for name, (low, high) in seen.output_ranges.items() if low < 0 and high <= 0}
    states = {name: g for name, g in study.limit_states.items() if g.names & negative}
    if not states or (rows := seen.rows) is None:
        return
    values = {**CONSTANTS, **study.columns(rows.points), **rows.outputs}
    states = {name: g for name, g in states.items() if g.names <= values.keys()}
    bounded = {
        output
        for g in states.values()
        if any((_scaled(g, values, negative, x) <= 0).any() for x in _FACTORS)
        for output in g.names
    }
    for name, g in states.items():
        free = sorted(g.names & negative - bounded)
        if free and (_scaled(g, values, free, -_FACTORS[-1]) <= 0).any():
            low, high = seen.output_ranges[free[0]]
            found = " to ".join(dict.fromkeys([f"{low:.4g}", f"{high:.4g}"]))
            text = (
                f"{listed(free)} is never positive (`{free[0]}` is {found}), so it cannot reach "
                f"the upper limit that `{name}` sets. Did you mean abs({free[0]})? If the sign "
                "is meant, as for a limit on tension where all is in compression, accept this "
                'doubt: under [analysis.accept], write signed-output = "your reason".'
            )
            yield Doubt("signed-output", text, (name,))


def _scaled(g: Formula, values: Mapping[str, Any], names: Collection[str], factor: float) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(g({**values, **{name: factor * values[name] for name in names}}))
