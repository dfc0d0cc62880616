import math
import zlib

import numpy as np
import pytest
from scipy.stats import norm

from orchestrator import Study
from rsfem.inputs import InputError


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


SEARCH_ONLY = 10_000  # too small a budget to confirm a formula that has no target

# R / S of lognormals is a plane in standard space, so beta has a closed form.
RATIO = {"R": lognormal(10, 0.2), "S": lognormal(4, 0.3)}
ZETA = np.sqrt(np.log1p([0.2**2, 0.3**2]))
LOG_MARGIN = math.log(10 / 4) - (ZETA[0] ** 2 - ZETA[1] ** 2) / 2
RATIO_BETA = LOG_MARGIN / math.hypot(*ZETA)


def test_the_rod_of_betz_et_al_has_beta_5_633(templates, tmp_path):
    study = Study.load(templates / "rod")
    rod = study.run(out=tmp_path).limit_states["yielding"]
    assert study.evaluate(out=tmp_path).parameters["d"] == 7.5
    assert rod.beta == pytest.approx(5.6334, abs=2e-4)
    assert rod.importance["f_y"] == pytest.approx(0.652, abs=1e-3)
    assert (rod.target_beta, rod.verdict) == (3.8, "met")


def test_the_design_point_of_a_lognormal_ratio_matches_the_closed_form(analyse):
    form = analyse("form", "R - S", RATIO)
    assert form.converged and form.complete and not form.warnings
    assert form.beta == pytest.approx(RATIO_BETA, abs=1e-3)
    assert form.pf == form.pf_lower == form.pf_upper == pytest.approx(norm.sf(form.beta))
    assert form.design_point["R"] == pytest.approx(form.design_point["S"], rel=1e-3)
    assert form.importance["R"] == pytest.approx(ZETA[0] ** 2 / (ZETA @ ZETA), abs=3e-3)
    assert form.alpha["R"] < 0 < form.alpha["S"]


def test_the_size_of_the_units_does_not_matter(analyse):
    form = analyse("form", "E / 1.47e11 - 1", {"E": normal(2.1e11, 2.1e10)})
    assert form.beta == pytest.approx(3, abs=1e-6)


def test_unused_variables_have_no_importance(analyse):
    unused = {f"u{i}": lognormal(1, 0.5) for i in range(6)}
    form = analyse("form", "R - S", {"R": normal(4, 1), "S": normal(2, 1), **unused})
    assert form.beta == pytest.approx(math.sqrt(2), abs=1e-6)
    assert [form.importance[name] for name in unused] == [0] * 6


@pytest.mark.parametrize("order", ["RSQ", "QSR"])
def test_importance_under_correlation_follows_the_gradient_in_any_order(analyse, order):
    laws = {"R": normal(9, 2), "S": normal(2, 1), "Q": normal(0, 1)}
    pairs = [{"between": ["R", "S"], "rho": 0.5}, {"between": ["Q", "R"], "rho": 0.6}]
    form = analyse("form", "R - S", {name: laws[name] for name in order}, correlations=pairs)
    assert form.beta == pytest.approx(7 / math.sqrt(4 + 1 - 2), abs=1e-6)
    assert form.importance == pytest.approx({"R": 0.8, "S": 0.2, "Q": 0}, abs=1e-9)


def test_a_limit_state_that_cannot_fail_has_no_design_point(analyse):
    uniform = [{"distribution": "uniform", "lower": a, "upper": a + 1} for a in (2, 0)]
    form = analyse("form", "R - S", dict(zip("RS", uniform, strict=True)))
    assert (form.converged, form.beta, form.pf, form.design_point) == (False, None, None, None)
    assert "no design point" in form.warnings and not form.complete


@pytest.mark.parametrize("g", ["1 + 0 * x1", "-1 + 0 * x1"])
def test_a_constant_limit_state_has_no_design_point(analyse, g):
    assert "no design point" in analyse("form", g, 2).warnings


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_the_iteration_limit_is_not_convergence_and_sorm_refuses_to_build_on_it(analyse, method):
    result = analyse(method, "R - S", RATIO, max_iterations=1)
    assert not result.converged and not result.complete
    assert (result.pf_lower, result.pf_upper) == (0, 1)
    assert "max_iterations" in result.warnings
    assert method == "form" or (result.pf is None and "cannot build" in result.warnings)


