"""Updating distributions. Expected values are closed forms, or one-dimensional quadrature."""

import math

import numpy as np
import pytest
from scipy import stats

import rsfem

SAMPLING = 0.04  # four times the cov that the update samples for
STANDARD = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "xyz"}


def law(family, mean, std):
    return {"distribution": family, "mean": mean, "std": std}


def reading(formula, value, std, **more):
    return {"formula": formula, "value": value, "std": std, **more}


def codes(result):
    return [doubt.code for doubt in result.doubts]


@pytest.mark.parametrize(
    ("seen", "mean", "pf", "verdict"),
    [
        (12, 32.970, 8.319e-8, "met"),
        (16, 25.478, 6.0317e-3, "met"),
        (20, 20.861, 0.3453, "not met"),
    ],
)
def test_a_reading_gives_the_conjugate_posterior_and_its_alarm(excavation, seen, mean, pf, verdict):
    result = excavation(seen, target_beta=1.5)
    state, (alarm,) = result.limit_states["g"], result.update.observations["stage1"].alarms
    assert state.pf == state.pf_lower == state.pf_upper == pytest.approx(pf, rel=SAMPLING)
    assert state.prior.pf == pytest.approx(0.108524, rel=0.06)
    assert (state.verdict, result.warnings) == (verdict, ())
    assert result.update.variables["E"].mean == pytest.approx(mean, rel=0.003)
    assert result.update.variables["E"].std == pytest.approx(0.09487 * mean, rel=0.02)
    assert (alarm.side, math.exp(alarm.value)) == ("above", pytest.approx(17.802, rel=0.002))
    assert alarm.cautious < alarm.value


@pytest.mark.parametrize(
    "method", ["form", "sorm", "monte-carlo", "subset", "adaptive", "line", "directional"]
)
def test_the_method_gives_the_prior_and_does_not_change_the_update(excavation, method):
    state = excavation(12, method=method).limit_states["g"]
    assert state.pf == pytest.approx(8.319e-8, rel=SAMPLING)
    assert state.prior.pf == pytest.approx(0.108524, rel=1e-3 if "orm" in method else 0.2)


def test_a_reading_to_come_has_its_alarm_value_and_changes_nothing(excavation):
    result = excavation(None, method="form", target_beta=1.5)
    state, (alarm,) = result.limit_states["g"], result.update.observations["stage1"].alarms
    assert (state.beta, state.verdict) == (pytest.approx(1.23442, abs=1e-3), "not met")
    assert math.exp(alarm.value) == pytest.approx(17.802, rel=0.002)


def test_alarms_lie_on_either_side_or_on_none(update):
    """Given x = r +- 0.2, x + 0.3 y is N(r / 1.04, 0.04 / 1.04 + 0.09). z tells nothing."""
    coming = {name: {"formula": name, "std": 0.2} for name in "xz"}
    states = {"g": "3 - abs(x + 0.3 * y)", "bad": "1 - y"}
    found = update(STANDARD, states, coming, target_beta=2.5).update.observations
    place = 1.04 * (3 - 2.5 * math.sqrt(0.04 / 1.04 + 0.09))
    assert {x.side: x.value for x in found["x"].alarms} == pytest.approx(
        {"below": -place, "above": place}, abs=0.01
    )
    assert (found["z"].alarms, found["z"].lost) == ((), ("bad",))


@pytest.mark.parametrize(
    ("resistance", "load", "survived", "prior", "pf", "evidence"),
    [
        ((1000, 200), (500, 100), 700, 8.3155e-3, 4.2498e-3, 0.95562),
        ((1000, 200), (500, 100), 900, 8.3155e-3, 7.5795e-4, 0.66749),
        ((6, 0.9), (3, 0.4), 4.5, 7.3180e-4, 3.0102e-4, 0.96813),
    ],
)
def test_a_survived_load_cuts_off_the_weak(update, resistance, load, survived, prior, pf, evidence):
    variables = {"R": law("lognormal", *resistance), "S": law("gumbel", *load)}
    result = update(variables, {"g": "R - S"}, {"proof": {"survived": f"R - {survived}"}})
    state = result.limit_states["g"]
    assert state.pf == pytest.approx(pf, rel=SAMPLING)
    assert state.prior.pf == pytest.approx(prior, rel=0.08)
    assert result.update.evidence == pytest.approx((evidence, evidence), rel=0.01)


def test_straubs_measured_weibull_resistance(update):
    """Straub (2011), "Reliability updating with equality information", example 1."""
    variables = {"R": {"distribution": "weibull", "shape": 3, "scale": 10}}
    result = update(variables, {"g": "R - 2"}, {"test": reading("R", 6, 1)}, method="form")
    state = result.limit_states["g"]
    assert (state.pf, state.prior.pf) == pytest.approx((3.5384e-6, 7.9681e-3), rel=SAMPLING)
    assert result.update.variables["R"].mean == pytest.approx(6.2117, rel=0.003)
    assert result.update.evidence[0] == pytest.approx(0.085269, rel=0.01)


