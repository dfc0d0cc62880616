"""How often each sampling method's 95% interval holds the reference pf, over 20 seeds.

    python benchmarks/sampling_coverage.py [PROBLEMS.json] [--solver]

With `--solver` the methods take the smaller defaults of a slow model. A cell holds the results
that cover, those without a warning, and the median runs. The interval is widened by the
reference's own cov. OpenTURNS' subset simulation runs at its defaults, 1000 samples a level.
"""

import math
import statistics
import sys
from collections import Counter
from typing import Any

import numpy as np
import openturns as ot
from reliability_problems import Disturbed, chosen_problems, clean

from orchestrator.methods.common.standard_model import standard_space

SEEDS = 20
MAX_RUNS = 500_000
METHODS = {
    **{s: {"method": "monte-carlo", "sampling": s} for s in ("random", "latin-hypercube", "sobol")},
    **{m: {"method": m} for m in ("importance", "adaptive", "line", "directional", "subset")},
}
PEER = "OpenTURNS subset"
Trial = tuple[tuple[float, float], bool, int]  # the interval, whether it warns, and the runs


def ours(problem: dict[str, Any], name: str, seed: int) -> Trial:
    keys = {"seed": seed, "max_runs": MAX_RUNS, **METHODS[name]}
    model = Disturbed(problem, clean, "--solver" in sys.argv, **keys)
    findings = model.analyse()
    result: Any = findings.limit_states["g"]
    return result.pf_interval, bool(findings.doubts or findings.warnings), model.tally.solved


def openturns(problem: dict[str, Any], name: str, seed: int) -> Trial:
    model = Disturbed(problem, clean, solver=False, method="subset")
    space = standard_space(model.study.problem)

    def margins(u: Any) -> Any:
        return model.evaluate(space.to_physical(np.array(u))).margins["g"][:, None]

    ot.RandomGenerator.SetSeed(seed)
    function = ot.PythonFunction(space.dimension, 1, func_sample=margins)
    vector = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(space.dimension)))
    subset = ot.SubsetSampling(ot.ThresholdEvent(vector, ot.Less(), 0))
    subset.setBlockSize(100)
    subset.setMaximumOuterSampling(10)
    try:
        subset.run()
    except (RuntimeError, TypeError, ValueError):
        return (0.0, 1.0), True, model.tally.solved
    pf, half = subset.getResult().getProbabilityEstimate(), subset.getResult().getConfidenceLength()
    return (pf - half / 2, pf + half / 2), False, model.tally.solved


def covers(problem: dict[str, Any], interval: tuple[float, float]) -> bool:
    middle, half = sum(interval) / 2, (interval[1] - interval[0]) / 2
    return bool(
        abs(problem["pf"] - middle) <= math.hypot(half, 1.96 * problem["pf_cov"] * problem["pf"])
    )


def main() -> None:
    ot.Log.Show(ot.Log.NONE)
    names, totals = [*METHODS, PEER], Counter[tuple[str, bool, bool]]()
    print(f"{'':18}" + "".join(f"{name:>17}" for name in names))
    for problem in chosen_problems():
        row = f"{problem['name']:18}"
        for name in names:
            trials = [(openturns if name == PEER else ours)(problem, name, s) for s in range(SEEDS)]
            outcomes = Counter((name, warns, covers(problem, ends)) for ends, warns, _ in trials)
            totals += outcomes
            quiet = sum(not warns for _, warns, _ in trials)
            runs = statistics.median(runs for *_, runs in trials)
            row += f"{outcomes[name, False, True]:>7}/{quiet:<2} {runs:6.0f}"
        print(row, flush=True)
    for name in names:
        quiet, warned = (
            [totals[name, warns, hit] for hit in (True, False)] for warns in (False, True)
        )
        print(
            f"{name}: {quiet[0] / sum(quiet):.1%} of {sum(quiet)} without a warning; "
            f"{warned[0]} of {sum(warned)} with one"
        )


if __name__ == "__main__":
    main()
