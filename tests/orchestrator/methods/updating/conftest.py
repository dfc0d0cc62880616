"""The studies that the tests of observations share."""

import math
import textwrap

import pytest

import rsfem


@pytest.fixture
def update(tmp_path):
    """`update(variables, limit_states, observations, ...)` runs a study on the test's one cache.

    `solver` is the text of a Python function `model`; further keywords are analysis keys.
    """

    def run(variables, limit_states, observations, solver=None, tables=(), **analysis):
        study = {"variables": variables, "limit_states": limit_states, **dict(tables)}
        if solver:
            text = "from math import *\nfrom rsfem import Collapse\n" + textwrap.dedent(solver)
            (tmp_path / "model.py").write_text(text, encoding="utf-8")
            study["model"] = {"adapter": "python", "function": "model.py:model"}
        study |= {"observations": observations, "analysis": analysis}
        return rsfem.Study.from_dict(study, tmp_path).run(workers=1)

    return run


@pytest.fixture
def excavation(update):
    """E is LN(30, 9). Stage 1 moves 400 / E mm, and the last 1200 / E mm, with a limit of 60 mm."""

    def run(reading, solver=None, **analysis):
        first = {"formula": "log(ux1)", "std": 0.1}
        first |= {"value": math.log(reading)} if reading else {}
        tables = {} if solver else {"derived": {"ux1": "400 / E", "ux": "1200 / E"}}
        stiffness = {"E": {"distribution": "lognormal", "mean": 30, "std": 9}}
        return update(stiffness, {"g": "60 - ux"}, {"stage1": first}, solver, tables, **analysis)

    return run
