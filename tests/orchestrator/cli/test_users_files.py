"""rsfem replaces and removes only what it can show that it made."""

import json
import shutil
import sys

import openpyxl
import pytest

from orchestrator import InputError, Study

FORMULA = {"variables": {"R": {"intervals": [[1, 3]]}}, "limit_states": {"g": "R - 2"}}
STUDY = 'variables.R.intervals = [[1, 3]]\nlimit_states.g = "R - 2"'
DECK = """
    materials.clay = { model = "linear-elastic", E = 1e4, nu = 0.3 }
    test = { type = "oedometer", material = "clay", cell = 100, strain = 0.01 }
    outputs.q.quantity = "q"
"""


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("behaviour", ["", "assert a > 1"])
def test_a_run_into_the_users_own_folder_leaves_all_that_was_there(script, behaviour):
    folder = script.create(behaviour).folder
    for name in (
        "work/site-visit/notes.txt",
        "work/2024-0123456789ab/pit.p2dx",  # named as rsfem would, but without its mark
        "failed/first-try/deck.txt",
        "runs.journal/site.log",
        "runs.journal/site.lock",
        "runs.h5.new",
        "study-figures/figure-07-sketch.svg",
    ):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(b"mine")
    before = contents(folder)
    for _ in range(2):
        script.load().run(out=folder).save(folder, figures="svg")
    assert before.items() <= contents(folder).items()


def test_empty_folders_go_only_if_rsfem_made_them(script):
    (script.create().results / "failed").mkdir(parents=True)
    script.load().run()
    assert sorted(path.name for path in script.results.glob("[!.]*")) == ["failed", "runs.h5"]


def test_an_error_runs_folder_stays_once_someone_has_worked_in_it(script):
    script.create("assert a > 1 or os.path.exists(log.name + '.go')").load().run()
    edited, added_to, *_ = sorted(script.results.glob("failed/[!.]*"))
    (edited / "deck.txt").write_bytes(b"mended")
    (added_to / "notes.txt").write_bytes(b"mine")
    warnings = " ".join(script.load().run().warnings)
    assert len(list(script.results.glob("failed/*/deck.txt"))) == 6
    assert f"failed/{edited.name}-2" in warnings or f"failed/{added_to.name}-2" in warnings
    script.log.with_suffix(".log.go").touch()
    assert script.load().run().complete
    assert sorted(script.results.glob("failed/[!.]*")) == [edited, added_to]
    assert (edited / "deck.txt").read_bytes() == b"mended"


@pytest.mark.parametrize("name", ["study.json", "study.html"])
def test_a_taken_name_is_refused_before_any_run(script, rsfem, name):
    (script.create().folder / name).write_bytes(b'{"format": 1, "layers": 3}')
    done = rsfem("run", script.folder, "--out", script.folder)
    assert (done.returncode, f"{name} exists" in done.stderr, script.starts()) == (2, True, [])
    with pytest.raises(InputError, match="left as it is"):
        Study.from_dict(FORMULA).run().save(script.folder)
    assert (script.folder / name).read_bytes() == b'{"format": 1, "layers": 3}'


@pytest.mark.parametrize("kind", ["svg", "png"])
def test_a_figure_is_replaced_unless_it_was_edited(tmp_path, kind):
    result = Study.from_dict(FORMULA).run()
    figure = result.save(tmp_path, figures=kind)[2]
    copy = shutil.copy(figure, figure.with_stem(f"{figure.stem}-for-the-client"))
    assert result.save(tmp_path, figures=kind)[2] == figure
    figure.write_bytes(edited := figure.read_bytes() + b" ")
    with pytest.raises(InputError, match="left as it is"):
        result.save(tmp_path, figures=kind)
    assert (figure.read_bytes(), copy.exists()) == (edited, True)


def test_a_figure_that_only_looks_like_rsfems_stays(tmp_path):
    result = Study.from_dict(FORMULA).run()
    figure = result.save(tmp_path / "first", figures="png")[2]
    shutil.copytree(figure.parent, tmp_path / "second" / figure.parent.name)
    with pytest.raises(InputError, match="left as it is"):
        result.save(tmp_path / "second", figures="png")


def test_files_of_the_first_release_are_set_aside(tmp_path):
    result = Study.from_dict(FORMULA).run()
    document, page, figure, *_ = result.save(tmp_path, figures="svg")
    (tmp_path / ".study-figures.svg.json").unlink()
    old = json.loads(document.read_bytes())
    del old["doubts"]
    old["provenance"]["versions"]["rsfem"] = "0.1.0"
    document.write_text(json.dumps(old), encoding="utf-8")
    before = {path: path.read_bytes() for path in (document, page, figure)}
    result.save(tmp_path, figures="svg")
    assert {x: x.with_suffix(f".0.1.0{x.suffix}").read_bytes() for x in before} == before


def test_a_report_that_a_checker_wrote_in_is_kept(tmp_path):
    result = Study.from_dict(FORMULA).run()
    page = result.save(tmp_path)[1]
    result.save(tmp_path)
    assert [path.name for path in tmp_path.glob("*.html")] == ["study.html"]
    page.write_bytes(signed := page.read_bytes().replace(b"</h1>", b" (checked)</h1>"))
    result.save(tmp_path)
    assert (tmp_path / "study.edited.html").read_bytes() == signed != page.read_bytes()


def test_an_export_with_a_column_of_the_users_stays(write, rsfem, tmp_path):
    write("study.toml", STUDY)
    rsfem("export", ".", "runs.csv", cwd=tmp_path)
    lines = (tmp_path / "runs.csv").read_text(encoding="utf-8").splitlines()
    mine = write("runs.csv", "".join(f"note,{line}\n" for line in lines)).read_bytes()
    assert rsfem("export", ".", "runs.csv", cwd=tmp_path).returncode == 2
    assert (tmp_path / "runs.csv").read_bytes() == mine


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege there")
def test_a_link_to_a_share_that_is_not_mounted_stays(tmp_path):
    (tmp_path / "study.json").symlink_to(tmp_path / "share" / "study.json")
    with pytest.raises(InputError, match="left as it is"):
        Study.from_dict(FORMULA).run().save(tmp_path)
    assert (tmp_path / "study.json").is_symlink()


def test_a_study_named_from_its_own_results_folder_uses_that_folder(script, rsfem):
    script.create().load().evaluate()
    assert rsfem("eval", "..", "--json", cwd=script.results).json["runs"]["cached"] == 1


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("soil.csv", ["export", "study.toml", "soil.csv"]),
        ("soil.xlsx", ["export", "study.toml", "soil.xlsx"]),
        ("soil.json", ["schema", "soil.json"]),
        ("deck.png", ["solve", "deck.toml", "--picture", "--out", "."]),
    ],
)
def test_a_command_replaces_its_own_file_and_no_other(write, rsfem, tmp_path, name, arguments):
    write("study.toml", STUDY), write("deck.toml", DECK)
    assert [rsfem(*arguments, cwd=tmp_path).returncode for _ in range(2)] == [0, 0]
    if name.endswith(".xlsx"):
        book = openpyxl.load_workbook(tmp_path / name)
        book.create_sheet("my charts")
        book.save(tmp_path / name)
    else:
        write(name, "R,depth\n1,2")
    before = contents(tmp_path)
    done = rsfem(*arguments, cwd=tmp_path)
    assert (done.returncode, "left as it is" in done.stderr) == (2, True)
    assert contents(tmp_path) == before
