"""Few data, spatial averaging, characteristic values and partial factors.

The figures for eight friction angles, the strip footing and Betz's rod were recomputed from the
closed forms, apart from rsfem.
"""

import math

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy import stats

from orchestrator import Result, Study
from orchestrator.study.characteristic_values import stated_values
from orchestrator.uncertainty.families import FAMILIES
from rsfem.inputs import InputError

PHI = [31.2, 33.5, 29.8, 34.1, 32.0, 30.6, 35.3, 32.7]
FOOTING = {
    "su": {"distribution": "lognormal", "mean": 60, "std": 12},
    "Q": {"distribution": "lognormal", "mean": 250, "std": 25},
}


def study(variables, g, correlations=(), **analysis):
    tables = {"variables": variables, "limit_states": {"g": g}, "correlations": list(correlations)}
    return Study.from_dict({**tables, "analysis": {"method": "form", **analysis}})


def state(*arguments, **analysis):
    return study(*arguments, **analysis).run().limit_states["g"]


def phi(distribution="normal", **keys):
    return {"phi": {"distribution": distribution, "data": PHI, **keys}}


def stated(variables):
    return next(iter(stated_values(study(variables, next(iter(variables)))._definition).values()))


def law(**keys):
    return study({"x": keys}, "x")._definition.problem.variables["x"]


def normal(mean, std, **keys):
    return {"distribution": "normal", "mean": mean, "std": std, **keys}


@pytest.mark.parametrize(
    ("g", "from_data", "cov_known", "on_logs", "design", "pf", "beta"),
    [
        (0, 31.1545, 30.8926, 31.1350, 25.810, 4.8767e-6, 4.4226),
        (0.25, 30.2428, 29.7892, 30.2723, 25.005, 1.6720e-4, 3.5871),
        (1, 28.6636, 27.8779, 28.8341, 23.621, 3.5733e-3, 2.6899),
    ],
)
def test_eight_friction_angles(g, from_data, cov_known, on_logs, design, pf, beta):
    both = stated(phi(variance_reduction=g))
    assert (both.lower, both.upper) == pytest.approx((from_data, 64.8 - from_data), abs=6e-5)
    assert stated(phi(variance_reduction=g, cov=0.08)).lower == pytest.approx(cov_known, abs=6e-5)
    assert stated(phi("lognormal", variance_reduction=g)).lower == pytest.approx(on_logs, abs=6e-5)
    factored = stated(phi(variance_reduction=g, characteristic="lower", partial_factor=1.25))
    assert factored.design_value == pytest.approx(design, abs=6e-4)
    found = state(phi(variance_reduction=g), "phi - 25")
    assert (found.pf, found.beta) == pytest.approx((pf, beta), rel=1e-3)


@pytest.mark.parametrize(
    ("n", "unknown", "known"),
    [(3, 3.372, 1.899), (5, 2.335, 1.802), (10, 1.923, 1.725), (30, 1.727, 1.672)],
)
def test_k_n_is_that_of_en_1990_table_d1(n, unknown, known):
    x = np.linspace(9, 11, n)
    keys = {"distribution": "normal", "data": x.tolist()}
    assert (10 - stated({"x": keys}).lower) / x.std(ddof=1) == pytest.approx(unknown, abs=6e-4)
    assert 10 - stated({"x": keys | {"cov": 0.1}}).lower == pytest.approx(known, abs=6e-4)


def test_one_value_is_enough_with_a_known_cov():
    """Table D1 gives 2.31; the exact value is 1.645 sqrt(2)."""
    found = stated({"x": {"distribution": "lognormal", "data": [50], "cov": 0.2}})
    assert found.lower == pytest.approx(50 * math.exp(-2.32617 * math.log(1.04) ** 0.5), rel=1e-5)


def test_the_predictive_distribution_settles_the_doubt_about_few_data():
    plain = study(phi(), "phi - 25", target_beta=3.8).run()
    assert plain.limit_states["g"].beta == pytest.approx(3.980, abs=1e-3)
    assert [x.code for x in plain.doubts] == ["few-data"]
    assert "`predictive = true`" in plain.doubts[0].text
    for keys, verdict in ({"predictive": True}, "not met"), ({"variance_reduction": 0}, "met"):
        result = study(phi(**keys), "phi - 25", target_beta=3.8).run()
        assert (result.limit_states["g"].verdict, result.doubts) == (verdict, ())


