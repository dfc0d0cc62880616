"""FORM on the surfaces that its safeguards exist for: kinks, jumps, crashes, noise and so on.

    python benchmarks/form_hard_cases.py

The cases are drawn with a fixed seed, in standard normal variables. The reference beta is the least
of several starts of scipy's SLSQP on the smooth pieces that a case is made of. Some cases have no
design point that a gradient can find, and "not converged" is then the answer wanted.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from reliability_problems import SEARCH_ONLY, Disturbance, Disturbed, clean, noisy, rounded
from scipy.optimize import minimize

from rsfem.inputs.arrays import Floats

DRAWS = 12  # of each family of surfaces
Rng = np.random.Generator
Modes = list[
    list[str]
]  # a mode fails where all its formulas are below 0, and g where any mode does


@dataclass(frozen=True)
class Case:
    problem: dict[str, Any]
    disturb: Disturbance = clean
    solver: bool = True


def reference_beta(modes: Modes, n: int) -> float:
    def condition(formula: str) -> dict[str, Any]:
        code = compile(formula, "g", "eval")
        names = [f"x{i + 1}" for i in range(n)]
        functions = {"exp": np.exp, "sin": np.sin}
        return {
            "type": "ineq",
            "fun": lambda u: -eval(code, functions, dict(zip(names, u, strict=True))),
        }

    starts = 2 * np.random.default_rng(0).standard_normal((30 if n < 5 else 4, n))
    with np.errstate(all="ignore"):
        fits = [
            minimize(lambda u: u @ u, u, jac=lambda u: 2 * u, constraints=faces, method="SLSQP")
            for faces in ([condition(formula) for formula in mode] for mode in modes)
            for u in starts
        ]
    return float(np.sqrt(min(fit.fun for fit in fits if fit.success)))


def problem(modes: Modes, n: int, g: str | None = None) -> dict[str, Any]:
    """`g` is what FORM is given, where that is not the smallest margin of the modes."""

    def call(function: str, terms: list[str]) -> str:
        return f"{function}({', '.join(terms)})" if len(terms) > 1 else terms[0]

    standard = {"distribution": "normal", "mean": 0, "std": 1}
    return {
        "name": "hard",
        "variables": [{"name": f"x{i + 1}", **standard} for i in range(n)],
        "g": g or call("min", [call("max", mode) for mode in modes]),
        "beta": reference_beta(modes, n),
    }


def direction(rng: Rng, n: int, decay: float = 1.0, mean: float = 0.0) -> str:
    """The coordinate along a random unit vector, whose components shrink by `decay`."""
    weights = (mean + rng.standard_normal(n)) * decay ** np.arange(n)
    weights /= np.linalg.norm(weights)
    return "(" + " + ".join(f"{w:.4f}*x{i + 1}" for i, w in enumerate(weights)) + ")"


def curved(rng: Rng, n: int, decay: float = 1.0, bend: float = 0.15, mean: float = 0.0) -> str:
    """A bent surface, behind a response that grows linearly or exponentially."""
    along, first, second = (direction(rng, n, decay, m) for m in (mean, 0, 0))
    bends = f"{rng.uniform(0, bend):.3f}*{first}**2 - {rng.uniform(0, 0.08):.3f}*{second}**2"
    margin = f"({rng.uniform(2, 4):.2f} - {along} + {bends})"
    return str(rng.choice([margin, f"(exp(0.4*{margin}) - 1)", f"(1 - exp(-0.4*{margin}))"]))


def ripples(points: Floats, g: Floats, at_means: float) -> Floats:
    """Small steps, as when a solver's increments change."""
    phase = points @ np.cos(np.arange(points.shape[1])) * 3
    return g + 0.002 * at_means * (phase % 1 - 0.5)


def growing_noise(points: Floats, g: Floats, at_means: float) -> Floats:
    """Noise that is a hundred times larger at failure than at the means."""
    scatter = noisy(level=0.003)(points, 0 * g, at_means)
    return g + scatter * 0.01 ** np.clip(g / at_means, 0, 1)


def three_digits(points: Floats, g: Floats, at_means: float) -> Floats:
    return rounded(points, g / at_means, 5.0 + 1e-9) * at_means


