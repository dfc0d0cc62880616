"""The default random-set strategy on responses with known ranges in every box, as black boxes.

    python benchmarks/random_set_accuracy.py [PROBLEMS.json] [--seeds 0 1] [--formula] [--only TEXT]

Each problem has `name`, `variables`, `formula`, the side on which it `fails`, and perhaps a
`collapse` condition, uniform `noise` as a share of the value, and `digits`. Its `answer` has each
box's least and greatest value, by brute force, and the limits to try. Without a file, those of
random_set_problems.py are run.
"""

import argparse
import json
import random
import statistics
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from random_set_problems import own_problems

from adapters.contract import ArrayModel
from orchestrator.methods import random_set
from orchestrator.methods.contract import Responses, Threshold
from orchestrator.scheduling.cheap_model import CheapModel
from orchestrator.scheduling.progress import Tally
from orchestrator.scheduling.responses import respond
from orchestrator.study.definition import Origin
from orchestrator.study.formula import Formula
from orchestrator.study.loading import define
from orchestrator.study.operations import CONSTANTS
from rsfem.inputs.arrays import Floats

RANGE_WITHIN = 0.03


class Response(ArrayModel):
    """The problem's `y`, which is NaN after a collapse."""

    outputs = ("y",)

    def __init__(self, case: dict[str, Any]) -> None:
        self.case, self.formula = case, Formula.parse(case["formula"])
        self.stands = Formula.parse(f"0 if {case.get('collapse') or '1 < 0'} else 1")

    def evaluate(self, parameters: Any) -> dict[str, Floats]:
        y = np.where(
            self.stands(CONSTANTS | parameters), self.formula(CONSTANTS | parameters), np.nan
        )
        if noise := self.case.get("noise"):
            rows = np.array([parameters[name] for name in self.case["variables"]]).T.tolist()
            y = y * [1 + random.Random(repr(row)).uniform(-noise, noise) for row in rows]
        return {"y": y if self.case.get("digits") is None else y.round(self.case["digits"])}


class BlackBox(CheapModel):
    """The response, which a method takes for a solver unless `cheap`."""

    def __init__(self, case: dict[str, Any], limit: float, cheap: bool, **analysis: object) -> None:
        g = f"{limit} - y" if case["fails"] == "above" else f"y - ({limit})"
        tables = {
            "variables": case["variables"],
            "limit_states": {"g": next(iter(case["variables"]))},
        }
        study = define(tables, Origin(case["name"], Path(), "study", {}), {}, analysis)
        problem = replace(
            study.problem,
            thresholds={"g": Threshold("y", limit, case["fails"])},
            depends_on={"g": frozenset({"y", *case["variables"]})},
        )
        self.study = replace(study, problem=problem, limit_states={"g": Formula.parse(g)})
        self.tally, self.response, self.cheap = Tally(), Response(case), cheap
        super().__init__(self.study, self.response, self.tally)

    def evaluate(self, points: Floats) -> Responses:
        self.tally.solved += len(points)
        return self.trial(points)

    def trial(self, points: Floats) -> Responses:
        columns = self.study.columns(points)
        y = self.response.evaluate(columns)
        return respond(self.study, columns, y, np.isnan(y["y"]), np.zeros(len(points), bool))


@dataclass(frozen=True)
class Score:
    runs: int
    rounds: int
    excludes: bool  # the truth, with no doubt
    right: bool
    ranged: bool
    within_error: bool


def true_bounds(case: dict[str, Any], limit: float, shift: float) -> Floats:
    """Belief and plausibility, with each box's range moved towards failure by `shift` noises."""
    masses = np.ones(1)
    for variable in case["variables"].values():
        masses = np.outer(masses, variable["masses"]).ravel()
    sign = 1 if case["fails"] == "above" else -1
    blur = abs(limit) * (case.get("noise") or 0) + 1e-8 * abs(limit)
    blur += 0 if case.get("digits") is None else 0.5 * 10.0 ** -case["digits"]
    ends = np.sort(
        sign * np.array([case["answer"]["box_min"], case["answer"]["box_max"]], float), 0
    )
    return (ends + shift * blur >= sign * limit) @ masses


def score(case: dict[str, Any], limit: float, cheap: bool, **analysis: object) -> Score:
    model = BlackBox(case, limit, cheap, **analysis)
    found = random_set.analyse(model.study.problem, model)
    g: Any = found.limit_states["g"]
    y: Any = found.outputs["y"]
    pf = np.array([g.pf_lower, g.pf_upper])
    least, most = true_bounds(case, limit, -1) - 1e-9, true_bounds(case, limit, 1) + 1e-9
    truth = np.array([case["answer"]["min"], case["answer"]["max"]], float)
    ends = np.array([-np.inf if y.min is None else y.min, np.inf if y.max is None else y.max])
    boxes = np.array([case["answer"]["box_min"], case["answer"]["box_max"]], float)
    spread = np.ptp(boxes[np.isfinite(boxes)])
    with np.errstate(invalid="ignore"):
        off = np.where(ends == truth, 0, np.abs(ends - truth)).max()
    result = Score(
        model.tally.solved,
        found.details.rounds or 0,
        not found.doubts and bool(pf[0] > most[0] or pf[1] < least[1]),
        bool(((least <= pf) & (pf <= most)).all()),
        bool(off <= RANGE_WITHIN * spread),
        bool(off <= (y.cdf_error or 0) + 1e-4 * spread),
    )
    exact = true_bounds(case, limit, 0)
    print(
        f"{case['name']:32}{limit:9.4g}{result.runs:5} runs  pf {pf[0]:.3f} to {pf[1]:.3f} (true "
        f"{exact[0]:.3f} to {exact[1]:.3f})  range off {off / spread:5.1%}, stated "
        f"{min((y.cdf_error or 0) / spread, 9.99):6.1%}",
        "EXCLUDES" if result.excludes else "" if result.right else "wide",
        *(doubt.code for doubt in found.doubts),
        flush=True,
    )
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("problems", nargs="?", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--strategy", default="auto")
    parser.add_argument("--formula", action="store_true", help="as formulas; those without noise")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the problems' names")
    given = parser.parse_args()
    cases = json.loads(given.problems.read_bytes()) if given.problems else own_problems()
    scores = [
        score(case, answer["limit"], given.formula, seed=seed, strategy=given.strategy)
        for case in cases
        if any(x in case["name"] for x in given.only) and not (given.formula and case.get("noise"))
        for answer in case["answer"]["pf"]
        for seed in given.seeds
    ]
    runs = [x.runs for x in scores]
    print(
        f"Of {len(scores)}: {sum(x.excludes for x in scores)} exclude the truth without a doubt; "
        f"pf is right in {sum(x.right for x in scores)}; the range is within {RANGE_WITHIN:.0%} in "
        f"{sum(x.ranged for x in scores)}, and within its stated error in "
        f"{sum(x.within_error for x in scores)}. Median {statistics.median(runs):g} runs in "
        f"{statistics.median(x.rounds for x in scores):g} rounds, at most {max(runs)}; "
        f"{time.process_time() / len(scores):.1f} CPU s each."
    )


if __name__ == "__main__":
    main()
