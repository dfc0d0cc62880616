"""The solver's results may change only together with its numerics version.

The pinned values are the solver's own: they show that nothing moved, not that it is right, which
the verification does. After raising NUMERICS, run this file with `python` to pin the new version.
"""

import json
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from adapters import python_function
from adapters.digests import digest
from fem_stub import Deck, identity, solve
from orchestrator import Study

FOLDER = Path(__file__).with_name("numerics")
PINNED = FOLDER / f"version-{identity.NUMERICS}.json"
DECKS = sorted(FOLDER.glob("*.toml"))
# Processors round differently. That moves these outputs by some 1e-9, and a tighter tolerance
# in the solver moves them by some 1e-4.
TOLERANCE = 1e-6


def results(deck):
    solution = solve(Deck.load(deck))
    assert (solution.status, solution.warnings) == ("ok", ())
    return solution.outputs


@pytest.mark.parametrize("deck", DECKS, ids=lambda deck: deck.stem)
def test_results_are_those_of_this_numerics_version(deck):
    pinned = json.loads(PINNED.read_bytes())[deck.stem]
    assert results(deck) == pytest.approx(pinned, rel=TOLERANCE), "Raise NUMERICS, or undo that."


@pytest.fixture
def study(write):
    deck = (FOLDER / "triaxial.toml").read_text(encoding="utf-8")
    write("deck.j2", deck.replace("phi = 38", "phi = {{ phi }}"))
    text = """
        model = { adapter = "fem", templates = { "deck.toml" = "deck.j2" } }
        variables.phi.intervals = [[36, 38]]
        analysis.strategy = "vertex"
    """
    return write("study.toml", text)


def test_a_comment_in_the_source_costs_no_cached_run(study, tmp_path):
    Study.load(study).run(workers=1)
    copy = tmp_path / "edited"
    for package in ("rsfem", "orchestrator", "adapters", "fem_stub"):
        shutil.copytree(Path(identity.__file__).parents[1] / package, copy / package)
    with (copy / "fem_stub" / "concrete.py").open("a", encoding="utf-8") as file:
        file.write("# a comment\n")
    command = [sys.executable, "-m", "orchestrator", "check", study, "--json"]
    assert json.loads(subprocess.check_output(command, cwd=copy))["runs"]["cached"] == 2


def test_only_the_same_numerics_reuse_runs_and_version_1_those_of_its_release(study, monkeypatch):
    released = "c9e7b8375c0e092acf163f19aa0f918cf6c5a22e1a752856b0e9a080fea9c16f"
    found = []
    for number in (1, 2, 1):
        monkeypatch.setattr(identity, "NUMERICS", number)
        found.append(Study.load(study).run(workers=1))
    assert [result.runs.solved for result in found] == [2, 2, 0]
    assert found[0].provenance.solver_digest == digest(released, version("PythonCDT"))


@pytest.mark.parametrize(
    ("line", "again"), [("from rsfem import Collapse", 0), ("import rsfem; rsfem.Deck", 2)]
)
def test_new_numerics_repeat_a_python_model_only_if_it_may_use_the_solver(
    write, monkeypatch, line, again
):
    write("model.py", f"{line}\ndef run(x):\n    return {{'y': 2 * x}}\n")
    text = """
        model = { adapter = "python", function = "model.py:run" }
        variables.x.intervals = [[1, 2]]
        analysis.strategy = "vertex"
    """
    study, solved = write("study.toml", text), []
    for number in (1, 2):
        monkeypatch.setattr(python_function, "NUMERICS", number)
        solved.append(Study.load(study).run(workers=1).runs.solved)
    assert solved == [2, again]


if __name__ == "__main__":
    pins = {deck.stem: results(deck) for deck in DECKS}
    with PINNED.open("x", encoding="utf-8") as pinned:  # a version is pinned only once
        print(json.dumps(pins, indent=2), file=pinned)
