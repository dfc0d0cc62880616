"""The cases of docs/fe-verification.md. Each names its reference in its docstring."""

import importlib
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
CASES = importlib.import_module("fe_cases").CASES


def marked(case):
    marks = [pytest.mark.slow] if case.__name__ == "embedded_walls" else []
    return pytest.param(case, id=case.__name__, marks=marks)


@pytest.mark.parametrize("case", list(map(marked, CASES)))
def test_results_lie_within_the_tolerance_of_the_reference(case):
    checks = list(case())
    assert checks
    assert [check for check in checks if not check.passed] == []
