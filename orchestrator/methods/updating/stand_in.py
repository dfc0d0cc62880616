"""The model between its runs: a cheap one as it is, and a solver by a surrogate of each output.

Limit states and observations are formulas of the outputs, so the surrogates serve any reading.
Where runs collapsed or ended in an error, a classifier says how far that reaches.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal, TypeAlias, cast

import numpy as np
from scipy.spatial.distance import cdist

from orchestrator.methods.common.evaluated import EvaluatedPoints
from orchestrator.methods.common.gaussian_process import most_informative
from orchestrator.methods.common.space_filling import farthest
from orchestrator.methods.common.standard_model import OutputRanges
from orchestrator.methods.common.surrogate import Standing, Surrogate, coordinates
from orchestrator.methods.common.warping import Reach
from orchestrator.methods.contract import Model, Problem, Responses
from orchestrator.methods.updating.forecast import Forecast, band, spread
from orchestrator.uncertainty.variable import Variable
from rsfem.inputs.arrays import Bools, Floats

if TYPE_CHECKING:
    from orchestrator.uncertainty.imprecise import Law

Width: TypeAlias = Literal["none", "reducible", "smooth", "noisy"]
"""Of a surrogate's band: what further runs could remove; the response's; or a single run's."""
Formula: TypeAlias = Callable[[Floats, Mapping[str, Floats]], Floats]

REACH = 7.0  # standard deviations that a surrogate spans, either way
DEFAULT_RUNS = 150  # that updating adds to those of the prior, without `max_runs`
_BATCH = 4
_MOST_EARLIER = 150
_ALIKE = 0.002  # of half a variable's span: runs nearer than this teach nothing new
_LEAST_VALUES = 3  # from which an output's surrogate is fitted
# Standard deviations. A classifier's own band ends at the nearest runs, which is too sure for a pf.
_EDGE_BAND = 1.5
_NEAR_ZERO = 0.02  # of a run's value: a logarithm cannot be trusted further down


@dataclass(frozen=True)
class _Gaps:
    """Where a formula has no value. Each classifier is below 0 there."""

    collapse: Standing | None = None
    error: Standing | None = None
    scale: float = 1.0  # of the formula's values


