"""Systems of limit states whose variables have distributions."""

import tomllib

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import multivariate_normal, norm

from orchestrator.methods.common.intersections import union_probability
from orchestrator.methods.common.system import Planes
from rsfem import InputError, Result, Study, Tree


def series(*modes, **target):
    return {"any": {"series": modes, **target}}


def parallel(*modes, **target):
    return {"all": {"parallel": modes, **target}}


def equally_correlated(count, beta, rho):
    shared, own = rho**0.5, (1 - rho) ** 0.5
    return count + 1, {
        f"g{i}": f"{beta} - {shared} * x0 - {own} * x{i}" for i in range(1, count + 1)
    }


def codes(result, name):
    return {doubt.code for doubt in result.doubts if name in doubt.limit_states}


@pytest.mark.parametrize("solver", [False, True])
def test_modes_that_each_meet_a_target_can_miss_it_together(run, solver):
    modes = {"a": "3.85 - x0", "b": "3.9 - x1", "c": "3.9 - x2"}
    result = run(3, modes, series(*modes), solver=solver, method="form", target_beta=3.8)
    states, alone = result.limit_states, norm.sf([3.85, 3.9, 3.9])
    assert [x.verdict for x in states.values()] == ["met", "met", "met", "not met"]
    assert (states["any"].pf, states["any"].beta) == pytest.approx((1.55244e-4, 3.60639), rel=1e-4)
    assert list(states["any"].system.shares.values()) == pytest.approx(alone / alone.sum())
    assert states["any"].governing == "a" and not result.warnings


@pytest.mark.parametrize(
    ("rho", "any_fails", "bounds", "all_fail"),
    [
        (0.5, 3.48129e-4, (3.46744e-4, 3.55742e-4), 9.9143e-9),
        (0.9, 2.12065e-4, (1.39948e-4, 2.58946e-4), 8.7014e-6),
    ],
)
def test_five_correlated_modes_match_quadrature(run, rho, any_fails, bounds, all_fail):
    count, modes = equally_correlated(5, 3.8, rho)
    states = run(count, modes, series(*modes) | parallel(*modes), method="form").limit_states
    assert states["any"].pf == pytest.approx(any_fails, rel=0.002)
    assert states["any"].ditlevsen == pytest.approx(bounds, rel=1e-5)
    assert states["all"].pf == pytest.approx(all_fail, rel=0.005, abs=0)


@pytest.mark.slow
def test_the_planes_of_328_lining_sections_match_quadrature():
    alphas = np.column_stack([np.full(328, 0.9**0.5), 0.1**0.5 * np.eye(328)])
    pf = Planes(alphas, np.full(328, 4.6)).series_probability(effort=4)
    assert pf == pytest.approx(6.0312e-5, rel=0.02)


def test_many_modes_are_confirmed_by_their_system_alone(run):
    count, modes = equally_correlated(24, 4.6, 0.9)
    result = run(count, modes, series(*modes, target_beta=3.8), method="form")

    def any_fails(z):
        return -np.expm1(24 * norm.logcdf((4.6 - 0.9**0.5 * z) / 0.1**0.5)) * norm.pdf(z)

    pf, found = integrate.quad(any_fails, 0, 12, epsabs=0)[0], result.limit_states["any"]
    assert (found.pf, found.confirmation.pf) == pytest.approx((pf, pf), rel=0.01)
    assert found.verdict == "met" and result.runs.solved < 20_000