def coarse(share: float) -> Disturbance:
    """The margin is printed in steps of a share of its value at the means."""
    return lambda points, g, at_means: np.round(g / (share * at_means)) * share * at_means


def noise_at_failure(points: Floats, g: Floats, at_means: float) -> Floats:
    """Heavy noise that sets in only near failure."""
    return np.where(g < 0.2 * at_means, noisy(level=0.02)(points, g, at_means), g)


def lost_beyond(value: float, margin: float) -> Disturbance:
    """Runs give `value`, a collapse or an error, from a margin on."""
    return lambda points, g, at_means: np.where(g <= margin * at_means, value, g)


def crashes(one_in: int) -> Disturbance:
    """Scattered runs end in an error."""

    def disturb(points: Floats, g: Floats, at_means: float) -> Floats:
        return np.where([zlib.crc32(row.tobytes()) % one_in == 0 for row in points], np.nan, g)

    return disturb


def crash_at_medians(points: Floats, g: Floats, at_means: float) -> Floats:
    return np.where(points.any(axis=1), g, np.nan)


def many_variables(rng: Rng) -> Iterator[Case]:
    n = int(rng.choice([10, 20, 30]))
    case = problem([[curved(rng, n, decay=rng.choice([0.5, 0.7, 0.9]))]], n)
    yield from (Case(case, disturb) for disturb in (clean, rounded, ripples, growing_noise))


def strong_curvature(rng: Rng) -> Iterator[Case]:
    n = int(rng.choice([2, 3, 6]))
    case = problem([[curved(rng, n, bend=2)]], n)
    yield Case(case, solver=False)
    yield from (Case(case, disturb) for disturb in (clean, rounded, noisy()))


def heavy_noise(rng: Rng) -> Iterator[Case]:
    n = int(rng.choice([2, 4, 8]))
    case = problem([[curved(rng, n)]], n)
    yield from (Case(case, noisy(level=level)) for level in (0.003, 0.006, 0.01, 0.02, 0.05))
    yield from (Case(case, disturb) for disturb in (three_digits, growing_noise, ripples))


def corners(rng: Rng) -> Iterator[Case]:
    for faces in (2, 3):
        n = int(rng.choice([3, 4, 6]))
        mode = [
            f"{rng.uniform(0.5, 2):.2f}*({rng.uniform(1.8, 2.6):.2f} - {direction(rng, n, mean=1)}"
            f" + {rng.choice([0, 0.1])}*{direction(rng, n)}**2)"
            for _ in range(faces)
        ]
        case = problem([mode], n)
        yield from (Case(case, solver=False), Case(case), Case(case, rounded))


def several_modes(rng: Rng) -> Iterator[Case]:
    for count in (2, 3):
        n = int(rng.choice([2, 3, 5]))
        case = problem([[f"{rng.uniform(0.5, 3):.2f}*{curved(rng, n)}"] for _ in range(count)], n)
        yield from (Case(case, solver=False), Case(case, noisy()))


def saddles(rng: Rng) -> Iterator[Case]:
    """The first step ends on a saddle, or the gradient vanishes at the origin."""
    n, beta, bend = int(rng.choice([3, 4])), rng.uniform(2.5, 4), rng.uniform(0.2, 0.4)
    for g in (
        f"{beta:.2f} - x1 - {bend:.2f}*x2**2",
        f"{beta:.2f} - (x1 + x2)/2**0.5 - {bend / 2:.2f}*(x1 - x2)**2",
        f"{beta:.2f} - {direction(rng, n)}*{direction(rng, n)}",
    ):
        case = problem([[g]], n)
        yield from (Case(case, solver=False), Case(case, noisy()))


def waves(rng: Rng) -> Iterator[Case]:
    for height, frequency in ((0.02, 8), (0.15, 3), (0.5, 2)):
        n = int(rng.choice([2, 3]))
        wave = f"{height}*sin({frequency}*{direction(rng, n)} + {rng.uniform(0, 6):.2f})"
        case = problem([[f"{rng.uniform(2, 4):.2f} - {direction(rng, n)} + {wave}"]], n)
        yield from (Case(case, solver=False), Case(case, rounded))


