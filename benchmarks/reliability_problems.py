"""Reads a file of reliability problems, and runs a method on one with a disturbed response.

The file is a JSON list. Each problem has `name`, `variables` (study tables with a `name`), the
formula `g`, `smooth`, and its reference `beta`, `pf` and `pf_cov`. In the project's own file, beta
is the least of 14 starts of scipy's SLSQP, and pf comes from up to 6e7 plain samples.
"""

import json
import sys
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.methods.contract import Findings, Responses, find_method
from orchestrator.scheduling.cheap_model import CheapModel
from orchestrator.scheduling.progress import Tally
from orchestrator.study.definition import Origin
from orchestrator.study.loading import define
from rsfem.inputs.arrays import Floats

Disturbance = Callable[[Floats, Floats, float], Floats]  # (points, g, g at the means) -> g
SEARCH_ONLY = 10_000  # a `max_runs` too small for FORM to confirm a formula without a target


def read_problems(path: Path) -> list[dict[str, Any]]:
    return [_usual_form(problem) for problem in json.loads(path.read_text(encoding="utf-8"))]


def _usual_form(problem: dict[str, Any]) -> dict[str, Any]:
    """A problem may also have a `formula`, `variables` by name, and its pf under `answer`."""
    if "formula" not in problem:
        return problem
    variables = [{"name": name, **table} for name, table in problem["variables"].items()]
    return {**problem, **problem["answer"], "g": problem["formula"], "variables": variables}


def chosen_problems() -> list[dict[str, Any]]:
    """The problems of the file on the command line, or else the project's own."""
    files = [Path(argument) for argument in sys.argv[1:] if not argument.startswith("--")]
    return read_problems(files[0] if files else Path(__file__).with_suffix(".json"))


def clean(points: Floats, g: Floats, at_means: float) -> Floats:
    return g


def rounded(points: Floats, g: Floats, at_means: float) -> Floats:
    """g is a limit minus a response of the same size, which is printed with four digits."""
    limit = 2 * abs(at_means)
    return limit - np.array([float(f"{limit - value:.3e}") for value in g])


def noisy(salt: int = 0, level: float = 1e-3) -> Disturbance:
    """Normal noise that is the same whenever a point is run again."""

    def disturb(points: Floats, g: Floats, at_means: float) -> Floats:
        seeds = ([salt, zlib.crc32(row.tobytes())] for row in points)
        noise = np.array([np.random.default_rng(seed).standard_normal() for seed in seeds])
        return g + level * abs(at_means) * noise

    return disturb


class Disturbed(CheapModel):
    """A problem's formula behind a disturbance. With `solver`, methods take it for a slow one."""

    def __init__(
        self, problem: dict[str, Any], disturb: Disturbance, solver: bool, **analysis: object
    ) -> None:
        variables = {
            table["name"]: {key: value for key, value in table.items() if key != "name"}
            for table in problem["variables"]
        }
        tables = {
            "variables": variables,
            "correlations": problem.get("correlations", []),
            "limit_states": {"g": problem["g"]},
        }
        self.study = define(tables, Origin(problem["name"], Path(), "study", {}), {}, analysis)
        self.tally = Tally()
        super().__init__(self.study, None, self.tally)
        self._at_means = float(super().evaluate(self.study.reference_point).margins["g"][0])
        self._disturb, self.cheap, self.tally.solved = disturb, not solver, 0

    def evaluate(self, points: Floats) -> Responses:
        responses = super().evaluate(points)
        margins = {"g": self._disturb(points, responses.margins["g"], self._at_means)}
        return replace(responses, margins=margins, mode_margins=dict)  # as a black box

    def analyse(self) -> Findings:
        problem = self.study.problem
        return find_method(problem.analysis.method).analyse(problem, self)