class StandIn:
    """Gives forecasts at any points. For a solver it makes runs, and learns from them."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self.problem, self.model = problem, model
        self.batch = problem.analysis.batch or _BATCH
        self.ranges = OutputRanges()
        self.own = self.trials = 0  # the runs that it has asked for, and a cheap model's values
        modes = [name for name in model.limit_states if name not in problem.systems]
        self._margins: dict[str, Formula] = {name: partial(model.margin, name) for name in modes}
        used = [problem.depends_on[name] for name in modes]
        used += [x.names for x in problem.observations.values()]
        outputs = [name for name in problem.model_outputs if any(name in x for x in used)]
        self.is_exact = model.cheap or not outputs
        self._axes = {
            i: _axis(x)
            for i, (name, x) in enumerate(problem.variables.items())
            if not self.is_exact and name in problem.model_inputs and x.support[0] < x.support[1]
        }
        self._runs = EvaluatedPoints(len(problem.variables), outputs)
        self._collapsed = np.zeros(0, bool)
        self._surrogates: dict[str, Surrogate] = {}
        self._gaps: dict[tuple[bool, str], _Gaps] = {}  # by whether it is a limit state, and name
        if not self.is_exact:
            points, responses = model.earlier_runs(repr(problem.observations))
            places = self.places(points)
            rows = np.flatnonzero((np.abs(places) < 1 + 1e-9).all(axis=1) & ~responses.skipped)
            chosen = rows[farthest(places[rows], places[:0], _MOST_EARLIER, _ALIKE)]
            self._learn(points, responses, np.isin(np.arange(len(points)), chosen))

    @property
    def points(self) -> Floats:
        """Of the runs that it has learnt."""
        return self._runs.points

    @property
    def may_run(self) -> bool:
        """The study's own budget is left to the model, which says how to go on."""
        room = self.problem.analysis.max_runs is not None or self.own < DEFAULT_RUNS
        return room and not (self.is_exact or self.model.stopped)

    @property
    def is_fitted(self) -> bool:
        return self.is_exact or self._surrogates.keys() == self._runs.values.keys()

    def places(self, points: Floats) -> Floats:
        """The points as the surrogates take them: the model's inputs, each from -1 to 1."""
        columns = [axis(points[:, i]) for i, axis in self._axes.items()]
        return np.column_stack(columns or [np.zeros(len(points))])

    def unvisited(self, points: Floats, count: int, gap: float) -> Floats:
        """Up to `count` of the points, that are over `gap` from all runs and from each other."""
        return points[farthest(self.places(points), self.places(self.points), count, gap)]

    def most_telling(self, candidates: Floats, masses: Floats) -> Floats:
        """A batch of the candidates, that together removes most of the doubt about them all."""
        places = self.places(candidates).clip(-1, 1)
        new = cdist(places, self.places(self.points)).min(axis=1) > _ALIKE
        for error in {x.error for x in self._gaps.values() if x.error}:
            new &= error.mean(places) > 0
        gaps = [x for own in self._gaps.values() for x in (own.collapse, own.error) if x]
        total = 1e-9 * np.eye(new.sum())
        processes = [x.process for x in self._surrogates.values()] + [x.process for x in gaps]
        for process in dict.fromkeys(processes):
            covariance = process.covariance(places[new])
            deviation = np.sqrt(np.maximum(covariance.diagonal(), 1e-12))
            total += (covariance / np.outer(deviation, deviation)).clip(-1, 1)
        return np.asarray(candidates[new][most_informative(total, masses[new], self.batch)])

    def run(self, points: Floats) -> None:
        if len(points) and self.may_run:
            responses = self.model.evaluate(points)
            self.own += int((~responses.skipped).sum())
            for name, surrogate in self._surrogates.items():
                surrogate.test(self.places(points).clip(-1, 1), responses.outputs[name])
            self._learn(points, responses, ~responses.skipped)

    def forecast(self, points: Floats, width: Width = "none") -> Forecast:
        if not self.model.cheap:
            return self._predicted(points, width)
        self.trials += len(points)
        responses = self.model.trial(points)
        return Forecast(
            len(points),
            {name: band(g) for name, g in responses.margins.items()},
            {
                name: band(_finite(x.predict(points, responses.outputs)))
                for name, x in self.problem.observations.items()
            },
        )

    def _predicted(self, points: Floats, width: Width) -> Forecast:
        places = self.places(points).clip(-1, 1)
        outputs = {name: np.full((1, len(points)), np.nan) for name in self._runs.values}
        outputs |= {name: _rows(x, places, width) for name, x in self._surrogates.items()}
        margins: dict[str, Floats] = {}
        readings: dict[str, Floats] = {}
        reached = {}
        for (is_state, name), (formula, used) in self._formulas().items():
            own = _through(formula, points, {x: outputs[x] for x in used})
            gaps = self._gaps.get((is_state, name), _Gaps())
            # A failed run says nothing against a reading's surrogate, but it may hide a failure.
            if gaps.error and is_state:
                sound = _rows(gaps.error, places, width)[0] > 0
                own = np.where(sound, own, [[-np.inf], [np.inf]])
            if gaps.collapse:
                standing = band(*_rows(gaps.collapse, places, width))
                if is_state:
                    own = np.minimum(own, gaps.scale * standing)
                else:
                    reached[name] = standing
            (margins if is_state else readings)[name] = own
        margins = self.problem.systems.margins(margins)
        return Forecast(len(points), margins, readings, reached)

    def _formulas(self) -> dict[tuple[bool, str], tuple[Formula, list[str]]]:
        """Each with the outputs that it uses."""

        def among(names: Iterable[str]) -> list[str]:
            return [name for name in self._runs.values if name in names]

        problem = self.problem
        return {
            **{(True, n): (g, among(problem.depends_on[n])) for n, g in self._margins.items()},
            **{(False, n): (x.predict, among(x.names)) for n, x in problem.observations.items()},
        }

    def _learn(self, points: Floats, responses: Responses, kept: Bools) -> None:
        self.ranges.add(responses)
        values = {n: x[kept] for n, x in responses.outputs.items() if n in self._runs.values}
        self._runs.add((points[kept], values))
        self._collapsed = np.r_[self._collapsed, responses.collapsed[kept]]
        places, analysis = self.places(self.points).clip(-1, 1), self.problem.analysis
        noise = analysis.noise if "noise" in analysis.model_fields_set else None
        for name, own in self._runs.values.items():
            if np.isfinite(own).sum() >= _LEAST_VALUES:
                surrogate = self._surrogates.setdefault(name, Surrogate(noise))
                surrogate.fit(places, own, self._reach(name))
        classifiers: dict[bytes, Standing] = {}  # most formulas lack their values in the same runs

        def classifier(inside: Bools, outside: Bools) -> Standing | None:
            if inside.any() and (key := inside.tobytes() + outside.tobytes()) not in classifiers:
                classifiers[key] = Standing(places[inside | outside], outside[inside | outside])
            return classifiers[key] if inside.any() else None

        self._gaps = {}
        plain = self._predicted(self.points, "none")
        for (is_state, name), (formula, used) in self._formulas().items():
            missing = np.isnan([self._runs.values[x] for x in used]).any(axis=0) & bool(used)
            missing = np.broadcast_to(missing, len(places))
            lost, erred = missing & self._collapsed, missing & ~self._collapsed
            if is_state or self.problem.observations[name].kind == "survived":
                margin = (plain.margins if is_state else plain.readings)[name][1]
                lost &= (margin[lost] > 0).any()  # else the margin foresees them by itself
            scale = spread(formula(self.points, self._runs.values))
            self._gaps[is_state, name] = _Gaps(
                classifier(lost, ~missing), classifier(erred, ~erred), scale
            )

    def _reach(self, output: str) -> Reach:
        """Whether it matters to any formula that the output may pass zero, as no power can."""
        limits = [(g, 0.0) for g in self._margins.values()]
        for x in self.problem.observations.values():
            limits += [(x.predict, end) for end in x.within or (x.value,) if end is not None]
        known = self._runs.values
        near, past = (
            [f(self.points, known | {output: x * known[output]}) > end for f, end in limits]
            for x in (_NEAR_ZERO, -1)
        )
        return "own side" if np.array_equal(near, past) else "past zero"


