"""Runs that each random-set strategy needs, and the cost of choosing them.

    python benchmarks/random_sets.py [--excavation OUT]

Closed forms are treated as expensive solvers, and points are counted at the model. With
`--excavation`, the nine-variable pit is solved too, with its cache in the folder OUT.
"""

import argparse
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from orchestrator import Study
from orchestrator.methods import random_set
from orchestrator.methods.contract import Findings, Responses
from orchestrator.scheduling.cheap_model import CheapModel
from orchestrator.scheduling.progress import Tally
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats

TEMPLATES = Path(__file__).parents[1] / "templates"


class AsSolver(CheapModel):
    """A closed form that a method takes for a solver. It notes the CPU time of each batch."""

    cheap = False

    def __init__(self, study: Study) -> None:
        self.tally, self.times = Tally(), [time.process_time()]
        closed_form: Any = study._definition.build_model()
        super().__init__(study._definition, closed_form, self.tally)

    def evaluate(self, points: Floats) -> Responses:
        self.times.append(time.process_time())
        return super().evaluate(points)


def analyse(study: Study, **keys: object) -> tuple[Findings, AsSolver]:
    study = study.with_analysis(**keys)
    model = AsSolver(study)
    return random_set.analyse(study._definition.problem, model), model


def report(case: str, study: Study, *strategies: str) -> None:
    """One line a strategy. The error is the largest gap to the first one's CDFs of the margin."""
    first: Any = None
    for strategy in strategies:
        found, model = analyse(study, strategy=strategy)
        state: Any = next(iter(found.limit_states.values()))
        first = first or state
        error = max(
            abs(ours(x) - theirs(x))
            for ours, theirs in (
                (state.lower_cdf, first.lower_cdf),
                (state.upper_cdf, first.upper_cdf),
            )
            for x in (*ours.values, *theirs.values)
        )
        print(
            f"{case:26} {strategy:9} {model.tally.solved:7,} runs  pf {state.pf_lower:.6f} to "
            f"{state.pf_upper:.6f}  {state.accuracy:8}  CDF gap to {strategies[0]} {error:.3f}"
        )


def formula(g: str, **variables: list[list[float]]) -> Study:
    tables = {name: {"intervals": intervals} for name, intervals in variables.items()}
    return Study.from_dict({"variables": tables, "limit_states": {"g": g}})


def run_counts() -> None:
    wedge = Study.load(TEMPLATES / "wedge")
    report("wedge, FS <= 1", wedge, "vertex", "monotone", "auto", "decide")
    for required in 1.1, 1.2, 1.3:
        report(f"wedge, FS <= {required}", wedge.with_values(required=required), "vertex", "decide")
    slope = formula(
        "c / (19 * z * sin(0.55) * cos(0.55)) + tan(radians(phi)) / tan(0.55) - 1.2",
        c=[[0, 10], [5, 15]],
        phi=[[26, 32], [29, 35]],
        z=[[2, 4], [3, 5]],
    )
    report("infinite slope, 3 x 2", slope, "vertex", "auto")
    report("(x - 1)**2 - 0.25", formula("(x - 1)**2 - 0.25", x=[[0, 2]]), "vertex", "auto")
    flooded = Study.load(TEMPLATES / "wedge" / "flooded.toml")
    report("flooded wedge", flooded, "vertex", "auto", "search")


def many_boxes() -> None:
    process, done, peak = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.01):
            peak[0] = max(peak[0], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    for count, intervals, batch in (5, 10, 4), (17, 2, 4), (17, 2, 64):
        rng = np.random.default_rng(count)
        lower = rng.random((count, intervals))
        ends = np.stack([lower, lower + 0.2 * rng.random(lower.shape)], axis=-1).tolist()
        g = " + ".join(f"x{i} * {0.85**i}" for i in range(count))
        level = sum(0.85**i * float(np.mean(x)) for i, x in enumerate(ends))
        study = formula(f"{g} - {level}", **{f"x{i}": x for i, x in enumerate(ends)})
        _, model = analyse(study, strategy="decide", batch=batch, max_runs=100 + 20 * batch)
        seconds = np.diff(model.times)
        print(
            f"{intervals**count:,} boxes of {count} variables, batches of {batch}: median "
            f"{np.median(seconds):.2f} CPU s a batch, at most {seconds.max():.2f}; "
            f"peak memory {peak[0] / 1e6:.0f} MB"
        )
    done.set()


def refusal() -> None:
    study = formula("x0", **{f"x{i}": [[0.0, 1.0], [1.0, 2.0]] for i in range(30)})
    start = time.process_time()
    try:
        analyse(study, strategy="vertex")
    except InputError as error:
        print(f"Refused after {time.process_time() - start:.3f} CPU s: {error}")


def excavation(out: Path) -> None:
    """The second limit starts from the runs of the first."""
    for ratio in 600, 350:
        study = Study.load(TEMPLATES / "excavation" / "decide.toml", {"ratio": ratio}, max_runs=200)
        result = study.run(out=out)
        state: Any = result.limit_states["excavation4"]
        print(f"excavation, 1/{ratio}: pf {state.pf_lower:.6f} to {state.pf_upper:.6f}")
        print(result.runs, f"undecided mass {state.undecided_mass:.3f}", *result.warnings, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--excavation", type=Path, metavar="OUT")
    folder = parser.parse_args().excavation
    many_boxes()
    run_counts()
    refusal()
    if folder:
        excavation(folder)
