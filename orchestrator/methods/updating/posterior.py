"""Distributions, given the observations: pf = E[1_F L] / E[L], by importance sampling.

Where the likelihood L or the failure F is known only within a band, the greatest pf has the most
weight that the band allows on all that may fail, and the least on the rest. The least pf likewise.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import special

from orchestrator.methods.common.estimate import SMALLEST, STEADY, Estimate, student
from orchestrator.methods.observations import Observation
from orchestrator.methods.updating.forecast import Forecast, spread
from orchestrator.methods.updating.mixture import Mixture, Normal, covering
from orchestrator.methods.updating.particles import Particles, effective_size, resampled
from orchestrator.methods.updating.stand_in import StandIn, Width
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Floats

_PILOT = 6000
_CLOUD = 600
_CERTAIN = 0.99  # a pf above this needs no more precision
_UNSEEN = 10.0  # times the particles' own figure: the bound on a pf of which no sample was seen


@dataclass(frozen=True)
class Weights:
    """Logarithms, as bands: a sample's weight on failure, and on standing."""

    failing: Floats
    standing: Floats

    @classmethod
    def of(cls, log_weights: Floats, forecast: Forecast, state: str) -> "Weights":
        sides = forecast.fails(state), forecast.stands(state)
        return cls(*(np.where(side >= 0, log_weights, -np.inf) for side in sides))

    @classmethod
    def joined(cls, blocks: "list[Weights]") -> "Weights":
        return cls(np.hstack([x.failing for x in blocks]), np.hstack([x.standing for x in blocks]))

    @cached_property
    def lower(self) -> Estimate:
        return _ratio(self.failing[0], self.standing[1], 0.0)

    @cached_property
    def upper(self) -> Estimate:
        return _ratio(self.failing[1], self.standing[0], 1.0)

    @property
    def in_doubt(self) -> Floats:
        """What each sample adds to the gap between the two."""
        total = np.zeros(self.failing.shape[1])
        for side in self.failing, self.standing:
            if np.isfinite(whole := special.logsumexp(side[1])):
                total += np.exp(side[1] - whole) - np.exp(side[0] - whole)
        return total


def _ratio(failing: Floats, standing: Floats, undefined: float) -> Estimate:
    """A / (A + C), with Student's interval on ln(A / C) by the delta method."""
    sums = special.logsumexp(failing), special.logsumexp(standing)
    if not np.isfinite(sums).all():
        value = undefined if sums[0] == sums[1] else float(sums[0] > sums[1])
        return Estimate(value, None, (value, value))
    odds = sums[0] - sums[1]
    squares = (np.exp(failing - sums[0]) - np.exp(standing - sums[1])) ** 2
    freedom = 2 * squares.sum() ** 2 / (squares**2).sum()
    error = math.sqrt(squares.sum())
    low, value, high = special.expit(
        odds + student(freedom) * error * np.array([-1, 0, 1])
    ).tolist()
    return Estimate(
        value, error * (1 - value), (low, high), bool(freedom >= STEADY or low > _CERTAIN)
    )


@dataclass(frozen=True)
class Sample:
    u: Floats
    points: Floats
    log_weights: Floats  # under the prior; their mean is 1


class Posterior:
    """The variables, given these observations and the stand-in as it is now."""

    def __init__(
        self,
        space: StandardSpace,
        stand_in: StandIn,
        observations: Mapping[str, Observation],
        rng: Generator,
    ) -> None:
        self.space, self.stand_in, self.observations, self.rng = space, stand_in, observations, rng
        self._systems = stand_in.problem.systems
        self._states = stand_in.model.limit_states
        self._scales: dict[str, float] = {}
        self._prior = Particles(self._guide, 1 + len(self._states), space.dimension, rng)
        self._particles = self._prior.observed()
        self.cloud = self._particles.points
        self.normal = Normal.fitted(self.cloud)
        self._parts = covering(self.cloud, rng)
        self._failing: dict[str, list[Particles]] = {}
        self._mixtures: dict[str | None, Mixture] = {}

    def sample(self, state: str | None, count: int) -> Sample:
        """Of the posterior, and of a limit state's failure in it."""
        if state not in self._mixtures:
            self._mixtures[state] = self._mixture(state)
        return self._drawn(self._mixtures[state], count)

    def weights(self, sample: Sample, state: str, width: Width = "none") -> Weights:
        forecast = self.stand_in.forecast(sample.points, width)
        weights = sample.log_weights + forecast.log_likelihood(self.observations)
        return Weights.of(weights, forecast, state)

    def unseen(self, state: str, weights: Weights) -> float:
        """How likely failure may be if no sample fails: by the particles, or the rule of three."""
        plain = 3 / max(effective_size(weights.standing[0]), 3)
        return max(min(_UNSEEN * self._towards(state)[0].share, plain), SMALLEST)

    def _guide(self, u: Floats) -> Floats:
        """The particles keep to what is known; the pilot sample finds the rest."""
        forecast = self.stand_in.forecast(self.space.to_physical(u))
        self._scales = self._scales or {n: spread(x[0]) for n, x in forecast.readings.items()}
        return np.array(
            [
                -forecast.agrees(self.observations, self._scales)[0],
                *(forecast.margins[name][1] for name in self._states),
                *forecast.residuals(self.observations)[1],
            ]
        )

    def _towards(self, state: str) -> list[Particles]:
        """Failures by two ways. The second finds those on a peak too low to hold any particle."""
        if state not in self._failing:
            row = 1 + self._states.index(state)
            self._failing[state] = [self._particles.inside(row)]
            if self.observations:
                self._failing[state].append(self._prior.inside(row).observed())
        return self._failing[state]

    def _mixture(self, state: str | None) -> Mixture:
        """About the particles, and then about what a pilot sample adds to them."""
        parts, rng = list(self._parts), self.rng
        members = dict.fromkeys((state, *self._systems.modes_of(state))) if state else {}
        clouds = [particles.points for name in members for particles in self._towards(name)]
        for cloud in clouds:
            parts += [(normal, share / len(clouds)) for normal, share in covering(cloud, rng)]
        pilot = self._drawn(Mixture(parts, self.normal), _PILOT)
        forecast = self.stand_in.forecast(pilot.points, "smooth")
        weights = pilot.log_weights + forecast.log_likelihood(self.observations)
        for target in (Weights.of(weights, forecast, state).failing if state else weights)[1:]:
            if np.isfinite(target.max()):
                parts += covering(pilot.u[resampled(target, _CLOUD, rng)], rng)
        return Mixture(parts, self.normal)

    def _drawn(self, mixture: Mixture, count: int) -> Sample:
        u, log_weights = mixture.draw(count, self.rng)
        return Sample(u, self.space.to_physical(u), log_weights)
