"""How well distributions explain the observations: the chance of ones that fit as badly.

Both tests are exact or cautious in the linear normal case. All together: E[u'u + misfit] less the
dimension is chi-squared, with a degree of freedom for each observation. Many sound readings hide
one fault from that. So also one by one: the posterior mean of a standard normal quantity is normal
beforehand, with a variance of at most 1. Those variances add up to the number of observations over
all variables and errors, which is therefore the number of tests for Bonferroni's bound.
"""

import numpy as np
from scipy import special

from orchestrator.methods.updating.forecast import Forecast, standard_errors
from orchestrator.methods.updating.posterior import Posterior, Sample
from rsfem.inputs.arrays import Floats


def surprise(
    posterior: Posterior, sample: Sample, forecast: Forecast, weights: Floats, axes: Floats
) -> float:
    """`weights` are the sample's under the posterior. `axes` are unit rows to test u along."""
    observations, rows = posterior.observations, np.flatnonzero(weights)
    u, weights, count = sample.u[rows], weights[rows], max(len(observations), 1)
    squares = (u**2).sum(axis=1) + forecast.misfit(observations)[0][rows]
    together = special.chdtrc(count, max(weights @ squares - u.shape[1], 0))
    means = {name: float(weights @ forecast.readings[name][0][rows]) for name in observations}
    shifts = np.r_[weights @ u, axes @ (weights @ u), standard_errors(observations, means)]
    return float(min(together, 2 * count * special.ndtr(-np.abs(shifts).max(initial=0))))


def directions(u: Floats, forecast: Forecast) -> Floats:
    """In which each reading rises, from a sample of the prior: a unit row for each."""
    ranks = [x[0].argsort().argsort() - len(u) / 2 for x in forecast.readings.values()]
    slopes = np.array(ranks) @ np.where(np.isfinite(u), u, 0)
    return np.asarray(slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(1))