def test_a_series_system_costs_a_solver_no_further_run(run, frame):
    alone = run(*frame.study, solver=True, method="form")
    for target in {}, {"target_beta": 3.8}:
        result = run(*frame.study, series(*frame.modes, **target), solver=True, method="form")
        assert result.runs == alone.runs
    *modes, system = result.limit_states.values()
    assert [x.beta for x in modes] == pytest.approx([2.7118, 2.8825, 3.4375], abs=0.002)
    assert system.ditlevsen == pytest.approx((4.6408e-3, 4.6419e-3), rel=0.003)
    assert system.ditlevsen[0] <= system.pf <= system.ditlevsen[1]
    assert (system.verdict, system.governing) == ("not met", "sway")


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_bearing_governs_the_gravity_wall_of_ching_and_hsieh(run, method):
    def normal(mean):
        return {"distribution": "normal", "mean": mean, "cov": 0.1}

    variables = {"gamma1": normal(19), "phi1": normal(35) | {"truncate": [5, 45]}}
    variables |= {"gamma2": normal(17), "phi2": normal(35)}
    derived = {
        "t": "atan(1 / 4)",
        "a": "radians(5)",
        "p1": "radians(phi1)",
        "p2": "radians(phi2)",
        "d": "2 * p1 / 3",
        "root": "sqrt(sin(d + p1) * sin(p1 - a) / (cos(d + t) * cos(t - a)))",
        "P": "8 * gamma1 * cos(p1 - t) ** 2 / (cos(t) ** 2 * cos(d + t) * (1 + root) ** 2)",
        "Ph": "P * cos(d + t)",
        "V": "23.58 * 12 + P * sin(d + t)",
        "M": "235.8 * 1.25 + 47.16 * 17 / 6 + P * sin(d + t) * 19 / 6 - Ph * 4 / 3",
        "Le": "3.5 - 2 * abs(M / V - 1.75)",
        "Nq": "exp(pi * tan(p2)) * tan(pi / 4 + p2 / 2) ** 2",
        "q": "gamma2 * Le * (Nq + 1) * tan(p2) * (1 - atan(Ph / V) / p2) ** 2",
    }
    modes = {"sliding": "V * tan(2 * p2 / 3) - Ph", "bearing": "q * Le - V", "overturning": "M"}
    result = run(variables, modes, series(*modes), derived=derived, method=method)
    wall = result.limit_states["any"]
    assert wall.beta == pytest.approx(2.9262 if method == "form" else 2.908, abs=0.002)
    assert wall.confirmation.pf_interval[0] < 1.818e-3 < wall.confirmation.pf_interval[1]
    assert wall.governing == "bearing" and wall.system.shares["bearing"] > 0.999
    assert result.complete and not result.warnings


@pytest.mark.parametrize(
    "method", ["monte-carlo", "importance", "adaptive", "line", "directional", "subset"]
)
def test_sampling_finds_every_mode_of_the_frame_whatever_its_unit(run, frame, method):
    result = run(*frame.study, series(*frame.modes), method=method, target_cov=0.07)
    *modes, system = result.limit_states.values()
    assert system.pf == pytest.approx(frame.pf, rel=3 * system.cov)
    assert system.pf >= max(x.pf for x in modes) and result.complete


@pytest.mark.slow
def test_active_learning_needs_no_more_runs_for_the_kink(run):
    modes = {"a": "2.8 - x0", "b": "1000 * (3 - 0.6 * x0 - 0.8 * x1)"}
    result = run(2, modes, series(*modes) | parallel(*modes), method="active-learning")
    both = multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf([-2.8, -3])
    assert result.limit_states["all"].pf == pytest.approx(both, rel=0.1)
    assert result.limit_states["any"].pf == pytest.approx(norm.sf([2.8, 3]).sum() - both, rel=0.05)
    assert result.complete and result.runs.solved < 60


@pytest.mark.parametrize("solver", [False, True])
def test_modes_in_parallel_are_linearised_where_they_meet(run, solver):
    """The planes at their own design points, x0 = 2 and x1 = 2, would give five times as much."""
    modes = {"a": "2 + 0.1 * x1 ** 2 - x0", "b": "1000 * (exp(2 - x1) - 1)"}
    found = run(2, modes, parallel(*modes), solver=solver, method="form").limit_states["all"]
    pf = integrate.quad(lambda y: norm.pdf(y) * norm.sf(2 + 0.1 * y**2), 2, 9)[0]
    assert list(found.design_point.values()) == pytest.approx([2.4, 2], abs=0.02)
    assert found.pf == pytest.approx(pf, rel=0.07)


def test_a_mode_may_stand_in_several_parts_of_a_nested_system(run):
    modes = {"a": "2 - x0", "b": "1.5 - x1", "c": "-0.5 - x2"}
    pairs = {x + y: {"parallel": [x, y]} for x, y in ("ab", "ac", "bc")}
    a, b, c = norm.sf([2, 1.5, -0.5])
    two_of_three = run(3, modes, series(*pairs) | pairs, method="form").limit_states["any"]
    assert two_of_three.pf == pytest.approx(a * b + a * c + b * c - 2 * a * b * c, rel=0.002)
    assert two_of_three.governing == "b"


@pytest.mark.parametrize("seed", range(6))
def test_planes_that_outnumber_the_variables_match_plain_sampling(seed):
    rng = np.random.default_rng(seed)
    alphas = rng.normal([1, 0, 0], 1, (7, 3))
    alphas /= np.linalg.norm(alphas, axis=1, keepdims=True)
    betas, u = rng.uniform(-1, 1, 7), rng.standard_normal((200_000, 3))
    cuts = [Planes(alphas[rows], betas[rows]) for rows in ([0, 1, 2, 3], [3, 4], [5, 6])]
    pf = np.any([(x.excess(u) >= 0).all(axis=1) for x in cuts], axis=0).mean()
    assert union_probability(cuts) == pytest.approx(pf, abs=0.004)
    lower, upper = Planes(alphas, betas + 1.5).ditlevsen_bounds()
    assert lower - 0.004 < (u @ alphas.T >= betas + 1.5).any(axis=1).mean() < upper + 0.004


