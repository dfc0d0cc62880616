"""The released commands, their arguments and flags, and the fields of what they print as JSON."""

import json
import re
import shutil
import sys
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from orchestrator import Study

ROOT = Path(__file__).parents[2]
STORED = Path(__file__).with_name("stored")
ENTRY_POINT = "orchestrator.cli:main"


@pytest.fixture
def main(monkeypatch, capsys):
    """`main("--help")` calls the entry point as an installed script does; returns its output."""

    def call(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["rsfem", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            sys.exit(EntryPoint("rsfem", ENTRY_POINT, "console_scripts").load()())
        assert (stop.value.code or 0) == code, capsys.readouterr().err
        return capsys.readouterr().out

    return call


def offered(page):
    """The arguments and flags on a help page, in the notation of `interface/commands.txt`."""
    usage = page.partition("\n\n")[0].partition("[OPTIONS]")[2].split()
    words = [
        f"{place}{'?' * word.startswith('[')}{'...' * ('...' in word)}"
        for place, word in enumerate(usage, 1)
        if "Commands:" not in page
    ]
    options = page.partition("\nOptions:")[2].partition("\nCommands:")[0]
    for names, value in re.findall(r"(?m)^  (-[\w-]+(?:(?:,| /) -[\w-]+)*)( \S+)?", options):
        for flag in re.findall(r"-[\w-]+", names):
            words.append(flag + "=" * bool(value))
            words += [f"{flag}={x}" for x in value.strip(" <>[]").split("|") if "|" in value]
    return words


def test_every_command_keeps_its_arguments_and_flags(main, released, lost):
    then = released("commands")
    pages = {command: main(*command.split()[1:], "--help") for command in then}
    now = {command: offered(page) for command, page in pages.items()}
    newly_required = [
        f"{command}: {word}"
        for command, words in now.items()
        for word in words
        if re.fullmatch(r"\d(\.\.\.)?", word) and word not in then[command]
    ]
    assert lost(then, now) == []
    assert newly_required == []
    assert [x for x, page in pages.items() if "[required]" in page.partition("\nOptions:")[2]] == []


def test_the_installed_script_keeps_its_name_and_the_released_entry_point_works(main):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert "rsfem" in project["scripts"]
    assert main("--version").startswith("rsfem ")  # scripts installed earlier call ENTRY_POINT


def test_the_package_runs_as_a_module(rsfem):
    done = rsfem("--version")
    assert done.returncode == 0 and done.stdout.startswith("rsfem ")


@pytest.fixture
def prints(main, released, fields, lost):
    """`prints("eval", *arguments)` asserts the exit code, and the fields in that snapshot."""

    def check(snapshot, *arguments, code=0):
        printed = json.loads(main(*arguments, "--json", code=code))
        assert lost(released(f"json/{snapshot}"), fields(printed)) == []

    return check


def test_eval_keeps_its_fields(prints, script):
    prints("eval", "eval", script.create().folder, "--set", "limit=20")


def test_check_keeps_its_fields(prints, script):
    script.create().load(max_runs=2).run(workers=1)  # so that there are times to judge by
    prints("check", "check", script.folder)


def test_check_of_a_tree_keeps_its_fields(prints):
    prints("check-tree", "check", STORED / "event-tree-precise.toml")


def test_status_keeps_its_fields_for_failed_runs_and_a_running_analysis(
    prints, main, script, wait_until
):
    script.create("sys.exit(1)").load(max_runs=1).run(workers=1)
    go = script.log.with_name("go")
    script.create(f"while not os.path.exists({str(go)!r}): time.sleep(0.02)")
    before = len(script.starts())
    with script.start("--workers", "1", "--max-runs", "1") as running:
        try:
            wait_until(lambda: len(script.starts()) > before)
            wait_until(lambda: json.loads(main("status", script.folder, "--json"))["running"])
            prints("status", "status", script.folder)
        finally:
            go.touch()
            running.communicate()


def test_merge_keeps_its_fields_for_runs_that_disagree(prints, script, tmp_path, monkeypatch):
    script.create('b += float(os.environ["RSFEM_TEST_DRIFT"])')
    for drift in "01":
        monkeypatch.setenv("RSFEM_TEST_DRIFT", drift)
        Study.load(script.folder).evaluate(out=tmp_path / drift)
    prints("merge", "merge", tmp_path / "0", tmp_path / "1", code=1)


def test_solve_keeps_its_fields(rsfem, released, fields, lost):
    done = rsfem("solve", Path(__file__).with_name("block.toml"), "--json")
    assert done.returncode == 0, done.stderr
    assert lost(released("json/solve"), fields(done.json)) == []


def test_wrap_keeps_its_fields(prints, write):
    deck, listing = write("slope.txt", "c = 10.5\n"), write("slope.out", "FS: 2.5 (ok)\n")
    reading = ("--result", listing, "--value", "2.5", "--name", "fs")
    prints("wrap", "wrap", deck, "--vary", "c=8:12", "--command", "solver slope.txt", *reading)


@pytest.mark.parametrize(
    ("command", "name"), [("run", "pem"), ("tree", "event-tree"), ("tree", "fault-tree")]
)
def test_run_and_tree_print_and_save_the_fields_of_a_stored_result(
    main, fields, lost, tmp_path, command, name
):
    for file in (f"{name}.toml", "random-set-vertex.toml", "model.py"):
        shutil.copy(STORED / file, tmp_path)
    stored = json.loads((STORED / f"{name}.json").read_bytes())
    values = [f"--set={key}={x}" for key, x in stored["provenance"]["overrides"].items()]
    printed = json.loads(main(command, tmp_path / f"{name}.toml", *values, "--json", "--no-report"))
    assert lost(fields(stored), fields(printed)) == []
    assert json.loads((tmp_path / "results" / f"{name}.json").read_bytes()) == printed
