"""Records and replay. The script's bounds are [0.25, 0.5], from y = 10 a + b."""

import hashlib
import json
import threading
from dataclasses import replace

import numpy as np
import pytest

from orchestrator.scheduling import cached_model
from orchestrator.scheduling.cached_model import CachedModel
from orchestrator.store.cache import Cache
from rsfem import InputError, Result, Study


def bounds(result):
    return result.limit_states["g"].pf_range


@pytest.fixture
def library(tmp_path):
    """Part of the script's solver; new content makes it another one."""
    (path := tmp_path / "library.dll").write_bytes(b"1")
    return path


def test_where_other_points_are_asked_for_the_record_is_given_whole(script, monkeypatch):
    first = script.create().load().run()
    evaluate = CachedModel.evaluate
    monkeypatch.setattr(CachedModel, "evaluate", lambda self, x: evaluate(self, x + 0.5))
    again = script.load().replay()
    assert (again.limit_states, again.outputs) == (first.limit_states, first.outputs)
    assert (again.complete, again.runs.cached, again.provenance) == (True, 16, first.provenance)
    assert f"rsfem {first.provenance.versions['rsfem']} recorded it" in again.warnings[-1]
    assert Result.load(again.save(report=False)[0]) == again


def test_a_processor_that_rounds_otherwise_gives_the_same_result(write, monkeypatch):
    folder = write("model.py", "def f(r, s):\n    return {'y': r - s}\n").parent
    lognormal = {"distribution": "lognormal", "std": 2}
    tables = {
        "model": {"adapter": "python", "function": "model.py:f", "outputs": ["y"]},
        "variables": {"r": lognormal | {"mean": 10}, "s": lognormal | {"mean": 7}},
        "limit_states": {"g": "y"},
        "analysis": {"method": "monte-carlo", "samples": 200},
    }
    first, evaluate = Study.from_dict(tables, folder).run(), CachedModel.evaluate

    def last_digit_off(self, points):
        points = points.copy()
        points[::9] = np.nextafter(points[::9], np.inf)
        return evaluate(self, points)

    monkeypatch.setattr(CachedModel, "evaluate", last_digit_off)
    again = Study.from_dict(tables, folder).replay()
    assert (again.complete, again.runs.cached, bounds(again)) == (True, 200, bounds(first))


def test_a_corrected_method_gives_its_result_and_names_the_records(script, monkeypatch):
    script.create().load().run()
    respond = cached_model.respond

    def all_fail(*arguments):
        responses = respond(*arguments)
        return replace(responses, margins={"g": responses.margins["g"] - 100})

    monkeypatch.setattr(cached_model, "respond", all_fail)
    today = script.load().replay()
    assert bounds(today) == (1, 1) and "`g` had pf 0.25 to 0.5" in today.warnings[-1]
    assert bounds(script.load().replay(record=True)) == (0.25, 0.5)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("study.toml", "limit = 25", "limit = 26"),
        ("study.toml", "[3, 4]]", "[3, 5]]"),
        ("study.toml", "'y = ", "'z = "),
        ("deck.j2", "{{ a }}", "{{ 2 * a }}"),
        ("solver.py", "10 * a", "11 * a"),
    ],
)
def test_no_record_is_given_for_other_inputs(script, file, old, new):
    script.create().load().run()
    script.edit(old, new, file)
    with pytest.raises(InputError, match="no record of this analysis"):
        script.load().replay(record=True)


def test_nor_for_other_values_or_settings_but_for_a_new_comment(script):
    script.create().load().run()
    for study in (script.load().with_values(limit=2), script.load(strategy="monotone")):
        with pytest.raises(InputError, match="no record of this analysis"):
            study.replay(record=True)
    script.edit("[constants]", "# checked\n[constants]")
    assert bounds(script.load().replay(record=True)) == (0.25, 0.5)


def test_the_same_analysis_again_adds_nothing_to_the_cache(script):
    script.create().load().run()
    before = (script.results / "runs.h5").read_bytes()
    script.load().run()
    assert (script.results / "runs.h5").read_bytes() == before


