"""How often FORM, SORM, PEM and FOSM say `met` of a black box, rightly and wrongly.

    python benchmarks/verdicts.py [PROBLEMS.json ...] [--form] [--sorm] [--pem] [--fosm] [--seeds=N]

Each problem is run at a target 0.15 above its true beta, where `met` is wrong, and at one 0.5 below
it, where `met` is wanted. "Further runs" are those that the target adds to the same analysis.
`--hard` takes the jumps, waves and several modes of form_hard_cases.py, with pf from plain samples.
`--narrow` draws weak bands and islands of failure that hold most of pf, beside a plane at 3.8.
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


def plain_pf(problem: dict[str, Any]) -> float:
    """Of standard normal variables."""
    u = np.random.default_rng(0).standard_normal((PLAIN_SAMPLES, len(problem["variables"])))
    return float((Disturbed(problem, clean, False).evaluate(u).margins["g"] <= 0).mean())


def narrow_cases(kind: str) -> Iterator[Case]:
    """Ten of 3 to 7 variables. Only a `sharp band` gives no sign of itself from outside."""
    rng = np.random.default_rng(0)
    for count in 2 * [3, 4, 5, 6, 7]:
        place, width = rng.uniform(-1.8, 1.8), rng.uniform(0.05, 0.2)
        turn, distance = rng.uniform(0, 2 * np.pi), rng.uniform(2, 3)
        a, b = distance * np.cos(turn), distance * np.sin(turn)
        g = {
            "smooth band": f"3.8 - x1 - 3.4 * exp(-((x2 - {place}) / {width})**2)",
            "sharp band": f"3.8 - x1 - (3 if abs(x2 - {place}) < {width / 2} else 0)",
            "island": f"min(3.8 - x1, (x2 - {a})**2 + (x3 - {b})**2 - {3 * width})",
        }[kind]
        normal = {"distribution": "normal", "mean": 0, "std": 1}
        variables = [{"name": f"x{i + 1}", **normal} for i in range(count)]
        problem = {"name": kind, "g": g, "variables": variables}
        yield Case({**problem, "pf": plain_pf(problem)}, clean)


def hard_cases() -> Iterator[Case]:
    """The solvers among them. Errors and collapses stand for failures there."""
    known: dict[str, float] = {}
    for family, case in cases():
        if family in HARD and case.solver:
            if (g := case.problem["g"]) not in known:
                known[g] = plain_pf(case.problem)
            yield Case({**case.problem, "name": family, "pf": known[g]}, case.disturb)


def problem_sets() -> Iterator[tuple[str, list[Case]]]:
    if "--hard" in sys.argv:
        yield "hard cases", list(hard_cases())
        return
    if "--narrow" in sys.argv:
        for kind in "smooth band", "sharp band", "island":
            yield kind, list(narrow_cases(kind))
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