def test_both_peaks_of_a_shear_frames_stiffnesses_are_found(update):
    """The two-storey frame of Straub & Papaioannou (2015), whose likelihood has a peak of 1."""

    def lognormal(mu, sigma):
        mean = math.exp(mu + sigma**2 / 2)
        return law("lognormal", mean, mean * math.sqrt(math.expm1(sigma**2)))

    variables = {"t1": lognormal(0.510237, 0.497868), "t2": lognormal(0.169578, 0.626675)}
    derived = {
        "half": "29.7e6 * ((t1 + t2) / 16531 + t2 / 16131) / 2",
        "root": "sqrt(half**2 - 29.7e6**2 * t1 * t2 / 16531 / 16131)",
    }
    modes = {
        "f1": reading("(half - root) / (2 * pi * 3.13)**2", 1, 1 / 16),
        "f2": reading("(half + root) / (2 * pi * 9.83)**2", 1, 1 / 16),
    }
    result = update(variables, {"soft": "t1 - 1"}, modes, tables={"derived": derived})
    t1, t2 = result.update.variables.values()
    assert (t1.mean, t1.std, t2.mean, t2.std) == pytest.approx(
        (1.1179, 0.6635, 0.5951, 0.3305), rel=0.015
    )
    assert result.update.evidence[0] * math.tau / 256 == pytest.approx(1.5231e-3, rel=0.02)
    assert (result.limit_states["soft"].pf, codes(result)) == (pytest.approx(0.53, abs=0.02), [])


@pytest.mark.parametrize(
    ("count", "std", "shared"), [(2, 0.002, 0), (5, 0.1, 0.09), (20, 0.1, 0.05)]
)
def test_linear_readings_of_correlated_normals_follow_kalmans_formula(update, count, std, shared):
    rng, readings = np.random.default_rng(count), min(count - 1, 4)
    a = rng.normal(size=count)
    rows = (rng.normal(size=(readings, count)) + a) / math.sqrt(2 * count)
    prior, errors = np.eye(count), np.full((readings, readings), float(shared) ** 2)
    prior[0, 1] = prior[1, 0] = 0.6
    np.fill_diagonal(errors, std**2)
    expected = stats.multivariate_normal(cov=rows @ prior @ rows.T + errors)
    values = np.atleast_1d(expected.rvs(random_state=rng))
    gain = prior @ rows.T @ np.linalg.inv(expected.cov)
    limit = a @ gain @ values + 4 * math.sqrt(a @ (prior - gain @ rows @ prior) @ a)

    def text(row):
        return " + ".join(f"({x}) * x{i}" for i, x in enumerate(row.tolist()))

    common = {"shared": {"inclinometer": shared}} if shared else {}
    result = update(
        {f"x{i}": STANDARD["x"] for i in range(count)},
        {"g": f"{limit} - ({text(a)})"},
        {f"r{k}": reading(text(rows[k]), values[k], std, **common) for k in range(readings)},
        tables={"correlations": [{"between": ["x0", "x1"], "rho": 0.6}]},
        method="form",
    )
    assert result.limit_states["g"].pf == pytest.approx(stats.norm.sf(4), rel=1.5 * SAMPLING)
    assert result.update.evidence[0] == pytest.approx(expected.pdf(values), rel=SAMPLING)


def test_a_steep_mode_is_found_and_systems_are_updated(update):
    """Within [1, 1.5], x is a truncated normal; y and z keep their priors."""
    states = {"a": "4.5 - z", "b": "1000 * (3.5 - y)", "c": "1.4 - x"}
    states |= {"least": "min(4.5 - z, 1000 * (3.5 - y))"}
    states |= {"any": {"series": ["a", "b"]}, "both": {"parallel": ["b", "c"]}}
    found = update(STANDARD, states, {"seen": {"formula": "x", "within": [1, 1.5]}}).limit_states
    a, b, c = stats.norm.sf(4.5), stats.norm.sf(3.5), stats.truncnorm(1, 1.5).sf(1.4)
    expected = {"a": a, "b": b, "c": c, "least": a + b, "any": a + b, "both": b * c}
    assert {name: x.pf for name, x in found.items()} == pytest.approx(expected, rel=SAMPLING)
    assert found["any"].pf >= found["b"].pf


