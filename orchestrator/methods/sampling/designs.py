"""The three ways to spread samples, each with an estimate whose error suits it."""

import warnings
from collections.abc import Callable
from importlib import import_module

import numpy as np
from numpy.random import Generator
from scipy import special

from orchestrator.methods.common.blocks import SampleBlock, stream
from orchestrator.methods.common.estimate import Estimate, proportion, student
from orchestrator.methods.contract import Problem
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs.arrays import Bools, Floats

_SHIFTS = 32  # independent copies of the Sobol sequence
_BITS = 32


def design(problem: Problem, space: StandardSpace) -> Callable[[SampleBlock], Floats]:
    """The function that gives each block's points, in order."""
    match problem.analysis.sampling:
        case "sobol":
            return _Sobol(problem, space)
        case "latin-hypercube":
            return lambda block: latin_hypercube(space, stream(problem, block.index), block.count)
    return lambda block: space.draw(stream(problem, block.index), block.size)[: block.count]


def latin_hypercube(space: StandardSpace, rng: Generator, count: int) -> Floats:
    """One value in each of a variable's strata, ranked like correlated normals (Iman and Conover).

    The place inside a stratum is the score's own percentile among scores of its rank. That is
    uniform, and unlike an independent draw it keeps the correlation inside the outer strata.
    """
    scores = space.correlate(rng.standard_normal((count, space.dimension)))
    ranks = np.empty(scores.shape)
    np.put_along_axis(ranks, scores.argsort(axis=0), np.arange(count)[:, None], axis=0)
    place, outer = rng.random(scores.shape), np.minimum(ranks, count - 1 - ranks) < 50
    below = ranks[outer]
    place[outer] = special.betainc(below + 1, count - below, special.ndtr(scores[outer]))
    return space.from_correlated(special.ndtri(np.clip((ranks + place) / count, 1e-16, 1 - 1e-16)))


class _Sobol:
    """A scrambled sequence under independent digital shifts, which take turns."""

    def __init__(self, problem: Problem, space: StandardSpace) -> None:
        rng, self._space = stream(problem), space
        self._shifts = rng.integers(2**_BITS, size=(_SHIFTS, space.dimension), dtype=np.uint64)
        self._engine = import_module("scipy.stats.qmc").Sobol(space.dimension, bits=_BITS, rng=rng)
        self._left = self._shifts[:0]

    def __call__(self, block: SampleBlock) -> Floats:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # scipy prefers powers of 2
            wanted = max(1, -((len(self._left) - block.count) // _SHIFTS))
            base = (self._engine.random(wanted) * 2**_BITS).astype(np.uint64)
        fresh = (base[:, None] ^ self._shifts).reshape(-1, self._space.dimension)
        digits, self._left = np.split(np.vstack([self._left, fresh]), [block.count])
        return self._space.to_physical(special.ndtri((digits + 0.5) / 2**_BITS))


class Failures:
    """Counts by independent group: a block of a Latin hypercube, or a shift of Sobol's sequence."""

    def __init__(self, sampling: str) -> None:
        self.count = self._total = 0
        self._sampling = sampling
        self._groups = np.zeros((2, _SHIFTS if sampling == "sobol" else 0))  # failures, samples

    def add(self, failed: Bools) -> None:
        failures = int(np.count_nonzero(failed))
        if self._sampling == "sobol":
            shift = (self.count + np.arange(len(failed))) % _SHIFTS
            self._groups += [np.bincount(s, minlength=_SHIFTS) for s in (shift[failed], shift)]
        elif self._sampling == "latin-hypercube":
            self._groups = np.hstack([self._groups, [[failures], [len(failed)]]])
        self.count, self._total = self.count + len(failed), self._total + failures

    def estimate(self) -> Estimate:
        """The scatter between groups gives an effective sample size (Korn and Graubard).

        With too few groups or failures to measure it, the samples count as independent, which
        errs on the wide side.
        """
        plain, (failures, samples) = proportion(self._total, self.count), self._groups
        groups, pf = len(samples), plain.value
        if groups < 8 or min(self._total, self.count - self._total) < 30:
            return plain
        scatter = max(1.0, float(((failures - pf * samples) ** 2).sum()) * groups / (groups - 1))
        # The scatter is itself an estimate, and sampling tends to stop when it comes out low.
        scatter *= (student(groups - 1) / 1.96) ** 2
        effective = pf * (1 - pf) * self.count**2 / scatter
        interval = proportion(pf * effective, effective).interval
        return Estimate(pf, scatter**0.5 / self._total, interval)
