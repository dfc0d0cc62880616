"""Events and branches that take their bounds from a study."""

import sys
from statistics import NormalDist

import pytest

from orchestrator.trees import Tree
from rsfem.inputs import InputError

# By counting intervals, `weak` has pf in [0.2, 0.5] and `weaker` in [0, 0.2].
SETS = """
[constants]
load = 2.5
[variables.R]
intervals = [[1, 2], [2, 3], [4, 5]]
masses = [0.2, 0.3, 0.5]
[limit_states]
weak = "R - load"
weaker = "R - 1.5"
[analysis]
strategy = "vertex"
"""
NORMAL = """
[variables.R]
distribution = "normal"
mean = 2
std = 1
[limit_states]
g = "R"
[analysis]
"""
WEAK = {"study": "pit/study.toml", "limit_state": "weak"}
WEAKER = {"study": "pit", "limit_state": "weaker"}  # the same study, by its folder


@pytest.fixture
def folder(write, tmp_path):
    write("pit/study.toml", SETS)
    write("other.toml", SETS)
    return tmp_path


@pytest.mark.parametrize(
    ("second", "keys", "upper"),
    [
        (WEAKER, {}, 0.2),
        (WEAKER, {"interaction": "independent"}, 0.1),
        (WEAKER | {"study": "other.toml"}, {}, 0.1),
    ],
    ids=["one study", "declared independent", "two studies"],
)
def test_events_from_one_study_default_to_unknown_interaction(
    fault_tree, ends, folder, second, keys, upper
):
    result = fault_tree({"a": WEAK, "b": second, "c": 0.1}, folder, top=("and", "a c b", keys))
    assert ends(result.events["a"]) == (0.2, 0.5)
    assert ends(result.top) == (0, 0.1 * upper)
    assert result.exact
    assert result.complete


def test_one_studys_events_are_linked_across_gates(fault_tree, ends, folder):
    events = {"a": WEAK, "b": WEAKER, "c": 0.1, "d": 0.3}
    result = fault_tree(events, folder, top=("and", "x y"), x=("and", "a c"), y=("and", "b d"))
    assert ends(result.top) == (0, 0.2 * 0.1 * 0.3)


@pytest.mark.parametrize("keys", [{}, {"interaction": "independent"}])
def test_a_branch_after_one_from_the_same_study_is_not_taken_as_independent(ends, folder, keys):
    nodes = {
        "first": {"branches": {"yes": WEAK | {"next": "second"}, "no": {}}},
        "second": {"branches": {"yes": WEAKER | {"fails": True}, "no": {}}, **keys},
    }
    result = Tree.from_dict({"nodes": nodes}, folder).run()
    assert result.exact == bool(keys)
    if keys:
        assert ends(result.top) == (0, 0.5 * 0.2)
    else:
        assert 0.2 <= result.top.upper <= 0.5  # `weaker` implies `weak`, so 0.2 is attained
        assert "outer bounds" in result.warnings[0]


def test_a_sampling_study_enters_with_its_interval(fault_tree, write, tmp_path):
    write("study.toml", NORMAL + 'method = "monte-carlo"\nsamples = 20000')
    result = fault_tree({"a": {"study": "study.toml"}}, tmp_path, top=("or", "a"))
    assert result.top.lower < result.top.precise < result.top.upper
    assert result.top.lower < NormalDist().cdf(-2) < result.top.upper
    assert any("95%" in line for line in result.assumptions)


def test_a_study_that_did_not_converge_counts_as_unknown(fault_tree, ends, write, tmp_path):
    write("study.toml", NORMAL + 'method = "form"\nmax_runs = 1')
    result = fault_tree(
        {"a": {"study": "study.toml"}, "b": 0.01}, tmp_path, 0.05, top=("and", "a b")
    )
    assert ends(result.top) == (0, 0.01)
    assert (result.complete, result.top.verdict, result.top.precise) == (False, "undecided", None)


