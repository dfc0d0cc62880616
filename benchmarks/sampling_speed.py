"""Ten million Monte Carlo samples of a formula, against hand-written numpy and OpenTURNS.

    python benchmarks/sampling_speed.py

Each is a process of its own. CPU times are the least of three, after the imports and with them.
numpy only counts failures; rsfem also gathers the moments. Not for Windows.
"""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable

SAMPLES = 10_000_000
MOMENTS = {  # the formula, and each variable's family, mean and std
    "2 normal": ("x0 - x1", [("normal", 4, 1), ("normal", 2, 1)]),
    "6 lognormal": (
        "x0 + 2*x1 + 2*x2 + x3 - 5*x4 - 5*x5",
        [*[("lognormal", 120, 12)] * 4, ("lognormal", 50, 10), ("lognormal", 40, 8)],
    ),
    "3 mixed": ("x0 * x1 - x2", [("uniform", 3, 0.5), ("gamma", 2, 0.4), ("gumbel", 2, 0.5)]),
}


def with_rsfem(case: str) -> Callable[[], float]:
    import orchestrator.methods.sampling.monte_carlo  # noqa: F401
    from orchestrator import Study

    formula, laws = MOMENTS[case]
    keys = ("distribution", "mean", "std")
    tables = {
        "variables": {f"x{i}": dict(zip(keys, law, strict=True)) for i, law in enumerate(laws)},
        "limit_states": {"g": formula},
        "analysis": {"method": "monte-carlo", "samples": SAMPLES},
    }
    study = Study.from_dict(tables)
    return lambda: study.run().limit_states["g"].pf_upper


def with_numpy(case: str) -> Callable[[], float]:
    import numpy as np

    rng, n = np.random.default_rng(0), SAMPLES

    def normal() -> float:
        return float(np.mean(rng.normal(4, 1, n) - rng.normal(2, 1, n) <= 0))

    def lognormal() -> float:
        zetas = [(mean, np.log1p((std / mean) ** 2)) for _, mean, std in MOMENTS[case][1]]
        x = [rng.lognormal(np.log(mean) - v / 2, v**0.5, n) for mean, v in zetas]
        return float(np.mean(x[0] + 2 * x[1] + 2 * x[2] + x[3] - 5 * x[4] - 5 * x[5] <= 0))

    def mixed() -> float:
        half, scale = 0.5 * 3**0.5, 0.5 * 6**0.5 / np.pi
        capacity = rng.uniform(3 - half, 3 + half, n) * rng.gamma(25, 0.08, n)
        return float(np.mean(capacity <= rng.gumbel(2 - np.euler_gamma * scale, scale, n)))

    return dict(zip(MOMENTS, (normal, lognormal, mixed), strict=True))[case]


def with_openturns(case: str) -> Callable[[], float]:
    import openturns as ot

    formula, laws = MOMENTS[case]
    make = {
        "normal": ot.Normal,
        "uniform": lambda m, s: ot.Uniform(m - s * 3**0.5, m + s * 3**0.5),
        "lognormal": lambda m, s: ot.LogNormalMuSigma(m, s).getDistribution(),
        "gamma": lambda m, s: ot.GammaMuSigma(m, s).getDistribution(),
        "gumbel": lambda m, s: ot.GumbelMuSigma(m, s).getDistribution(),
    }
    joint = ot.JointDistribution([make[family](mean, std) for family, mean, std in laws])
    function = ot.SymbolicFunction([f"x{i}" for i in range(len(laws))], [formula])
    return lambda: float(
        sum(function(joint.getSample(SAMPLES // 100)).computeEmpiricalCDF([0]) for _ in range(100))
        / 100
    )


TOOLS = {"numpy": with_numpy, "rsfem": with_rsfem, "OpenTURNS": with_openturns}


def measure(tool: str, case: str) -> None:
    job = TOOLS[tool](case)
    start = time.process_time()
    pf = job()
    end, peak = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([end - start, end, peak / (2**20 if sys.platform == "darwin" else 2**10), pf]))


def main() -> None:
    for case in MOMENTS:
        base = None
        for tool in TOOLS:
            command = [sys.executable, __file__, tool, case]
            best = min(json.loads(subprocess.check_output(command)) for _ in range(3))
            base = base or best
            print(
                f"{case:12}{tool:10}{best[0]:5.2f} s ({best[0] / base[0]:.1f} x), with imports "
                f"{best[1]:5.2f} s ({best[1] / base[1]:.1f} x), {best[2]:4.0f} MB, pf {best[3]:.4g}"
            )


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
