"""The alarm value of a reading under distributions: that at which a limit state's target is lost.

One sample without the reading, weighted anew for each value that it might have, shows on which
sides the target is lost. A secant search on whole analyses then finds each place.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import special

from orchestrator.methods.observations import Observation
from orchestrator.methods.records.updating import Alarm
from orchestrator.methods.updating.learning import settle
from orchestrator.methods.updating.posterior import Posterior, Weights
from orchestrator.methods.updating.stand_in import Width
from rsfem.inputs.arrays import Floats

_SCORES = np.linspace(-5, 5, 41)  # of the readings that are looked at, in their own distribution
_SAMPLE = 12_000
_LAST_SAMPLE = {True: 150_000, False: 30_000}  # of a cheap model, and of surrogates
_BLUR = 0.1  # of the readings' deviation: the scan's least error, so that samples lie within it
_NEAR = 0.03  # in beta: from there, the last step is taken without a further analysis
_JUMP = 0.3  # in beta: a search that ends further off has met a step
_STEPS = 12
_RUNS = 8  # of a solver, for one alarm value
_WAYS: dict[Literal["below", "above"], int] = {"below": -1, "above": 1}
_SURE = 9.0  # a beta that stands for a pf of 0


def quantiles(values: Floats, log_weights: Floats, levels: Floats) -> Floats | None:
    """Of the values that are known; None if none is."""
    known = np.isfinite(values) & np.isfinite(log_weights)
    if not known.any():
        return None
    order = np.argsort(values[known])
    steps = np.cumsum(special.softmax(log_weights[known][order]))
    return np.asarray(values[known][order][np.searchsorted(steps, levels * steps[-1])])


def alarms(others: Posterior, name: str, state: str) -> list[Alarm] | None:
    """On either side of the readings that meet the target. None if no reading does.

    `others` is the posterior under all the other observations.
    """
    search = _Search(others, name, state)
    readings, betas = _scan(others, name, state)
    if not (meets := betas >= search.target).any():
        return None
    own = search.observation
    usual = own.middle if own.is_taken else readings[len(readings) // 2]
    middle, found = int(np.where(meets, np.abs(readings - usual), np.inf).argmin()), []
    for side, way in _WAYS.items():
        values, excess = (
            readings[middle::way].tolist(),
            (betas[middle::way] - search.target).tolist(),
        )
        if lost := next((i for i, x in enumerate(excess) if x < 0), 0):
            slope = (excess[lost] - excess[lost - 1]) / (values[lost] - values[lost - 1] or way)
            start = values[lost] - excess[lost] / slope
            if place := search.alarm((values[0], values[-1]), start, slope):
                found.append(Alarm(state, side, *place))
    return found


class _Search:
    """Beta as a function of one reading."""

    def __init__(self, others: Posterior, name: str, state: str) -> None:
        self._others, self._name, self._state = others, name, state
        self.target = others.stand_in.problem.targets[state] or 0.0
        self.observation = others.stand_in.problem.observations[name]

    def alarm(
        self, ends: tuple[float, float], start: float, slope: float
    ) -> tuple[float, float | None] | None:
        """Where beta passes the target, from the safe end on; and where it may first do so."""
        space, stand_in, rng = self._others.space, self._others.stand_in, self._others.rng
        place, before = self._crossing(ends, start, slope), stand_in.own
        if place and not stand_in.is_exact:
            settle(space, stand_in, self._given(place[0]), [self._state], rng, spare=_RUNS)
            place = self._crossing(ends, *place) if stand_in.own > before else place
        if not place:
            return None
        (reading, slope), size = place, _LAST_SAMPLE[stand_in.is_exact]
        best, least = self._excess(reading, size, "none", "smooth")
        if abs(best) > _JUMP:  # beta jumps here, and has no slope to go by
            return reading, reading if least >= 0 else None
        return reading - best / slope, reading - least / slope if least > -_SURE / 2 else None

    def _crossing(
        self, ends: tuple[float, float], reading: float, slope: float
    ) -> tuple[float, float] | None:
        """The place and the slope there. Where secants fail it halves, and gives the safe side."""
        (safe, lost), last = ends, None
        for _ in range(_STEPS):
            if abs(excess := self._excess(reading, _SAMPLE, "none")[0]) < _NEAR:
                return reading, slope
            safe, lost = (reading, lost) if excess >= 0 else (safe, reading)
            if last and abs(excess - last[1]) > 3 * _NEAR and reading != last[0]:
                secant = (excess - last[1]) / (reading - last[0])
                slope = secant if secant * slope > 0 else slope
            last, reading = (reading, excess), reading - excess / slope
            if not min(safe, lost) < reading < max(safe, lost) or abs(excess) > _SURE / 2:
                reading = (safe + lost) / 2
        return None if lost == ends[1] else (safe, slope)

    def _excess(self, reading: float, size: int, *widths: Width) -> list[float]:
        """Beta less the target. With a band, it is the least that the 95% interval allows."""
        others = self._others
        posterior = Posterior(others.space, others.stand_in, self._given(reading), others.rng)
        sample = posterior.sample(self._state, size)
        found = ((x, posterior.weights(sample, self._state, x).upper) for x in widths)
        pfs = [pf.value if x == "none" else pf.interval[1] for x, pf in found]
        return [float(_beta(pf)) - self.target for pf in pfs]

    def _given(self, reading: float) -> dict[str, Observation]:
        return {**self._others.observations, self._name: self.observation.at(reading)}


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
    if not possible.any():
        return readings, np.full(len(_SCORES), -np.inf)
    return readings, np.interp(_SCORES, _SCORES[possible], _beta(np.array(pfs)[possible]))


def _beta(pf: Floats | float) -> Floats:
    return np.asarray(-special.ndtri(pf)).clip(-_SURE, _SURE)