def test_replay_keeps_to_the_analysiss_solver_unless_another_is_picked(script, library, rsfem):
    script.create(model=f"depends_on = ['{library}']")
    first = script.load().run()
    library.write_bytes(b"22")
    script.load().evaluate()
    assert bounds(script.load().replay()) == (0.25, 0.5)
    new, old = rsfem("status", script.folder, "--json").json["solvers"]
    assert (old["digest"], old["runs"], new["runs"]) == (first.provenance.solver_digest, 16, 1)
    assert not script.load().replay(solver=new["digest"][:8]).complete
    with pytest.raises(InputError, match=old["digest"][:8]):
        script.load().replay(solver="no such solver")


def test_the_provenance_has_the_digest_of_the_template_that_was_used(script, wait_until):
    script.create("while not os.path.exists(log.name + '.go'): time.sleep(0.02)")
    used = hashlib.sha256((script.folder / "deck.j2").read_bytes()).hexdigest()

    def edit():
        wait_until(script.starts)
        script.edit("{{ a }}", "{{ 2 * a }}", "deck.j2")
        script.log.with_suffix(".log.go").touch()

    threading.Thread(target=edit).start()
    result = script.load().run(workers=1)
    assert (result.provenance.inputs["deck.j2"], result.outputs["y"].max) == (used, 46)
    with Cache(script.results / "runs.h5") as cache:
        assert any(used in text for name, text in cache.notes.items() if name.startswith("record"))


def test_an_incomplete_replay_leaves_a_complete_result_and_says_what_changed(script, rsfem):
    rsfem("run", script.create().folder)
    before = {path: path.read_bytes() for path in script.results.glob("study.*")}
    script.edit("{{ b }}", "{{ b }} ", "deck.j2")
    done = rsfem("replay", script.folder)
    assert done.returncode == 1 and len(before) == 2
    assert "16 cached run(s) at these points were made with another `deck.j2`" in done.stderr
    assert {path: path.read_bytes() for path in before} == before
    assert not json.loads((script.results / "study.incomplete.json").read_bytes())["complete"]


def test_a_run_that_is_cut_short_sets_a_complete_result_aside(script):
    path = script.create().load().run().save(report=False)[0]
    complete = path.read_bytes()
    script.load(max_runs=3).run().save(report=False)
    assert path.with_name("study.earlier.json").read_bytes() == complete != path.read_bytes()


def test_two_methods_can_keep_their_results_and_a_replaced_one_is_named(write, rsfem, tmp_path):
    variable = 'variables.R = { distribution = "normal", mean = 3, std = 1 }'
    write("study.toml", f'{variable}\nlimit_states.g = "R"\nanalysis.method = "form"')

    def run(*options):
        return rsfem("run", tmp_path, "--no-report", *options)

    assert "replaced" not in run().stderr + run("--method", "importance", "--name", "is").stderr
    saved = {path.stem: Result.load(path).method for path in tmp_path.glob("results/*.json")}
    assert saved == {"study": "form", "is": "importance"}
    assert "held another analysis (method = form)" in run("--method", "importance").stderr
    assert run("--name", "../x").returncode == 2


def test_a_result_for_other_inputs_in_a_shared_folder_is_not_replaced_unawares(
    script, tmp_path, capsys
):
    folders = [script.results, tmp_path / "shared"]
    first = script.create().load().run()
    script.edit("10 * a", "11 * a", "solver.py")
    second = script.load().run()
    for folder in folders:
        first.save(folder, report=False), second.save(folder, report=False)
        said = "held a result for another `solver.py`" in capsys.readouterr().err
        assert said == (folder != script.results)


@pytest.mark.parametrize("number", ["NaN", "Infinity", "-Infinity", "1e999"])
def test_a_result_with_a_number_that_is_not_finite_is_refused(write, tmp_path, number):
    tables = {"variables": {"R": {"intervals": [[1, 2.125]]}}, "limit_states": {"g": "R"}}
    text = Study.from_dict(tables).run().to_json()
    assert "2.125" in text
    with pytest.raises(InputError, match="no finite number"):
        Result.load(write("edited.json", text.replace("2.125", number)))