@pytest.mark.parametrize("method", ["form", "sorm", "fosm"])
@pytest.mark.parametrize(
    ("target", "acceptable", "verdict"),
    [("", 0.005, "undecided"), ("target_beta = 1.5", 0.005, "met"), ("", 0.1, "met")],
    ids=["unconfirmed", "confirmed", "met at any pf"],
)
def test_met_does_not_rest_on_an_unconfirmed_approximation(
    fault_tree, write, tmp_path, method, target, acceptable, verdict
):
    write("model.py", "def same(R):\n    return {'y': R}\n")
    model = 'model = { adapter = "python", function = "model.py:same" }'
    write("study.toml", f'{model}{NORMAL}method = "{method}"\n{target}'.replace('"R"', '"y"'))
    events = {"a": {"study": "study.toml"}, "b": 0.1}
    result = fault_tree(events, tmp_path, acceptable, top=("and", "a b"))
    assert result.top.upper == pytest.approx(0.1 * NormalDist().cdf(-2), rel=0.01)
    assert result.top.verdict == verdict
    assert [x.code for x in result.doubts] == ["unconfirmed"] * (verdict != "met")


def test_nor_on_one_that_sampling_puts_above_the_level(fault_tree, write, tmp_path):
    """FORM gives 0.0228. Quadrature over x gives 0.030, which is less than twice that."""
    other = '[variables.x]\ndistribution = "normal"\nmean = 0\nstd = 1'
    write("study.toml", other + NORMAL.replace('"R"', '"R - 0.1 * x**2"') + 'method = "form"')
    result = fault_tree({"a": {"study": "study.toml"}}, tmp_path, 0.025, top=("or", "a"))
    assert (result.top.verdict, result.doubts[0].code) == ("undecided", "unconfirmed")


def test_a_rho_that_no_study_can_rescue_is_refused_before_any_run(folder):
    gates = {
        "top": {"type": "or", "inputs": ["a", "g"]},
        "g": {"type": "and", "inputs": ["p", "q"], "rho": 0.9},
    }
    with pytest.raises(InputError, match="infeasible"):
        Tree.from_dict({"gates": gates, "events": {"a": WEAK, "p": 0.01, "q": 0.5}}, folder)


@pytest.mark.parametrize(
    ("event", "message"),
    [({"study": "pit"}, "Choose one of: weak, weaker"), (WEAK | {"limit_state": "week"}, "`weak`")],
)
def test_the_limit_state_must_be_clear(fault_tree, folder, event, message):
    with pytest.raises(InputError, match=message):
        fault_tree({"a": event}, folder, top=("or", "a"))


def test_set_reaches_into_a_study(write, folder, ends):
    text = """
    gates.top = { type = "or", inputs = "a" }
    events.a = { study = "pit", limit_state = "weak" }
    """
    assert ends(Tree.load(write("tree.toml", text), {"load": "3.5"}).run().top) == (0.5, 0.5)


def test_a_solver_that_crashes_makes_the_tree_incomplete_and_its_cache_is_reused(write, rsfem):
    write("solver.py", "import sys\nprint('y = 1')\nsys.exit(float(sys.argv[1]) == 5)")
    model = f"""
    [model]
    command = ['{sys.executable}', "solver.py", "{{{{ R }}}}"]
    files = ["solver.py"]
    outputs.y.regex = 'y = (\\S+)'
    [variables.R]
    intervals = [[1, 2], [2, 3], [3, 5]]
    masses = [0.5, 0.49, 0.01]
    [limit_states]
    g = "10 - y"
    [analysis]
    strategy = "vertex"
    """
    assert rsfem("run", write("study.toml", model), "--no-report").returncode == 1
    text = (
        'acceptable = 0.5\ngates.t = { type = "or", inputs = "a" }\nevents.a.study = "study.toml"'
    )
    tree = write("tree.toml", text)
    done = rsfem("tree", tree, "--json", "--no-report", "--out", tree.parent / "elsewhere")
    assert (done.returncode, done.json["complete"]) == (1, False)
    assert done.json["top"]["upper"] == pytest.approx(0.01)
    assert done.json["top"]["verdict"] == "undecided"
    assert done.json["studies"]["study.toml"]["runs"]["cached"] == 3
    assert "incomplete" in done.stderr