@pytest.mark.parametrize(
    ("g", "beta"),
    [
        ("min(8 - x1**2 - x2, 6 - x1/5 - x2)", math.sqrt(7.75)),  # RP89: a nearer branch
        ("12.5 - abs(x1 * x2)", 5),  # RP111: no gradient at the mean
        ("3 - x1 * x2", math.sqrt(6)),
        ("(1 + 0.15*x1) * (1 + 0.15*x2) - 0.18", math.sqrt(1 - 2 * 0.18) / 0.15),  # a saddle
        ("max(2 - x1, 1.5 - x2)", 2.5),  # a corner
        ("min(3.8 - x1, 2 * (3.2 + x2))", 3.2),
        ("x1 + x2 - 2", -math.sqrt(2)),
        ("x1 - x2", 0),
    ],
)
def test_awkward_surfaces_give_the_distance_that_geometry_gives(analyse, g, beta):
    form = analyse("form", g, 2, max_runs=SEARCH_ONLY)
    assert form.converged
    assert form.beta == pytest.approx(beta, abs=0.01)


def test_a_second_region_as_near_gets_a_warning(analyse):
    assert "another failure region" in analyse("form", "3 - abs(x1 + 0.01)", 2).warnings


def test_a_design_point_that_the_check_puts_in_doubt_has_not_converged(analyse):
    form = analyse("form", "4 - x1 if x2 > -2.5 else -1", 2)
    assert not form.converged and "in doubt" in form.warnings
    assert form.beta == pytest.approx(2.5, abs=0.05)
    assert (form.pf_lower, form.pf_upper) == (0, 1)


@pytest.mark.parametrize("slant", [-0.8, -0.3, 0.3, 0.8])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_jump_never_gives_a_wrong_beta_that_is_called_converged(analyse, slant, side):
    form = analyse("form", f"5 - x1 if {side} * x2 + {slant} * x1 < 3 else -1", 2)
    assert not form.converged or form.beta == pytest.approx(3 / math.hypot(1, slant), abs=0.05)


def test_rounding_to_four_digits_and_noise_barely_move_beta(analyse, noise):
    def rounded(points, g):
        return np.array([float(f"{r:.4g}") - float(f"{s:.4g}") for r, s in points])

    for spoil in (rounded, noise(0.006)):
        form = analyse("form", "R - S", RATIO, spoil)
        assert form.converged and form.noise > 0
        assert form.beta == pytest.approx(RATIO_BETA, abs=0.02)


def test_noise_that_swamps_the_response_is_not_called_converged(analyse, noise):
    assert not analyse("form", "3 - x1", 2, noise(0.3)).converged


@pytest.mark.parametrize("value", [-np.inf, np.nan])
@pytest.mark.parametrize("from_margin", [0, -0.2])
def test_runs_without_a_value_beyond_the_surface_do_no_harm(analyse, value, from_margin):
    form = analyse("form", "R - S", RATIO, lambda x, g: np.where(g <= from_margin, value, g))
    assert form.converged
    assert form.beta == pytest.approx(RATIO_BETA, abs=0.01)


def test_a_collapse_nearer_than_the_design_point_is_not_overlooked(analyse):
    form = analyse("form", "4 - x1", 2, lambda x, g: np.where(x[:, 1] < -2, -np.inf, g))
    assert not form.converged
    assert form.beta == pytest.approx(2, abs=0.05)


def test_a_region_of_error_runs_puts_the_result_in_doubt(analyse):
    form = analyse("form", "4 - x1", 2, lambda x, g: np.where(x[:, 1] < -2, np.nan, g))
    assert not form.converged and form.pf_upper >= norm.sf(2)


def test_a_lone_error_run_widens_the_upper_bound_only(analyse):
    form = analyse("form", "3 - x1", 2, lambda x, g: np.where(x[:, 1] < -2.95, np.nan, g))
    assert form.converged
    assert form.pf_lower == pytest.approx(norm.sf(3))
    assert form.pf_upper >= norm.sf(3) + norm.sf(2.95)


def test_the_runs_are_few_distinct_and_counted_apart(analyse):
    g = "5 * sqrt(10) - (" + " + ".join(f"x{i + 1}" for i in range(10)) + ")"
    form = analyse("form", g, 10, max_runs=SEARCH_ONLY)
    assert form.search_runs <= 26 and form.check_runs <= 22
    assert len(np.unique(form.points, axis=0)) == form.search_runs + form.check_runs
    assert len(form.points) == form.search_runs + form.check_runs
    assert [len(batch) for batch in form.batches].count(10) == len(form.history) == 2


