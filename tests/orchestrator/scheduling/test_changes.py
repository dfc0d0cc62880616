"""Why runs are not reused, and adopting them. The script gives y = 10 a + b."""

import pytest

from rsfem import InputError


@pytest.fixture
def finished(script):
    script.create().edit("{{ b }}", "{{ b }} {{ label }}", "deck.j2")
    script.edit("limit = 25", "limit = 25\nlabel = 1")
    script.load().run()
    return script


EDITS = {
    "solver.py": ("import os", "# a comment\nimport os", "solver.py"),
    "deck.j2": ("\n", "\n\n", "deck.j2"),
    "label": ("label = 1", "label = 2"),
    "model.environment": ("retry_pause", 'environment = { UNITS = "kN" }\nretry_pause'),
}


@pytest.mark.parametrize("name", EDITS)
def test_a_change_is_named_and_its_runs_can_be_adopted(finished, rsfem, name):
    finished.edit(*EDITS[name])
    said = " ".join(rsfem("check", finished.folder, "--json").json["warnings"])
    assert f"16 cached run(s) at these points were made with another `{name}`," in said
    assert finished.load().adopt(name, reason="only a label") == 15  # and one trial run
    result = finished.load().run()
    assert (result.runs.solved, result.limit_states["g"].pf_range) == (0, (0.25, 0.5))
    adopted = [{"changed": [name], "reason": "only a label", "runs": 15}]
    assert result.to_dict()["provenance"]["adopted"] == adopted
    assert finished.load().replay().provenance == result.provenance


def test_run_says_it_before_it_repeats_them(finished, capsys):
    finished.edit(*EDITS["solver.py"])
    assert finished.load().run().runs.solved == 16
    assert "were made with another `solver.py`" in capsys.readouterr().err


def test_the_runs_of_an_earlier_solver_can_be_adopted(script, tmp_path, rsfem):
    (library := tmp_path / "library.dll").write_bytes(b"1")
    script.create(model=f"depends_on = ['{library}']").load().run()
    library.write_bytes(b"22")
    done = rsfem("adopt", script.folder, "solver", "--reason", "a new licence library")
    assert "Adopted 15" in done.stdout
    result = script.load().run()
    assert result.runs.solved == 0
    assert "a new licence library" in result.save()[1].read_text(encoding="utf-8")


def test_only_what_is_named_is_adopted(finished):
    finished.edit(*EDITS["solver.py"]), finished.edit(*EDITS["label"])
    with pytest.raises(InputError, match=r"name all of `label` and `solver\.py`"):
        finished.load().adopt("solver.py", reason="a comment")
    with pytest.raises(InputError, match=r"Did you mean `solver\.py`"):
        finished.load().adopt("solver.pi", reason="a comment")
    with pytest.raises(InputError, match="reason"):
        finished.load().adopt("solver.py", "label", reason=" ")
    assert finished.load().replay().runs.cached == 0


def test_an_adoption_does_not_cover_the_next_change(finished):
    finished.edit(*EDITS["solver.py"])
    finished.load().adopt("solver.py", reason="a comment")
    finished.edit("10 * a", "20 * a", "solver.py")
    result = finished.load().run()
    assert (result.runs.solved, result.outputs["y"].max, result.provenance.adopted) == (16, 86, ())


def test_of_several_earlier_states_only_the_latest_is_adopted(finished):
    finished.edit("10 * a", "20 * a", "solver.py")
    finished.load(max_runs=5).run()
    finished.edit(*EDITS["solver.py"])
    assert finished.load().adopt("solver.py", reason="a comment") == 4
    y = finished.load().run().outputs["y"]
    assert (y.min, y.max) == (20, 86)


def y_max(script):
    result = script.load().run()
    return result.outputs["y"].max, result.runs.solved


@pytest.fixture
def tried(finished):
    """After an experiment with y = 20 a + b, which is undone."""
    finished.edit("10 * a", "20 * a", "solver.py")
    finished.load().run()
    finished.edit("20 * a", "10 * a", "solver.py")
    return finished


@pytest.mark.parametrize("use", ["run", "evaluate"])
def test_the_state_that_was_last_used_is_adopted_and_named(tried, capsys, use):
    getattr(tried.load(), use)()
    tried.edit(*EDITS["solver.py"])
    starts = tried.starts()
    tried.load().adopt("solver.py", reason="a comment", checked=False)
    assert "2 earlier states of `solver.py`. Taken is" in capsys.readouterr().err
    assert y_max(tried) == (46, 0) and tried.starts() == starts


def test_a_trial_run_finds_the_state_that_was_restored_and_never_used(tried):
    tried.edit(*EDITS["solver.py"])
    assert tried.load().adopt("solver.py", reason="a comment") == 15
    assert y_max(tried) == (46, 0)


def test_an_experiment_at_other_points_is_ruled_out_too(finished):
    finished.edit("10 * a", "20 * a", "solver.py")
    finished.load().evaluate()
    finished.edit("20 * a", "10 * a + 0", "solver.py")
    assert finished.load().adopt("solver.py", reason="adds 0") == 15
    assert y_max(finished) == (46, 0)


def test_a_change_that_alters_the_trial_run_is_refused(finished):
    finished.edit("10 * a", "20 * a", "solver.py")
    with pytest.raises(InputError, match=r"does alter a result: .* `y` was"):
        finished.load().adopt("solver.py", reason="a comment")
    assert y_max(finished) == (86, 15)


def test_a_wrong_adoption_can_be_undone_and_made_again(finished, rsfem):
    finished.edit("10 * a", "20 * a", "solver.py")
    for _ in range(2):
        finished.load().adopt("solver.py", reason="a comment", checked=False)
        assert y_max(finished) == (46, 0)
        assert "16 adopted run(s) no longer" in rsfem("adopt", finished.folder, "--undo").stdout
        assert not finished.load().replay().complete
    assert [y_max(finished), y_max(finished)] == [(86, 16), (86, 0)]


@pytest.mark.parametrize("start", ["./", ".\\", "{}/"])
def test_a_file_may_be_named_by_any_path(finished, start):
    finished.edit(*EDITS["solver.py"])
    name = start.format(finished.folder) + "solver.py"
    assert finished.load().adopt(name, reason="a comment", checked=False) == 16
