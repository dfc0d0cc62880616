"""Rosenblueth's point estimate method: two values of each variable, in all 2^N combinations.

A variable of skewness s takes the standardised values xi = s/2 +- sqrt(1 + s^2/4), with the
probabilities p = 1 / (1 + xi^2). A point's weight is prod(p_i) (1 + sum of rho_ij xi_i xi_j over
the pairs), which keeps every mean, variance, skewness and correlation. For two symmetric
variables that is (1 +- rho) / 4, Eqs. 3 and 4 of Russo et al.
"""

import numpy as np

from orchestrator.methods.common.family import over_family, plan_family
from orchestrator.methods.common.standard_model import standard_space
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.moments.normality import planned, provisional
from orchestrator.methods.moments.point_moments import pearson_matrix
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats
from rsfem.inputs.doubts import Doubt


def _count(problem: Problem, model: Model) -> int:
    n, most = len(problem.variables), 20 if model.cheap else 14
    if n > most:
        raise InputError(
            f"{problem.source}: `pem` needs 2^{n} runs for {n} variables, and takes at most {most} "
            f"with this model. Use `fosm` ({2 * n + 1} runs) or `monte-carlo`."
        )
    return 1 << n


def plan(problem: Problem, model: Model) -> Plan:
    return plan_family(problem, model, planned(problem, _count(problem, model), "2^N"))


def analyse(problem: Problem, model: Model) -> Findings:
    _count(problem, model)
    return over_family(problem, model, _analyse)


def point_estimates(space: StandardSpace, correlations: Floats) -> tuple[Floats, Floats]:
    """The points and their weights, from all variables high to all low."""
    laws, n = space.marginals.values(), space.dimension
    half = np.array([law.skewness for law in laws]) / 2
    low = np.arange(2**n)[:, None] >> np.arange(n)[::-1] & 1
    xi = half + (1 - 2 * low) * np.sqrt(1 + half**2)
    pairs = np.einsum("pi,pi->p", xi @ np.triu(correlations, 1), xi)
    weights = (1 + pairs) / (1 + xi**2).prod(axis=1)
    return [law.mean for law in laws] + xi * [law.std for law in laws], weights


def _analyse(problem: Problem, model: Model) -> Findings:
    space = standard_space(problem)
    points, weights = point_estimates(space, pearson_matrix(space, problem.correlation))

    def rule(values: Floats) -> tuple[float, float, float | None]:
        mean = float(weights @ values)
        variance, third = (float(weights @ (values - mean) ** k) for k in (2, 3))
        return mean, variance, third / variance**1.5 if variance > 0 else None

    doubts = []
    if (negative := weights < -1e-12).any():
        text = (
            f"{negative.sum()} of the {len(weights)} points have a negative weight (down to "
            f"{weights.min():.3g}), because the correlations are strong. The moments of a "
            "nonlinear response may be far off: confirm them with `monte-carlo`."
        )
        doubts.append(Doubt("negative-weights", text, model.limit_states))
    return provisional(problem, model, points, rule, doubts)