def test_a_solver_is_spared_the_variables_that_hardly_count(analyse):
    g = "exp(1 - 0.3 * x1) - 0.6 - 0.25 * x2 + 0.05 * x1 * x3 - 0.1 * x3 + 0.001 * x4"
    formula, solver = (analyse("form", g, 20, cheap=cheap) for cheap in (True, False))
    assert solver.converged and solver.beta == pytest.approx(formula.beta, abs=0.005)
    assert solver.search_runs < 0.8 * formula.search_runs


def solver(points, g):
    """Leaves the values alone, but makes FORM take the model for a slow one."""
    return g


def collapses(points, g):
    return np.where(g <= 0, -np.inf, g)


def printed(step):
    return lambda points, g: np.round(g / step) * step


def scattered(std, below=np.inf):
    """Normal noise where g is below a level. A point's last bits do not change it."""

    def spoil(points, g):
        rngs = (np.random.default_rng(zlib.crc32(row.tobytes())) for row in points.round(6) + 0.0)
        return g + np.where(g < below, std * np.array([rng.standard_normal() for rng in rngs]), 0)

    return spoil


def by_name(cases):
    return [pytest.param(*case, id=name) for name, case in cases.items()]


# Each case is named after a safeguard, and fails without it. Where beta has no closed form, it is
# the least of several starts of scipy's SLSQP (`reference_beta` in benchmarks/form_hard_cases.py).
BOWL, FAR_BOWL = "2.5 - x1 + 2 * (x2 - 1)**2", "3.5 - x1 + 2 * (x2 - 1)**2"
SHALLOW_BOWL = "2.5 - x1 + 2 * (x2 - 0.5)**2"
TROUGH = "exp(1 - 0.4 * x1) - 0.8 - 0.2 * x2 + 0.3 * (x3 - 1)**2"
TWISTED = "3 - x1 - 0.5 * x2 + {} * (x2 - x3)**2 - 0.1 * x1 * x3"
WAVES = "3 - x1 + {} * sin(8 * x2 + 1)"
CORNER, CORNER_BETA = "max(2 - x1, {} * (2 - x2 + 0.3 * x1), 1.5 - x3)", math.hypot(2, 2.6, 1.5)
BENT_CORNER = "max(2 - x1, {} * (2 - x2 + 0.3 * x1), 1.5 - x3 + 0.1 * x1**2)"
BENT_BETA = math.hypot(2, 2.6, 1.9)
EDGE = "max(2 - x1 + {} * x2 + 0.1 * x3**2, {} * (2.5 - x2 - 0.5 * x3))"
DIAGONAL = "(x1 + x2 + x3 + x4) / 2"

