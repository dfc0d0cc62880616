"""Runs that each random-set strategy needs, and the cost of choosing them.

    python benchmarks/random_sets.py [--excavation OUT]

Closed forms are treated as expensive solvers, and points are counted at the model. With
`--excavation`, the nine-variable pit is solved instead, with its cache in the new folder OUT.
"""

import argparse
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from adapters.contract import ArrayModel
from orchestrator import Study
from orchestrator.methods import random_set
from orchestrator.methods.contract import Findings, Responses
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.insides import search_inside
from orchestrator.methods.random_set.runs import Runs
from orchestrator.scheduling.cheap_model import CheapModel
from orchestrator.scheduling.progress import Tally
from orchestrator.scheduling.session import Setup, running
from orchestrator.study.definition import Definition
from orchestrator.study.formula import Formula
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats

TEMPLATES = Path(__file__).parents[1] / "templates"


class AsSolver(CheapModel):
    """A closed form that a method takes for a solver. It notes the CPU time of each batch."""

    cheap = False

    def __init__(self, study: Definition, closed_form: Any) -> None:
        self.tally, self.times = Tally(), [time.process_time()]
        super().__init__(study, closed_form, self.tally)

    def evaluate(self, points: Floats) -> Responses:
        self.times.append(time.process_time())
        return super().evaluate(points)


def analyse(study: Study, **keys: object) -> tuple[Findings, AsSolver]:
    definition = study.with_analysis(**keys)._definition
    model = AsSolver(definition, definition.build_model())
    return random_set.analyse(definition.problem, model), model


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


class Settlements(ArrayModel):
    """Outputs that each weigh the variables otherwise, turn in two of them, and scatter by 0.5%."""

    def __init__(self, names: list[str], count: int) -> None:
        self.names, self.outputs = names, tuple(f"y{i}" for i in range(count))

    def evaluate(self, parameters: Any) -> dict[str, Floats]:
        x = np.array([parameters[name] for name in self.names]).T
        weights = 0.8 ** np.arange(len(self.names))
        scatter = 1 + 0.005 * np.sin(1e5 * x @ weights)
        return {
            name: (np.exp(x @ np.roll(weights, i) / 3) + (x[:, i % 3] - 0.6) * (x[:, 3] - 0.5))
            * scatter
            for i, name in enumerate(self.outputs)
        }


def many_boxes() -> None:
    """Each output has a limit state, which about a third of the mass may fail."""
    process, done, peak = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.01):
            peak[0] = max(peak[0], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    for count, intervals, outputs, runs in (
        (9, 2, 10, 120),
        (5, 10, 1, 80),
    ):
        rng, names = np.random.default_rng(count), [f"x{i}" for i in range(count)]
        lower = rng.random((count, intervals)) * (0.4 if intervals == 2 else 0.8)
        ends = np.stack([lower, lower + (0.6 if intervals == 2 else 0.2)], axis=-1)
        solver = Settlements(names, outputs)
        tops = np.array([rng.choice(x[:, 1], 999) for x in ends])
        limits = {
            n: np.quantile(y, 0.67)
            for n, y in solver.evaluate(dict(zip(names, tops, strict=True))).items()
        }
        study = formula("x0", **dict(zip(names, ends.tolist(), strict=True)))
        study = study.with_analysis(max_runs=runs)._definition
        states = {f"g{n}": Formula.parse(f"{x} - {n}") for n, x in limits.items()}
        problem = replace(
            study.problem, depends_on={n: g.names | {*names} for n, g in states.items()}
        )
        model = AsSolver(replace(study, problem=problem, limit_states=states), solver)
        random_set.analyse(problem, model)
        seconds, last = np.diff(model.times)[2:], time.process_time() - model.times[-1]
        print(
            f"{intervals**count:,} boxes of {count} variables, {outputs} output(s): median "
            f"{np.median(seconds):.2f} CPU s a batch, at most {seconds.max():.2f}; {last:.1f} for "
            f"the result; peak memory {peak[0] / 1e6:.0f} MB",
            flush=True,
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
    """The nine-variable pit, and then forty vertices that it did not run, each against its box."""
    study = Study.load(TEMPLATES / "excavation" / "all-nine.toml")._definition
    boxes, rng = Boxes(study.problem.variables), np.random.default_rng(1)
    with running(study, Setup(out)) as session:
        runs = Runs(study.problem, session.model, boxes.names, study.reference_point[0])
        outcomes = search_inside(study.problem, boxes, runs).outcomes
        print(f"{len(runs.points)} runs in {runs.rounds} rounds", flush=True)
        chosen = rng.integers(boxes.count, size=80)
        vertices = np.where(rng.random((80, len(boxes.axes))) < 0.5, *boxes.limits(chosen))
        new = np.flatnonzero(runs.fresh(vertices))[:40]
        chosen, vertices = chosen[new], vertices[new]
        runs.ask(vertices)
    for response, outcome in outcomes.items():
        ranges, best, values = outcome.ranges, outcome.best, runs.at(response, vertices)
        if response.is_margin:
            print(
                f"{response.name:24} pf {boxes.belief(ranges.high):.3f} to "
                f"{boxes.plausibility(ranges.low):.3f}, {boxes.mass(ranges.undecided):.1%} "
                f"undecided; {((values <= 0) & (ranges.low[chosen] > 0)).sum()} vertices fail "
                "in a safe box"
            )
            continue
        spread = best.high.max() - best.low.min()
        beyond = np.maximum(best.low[chosen] - values, values - best.high[chosen]).clip(0)
        missed = np.abs(outcome.function(vertices) - values)
        print(
            f"{response.name:24} stated error {outcome.error / spread:.1%} of the range; vertices "
            f"pass their box's range by {beyond.max() / spread:.1%}, and miss their own prediction "
            f"by {missed.max() / spread:.1%} at most; noise {outcome.noise / spread:.1%}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--excavation", type=Path, metavar="OUT")
    folder = parser.parse_args().excavation
    if folder:
        excavation(folder)
    else:
        run_counts()
        refusal()
        many_boxes()
