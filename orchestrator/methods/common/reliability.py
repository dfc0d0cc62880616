"""Between the failure probability and the reliability index."""

import math
from statistics import NormalDist

from orchestrator.methods.targets import Target

# EN 1990, Table B2: the least beta for ultimate limit states, by reference period in years.
_EUROCODE = {"1": {1: 4.2, 50: 3.3}, "2": {1: 4.7, 50: 3.8}, "3": {1: 5.2, 50: 4.3}}


def pf_of(beta: float) -> float:
    """pf = Phi(-beta)."""
    return math.erfc(beta / math.sqrt(2)) / 2


def beta_of(pf: float) -> float | None:
    """beta = -Phi^-1(pf), or None where that is infinite.

    >>> round(beta_of(7.2e-5), 2), beta_of(0.0)
    (3.8, None)
    """
    return 0.0 - NormalDist().inv_cdf(pf) if 0 < pf < 1 else None


def least_beta(*targets: Target) -> float | None:
    """The first target that is given, as a reliability index."""
    for target in targets:
        if target.reliability_class:
            return _EUROCODE[target.reliability_class[-1]][target.reference_period]
        if (
            beta := beta_of(target.target_pf) if target.target_pf else target.target_beta
        ) is not None:
            return beta
    return None


def meets(pf: float, beta: float) -> bool:
    """Whether pf is within the target, up to the rounding of a sum of masses. It is no verdict."""
    return pf <= pf_of(beta) * (1 + 1e-9)
