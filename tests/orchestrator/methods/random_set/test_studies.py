"""Whole studies. The wedge's figures are those of all its vertices in Low's closed form."""

import tomllib

import numpy as np
import pytest
from scipy import stats

from orchestrator import Study
from orchestrator.methods.random_set.curve_fit import fit_cdf
from orchestrator.methods.records.random_set import StepCdf
from rsfem.inputs import InputError

TWO = {"intervals": [[0, 1.2], [0.6, 2]]}


def formula(g, variables, **analysis):
    tables = {"variables": variables, "limit_states": {"g": g}, "analysis": analysis}
    return Study.from_dict(tables)


def bounds(result, name="sliding"):
    return result.limit_states[name].pf_lower, result.limit_states[name].pf_upper


@pytest.fixture(scope="module")
def wedge(templates):
    return Study.load(templates / "wedge")


@pytest.fixture(scope="module")
def flooded(templates):
    return Study.load(templates / "wedge" / "flooded.toml")


@pytest.mark.parametrize(("strategy", "runs"), [("vertex", 20736), ("monotone", 648 + 37)])
@pytest.mark.parametrize(("file", "upper"), [("study.toml", 0.203794), ("weighted.toml", 0.460297)])
def test_the_wedge(templates, file, upper, strategy, runs):
    result = Study.load(templates / "wedge" / file, strategy=strategy).run()
    fs = result.outputs["fs"]
    assert bounds(result) == pytest.approx((0, upper), abs=1e-6)
    assert (fs.min, fs.max) == pytest.approx((0.891873, 1.540889), abs=1e-6)
    assert list(fs.lowest.parameters.values()) == [103, 52, 189, 33, 27, 16]
    assert list(fs.highest.parameters.values()) == [91, 46, 195, 26, 32, 22]
    assert (result.runs.solved, result.warnings) == (runs, ())


@pytest.mark.parametrize(
    ("required", "expected"),
    [
        (1, (0, 0.203794)),
        (1.1, (0.059247, 0.611303)),
        (1.2, (0.289164, 0.920462)),
        (1.3, (0.580284, 1)),
    ],
)
def test_decide_settles_the_wedge_in_100_runs(wedge, required, expected):
    result = wedge.with_values(required=required).with_analysis(strategy="decide").run()
    fs = wedge.run().outputs["fs"]
    assert bounds(result) == pytest.approx(expected, abs=1e-6)
    assert (fs.lower_cdf(required), fs.upper_cdf(required)) == pytest.approx(expected, abs=1e-6)
    assert result.runs.solved <= 100


def test_the_vertices_of_the_flooded_wedge_are_not_called_exact(flooded):
    result = flooded.with_analysis(strategy="vertex").run()
    assert bounds(result) == pytest.approx((0.302507, 0.840649), abs=1e-6)
    assert result.limit_states["sliding"].accuracy == "estimate"


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["auto", "search"])
def test_the_search_of_the_flooded_wedge_matches_a_13_point_grid(flooded, strategy):
    result = flooded.with_analysis(strategy=strategy).run()
    assert bounds(result) == pytest.approx((0.2866, 0.8406), abs=1e-4)
    assert result.outputs["fs"].min <= 0.6273
    assert result.strategy == "search"


def test_narrowing_is_the_mean_gap_with_the_variable_fixed_at_its_ends(wedge):
    vertex = wedge.with_analysis(strategy="vertex")
    found = vertex.run().limit_states["sliding"].investigate
    gaps = [np.diff(bounds(vertex.with_values(phi2=x).run()))[0] for x in (16, 17, 20, 22)]
    assert {x.variable: x.gap for x in found}["phi2"] == pytest.approx(np.mean(gaps))
    assert not found[0].estimated


@pytest.mark.parametrize("strategy", ["monotone", "decide"])
def test_narrowing_without_the_vertices_is_close_to_that_with_them(wedge, strategy):
    exact, guess = (
        wedge.with_analysis(strategy=x).run().limit_states["sliding"].investigate
        for x in ("vertex", strategy)
    )
    assert guess[0].estimated
    assert guess[0].variable == exact[0].variable == "dip2"
    shares = {x.variable: x.share for x in exact}
    assert {x.variable: x.share for x in guess} == pytest.approx(shares, abs=0.05)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("normal", stats.norm(2e-3, 3e-4)),
        ("exponential", stats.expon(5, 2)),
        ("lognormal", stats.lognorm(0.5, 0, 2e5)),
        ("gamma", stats.gamma(3, -1, 2)),
        ("triangular", stats.triang(0.2, 1, 3)),
        ("beta", stats.beta(2, 5, 10, 4)),
    ],
)
def test_a_fit_recovers_the_distribution_of_the_steps(family, law):
    levels = np.arange(1, 41) / 40
    (fit,) = fit_cdf(StepCdf(tuple(law.ppf(levels - 1 / 80)), tuple(levels), 0, False), [family])
    assert list(fit.parameters.values()) == pytest.approx(law.args, rel=1e-3, abs=law.std() / 1e3)


def test_the_fitted_range_stands_beside_the_exact_bounds(wedge):
    result = wedge.with_values(required=1.2).with_analysis(fit=True).run()
    fitted = result.limit_states["sliding"].fitted
    assert bounds(result) == pytest.approx((0.289164, 0.920462), abs=1e-6)
    assert (fitted.pf_lower, fitted.pf_upper) == pytest.approx(bounds(result), abs=0.03)
    assert len(result.outputs["fs"].lower_fits) == 6


