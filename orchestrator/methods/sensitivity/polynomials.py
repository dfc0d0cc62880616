"""Polynomials that are orthonormal under the variables' distribution, and products of them."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from scipy import special

from orchestrator.uncertainty.distribution import NODES, WEIGHTS
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Floats

Term: TypeAlias = tuple[tuple[int, int], ...]  # (variable, degree) of each factor, by variable

MAX_DEGREE = 12  # in one variable
_FIRST_TERMS = 100  # the first candidates: all terms up to the degree that gives about so many
_ALL_PAIRS = 25  # variables, up to which every product of two is among them
_FILLED = 6.0  # std: a variable whose range lies this near to its mean fills that range
_FARTHEST = 8.0  # standard normal score of a value at the very end of its range


def groups(space: StandardSpace) -> list[list[int]]:
    """The variables that are correlated with each other, directly or through others."""
    label = np.arange(space.dimension)
    for i, j in zip(*np.nonzero(np.tril(space.cholesky, -1)), strict=True):
        label[label == label[i]] = label[j]
    return [np.flatnonzero(label == x).tolist() for x in dict.fromkeys(label.tolist())]


class Basis:
    """The polynomials' values at some points.

    A variable that fills a finite range gets polynomials in itself: Legendre's for a uniform one.
    Any other gets Hermite's in its independent standard normal image, as polynomials in a
    lognormal variable need not converge (Ernst et al. 2012, "On the convergence of generalized
    polynomial chaos expansions").
    """

    def __init__(self, space: StandardSpace, points: Floats) -> None:
        self.count = len(points)
        u = np.clip(np.nan_to_num(space.to_standard(points)), -_FARTHEST, _FARTHEST)
        alone = {group[0] for group in groups(space) if len(group) == 1}
        self._values = np.empty((space.dimension, MAX_DEGREE + 1, self.count))
        for i, law in enumerate(space.marginals.values()):
            (mean, std), ends = law.moments(), np.array(law.support)
            if i in alone and np.abs(ends - mean).max() < _FILLED * std:
                nodes = (law.from_normal(NODES) - mean) / std
                self._values[i] = _orthonormal(nodes, (points[:, i] - mean) / std)
            else:
                self._values[i] = _orthonormal(NODES, u[:, i])

    def rows(self, terms: Sequence[Term]) -> Floats:
        """A row for each term, with a column for each point."""
        rows = np.ones((len(terms), self.count))
        for row, term in zip(rows, terms, strict=True):
            for factor in term:
                row *= self._values[factor]
        return rows


def _orthonormal(nodes: Floats, t: Floats) -> Floats:
    """Stieltjes's three-term recurrence, for a variable with these values at `NODES`."""
    x, known = np.concatenate([nodes, t]), len(nodes)
    rows, norm = [np.zeros(len(x)), np.ones(len(x))], 0.0
    for _ in range(MAX_DEGREE):
        raised = (x - WEIGHTS @ (x * rows[-1] ** 2)[:known]) * rows[-1] - norm * rows[-2]
        norm = math.sqrt(WEIGHTS @ raised[:known] ** 2)
        rows.append(raised / norm)
    return np.array(rows)[1:, known:]


def first_terms(variables: Sequence[int]) -> list[Term]:
    """Every term of a low total degree, and each variable's own up to the fourth.

    >>> len(first_terms(range(3))), len(first_terms(range(10)))
    (83, 85)
    """
    dimension = len(variables)
    degree = 2 if dimension <= _ALL_PAIRS else 1
    while degree < MAX_DEGREE and special.comb(dimension + degree + 1, dimension) <= _FIRST_TERMS:
        degree += 1
    products = (
        tuple((i, len(list(same))) for i, same in itertools.groupby(factors))
        for total in range(1, degree + 1)
        for factors in itertools.combinations_with_replacement(variables, total)
    )
    return list(dict.fromkeys([*products, *own_terms(variables)]))


def own_terms(variables: Sequence[int]) -> list[Term]:
    """Those in one variable, up to the fourth degree."""
    return [((i, power),) for power in range(1, 5) for i in variables]


def neighbours(terms: Iterable[Term], variables: Sequence[int]) -> Iterator[Term]:
    """The terms of one degree more or less, or two more: a symmetric response lacks odd ones."""
    for term in terms:
        degrees = dict(term)
        for i, step in itertools.product(variables, (1, 2, -1)):
            degree = degrees.get(i, 0) + step
            moved = tuple(sorted(x for x in {**degrees, i: degree}.items() if x[1]))
            if moved and 0 <= degree <= MAX_DEGREE:
                yield moved
