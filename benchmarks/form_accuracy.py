"""FORM at its defaults beside OpenTURNS at its own, on clean, rounded and noisy responses.

    python benchmarks/form_accuracy.py [PROBLEMS.json]

A cell holds beta and the runs: those of the search plus those of the check. `?` marks a result
that is not called converged, and `!` one that is, though more than 0.05 from the reference.
"""

from collections import Counter
from typing import Any

import numpy as np
import openturns as ot
from reliability_problems import (
    SEARCH_ONLY,
    Disturbance,
    Disturbed,
    chosen_problems,
    clean,
    noisy,
    rounded,
)

from orchestrator.methods.common.standard_model import standard_space

RESPONSES = {"clean": clean, "rounded": rounded, "noisy": noisy()}
COUNTED = ("R-S", "axial-beam", "RP8", "RP22", "RP31", "RP54", "RP107")
REPEATS = 20


def ours(problem: dict[str, Any], disturb: Disturbance) -> Any:
    model = Disturbed(problem, disturb, disturb is not clean, method="form", max_runs=SEARCH_ONLY)
    return model.analyse().limit_states["g"]


def openturns(problem: dict[str, Any], disturb: Disturbance) -> tuple[float | None, int]:
    """Abdo-Rackwitz from the mean. It is given the limit state in standard normal space."""
    model = Disturbed(problem, disturb, solver=False, method="form")
    space = standard_space(model.study.problem)

    def margins(u: Any) -> Any:
        return model.evaluate(space.to_physical(np.array(u))).margins["g"][:, None]

    function = ot.PythonFunction(space.dimension, 1, func_sample=margins)
    vector = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(space.dimension)))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(space.to_standard(model.study.reference_point)[0])
    form = ot.FORM(solver, ot.ThresholdEvent(vector, ot.Less(), 0))
    try:
        form.run()
    except (RuntimeError, TypeError, ValueError):
        return None, model.tally.solved
    return form.getResult().getGeneralisedReliabilityIndex(), model.tally.solved


def mark(problem: dict[str, Any], beta: float | None, converged: bool) -> str:
    if beta is None or not converged:
        return "?"
    return " " if abs(beta - problem["beta"]) <= 0.05 else "!"


def main() -> None:
    ot.Log.Show(ot.Log.NONE)
    problems = chosen_problems()
    smooth = [p["name"] for p in problems if p["smooth"] and len(p["variables"]) <= 20]
    right: Counter[tuple[str, str]] = Counter()
    wrong: Counter[str] = Counter()
    counted = 0
    print(f"{'':25}" + "".join(f"| {name:17}{'OpenTURNS':13}" for name in RESPONSES))
    for problem in problems:
        row = f"{problem['name']:18}{problem['beta']:6.3f} "
        for name, disturb in RESPONSES.items():
            result, (beta, runs) = ours(problem, disturb), openturns(problem, disturb)
            marks = mark(problem, result.beta, result.converged), mark(problem, beta, True)
            for tool, sign in zip(("rsfem", "OpenTURNS"), marks, strict=True):
                right[tool, name] += sign == " " and problem["name"] in smooth
                wrong[tool] += sign == "!"
            counted += result.search_runs * (disturb is clean and problem["name"] in COUNTED)
            shown = [np.nan if value is None else value for value in (result.beta, beta)]
            row += f"|{shown[0]:6.3f}{marks[0]} {result.search_runs:4}+{result.check_runs:<4} "
            row += f"{shown[1]:6.3f}{marks[1]}{runs:5} "
        print(row)
    for tool in ("rsfem", "OpenTURNS"):
        scores = ", ".join(f"{right[tool, name]} {name}" for name in RESPONSES)
        print(f"{tool}: of {len(smooth)} smooth problems {scores}; wrong in all: {wrong[tool]}")
    repeats = Counter(
        mark(problem, result.beta, result.converged)
        for problem in problems
        if problem["name"] in smooth
        for result in (ours(problem, noisy(salt)) for salt in range(1, REPEATS + 1))
    )
    print(
        f"The smooth problems under {REPEATS} other noises: {repeats[' ']} right, "
        f"{repeats['?']} not converged, {repeats['!']} wrong"
    )
    if counted:
        print(f"Search runs on {', '.join(COUNTED)}: {counted}")


if __name__ == "__main__":
    main()
