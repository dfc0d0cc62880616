"""What the model is taken to give at some points, and how well that agrees with the observations.

Every quantity is a band of two rows, the least and the greatest that it may be. A value that is not
known, as after an error, runs from -inf to inf.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from orchestrator.methods.observations import ABOVE_ZERO, Observation
from rsfem.inputs.arrays import Floats

_ENDLESS = 1e100  # stands for infinity where that would be multiplied by 0


def band(*values: Floats) -> Floats:
    """The band that spans these values. It has no ends where any of them is NaN."""
    low, high = np.min(values, axis=0), np.max(values, axis=0)
    return np.where(np.isnan(low), [[-np.inf], [np.inf]], [low, high])


@dataclass(frozen=True)
class Forecast:
    count: int
    margins: Mapping[str, Floats]  # by limit state
    readings: Mapping[str, Floats]  # each observation's formula
    # By observation, where some run collapsed before it: below 0 if the structure does so here.
    reached: Mapping[str, Floats] = field(default_factory=dict)

    def fails(self, state: str) -> Floats:
        """At or above 0 where the limit state fails."""
        return -self.margins[state][::-1]

    def stands(self, state: str) -> Floats:
        """At or above 0 where it does not."""
        return self.margins[state] - ABOVE_ZERO

    def agrees(
        self, observations: Mapping[str, Observation], scales: Mapping[str, float] | None = None
    ) -> Floats:
        """At or above 0 where every observation was reached, and lies within its range.

        `scales` are the readings' spreads. They change no sign, but guide a search.
        """
        slack = np.full((2, self.count), _ENDLESS)
        for name, observation in observations.items():
            if observation.within:
                reading = self.readings[name].clip(-_ENDLESS, _ENDLESS)
                low, high = observation.within
                inside = np.minimum(reading - low, high - reading[::-1])
                slack = np.minimum(slack, inside / (scales[name] if scales else 1))
            if name in self.reached:
                slack = np.minimum(slack, self.reached[name])
        return slack

    def residuals(self, observations: Mapping[str, Observation]) -> Floats:
        """Their sizes, made independent and standard. Each edge has a row a reading."""
        if not (normal := _with_errors(observations)):
            return np.zeros((2, 0, self.count))
        whiten = np.linalg.inv(_error_factor(normal))
        residuals = np.array([self.readings[name] - (x.value or 0) for name, x in normal.items()])
        low, high = residuals.clip(-_ENDLESS, _ENDLESS).transpose(1, 0, 2)
        middle, half = np.abs(whiten @ (high + low)) / 2, np.abs(whiten) @ (high - low) / 2
        return np.asarray(np.maximum([middle - half, middle + half], 0))

    def misfit(self, observations: Mapping[str, Observation]) -> Floats:
        """r' C^-1 r, for the residuals r of the readings whose errors have the covariance C."""
        return np.asarray((self.residuals(observations) ** 2).sum(axis=1))

    def log_likelihood(self, observations: Mapping[str, Observation]) -> Floats:
        """Less its `log_peak`, so that it is at most 0."""
        fit = -self.misfit(observations)[::-1] / 2
        return np.where((self.agrees(observations) >= 0) & (fit > -_ENDLESS), fit, -np.inf)


def log_peak(observations: Mapping[str, Observation]) -> float:
    """The logarithm of the errors' joint density at 0."""
    if not (normal := _with_errors(observations)):
        return 0.0
    return -float(np.log(math.sqrt(math.tau) * _error_factor(normal).diagonal()).sum())


def standard_errors(observations: Mapping[str, Observation], values: Mapping[str, float]) -> Floats:
    """Each reading's error at these values, given the others' errors, in standard deviations."""
    if not (normal := _with_errors(observations)):
        return np.zeros(0)
    whiten = np.linalg.inv(_error_factor(normal))
    residuals = [values[name] - x.middle for name, x in normal.items()]
    return np.asarray(whiten @ residuals @ whiten / np.linalg.norm(whiten, axis=0))


def spread(values: Floats) -> float:
    """A typical size of the differences between these values; 1 if they show none."""
    finite = values[np.abs(values) < _ENDLESS]
    if not len(finite):
        return 1.0
    return float(np.ptp(np.quantile(finite, [0.15, 0.85])) or np.ptp(finite) or 1.0)


def _with_errors(observations: Mapping[str, Observation]) -> dict[str, Observation]:
    return {name: x for name, x in observations.items() if x.value is not None}


def _error_factor(normal: Mapping[str, Observation]) -> Floats:
    """Cholesky's factor of C. Two readings have in common the sources that both name."""
    sources = sorted({source for x in normal.values() for source in x.shared})
    parts = np.array([[x.shared.get(source, 0.0) for source in sources] for x in normal.values()])
    covariance = parts @ parts.T
    np.fill_diagonal(covariance, [x.std**2 for x in normal.values()])
    return np.asarray(np.linalg.cholesky(covariance), dtype=float)
