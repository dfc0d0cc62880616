"""Expected values are normal tail probabilities, or the published pf of a named problem."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from orchestrator import Study
from orchestrator.methods import active_learning
from orchestrator.scheduling.cheap_model import CheapModel
from orchestrator.scheduling.progress import Tally
from rsfem.inputs import InputError

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def study(g, count=2, **analysis):
    return Study.from_dict(
        {
            "variables": {f"x{i + 1}": NORMAL for i in range(count)},
            "limit_states": g if isinstance(g, dict) else {"g": g},
            "analysis": {"method": "active-learning", **analysis},
        }
    )


class Solver(CheapModel):
    """A formula whose runs collapse or crash where a rule says so. It records its batches."""

    def __init__(self, study, collapses=None, crashes=None, earlier=None):
        super().__init__(study._definition, None, Tally())
        self.problem, self.batches = study._definition.problem, []
        self._rules, self._earlier = ((collapses, -np.inf), (crashes, np.nan)), earlier

    def evaluate(self, points):
        self.batches += [points] * bool(len(points))
        responses = super().evaluate(points)
        margins = {name: values.copy() for name, values in responses.margins.items()}
        for rule, value in self._rules:
            for values in margins.values() if rule else ():
                values[rule(*points.T)] = value
        return replace(responses, margins=margins)

    def earlier_runs(self):
        if self._earlier is None:
            return super().earlier_runs()
        return self._earlier, super().evaluate(self._earlier)

    def learn(self):
        self.findings = active_learning.analyse(self.problem, self)
        self.runs = sum(map(len, self.batches))
        return self.findings.limit_states["g"]


def assert_found(result, pf):
    assert result.converged
    assert result.pf == pytest.approx(pf, rel=0.2)  # the method's stated tolerance
    assert result.pf_interval[0] <= pf <= result.pf_interval[1]


@pytest.mark.parametrize(
    ("g", "count", "pf"),
    [
        ("6 - (x1 + x2 + x3 + x4) / 2", 4, norm.sf(6)),
        ("min(4 - x1, 30 + 8 * x1)", 1, norm.sf(4) + norm.sf(3.75)),
        ("x1 - 2", 2, norm.cdf(2)),
        ("min(8 - x1**2 - x2, 6 - x1 / 5 - x2)", 2, 0.0054653),  # RP89
    ],
)
def test_small_large_and_split_probabilities_take_few_runs(g, count, pf):
    model = Solver(study(g, count))
    assert_found(model.learn(), pf)
    assert model.runs <= 60


@pytest.mark.slow
def test_a_steep_region_that_the_first_runs_miss_is_found():
    model = Solver(study("min(4.5 - x1, 8 * (4.2 + 0.38 * x1 + 0.925 * x2))"))
    assert_found(model.learn(), norm.sf(4.5) + norm.sf(4.2))
    first = model.batches[0]
    assert (4.2 + first @ [0.38, 0.925] > 0).all()


def test_correlated_lognormals_have_their_closed_form():
    tables = {
        "variables": {
            "R": {"distribution": "lognormal", "mean": 10, "cov": 0.2},
            "S": {"distribution": "lognormal", "mean": 4, "cov": 0.2},
        },
        "correlations": [{"between": ["R", "S"], "rho": 0.3}],
        "limit_states": {"g": "R - S"},
    }
    result = Study.from_dict(tables).with_analysis(method="active-learning").run()
    beta = np.log(2.5) / np.sqrt(2 * np.log(1.04) - 2 * np.log(1.012))
    assert_found(result.limit_states["g"], norm.sf(beta))
    assert result.complete


def test_limit_states_share_batches_of_the_studys_size():
    model = Solver(study({"g": "3 - x1", "h": "2.5 + x2"}, batch=3))
    assert_found(model.learn(), norm.sf(3))
    assert_found(model.findings.limit_states["h"], norm.sf(2.5))
    assert max(map(len, model.batches[1:])) == 3


def test_a_spent_budget_is_not_converged_and_a_larger_one_repeats_its_runs():
    short, full = (Solver(study("3 - x1 * x2", max_runs=runs)) for runs in (14, 200))
    assert not short.learn().converged
    assert "--max-runs" in short.findings.doubts[0].text
    assert full.learn().converged
    assert np.array_equal(np.vstack(short.batches)[:14], np.vstack(full.batches)[:14])


def test_earlier_runs_save_runs():
    g = "3.2 + sin(2.5 * x1) - x2"
    cold = Solver(study(g))
    pf = cold.learn().pf
    warm = Solver(study(g, seed=1), earlier=np.vstack(cold.batches))
    assert warm.learn().pf == pytest.approx(pf, rel=0.1)
    assert warm.runs < cold.runs / 2
    assert warm.findings.details.learning["earlier_runs"] == cold.runs


def test_collapses_beyond_the_limit_change_nothing():
    assert_found(Solver(study("3 - x1"), collapses=lambda a, b: a > 3.3).learn(), norm.sf(3))


@pytest.mark.slow
def test_a_collapse_that_the_margin_does_not_foresee_counts_as_failure():
    model = Solver(study("4 - x1"), collapses=lambda a, b: b < -2.5)
    assert_found(model.learn(), norm.sf(2.5) + norm.sf(4))


@pytest.mark.slow
def test_failure_by_collapse_alone_is_found():
    model = Solver(study("5 + 0 * x1", 3), collapses=lambda a, b, c: b + c > 3 * 2**0.5)
    assert_found(model.learn(), norm.sf(3))


def test_crashes_within_the_failure_region_lower_only_the_lower_bound():
    result = Solver(study("2.5 - x1"), crashes=lambda a, b: (a > 2.5) & (a**2 + b**2 > 14)).learn()
    assert result.pf_upper == pytest.approx(norm.sf(2.5), rel=0.2)
    assert result.pf_lower < norm.sf(2.5) - 2e-4  # the crashes' own probability


def test_runs_that_crash_in_weak_ground_widen_the_bounds():
    model = Solver(study("3 - x1"), crashes=lambda a, b: a > 2)
    result = model.learn()
    assert result.pf_lower < norm.sf(3) < result.pf_upper == result.pf
    assert norm.sf(2) <= result.pf_upper < 1.5 * norm.sf(2)
    assert not result.converged


@pytest.mark.parametrize("fate", ["collapses", "crashes"])
def test_without_values_nothing_is_claimed(fate):
    model = Solver(study("3 - x1"), **{fate: lambda a, b: a < np.inf})
    result = model.learn()
    assert (result.pf_lower, result.pf_upper, result.converged) == (0, 1, False)
    assert model.runs < 40


@pytest.mark.parametrize("g", ["5 + 0 * x1", "2 + x1**2"])
def test_finding_no_failure_is_not_called_converged(g):
    model = Solver(study(g))
    result = model.learn()
    assert result.pf_upper < 1e-12 <= result.pf_interval[1]
    assert not result.converged
    assert "no failure" in model.findings.doubts[0].text


def test_too_many_variables_are_refused_before_any_run():
    with pytest.raises(InputError, match="at most 40 variables"):
        study("3 - x1", 41).run()


@pytest.mark.slow
def test_a_solvers_analysis_resumes_and_replays_from_its_cache(write, tmp_path):
    write("model.py", "def run(load):\n    return {'sag': load**2}\n")
    tables = {
        "model": {"adapter": "python", "function": "model.py:run"},
        "variables": {"load": NORMAL | {"mean": 6}},
        "limit_states": {"g": "81 - sag"},
        "analysis": {"method": "active-learning"},
    }
    learning = Study.from_dict(tables, tmp_path)
    first = learning.run(workers=1)
    assert_found(first.limit_states["g"], norm.sf(3))
    for again in (learning.run(workers=1), learning.replay()):
        assert (again.runs.solved, again.limit_states) == (0, first.limit_states)
