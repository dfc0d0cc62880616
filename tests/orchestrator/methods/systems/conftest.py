"""Studies with systems, as formulas or behind a solver that hides them."""

import itertools
from types import SimpleNamespace

import pytest

from orchestrator import Study

SOLVER = """\
from math import *
from rsfem import Collapse

def solve({names}):
    if {collapse}:
        raise Collapse("it fell")
    return {{{outputs}}}
"""


@pytest.fixture
def run(tmp_path):
    """`run(variables, modes, systems, solver=True, method="form")` gives the result."""
    numbers = itertools.count()

    def analyse(variables, modes, systems=(), *, solver=False, collapse=False, derived=(), **keys):
        folder = tmp_path / str(next(numbers))
        folder.mkdir()
        if isinstance(variables, int):
            standard = {"distribution": "normal", "mean": 0, "std": 1}
            variables = {f"x{i}": standard for i in range(variables)}
        tables = {"variables": variables, "derived": dict(derived), "analysis": keys}
        if solver:
            outputs = ", ".join(f"'of_{name}': {g}" for name, g in modes.items())
            text = SOLVER.format(names=", ".join(variables), collapse=collapse, outputs=outputs)
            (folder / "model.py").write_text(text, encoding="utf-8")
            tables["model"] = {"adapter": "python", "function": "model.py:solve"}
            modes = {name: f"of_{name}" for name in modes}
        tables["limit_states"] = {**modes, **dict(systems)}
        return Study.from_dict(tables, folder).run(workers=1)

    return analyse


@pytest.fixture(scope="session")
def frame():
    """The portal frame of Madsen, Krenk and Lind, with two of its modes in other units."""

    def lognormal(mean, std):
        return {"distribution": "lognormal", "mean": mean, "std": std}

    variables = {f"M{i}": lognormal(134.9, 13.49) for i in range(1, 6)}
    modes = {
        "sway": "M1 + M2 + M4 + M5 - 5 * H",
        "combined": "(M1 + 2 * M3 + 2 * M4 + M5 - 5 * H - 5 * V) * 1000",
        "beam": "(M2 + 2 * M3 + M4 - 5 * V) / 1000",
    }
    return SimpleNamespace(
        study=({**variables, "H": lognormal(50, 15), "V": lognormal(40, 12)}, modes),
        modes=list(modes),
        pf=4.864e-3,  # of the series system, by simulation with a standard error of 3e-6
    )


@pytest.fixture(scope="session")
def small_sets():
    """Two random sets and three modes, whose nine boxes can be judged by hand."""
    variables = {
        "x": {"intervals": [[1, 3], [2, 5], [4, 6]], "masses": [0.2, 0.5, 0.3]},
        "y": {"intervals": [[0, 1.5], [1, 2.5], [3.5, 4.5]], "masses": [0.5, 0.4, 0.1]},
    }
    return variables, {"g1": "x - y", "g2": "(y + 2.6 - x) * 1000", "g3": "(7.2 - x - y) / 1000"}
