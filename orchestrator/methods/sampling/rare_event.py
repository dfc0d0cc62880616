"""The frame of the methods that sample where failure is: one limit state after another.

Each starts with a plain sample, which gives the moments and a first look at the whole space.
"""

import math
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from orchestrator.methods.common.blocks import Sizes, blocks, is_fixed, stream
from orchestrator.methods.common.coherence import CONTRADICTED, all_converged, beside_members
from orchestrator.methods.common.estimate import (
    Average,
    proportion,
    sampling_doubts,
    sampling_result,
)
from orchestrator.methods.common.family import over_family, plan_family
from orchestrator.methods.common.proposal import Proposal
from orchestrator.methods.common.sample_moments import SampleMoments
from orchestrator.methods.common.standard_model import StandardModel, Stopped, require_limit_state
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.records.probability import SamplingResult
from rsfem.inputs.arrays import Floats
from rsfem.inputs.doubts import Doubt

# Given a block's random numbers and its count: each sample's share of pf_lower and of pf_upper.
Draw = Callable[[Generator, int], tuple[Floats, Floats]]
_PLAIN, _PREPARATION, _BLOCKS = range(3)


class Sampler:
    """One limit state's estimate. A method prepares as it likes, and then calls `sample`."""

    def __init__(
        self,
        runs: StandardModel,
        name: str,
        plain: tuple[Floats, Floats],
        share: float,
        aims: dict[str, Floats],
    ) -> None:
        self.runs, self.name, self.problem, self.model = runs, name, runs.problem, runs.model
        self.dimension = runs.space.dimension
        self.plain_points, self.plain_margins = plain
        self.ceiling = proportion(0, len(self.plain_margins)).interval[1]  # if nothing fails
        self.aims = aims  # the design points of the limit states so far, which a system reuses
        self.unfit: str | None = None
        self.lower, self.upper = Average(), Average()
        self._last_run = runs.count + share
        # With the same numbers, a solver's cache shares runs between the limit states.
        self.key = zlib.crc32(name.encode()) if runs.model.cheap else 0
        self.rng = stream(self.problem, _PREPARATION, self.key)

    @property
    def runs_left(self) -> float:
        """Of this limit state's share of `max_runs`."""
        return self._last_run - self.runs.count

    def margins(self, u: Floats) -> Floats:
        return self.runs.margins(u, self.name)

    def sample(self, draw: Draw, sizes: Sizes, cost: int = 1) -> None:
        """Add blocks until the target or the budget is reached. `cost` is a sample's runs."""
        target = self.problem.analysis.target_cov
        for block in blocks(self.problem, self.model, sizes, cost):
            count = int(min(block.count, self.runs_left / cost))
            if count < 1:
                return
            self.add(*draw(stream(self.problem, _BLOCKS, self.key, block.index), count))
            if self.upper.count >= sizes.least and self.precise(target):
                return

    def add(self, lower: Floats, upper: Floats) -> None:
        self.lower.add(lower)
        self.upper.add(upper)
        self.model.announce(f"{self.name}: pf {self.upper.estimate().value:.2g}")

    def precise(self, target: float) -> bool:
        """A part of a system that no sample has failed is not worth the whole budget."""
        estimate = self.upper.estimate()
        is_idle = not estimate.value and self.problem.is_only_a_part(self.name)
        return not is_fixed(self.problem) and (estimate.reaches(target) or is_idle)

    def result(self, earlier: Mapping[str, SamplingResult]) -> SamplingResult:
        lower, upper = self.lower.estimate(), self.upper.estimate()
        result = sampling_result(lower, upper, self.upper.count, self.problem.analysis.target_cov)
        failures = int((~(self.plain_margins > 0)).sum())
        plain = proportion(failures, len(self.plain_margins))
        if result.pf == 0:
            ceiling = plain.interval[1] if failures else self.ceiling
            result = replace(result, pf_interval=(0.0, ceiling))
        if result.samples and _too_many(failures, len(self.plain_margins), result.pf_upper):
            self.unfit = (
                f"{failures} of {len(self.plain_margins)} plain samples failed or gave no value, "
                "which is too many for this pf"
            )
        if system := self.problem.systems.get(self.name):
            coherent = beside_members(result, system, earlier)
            result, self.unfit = coherent or result, self.unfit if coherent else CONTRADICTED
        return replace(result, converged=False, reliable=False) if self.unfit else result