@pytest.mark.parametrize("count", [3, 8])
@pytest.mark.parametrize("truncate", [(-math.inf, math.inf), (30, 40)])
@pytest.mark.parametrize("family", ["normal", "lognormal"])
def test_the_predictive_distribution_agrees_with_scipys_t(family, truncate, count):
    to, slope = (np.log, np.reciprocal) if family == "lognormal" else (np.array, np.ones_like)
    y = to(PHI[:count])
    peer = stats.t(count - 1, y.mean(), y.std(ddof=1) * math.sqrt(1 + 1 / count))
    below, above = (float(end > 0) if math.isinf(end) else peer.cdf(to(end)) for end in truncate)
    made = law(distribution=family, data=PHI[:count], predictive=True, truncate=truncate)
    x, z = np.array([30.5, 32.0, 39.0]), np.linspace(-4, 4, 9)
    assert made.cdf(x) == pytest.approx((peer.cdf(to(x)) - below) / (above - below))
    assert made.pdf(x) == pytest.approx(peer.pdf(to(x)) * slope(x) / (above - below))
    assert made.to_normal(made.from_normal(z)) == pytest.approx(z, abs=1e-7)
    assert np.isfinite(made.from_normal([-20, 20])).all()
    assert stats.kstest(made.draw(np.random.default_rng(0), 5000), made.cdf).pvalue > 0.001


@pytest.mark.parametrize("method", ["monte-carlo", "importance", "subset"])
def test_sampling_takes_students_tails(method):
    low, high = state(phi(predictive=True), "phi - 25", method=method).pf_interval
    assert low < 3.5733e-3 < high


@pytest.mark.parametrize("method", ["pem", "fosm"])
def test_moment_methods_refuse_students_tails(method):
    with pytest.raises(InputError, match="phi has the tails of Student's t"):
        study(phi(predictive=True), "phi - 25", method=method).run()


def test_check_shows_the_characteristic_values_of_a_table_without_a_run(write, rsfem):
    write("lab.csv", "test,phi [deg]\n" + "".join(f"T{i},{x}\n" for i, x in enumerate(PHI)))
    file = write(
        "study.toml",
        """
        variables.phi = { distribution = "normal", data = "lab.csv", variance_reduction = 0.25 }
        limit_states.g = "phi - 25"
        analysis.method = "form"
        """,
    )
    values = rsfem("check", file, "--json").json["characteristic_values"]["phi"]
    assert values["lower"] == pytest.approx(30.2428, abs=6e-5)
    assert "30.2428" in rsfem("check", file).stdout


@pytest.mark.parametrize("cut", [{}, {"truncate": [0.3, math.inf]}])
@pytest.mark.parametrize("family", FAMILIES)
def test_averaging_keeps_the_mean_and_the_range_and_reduces_the_variance(family, cut):
    """Vanmarcke's factor for 2.5 m over 55 m is 0.044938, as for random sets."""
    keys = {"distribution": family, "mean": 0.4, "cov": 0.25, **cut}
    local, averaged = law(**keys), law(**keys, correlation_length=2.5, characteristic_length=55)
    assert averaged.moments() == pytest.approx((local.mean, local.std * 0.044938**0.5), rel=1e-5)
    assert averaged.support == pytest.approx(local.support)


def test_averaging_leaves_the_doubt_about_a_mean():
    x = {"x": normal([9, 11], 2, variance_reduction=0.25)}
    found = state(x, "x - 7")
    assert (found.pf_lower, found.pf_upper) == pytest.approx(stats.norm.cdf([-4, -2]), rel=1e-3)


@pytest.mark.parametrize("probability", [0.05, 0.98])
@pytest.mark.parametrize("moment", [{"mean": 0.4}, {"cov": 0.25}, {"std": 0.1}])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_quantile_and_one_moment_give_the_distribution(family, moment, probability):
    x = law(distribution=family, mean=0.4, cov=0.25).family.scipy().ppf(probability)
    found = law(distribution=family, quantiles=[[probability, float(x)]], **moment)
    assert found.moments() == pytest.approx((0.4, 0.1))


