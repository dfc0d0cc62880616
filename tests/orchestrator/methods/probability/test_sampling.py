import math

import numpy as np
import pytest
from scipy.stats import chi2, norm, spearmanr

from orchestrator import Study
from rsfem.inputs import InputError

RARE = ["importance", "adaptive", "line", "directional", "subset"]
ALL = ["monte-carlo", *RARE]
DESIGNS = ["random", "latin-hypercube", "sobol"]
R_S = {name: {"distribution": "normal", "mean": m, "std": 1} for name, m in (("R", 4), ("S", 2))}
UNIFORM = {"distribution": "uniform", "lower": 0, "upper": 1}


def holds(result, pf, widths=2):
    """Within twice the 95% interval, so that one seed in thousands fails by chance."""
    low, high = result.pf_interval
    return result.pf - widths * (result.pf - low) <= pf <= result.pf + widths * (high - result.pf)


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("cheap", [True, False])
def test_r_minus_s_is_near_0_0786_after_a_fair_number_of_samples(analyse, method, cheap):
    result = analyse(method, "R - S", R_S, cheap=cheap)
    assert holds(result, norm.sf(math.sqrt(2))) and result.samples >= 50
    assert result.converged and result.complete and result.cov <= 0.1
    assert result.pf == result.pf_lower == result.pf_upper
    assert len(np.unique(result.points, axis=0)) == len(result.points)


@pytest.mark.parametrize("method", ALL)
def test_a_failing_median_gives_0_8_and_not_0_2(analyse, method):
    assert analyse(method, "x - 0.8", {"x": UNIFORM}).pf == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("method", [m for m in ALL if m != "line"])
def test_when_everything_fails_pf_is_1(analyse, method):
    result = analyse(method, "-1 - x1**2", 2)
    assert (result.pf, result.beta) == (1, None)
    assert 0.9 < result.pf_interval[0] < 1


@pytest.mark.parametrize("method", ALL)
def test_no_failure_seen_gives_an_upper_bound(analyse, method):
    result = analyse(method, "2 + x - y", {"x": UNIFORM, "y": UNIFORM}, max_runs=20_000)
    assert not result.converged and not result.complete and result.warnings
    assert result.pf_interval[1] > 0 and (result.cov, result.beta) == (None, None)
    assert method != "monte-carlo" or result.pf_interval[1] == pytest.approx(1 - 0.025**5e-5)


@pytest.mark.parametrize("method", RARE)
@pytest.mark.parametrize(
    ("g", "variables", "pf"),
    [
        ("exp(4.5 - 0.6 * x1 - 0.8 * x2) - 1", 3, norm.sf(4.5)),
        ("4 - abs(x1)", 2, 2 * norm.sf(4)),
        ("min(4 - x1, 3 * (4.2 + x2))", 2, norm.sf(4) + norm.sf(4.2)),
        ("16 - x1**2 - x2**2", 2, chi2.sf(16, 2)),
        ("abs(x1 - 3) - 0.1", 2, norm.sf(2.9) - norm.sf(3.1)),
    ],
)
def test_small_probabilities_match_their_closed_forms(analyse, method, g, variables, pf):
    result = analyse(method, g, variables)
    assert result.converged and holds(result, pf)


@pytest.mark.parametrize("method", ALL)
def test_a_collapse_is_a_failure(analyse, method):
    result = analyse(method, "2.5 - x1", 2, lambda x, g: np.where(x[:, 1] < -2, -np.inf, g), True)
    assert holds(result, 1 - norm.cdf(2.5) * norm.cdf(2)) and result.pf_lower == result.pf_upper


@pytest.mark.parametrize("method", ALL)
def test_error_runs_count_towards_the_upper_bound_only(analyse, method):
    def crash(x, g):
        return np.where(x[:, 1] < -2, np.nan, g)

    result = analyse(method, "2.5 - x1", 2, crash, True, target_cov=0.03)
    assert result.pf_lower == pytest.approx(norm.sf(2.5) * norm.cdf(2), rel=0.25)
    assert result.pf == result.pf_upper == pytest.approx(1 - norm.cdf(2.5) * norm.cdf(2), rel=0.12)
    assert result.moment_index is None and "leave out" in result.warnings


@pytest.mark.parametrize("method", [*ALL, "form", "sorm", "pem", "fosm"])
def test_a_model_that_always_fails_to_run_bounds_nothing(analyse, method):
    result = analyse(method, "3 - x1", 2, lambda x, g: g * np.nan, max_runs=3000)
    assert result.pf_lower == 0 and result.pf_upper == pytest.approx(1)


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("budget", [1, 7, 60, 400])
def test_a_small_budget_is_kept_and_gives_an_interval_that_holds(analyse, method, budget):
    result = analyse(
        method, "3 - x1 + 0.2 * x2**2", 2, cheap=False, max_runs=budget, target_cov=0.01
    )
    assert len(result.points) <= budget and not result.complete and not result.converged
    assert result.pf_interval[0] / 2 < 8.8e-4 < result.pf_interval[1] * 2  # by quadrature


