"""Doubts about the study itself: each on a study that deserves it, and not on sound ones."""

import numpy as np
import pytest
from scipy import integrate, stats

from orchestrator.results.doubts import HARD_RANGES
from orchestrator.study.checks.few_data import predictive_pf
from rsfem import Study

PHI = {"intervals": [[23, 23.5]], "unit": "deg"}
DATA = [31.2, 33.5, 29.8, 34.1, 32.0, 30.6, 35.3, 32.7]


def normal(mean, std, **keys):
    return {"distribution": "normal", "mean": mean, "std": std, **keys}


def between(low, high, **keys):
    return {"intervals": [[low, high]], **keys}


def study(variables, states, folder=".", analysis=None, **tables):
    tables |= {"variables": variables, "limit_states": states, "analysis": analysis or {}}
    return Study.from_dict(tables, folder)


def doubts(result, code=None):
    return {x.code: x.limit_states for x in result.doubts if code in (None, x.code)}


@pytest.fixture
def function(write, tmp_path):
    """`function(body, variables, states)` is a study of a Python function of all variables."""

    def build(body, variables, states, **analysis):
        head = f"from rsfem import Collapse\ndef f({', '.join(variables)}):\n    "
        write("model.py", head + body)
        model = {"adapter": "python", "function": "model.py:f"}
        return study(variables, states, tmp_path, analysis, model=model)

    return build


def test_a_solver_that_reads_another_deck_gives_no_met(write, tmp_path):
    write(
        "solver.py", "import sys\nprint('u =', 1.5 / float(open(sys.path[0] + '/in.txt').read()))"
    )
    write("in.txt", "20.0")
    write("in.j2", "{{ E }}")
    model = {"command": ["solver.py"], "templates": {"in.txt": "in.j2"}}
    model["outputs"] = {"u": {"regex": r"u = (\S+)"}}
    analysis = {"target_beta": 3.8, "strategy": "vertex"}
    states = {"g": "0.1 - u", "own": "E"}
    result = study({"E": between(10, 30)}, states, tmp_path, analysis, model=model).run()
    assert doubts(result) == {"equal-runs": ("g",)}
    assert [x.verdict for x in result.limit_states.values()] == ["undecided", "met"]


@pytest.mark.parametrize("method", ["form", "fosm", "pem", "monte-carlo", "line"])
def test_equal_runs_are_seen_by_every_method(function, method):
    one = function(
        "return {'u': 1}",
        {"a": normal(5, 1)},
        {"g": "2 - u"},
        method=method,
        max_runs=900,
        samples=20,
    )
    assert doubts(one.run(workers=1), "equal-runs") == {"equal-runs": ("g",)}


@pytest.mark.parametrize("method", ["random-set", "sensitivity", "form", "fosm", "pem"])
def test_a_variable_that_the_solver_ignores_is_named(function, method):
    kind = between(4, 6) if method in ("random-set", "sensitivity") else normal(5, 1)
    variables = dict.fromkeys(["a", "ignored", "limit"], kind)
    body = "return {'first': 1, 'u': round(a / 3, 6)}"
    result = function(body, variables, {"g": "limit - u", "own": "limit"}, method=method).run(
        workers=1
    )
    (doubt,) = (x for x in result.doubts if x.code == "no-effect")
    assert "only in `ignored`." in doubt.text and doubt.limit_states == ("g",)


@pytest.mark.parametrize(
    ("body", "analysis"),
    [
        ("return {'u': a, 'other': b}", {}),
        ("return {'u': a + max(a + b - 11, 0)}", {"strategy": "vertex"}),
        ("if b < 4.1 and a > 5.9: raise Collapse('fell')\n    return {'u': a}", {}),
        ("return {'u': a}", {"select": ["a"]}),
    ],
)
def test_a_variable_that_matters_somewhere_or_was_not_tried_is_not(function, body, analysis):
    variables = dict.fromkeys("ab", between(4, 6))
    result = function(body, variables, {"g": "9 - u"}, **analysis).run(workers=1)
    assert doubts(result).keys() <= {"held-variable"}


def test_runs_that_all_crash_are_not_equal(function):
    one = function("raise ValueError", {"a": between(4, 6)}, {"g": "9 - u", "own": "a"})
    assert doubts(one.run(workers=1)).keys().isdisjoint(["equal-runs", "no-effect"])


