"""Active learning at its defaults: its runs, and its pf over the true one.

    python benchmarks/active_learning.py [PROBLEMS.json] [--set development|held-out] [--seeds N]

With a file, its problems of up to 10 variables are run. Otherwise one of the two sets below is,
against importance sampling of the formula. The held-out set has never guided a default.
"""

import argparse
import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np
from reliability_problems import Disturbed, clean, noisy, read_problems

from orchestrator.methods.common.standard_model import standard_space

Problem = dict[str, Any]


def standard(name: str, count: int, g: str) -> Problem:
    return problem(name, g, **{f"x{i + 1}": ("normal", 0, 1) for i in range(count)})


def problem(name: str, g: str, **laws: tuple[str, float, float]) -> Problem:
    keys = ("name", "distribution", "mean", "std")
    variables = [dict(zip(keys, (x, *law), strict=True)) for x, law in laws.items()]
    return {"name": name, "variables": variables, "g": g}


DEVELOPMENT = [
    standard("one variable", 1, "min(4 - x1, 30 + 8.5 * x1)"),
    standard("steep branch", 2, "min(3.6 - x1, 20 * (3 + 0.6 * x1 + 0.8 * x2))"),
    standard("steep branch, 3", 3, "min(3.8 - x1, 9 * (3.1 + (x2 - x3) / sqrt(2)))"),
    standard(
        "steep branch, 6", 6, "min(3.8 - x1, 5 * (3.1 + (x2 - x3 + x4 + x5) / 2)) + 0.05 * x6"
    ),
    standard("island", 2, "min(3.7 - x2, (x1 + 2.6)**2 + (x2 + 1.5)**2 - 0.6)"),
    standard("plateau", 2, "min(1, 3 * (3.5 - x1 * 0.8 - x2 * 0.6))"),
    standard("wave", 2, "3.2 + sin(2.5 * x1) - x2"),
    standard("sphere", 4, "22 - x1**2 - x2**2 - x3**2 - x4**2"),
    standard("exponential", 3, "400 - exp(1.2 * x1 + x2) - 5 * exp(x3)"),
    standard("step", 2, "1 if x1 + x2 < 4 else -1"),
    standard("mostly fails", 2, "x1 - 1.5 + 0.1 * x2**2"),
    problem(
        "bearing",
        "(c / tan(radians(phi)) + 18 * d) * exp(pi * tan(radians(phi)))"
        " * tan(radians(45 + phi / 2))**2 - c / tan(radians(phi)) - q",
        c=("lognormal", 10, 3),
        phi=("lognormal", 30, 2.5),
        d=("normal", 1, 0.1),
        q=("gumbel", 200, 30),
    ),
]

