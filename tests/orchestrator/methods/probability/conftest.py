"""Formula studies whose margins can be spoiled as a solver's are."""

import zlib
from dataclasses import replace

import numpy as np
import pytest

from orchestrator import Study
from orchestrator.methods.contract import find_method
from orchestrator.scheduling.cheap_model import CheapModel
from orchestrator.scheduling.progress import Tally


class Spoiled(CheapModel):
    def __init__(self, study, spoil, cheap):
        super().__init__(study, None, Tally())
        self.spoil, self.cheap, self.batches = spoil, cheap, []

    def evaluate(self, points):
        responses = super().evaluate(points)
        self.batches.append(points[~responses.skipped])
        margins = {name: self.spoil(points, g) for name, g in responses.margins.items()}
        margins = {name: np.where(responses.skipped, np.nan, g) for name, g in margins.items()}
        return replace(responses, margins=margins)


class Outcome:
    """The findings, with the fields of the limit state `g` and the points asked for."""

    def __init__(self, findings, batches):
        self.findings, self.batches, self.points = findings, batches, np.vstack(batches)
        self.complete, self.codes = findings.complete, [doubt.code for doubt in findings.doubts]
        self.warnings = " ".join([*(doubt.text for doubt in findings.doubts), *findings.warnings])

    def __getattr__(self, name):
        return getattr(self.findings.limit_states["g"], name)


@pytest.fixture(scope="session")
def analyse():
    """`analyse("form", "3 - x1", 2)`. A number of variables means standard normal x1, x2, ..."""

    def run(method, g, variables, spoil=None, cheap=None, correlations=(), **analysis):
        if isinstance(variables, int):
            standard = {"distribution": "normal", "mean": 0, "std": 1}
            variables = {f"x{i + 1}": standard for i in range(variables)}
        tables = {
            "variables": variables,
            "correlations": list(correlations),
            "limit_states": g if isinstance(g, dict) else {"g": g},
            "analysis": {"method": method, **analysis},
        }
        study = Study.from_dict(tables)._definition
        model = Spoiled(study, spoil or (lambda x, g: g), spoil is None if cheap is None else cheap)
        return Outcome(find_method(method).analyse(study.problem, model), model.batches)

    return run


@pytest.fixture(scope="session")
def noise():
    """`noise(std)` adds normal noise that is the same whenever a point is run again."""

    def make(std):
        def spoil(points, g):
            rngs = (np.random.default_rng(zlib.crc32(row.tobytes())) for row in points)
            return g + std * np.array([rng.standard_normal() for rng in rngs])

        return spoil

    return make