def test_a_footing_sized_by_partial_factors():
    su = stated({"su": FOOTING["su"] | {"characteristic": "lower", "partial_factor": 1.4}})
    load = stated({"Q": FOOTING["Q"] | {"characteristic": "upper"}})
    assert (su.value, load.value) == pytest.approx((42.478, 293.114), abs=6e-4)
    width = load.value / (2 + math.pi) / su.design_value
    assert width == pytest.approx(1.87890, abs=6e-6)
    assert state(FOOTING, f"(2 + pi) * su * {width} - Q").beta == pytest.approx(3.7263, abs=2e-4)
    model = {"m": {"distribution": "lognormal", "mean": 1, "std": 0.1}}
    found = state(FOOTING | model, f"m * (2 + pi) * su * {width} - Q")
    assert found.beta == pytest.approx(3.3779, abs=2e-4)


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_the_factors_that_a_footing_at_its_target_implies(method, tmp_path):
    result = study(FOOTING, "(2 + pi) * su * 1.90984 - Q", method=method, target_beta=3.8).run()
    saved = Result.load(result.save(tmp_path)[0])
    su, load = saved.limit_states["g"].design_values.values()
    assert (su.role, su.quantile, load.role, load.quantile) == ("resistance", 0.05, "action", 0.95)
    assert (su.alpha, load.alpha) == pytest.approx((0.8931, -0.4498), abs=3e-4)
    assert (su.value, load.value) == pytest.approx((30.043, 295.008), rel=1e-4)
    assert (su.partial_factor, load.partial_factor) == pytest.approx((1.4139, 1.0065), abs=2e-4)
    assert "which is the target" in (tmp_path / "study.html").read_text(encoding="utf-8")


def test_the_rods_factors_against_given_values(tmp_path):
    variables = {
        "fy": normal(265.4767, 18.5834, characteristic=235),
        "E": normal(6, 0.6, characteristic=6.984),
    }
    result = study(variables, "fy * pi * 6.70719**2 / 4000 - E", target_beta=3.3).run()
    fy, load = result.limit_states["g"].design_values.values()
    assert (fy.value, load.value) == pytest.approx((213.347, 7.5380), rel=1e-4)
    assert (fy.partial_factor, load.partial_factor) == pytest.approx((1.1015, 1.0793), abs=2e-4)
    page = result.save(tmp_path)[1].read_text(encoding="utf-8")
    assert "only for a design at the target beta of 3.3" in page


@pytest.mark.parametrize("order", [("a", "b"), ("b", "a")])
def test_correlated_alphas_give_the_design_values_in_any_order(order):
    """For a plane with slopes s, alpha = R s / sqrt(s'R s). `b` resists, above its mean."""
    variables = {name: normal(10, 1) for name in order}
    found = state(variables, "a + 0.2 * b - 9", [{"between": ["a", "b"], "rho": -0.6}])
    a, b = (found.design_values[name] for name in "ab")
    assert (a.alpha, b.alpha) == pytest.approx(np.array([0.88, -0.4]) / 0.8**0.5, abs=1e-4)
    assert b.value == pytest.approx(10 - b.alpha * found.beta, abs=1e-3)
    assert (a.role, b.role) == ("resistance", "resistance")


def test_a_factor_needs_positive_values_and_an_effect_and_is_on_tan_for_friction():
    variables = {"phi": normal(30, 2, unit="deg"), "level": normal(-3, 1), "idle": normal(5, 1)}
    found = state(variables, "phi - 26 - level + 0 * idle").design_values
    tangents = np.tan(np.radians([30 - 2 * 1.644854, 30 - 7 * 0.8]))
    assert found["phi"].partial_factor_on_tan == pytest.approx(tangents[0] / tangents[1], rel=1e-4)
    assert (found["level"].role, found["level"].partial_factor) == ("action", None)
    assert (found["idle"].role, found["idle"].partial_factor) == (None, None)


