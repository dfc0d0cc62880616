"""`import rsfem` and `python -m rsfem`, also beside a user's modules of rsfem's own names."""

import json
import os
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version

import pytest

import rsfem as package

STUDY = """
    model = { adapter = "python", function = "model.py:evaluate" }
    variables.load.intervals = [[1, 2], [2, 4]]
    limit_states.capacity = "6 - stress"
    analysis.strategy = "vertex"
"""
MODEL = """
    from rsfem import Collapse
    from {name} import *

    def evaluate(load):
        if load > 3:
            raise Collapse
        return {{"stress": to_stress(load)}}
"""
OWN = "def to_stress(load):\n    return 2 * load\n"


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def test_it_has_the_version_and_the_public_names_of_every_package():
    assert package.__version__ == version("rsfem")
    assert [name for name in package.__all__ if not hasattr(package, name)] == []
    for other in map(import_module, ("orchestrator", "orchestrator.trees", "adapters", "fem_stub")):
        assert all(getattr(other, name) is getattr(package, name) for name in other.__all__)


def test_names_load_on_first_use_and_formulas_need_no_fe_solver(templates):
    code = (
        "import sys, rsfem; print('pydantic' in sys.modules);"
        "rsfem.Study.load(sys.argv[1]).run(); print('fem_stub' in sys.modules)"
    )
    assert python("-c", code, templates / "rod").stdout.split() == ["False", "False"]


@pytest.mark.parametrize(
    "file", ["adapters.py", "adapters/__init__.py", "orchestrator.py", "fem_stub.py"]
)
def test_a_model_imports_the_users_namesake_and_an_edit_of_that_counts(write, tmp_path, file):
    """stress = 2 load, so only the interval [2, 4] can fail."""
    write("study.toml", STUDY)
    write("model.py", MODEL.format(name=file.split("/")[0].removesuffix(".py")))
    for factor in (2, 2.5):
        write(file, OWN.replace("2", str(factor)))
        done = python("-m", "rsfem", "run", ".", "--json", "--no-report", cwd=tmp_path)
        result = json.loads(done.stdout)
        state = result["limit_states"]["capacity"]
        assert (done.returncode, state["pf_lower"], state["pf_upper"]) == (0, 0, 0.5)
        assert (result["outputs"]["stress"]["min"], result["runs"]["collapsed"]) == (factor, 1)


@pytest.mark.parametrize(
    "imports",
    [
        "import adapters; from orchestrator import Study",
        "from orchestrator import Study; import adapters",
        "from rsfem import Study; import adapters",
    ],
)
def test_a_script_uses_both_rsfem_and_its_own_adapters(write, imports):
    write("study.toml", STUDY), write("model.py", MODEL.format(name="adapters"))
    write("adapters.py", OWN)
    lines = [
        imports,
        "from adapters import to_stress",
        "print(to_stress(4), adapters.to_stress(5))",
    ]
    script = write(
        "orchestrator.py" if "rsfem" in imports else "main.py",
        "\n".join([*lines, "print(Study.load('.').evaluate().outputs)"]),
    )
    done = python(script, cwd=script.parent)
    assert done.stdout.splitlines() == ["8 10", "{'stress': 5.0}"], done.stderr


@pytest.mark.parametrize(
    ("library", "error"),
    [("pydantic_core", "ImportError"), ("typer", "ImportError"), ("numpy", "ValueError")],
)
def test_a_library_that_will_not_load_is_named_as_bad_set_up(write, templates, library, error):
    broken = write(f"{library}.py", f"raise {error}('DLL load failed')")
    path = os.pathsep.join(filter(None, [str(broken.parent), os.environ.get("PYTHONPATH")]))
    done = python("-m", "rsfem", "check", templates / "rod", env=os.environ | {"PYTHONPATH": path})
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"`{library}` cannot be loaded ({error}: DLL load failed)" in done.stderr
