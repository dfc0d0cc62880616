"""Mistakes in `[observations]` are refused before any run, and the command shows a good one."""

import csv
import math

import pytest

import rsfem

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
RANGE = {"intervals": [[0, 1], [1, 2]]}
READING = {"formula": "x", "value": 1, "std": 0.1}


def run(observation, variable=NORMAL, **analysis):
    tables = {"variables": {"x": variable}, "limit_states": {"g": "3 - x"}, "analysis": analysis}
    return rsfem.Study.from_dict(tables | {"observations": {"r": observation}}).run()


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        ({"formula": "x"}, "observations.r needs `value` and `std`, or `within`"),
        ({"value": 1, "std": 1}, "observations.r does not say what was observed"),
        ({"formula": "x", "value": 0}, "observations.r.std is missing"),
        (READING | {"std": 0}, "observations.r.std is 0. Give a number above 0"),
        (READING | {"within": [0, 1]}, "observations.r.value and `within` do not go together"),
        ({"survived": "x", "formula": "x"}, "survived and `formula` do not go together"),
        ({"survived": "x > 1"}, "observations.r is a condition"),
        (
            {"survived": "xx - 1"},
            "observations.r uses `xx`, which is not defined. Did you mean `x`",
        ),
        (READING | {"std": 1e-300}, "observations.r.std is 1e-300. Give the error"),
        (READING | {"value": [1, 2]}, "observations.r.value must be one number"),
        ({"survived": "700"}, "uses no variable and no output"),
        ({"formula": "x", "within": [2, 1]}, "Give the lower end first"),
        (READING | {"value": "x"}, "observations.r.value uses `x`. Give a finite number"),
        (READING | {"shared": {"probe": 0.1}}, "must be less than its std"),
    ],
)
def test_a_mistake_names_its_place_and_mend(observation, message):
    with pytest.raises(rsfem.InputError, match=message):
        run(observation)


@pytest.mark.parametrize(
    ("variable", "method", "message"),
    [
        (NORMAL, "fosm", 'cannot take .observations.. Use method = "importance"'),
        (NORMAL, "sensitivity", 'cannot take .observations.. Use method = "importance"'),
        (NORMAL, "random-set", 'of distributions. Use method = "importance"'),
        (RANGE, "random-set", "which random sets cannot take.*within ="),
    ],
)
def test_a_method_that_cannot_take_it_names_one_that_can(variable, method, message):
    with pytest.raises(rsfem.InputError, match=message):
        run(READING, variable, method=method)


def test_a_source_of_error_that_nothing_shares_is_a_warning():
    assert "shared error `probe`" in run(READING | {"shared": {"probe": 0.05}}).warnings[0]


def test_a_sweeps_table_holds_the_updated_pf_the_prior_and_the_alarm(tmp_path):
    tables = {
        "constants": {"seen": 0},
        "variables": {"x": NORMAL},
        "limit_states": {"g": {"formula": "3 - x", "target_beta": 3}},
        "observations": {"r": {"formula": "x", "value": "seen", "std": 1}},
    }
    rsfem.Study.from_dict(tables, tmp_path).sweep(seen=[2]).save(tmp_path, report=False)
    text = next(tmp_path.glob("*.csv")).read_text("utf-8-sig")
    (row,) = csv.DictReader(text.splitlines())
    # x becomes N(seen / 2, sqrt(1 / 2)), so beta is 3 at seen = 6 - 3 sqrt(2).
    exact = {"g.pf": 2.339e-3, "g.prior_pf_upper": 1.350e-3, "r.g.above": 6 - 3 * math.sqrt(2)}
    assert {key: float(row[key]) for key in exact} == pytest.approx(exact, rel=0.06)


def test_the_command_takes_a_reading_by_set_and_reports_it(rsfem, write):
    study = write(
        "study.toml",
        """
        constants.seen = 12
        variables.E = { distribution = "lognormal", mean = 30, std = 9 }
        derived.ux1 = "400 / E"
        limit_states.g = "60 - 1200 / E"
        observations.stage1 = { formula = "log(ux1)", value = "log(seen)", std = 0.1 }
        analysis = { method = "form", target_beta = 1.5 }
        """,
    )
    printed = rsfem("run", study, "--set", "seen=20").stdout
    assert "not met" in printed and "prior pf" in printed and "if it reads above 17." in printed
    (page,) = (study.parent / "results").glob("*.html")
    text = page.read_text(encoding="utf-8")
    assert "alarm value</text>" in text and "without them it is 0.109" in text
    assert "could not be drawn" not in text and "A part is missing" not in text
    rsfem("export", study, study.with_name("runs.csv"))
    first = next(csv.DictReader(study.with_name("runs.csv").read_text().splitlines()))
    assert float(first["stage1"]) == pytest.approx(math.log(400 / float(first["E"])))