HELD_OUT = [
    standard("RP24", 2, "2.5 - 0.6969 * (x1 - x2) + 0.00463 * (3 * x1 + 3 * x2)**4"),
    standard("RP33", 3, "min(3 * sqrt(3) - x1 - x2 - x3, 3 - x3)"),
    standard("RP53", 2, "sin(2.5 * (x1 + 1.5)) + 2 - ((x1 + 1.5)**2 + 4) * (x2 + 1.5) / 20"),
    standard("RP75", 2, "3 - x1 * x2"),
    standard("parallel", 5, "max(2.677 - x1 - x2, 2.5 - x2 - x3, 2.323 - x3 - x4, 2.25 - x4 - x5)"),
    standard("two sides", 7, "4 - abs(x1 + x2 + x3 + x4 + x5 + x6 + x7) / sqrt(7) + 0.02 * x1**2"),
    standard("cubic", 2, "(10 + 5 * x1)**3 + (9.9 + 5 * x2)**3 - 18"),
    standard(
        "three modes", 4, "min(0.1 * (4 - x1), 10 * (3.6 + x2 - 0.1 * x1**2), 3.4 - x3 * x4 / 2)"
    ),
    problem(
        "RP14",
        "x1 - 32 / (pi * x2**3) * sqrt(x3**2 * x4**2 / 16 + x5**2)",
        x1=("uniform", 75, 2.887),
        x2=("normal", 39, 0.1),
        x3=("gumbel", 1500, 350),
        x4=("normal", 400, 0.1),
        x5=("normal", 250e3, 35e3),
    ),
    problem(
        "oscillator",
        "3 * r - abs(2 * F / (c1 + c2) * sin(sqrt((c1 + c2) / m) * t / 2))",
        **{"m": ("normal", 1, 0.05), "c1": ("normal", 1, 0.1), "c2": ("normal", 0.1, 0.01)},
        **{"r": ("normal", 0.5, 0.05), "F": ("normal", 0.6, 0.1), "t": ("normal", 1, 0.2)},
    ),
    problem(
        "infinite slope",
        "(c + (gamma - 9.81 * w) * z * cos(radians(a))**2 * tan(radians(phi)))"
        " / (gamma * z * sin(radians(a)) * cos(radians(a))) - 1",
        **{"c": ("lognormal", 8, 2.5), "gamma": ("normal", 19, 0.8), "w": ("beta", 0.4, 0.15)},
        **{"z": ("gamma", 3, 0.6), "a": ("normal", 22, 1.2), "phi": ("lognormal", 32, 2.5)},
    ),
    problem(
        "frame",
        "min(m1 + m2 + m4 + m5 - 5 * h, m2 + 2 * m3 + m4 - 5 * v,"
        " m1 + 2 * m3 + 2 * m4 + m5 - 5 * h - 5 * v)",
        **{f"m{i}": ("lognormal", 134.9, 13.49) for i in range(1, 6)},
        h=("lognormal", 50, 15),
        v=("lognormal", 40, 12),
    ),
]


def true_pf(case: Problem) -> float:
    """Two million points of a normal 1.6 times as wide, which gives a cov of about 2%."""
    model = Disturbed(case, clean, solver=False, method="monte-carlo")
    space = standard_space(model.study.problem)
    u = 1.6 * np.random.default_rng(0).standard_normal((2_000_000, space.dimension))
    weights = 1.6**space.dimension * np.exp(-(u**2).sum(axis=1) / 2 * (1 - 1.6**-2))
    return float(np.mean(weights * (model.evaluate(space.to_physical(u)).margins["g"] <= 0)))


def measure(cases: list[Problem], seeds: int, noise: bool) -> None:
    runs, close, wrong, converged, covered = [], 0, 0, 0, 0
    print(f"{'problem':<20}{'pf':>10}   runs, pf over true pf (? not converged), a seed each")
    for case in cases:
        pf, cells = case.get("pf") or true_pf(case), []
        for seed in range(seeds):
            disturb = noisy(seed) if noise else clean
            model = Disturbed(case, disturb, solver=True, method="active-learning", seed=seed)
            found: Any = model.analyse().limit_states["g"]
            ratio = found.pf / pf
            runs.append(model.tally.solved)
            close += abs(ratio - 1) <= 0.2
            converged += found.converged
            wrong += found.converged and not 0.5 < ratio < 2
            covered += found.pf_interval[0] <= pf <= found.pf_interval[1]
            cells.append(f"{runs[-1]:>5} {ratio:.2f}{' ' if found.converged else '?'}")
        print(f"{case['name']:<20}{pf:>10.3g} {''.join(cells)}", flush=True)
    print(
        f"Of {len(runs)}: {close} within 20%, {converged} converged, {wrong} converged while off "
        f"by a factor of two, {covered} with the true pf in their interval. Median "
        f"{statistics.median(runs):g} runs; {time.process_time() / len(runs):.1f} CPU s each."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="?", type=Path)
    parser.add_argument("--set", choices=["development", "held-out"], default="held-out")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--noise", action="store_true", help="1e-3 of g at the means")
    options = parser.parse_args()
    cases = HELD_OUT if options.set == "held-out" else DEVELOPMENT
    if options.problems:
        cases = [case for case in read_problems(options.problems) if len(case["variables"]) <= 10]
    measure(cases, options.seeds, options.noise)


if __name__ == "__main__":
    main()