def _axis(variable: Variable) -> Callable[[Floats], Floats]:
    """A bounded variable enters by its value, and any other by its standard normal score."""
    low, high = np.array(variable.support)[:, None]
    if np.isfinite([low, high]).all():
        return lambda x: coordinates(x[:, None].clip(low - (high - low) / 20), low, high)[:, 0]
    law = cast("Law", variable)

    def score(x: Floats) -> Floats:
        return np.nan_to_num(law.central.to_normal(x), nan=-np.inf).clip(-4 * REACH, 4 * REACH)

    ends = [score(member.from_normal([-REACH, REACH])) for member in law.corners]
    middle, half = (np.max(ends) + np.min(ends)) / 2, np.ptp(ends) / 2
    return lambda x: (score(x) - middle) / half


def _rows(part: Surrogate | Standing, places: Floats, width: Width) -> Floats:
    """The prediction alone, or between the edges of its band."""
    if width == "none":
        return part.mean(places)[None]
    if width == "noisy":
        return part.bounds(places, noisy=True)
    if isinstance(part, Surrogate):
        return part.smooth_bounds(places, reducible=width == "reducible")
    mean, deviation = part.process.predict(places)
    return np.asarray(mean + _EDGE_BAND * np.outer([-1, 0, 1], deviation))


def _through(formula: Formula, points: Floats, outputs: Mapping[str, Floats]) -> Floats:
    """A formula's band, with each output at the edge that lowers it, and that raises it."""
    middle = {name: rows[len(rows) // 2] for name, rows in outputs.items()}
    values, lowering, raising = [formula(points, middle)], {}, {}
    for name, rows in outputs.items():
        if len(rows) > 1:
            values += [formula(points, middle | {name: edge}) for edge in rows[::2]]
            lowering[name], raising[name] = np.where(
                values[-2] <= values[-1], rows[::2], rows[::-2]
            )
    if len(lowering) > 1:
        values += [formula(points, middle | edges) for edges in (lowering, raising)]
    return band(*map(_finite, values))


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