def test_a_short_step_that_vanishes_in_the_printed_digits_shows_nothing(function):
    variables = dict.fromkeys("ab", normal(5, 1))
    one = function("return {'u': round(a + b / 10, 1)}", variables, {"g": "7 - u"}, method="fosm")
    assert doubts(one.run(workers=1), "no-effect") == {}


def test_formulas_and_closed_forms_name_an_unused_variable_before_any_run(rsfem, write, templates):
    wedge = (templates / "wedge/study.toml").read_text(encoding="utf-8")
    formulas = '[variables]\na.intervals = [[1, 2]]\n[limit_states]\nsliding = "a"\n'
    for text in wedge, formulas:
        file = write("study.toml", text + "[variables.spare]\nintervals = [[0, 1]]\n")
        (doubt,) = rsfem("check", file, "--json").json["doubts"]
        assert (doubt["code"], "`spare`" in doubt["text"]) == ("no-effect", True)


@pytest.mark.parametrize(
    ("formula", "wrong"),
    [
        ("tan(phi)", True),
        ("TAN(45 + phi / 2)", True),
        ("tan(radians(45) + phi / 2)", True),
        ("radians(sin(phi))", True),
        ("tan(delta)", True),
        ("cos(35)", True),
        ("tan(design)", True),
        ("tan(radians(phi)) / tan(beta)", True),
        ("tan(45 + radians(phi) / 2)", True),
        ("sin(90 - in_radians)", True),
        ("tan((90 + phi * pi / 180) / 2)", True),
        ("tan(45 + phi / 114.6)", True),
        ("cos(atan(length / 50) - 20)", True),
        ("tan(wedge)", True),
        ("tan(radians(45 + phi / 2)) + tan(radians(45) + in_radians / 2)", False),
        ("tan((45 + phi / 2) * pi / 180) + tan((45 + phi / 2) / 57.3)", False),
        (
            "sin(1.5 * length + in_radians) + sin(4 * pi + in_radians) + sin(1.571 - in_radians)",
            False,
        ),
        ("tan(radians(phi))", False),
        ("tan(phi * pi / 180)", False),
        ("tan(phi / 57.3)", False),
        ("tan(0.01745 * delta)", False),
        ("tan(pi / 4 + in_radians / 2)", False),
        ("tan(radians(design)) * sin(radians(2 * beta))", False),
        ("tanh(phi) + atan(phi) + sin(length)", False),
    ],
)
def test_degrees_are_followed_into_a_trigonometric_function(formula, wrong):
    derived = {
        "delta": "2 / 3 * phi",
        "in_radians": "radians(phi)",
        "wedge": "45 + in_radians / 2",
        "design": "degrees(atan(tan(in_radians) / 1.25))",
    }
    states = {"sliding": f"9 + {formula}", "other": "design"}
    one = study({"phi": PHI}, states, derived=derived, constants={"beta": 20, "length": 30})
    assert doubts(one.evaluate(), "degrees") == ({"degrees": ("sliding",)} if wrong else {})


def test_degrees_in_a_derived_value_bear_on_its_users_alone():
    one = study({"phi": PHI}, {"sliding": "mu - 0.45", "other": "phi"}, derived={"mu": "tan(phi)"})
    assert doubts(one.run()) == {"degrees": ("sliding",)}


@pytest.mark.parametrize(
    ("angle", "wrong"),
    [
        ("phi", True),
        ("radians(phi)", False),
        ("45 + radians(phi) / 2", True),
        ("90 - phi * pi / 180", True),
        ("radians(45 + phi / 2)", False),
        ("pi / 4 + atan(phi / 50) / 2", False),
    ],
)
def test_and_in_a_deck(rsfem, write, angle, wrong):
    write("deck.j2", f"{{% set a = {angle} %}}K0 {{{{ 1 - sin(a) }}}}")
    text = """
        model = { command = ["none"], templates.deck = "deck.j2", outputs.u.regex = '(.)' }
        variables.phi = { intervals = [[25, 30]], unit = "°" }
        limit_states.g = "1 - u"
    """
    found = rsfem("check", write("study.toml", text), "--json").json["doubts"]
    assert [x["code"] for x in found] == ["degrees"] * wrong


