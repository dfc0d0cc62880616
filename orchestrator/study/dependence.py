"""What `dependence = "unknown"` cannot go with."""

from orchestrator.methods.contract import Problem
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs import InputError

_METHODS = ("random-set", "sensitivity")  # the latter gives no probability


def check_dependence(problem: Problem) -> None:
    """Raise InputError where the key could not be honoured, so that it is never ignored."""
    analysis = problem.analysis
    if analysis.dependence != "unknown":
        return
    start = f'{problem.source}: analysis.dependence = "unknown"'
    if problem.correlation is not None:
        raise InputError(
            f"{start} allows for any dependence, and [[correlations]] state one. Remove either."
        )
    for name, variable in problem.variables.items():
        held = isinstance(analysis.select, tuple) and name not in analysis.select
        if not (isinstance(variable, RandomSet) or held):
            raise InputError(
                f"{start} is for random sets, and variables.{name} is a distribution. Give it "
                f"intervals, fix it with --set {name}=VALUE, or remove `dependence`."
            )
    if analysis.method not in _METHODS:
        raise InputError(
            f"{start} cannot be honoured by the method `{analysis.method}`, which takes random "
            'sets as independent. Use method = "random-set", or remove `dependence`.'
        )
