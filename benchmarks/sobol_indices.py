"""The runs and the error of `sobol-indices` on black boxes, against scipy's pick-and-freeze."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from orchestrator import Study
from rsfem.inputs.arrays import Floats

SEEDS = range(10)
PAIRS = 2**15


def uniform(lower: float, upper: float) -> dict[str, Any]:
    return {"distribution": "uniform", "lower": lower, "upper": upper}


def law(family: str, mean: float, std: float) -> dict[str, Any]:
    return {"distribution": family, "mean": mean, "std": std}


ISHIGAMI = dict.fromkeys("abc", uniform(-np.pi, np.pi)), "sin(a) * (1 + c**4 / 10) + 7 * sin(b)**2"
# The variables, the response, and the standard deviation of its noise.
CASES: dict[str, tuple[dict[str, Any], str, float]] = {
    "Ishigami": (*ISHIGAMI, 0),
    "Ishigami with noise": (*ISHIGAMI, 0.372),
    "settlement": (
        {
            "q": law("lognormal", 150, 22.5),
            "B": law("lognormal", 2, 0.2),
            "E": law("lognormal", 20000, 8000),
            "I": law("lognormal", 0.9, 0.045),
        },
        "q * B * I / E",
        0,
    ),
    "borehole": (
        {
            "rw": law("normal", 0.1, 0.0161812),
            "r": {"distribution": "lognormal", "log_mean": 7.71, "log_std": 1.0056},
            "Tu": uniform(63070, 115600),
            "Hu": uniform(990, 1110),
            "Tl": uniform(63.1, 116),
            "Hl": uniform(700, 820),
            "L": uniform(1120, 1680),
            "Kw": uniform(9855, 12045),
        },
        "2 * pi * Tu * (Hu - Hl) / (log(r / rw) * (1 + Tu / Tl) + 2 * L * Tu / (rw**2 * Kw))",
        0,
    ),
    "Sobol's g": (
        {f"x{i}": uniform(0, 1) for i in range(6)},
        " * ".join(f"(abs(4 * x{i} - 2) + {a})" for i, a in enumerate([0, 1, 4.5, 9, 99, 99])),
        0,
    ),
    "wide lognormals": (
        {name: law("lognormal", 1, cov) for name, cov in zip("abc", (0.6, 0.8, 0.3), strict=True)},
        "a * c / b",
        0,
    ),
    "wide lognormals in a sum": (
        {"a": law("lognormal", 1, 0.8), "b": law("lognormal", 1, 0.6), "c": law("normal", 0, 1)},
        "a / b + c",
        0,
    ),
    "two planes": (dict.fromkeys("abc", law("normal", 0, 1)), "minimum(3 - a, 3.5 - b + c / 2)", 0),
}
SOLVER = """\
from zlib import crc32
from numpy import abs, log, minimum, pi, random, sin
def exact({names}): return {formula}
def run({names}):
    error = random.default_rng(crc32(repr([{names}]).encode())).normal(0, {noise})
    return {{"y": float(exact({names}) + error)}}
"""


def reference(study: Study, code: str) -> Floats:
    scope: dict[str, Any] = {}
    exec(code, scope)
    variables: Any = study._definition.problem.variables.values()
    laws = [x.family.scipy() for x in variables]
    found = stats.sobol_indices(func=lambda x: scope["exact"](*x), n=PAIRS, dists=laws, rng=0)
    return np.concatenate([found.first_order, found.total_order])


def measure(folder: Path, variables: dict[str, Any], formula: str, noise: float) -> str:
    code = SOLVER.format(names=", ".join(variables), formula=formula, noise=noise)
    (folder / "model.py").write_text(code, encoding="utf-8")
    model = {"adapter": "python", "function": "model.py:run"}
    study = Study.from_dict({"model": model, "variables": variables}, folder)
    exact, runs, errors, doubts = reference(study, code), [], [], 0
    for seed in SEEDS:
        seeded = study.with_analysis(method="sobol-indices", seed=seed)
        result = seeded.run(workers=1, out=folder / str(seed))
        found = result.to_dict()["outputs"]["y"]["sobol"]
        errors.append(np.abs([*found["first"].values(), *found["total"].values()] - exact).max())
        runs.append(result.runs.solved)
        doubts += bool(result.doubts)
    return (
        f"{min(runs)} to {max(runs)} runs; error {np.median(errors):.4f}, at worst "
        f"{max(errors):.4f}; {doubts} in doubt"
    )


if __name__ == "__main__":
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            print(f"{name}: {measure(Path(scratch), *case)}", flush=True)
