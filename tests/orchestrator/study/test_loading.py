import random
import tomllib

import pytest

from orchestrator import InputError, Study
from orchestrator.study.json_schema import study_schema

STUDY = """\
title = "Beam"
[constants]
limit = 6
name = "oak"
[variables.E]
intervals = [[1, 3], [3, 5]]
masses = [0.4, 0.6]
[variables.phi]
sources = { report = [35, 37], expert = [34, 36] }
reference = 35
[derived]
twice = "half * 4"
half = "E / 2"
[limit_states]
g = "limit - twice"
[analysis]
strategy = "vertex"
"""


def test_a_study_is_evaluated_at_its_references_whatever_the_order_of_its_formulas(write):
    evaluation = Study.load(write("study.toml", STUDY).parent).evaluate()
    assert (evaluation.parameters["E"], evaluation.parameters["phi"]) == (3, 35)
    assert evaluation.limit_states == {"g": 0}


def test_a_margin_of_zero_is_failure(write):
    state = Study.load(write("s.toml", STUDY)).run().limit_states["g"]
    assert (state.pf_lower, state.pf_upper) == (0.6, 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("masses", "mases", "variables.E.mases is not a known key. Did you mean `masses`"),
        ("[derived]", "[derive]", "derive is not a known key. Did you mean `derived`"),
        ("[1, 3]", "[3, 1]", r"variables.E.intervals\[1\] is reversed"),
        ("0.6]", "0.5]", "variables.E.masses add up to 0.9, not 1"),
        ("[1, 3]", "[1, nan]", "must be a finite number"),
        ("- twice", "- twise", "limit_states.g uses `twise`.* Did you mean `twice`"),
        ('"E / 2"', '"e / 2"', "derived.half uses `e`.* Did you mean `E`"),
        ('"E / 2"', '"twice"', "is circular"),
        ('"E / 2"', '"name"', "`name`, which is not a number"),
        ('"E / 2"', '"sqrt(-E)"', "derived.half is nan at the reference values"),
        ("name =", "E =", "variables.E has the same name as constants.E"),
        ("name =", '"my name" =', "cannot be used as a name"),
        ("limit - twice", "twice > limit", "limit_states.g is a condition"),
        ('"vertex"', '"corner"', "analysis.strategy is 'corner'. Choose 'auto'"),
        ('strategy = "vertex"', 'method = "from"', "Did you mean `form`"),
        ('strategy = "vertex"', "target_pf = 0.1\ntarget_beta = 3", "both set the target"),
        ('g = "limit - twice"', "", "nothing to compute"),
        ("[constants]", '[model]\nadapter = "pyton"\n[constants]', "Did you mean `python`"),
    ],
)
def test_a_mistake_is_named_by_file_and_key(write, old, new, message):
    with pytest.raises(InputError, match=f"s.toml: .*{message}"):
        Study.load(write("s.toml", STUDY.replace(old, new)))


def test_keys_and_keywords_match_in_any_letter_case(write):
    shouted = STUDY.replace("[analysis]", "[Analysis]").replace('"vertex"', '" VERTEX "')
    study = Study.load(write("s.toml", shouted.replace("masses", "Masses")))
    assert study.run().limit_states["g"].pf_lower == 0.6


def test_set_overrides_a_constant_or_fixes_a_variable(write):
    study = Study.load(write("s.toml", STUDY))
    changed = study.with_values(limit="10", E=1).evaluate()
    assert changed.limit_states == {"g": 8}
    assert [type(changed.parameters[name]) for name in ("limit", "E")] == [int, float]
    assert study.with_values(E=4).run().runs.solved == 4  # the ends of phi alone
    assert study.evaluate().limit_states == {"g": 0}
    for values, message in [
        ({"half": 1}, "derived"),
        ({"Phi": 1}, "`phi`"),
        ({"E": "1,5"}, "point"),
    ]:
        with pytest.raises(InputError, match=message):
            study.with_values(values)


@pytest.mark.parametrize(
    ("target", "beta", "verdict"),
    [
        ({"target_pf": 0.6}, -0.253347, "met"),  # the upper bound is exactly the target
        ({"target_pf": 0.5}, 0, "undecided"),
        ({"reliability_class": "RC2"}, 3.8, "undecided"),  # EN 1990, Table B2
        ({"reliability_class": "CC3", "reference_period": 1}, 5.2, "undecided"),
    ],
)
def test_the_verdict_goes_by_the_bounds(target, beta, verdict):
    tables = tomllib.loads(STUDY)
    tables["limit_states"] = {"g": {"formula": "8 - twice", **target}, "h": "limit - twice"}
    tables["analysis"]["target_beta"] = 3
    del tables["variables"]["phi"]  # which no formula uses
    states = Study.from_dict(tables).run().limit_states
    assert (states["g"].target_beta, states["g"].verdict) == (
        pytest.approx(beta, abs=1e-6),
        verdict,
    )
    assert (states["h"].target_beta, states["h"].verdict) == (3, "not met")


def test_a_formula_without_a_value_widens_the_bounds():
    tables = tomllib.loads(STUDY) | {"limit_states": {"g": "1 + sqrt(E - 2)"}}
    result = Study.from_dict(tables).run()
    assert (result.limit_states["g"].pf_lower, result.limit_states["g"].pf_upper) == (0, 0.4)
    assert not result.complete and result.runs.errors
    assert any("E=1" in warning for warning in result.warnings)


def test_a_damaged_study_is_refused_clearly_or_runs(write, damage):
    rng, refused = random.Random(2), 0
    for _ in range(600):
        try:
            Study.load(write("s.toml", damage(STUDY, rng))).run().to_json()
        except InputError as error:
            refused += 1
            assert "s.toml" in str(error)
    assert 300 < refused < 600


def test_the_json_schema_accepts_every_template_and_refuses_a_misspelt_key(need, templates):
    validator = need.module("jsonschema").Draft202012Validator(study_schema())
    studies = [tomllib.loads(f.read_text(encoding="utf-8")) for f in templates.glob("*/*.toml")]
    studies = [study for study in studies if "variables" in study or "model" in study]
    assert len(studies) > 10
    for study in studies:
        validator.validate(study)
    assert not validator.is_valid(tomllib.loads(STUDY.replace("masses", "mases")))
