"""A solver's runs for distributions: where the posterior and its failures are likely.

The surrogates are settled for a set of observations once three things hold for each limit state.
Their bands leave little doubt about beta. Some run lies in the posterior, and in each of its
failure regions. And runs have probed the posterior's far sides for failures that nothing foretold.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext

import numpy as np
from numpy.random import Generator
from scipy import special

from orchestrator.methods.active_learning.choice import first_points, sphere
from orchestrator.methods.active_learning.population import cluster
from orchestrator.methods.common.estimate import SMALLEST, resolved_beta
from orchestrator.methods.observations import Observation
from orchestrator.methods.updating.particles import resampled
from orchestrator.methods.updating.posterior import Posterior, Sample, Weights
from orchestrator.methods.updating.stand_in import REACH, StandIn
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Floats

_SAMPLE = 6000
_CANDIDATES = 300
# The band of beta that is aimed at, for a `target_cov` of 0.1: this, or this share of beta.
_BAND, _BAND_SHARE = 0.15, 0.04
_DECIDED = 2.0  # times that, where the whole band lies on one side of the target
_CLOSE_CALL = 0.3  # times that, where it does not
_ASIDE = 2.0  # times that, for a prior or an alarm value
_PATIENCE = 60  # runs after which the aim is twice as wide; it grows with their square
_VISITED = 0.5 / REACH  # half a standard deviation: a run this near to a region lies in it
_BEYOND, _FARTHEST = 1.0, 5.0  # the probes lie so far past beta, and at most so far out
_PROBED = 0.7  # of their distance: a run this near to a probe has looked there
_GIVE_UP = 30  # runs that leave some output with too few values for a surrogate


def start(space: StandardSpace, stand_in: StandIn, rng: Generator) -> None:
    """A spread of runs over the prior, less what earlier runs stand in for."""
    if stand_in.is_exact:
        return
    earlier = space.to_standard(stand_in.points)
    u = first_points(earlier[np.isfinite(earlier).all(axis=1)], stand_in.batch, rng)
    with stand_in.model.venturing():
        stand_in.run(space.to_physical(u))
    for _ in range(_GIVE_UP // stand_in.batch + 1):
        if not stand_in.is_fitted:
            stand_in.run(space.draw(rng, stand_in.batch))


def settle(
    space: StandardSpace,
    stand_in: StandIn,
    observations: Mapping[str, Observation],
    states: Sequence[str],
    rng: Generator,
    spare: int | None = None,
) -> tuple[Posterior, bool]:
    """The posterior after the runs that it needs, and whether they could all be made.

    A posterior that no verdict rests on is not probed. It gets only so many `spare` runs, and none
    that would overrun the study's budget.
    """
    judged, remaining = spare is None, stand_in.model.remaining
    probes, room = (space.dimension + 2) * judged, None
    if spare is not None:
        room = spare if remaining is None else min(spare, remaining)
    while True:
        posterior = Posterior(space, stand_in, observations, rng)
        if stand_in.is_exact or not stand_in.is_fitted:
            return posterior, stand_in.is_exact
        wishes = _Wishes(posterior, states, judged)
        points, venture = wishes.telling(), False
        if not len(points):
            points = wishes.unvisited()
        if not len(points) and probes:
            points, venture = wishes.probes(probes), True
            probes = 0
        if not (len(points) and stand_in.may_run and room != 0):
            return posterior, not len(points)
        stand_in.model.announce(f"updating, after {stand_in.own} runs")
        with stand_in.model.venturing() if venture else nullcontext():
            stand_in.run(points[:room])
        room = room and room - len(points[:room])


class _Wishes:
    def __init__(self, posterior: Posterior, states: Sequence[str], judged: bool) -> None:
        self._posterior, self._stand_in, self._rng = posterior, posterior.stand_in, posterior.rng
        self._targets = self._stand_in.problem.targets if judged else {}
        self._aim = self._stand_in.problem.analysis.target_cov / 0.1 * (1 if judged else _ASIDE)
        self._aim *= 1 + (self._stand_in.own / _PATIENCE) ** 2
        self._seen: dict[str, tuple[Sample, Weights]] = {}
        for state in states:
            sample = posterior.sample(state, _SAMPLE)
            self._seen[state] = sample, posterior.weights(sample, state, "reducible")

    def telling(self) -> Floats:
        """Runs for the bands that are too wide."""
        in_doubt = [
            (sample, weights.in_doubt)
            for state, (sample, weights) in self._seen.items()
            if self._is_wide(state, weights)
        ]
        sample = self._posterior.sample(None, _SAMPLE)
        forecast = self._stand_in.forecast(sample.points, "reducible")
        log_weights = sample.log_weights + forecast.log_likelihood(self._posterior.observations)
        if np.isfinite(most := special.logsumexp(log_weights[1])) and not self._seen:
            gap = np.exp(log_weights[1] - most) - np.exp(log_weights[0] - most)
            in_doubt += [(sample, gap)] * int(gap.sum() > _BAND)  # of the evidence
        drawn = [
            sample.points[self._rng.choice(len(x), _CANDIDATES // len(in_doubt) + 1, p=x / x.sum())]
            for sample, x in in_doubt
            if x.sum() > 0
        ]
        if not drawn:
            return sample.points[:0]
        points, repeats = np.unique(np.vstack(drawn), axis=0, return_counts=True)
        return self._stand_in.most_telling(self._in_reach(points), repeats / repeats.sum())

    def unvisited(self) -> Floats:
        """The middles of those parts of the posterior and its failures that no run lies in."""
        stand_in, found = self._stand_in, []
        for cloud in self._clouds():
            centres = self._in_reach(self._physical(cluster(cloud, 2, self._rng)))
            offsets = stand_in.places(self._physical(cloud))[:, None] - stand_in.places(centres)
            radius = float(np.sqrt((offsets**2).sum(axis=2).min(axis=1).mean()))
            found.append(stand_in.unvisited(centres, 2, max(radius, _VISITED)))
        return stand_in.unvisited(np.vstack(found), stand_in.batch, _VISITED / 2)

    def probes(self, count: int) -> Floats:
        """Points around the posterior, past the greatest beta that matters, where no run is."""
        stand_in, normal = self._stand_in, self._posterior.normal
        betas = [
            min(resolved_beta(weights.upper.value), self._targets.get(state) or np.inf)
            for state, (_, weights) in self._seen.items()
        ]
        if not betas:
            return stand_in.points[:0]
        radius = float(np.clip(max(betas) + _BEYOND, 2 * _BEYOND, _FARTHEST))
        u = normal.at(sphere(radius, len(normal.mean), self._rng))
        points = self._in_reach(self._physical(u))
        offsets = stand_in.places(points) - stand_in.places(self._physical(normal.mean[None]))
        distance = float(np.sqrt((offsets**2).sum(axis=1).mean()))
        return stand_in.unvisited(points, count, max(_PROBED * distance, _VISITED))

    def _clouds(self) -> Iterator[Floats]:
        yield self._posterior.cloud
        for sample, weights in self._seen.values():
            if weights.upper.value > SMALLEST and np.isfinite(weights.failing[1].max()):
                yield sample.u[resampled(weights.failing[1], _CANDIDATES, self._rng)]

    def _is_wide(self, state: str, weights: Weights) -> bool:
        least, most = resolved_beta(weights.upper.value), resolved_beta(weights.lower.value)
        best = self._posterior.weights(self._seen[state][0], state)
        # No run mends errors.
        most -= resolved_beta(best.lower.value) - resolved_beta(best.upper.value)
        aim = max(_BAND, _BAND_SHARE * abs(least)) * self._aim
        if (target := self._targets.get(state)) is not None:
            aim *= _CLOSE_CALL if least < target <= most else _DECIDED
        return most - least > aim

    def _physical(self, u: Floats) -> Floats:
        return self._posterior.space.to_physical(u)

    def _in_reach(self, points: Floats) -> Floats:
        """The nearest points that the surrogates span."""
        space = self._posterior.space
        ends = space.from_correlated(np.outer([-REACH, REACH], np.ones(space.dimension)))
        return points.clip(*ends)