@pytest.mark.parametrize(
    ("states", "wrong"),
    [
        ({"g": "25 - ux"}, True),
        ({"g": "1 - ux / 25"}, True),
        ({"g": "k / 400 - ux", "h": "50 - up"}, True),
        ({"g": "50 - abs(ux)"}, False),
        ({"g": "50 + ux"}, False),
        ({"g": "-ux - 1"}, False),
        ({"g": "2500 - ux**2"}, False),
        ({"g": "min(50 - ux, 50 + ux)"}, False),
        ({"g": "5 - ux", "h": "ux + 50"}, False),
    ],
)
def test_a_negative_output_cannot_reach_a_positive_limit(function, states, wrong):
    """The pile moves by 29 to 44 mm."""
    body, k = "return {'ux': -350e3 / k, 'up': 350e3 / k}", {"k": between(8000, 12000)}
    one = function(body, k, states, strategy="vertex", target_beta=1.5)
    result = one.run(workers=1)
    assert doubts(result) == doubts(one.evaluate()) == ({"signed-output": ("g",)} if wrong else {})
    assert result.limit_states["g"].verdict == ("undecided" if wrong else "met")


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        ({"distribution": "lognormal", "mean": 30, "cov": 10}, "large-cov"),
        ({"distribution": "lognormal", "mean": 30, "cov": [0.5, 2]}, "large-cov"),
        ({"distribution": "lognormal", "mean": 30, "cov": 1}, None),
        (normal(0.1, 0.5), None),
        (between(20, 35, reference=25000), "reference-outside"),
        (normal(30, 2, reference=0.52), "reference-outside"),
        (normal(30, 2, reference=25), None),
        (between(20, 35, reference=35), None),
        (
            {"intervals": [[0, 5], [20, 30]], "reference": 2}
            | {"correlation_length": 1, "characteristic_length": 50},
            None,
        ),
    ],
)
def test_a_slip_in_a_variable_bears_on_what_it_moves(variable, expected):
    one = study({"x": variable, "y": between(1, 2)}, {"g": "x", "h": "y"})
    assert doubts(one.evaluate()) == ({expected: ("g",)} if expected else {})
    assert doubts(one.with_values(x=1).evaluate()) == {}


@pytest.mark.parametrize("method", ["form", "sorm", "monte-carlo", "importance", "subset"])
def test_a_negative_cohesion_at_failure_is_a_doubt_and_changes_no_number(method):
    variables = {"c": normal(5, 2.5, unit="kPa"), "phi": normal(30, 1, unit="deg")}
    states = {"slip": "tan(radians(phi)) / tan(radians(25)) + c / 15 - 1", "other": "phi - 27"}
    result = study(variables, states, analysis={"method": method}).run()
    assert doubts(result) == {"negative-strength": ("slip",)}
    assert result.limit_states["slip"].beta == pytest.approx(3.28, abs=0.1)


@pytest.mark.parametrize(
    ("name", "keys", "wrong"),
    [
        ("su", {}, True),
        ("clay_Eoed", {}, True),
        ("sigma_c", {}, True),
        ("x1", {"description": "Anchor stiffness"}, True),
        ("x1", {"unit": "MPa"}, True),
        ("x1", {}, False),
        ("q", {"unit": "kPa"}, False),
        ("G", {"unit": "kN"}, False),
        ("e", {}, False),
        ("pore_pressure", {"unit": "kPa"}, False),
        ("h_w", {"unit": "m"}, False),
        ("c", {"description": "Water level"}, False),
    ],
)
def test_only_a_strength_or_stiffness_may_not_be_negative(name, keys, wrong):
    result = study({name: between(-1, 9, **keys)}, {"g": f"{name} + 2"}).run()
    assert doubts(result) == ({"negative-strength": ("g",)} if wrong else {})


def test_a_reference_case_that_fails_is_named_with_or_without_a_solver(function):
    states = {"reversed": "1 - fs", "right": "fs - 1"}
    formulas = study({"a": between(2, 3)}, states, derived={"fs": "a"})
    lognormal = {"a": {"distribution": "lognormal", "mean": 2, "cov": 0.2}}
    found = [
        formulas.run(),
        function("return {'fs': a}", {"a": between(2, 3)}, states).evaluate(),
        function("return {'fs': a}", {"a": between(2, 3)}, states, strategy="vertex").run(
            workers=1
        ),
        function("return {'fs': a}", lognormal, states, method="form").run(workers=1),
    ]
    assert [doubts(x) for x in found] == [{"reference-fails": ("reversed",)}] * 4