def test_too_few_steps_for_a_fit_give_a_warning():
    result = formula("x - 1", {"x": {"intervals": [[0, 2]]}}, fit="normal").run()
    assert result.limit_states["g"].fitted is None
    assert "No curves were fitted" in result.warnings[0]


@pytest.mark.parametrize("select", [["x", "y"], 0.05])
def test_select_holds_the_other_variables_at_their_references(select):
    variables = {"x": TWO, "y": TWO, "z": {**TWO, "reference": 1.5}}
    result = formula("x + y + z / 100 - 0.61", variables, select=select).run()
    assert (result.held, result.boxes) == ({"z": 1.5}, 4)
    assert bounds(result, "g") == (0, 0.25)
    assert "z = 1.5" in result.assumptions[1]


@pytest.mark.parametrize(("select", "doubted"), [(["c"], True), (0.5, True), (0.01, False)])
def test_holding_a_variable_that_could_bring_failure_leaves_no_verdict(select, doubted):
    # 10 + 50 tan 25 = 33.3 fails, but with the angle at its middle the least is 10 + 28.9.
    variables = {"c": {"intervals": [[10, 60]]}, "p": {"intervals": [[25, 35]]}}
    result = formula("c + 50 * tan(radians(p)) - 35", variables, select=select).run()
    assert ("held-variable" in [doubt.code for doubt in result.doubts]) == doubted
    assert bounds(result, "g") == ((0, 0) if doubted else (0, 1))


def test_a_selected_variable_may_be_fixed():
    study = formula("x + y - 0.3", {"x": TWO, "y": TWO}, select=["x"])
    assert bounds(study.with_values(x=-1).run(), "g") == (1, 1)


def test_a_budget_that_ends_during_the_selection_bounds_nothing():
    result = formula("x + y", {"x": TWO, "y": TWO}, select=0.05, max_runs=3).run()
    assert (bounds(result, "g"), result.complete) == ((0, 1), False)


@pytest.mark.parametrize(
    ("variables", "analysis", "message"),
    [
        ({"x": TWO}, {"select": ["xx"]}, "`xx`, which is not a variable. Did you mean `x`"),
        ({"x": TWO}, {"select": 5}, "fraction below 1"),
        ({"x": TWO}, {"fit": ["betta"]}, "Did you mean `beta`"),
        ({"x": {"distribution": "normal", "mean": 1, "std": 1}}, {}, "variables.x .*monte-carlo"),
        (
            {"x": {"intervals": [0, 1]}} | {f"x{i}": {"intervals": [0, 1]} for i in range(29)},
            {"strategy": "vertex"},
            '1,073,741,824 runs.*strategy = "monotone"',
        ),
        ({"x": TWO} | {f"x{i}": TWO for i in range(29)}, {}, "1,073,741,824 focal.*select"),
    ],
)
def test_an_unfit_study_is_refused(variables, analysis, message):
    with pytest.raises(InputError, match=message):
        formula("x", variables, **analysis).run()


def test_decide_needs_a_limit_state_and_the_others_do_not(templates):
    tables = tomllib.loads((templates / "wedge" / "study.toml").read_text(encoding="utf-8"))
    del tables["limit_states"]
    assert Study.from_dict(tables).run().outputs["fs"].min == pytest.approx(0.891873, abs=1e-6)
    with pytest.raises(InputError, match="the study has none"):
        Study.from_dict(tables).with_analysis(strategy="decide").run()


def test_check_counts_the_runs_of_each_strategy(rsfem, templates, wedge, tmp_path):
    counts = rsfem("check", templates / "wedge", "--json", "--out", tmp_path).json["strategies"]
    for strategy in "vertex", "monotone", "auto":
        assert (
            counts[strategy]["needed"] == wedge.with_analysis(strategy=strategy).run().runs.solved
        )


def test_each_response_has_its_own_directions_whatever_the_workers(write, tmp_path):
    write("model.py", "def f(x, y):\n    return {'u': x + y, 'v': x - y}")
    tables = {
        "model": {"adapter": "python", "function": "model.py:f"},
        "variables": {"x": TWO, "y": TWO},
        "limit_states": {"g": "u - 3 * y + 2.5"},
    }
    study = Study.from_dict(tables, tmp_path)
    one, two = (study.run(workers=n, out=tmp_path / str(n)) for n in (1, 2))
    assert one.to_json() == two.to_json()
    assert [(x.min, x.max) for x in one.outputs.values()] == [(0, 4), (-2, 2)]
    assert bounds(one, "g") == (0, 0.5)
    assert study.run(out=tmp_path / "1").runs.solved == 0


def test_decide_resumes_and_replays_along_its_first_path(write, tmp_path):
    write("model.py", "def f(a, b, c, d):\n    return {'u': a + 2 * b + 3 * c + 4 * d}")
    tables = {
        "model": {"adapter": "python", "function": "model.py:f"},
        "constants": {"limit": 4},
        "variables": dict.fromkeys("abcd", TWO),
        "limit_states": {"g": "u - limit"},
        "analysis": {"strategy": "decide"},
    }
    study = Study.from_dict(tables, tmp_path)
    cold = study.run(workers=1, out=tmp_path / "cold")
    part = study.with_analysis(max_runs=21).run(workers=1)
    rest = study.run(workers=1)
    assert part.limit_states["g"].undecided_mass > 0
    assert part.runs.solved + rest.runs.solved == cold.runs.solved
    assert study.with_values(limit=15).run(workers=1).runs.solved > 0
    assert study.replay().limit_states == rest.limit_states == cold.limit_states
