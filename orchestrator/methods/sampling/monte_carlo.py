"""Monte Carlo simulation: plain, Latin hypercube or Sobol, also with random sets."""

from dataclasses import replace
from typing import cast

import numpy as np

from orchestrator.methods.common.blocks import Sizes, blocks, is_fixed
from orchestrator.methods.common.coherence import all_converged
from orchestrator.methods.common.estimate import sampling_doubts, sampling_result
from orchestrator.methods.common.family import over_family, plan_family
from orchestrator.methods.common.sample_moments import SampleMoments
from orchestrator.methods.common.standard_model import standard_space
from orchestrator.methods.contract import Findings, Model, Plan, Problem
from orchestrator.methods.records.details import Details
from orchestrator.methods.records.probability import SamplingResult
from orchestrator.methods.sampling.boxes import FocalIndex, SampledBoxes, random_sets
from orchestrator.methods.sampling.designs import Failures, design
from orchestrator.methods.sampling.statistics import SampleStatistics
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs.arrays import Bools, Floats
from rsfem.inputs.doubts import Doubt

_BOXES = (
    "Random sets are independent of all other variables. In each sample the extremes over them "
    "are taken from the corners and a search between these, which can miss a narrow peak."
)


def _sizes(problem: Problem, model: Model) -> Sizes:
    """Without a limit state there is no target, and sampling ends at `least`."""
    if model.cheap:
        return Sizes(1000, 10_000, 2_000_000 if random_sets(problem) else 20_000_000)
    return Sizes(100, 100, 200_000)


def plan(problem: Problem, model: Model) -> Plan:
    samples, sets = problem.analysis.samples, len(random_sets(problem))
    budget = samples or problem.analysis.max_runs or _sizes(problem, model).budget
    single = Plan(None, f"about {problem.analysis.target_cov**-2:.0f} / pf, and at most {budget}")
    if is_fixed(problem):
        single = Plan(samples)
    if sets:
        note = f"{2**sets} corners and a search for each sample; samples: {single.note or samples}"
        single = Plan(None, note)
    return plan_family(problem, model, single, random_sets=True)


def analyse(problem: Problem, model: Model) -> Findings:
    sizes = _sizes(problem, model)
    central: list[SampleStatistics] = []  # a family's first member

    def member(precise: Problem, _: Model) -> Findings:
        """A member that is far safer than an earlier one needs no precision of its own."""
        nonlocal sizes
        statistics = None if central or random_sets(problem) else SampleStatistics(precise)
        central.extend([statistics] if statistics else [])
        findings = _Simulation(precise, model, sizes, statistics).run()
        results = cast(list[SamplingResult], list(findings.limit_states.values()))
        if results and all(result.converged for result in results):
            sizes = replace(sizes, budget=min(sizes.budget, 20 * results[0].samples))
        return findings

    findings = over_family(problem, model, member)
    return central[0].described(findings) if central else findings


class _Simulation:
    def __init__(
        self, problem: Problem, model: Model, sizes: Sizes, statistics: SampleStatistics | None
    ) -> None:
        self._problem, self._model, self._sizes = problem, model, sizes
        self._boxes = SampledBoxes(problem, model) if random_sets(problem) else None
        self._moments, self._statistics = SampleMoments(), statistics
        sampling = problem.analysis.sampling
        self._counts = {
            name: (Failures(sampling), Failures(sampling)) for name in model.limit_states
        }

    def run(self) -> Findings:
        problem, model, boxes = self._problem, self._model, self._boxes
        drawn = {
            name: FocalIndex(variable.masses) if isinstance(variable, RandomSet) else variable
            for name, variable in problem.variables.items()
        }
        draw = design(problem, standard_space(replace(problem, variables=drawn)))
        sizes, done = self._sizes, 0
        width = max(8, len(boxes.corners)) if boxes else 1
        for block in blocks(problem, model, sizes, width):
            points = draw(block)
            if boxes and model.remaining is not None:  # a block that is cut short is lost
                points = points[: max(1, model.remaining // (2 * len(boxes.corners) + width))]
            outcomes = boxes.failures(points) if boxes else self._failures(points)
            for name, outcome in (outcomes or {}).items():
                for counts, failed in zip(self._counts[name], outcome, strict=True):
                    counts.add(failed)
            done += len(points)
            model.announce(f"{done} samples")
            if model.stopped or (done >= sizes.least and not is_fixed(problem) and self._precise()):
                break
        return self._findings()

    def _failures(self, points: Floats) -> dict[str, tuple[Bools, Bools]]:
        """A skipped sample before a finished one is unknown: slow runs are no fair sample."""
        responses = self._model.evaluate(points)
        self._moments.add(responses)
        if self._statistics:
            self._statistics.add(points, responses)
        end = len(points)
        if responses.skipped.any():
            end = int(np.flatnonzero(~responses.skipped).max(initial=-1)) + 1
        return {name: (g[:end] <= 0, ~(g[:end] > 0)) for name, g in responses.margins.items()}

    def _precise(self) -> bool:
        """A solver is spared the runs that only a rare part of a system would need."""
        target, is_part = self._problem.analysis.target_cov, self._problem.is_only_a_part
        return all(
            upper.estimate().reaches(target) or (is_part(name) and not self._model.cheap)
            for name, (_, upper) in self._counts.items()
        )

    def _result(self, name: str) -> SamplingResult:
        (lower, upper), target = self._counts[name], self._problem.analysis.target_cov
        result = sampling_result(lower.estimate(), upper.estimate(), upper.count, target)
        return result if self._boxes else self._moments.describe(name, result)

    def _findings(self) -> Findings:
        boxes, target = self._boxes, self._problem.analysis.target_cov
        results = {name: self._result(name) for name in self._counts}
        doubts = [x for name, r in results.items() for x in sampling_doubts(name, r, target)]
        for name in sorted(boxes.not_monotone if boxes else ()):
            text = (
                f"`{name}` is not monotone in the random sets. Its extremes between the corners "
                "were found by a local search, so the true bounds may be a little wider."
            )
            doubts.append(Doubt("not-monotone", text, (name,)))
        reached = is_fixed(self._problem) or all_converged(self._problem, results)
        return Findings(
            outputs=boxes.ranges.results() if boxes else self._moments.outputs(),
            limit_states=results,
            complete=reached and not self._model.stopped,
            doubts=tuple(doubts),
            warnings=self._moments.warnings(),
            assumptions=(_BOXES,) if boxes else (),
            details=Details(sampling=self._problem.analysis.sampling),
        )