@pytest.mark.parametrize("method", ["form", "sorm", "monte-carlo", "importance", "subset"])
@pytest.mark.parametrize("seed", range(3))
def test_a_series_pf_is_at_least_each_modes_and_a_parallel_one_at_most(run, method, seed):
    numbers = np.random.default_rng(seed).uniform([1, 0, -0.1], [2.5, 0.8, 0.1], (3, 3))
    modes = {f"g{i}": f"{b} - x0 - {s} * x1 + {k} * x1 ** 2" for i, (b, s, k) in enumerate(numbers)}
    result = run(2, modes, series(*modes) | parallel(*modes), method=method, seed=seed)
    *each, any_fails, all_fail = (x.pf for x in result.limit_states.values())
    assert all_fail <= min(each) and max(each) <= any_fails


def test_a_system_with_a_stricter_target_than_its_modes_is_sampled_for_itself(run):
    """FORM sees only the plane at 4.5. The region at 3.4 is too far out to matter to beta 2."""
    modes = {"a": "min(4.5 - x0, 30 * (3.4 - 0.577 * (x1 + x2 + x3)))", "b": "4.6 + x0"}
    keys = {"solver": True, "method": "form", "target_beta": 2}
    states = run(4, modes, series(*modes, target_beta=3.8), **keys).limit_states
    assert [x.verdict for x in states.values()] == ["met", "met", "not met"]


def test_the_sampling_of_the_modes_serves_their_system_where_it_decides(run):
    modes, keys = {"a": "4.4 - x0", "b": "4.5 - x1"}, {"method": "form", "target_beta": 3.8}
    result = run(2, modes, series(*modes), solver=True, **keys)
    assert result.limit_states["any"].verdict == "met"
    assert result.runs == run(2, modes, solver=True, **keys).runs


def test_a_mode_that_sampling_overrules_takes_its_system_with_it(run):
    modes = {"a": "4 - x0 - 0.11 * (x1 ** 2 + x2 ** 2 + x3 ** 2)", "b": "4.5 + x0"}
    found = run(4, modes, series(*modes, target_beta=3.8), solver=True, method="form")
    assert found.limit_states["any"].beta > 3.8 and found.limit_states["any"].verdict != "met"


@pytest.mark.parametrize(
    ("safe", "solver", "method"),
    [
        ("1 + 0 * x1", False, "form"),
        ("5 + x1 ** 2", True, "form"),
        ("2 + tanh(x1)", True, "sorm"),
        ("exp(x1)", False, "sorm"),
        ("5 - 0.2 * x1 if x1 < 12 else -1", True, "form"),
        ("1", False, "form"),
    ],
)
def test_a_mode_out_of_reach_adds_nothing_to_its_system(run, safe, solver, method):
    systems = parallel("a", "b") | series("a", "b", "all", target_beta=3)
    modes = {"a": "4 - 0.8 * x0 + 0.6 * x1", "b": safe}
    result = run(2, modes, systems, solver=solver, method=method)
    system = result.limit_states["any"]
    assert (system.pf_lower, system.pf_upper) == pytest.approx([norm.sf(4)] * 2, rel=0.01)
    assert (system.verdict, system.governing) == ("met", "a") and system.system.shares["b"] < 1e-20
    assert result.complete and result.limit_states["all"].pf_upper < 1e-20


def test_a_mode_that_was_left_out_is_a_doubt_until_its_system_is_sampled(run):
    modes = {"a": "4 - x0", "b": "2 + tanh(x0) if x1 < 2.5 else -1"}
    unsampled = run(2, modes, series(*modes), solver=True, method="form")
    assert "not-converged" in codes(unsampled, "any")
    sampled = run(2, modes, series(*modes, target_beta=3), solver=True, method="form")
    assert sampled.limit_states["any"].verdict != "met"


def test_a_negative_strength_where_a_very_rare_mode_fails_is_no_doubt_on_its_system(run):
    variables = {x: {"distribution": "normal", "mean": 10, "std": 1} for x in ("su", "q")}
    modes = {"a": "14 - q", "b": "su + 5"}
    result = run(variables, modes, series(*modes, target_beta=3), method="form")
    assert codes(result, "b") == {"negative-strength"}
    assert result.limit_states["any"].verdict == "met"


