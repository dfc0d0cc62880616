"""From the boxes' ranges to the result fields of each output and limit state."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orchestrator.methods.contract import Problem, Threshold
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.cdf import step_cdf
from orchestrator.methods.random_set.curve_fit import fit_cdf
from orchestrator.methods.random_set.grid import HIGH, LOW, Side
from orchestrator.methods.random_set.investigate import narrowings
from orchestrator.methods.random_set.outcome import Outcome
from orchestrator.methods.random_set.runs import ResponseName, Runs
from orchestrator.methods.records.base import finite
from orchestrator.methods.records.random_set import (
    Accuracy,
    Extreme,
    FittedCdf,
    FittedFailure,
    RandomSetLimitState,
    RandomSetOutput,
)


@dataclass(frozen=True, eq=False)
class Summary:
    """Builds the results of one analysis."""

    problem: Problem
    boxes: Boxes
    runs: Runs

    def output(self, response: ResponseName, outcome: Outcome) -> RandomSetOutput:
        ranges = outcome.best or outcome.ranges
        return RandomSetOutput(
            min=finite(ranges.low.min()),
            max=finite(ranges.high.max()),
            lowest=self._extreme(response, outcome, LOW),
            highest=self._extreme(response, outcome, HIGH),
            noise=outcome.noise,
            **self._image(response, outcome, exact=ranges.exact, fit=True),
        )

    def limit_state(
        self, response: ResponseName, outcome: Outcome, outputs: dict[str, RandomSetOutput]
    ) -> RandomSetLimitState:
        """Bel = mass of the boxes that fail throughout; Pl = of those that fail anywhere."""
        ranges, boxes = outcome.ranges, self.boxes
        undecided = ranges.undecided
        threshold = self.problem.thresholds.get(response.name)
        output = outputs.get(threshold.output) if threshold else None
        image = self._image(response, outcome, exact=not undecided.any(), fit=output is None)
        if threshold and output:
            fitted = _fitted(output.lower_fits, output.upper_fits, threshold)
        else:
            fitted = _fitted(image["lower_fits"], image["upper_fits"], Threshold("", 0, "below"))
        return RandomSetLimitState(
            pf_lower=boxes.belief(ranges.high),
            pf_upper=boxes.plausibility(ranges.low),
            undecided_mass=boxes.mass(undecided),
            belief_at_most=boxes.belief(ranges.high_at_least),
            plausibility_at_least=boxes.plausibility(ranges.low_at_most),
            worst_case=self._extreme(response, outcome, LOW),
            fitted=fitted,
            **image,
        )

    def _image(
        self, response: ResponseName, outcome: Outcome, *, exact: bool, fit: bool
    ) -> dict[str, Any]:
        ranges = outcome.best or outcome.ranges
        lower = step_cdf(ranges.high, self.boxes.masses, "lower")
        upper = step_cdf(ranges.low, self.boxes.masses, "upper")
        families = self.problem.analysis.fit if fit and ranges.exact else ()
        ended = not (outcome.searched and self.runs.stopped)
        return {
            "accuracy": _accuracy(outcome.estimate and not outcome.harmless, exact and ended),
            "cdf_accuracy": _accuracy(outcome.estimate, ranges.exact and ended),
            "lower_cdf": lower,
            "upper_cdf": upper,
            "lower_fits": fit_cdf(lower, families),
            "upper_fits": fit_cdf(upper, families),
            "directions": outcome.directions,
            "investigate": tuple(narrowings(self.boxes, self.runs, response, outcome)),
            "searched": outcome.searched,
            "cdf_error": outcome.error,
        }

    def _extreme(self, response: ResponseName, outcome: Outcome, side: Side) -> Extreme | None:
        """The most extreme run. Among equals, such as collapses, the farthest along the trend."""
        values = side * self.runs.values[response]
        if np.isnan(values).all():
            return None
        rows = np.flatnonzero(values == np.nanmax(values))
        words = [outcome.directions.get(name) for name in self.boxes.names]
        signs = side * np.array([(word == "rising") - (word == "falling") for word in words])
        row = rows[(self.boxes.scaled(self.runs.points[rows]) * signs).sum(axis=1).argmax()]
        point = self.runs.whole(self.runs.points[[row]])[0].tolist()
        parameters = dict(zip(self.problem.variables, point, strict=True))
        return Extreme(finite(side * values[row]), parameters)


def _accuracy(estimate: bool, exact: bool) -> Accuracy:
    return "estimate" if estimate else "exact" if exact else "outer"


def _fitted(
    lower: tuple[FittedCdf, ...], upper: tuple[FittedCdf, ...], threshold: Threshold
) -> FittedFailure | None:
    if not (lower and upper):
        return None
    above = threshold.fails == "above"
    ends = sorted(fits[0].probability(threshold.value, above=above) for fits in (lower, upper))
    return FittedFailure(ends[0], ends[1], lower[0].distribution, upper[0].distribution)
