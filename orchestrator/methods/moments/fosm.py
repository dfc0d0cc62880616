"""The first-order second-moment method: the response, linearised at the means.

mean = f(means) and variance = d' R d, where R holds the correlations and d_i = std_i df/dx_i.
"""

import numpy as np

from orchestrator.methods.common.family import over_family, plan_family
from orchestrator.methods.common.standard_model import standard_space
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.moments.normality import planned, provisional
from orchestrator.methods.moments.point_moments import pearson_matrix
from rsfem.inputs.arrays import Floats


def plan(problem: Problem, model: Model) -> Plan:
    return plan_family(problem, model, planned(problem, 2 * len(problem.variables) + 1, "2N + 1"))


def analyse(problem: Problem, model: Model) -> Findings:
    return over_family(problem, model, _analyse)


def _analyse(problem: Problem, model: Model) -> Findings:
    space = standard_space(problem)
    correlations = pearson_matrix(space, problem.correlation)
    mean, std = np.transpose([law.moments() for law in space.marginals.values()])
    lower, upper = np.transpose([law.support for law in space.marginals.values()])
    step = problem.analysis.gradient_step or (0.05 if model.cheap else 0.25)
    moves = np.minimum(step * std, 0.9 * np.minimum(mean - lower, upper - mean))
    points = mean + np.vstack([0 * moves, np.diag(moves), -np.diag(moves)])

    def rule(values: Floats) -> tuple[float, float, None]:
        ahead, behind = np.split(values[1:], 2)
        slopes = (ahead - behind) / (2 * moves) * std
        return float(values[0]), max(0.0, float(slopes @ correlations @ slopes)), None

    return provisional(problem, model, points, rule, [])
