import csv
import json
import shutil
import subprocess
import sys

import openpyxl
import pytest


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "orchestrator", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded and "replay" in done.stdout
    assert not loaded & {"numpy", "scipy", "numba", "matplotlib", "h5py"}


def test_a_subprocess_study_never_loads_numba(script):
    code = (
        "import sys, orchestrator; orchestrator.Study.load(sys.argv[1]).run(); print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, script.create().folder]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "h5py" in loaded and "numba" not in loaded


def test_run_prints_the_result_alone_and_writes_its_files(script, rsfem):
    done = rsfem("run", script.create().folder, "--json", "--set", "limit=15")
    assert done.returncode == 0 and "16/16 runs" in done.stderr
    assert (done.json["format"], done.json["method"], done.json["warnings"]) == (
        1,
        "random-set",
        [],
    )
    assert done.json["runs"] == {"solved": 16, "cached": 0, "errors": 0, "collapsed": 0}
    assert done.json["limit_states"]["g"]["pf_upper"] == 0.5
    assert json.loads((script.results / "study.json").read_bytes()) == done.json
    assert (script.results / "study.html").exists()


def test_eval_gives_plain_numbers(script, rsfem):
    done = rsfem("eval", script.create().folder, "--workers", 1, "--json", "--set", "a=1")
    assert (done.json["outputs"], done.json["limit_states"]) == ({"y": 13}, {"g": -12})


def test_check_counts_runs_and_starts_none(script, rsfem):
    script.create().load(max_runs=5).run()
    runs = rsfem("check", script.folder, "--json").json["runs"]
    assert (runs["needed"], runs["cached"], len(script.starts())) == (16, 5, 5)
    assert runs["seconds"] > 0


def test_error_runs_exit_with_1_and_are_listed_by_status(script, rsfem):
    script.create("assert a > 1, 'singular'")
    done = rsfem("run", script.folder, "--no-report")
    assert done.returncode == 1 and "singular" in done.stderr
    listed = rsfem("status", script.folder).stdout
    assert "12 ok" in listed and "4 errors" in listed and "a=1, b=6" in listed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere"], "no such file"),
        (["run", ".", "--set", "limit"], "NAME=VALUE"),
        (["run", ".", "--out", "deck.j2"], "deck.j2"),
        (["export", ".", "runs.txt"], ".csv or .xlsx"),
        (["new", "wegde", "x"], "Did you mean `wedge`"),
        (["new", "wedge", "."], "exists, and is left as it is"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(script, rsfem, arguments, message):
    done = rsfem(*arguments, cwd=script.create().folder)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


def test_a_study_too_large_to_enumerate_is_refused_with_its_count(write, rsfem):
    lines = [f"variables.x{i}.intervals = [[0, 1]]" for i in range(30)]
    study = write("s.toml", "\n".join([*lines, 'limit_states.g = "x0"']))
    done = rsfem("run", study, "--strategy", "vertex")
    assert done.returncode == 2 and "1,073,741,824" in done.stderr and "monotone" in done.stderr


def test_export_lists_every_run_and_keeps_text_as_text(script, rsfem, tmp_path):
    script.create("assert a > 1").load().evaluate()
    script.edit("\n", " \n", "deck.j2")
    script.edit('g = "y', '"=cmd|calc" = "y')
    script.load().run()
    for name in ("runs.csv", "runs.xlsx"):
        assert rsfem("export", script.folder, tmp_path / name).returncode == 0
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
        outdated, *rows = csv.DictReader(file)
    assert (outdated["y"], outdated["current"], outdated["'=cmd|calc"]) == ("28.0", "False", "")
    assert [row["y"] for row in rows if row["status"] == "error"] == [""] * 4
    good = [row for row in rows if row["status"] == "ok"]
    expected = [10 * float(row["a"]) + float(row["b"]) - 25 for row in good]
    assert len(good) == 12 and [float(row["'=cmd|calc"]) for row in good] == expected
    sheet = openpyxl.load_workbook(tmp_path / "runs.xlsx").active
    assert sheet.max_row == 18
    assert [cell.data_type for cell in sheet[1] if cell.value == "=cmd|calc"] == ["s"]


def test_export_of_a_formula_study_lists_its_points(write, rsfem, tmp_path):
    study = write("s.toml", 'variables.x.intervals = [[1, 3]]\nlimit_states.g = "x - 2"')
    rsfem("export", study, tmp_path / "a.csv", "--strategy", "vertex")
    assert (tmp_path / "a.csv").read_bytes().split() == [b"x,g", b"1.0,-1.0", b"3.0,1.0"]


def test_merge_joins_caches_and_reports_runs_that_disagree(script, rsfem, tmp_path, monkeypatch):
    script.create("b += float(os.environ.get('DRIFT', 0)) * (a == 1)").load(max_runs=3).run()
    colleague = shutil.copytree(script.folder, tmp_path / "colleague")
    shutil.rmtree(colleague / "results")
    monkeypatch.setenv("DRIFT", "0.5")
    script.load().run(out=colleague / "results")
    done = rsfem("merge", script.folder, colleague, "--json")
    assert (done.returncode, done.json["added"], done.json["known"]) == (1, 13, 3)
    assert len(done.json["disagreements"]) == sum(a == 1 for a, _, _ in script.starts()[:3]) > 0
    for found in done.json["disagreements"]:
        assert found["theirs"]["y"] - found["ours"]["y"] == 0.5
    script.edit(r"'y = (\S+)'", r"'z = (\S+)'")
    assert script.load().replay().complete
