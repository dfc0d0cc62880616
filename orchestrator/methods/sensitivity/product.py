"""A response that is a product of one factor for each variable, such as q B / E.

Much of its variance may lie in tails that no run reaches, where a polynomial falls short. Its
logarithm is a plain sum, though, and is carried into the tails rightly. With r_i = E[f_i^2] /
E[f_i]^2 for the factors f_i, and R as the product of all r_i,

    first = (r_i - 1) / (R - 1),    total = (1 - 1 / r_i) R / (R - 1).
"""

from dataclasses import dataclass, replace

import numpy as np

from orchestrator.methods.sensitivity.chaos import Expansion, Training, Validated
from orchestrator.methods.sensitivity.polynomials import Basis
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Floats

# A product fixes the interactions, so its misfit biases the indices. Its error must be smaller than
# a polynomial's by this factor, to be preferred and to end the runs.
STRICTER = 0.1
_SCORES = np.linspace(-8, 8, 161)  # of the trapezoidal rule
_EDGE, _AT_EDGE = 7.0, 0.01  # a factor with this share of its square beyond this score runs away


@dataclass(frozen=True)
class Product:
    fit: Validated  # the expansion is of ln |y|; the error and the predictions are of y
    sign: float
    mean: float
    ratios: Floats  # r_i

    def __call__(self, basis: Basis) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(self.sign * np.exp(self.fit.expansion(basis)))

    @property
    def std(self) -> float:
        return abs(self.mean) * float(np.sqrt(self.ratios.prod() - 1))

    def shares(self, group: list[int]) -> tuple[float, float]:
        """The first-order index of these variables together, and the total one."""
        own, whole = float(self.ratios[group].prod()), float(self.ratios.prod())
        return (own - 1) / (whole - 1), min(1.0, (1 - 1 / own) * whole / (whole - 1))


def as_product(training: Training, y: Floats, space: StandardSpace) -> Product | None:
    """The best such product, if the sample has one sign and the factors have a variance."""
    sample = training.sample
    sign = float(np.sign(y[sample[0]]))
    if not (sign * y[sample] > 0).all():
        return None
    with np.errstate(all="ignore"):
        logs = np.log(sign * y)
        fit = replace(training, values=logs, additive=True).validated()
        unseen, size = sign * np.exp(fit.unseen), np.abs(y[sample]).max()
        error = float(np.nanmean(((unseen - y) / size) ** 2) / (y[sample] / size).var())
        moments = _moments(fit.expansion, space)
    if moments is None or not np.isfinite(error):
        return None
    fit = Validated(fit.expansion, max(error, fit.error), unseen)
    return Product(fit, sign, sign * moments[0], moments[1])


def _moments(logarithm: Expansion, space: StandardSpace) -> tuple[float, Floats] | None:
    """The product's mean, and each r_i."""
    basis = Basis(space, space.to_physical(np.tile(_SCORES[:, None], space.dimension)))
    logs = np.zeros((space.dimension, len(_SCORES)))
    for term, coefficient in zip(logarithm.terms, logarithm.coefficients[1:], strict=True):
        logs[term[0][0]] += coefficient * basis.rows([term])[0]
    weights, factors = np.exp(-(_SCORES**2) / 2), np.exp(logs)
    means = np.average(factors, axis=1, weights=weights)
    squares = (factors / means[:, None] - 1) ** 2 * weights / weights.sum()
    ratios = 1 + squares.sum(axis=1)
    if not squares[:, np.abs(_SCORES) > _EDGE].sum() < _AT_EDGE * (ratios - 1).sum():
        return None
    return float(np.exp(logarithm.coefficients[0]) * means.prod()), ratios
