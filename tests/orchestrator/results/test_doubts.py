"""Doubts from the study, a method, an adapter and a reader, and accepting them."""

import re
from pathlib import Path

import pytest

from rsfem import InputError, Study, Tree
from rsfem.inputs.doubts import CODES

WARNS = "if a == 4: print('WARNING: large rotation in element', int(b))"
ACCEPT = '[analysis.accept]\nSolver_Warning = "far from the wall"\n[analysis]'


@pytest.fixture
def warned(script):
    """y = 10 a + b lies from 10 to 46. `g` cannot fail, `h` must for a < 2, `own` needs no run."""
    script.create(WARNS).edit("checks = { ", 'checks = { doubt = { regex = "WARNING" }, ')
    script.edit('g = "y - limit"', 'g = "y - 5"\nh = "y - 27"\nown = "a"')
    script.edit("[analysis]", "[analysis]\ntarget_beta = 3.8")
    return script


def verdicts(result):
    return {name: state.verdict for name, state in result.limit_states.items()}


def test_a_readers_doubt_turns_only_met_and_only_where_it_bears(warned, rsfem):
    done = rsfem("run", warned.folder, "--json", "--no-report")
    text = "The solver warns in 4 run(s), first: It printed `WARNING: large rotation in element"
    (doubt,) = done.json["doubts"]
    assert doubt.pop("text").startswith(text) and done.json["warnings"][0].startswith(text)
    assert doubt == {"code": "solver-warning", "limit_states": ["g", "h"], "accepted": None}
    assert (done.returncode, f"warning: [solver-warning] {text}" in done.stderr) == (0, True)
    assert verdicts(warned.load().replay()) == {"g": "undecided", "h": "not met", "own": "met"}


def test_an_accepted_doubt_is_no_warning_frees_the_verdict_and_costs_no_run(warned):
    before = warned.load().run()
    warned.edit("[analysis]", ACCEPT)
    after = warned.load().run()
    assert [doubt.accepted for doubt in after.doubts] == ["far from the wall"]
    assert (after.warnings, after.runs.solved, verdicts(after)["g"]) == ((), 0, "met")
    assert after.outputs == before.outputs


def test_accepting_one_doubt_leaves_the_others_open(warned):
    warned.edit("[analysis]", ACCEPT)
    warned.edit("[variables]", "[variables]\nforgotten.intervals = [[0, 1]]")
    result = warned.load().run()
    assert [doubt.code for doubt in result.doubts if not doubt.accepted] == ["no-effect"]
    assert verdicts(result)["g"] == "undecided"
    assert [doubt.code for doubt in warned.load().evaluate().doubts] == ["no-effect"]


def test_a_doubt_of_a_collapsed_run_is_kept_too(warned):
    warned.edit("print('WARNING:", "print('collapsed'); print('WARNING:", "solver.py")
    cold, cached = warned.load().run(), warned.load().replay()
    assert (cold.runs.collapsed, len(cold.doubts), cold.doubts) == (4, 1, cached.doubts)


def test_an_error_bears_only_on_the_limit_states_that_it_left_unknown():
    tables = {
        "variables": {"x": {"intervals": [[-1, 1], [1, 2]], "masses": [1e-6, 1 - 1e-6]}},
        "limit_states": {"root": "sqrt(x) + 1", "line": "x + 2"},
        "analysis": {"strategy": "vertex", "target_beta": 3},
    }
    result = Study.from_dict(tables).run()
    assert result.limit_states["root"].pf_upper == pytest.approx(1e-6)
    assert verdicts(result) == {"root": "undecided", "line": "met"}


def test_a_poor_fit_bears_on_the_limit_states_that_its_variable_reaches():
    layers = [20, 20.5, 21, 21.5, 22, 20.2, 21.1, 60, 60.5, 61, 61.5, 62, 60.2, 61.1]
    normal = {"distribution": "normal"}
    tables = {
        "variables": {"su": {**normal, "data": layers}, "q": {**normal, "mean": 9, "std": 1}},
        "derived": {"R": "5 * su"},
        "limit_states": {"bearing": "R + 300 - q", "load": "14 - q"},
        "analysis": {"method": "form", "target_beta": 3.8},
    }
    assert verdicts(Study.from_dict(tables).run()) == {"bearing": "undecided", "load": "met"}


@pytest.mark.parametrize(
    ("accept", "message"),
    [
        ({"no-efect": "why"}, "accept.no-efect is the code of no doubt. Did you mean `no-effect`"),
        ({"no-effect": " "}, "accept.no-effect needs a reason"),
        ({"no-effect": True}, "accept.no-effect must be text"),
    ],
)
def test_an_acceptance_needs_a_code_and_a_reason(script, accept, message):
    with pytest.raises(InputError, match=f"study.toml: analysis.{message}"):
        script.create().load(accept=accept)


@pytest.mark.parametrize(("state", "verdict"), [("g", "undecided"), ("own", "met")])
def test_a_tree_inherits_the_doubts_on_the_limit_states_that_it_uses(warned, state, verdict):
    tables = {
        "acceptable": 0.1,
        "gates": {"top": {"type": "or", "inputs": ["wall", "pump"]}},
        "events": {"wall": {"study": "study.toml", "limit_state": state}, "pump": 0.01},
    }
    assert Tree.from_dict(tables, warned.folder).run().top.verdict == verdict
    warned.edit("[analysis]", ACCEPT)
    result = Tree.from_dict(tables, warned.folder).run()
    assert (result.top.verdict, result.warnings) == ("met", ())


@pytest.mark.parametrize(
    ("more", "verdict"),
    [
        ({}, "undecided"),
        ({"top": "t"}, "met"),
        ({"analysis": {"accept": {"left-out": "x"}}}, "met"),
    ],
)
def test_an_event_that_no_gate_uses_is_a_doubt_unless_the_top_was_chosen(more, verdict):
    gates, events = {"t": {"type": "or", "inputs": ["a", "b"]}}, {"a": 0.01, "b": 0.01, "c": 0.9}
    tree = Tree.from_dict({"acceptable": 0.1, "gates": gates, "events": events, **more})
    assert tree.run().top.verdict == verdict


def test_the_manual_has_an_entry_for_each_code_and_no_other():
    page = (Path(__file__).parents[3] / "docs/doubts.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| `([a-z-]+)` \|", page, re.MULTILINE)) == sorted(CODES)