def test_a_mode_without_a_design_point_leaves_its_system_open(run):
    modes = {"a": "4 - x0", "b": "1 if x1 < 3.5 else -1"}
    result = run(2, modes, series(*modes, target_beta=3), method="form")
    system = result.limit_states["any"]
    assert (system.pf_lower, system.pf_upper) == pytest.approx((norm.sf(4), 1))
    assert system.verdict == "undecided" and "not-converged" in codes(result, "any")


def test_errors_far_out_in_one_modes_search_leave_the_other_modes_converged(run):
    result = run(
        2, {"b": "20 - x1 + 0 * sqrt(15 - x1)", "c": "3 - x0 + 0 * sqrt(15 - x1)"}, method="form"
    )
    assert result.limit_states["c"].converged
    assert result.limit_states["c"].pf_upper == pytest.approx(norm.sf(3))


def test_planes_that_never_meet_do_not_show_a_parallel_system_safe(run):
    modes = {"a": "2 - x0", "b": "2 + x0"}
    result = run(1, modes, parallel(*modes), solver=True, method="form")
    assert result.limit_states["all"].pf == 0 and codes(result, "all") == {"second-region"}


def test_a_doubt_about_a_mode_bears_on_its_systems_and_no_other(run):
    modes = {"a": "-1 - x0", "b": "4 - x1", "c": "4.2 - x2"}
    systems = parallel("a", "b") | series("all", "c") | {"other": {"series": ["b", "c"]}}
    result = run(3, modes, systems, method="form", target_beta=3)
    assert [x.limit_states for x in result.doubts] == [("a", "all", "any")]
    verdicts = [result.limit_states[name].verdict for name in systems]
    assert verdicts == ["undecided", "undecided", "met"]


def test_a_mode_too_rare_to_sample_casts_no_doubt_on_its_system(run):
    modes = {"a": "1 - x0", "b": "9 - x1"}
    result = run(2, modes, series(*modes, target_beta=0.5), solver=True, method="monte-carlo")
    assert result.complete and result.runs.solved < 1000
    assert result.limit_states["any"].verdict == "met" and codes(result, "b") == {"not-converged"}


@pytest.mark.parametrize("method", ["pem", "fosm"])
def test_the_moment_methods_refuse_a_system(run, method):
    with pytest.raises(InputError, match=r"limit_states\.any is a series system"):
        run(2, {"a": "3 - x0", "b": "3 - x1"}, series("a", "b"), method=method)


def test_form_refuses_a_system_of_too_many_combinations(run):
    modes = {f"g{i}": f"{3 + i} - x0" for i in range(14)}
    pairs = {f"s{i}": {"series": [f"g{2 * i}", f"g{2 * i + 1}"]} for i in range(7)}
    with pytest.raises(InputError, match="more than 64 combinations"):
        run(1, modes, pairs | parallel(*pairs), method="form")


def test_a_tree_takes_a_system_from_a_study_and_its_result_loads_again(write, tmp_path):
    study = write(
        "study.toml",
        """
        variables.x = { distribution = "normal", mean = 0, std = 1 }
        limit_states = { a = "3 - x", b = "3.2 + x", wall = { series = ["a", "b"] } }
        analysis.method = "form"
        """,
    )
    result = Study.load(study).run()
    result.save(report=False)
    assert Result.load(tmp_path / "results/study.json").limit_states == result.limit_states
    tree = write(
        "tree.toml",
        """
        [gates]
        top = { type = "and", inputs = ["storm", "wall"] }
        [events]
        storm = 0.1
        wall = { study = "study.toml", limit_state = "wall" }
        """,
    )
    assert Tree.load(tree).run().top.upper == pytest.approx(0.1 * norm.sf([3, 3.2]).sum())


def test_the_governing_section_of_a_lining_is_the_one_with_its_greatest_stress(templates, tmp_path):
    tables = tomllib.loads((templates / "final-lining/study.toml").read_text(encoding="utf-8"))
    tables["model"]["sections"] = {f"at{x}": x for x in (120, 128, 135)}
    modes = {x: f"25 - {x}_intrados" for x in tables["model"]["sections"]}
    tables["limit_states"] = {**modes, **series(*modes), "anywhere": "25 - max_stress"}
    tables["analysis"] = {"method": "form", "max_runs": 2000}
    states = Study.from_dict(tables, tmp_path).run().limit_states
    assert states["any"].governing == "at128"
    assert states["anywhere"].section == "at128, intrados, 128 degrees from the crown"
    assert states["anywhere"].beta == pytest.approx(states["at128"].beta, abs=0.05)


def test_the_governing_term_of_a_min_is_named_by_any_method(run):
    found = run(2, {"g": "min(3 - x0, 100 * (2 - x1))"}, method="monte-carlo").limit_states["g"]
    assert found.governing == "100 * (2 - x1)"