@pytest.mark.parametrize(
    ("method", "keys"),
    [*(("monte-carlo", {"sampling": s}) for s in DESIGNS), *((m, {}) for m in RARE)],
)
def test_a_larger_sample_reuses_the_smaller_one(analyse, method, keys):
    small, large = (
        analyse(method, "R - S", R_S, cheap=False, samples=n, **keys) for n in (500, 1000)
    )
    assert (small.samples, large.samples) == (500, 1000)
    assert {row.tobytes() for row in small.points} <= {row.tobytes() for row in large.points}


def test_samples_alone_are_all_drawn_and_with_a_target_they_are_a_budget(analyse):
    assert analyse("monte-carlo", "R - S", R_S, samples=123_456).samples == 123_456
    assert analyse("monte-carlo", "R - S", R_S, samples=123_456, target_cov=0.1).samples < 20_000


def test_the_study_sets_the_batch(analyse):
    result = analyse("monte-carlo", "R - S", R_S, cheap=False, samples=100, batch=25)
    assert [len(batch) for batch in result.batches] == [25] * 4


def test_a_latin_hypercube_fills_every_stratum_and_keeps_the_rank_correlation(analyse):
    pairs = [{"between": ["x", "y"], "rho": -0.75, "kind": "rank"}]
    keys = {"sampling": "latin-hypercube", "samples": 1000, "correlations": pairs}
    points = analyse("monte-carlo", "x - y", {"x": UNIFORM, "y": UNIFORM}, **keys).points
    assert (np.sort(points * 1000, axis=0).astype(int) == np.arange(1000)[:, None]).all()
    assert spearmanr(points).statistic == pytest.approx(-0.75, abs=0.04)


@pytest.mark.parametrize("sampling", DESIGNS)
def test_correlated_samples_match_the_closed_form(analyse, sampling):
    pairs = [{"between": ["R", "S"], "rho": 0.7}]
    result = analyse(
        "monte-carlo", "R - S", R_S, correlations=pairs, sampling=sampling, target_cov=0.02
    )
    assert holds(result, norm.sf(2 / math.sqrt(0.6)))


@pytest.mark.parametrize("method", ALL)
def test_sampling_reports_the_margin_and_the_central_factor_of_safety(analyse, method):
    result = analyse(method, "R - S", R_S)
    margin = result.margin
    assert (margin.mean, margin.std) == pytest.approx((2, math.sqrt(2)), abs=0.15)
    assert result.moment_index == margin.mean / margin.std
    assert result.central_factor_of_safety == pytest.approx(2, abs=0.12)
    assert dict(margin.quantiles)[0.5] == pytest.approx(2, abs=0.2)
    assert sum(margin.histogram.shares) == pytest.approx(1)


def test_an_outlier_does_not_squeeze_the_histogram_into_one_bar(analyse):
    histogram = analyse("monte-carlo", "3 - x1 if x1 < 3 else -1e6", 1).margin.histogram
    assert histogram.edges[0] == -1e6 and max(histogram.shares) < 0.1


@pytest.mark.parametrize("method", [*ALL, "form", "sorm", "pem", "fosm"])
@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_size_of_a_margin_does_not_matter(analyse, method, scale):
    assert analyse(method, f"{scale} * (R - S)", R_S).pf == pytest.approx(0.0786, rel=0.15)


def test_directional_sampling_in_many_dimensions_is_called_unfit(analyse):
    result = analyse("directional", "5 - x1", 30, samples=300)
    assert not result.converged and not result.reliable and "unfit" in result.warnings


def test_line_sampling_without_a_direction_is_called_unfit(analyse):
    assert "unfit" in analyse("line", "1 + 0 * x1", 2).warnings


def test_a_rare_event_method_needs_a_limit_state(write, tmp_path):
    write("model.py", "def evaluate(R, S):\n    return {'y': R - S}\n")
    tables = {"model": {"adapter": "python", "function": "model.py:evaluate"}, "variables": R_S}
    with pytest.raises(InputError, match="needs a limit state"):
        Study.from_dict(tables | {"analysis": {"method": "subset"}}, tmp_path).run()


@pytest.mark.slow
@pytest.mark.parametrize("cheap", [True, False])
@pytest.mark.parametrize(
    ("method", "keys"),
    [*(("monte-carlo", {"sampling": s}) for s in DESIGNS), *((m, {}) for m in RARE)],
)
def test_the_95_percent_interval_holds_about_as_often_as_it_claims(analyse, method, keys, cheap):
    pf = 1 - norm.cdf(2.4) * norm.cdf(2.6)
    g = "min(2.4 - 0.6 * x1 - 0.8 * x2, exp(2.6) - exp(x3))"
    results = [analyse(method, g, 3, cheap=cheap, seed=seed, **keys) for seed in range(100)]
    assert sum(r.pf_interval[0] <= pf <= r.pf_interval[1] for r in results) >= 88
    scatter = np.std([r.pf for r in results]) / pf
    assert 0.7 < scatter / np.mean([r.cov for r in results]) < 1.3
