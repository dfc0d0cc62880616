"""Reference values that do not fit their variable, or at which the structure has already failed."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, cast

import numpy as np

from orchestrator.study.checks.scores import medians
from orchestrator.study.checks.seen import Seen
from orchestrator.study.definition import Definition
from orchestrator.study.operations import CONSTANTS
from orchestrator.study.random_set_table import RandomSetTable
from rsfem.inputs import listed
from rsfem.inputs.doubts import Doubt

if TYPE_CHECKING:
    from orchestrator.uncertainty.imprecise import Law

_REACH = 6.0  # standard normal scores that count as a distribution's range: all but 2e-9 of it
_MEND = "Check the signs and units: a margin is above 0 where the structure is safe."


def outside_ranges(study: Definition) -> Iterator[Doubt]:
    """Mostly a slip of the unit, in one or the other."""
    for name, variable in study.problem.variables.items():
        table = study.variable_tables[name]
        if table.reference is None:
            continue
        if isinstance(table, RandomSetTable):  # as typed: spatial averaging narrows it
            low, high = table.model_copy(update={"correlation_length": None}).build().support
        else:
            scores = [-np.inf, -_REACH, _REACH, np.inf]
            ends = np.array([x.from_normal(scores) for x in cast("Law", variable).corners])
            low = np.where(np.isfinite(ends[:, 0]), ends[:, 0], ends[:, 1]).min()
            high = np.where(np.isfinite(ends[:, 3]), ends[:, 3], ends[:, 2]).max()
        if not low <= table.reference <= high:
            text = (
                f"The reference of `{name}`, {table.reference:g}, lies outside its range of "
                f"{low:.4g} to {high:.4g}. Are both in the same unit?"
            )
            yield Doubt("reference-outside", text, study.problem.moved_by(name))


def failing_formulas(study: Definition, outputs: Mapping[str, float]) -> Iterator[Doubt]:
    """The limit states whose value at the reference needs no solver.

    A margin of exactly 0 is no sign of a slip: it is a range that was laid around the limit.
    """
    values = {**CONSTANTS, **study.parameters(study.reference_point), **outputs}
    known = (name for name, g in study.limit_states.items() if g.names <= values.keys())
    if failing := [name for name in known if study.limit_states[name](values) < 0]:
        yield _doubt("The reference case already fails", failing)


def failing_runs(study: Definition, seen: Seen) -> Iterator[Doubt]:
    """The others. Not every method runs the reference: some start at the medians, or at corners."""
    if seen.free or (rows := seen.rows) is None:
        return
    places = {
        "The reference case already fails": study.reference_point[0],
        "The case at the medians already fails": medians(study),
    }
    for start, point in places.items():
        if (there := (rows.points == point).all(axis=1)).any():
            if failing := [x for x in study.model_states if (rows.margins[x][there] < 0).any()]:
                yield _doubt(start, failing)
            return
    failing = [x for x in study.model_states if (rows.margins[x] <= 0).all()]
    if failing and not seen.is_cut_short:
        yield _doubt("Every run, on all sides of the reference case, fails", failing)


def _doubt(start: str, states: list[str]) -> Doubt:
    return Doubt("reference-fails", f"{start} {listed(states)}. {_MEND}", tuple(states))
