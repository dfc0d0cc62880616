"""Seeded properties, against brute force over the vertices of every box."""

import numpy as np
import pytest

from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.uncertainty.random_set import RandomSet

CORNERS = ("vertex", "monotone", "decide")
STRATEGIES = (*CORNERS, "auto")
LEVELS = np.linspace(-3, 3, 25)


def contains(outer, inner):
    """Both the bounds on failure and the output's CDFs and range."""
    return (
        outer.g.pf_lower <= inner.g.pf_lower <= inner.g.pf_upper <= outer.g.pf_upper
        and all(outer.y.lower_cdf(x) <= inner.y.lower_cdf(x) + 1e-12 for x in LEVELS)
        and all(outer.y.upper_cdf(x) >= inner.y.upper_cdf(x) - 1e-12 for x in LEVELS)
        and (outer.y.min is None or outer.y.min <= inner.y.min)
        and (outer.y.max is None or outer.y.max >= inner.y.max)
    )


@pytest.mark.parametrize("seed", range(30))
def test_corners_and_the_search_of_a_formula_are_exact_on_monotone_models(
    analyse, brute_force, monotone_case, seed
):
    function, variables = monotone_case(seed)
    results = {x: analyse(function, variables, strategy=x) for x in CORNERS}
    results["auto"] = analyse(function, variables, cheap=True)
    for strategy, result in results.items():
        assert result.pf == brute_force(function, variables), strategy
        assert (result.g.accuracy, result.g.undecided_mass) == ("exact", 0)
        assert result.found.complete
        assert not result.warnings
        assert contains(result, results["vertex"])
        assert strategy == "decide" or contains(results["vertex"], result)


@pytest.mark.parametrize("seed", range(30))
def test_a_surrogate_gives_the_exact_pf_of_monotone_models_and_ranges_within_its_error(
    analyse, brute_force, monotone_case, seed
):
    function, variables = monotone_case(seed)
    result, exact = analyse(function, variables), analyse(function, variables, strategy="vertex").y
    assert (result.pf, result.warnings) == (brute_force(function, variables), ())
    error = result.y.cdf_error * (result.y.accuracy != "exact") + 1e-12
    for ours, theirs in (
        (result.y.lower_cdf, exact.lower_cdf),
        (result.y.upper_cdf, exact.upper_cdf),
    ):
        assert all(
            ours(x - error) - 1e-9 <= theirs(x) <= ours(x + error) + 1e-9 for x in theirs.values
        )


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_hold_any_distribution_inside_the_intervals(analyse, monotone_case, seed):
    function, variables = monotone_case(seed)
    result, rng = analyse(function, variables), np.random.default_rng(seed)
    for _ in range(10):  # each interval's mass on three random points, so that pf is a finite sum
        values, masses = [], np.ones(())
        for x in variables:
            share = rng.beta(0.3, 0.3, (3, len(x.masses)))
            values.append((x.lower + share * (x.upper - x.lower)).clip(x.lower, x.upper).ravel())
            masses = np.multiply.outer(masses, np.tile(x.masses / 3, 3))
        pf = masses[function(*np.meshgrid(*values, indexing="ij")) <= 0].sum()
        assert result.g.pf_lower - 1e-12 <= pf <= result.g.pf_upper + 1e-12


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_at_any_budget_hold_the_final_ones(analyse, monotone_case, strategy, seed):
    function, variables = monotone_case(seed)
    final = analyse(function, variables, strategy="vertex")
    whole = analyse(function, variables, strategy=strategy)
    for budget in np.unique(np.linspace(1, whole.runs - 1, 12).astype(int)).tolist():
        part = analyse(function, variables, strategy=strategy, max_runs=budget)
        assert part.pf[0] <= final.pf[0] <= final.pf[1] <= part.pf[1], budget
        assert strategy == "auto" or contains(part, final), budget  # a band may miss a jump
        assert part.g.belief_at_most >= final.g.pf_lower
        assert part.g.plausibility_at_least <= final.g.pf_upper
        assert not part.found.complete
        assert part.model.asked == whole.model.asked[:budget]  # so a larger budget goes on


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("seed", range(12))
def test_error_runs_never_narrow_the_bounds(analyse, monotone_case, strategy, seed):
    function, variables = monotone_case(seed)
    rate = (0.03, 0.3, 0.9)[seed % 3]

    def crashing(*x):
        chance = (1e4 * np.sin(sum((i + seed + 1) * v for i, v in enumerate(x)) + 1)) % 1
        return np.where(chance < rate, np.nan, function(*x))

    exact = analyse(function, variables, strategy="vertex")
    result = analyse(crashing, variables, strategy=strategy)
    assert result.pf[0] <= exact.pf[0] <= exact.pf[1] <= result.pf[1]
    assert strategy == "auto" or contains(result, exact)  # a surrogate's CDFs are estimates


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("seed", range(12))
def test_a_collapse_is_a_failure(analyse, brute_force, monotone_case, strategy, seed):
    function, variables = monotone_case(seed)

    def collapsing(*x):
        return np.where(function(*x) <= 0, -np.inf, function(*x))

    assert analyse(collapsing, variables, strategy=strategy).pf == brute_force(function, variables)


@pytest.mark.parametrize("seed", range(6))
def test_the_least_run_inside_each_box_agrees_with_a_plain_loop(monotone_case, seed):
    boxes = Boxes({f"x{i}": x for i, x in enumerate(monotone_case(seed)[1])})
    rng = np.random.default_rng(seed)
    points, values = rng.integers(0, 24, (3000, len(boxes.axes))) / 20, rng.random((3000, 1))
    expected = [
        values[((lower <= points) & (points <= upper)).all(axis=1)].min(initial=np.inf)
        for lower, upper in zip(*boxes.limits(np.arange(boxes.count)), strict=True)
    ]
    assert boxes.least_inside(points, values)[:, 0].tolist() == expected


def test_thinned_cdfs_hold_the_exact_ones_closely(analyse):
    rng = np.random.default_rng(0)
    variables = [RandomSet(np.sort(rng.random((20, 2)))) for _ in range(3)]
    y = analyse(lambda a, b, c: a + b + c, variables, cheap=True, strategy="monotone").y
    lows, highs = (
        sum(np.meshgrid(*(getattr(x, end) for x in variables))).ravel()
        for end in ("lower", "upper")
    )
    assert y.lower_cdf.thinned
    assert len(y.lower_cdf.values) <= 1024
    for x in np.linspace(0, 3, 200):
        assert -1e-12 <= (highs <= x).mean() - y.lower_cdf(x) <= 0.004
        assert -1e-12 <= y.upper_cdf(x) - (lows <= x).mean() <= 0.004
