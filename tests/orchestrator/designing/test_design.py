"""Design searches. The expected values are closed forms, or counts of boxes."""

import math

import pytest
from scipy import optimize, stats

import rsfem

ROD = 'def model(fy, E, d):\n    return {"margin": fy * pi * d**2 / 4000 - E}'
STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def one_variable(limit_states, **analysis):
    """With the margin `b - u`, beta is b."""
    return {
        "constants": {"d": 1.0},
        "variables": {"u": STANDARD},
        "limit_states": limit_states,
        "analysis": {"method": "form", "target_beta": 3, **analysis},
    }


@pytest.mark.parametrize(("beta", "d"), [(3.3, 6.51322), (3.8, 6.70719), (4.3, 6.90936)])
def test_the_rod_gets_the_diameter_of_its_target_from_the_safe_side(build, rod, beta, d):
    found = build(rod).with_analysis(target_beta=beta).design(d=(5, 10))
    assert d - 5e-6 <= found.design["d"] <= d + 3e-4
    assert found.verdict == found.limit_states["g"].verdict == "met"
    assert found.complete and not found.warnings and found.missed_at < found.design["d"]


def test_a_list_gives_its_first_entry_that_is_enough(build, rod):
    found = build(rod).design(d="6:8:0.1")
    assert (found.design, found.missed_at) == ({"d": 6.8}, 6.7)
    assert found.limit_states["g"].beta == pytest.approx(4.0322, abs=1e-3)


def test_a_smaller_value_may_be_the_safer_one(build):
    """Der Kiureghian, Zhang and Li's inverse problem; the value is by constrained minimisation."""
    tables = one_variable({"g": "exp(-d * (u1 + 2 * u2 + 3 * u3)) - u4 + 1.5"}, target_beta=2)
    tables["variables"] = dict.fromkeys(["u1", "u2", "u3", "u4"], STANDARD)
    found = build(tables).design(d=(0.1, 1))
    assert found.design["d"] == pytest.approx(0.367146, abs=2e-3)
    assert found.verdict == "met" and found.missed_at > found.design["d"]


def test_a_staircase_is_left_just_past_its_step(build, sets):
    found = build(sets).with_analysis(target_pf=0.1).design(d=(1, 5))
    assert found.missed_at <= 2.25 < found.design["d"] < 2.2501
    assert found.limit_states["g"].pf_upper == pytest.approx(0.1) and found.verdict == "met"


def test_the_rod_as_a_black_box_is_found_in_few_runs_and_replays(build, rod):
    study = build({**rod, "limit_states": {"g": "margin"}}, ROD)
    found = study.design(d=(5, 10), workers=1)
    assert 6.70719 < found.design["d"] < 6.712 and found.verdict == "met"
    assert found.runs.solved == found.search_runs + found.confirmation_runs <= 50
    assert found.limit_states["g"].confirmation.runs == found.confirmation_runs
    for again in study.design(d=(5, 10)), study.design(d=(5, 10), replay=True):
        assert (again.runs.solved, again.limit_states) == (0, found.limit_states)


@pytest.mark.parametrize(
    ("find", "beta", "least", "most"),
    [((1, 30), 3.3, 6.51322, 6.517), ((2, 7.5), 4.3, 6.90936, 6.913), ("6:8:0.1", 3.8, 6.8, 6.8)],
)
def test_other_ranges_and_targets_take_no_more_runs(build, rod, find, beta, least, most):
    study = build({**rod, "limit_states": {"g": "margin"}}, ROD).with_analysis(target_beta=beta)
    found = study.design(d=find, workers=1)
    assert least <= found.design["d"] <= most and found.verdict == "met"
    assert found.runs.solved <= 50


def test_a_budget_holds_for_the_whole_search_which_then_resumes(build, rod):
    study = build({**rod, "limit_states": {"g": "margin"}}, ROD)
    cut = study.with_analysis(max_runs=20).design(d=(5, 10), workers=1)
    assert (cut.design, cut.complete, cut.runs.solved) == ({}, False, 20)
    assert not study.design(d=(5, 10), replay=True).design
    assert study.design(d=(5, 10), workers=1).search_runs <= 20


def test_a_design_that_form_overrates_moves_on_until_sampling_agrees(build):
    tables = one_variable({"g": "d - u - 0.12 * v**2"})
    tables["variables"]["v"] = STANDARD

    def pf(d):
        return stats.norm.expect(lambda v: stats.norm.sf(d - 0.12 * v**2))

    exact = optimize.brentq(lambda d: pf(d) - stats.norm.sf(3), 3, 4)
    found = build(tables).design(d=(1, 6))
    assert exact > 3.15 and exact - 0.002 < found.design["d"] < exact + 0.02
    assert found.verdict == "met"


def test_a_borderline_value_is_given_up_for_a_safer_one(build):
    tables = one_variable({"g": "margin"})
    tables["variables"] = {
        "f": {"distribution": "normal", "mean": 30, "std": 3},
        "M": {"distribution": "normal", "mean": 100, "std": 15},
    }
    study = build(tables, "def model(f, M, d):\n    return {'margin': f * d / M - 1}")
    found = study.design(d=(2, 12), workers=1)
    exact = optimize.brentq(lambda d: (30 * d - 100) / math.hypot(3 * d, 15) - 3, 2, 12)
    assert exact < found.design["d"] < 1.01 * exact and found.verdict == "met"
    assert found.runs.solved < 160


