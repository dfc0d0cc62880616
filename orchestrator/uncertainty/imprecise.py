"""Distributions whose parameters are themselves uncertain: type 2 of Russo et al."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import PchipInterpolator

from orchestrator.uncertainty.distribution import Distribution, Marginal
from orchestrator.uncertainty.parameters import Recipe
from orchestrator.uncertainty.variable import Fit
from rsfem.inputs.arrays import Floats
from rsfem.inputs.schema import with_subject

_REACH = 7.0  # standard deviations of a random parameter
_NODES = {1: 281, 2: 41, 3: 17}  # a parameter, by the number of random parameters
_NEGLIGIBLE = 1e-6  # share of a random parameter's values that may be impossible


@dataclass(frozen=True)
class ImpreciseDistribution:
    """A parametric p-box: one member of the family is true, and it is not known which."""

    recipe: Recipe
    fixed: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    random: Mapping[str, Marginal]
    fits: tuple[Fit, ...] = ()

    @property
    def name(self) -> str:
        """The family, as a study file spells it."""
        return self.recipe.family

    def member(self, values: Mapping[str, float]) -> Marginal:
        """The variable at these parameter values.

        Intervals that are left out take their middle. Random parameters that are left out are
        integrated over, which gives the predictive distribution.
        """
        middle = {key: (lower + upper) / 2 for key, (lower, upper) in self.intervals.items()}
        known = {**self.fixed, **middle, **values}
        if free := {key: law for key, law in self.random.items() if key not in values}:
            return _predictive(self.recipe, known, free)
        return self.recipe.distribution(known)

    @cached_property
    def central(self) -> Marginal:
        """The member at the middle of the intervals."""
        return self.member({})

    @cached_property
    def corners(self) -> tuple[Marginal, ...]:
        """The members at the ends of the intervals."""
        ends = itertools.product(*self.intervals.values())
        members = (self.member(dict(zip(self.intervals, end, strict=True))) for end in ends)
        return tuple(members) if self.intervals else (self.central,)

    @property
    def centre(self) -> float:
        return self.central.mean

    @property
    def support(self) -> tuple[float, float]:
        lowers, uppers = zip(*(member.support for member in self.corners), strict=True)
        return min(lowers), max(uppers)


class Mixture(Marginal):
    """F(x) = sum of w_j F_j(x), tabulated against z and continued straight beyond the table."""

    def __init__(self, members: Sequence[Distribution], weights: Floats) -> None:
        self._members, self._weights = members, weights / weights.sum()
        scores = np.linspace(-9, 9, 73)
        x = np.unique([member.from_normal(scores) for member in members])
        x = x[np.unique(np.linspace(0, len(x) - 1, 400).astype(int))]
        x, z = self._table(x)
        x, z = self._table(np.union1d(x, np.interp(np.linspace(-9, 9, 361), z, x)))
        self._x, self._z, self._curve = x, z, PchipInterpolator(z, x)
        lowers, uppers = zip(*(member.support for member in members), strict=True)
        self._ends = min(lowers), max(uppers)

    def _table(self, x: Floats) -> tuple[Floats, Floats]:
        z = self.to_normal(x)
        x, z = x[np.abs(z) < 10], z[np.abs(z) < 10]
        rising = np.diff(np.maximum.accumulate(z), prepend=-np.inf) > 1e-6
        return x[rising], z[rising]

    def from_normal(self, z: ArrayLike) -> Floats:
        z = np.asarray(z, dtype=float)
        inside = np.clip(z, self._z[0], self._z[-1])
        slopes = np.diff(self._x) / np.diff(self._z)
        x = self._curve(inside) + (z - inside) * np.where(z > 0, slopes[-1], slopes[0])
        return np.asarray(np.clip(x, *self._ends))

    def to_normal(self, x: ArrayLike) -> Floats:
        z = np.array([member.to_normal(x) for member in self._members])
        below, above = (np.tensordot(self._weights, special.ndtr(side), 1) for side in (z, -z))
        return np.where(below < above, special.ndtri(below), -special.ndtri(above))

    def pdf(self, x: ArrayLike) -> Floats:
        z = np.interp(np.asarray(x, dtype=float), self._x, self._z, left=np.nan, right=np.nan)
        return np.asarray(
            np.nan_to_num(np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / self._curve(z, 1))
        )


def _predictive(
    recipe: Recipe, known: Mapping[str, float], free: Mapping[str, Marginal]
) -> Mixture:
    """The trapezoidal rule over the random parameters, in their standard normal space."""
    if len(free) not in _NODES:
        raise ValueError(f"has more than {max(_NODES)} random parameters. Fix some of them.")
    axis = np.linspace(-_REACH, _REACH, _NODES[len(free)])
    z = np.array(list(itertools.product(axis, repeat=len(free))))
    z = z[np.linalg.norm(z, axis=1) <= _REACH]
    weights = np.exp(-(z**2).sum(axis=1) / 2)
    columns = [law.from_normal(column) for law, column in zip(free.values(), z.T, strict=True)]
    members, kept, lost = [], [], 0.0
    for row, weight in zip(np.transpose(columns).tolist(), weights / weights.sum(), strict=True):
        try:
            members.append(recipe.distribution({**known, **dict(zip(free, row, strict=True))}))
            kept.append(weight)
        except ValueError as error:
            if (lost := lost + weight) > _NEGLIGIBLE:
                reason = with_subject(error)
                raise ValueError(
                    f"has a random parameter that can take impossible values: {reason} "
                    "Give that parameter a narrower distribution, or `truncate` it."
                ) from None
    return Mixture(members, np.array(kept))


Law: TypeAlias = Distribution | ImpreciseDistribution
"""A study's variable that is no random set."""