def test_a_search_that_has_not_converged_gives_no_design_values():
    assert state(FOOTING, "(2 + pi) * su * 1.9 - Q", max_iterations=1).design_values is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (normal(1, 1, predictive=True), "x.data is missing"),
        (normal(1, 1, variance_reduction=0), "leaves no scatter"),
        (normal(1, 1, correlation_length=2), "needs both lengths"),
        (normal(1, 1, partial_factor=1.2), "needs a side"),
        (normal(1, 1, characteristic="low"), "x.characteristic"),
        (normal(1, 1, characteristic={"quantile": 5}), "x.characteristic.quantile"),
        (normal(1, 1, quantiles=[[0.05, 0]]), "x.std does not go"),
        ({"distribution": "normal", "quantiles": [[0.05, 3]]}, "has one pair"),
        ({"distribution": "normal", "quantiles": [0.05, 3], "mean": 2}, "fit no normal"),
        ({"distribution": "normal", "quantiles": [[0.05, 3]], "cov": 0.7}, "fit no normal"),
        ({"distribution": "normal", "data": [1, 2]}, "at least 3"),
        (phi("gamma", predictive=True)["phi"], "must be normal, lognormal or best"),
        (phi(predictive=True, confidence=0.9)["phi"], "Keep one"),
        (phi(predictive=False, variance_reduction=0.5)["phi"], "does not average out"),
        (phi(cov=[0.05, 0.1])["phi"], "beside `data`"),
        ({"distribution": "normal", "quantiles": [[0.5, 3]], "mean": 3}, "sets no scatter"),
        (phi(cov=-0.1)["phi"], "greater than 0"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        law(**keys)


def test_a_design_search_shows_the_factors_at_its_design(write, rsfem):
    file = write(
        "study.toml",
        """
        constants.B = 1
        variables.su = { distribution = "lognormal", mean = 60, std = 12 }
        variables.Q = { distribution = "lognormal", mean = 250, std = 25 }
        limit_states.g = "(2 + pi) * su * B - Q"
        analysis = { method = "form", target_beta = 3.8 }
        """,
    )
    printed = rsfem("design", file, "--find", "B=1:3", "--no-report").stdout
    assert "which is the target" in printed and "1.414" in printed


@pytest.mark.parametrize(
    ("theta", "value", "beta"), [(2, 30.2428, 3.5871), (8, 28.6636, 2.6899), (12, 28.6636, 2.6899)]
)
def test_with_data_the_lengths_give_theta_over_l(theta, value, beta):
    variables = phi(correlation_length=theta, characteristic_length=8)
    assert stated(variables).lower == pytest.approx(value, abs=6e-5)
    assert state(variables, "phi - 25").beta == pytest.approx(beta, abs=1e-3)


def test_a_soil_table_may_give_the_variance_reduction(write):
    file = write(
        "soil.csv", "variable,distribution,mean,std,variance_reduction\nx,normal,9,4,0.25\n"
    )
    tables = {"tables": {"variables": "soil.csv"}, "limit_states": {"g": "x - 3"}}
    one = Study.from_dict({**tables, "analysis": {"method": "form"}}, file.parent)
    assert one.run().limit_states["g"].beta == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize("family", ["normal", "lognormal"])
@pytest.mark.parametrize(("cov", "verdict"), [(0.034, "undecided"), (0.037, "met")])
def test_data_that_contradict_a_known_scatter_are_a_doubt(family, cov, verdict):
    """Their own cov is 0.0574, and chi-squared's 1% point of 18.48 allows down to 0.0353."""
    result = study(phi(family, cov=cov), "phi - 25", target_beta=3.8).run()
    assert result.limit_states["g"].verdict == verdict
    assert [x.code for x in result.doubts] == ["poor-fit"] * (verdict != "met")


def test_the_factors_reach_a_workbook_and_an_unsafe_side_is_named(write, rsfem):
    file = write(
        "study.toml",
        """
        variables.su = { distribution = "lognormal", mean = 60, std = 12 }
        variables.Q = { distribution = "lognormal", mean = 250, std = 25, characteristic = "lower" }
        limit_states.g = "(2 + pi) * su * 1.90984 - Q"
        analysis.method = "form"
        """,
    )
    printed = rsfem("run", file, "--no-report", "--table", book := file.with_suffix(".xlsx")).stdout
    assert printed.count("unsafe") == 1
    header, su, _ = load_workbook(book)["variables"].values
    row = dict(zip(header, su, strict=True))
    assert (row["alpha"], row["partial_factor"]) == pytest.approx((0.8931, 1.4139), abs=1e-3)