def _too_many(failures: int, count: int, pf: float) -> bool:
    """The Poisson probability of so many, bounded after Chernoff, is below 1e-4 even at 1.5 pf."""
    expected = 1.5 * pf * count
    if failures <= expected:
        return False
    return not expected or failures * (1 + math.log(expected / failures)) - expected < -9.2


def plain_size(problem: Problem, model: Model) -> int:
    """The default size of the plain sample."""
    return min(1000 if model.cheap else 30, (problem.analysis.max_runs or 10**9) // 10)


def plan_rare_event(problem: Problem, model: Model, note: str) -> Plan:
    require_limit_state(problem, model)
    return plan_family(problem, model, Plan(None, f"for each limit state {note}"))


def analyse_rare_event(
    problem: Problem, model: Model, estimate: Callable[[Sampler], None], plain: int
) -> Findings:
    """Run `estimate` for each limit state, after `plain` plain samples."""
    require_limit_state(problem, model)
    return over_family(problem, model, lambda member, _: _analyse(member, model, estimate, plain))


def _analyse(
    problem: Problem, model: Model, estimate: Callable[[Sampler], None], plain: int
) -> Findings:
    runs, moments, target = (
        StandardModel(problem, model),
        SampleMoments(),
        problem.analysis.target_cov,
    )
    u = stream(problem, _PLAIN).standard_normal((max(plain, 2), runs.space.dimension))
    responses = runs.evaluate(u)
    moments.add(responses)
    results: dict[str, SamplingResult] = {}
    aims: dict[str, Floats] = {}
    doubts, ran, spent = [], ~responses.skipped, False
    for done, name in enumerate(problem.systems.modes_first(model.limit_states)):
        left = math.inf if model.remaining is None else model.remaining
        share = left / (len(model.limit_states) - done)
        margins = runs.margin_in(responses.margins, name)[ran]
        sampler = Sampler(runs, name, (u[ran], margins), share, aims)
        with suppress(Stopped):
            if not model.stopped:
                estimate(sampler)
        results[name] = result = moments.describe(name, sampler.result(results))
        if name not in problem.systems and len(valued := margins[~np.isnan(margins)]):
            middle = float(np.quantile(valued, 0.5, method="lower"))
            runs.balance(name, middle, result.beta, u[ran], margins)
        spent |= result.samples < (problem.analysis.samples or 0) or not result.reliable
        if sampler.unfit:
            text = (
                f"`{name}`: the method `{problem.analysis.method}` is unfit for it: "
                f"{sampler.unfit}. Confirm pf with another method."
            )
            doubts.append(Doubt("method-unfit", text, (name,)))
        else:
            doubts += sampling_doubts(name, result, target)
    outputs = moments.outputs()
    return Findings(
        outputs={
            name: replace(outputs.get(name, ends), min=ends.min, max=ends.max)
            for name, ends in runs.ranges.results().items()
        },
        limit_states={name: results[name] for name in model.limit_states},
        complete=all_converged(problem, results) or (is_fixed(problem) and not spent),
        doubts=tuple(doubts),
        warnings=moments.warnings(),
        assumptions=(f"Moments and quantiles come from {moments.count} plain samples.",),
    )


def weighted(margins: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weights of the known failures, and of all that is not known to be safe."""
    return np.where(margins <= 0, weights, 0.0), np.where(margins > 0, 0.0, weights)


def sample_from(proposal: Proposal, sampler: Sampler) -> None:
    """pf is the mean of the failed samples' weights."""

    def draw(rng: Generator, count: int) -> tuple[Floats, Floats]:
        u, weights = proposal.draw(rng, count)
        return weighted(sampler.margins(u), weights)

    cheap = sampler.model.cheap
    sampler.sample(draw, Sizes(500, 2000, 2_000_000) if cheap else Sizes(50, 200, 20_000))