FOUND_BY = {
    "longer noise line, second estimate": (BOWL, 2, printed(0.1), 2.6757),
    "second estimate, N large": (TWISTED.format(0.2), 18, scattered(0.02, below=0.5), 2.6484),
    "a kink is not noise": ("max(x1**2 - 8 * x2 + 16, -16 * x1 + x2 + 32)", 2, None, 3.3689),
    "pooled noise": (EDGE.format(-0.3, 2), 3, scattered(0.003), 2.6614),
    "solver's step, parabolic cut": (BENT_CORNER.format(1), 3, printed(0.001), BENT_BETA),
    "opposite difference": (BOWL, 2, collapses, 2.6757),
    "central once long, angle by noise": (FAR_BOWL, 2, printed(0.03), 3.6309),
    "central at a stall, bound, secant search": (BOWL, 2, printed(0.03), 2.6757),
    "bound by like planes only": (BENT_CORNER.format(2), 3, None, BENT_BETA),
    "BFGS": ("max(2 - x1, 2 - x2 - 0.3 * x1, 1.5 - x3)", 3, scattered(0.003), 2.8653),
    "no BFGS from noise, predicted gain": (WAVES.format(0.2), 2, scattered(0.003), 2.8179),
    "corner, no BFGS off the surface": (CORNER.format(1), 3, None, CORNER_BETA),
    "cutting planes, stagnant secant": (WAVES.format(0.5), 2, None, 2.5203),
    "convex cuts only, loss within noise": (FAR_BOWL, 2, printed(0.1), 3.6309),
    "penalty never falls": (CORNER.format(1), 3, solver, CORNER_BETA),
    "second trial": (TROUGH, 3, printed(0.03), 2.8263),
    "chord of a long step": (BENT_CORNER.format(1), 3, None, BENT_BETA),
    "bracket": (EDGE.format(0.3, 1), 3, printed(0.001), 3.5043),
    "bisection when slow": (WAVES.format(0.2), 2, printed(0.001), 2.8179),
    "averaged runs": (SHALLOW_BOWL, 2, printed(0.1), 2.5451),
    "restart at the crossing": (WAVES.format(0.2), 2, solver, 2.8179),
    "crossing by bisection": ("min(3 - x1, 30 * (1 - (x2 / 2.5)**8))", 2, None, 2.5),
    "far side": ("1 - exp(1.3 * (0.02 - (0.6*x1 + 0.8*x2 - 3.8)**2))", 2, None, 3.8 - 0.02**0.5),
    "check after a stall": ("min(5 - x1 if x1 < 3.5 else -1, 3 * (3 + x2))", 2, None, 3),
    "unexplained drops": ("min(3.8 - x1, 2 * (4.5 + x2 + x3))", 3, None, 4.5 / math.sqrt(2)),
    "opposite ray": (f"min(3 - {DIAGONAL}, 4 * (2.8 + {DIAGONAL}))", 4, None, 2.8),
    "explored diagonal": (f"min(7 - {DIAGONAL}, 0.2)", 4, None, 7),
}
REFUSED_BY = {
    "noise estimate at a stall": (BOWL, 2, scattered(0.1, below=0.5), 2.6757),
    "limit on the noise": (TROUGH, 3, printed(0.1), 2.8263),
    "scatter of the averaged runs": (BOWL, 2, scattered(0.06), 2.6757),
    "jump": ("4 - x1 - (0 if x1 + 0.3 * x2 < 3 else 1.5)", 2, None, 3 / math.hypot(1, 0.3)),
}
SAVED_BY = {  # the last number lies between the runs with the safeguard and those without it
    "relaxed tolerances": (TWISTED.format(0.1), 18, scattered(0.003), 2.643, 435),
    "bound by nearby planes": ("2 - x2 + 256 * x1**4", 2, scattered(0.003), 2, 70),
    "no gradient from noise": ("3 - x1 * x2", 2, scattered(0.003), math.sqrt(6), 80),
    "longest step on a plateau": ("4 - x1 if x1 > 0.1 else 3.9", 2, None, 4, 28),
    "half the last step": (SHALLOW_BOWL, 2, printed(0.1), 2.5451, 140),
    "retreat from a collapse": ("3 - exp(0.2 * x1) - 0.3 * x2", 2, collapses, 4.7594, 42),
}


@pytest.mark.parametrize(("g", "n", "spoil", "beta"), by_name(FOUND_BY))
def test_a_safeguard_finds_the_design_point(analyse, g, n, spoil, beta):
    form = analyse("form", g, n, spoil, max_runs=SEARCH_ONLY)
    assert form.converged
    assert form.beta == pytest.approx(beta, abs=0.05)


@pytest.mark.parametrize(("g", "n", "spoil", "beta"), by_name(REFUSED_BY))
def test_a_safeguard_keeps_a_wrong_beta_from_being_called_converged(analyse, g, n, spoil, beta):
    form = analyse("form", g, n, spoil, max_runs=SEARCH_ONLY)
    assert not form.converged or form.beta == pytest.approx(beta, abs=0.05)


@pytest.mark.parametrize(("g", "n", "spoil", "beta", "runs"), by_name(SAVED_BY))
def test_a_safeguard_saves_runs(analyse, g, n, spoil, beta, runs):
    form = analyse("form", g, n, spoil, max_runs=SEARCH_ONLY)
    assert form.converged and len(form.points) <= runs
    assert form.beta == pytest.approx(beta, abs=0.05)


@pytest.mark.parametrize("std", range(26, 36))
def test_a_slope_inflated_by_curvature_does_not_hide_the_noise(analyse, std):
    form = analyse("form", "(10 + 5 * x1)**4 + 2 * (10 + 5 * x2)**4 - 20", 2, scattered(std))
    assert not form.converged or form.beta == pytest.approx(2.3655, abs=0.05)  # by SLSQP