def jumps(rng: Rng) -> Iterator[Case]:
    """Past a plane the margin drops by a step, or the model collapses."""
    n = int(rng.choice([2, 3]))
    g = f"{rng.uniform(3, 4.5):.2f} - {direction(rng, n, mean=1)}"
    edge = f"{rng.uniform(2, 3.2):.2f} - {direction(rng, n, mean=1)}"
    for drop in (0.3, 1.5):
        case = problem([[g], [edge, f"{g} - {drop}"]], n, f"{g} - (0 if {edge} > 0 else {drop})")
        yield Case(case)
    case = problem([[g], [edge]], n, f"{g} if {edge} > 0 else -10")
    yield from (Case(case, solver=False), Case(case), Case(case, noisy()))
    yield Case(case, lost_beyond(-np.inf, -2))
    yield Case(case, lost_beyond(np.nan, -2))


def lost_runs(rng: Rng) -> Iterator[Case]:
    n = int(rng.choice([2, 4, 8]))
    case = problem([[curved(rng, n)]], n)
    yield Case(case, crashes(20))
    for value in (-np.inf, np.nan):
        yield from (Case(case, lost_beyond(value, margin)) for margin in (0, -0.05))


def few_that_count(rng: Rng) -> Iterator[Case]:
    """Three or four of many variables govern a bent surface, as in most FE models."""
    n = int(rng.choice([12, 20, 30]))
    g = f"{curved(rng, int(rng.choice([3, 4])), bend=0.5)} + 0.01*{direction(rng, n)}"
    case = problem([[g]], n)
    yield from (Case(case, disturb) for disturb in (clean, rounded, ripples))
    a, b, c, d, e = (np.array([0.3, 0.6, 0.25, 0.05, 0.1]) * rng.uniform(0.6, 1.5, 5)).round(3)
    case = problem([[f"exp(1 - {a}*x1) - {b} - {c}*x2 + {d}*x1*x3 - {e}*x3 + 0.001*x4"]], n)
    yield from (Case(case, disturb) for disturb in (clean, ripples))


def rough_solvers(rng: Rng) -> Iterator[Case]:
    n = int(rng.choice([2, 4, 8]))
    case = problem([[curved(rng, n)]], n)
    for disturb in (coarse(0.01), coarse(0.03), noise_at_failure, crashes(8), crash_at_medians):
        yield Case(case, disturb)


def plateaus_and_bands(rng: Rng) -> Iterator[Case]:
    """The margin is constant around the origin, or fails only in a band, as at resonance."""
    n = int(rng.choice([2, 4, 6]))
    g = curved(rng, n, mean=1)
    yield Case(problem([[g]], n, f"min({g}, {rng.uniform(0.2, 0.6):.2f})"))
    g = f"{rng.uniform(2, 4):.2f} - {direction(rng, n)}"
    case = problem([[g]], n, f"1 - 2*exp(-0.693147*(({g})/{rng.uniform(0.3, 1):.2f} + 1)**2)")
    yield from (Case(case, solver=False), Case(case, rounded))


FAMILIES: tuple[Callable[[Rng], Iterator[Case]], ...] = (
    many_variables,
    strong_curvature,
    heavy_noise,
    corners,
    several_modes,
    saddles,
    waves,
    jumps,
    lost_runs,
    few_that_count,
    rough_solvers,
    plateaus_and_bands,
)


def cases(draws: range = range(DRAWS)) -> Iterator[tuple[str, Case]]:
    for number, family in enumerate(FAMILIES):
        for draw in draws:
            for case in family(np.random.default_rng([number, draw])):
                yield family.__name__.replace("_", " "), case


def main() -> None:
    tallies: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for family, case in cases():
        model = Disturbed(
            case.problem, case.disturb, case.solver, method="form", max_runs=SEARCH_ONLY
        )
        result: Any = model.analyse().limit_states["g"]
        outcome = "not converged"
        if result.converged:
            outcome = "right" if abs(result.beta - case.problem["beta"]) <= 0.05 else "wrong"
        tallies[family].update({outcome: 1, "runs": result.search_runs + result.check_runs})
    tallies["all"] = sum(tallies.values(), Counter())
    columns = ("right", "not converged", "wrong", "runs")
    print(f"{'':18}" + "".join(f"{column:>15}" for column in columns))
    for family, tally in tallies.items():
        print(f"{family:18}" + "".join(f"{tally[column]:15}" for column in columns))


if __name__ == "__main__":
    main()
