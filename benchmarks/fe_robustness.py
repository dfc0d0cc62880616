"""How the excavation's runs end over its unreduced ranges, and how noisy its responses are.

python benchmarks/fe_robustness.py [--samples 200] [--seed 0]
"""

import argparse
import collections
import re
import time

import numpy as np
from fe_cases.ready_decks import deck_text, study_tables

from fem_stub import Deck, Solution, solve

NOISE_POINTS = 9


def run(**values: float) -> Solution:
    return solve(Deck.parse(deck_text("excavation", **values)))


def sample(count: int, seed: int) -> None:
    """Uniformly over the union of each variable's sources, without spatial averaging."""
    variables = study_tables("excavation", "sensitivity.toml")["variables"]
    ranges = {name: np.ravel(list(table["sources"].values())) for name, table in variables.items()}
    random, endings, seconds, factors = np.random.default_rng(seed), collections.Counter(), [], []
    for _ in range(count):
        values = {name: random.uniform(ends.min(), ends.max()) for name, ends in ranges.items()}
        start = time.process_time()
        solution = run(**values)
        seconds.append(time.process_time() - start)
        endings[solution.status] += 1
        endings.update(re.sub(r"[\d.]+", "", warning)[:60] for warning in solution.warnings)
        factors.append(solution.outputs.get("fs", np.nan))
        if solution.status != "ok":
            print(f"{values}: {solution.message} fs = {factors[-1]:.3f}", flush=True)
    print(f"{dict(endings)}; fs from {np.nanmin(factors):.2f} to {np.nanmax(factors):.2f}")
    print(f"CPU s a run: median {np.median(seconds):.1f}, longest {max(seconds):.1f}")


def noise(cohesion: float) -> None:
    """The scatter about a parabola, as two inputs change by 2% and 1 degree."""
    steps = np.linspace(-1, 1, NOISE_POINTS)
    changes = ({"silt1_Es": 25 * (1 + 0.01 * s), "gravel_phi": 35 + 0.5 * s} for s in steps)
    runs = [run(gravel_c=cohesion, **change).outputs for change in changes]
    print(f"| Output at gravel_c = {cohesion} | Value | Noise | Relative |")
    for name in runs[0]:
        values = np.array([outputs[name] for outputs in runs])
        misfit = values - np.polyval(np.polyfit(steps, values, 2), steps)
        scatter, mean = np.sqrt(misfit @ misfit / (NOISE_POINTS - 3)), values.mean()
        print(f"| {name} | {mean:.4g} | {scatter:.1e} | {scatter / mean:.1e} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for cohesion in (0, 2, 30):
        noise(cohesion)
    sample(arguments.samples, arguments.seed)
