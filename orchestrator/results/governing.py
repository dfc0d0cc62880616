"""Where a limit state fails first: by which term of a `min`, and at which section of a lining."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from adapters.contract import ArrayModel
from orchestrator.methods.observations import taken
from orchestrator.methods.records.base import LimitStateResult
from orchestrator.study.checks.scores import critical_point, scores
from orchestrator.study.checks.seen import Rows, Seen
from orchestrator.study.definition import Definition
from orchestrator.study.operations import CONSTANTS
from rsfem.inputs.arrays import Floats


def with_governing(
    study: Definition, seen: Seen, states: Mapping[str, LimitStateResult]
) -> dict[str, LimitStateResult]:
    """Judged at each one's critical point, or else in its run with the least margin. No run."""
    if taken(study.problem.observations):  # the runs show where it fails without them
        return dict(states)
    found, model = dict(states), study.build_model() if seen.free else None
    located = set(model.located if isinstance(model, ArrayModel) else ())
    for name, terms in study.modes.items():
        if name not in states or not (terms or located & study.limit_states[name].names):
            continue
        if (rows := seen.rows) is None or not np.isfinite(rows.margins[name]).any():
            continue
        _, critical = critical_point(study, seen, name, states[name])
        point = rows.points[[np.nanargmin(rows.margins[name])]]
        if critical:
            point = np.array([[critical[x] for x in study.problem.variables]])
        formula, values = study.limit_states[name], _values(study, seen, rows, point)
        margins = np.array([np.ravel(term(values))[0] for term in terms])
        if len(terms) and np.isclose(margins.min(), np.ravel(formula(values))[0]):
            formula = terms[margins.argmin()]
            found[name] = replace(found[name], governing=formula.text)
        if isinstance(model, ArrayModel) and len(outputs := located & formula.names) == 1:
            section = model.locate(outputs.pop(), study.parameters(point))
            found[name] = replace(found[name], section=section)
    return found


def _values(study: Definition, seen: Seen, rows: Rows, point: Floats) -> dict[str, object]:
    """All that a formula may use: at the point, or for a solver in the nearest run."""
    if seen.free:
        return {**CONSTANTS, **study.columns(point), **seen.free(point).outputs}
    distances = ((scores(study, rows.points) - scores(study, point)) ** 2).sum(axis=1)
    row = [np.nan_to_num(distances, nan=np.inf).argmin()]
    outputs = {name: values[row] for name, values in rows.outputs.items()}
    return {**CONSTANTS, **study.columns(rows.points[row]), **outputs}