def test_a_black_box_that_bends_towards_the_medians_takes_two_full_analyses(build):
    tables = one_variable({"g": "margin"})
    tables["variables"]["v"] = STANDARD
    study = build(tables, "def model(u, v, d):\n    return {'margin': d - u - 0.12 * v**2}")
    found = study.design(d=(1, 6), workers=1)
    exact = optimize.brentq(
        lambda d: stats.norm.expect(lambda v: stats.norm.sf(d - 0.12 * v**2)) - stats.norm.sf(3),
        3,
        4,
    )
    assert exact < found.design["d"] < 1.05 * exact and found.verdict == "met"
    assert sum(not case.trial for case in found.cases) == 2 and found.runs.solved < 400
    # The last value of a range has nowhere to move to, and so gets all the lines.
    assert study.design(d=(1, 3.26), workers=1).design == {"d": 3.26}


def test_a_sampled_design_keeps_its_whole_interval_within_the_target(build):
    tables = one_variable({"g": "d - u"}, method="monte-carlo", target_beta=2.5)
    found = build(tables).design(d=(0, 8))
    assert 2.49 < found.design["d"] < 2.65 and found.verdict == "met"
    assert found.limit_states["g"].pf_interval[1] <= stats.norm.sf(2.5)


def test_every_target_must_be_met_even_in_a_window_between_the_scanned_values(build):
    found = build(one_variable({"a": "d - u", "b": "6.05 - d - u"})).design(d=(0.1, 20))
    assert 3 <= found.design["d"] < 3.001 and len(found.crossings) == 2
    assert "more than one crossing" in found.warnings[0]


@pytest.mark.parametrize(("ends", "words"), [((1, 2), "is missed"), ((4, 5), "seems to be met")])
def test_a_range_without_a_crossing_gives_no_design(build, ends, words):
    found = build(one_variable({"g": "d - u"})).design(d=ends)
    assert (found.design, found.verdict, found.complete) == ({}, None, False)
    assert "no crossing" in found.warnings[0] and words in found.warnings[0]


def test_a_design_with_an_open_doubt_is_not_met(build, rod):
    rod["variables"]["forgotten"] = STANDARD
    found = build(rod).design(d=[6.5, 7, 7.5])
    assert (found.design, found.verdict) == ({"d": 7}, "undecided")
    assert [doubt.code for doubt in found.doubts] == ["no-effect"]
    accepted = build(rod).with_analysis(accept={"no-effect": "meant"}).design(d=[6.5, 7, 7.5])
    assert accepted.verdict == "met"


def test_an_alternative_is_chosen_and_the_result_loads(build, rod):
    rod["alternatives"] = {"M6": {"d": 6}, "M7": {"d": 7}, "M8": {"d": 8}}
    found = build(rod).design()
    assert found.design == {"alternative": "M7"}
    file = found.save(report=False)[0]
    assert file.name == "study.design.json"
    assert rsfem.DesignResult.load(file).to_dict() == found.to_dict()


@pytest.mark.parametrize(
    ("find", "message"),
    [
        ({"D": (5, 10)}, "no such constant"),
        ({"d": (5, 5)}, "nothing to choose"),
        ({"d": (5, math.inf)}, "finite number"),
        ({"d": (5, 10), "E": (1, 2)}, "finds one value"),
        ({}, r"no \[alternatives\]"),
    ],
)
def test_a_mistake_is_refused(build, rod, find, message):
    with pytest.raises(rsfem.InputError, match=message):
        build(rod).design(find)


def test_a_design_needs_a_target(build, sets):
    with pytest.raises(rsfem.InputError, match="needs a target"):
        build(sets).design(d=(1, 5))


def test_a_series_system_is_sized_for_its_own_target(build):
    system = {"series": ["a", "b"], "target_beta": 3}
    tables = one_variable({"a": "d - u", "b": "d + 0.2 - v", "both": system}, target_beta=None)
    tables["variables"]["v"] = STANDARD
    # 1 - Phi(d) Phi(d + 0.2) = Phi(-3) at d = 3.1209
    assert build(tables).design(d="2.9:3.3:0.05").design == {"d": 3.15}


def test_a_design_follows_the_observations(build):
    tables = one_variable({"g": "d - u - v"})
    tables["variables"]["v"] = STANDARD
    tables["observations"] = {"reading": {"formula": "u", "value": 2, "std": 1}}
    # u + v becomes N(1, sqrt(1.5)), so d must pass 4.674; without the reading, 4.243.
    assert build(tables).design(d=[4.4, 4.6, 4.8, 5]).design == {"d": 4.8}


def test_the_command_gives_the_design_and_the_analysis_there(script, rsfem):
    """Only the box that reaches down to y = 10, of mass 0.25, may fail from a limit below 12."""
    script.create().edit('strategy = "vertex"', 'strategy = "vertex"\ntarget_pf = 0.3')
    done = rsfem("design", script.folder, "--find", "limit=5:20", "--json", "--tolerance", "0.5")
    assert (done.returncode, done.json["design"], done.json["missed_at"]) == (
        0,
        {"limit": 11.5},
        12,
    )
    assert done.json["limit_states"]["g"]["verdict"] == "met"
    assert "meets every target" in (script.results / "study.design.html").read_text("utf-8")


def test_error_runs_are_not_taken_for_a_missed_target(build, rod):
    code = ROD.replace("return", "assert d > 7.2\n    return")
    found = build({**rod, "limit_states": {"g": "margin"}}, code).design(d=[7, 7.5, 8], workers=1)
    assert found.design == {"d": 7.5} and "could not tell" in found.warnings[0]
