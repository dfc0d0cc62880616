"""Small studies with known answers, as formulas and as black boxes."""

import pytest

import rsfem


@pytest.fixture
def build(tmp_path):
    """`build(tables)` is the study; with `code`, a Python solver whose function is `model`."""

    def study(tables, code=None, folder="study"):
        (tmp_path / folder).mkdir(exist_ok=True)
        if code:
            (tmp_path / folder / "model.py").write_text(f"from math import *\n{code}\n", "utf-8")
            tables = {**tables, "model": {"adapter": "python", "function": "model.py:model"}}
        return rsfem.Study.from_dict(tables, tmp_path / folder)

    return study


@pytest.fixture
def rod():
    """Betz's rod. It is linear in normal variables, so beta is the margin's mean over its std."""
    return {
        "constants": {"d": 7.0},
        "variables": {
            "fy": {"distribution": "normal", "mean": 265.4767, "std": 18.5834},
            "E": {"distribution": "normal", "mean": 6, "std": 0.6},
        },
        "limit_states": {"g": "fy * pi * d**2 / 4000 - E"},
        "analysis": {"method": "form", "target_beta": 3.8},
    }


@pytest.fixture
def sets():
    """By its nine boxes, Pl is 0.15 for d in (1.5, 2.25], 0.1 up to 2.5, and 0.02 up to 4.5."""
    return {
        "constants": {"d": 2.0},
        "variables": {
            "x": {"intervals": [[1, 3], [2, 5], [4, 6]], "masses": [0.2, 0.5, 0.3]},
            "y": {"intervals": [[0, 1.5], [1, 2.5], [3.5, 4.5]], "masses": [0.5, 0.4, 0.1]},
        },
        "limit_states": {"g": "d * x - y"},
        "analysis": {},
    }
