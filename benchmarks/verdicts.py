"""How often FORM, SORM, PEM and FOSM say `met` of a black box, rightly and wrongly.

    python benchmarks/verdicts.py [PROBLEMS.json ...] [--form] [--sorm] [--pem] [--fosm] [--seeds=N]

Each problem is run at a target 0.15 above its true beta, where `met` is wrong, and at one 0.5 below
it, where `met` is wanted. "Further runs" are those that the target adds to the same analysis.
`--hard` takes the jumps, waves and several modes of form_hard_cases.py, with pf from plain samples.
`--noisy` adds noise, `--formulas` lets the methods know that runs are free, and `--each` prints
every problem. pf in further_problems.json comes from plain samples by numpy alone.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import median, quantiles
from typing import Any

import numpy as np
from form_hard_cases import Case, cases
from reliability_problems import Disturbed, clean, noisy, read_problems
from scipy import special

from orchestrator.scheduling.analysis import analyse
from orchestrator.scheduling.session import Session

ABOVE, BELOW = 0.15, 0.5
OWN = ("verdict_problems.json", "reliability_problems.json", "further_problems.json")
HARD = ("jumps", "waves", "several modes")
PLAIN_SAMPLES, MOST_PEM_VARIABLES = 4_000_000, 14


def run(case: Case, **analysis: object) -> tuple[str | None, int]:
    """The verdict, and the runs."""
    analysis["accept"] = {"no-effect": "some problems have idle variables on purpose"}
    model = Disturbed(case.problem, case.disturb, "--formulas" not in sys.argv, **analysis)
    result = analyse(model.study, Session(model, model.tally))
    return result.limit_states["g"].verdict, model.tally.solved


def hard_cases() -> Iterator[Case]:
    """The solvers among them. Errors and collapses stand for failures there."""
    known: dict[str, float] = {}
    for family, case in cases():
        if family in HARD and case.solver:
            if (g := case.problem["g"]) not in known:
                size = PLAIN_SAMPLES, len(case.problem["variables"])
                u = np.random.default_rng(0).standard_normal(size)
                margins = Disturbed(case.problem, clean, False).evaluate(u).margins["g"]
                known[g] = float((margins <= 0).mean())
            yield Case({**case.problem, "name": family, "pf": known[g]}, case.disturb)


def problem_sets() -> Iterator[tuple[str, list[Case]]]:
    if "--hard" in sys.argv:
        yield "hard cases", list(hard_cases())
        return
    files = [Path(argument) for argument in sys.argv[1:] if not argument.startswith("--")]
    disturb = noisy() if "--noisy" in sys.argv else clean
    for file in files or [Path(__file__).with_name(name) for name in OWN]:
        yield file.name, [Case(problem, disturb) for problem in read_problems(file)]


def measure(case: Case, method: str, seeds: int) -> tuple[Counter[Any], list[int]]:
    """The verdicts by the side of the target, and the further runs at the lower one."""
    beta, verdicts, further = -special.ndtri(case.problem["pf"]), Counter[Any](), []
    _, usual = run(case, method=method)
    for seed in range(seeds):
        for side, target in ("above", beta + ABOVE), ("below", beta - BELOW):
            verdict, runs = run(case, method=method, seed=seed, target_pf=special.ndtr(-target))
            verdicts.update([(side, verdict), side])
            further += [runs - usual] * (side == "below")
    return verdicts, further


def row(label: str, verdicts: Counter[Any], further: list[int]) -> str:
    above, below = (
        "".join(f"{verdicts[side, word]:6}" for word in ("met", "undecided", "not met"))
        for side in ("above", "below")
    )
    ninth = quantiles(further * 2, n=10, method="inclusive")[-1]
    return f"{label:34}{verdicts['above']:5} |{above} |{below} |{median(further):7.0f}{ninth:7.0f}"


def main() -> None:
    seeds = next((int(x[8:]) for x in sys.argv if x.startswith("--seeds=")), 5)
    methods = [x for x in ("form", "sorm", "pem", "fosm") if f"--{x}" in sys.argv]
    print(f"{'':34}cases |  above: met, undecided, not met | below: the same | further runs")
    for name, chosen in problem_sets():
        for method in methods or ("form", "sorm", "pem", "fosm"):
            total, everywhere = Counter[Any](), []
            for case in chosen:
                if method != "pem" or len(case.problem["variables"]) <= MOST_PEM_VARIABLES:
                    verdicts, further = measure(case, method, seeds)
                    total, everywhere = total + verdicts, everywhere + further
                    if "--each" in sys.argv or verdicts["above", "met"]:
                        print(row(f"  {case.problem['name']}", verdicts, further))
            print(row(f"{name} {method}", total, everywhere), flush=True)


if __name__ == "__main__":
    main()
