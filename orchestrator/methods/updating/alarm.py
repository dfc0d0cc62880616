"""The alarm value of a reading under distributions: that at which a limit state's target is lost.

One sample without the reading, weighted anew for each value that it might have, shows on which
sides the target is lost. A secant search on whole analyses then finds each place.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from orchestrator.methods.observations import Observation
from orchestrator.methods.records.updating import Alarm
from orchestrator.methods.updating.posterior import Posterior, Weights
from rsfem.inputs.arrays import Floats

Given: TypeAlias = Callable[[Mapping[str, Observation], bool], Posterior]
"""The posterior under some observations; if asked, after the runs that it needs."""

_SCORES = np.linspace(-5, 5, 41)  # of the readings that are looked at, in their own distribution
_SAMPLE = 12_000
_LAST_SAMPLE = {True: 150_000, False: 30_000}  # of a cheap model, and of surrogates
_BLUR = 0.1  # of the readings' deviation: the scan's least error, so that samples lie within it
_NEAR = 0.03  # in beta: from there, the last step is taken without a further analysis
_STEPS = 12
_SURE = 9.0  # a beta that stands for a pf of 0


def quantiles(values: Floats, log_weights: Floats, levels: Floats) -> Floats | None:
    """Of the values that are known; None if none is."""
    known = np.isfinite(values) & np.isfinite(log_weights)
    if not known.any():
        return None
    order = np.argsort(values[known])
    steps = np.cumsum(special.softmax(log_weights[known][order]))
    return np.asarray(values[known][order][np.searchsorted(steps, levels * steps[-1])])


def alarms(others: Posterior, name: str, state: str, given: Given) -> list[Alarm] | None:
    """On either side of the readings that meet the target. None if no reading does.

    `others` is the posterior under all the other observations.
    """
    problem = others.stand_in.problem
    target, observation = problem.targets[state] or 0.0, problem.observations[name]
    readings, betas = _scan(others, name, state)
    if not (meets := betas >= target).any():
        return None
    usual = observation.middle if observation.is_taken else readings[len(readings) // 2]
    middle = int(np.where(meets, np.abs(readings - usual), np.inf).argmin())

    def analysed(reading: float, settled: bool) -> Posterior:
        return given({**others.observations, name: observation.at(reading)}, settled)

    def sides() -> Iterator[Alarm]:
        ways: dict[Literal["above", "below"], int] = {"below": -1, "above": 1}
        for side, way in ways.items():
            own, found = readings[middle::way], betas[middle::way] - target
            if (found >= 0).all():
                continue
            lost = int((found < 0).argmax())
            slope = (found[lost] - found[lost - 1]) / (own[lost] - own[lost - 1] or way)
            start = own[lost] - found[lost] / slope
            if place := _crossing(analysed, state, target, (own[0], own[-1]), start, slope):
                yield Alarm(state, side, *place)

    return list(sides())


def _scan(others: Posterior, name: str, state: str) -> tuple[Floats, Floats]:
    """The readings that can be expected, and roughly the beta that each would give."""
    observation, sample = others.stand_in.problem.observations[name], others.sample(state, _SAMPLE)
    forecast = others.stand_in.forecast(sample.points)
    weights = sample.log_weights + forecast.log_likelihood(others.observations)[0]
    expected = quantiles(forecast.readings[name][0], weights, special.ndtr(_SCORES))
    if expected is None:
        return _SCORES, np.full(len(_SCORES), -np.inf)
    deviation = float(np.ptp(np.interp([-1, 1], _SCORES, expected))) / 2
    error = observation.std or observation.width / math.sqrt(12)
    readings = expected + _SCORES * (math.hypot(deviation, error) - deviation)
    if observation.kind == "value":
        observation = replace(observation, std=max(observation.std, _BLUR * deviation))
    else:
        observation = replace(observation, width=max(observation.width, 3 * _BLUR * deviation))
    pfs = []
    for reading in readings:
        likelihood = forecast.log_likelihood({**others.observations, name: observation.at(reading)})
        found = Weights.of(sample.log_weights + likelihood, forecast, state)
        pfs.append(found.upper.value if np.isfinite(likelihood.max()) else np.nan)
    possible = ~np.isnan(pfs)  # a reading that no sample can give is judged as its neighbours
    betas = _beta(np.array(pfs)[possible])
    return readings, np.interp(_SCORES, _SCORES[possible], betas) if possible.any() else -(
        _SCORES**2
    )


def _crossing(
    analysed: Callable[[float, bool], Posterior],
    state: str,
    target: float,
    ends: tuple[float, float],
    reading: float,
    slope: float,
) -> tuple[float, float | None] | None:
    """Where beta passes the target, from the safe end to the other; and where it may do so."""
    safe, lost = ends
    last: tuple[float, float] | None = None
    settled = False
    for step in range(_STEPS):
        posterior = analysed(reading, settled)
        sample = posterior.sample(state, _SAMPLE)
        excess = float(_beta(posterior.weights(sample, state).upper.value)) - target
        if abs(excess) < _NEAR and (settled or posterior.stand_in.is_exact):
            sample = posterior.sample(state, _LAST_SAMPLE[posterior.stand_in.is_exact])
            excess = float(_beta(posterior.weights(sample, state).upper.value)) - target
            least = _beta(posterior.weights(sample, state, "smooth").upper.interval[1])
            cautious = reading - (float(least) - target) / slope
            return reading - excess / slope, cautious if least > -_SURE else None
        if not (settled or posterior.stand_in.is_exact):  # runs may move the place, so begin anew
            settled = abs(excess) < 10 * _NEAR or step > 1
        else:
            safe, lost = (reading, lost) if excess >= 0 else (safe, reading)
        if last and abs(excess - last[1]) > 3 * _NEAR and reading != last[0]:
            secant = (excess - last[1]) / (reading - last[0])
            slope = secant if secant * slope > 0 else slope
        last, reading = (reading, excess), reading - excess / slope
        if not min(safe, lost) < reading < max(safe, lost):
            reading = (safe + lost) / 2
    return None if lost == ends[1] else ((safe + lost) / 2, safe)


def _beta(pf: Floats | float) -> Floats:
    return np.asarray(-special.ndtri(pf)).clip(-_SURE, _SURE)
