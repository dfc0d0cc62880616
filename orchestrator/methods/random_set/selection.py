"""Which variables are varied, and where the others are held."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from orchestrator.methods.contract import Problem
from orchestrator.methods.records.details import Sensitivity
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs import InputError, did_you_mean
from rsfem.inputs.doubts import Doubt


@dataclass(frozen=True)
class Selection:
    varied: Mapping[str, RandomSet]
    held: Mapping[str, float]  # at their references, since `select` leaves them out
    fixed: Mapping[str, float]  # random sets of a single value


def select(problem: Problem, names: Collection[str] | None) -> Selection:
    """Split the variables; `names` of None varies all. Refuses what is no random set."""
    for name in names or ():
        if name not in problem.variables and name not in problem.fixed:
            raise InputError(
                f"{problem.source}: analysis.select names `{name}`, which is not a variable."
                + did_you_mean(name, problem.variables)
            )
    varied, held, fixed = {}, {}, {}
    for name, variable in problem.variables.items():
        if names is not None and name not in names:
            held[name] = problem.references[name]
        elif not isinstance(variable, RandomSet):
            raise InputError(
                f"{problem.source}: variables.{name} is a distribution, and the random-set method "
                'needs intervals. Use method = "monte-carlo", which takes both kinds together, or '
                f"fix it with --set {name}=VALUE."
            )
        elif variable.support[0] == variable.support[1]:
            fixed[name] = variable.support[0]
        else:
            varied[name] = variable
    if problem.correlation is not None:
        raise InputError(
            f"{problem.source}: the random-set method takes the variables as independent, and "
            "cannot honour [[correlations]]. Remove them, tie the variables by a formula in "
            '[derived], or give distributions and use method = "monte-carlo".'
        )
    return Selection(varied, held, fixed)


def overlooked(
    sensitivity: Sensitivity, held: Collection[str], threshold: float
) -> Iterator[Doubt]:
    """A doubt for each limit state in which a held variable reaches the threshold."""
    for state, own in sensitivity.limit_states.items():
        shares = {name: own.relative[name] or 0 for name in held}
        if named := [f"`{name}` ({x:.0%})" for name, x in shares.items() if x >= threshold]:
            text = (
                f"`select` holds {', '.join(named)} at the reference, which matters to limit state "
                f"`{state}`. Its bounds omit that; lower the threshold, or list names."
            )
            yield Doubt("held-variable", text, (state,))
