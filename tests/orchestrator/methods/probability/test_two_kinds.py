import math

import numpy as np
import pytest
from scipy.stats import norm

S = {"distribution": "normal", "mean": 2, "std": 1}
R = {"distribution": "normal", "mean": [4, 5], "std": [1, 2]}
LOWEST, HIGHEST = norm.sf(3 / math.sqrt(2)), norm.sf(2 / math.sqrt(5))


@pytest.mark.parametrize("method", ["form", "sorm", "pem", "fosm"])
def test_interval_parameters_give_the_bounds_and_the_family(analyse, method):
    result = analyse(method, "R - S", {"R": R, "S": S})
    assert (result.pf_lower, result.pf_upper) == pytest.approx((LOWEST, HIGHEST), rel=1e-4)
    assert result.pf == result.pf_upper and result.complete
    assert result.family[-1].parameters == {"R.mean": 4, "R.std": 2}


@pytest.mark.parametrize(
    "method", ["monte-carlo", "importance", "adaptive", "line", "directional", "subset"]
)
def test_sampling_bounds_lie_inside_their_interval(analyse, method):
    result = analyse(method, "R - S", {"R": R, "S": S})
    assert (result.pf_lower, result.pf_upper) == pytest.approx((LOWEST, HIGHEST), rel=0.3)
    assert result.pf_interval[0] < result.pf_lower < result.pf_upper < result.pf_interval[1]


def test_a_lower_bound_too_small_to_sample_is_complete_and_said(analyse):
    result = analyse("monte-carlo", "R - S", {"R": {**R, "mean": [3, 10], "std": 1}, "S": S})
    assert result.complete and result.pf_lower == 0 and "At the lower bound" in result.warnings
    assert result.pf_upper == pytest.approx(norm.sf(1 / math.sqrt(2)), rel=0.1)


def test_the_worst_member_may_lie_inside_the_interval(analyse):
    x = {"distribution": "normal", "mean": [-1, 3], "std": 0.5}
    result = analyse("line", "abs(x - 0.6) - 0.5", {"x": x})
    assert result.pf_upper == pytest.approx(1 - 2 * norm.sf(1), rel=0.02)


def test_a_search_that_is_cut_short_bounds_nothing(analyse):
    result = analyse("form", "R - S", {"R": R, "S": S}, max_runs=40)
    assert (result.pf_lower, result.pf_upper, result.complete) == (0, 1, False)
    assert len(result.family) == 2


def test_a_random_mean_adds_its_variance_and_spreads_the_family(analyse):
    r = {"distribution": "normal", "std": 1, "mean": {**S, "mean": 6, "std": 0.5}}
    result = analyse("form", "R - S", {"R": r, "S": S})
    assert result.beta == pytest.approx(4 / 1.5, abs=1e-3)
    drawn = [member for member in result.family if member.drawn]
    expected = [(member.parameters["R.mean"] - 2) / math.sqrt(2) for member in drawn]
    assert len(drawn) == 40 and [member.beta for member in drawn] == pytest.approx(expected)


@pytest.mark.parametrize("sampling", ["random", "latin-hypercube"])
@pytest.mark.parametrize("cheap", [True, False])
def test_random_sets_and_distributions_mix(analyse, sampling, cheap):
    r = {"intervals": [[3, 4], [3.5, 5]], "masses": [0.3, 0.7]}
    keys = {"samples": 20_000, "sampling": sampling}
    result = analyse("monte-carlo", "R - S", {"R": r, "S": S}, cheap=cheap, **keys)
    assert result.pf_lower == pytest.approx(0.3 * norm.sf(2) + 0.7 * norm.sf(3), abs=0.002)
    assert result.pf_upper == pytest.approx(0.3 * norm.sf(1) + 0.7 * norm.sf(1.5), abs=0.007)
    assert not result.warnings


@pytest.mark.parametrize("cheap", [True, False])
def test_an_extreme_inside_a_random_set_is_found_and_said(analyse, cheap):
    variables = {"a": {"intervals": [[-1, 2]]}, "b": {"intervals": [[0, 1]]}, "S": S}
    result = analyse("monte-carlo", "3 + a**2 + b - S", variables, cheap=cheap, samples=10_000)
    assert result.pf_upper == pytest.approx(norm.sf(1), abs=0.012)
    assert "not monotone" in result.warnings and "not-monotone" in result.codes
    assert len(np.unique(result.points, axis=0)) == len(result.points)


def test_an_error_at_one_corner_widens_the_bounds(analyse):
    def crash(x, g):
        return np.where((x[:, 0] == 3) & (x[:, 1] < 2), np.nan, g)

    variables = {"R": {"intervals": [[3, 4]]}, "S": S}
    result = analyse("monte-carlo", "R - S", variables, crash, samples=5000)
    assert (result.pf_lower, result.pf_upper) == pytest.approx((0.023, 0.5 + norm.sf(1)), abs=0.02)


def test_a_result_ranks_the_fits_and_warns_of_a_poor_one(analyse):
    two_layers = {"distribution": "normal", "data": [10, 10.2, 10.4, 10.1, 20, 20.3, 20.1] * 3}
    result = analyse("form", "R - S", {"R": two_layers, "S": S})
    assert "fits the data of `R` poorly" in result.warnings and "poor-fit" in result.codes
    assert "normal" in [fit.distribution for fit in result.findings.details.fits["R"]]