@pytest.mark.parametrize("method", ["form", "sorm", "importance", "line", "subset", "directional"])
def test_eight_values_do_not_meet_rc2(method):
    """phi = 32.4 + 1.85934 sqrt(1 + 1/8) T(7) is below 25 with a probability of 3.573e-3."""
    variables = {"phi": {"distribution": "normal", "data": DATA}, "q": normal(9, 1)}
    states = {"sliding": "phi - 24" if method != "form" else "phi - 25", "load": "14 - q"}
    result = study(variables, states, analysis={"method": method, "target_beta": 3.8}).run()
    assert doubts(result) == {"few-data": ("sliding",)}
    assert [x.verdict for x in result.limit_states.values()] == ["undecided", "met"]
    assert method != "form" or "pf of about 0.00357 (beta 2.69)" in result.warnings[0]


@pytest.mark.parametrize("method", ["form", "fosm", "pem", "monte-carlo", "active-learning"])
@pytest.mark.parametrize(("repeats", "wrong"), [(1, True), (10, False)])
def test_few_data_are_weighed_for_a_solver_too(function, method, repeats, wrong):
    """Beta is 1.8 as fitted. Student's t makes it 1.5 for 8 values, and 1.9 for 80."""
    variables = {"phi": {"distribution": "normal", "data": DATA * repeats}, "q": normal(1, 0.1)}
    analysis = {"method": method, "target_beta": 1.6} | (
        {"samples": 3000} if "carlo" in method else {}
    )
    one = function("return {'r': phi - q}", variables, {"g": "r - 28"}, **analysis)
    assert doubts(one.run(workers=1), "few-data") == ({"few-data": ("g",)} if wrong else {})


@pytest.mark.parametrize(
    ("formula", "analysis", "wrong"),
    [
        ("14 - q + phi / 1000", {"method": "form"}, False),
        ("phi + 20 - q", {"method": "monte-carlo", "samples": 100_000}, False),
        ("min(14 - q, (phi - 22) * 9)", {"method": "form"}, True),  # T(7) below -5.27: 5.8e-4
    ],
)
def test_few_data_count_only_where_they_could_change_the_verdict(formula, analysis, wrong):
    variables = {"phi": {"distribution": "normal", "data": DATA}, "q": normal(9, 1)}
    result = study(variables, {"g": formula}, analysis=analysis | {"target_beta": 3.8}).run()
    assert bool(doubts(result, "few-data")) == wrong


@pytest.mark.parametrize(("beta", "sizes"), [(3.0, (3, 5)), (5.0, (10, 30))])
def test_the_predictive_pf_of_two_variables_is_their_convolution(beta, sizes):
    first, second = (
        stats.t(n - 1, scale=np.sqrt(a * (1 + 1 / n)))
        for a, n in zip((0.3, 0.7), sizes, strict=True)
    )
    exact = integrate.quad(lambda x: first.pdf(x) * second.sf(beta - x), -np.inf, np.inf)[0]
    assert predictive_pf(beta, [(0.3, sizes[0]), (0.7, sizes[1])]) == pytest.approx(exact, rel=1e-3)


def test_a_random_sets_met_says_that_the_ranges_are_taken_as_hard(rsfem, write, tmp_path):
    text = """
        variables.su.intervals = [[31.8, 58.2]]
        limit_states.bearing = { formula = "5.14 * su - 150", reliability_class = "RC2" }
    """
    done = rsfem("run", write("study.toml", text))
    result = Study.load(tmp_path).run()
    assert (result.limit_states["bearing"].verdict, result.warnings) == ("met", ())
    assert HARD_RANGES in result.assumptions and HARD_RANGES in done.stdout
    page = (tmp_path / "results/study.html").read_text(encoding="utf-8")
    assert page.count(HARD_RANGES) == 2  # beside the verdict, and among the assumptions


@pytest.mark.parametrize(
    ("output", "g", "code", "cause"),
    [
        ("min(a, 9 * b)", "y - 1", "no-effect", "did not govern"),
        ("-a * b", "3 - y", "signed-output", "compression"),
    ],
)
def test_a_doubt_that_a_sound_study_can_raise_says_how_to_accept_it(
    write, tmp_path, output, g, code, cause
):
    write("model.py", f"def f(a, b):\n    return {{'y': {output}}}\n")
    tables = {
        "model": {"adapter": "python", "function": "model.py:f"},
        "variables": {name: {"intervals": [[2, 3]]} for name in "ab"},
        "limit_states": {"g": g},
    }
    (doubt,) = Study.from_dict(tables, tmp_path).run(workers=1).doubts
    assert cause in doubt.text and f'[analysis.accept], write {code} = "' in doubt.text
