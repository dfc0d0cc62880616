"""Extremes inside the boxes. Expected values are closed forms, or a fine grid in every box."""

import numpy as np
import pytest

ONE, TWO = [(0, 2)], [(0, 1.2), (0.6, 2)]


@pytest.mark.parametrize("cheap", [False, True])
@pytest.mark.parametrize("centre", [1, 0.2, 1.63])
def test_auto_finds_a_failure_between_two_safe_ends(analyse, centre, cheap):
    result = analyse(lambda x: (x - centre) ** 2 - 0.01, [ONE], cheap=cheap)
    assert result.pf == (0, 1)
    assert result.y.min == pytest.approx(-0.01, abs=1e-4 if cheap else 0.01)
    assert (result.strategy, result.y.accuracy) == ("search" if cheap else "surrogate", "estimate")
    assert result.warnings == ()


def test_each_variable_gets_its_direction(analyse):
    def function(x, y, z):
        return (x - 0.7) ** 2 + (y - 1.4) ** 2 + z - 0.02

    result = analyse(function, [TWO] * 3)
    assert result.pf == (0, 0.25)
    assert list(result.g.directions.values()) == ["both", "both", "rising"]


@pytest.mark.parametrize("cheap", [False, True])
def test_search_finds_the_top_of_a_jump_within_its_stated_error(analyse, cheap):
    def function(x, y):
        return np.where(x < 1.3, x, x - 1.5) + y

    y = analyse(function, [ONE, ONE], strategy="search", cheap=cheap).y
    assert (y.min, y.max) == pytest.approx((-0.2, 3.3), abs=1e-5 if cheap else y.cdf_error)


def test_search_finds_a_hollow_that_the_probes_pass_by(analyse, brute_force):
    def function(x, y):
        return 0.5 + 0.3 * x + 0.3 * y - 2 * np.exp(-((x - 0.5) ** 2 + (y - 1.5) ** 2) / 0.08)

    assert analyse(function, [TWO] * 2, strategy="search").pf == brute_force(
        function, [TWO] * 2, 99
    )


def test_search_does_not_run_every_vertex_of_many_variables(analyse):
    result = analyse(lambda *x: sum((v - 0.8) ** 2 for v in x), [ONE] * 10)
    assert result.y.min < 0.15
    assert result.y.max == pytest.approx(14.4)
    assert result.runs < 2**10


def test_an_unfinished_search_gives_outer_bounds(analyse):
    def function(x):
        return (x - 0.37) ** 2 - 0.001

    whole = analyse(function, [TWO], strategy="search")
    for budget in 2, whole.runs // 2, whole.runs - 1:
        part = analyse(function, [TWO], strategy="search", max_runs=budget)
        assert part.g.pf_lower <= whole.g.pf_lower <= whole.g.pf_upper <= part.g.pf_upper
        assert whole.pf == (0, 0.5) and not part.found.complete


def test_vertex_warns_when_its_own_runs_show_an_inner_extremum(analyse):
    result = analyse(lambda x: (x - 0.6) ** 2, [TWO], strategy="vertex")
    assert "bounds on pf of limit state `g` may be too narrow" in result.warnings[0]
    assert (result.y.accuracy, result.g.accuracy) == ("estimate", "estimate")


def test_vertex_says_when_the_missed_side_cannot_change_the_bounds(analyse):
    result = analyse(lambda x: 1 - (x - 0.6) ** 2, [TWO], strategy="vertex")
    assert "cannot change any bound" in result.warnings[0]
    assert (result.g.accuracy, result.g.cdf_accuracy) == ("exact", "estimate")


def test_without_a_budget_a_solver_stops_at_three_times_the_plan(analyse):
    def bumpy(x, y, z):
        return np.sin(5 * x + 2 * y) * np.cos(4 * y - 3 * z) + np.sin(3 * z)

    result = analyse(bumpy, [TWO] * 3, tolerance=0.002)
    assert (result.runs, result.found.complete) == (3 * 56, False)
    assert "--max-runs 336" in result.warnings[0]
    further = analyse(bumpy, [TWO] * 3, tolerance=0.002, max_runs=176)
    assert further.model.asked[:168] == result.model.asked
