"""An edit of what a model reads gives new runs, and undoing it gives the old ones back.

Each model is y = k x with x from 1 to 4, so y reaches 8 with k = 2 and 12 with k = 3.
"""

import json
import shutil

import pytest

from orchestrator import Study

STUDY = """
[model]
{model}
[variables.x]
intervals = [[1, 2], [3, 4]]
[limit_states]
g = "7 - y"
[analysis]
strategy = "vertex"
"""
FUNCTION = 'adapter = "python"\nfunction = "model.py:f"'
AWK = "awk '{ print \"y =\", 2 * $1 }' deck\n"
HERE = "import sys\nfrom pathlib import Path\nHERE = Path(__file__).parent\n"


def command(*words):
    read = "templates.deck = 'deck.j2'\noutputs.y = { regex = 'y = (\\S+)', pick = 'last' }"
    return f"command = {json.dumps(words)}\n{read}"


@pytest.fixture
def study(write):
    def create(model, files):
        for name, text in {"deck.j2": "{{ x }}\n", **files}.items():
            write(f"study/{name}", text)
        return write("study/study.toml", STUDY.format(model=model)).parent

    return create


def run(folder):
    result = Study.load(folder).run(workers=2)
    return result.outputs["y"].max, result.runs.solved


def edit(path, old, new):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


CASES = {  # the last file holds k
    "read on import": (
        FUNCTION,
        {"model.py": "K = float(open('k').read())\ndef f(x): return {'y': K * x}", "k": "2"},
    ),
    "read in each call": (
        FUNCTION,
        {"model.py": HERE + "def f(x): return {'y': int((HERE / 'k').read_text()) * x}", "k": "2"},
    ),
    "imported from a subfolder": (
        command("solve.py"),
        {
            "solve.py": HERE + "sys.path.append(str(HERE / 'lib'))\nfrom law import K\n"
            "print('y =', K * float(open('deck').read()))",
            "lib/law.py": "K = 2",
        },
    ),
    "named through a variable": (
        command("sh", "solve.sh"),
        {"solve.sh": 'HERE=$(dirname "$0")\nsh "$HERE/post.sh"\n', "post.sh": AWK},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_runs_follow_an_edit_its_undoing_and_a_move(study, need, tmp_path, case):
    model, files = CASES[case]
    if "solve.sh" in files:
        need.program("sh")
    folder, name = study(model, files), list(files)[-1]
    assert run(folder) == (8, 4)
    edit(folder / name, "2", "3")
    assert run(folder) == (12, 4)
    edit(folder / name, "3", "2")
    assert run(shutil.move(folder, tmp_path / "moved")) == (8, 0)


def test_calculix_follows_an_include_by_absolute_path(study, need, write):
    """A spring: u = F / k."""
    need.program("ccx")
    spring = write("k.inc", "*SPRING,ELSET=E\n\n100.\n")
    deck = (
        "*NODE,NSET=NALL\n1,0,0,0\n2,1,0,0\n*ELEMENT,TYPE=SPRINGA,ELSET=E\n1,1,2\n"
        "*INCLUDE,INPUT=outer.inc\n*BOUNDARY\n1,1,3\n2,2,3\n*STEP\n*STATIC\n*CLOAD\n2,1,{{ x }}\n"
        "*NODE PRINT,NSET=NALL\nU\n*END STEP\n"
    )
    model = """
        preset = "calculix"
        templates = { "a.inp" = "deck.j2" }
        files = ["outer.inc"]
        outputs.y = { file = "a.dat", after = "displacements", row = 2, column = 2 }
    """
    folder = study(model, {"deck.j2": deck, "outer.inc": f"*INCLUDE,INPUT={spring}\n"})
    assert run(folder) == (pytest.approx(0.04), 4)
    edit(spring, "100", "50")
    assert run(folder) == (pytest.approx(0.08), 4)
    edit(spring, "50", "100")
    assert run(folder) == (pytest.approx(0.04), 0)


def test_a_step_that_was_left_out_runs_once_the_exit_code_before_it_is_accepted(study, need):
    need.program("sh")
    steps = command(["sh", "-c", "echo y = 0; exit 1"], ["sh", "second.sh"])
    folder = study(steps, {"second.sh": AWK})
    assert Study.load(folder).run().runs.errors == 4
    edit(folder / "study.toml", "[model]", "[model]\nchecks.exit_codes = [0, 1]")
    assert run(folder) == (8, 4)
