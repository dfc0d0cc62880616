"""Updating a black box through its cache. Expected values are closed forms."""

import math

import pytest
from scipy import integrate, stats

WALL = "def model(E): return {'ux1': 400 / E, 'ux': 1200 / E}"
STANDARD = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "xy"}


def holds(state, pf):
    return state.pf_interval[0] / 1.02 <= pf <= 1.02 * state.pf_interval[1]


@pytest.mark.parametrize("method", [{}, pytest.param({"method": "form"}, marks=pytest.mark.slow)])
def test_three_readings_on_one_cache_take_few_runs(excavation, method):
    solved = []
    for seen, pf in (12, 8.319e-8), (16, 6.0317e-3), (20, 0.3453):
        result = excavation(seen, WALL, **method)
        state = result.limit_states["g"]
        assert (state.pf, state.prior.pf) == pytest.approx((pf, 0.108524), rel=0.05)
        assert holds(state, pf) and not result.warnings
        solved.append(result.runs.solved)
    assert sum(solved) <= 60 and max(solved[1:]) <= 4


@pytest.mark.slow
def test_the_alarm_comes_before_the_reading_and_a_second_analysis_runs_nothing(excavation):
    first = excavation(None, WALL, method="form", target_beta=1.5)
    (alarm,) = first.update.observations["stage1"].alarms
    assert math.exp(alarm.value) == pytest.approx(17.802, rel=0.004)
    read, again = (excavation(16, WALL, method="form", target_beta=1.5) for _ in range(2))
    assert (again.runs.solved, again.limit_states) == (0, read.limit_states)
    assert read.limit_states["g"].verdict == "met"


@pytest.mark.slow
def test_a_collapse_before_the_reading_contradicts_it_and_a_later_one_fails(update):
    solver = """
    def model(x, y):
        if x < -1:
            raise Collapse("stage 1", {})
        if x < -0.5:
            raise Collapse("stage 2", {"ux1": 10 + y})
        return {"ux1": 10 + y, "ux": 30 + y}
    """
    seen = {"r": {"formula": "ux1", "value": 10.5, "std": 0.5}}
    state = update(STANDARD, {"g": "60 - ux"}, seen, solver).limit_states["g"]
    pf = 1 - stats.norm.sf(-0.5) / stats.norm.sf(-1)
    assert holds(state, pf) and state.pf == pytest.approx(pf, rel=0.15)
    assert holds(state.prior, stats.norm.cdf(-0.5))


@pytest.mark.slow
def test_a_margin_that_ends_in_collapse_is_followed_through_zero(update):
    solver = """
    def model(R, S):
        if R <= S:
            raise Collapse("it broke", {"capacity": R})
        return {"capacity": R, "reserve": R - S}
    """
    variables = {
        "R": {"distribution": "lognormal", "mean": 1000, "std": 200},
        "S": {"distribution": "gumbel", "mean": 500, "std": 100},
    }
    result = update(variables, {"g": "reserve"}, {"proof": {"survived": "capacity - 900"}}, solver)
    assert result.limit_states["g"].pf == pytest.approx(7.5795e-4, rel=0.1)


@pytest.mark.slow
def test_a_noisy_solver_with_a_mode_that_the_reading_does_not_show(update):
    solver = """
    def model(x, y):
        noise = 1 + 0.003 * sin(1e6 * (x + 2 * y))
        return {"ux1": 10 * exp(0.3 * x) * noise, "fs": min(2 - 0.2 * x, 4.2 - y) * noise}
    """
    seen = {"r": {"formula": "log(ux1)", "value": math.log(10), "std": 0.1}}
    result = update(STANDARD, {"g": "fs - 1"}, seen, solver, target_beta=3.8)
    assert holds(result.limit_states["g"], stats.norm.sf(3.2))
    assert result.limit_states["g"].verdict == "not met" and result.runs.solved < 100


@pytest.mark.slow
def test_error_runs_count_towards_the_upper_bound_only(update):
    solver = "def model(x, y): return {'ux1': x, 'ux': x + y + 0 * sqrt(2 + y)}"
    seen = {"r": {"formula": "ux1", "value": 0, "std": 1}}
    result = update(STANDARD, {"g": "3 - ux"}, seen, solver, target_beta=1)
    state = result.limit_states["g"]
    known = integrate.quad(lambda y: stats.norm.pdf(y) * stats.norm.sf((3 - y) * 2**0.5), -2, 9)[0]
    assert state.pf_lower == pytest.approx(known, rel=0.15)
    assert holds(state, known + stats.norm.cdf(-2)) and state.verdict == "undecided"


@pytest.mark.parametrize("budget", [1, 5])
def test_a_spent_budget_earns_nothing(excavation, budget):
    result = excavation(12, WALL, max_runs=budget, target_beta=1.5)
    assert (result.complete, result.limit_states["g"].verdict) == (False, "undecided")
    assert "unexplained-reading" not in [doubt.code for doubt in result.doubts]


@pytest.mark.slow
def test_random_sets_of_a_solver_reuse_the_priors_runs(update):
    small = {
        "x": {"intervals": [[1, 3], [2, 5], [4, 6]], "masses": [0.2, 0.5, 0.3]},
        "y": {"intervals": [[0, 1.5], [1, 2.5], [3.5, 4.5]], "masses": [0.5, 0.4, 0.1]},
    }
    solver = "def model(x, y): return {'reserve': x - y, 'seen': 2 * x}"
    before = update(small, {"g": "reserve"}, {}, solver)
    after = update(small, {"g": "reserve"}, {"r": {"formula": "seen", "within": [6.4, 20]}}, solver)
    state = after.limit_states["g"]
    assert (state.pf_lower, state.pf_upper) == pytest.approx((0, 0.08 / 0.35))
    assert (state.prior.pf_upper, after.runs.solved) == (before.limit_states["g"].pf_upper, 0)


@pytest.mark.slow
def test_a_verdict_that_noise_leaves_open_says_why(update):
    solver = "def model(x, y): return {'ux1': x + 0.1 * sin(1e6 * (x + 2 * y)), 'ux': x + y}"
    seen = {"r": {"formula": "ux1", "value": 1, "std": 0.1}}
    result = update(STANDARD, {"g": "4 - ux"}, seen, solver, target_beta=3)
    assert holds(result.limit_states["g"], stats.norm.sf((4 - 1 / 1.01) / math.sqrt(1.0099)))
    assert result.limit_states["g"].verdict == "undecided"
    assert "leaves the verdict on `g` open" in result.warnings[0]
