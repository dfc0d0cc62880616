"""The studies that cannot be updated, each with a way that works."""

from orchestrator.methods.contract import Model, Problem
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.registry import WITHOUT_PF
from orchestrator.uncertainty.distribution import Marginal
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs import InputError

_UNFIT = (*WITHOUT_PF, "pem", "fosm")  # what they are for would not be updated
_MOST_BOXES = {True: 2**16, False: 2**12}  # of a cheap model, and of a solver
_MOST_VARIABLES = {True: 200, False: 40}


def has_sets(problem: Problem) -> bool:
    return any(isinstance(x, RandomSet) for x in problem.variables.values())


def refuse_if_unfit(problem: Problem, model: Model) -> None:
    source, analysis = problem.source, problem.analysis
    sets = {name: x for name, x in problem.variables.items() if isinstance(x, RandomSet)}
    others = problem.variables.keys() - sets.keys()
    works = "active-learning" if not model.cheap else "importance"
    works = works if not sets else "monte-carlo" if others else "random-set"
    if analysis.method in _UNFIT or (analysis.method == "random-set" and not sets):
        raise InputError(
            f"{source}: the method `{analysis.method}` cannot take [observations]"
            f'{" of distributions" * (analysis.method == "random-set")}. Use method = "{works}", '
            "or remove them."
        )
    if len(problem.variables) > (most := _MOST_VARIABLES[model.cheap]):
        raise InputError(
            f"{source}: observations take at most {most} variables, not "
            f"{len(problem.variables)}. Fix the unimportant ones."
        )
    if not sets:
        return
    for name, observation in problem.observations.items():
        if observation.kind == "value":
            raise InputError(
                f"{source}: observations.{name} has a `std`, which random sets cannot take "
                f"(variables.{next(iter(sets))} is one). Give the reading as a range, such as "
                "within = [value - 2 std, value + 2 std]; or give every variable a distribution, "
                'and use method = "active-learning".'
            )
    if analysis.method == "monte-carlo":
        for name in sorted(x for x in others if not isinstance(problem.variables[x], Marginal)):
            raise InputError(
                f"{source}: variables.{name} has uncertain parameters, which observations cannot "
                "take together with random sets. Give it one precise distribution, or intervals."
            )
    count, most = Boxes(sets).count, _MOST_BOXES[model.cheap]
    if analysis.method == "random-set" and analysis.select is None and count > most:
        raise InputError(
            f"{source}: observations take at most {most:,} focal boxes, not {count:,}. Use "
            'method = "monte-carlo", which samples them, or vary fewer variables with `select`.'
        )
