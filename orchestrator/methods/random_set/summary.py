"""From the boxes' ranges to the result fields of each output and limit state."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orchestrator.methods.contract import Problem, Threshold
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.curve_fit import fit_cdf
from orchestrator.methods.random_set.dependence import DependentBoxes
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
        lower, upper = boxes.belief(ranges.high), boxes.plausibility(ranges.low)
        at_most, at_least = (
            boxes.belief(ranges.high_at_least),
            boxes.plausibility(ranges.low_at_most),
        )
        undecided, exact, independent = (
            boxes.mass(ranges.undecided),
            not ranges.undecided.any(),
            None,
        )
        if isinstance(boxes, DependentBoxes):  # a box counts only as far as it can move a bound
            undecided = min(undecided, max(at_most - lower, 0) + max(upper - at_least, 0))
            exact, independent = not undecided, boxes.if_independent(ranges.low, ranges.high)
        threshold = self.problem.thresholds.get(response.name)
        output = outputs.get(threshold.output) if threshold else None
        image = self._image(response, outcome, exact=exact, fit=output is None)
        if threshold and output:
            fitted = _fitted(output.lower_fits, output.upper_fits, threshold)
        else:
            fitted = _fitted(image["lower_fits"], image["upper_fits"], Threshold("", 0, "below"))
        return RandomSetLimitState(
            pf_lower=lower,
            pf_upper=upper,
            undecided_mass=undecided,
            belief_at_most=at_most,
            plausibility_at_least=at_least,
            worst_case=self._extreme(response, outcome, LOW),
            fitted=fitted,
            if_independent=independent,
            **image,
        )

    def _image(
        self, response: ResponseName, outcome: Outcome, *, exact: bool, fit: bool
    ) -> dict[str, Any]:
        ranges = outcome.best or outcome.ranges
        own = [x.value for x in self.problem.thresholds.values() if x.output == response.name]
        limits = [0.0] if response.is_margin else own
        lower = self.boxes.cdf(ranges.high, "lower", limits)
        upper = self.boxes.cdf(ranges.low, "upper", limits)
        dependent = isinstance(self.boxes, DependentBoxes)
        merged = dependent and (lower.thinned or upper.thinned)
        families = self.problem.analysis.fit if fit and ranges.exact else ()
        ended = not (outcome.searched and self.runs.stopped)
        return {
            "accuracy": _accuracy(outcome.estimate and not outcome.harmless, exact and ended),
            "cdf_accuracy": _accuracy(outcome.estimate, ranges.exact and ended and not merged),
            "lower_cdf": lower,
            "upper_cdf": upper,
            "lower_fits": fit_cdf(lower, families),
            "upper_fits": fit_cdf(upper, families),
            "directions": outcome.directions,
            # What a test would gain is an average over the boxes, which needs their masses.
            "investigate": ()
            if dependent
            else tuple(narrowings(self.boxes, self.runs, response, outcome)),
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