def test_the_last_step_needs_no_run(analyse):
    form = analyse("form", "3 - x1 + 0.005 * x1 * x2", 2)
    assert len(form.history) == 2
    assert form.design_point["x2"] == pytest.approx(-0.045, abs=0.002)  # -0.005 beta^2


@pytest.mark.parametrize(
    ("g", "spoil"), [("3 - x1 * x2", None), ("3 - x1 - 0.2 * (x2 + 0.1)**2", scattered(0.003))]
)
def test_a_second_region_between_the_axes_gets_a_warning(analyse, g, spoil):
    assert "another failure region" in analyse("form", g, 2, spoil).warnings


def test_an_error_at_the_medians_still_leaves_a_design_point(analyse):
    form = analyse("form", "3 - x1", 2, lambda x, g: np.where(x.any(axis=1), g, np.nan))
    assert form.beta == pytest.approx(3, abs=0.01)


def test_limit_states_share_their_first_runs(analyse):
    both = analyse("form", {"g": "3 - x1", "h": "2 - x2 - x3"}, 6, cheap=False)
    apart = [len(analyse("form", g, 6, cheap=False).points) for g in ("3 - x1", "2 - x2 - x3")]
    assert len(both.points) <= sum(apart) - 10


@pytest.mark.parametrize("budget", [1, 5, 12, 18])
def test_a_spent_budget_is_never_convergence(analyse, budget):
    form = analyse("form", "R - S", RATIO, max_runs=budget)
    assert len(form.points) == budget
    assert not form.converged and (form.pf_lower, form.pf_upper) == (0, 1)


def test_a_random_set_is_refused_and_never_taken_as_uniform(analyse):
    with pytest.raises(InputError, match=r"variables\.R is a random set.*monte-carlo"):
        analyse("form", "R - S", {"R": {"intervals": [[3, 5]]}, "S": normal(2, 1)})


def test_form_and_sorm_agree_with_openturns(analyse, need):
    ot = need.module("openturns")
    formula = "R * sqrt(Q) - S"
    laws = [ot.LogNormalMuSigma(10, 2), ot.GumbelMuSigma(4, 1), ot.GammaMuSigma(1, 0.2)]
    joint = ot.JointDistribution([law.getDistribution() for law in laws])
    vector = ot.CompositeRandomVector(
        ot.SymbolicFunction(list("RSQ"), [formula]), ot.RandomVector(joint)
    )
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    peer = ot.SORM(solver, ot.ThresholdEvent(vector, ot.Less(), 0))
    peer.run()
    expected = peer.getResult()
    variables = {
        "R": lognormal(10, 0.2),
        "S": {"distribution": "gumbel", "mean": 4, "std": 1},
        "Q": {"distribution": "gamma", "mean": 1, "std": 0.2},
    }
    sorm = analyse("sorm", formula, variables)
    assert sorm.beta_form == pytest.approx(expected.getHasoferReliabilityIndex(), abs=1e-3)
    assert sorm.pf_breitung == pytest.approx(expected.getEventProbabilityBreitung(), rel=0.01)
    assert sorm.pf == pytest.approx(expected.getEventProbabilityHohenbichler(), rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_sorm_finds_the_curvatures_of_a_turned_paraboloid(analyse, sign):
    sorm = analyse("sorm", f"{sign} * (3 - x3 + 0.1 * (x1 - x2)**2 - 0.025 * (x1 + x2)**2)", 3)
    breitung = norm.sf(3) / math.sqrt((1 + 3 * 0.4) * (1 - 3 * 0.1))
    assert sorm.curvatures == pytest.approx([-0.1, 0.4], abs=2e-3)
    assert (sorm.pf_breitung if sign > 0 else 1 - sorm.pf_breitung) == pytest.approx(breitung, 0.01)
    assert sorm.beta * sign > 3 and not sorm.warnings


def test_sorm_stands_noise(analyse, noise):
    sorm = analyse("sorm", "3 - x2 + 0.2 * x1**2", 2, noise(0.003))
    assert sorm.curvatures == pytest.approx([0.4], abs=0.05)


def test_sorm_warns_of_a_surface_that_is_no_paraboloid(analyse):
    assert "no paraboloid" in analyse("sorm", "2 - x2 + 2 * x1**4", 2).warnings