def test_failure_on_a_low_and_thin_peak_is_found(update):
    """x**2 = 4 leaves x = 2 or -2, whose odds under N(2.5, 1) are exp(-10)."""
    variables = STANDARD | {"x": law("normal", 2.5, 1)}
    state = update(variables, {"g": "x"}, {"r": reading("x * x", 4, 0.001)}).limit_states["g"]
    assert state.pf == pytest.approx(math.exp(-10), rel=SAMPLING)


def test_a_p_box_is_bounded_by_its_members(update):
    """Given a reading of 1 +- 1, N(m, 1) becomes N((m + 1) / 2, 1 / 2)."""
    variables = {"x": law("normal", [-1, 0.5], 1)}
    result = update(variables, {"g": "3 - x"}, {"r": reading("x", 1, 1)}, target_beta=3)
    state, (alarm,) = result.limit_states["g"], result.update.observations["r"].alarms
    expected = stats.norm.sf((3 - np.array([0, 0.75])) * math.sqrt(2))
    assert (state.pf_lower, state.pf_upper) == pytest.approx(expected, rel=SAMPLING)
    assert alarm.value == pytest.approx(2 * (3 - 3 / math.sqrt(2)) - 0.5, abs=0.02)


def test_a_survived_load_above_the_real_one_leaves_no_failure(update):
    proof = {"proof": {"survived": "R - 900"}}
    result = update({"R": law("lognormal", 1000, 200)}, {"g": "R - 800"}, proof, target_beta=3.8)
    state = result.limit_states["g"]
    assert (state.pf, state.verdict, result.complete) == (0, "met", True)


@pytest.mark.parametrize(
    ("observations", "named"),
    [
        ({"a": reading("x", -4, 0.3), "b": reading("y", 0, 0.3)}, "explain `a`:"),
        ({"a": reading("x", -1, 0.1), "b": reading("x", 0, 0.1)}, "`a` and `b` together"),
        ({"a": {"survived": "-4 - x"}}, "explain `a`:"),
        ({"a": {"survived": "-1 - x * x"}}, "explain `a`:"),
    ],
)
def test_what_the_inputs_cannot_explain_is_a_doubt(update, observations, named):
    result = update(STANDARD, {"g": "6 - x - y - z"}, observations, method="form", target_beta=1)
    assert codes(result) == ["unexplained-reading"] and named in result.warnings[0]
    assert result.limit_states["g"].verdict == "undecided"


def sound(count, formula, value):
    return {f"s{i}": reading(formula, value + 0.1 * (-1) ** i, 0.5) for i in range(count)}


@pytest.mark.parametrize(
    ("observations", "named"),
    [
        (sound(15, "x", 0) | {"a": reading("y", -4.5, 0.2)}, "explain `a`:"),
        (sound(15, "x", 0) | {"a": reading("x", -2.5, 0.5)}, "explain `a`:"),
        (sound(15, "x", 0) | {"a": {"survived": "y - 4.2"}}, "explain `a`:"),
        (sound(15, "(x + y + z) / sqrt(3)", 4.5), "explain `s0`, `s1`"),
        (sound(15, "x", 2.5) | {"a": reading("y", -3, 0.2)}, None),
    ],
)
def test_many_readings_that_agree_hide_no_fault(update, observations, named):
    """Each fault is over 4.2 deviations, but chi-squared with 15 degrees allows a sum of 6.1^2."""
    result = update(STANDARD, {}, observations)
    texts = [x.text for x in result.doubts if x.code == "unexplained-reading"]
    assert [named in x for x in texts] == [True] * bool(named)


@pytest.mark.parametrize("value", [-3.0, 3.0])
def test_a_reading_three_deviations_out_is_no_doubt(update, value):
    observations = {"a": reading("x + y + z", value * math.sqrt(3), 0.01)}
    assert codes(update(STANDARD, {}, observations)) == []


def test_where_a_formula_has_no_value_the_bounds_open(update):
    """Beyond y = 2 the margin is unknown; x is independent of that."""
    states = {"g": "3 - x + 0 * sqrt(2 - y)"}
    result = update(STANDARD, states, {"r": reading("z", 0, 1)}, samples=2000, method="monte-carlo")
    state, (known, unknown) = result.limit_states["g"], stats.norm.sf([3, 2])
    assert state.pf_upper == pytest.approx(unknown + known * (1 - unknown), rel=SAMPLING)
    assert state.pf_lower == pytest.approx(known * (1 - unknown), rel=0.15)
    assert "error-runs" in codes(result)


def test_the_result_is_read_back_from_its_file(excavation, tmp_path):
    result = excavation(16, target_beta=1.5)
    (tmp_path / "result.json").write_text(result.to_json(), encoding="utf-8")
    loaded = rsfem.Result.load(tmp_path / "result.json")
    assert (loaded.limit_states, loaded.update) == (result.limit_states, result.update)
