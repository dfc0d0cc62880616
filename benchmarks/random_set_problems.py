"""Responses of further shapes, written after the surrogate's design was fixed.

Each box's range comes from a grid, whose best points scipy's L-BFGS-B then polishes. The limits lie
where about a tenth and a half of the mass may fail, and where an eighth fails throughout.
"""

import itertools
from typing import Any

import numpy as np
from scipy.optimize import minimize

from orchestrator.study.formula import Formula
from orchestrator.study.operations import CONSTANTS

GRID_POINTS = 20_000  # in a box


def problem(name: str, fails: str, formula: str, more: dict[str, Any], **ranges: Any) -> Any:
    """A range of (lowest, highest, n) is n overlapping intervals of equal mass."""
    variables = {}
    for key, (lowest, highest, count) in ranges.items():
        width = (highest - lowest) * {1: 1, 2: 0.65, 3: 0.45}[count]
        starts = np.linspace(lowest, highest - width, count).tolist()
        variables[key] = {
            "intervals": [[x, x + width] for x in starts],
            "masses": [1 / count] * count,
        }
    return {"name": name, "fails": fails, "formula": formula, "variables": variables, **more}


PROBLEMS = [
    problem("consolidation in time", "above",
            "1000 * mv * q * H * (1 - 0.81 * exp(-2.467 * cv * t / H**2))", {},
            mv=(2e-4, 9e-4, 3), q=(60, 110, 2), H=(2, 9, 3), cv=(0.5, 6, 2), t=(2, 5, 1)),
    problem("pile, shaft and base", "below",
            "(min(0.5 * (su / (8 * L))**-0.5, 1) * su * 3.14 * D * L + 7 * su * D**2)"
            " / (P + 6 * w * D * L)",
            {}, su=(25, 120, 3), L=(12, 18, 2), D=(0.55, 0.65, 1), P=(700, 1100, 2), w=(0, 8, 2)),
    problem("hogging or sagging", "above",
            "max(abs(q * L**2 / 8 - M), M * (1 + 0.1 * k))", {},
            q=(30, 80, 3), L=(5, 7, 2), M=(60, 220, 3), k=(0, 2, 2)),
    problem("optimum moisture", "below",
            "(19 + 0.6 * log(N)) * (1 - 0.004 * (w - 14 + 1.5 * log(N) - 8 * f)**2) - 1.5 * f", {},
            N=(2, 12, 2), w=(8, 19, 3), f=(0.1, 0.5, 3)),
    problem("strut installed late", "above",
            "40 * H / E**0.6 * (1 + q / 60) * (1.35 if H * (18 + q / 5) > 4.2 * su else 1)", {},
            H=(7, 9, 2), E=(15, 50, 2), q=(0, 25, 2), su=(35, 70, 3)),
    problem("site resonance", "above",
            "a / sqrt(cos(6.283 * f * H / Vs)**2 + (z * 6.283 * f * H / Vs)**2)", {},
            a=(0.1, 0.16, 2), f=(1.2, 2.6, 2), H=(18, 26, 2), Vs=(140, 260, 3), z=(0.1, 0.2, 1)),
    problem("twelve layers", "above",
            " + ".join(f"{300 * 0.8**i:.0f} / E{i}" for i in range(12)), {"noise": 0.003},
            **{f"E{i}": (10 + 3 * i, 30 + 5 * i, 2 if i < 7 else 1) for i in range(12)}),
    problem("piping at high water", "below",
            "(c / 20 + tan(radians(phi))) * (1.9 - 0.08 * h)",
            {"collapse": "h / D > 0.55 + 0.004 * c"},
            c=(0, 20, 2), phi=(26, 34, 2), h=(2, 6, 3), D=(8, 14, 3)),
    problem("arching", "above",
            "w * B / (K * t) * (1 - exp(-K * t * z / B)) * (1 - 2 * c / (w * B))"
            " + q * exp(-K * t * z / B)",
            {"digits": 0}, w=(17, 21, 2), B=(3, 6, 2), K=(0.5, 1.2, 2), t=(0.5, 0.8, 2),
            z=(6, 20, 2), c=(0, 12, 2), q=(0, 60, 1)),
    problem("negative displacement", "below",
            "-12 * (H / 8)**3 * (30 / E)**0.7 * exp(-0.06 * (phi - 30)) + 0.03 * P",
            {"noise": 0.01},
            H=(7, 9, 2), E=(15, 45, 3), phi=(27, 35, 2), P=(100, 260, 3)),
    problem("two footings", "above",
            "abs(q1 / E1**0.8 - q2 / E2**0.8) * 40 / L + 2 * u / L", {"noise": 0.005},
            q1=(140, 200, 2), q2=(120, 170, 2), E1=(15, 40, 2), E2=(20, 45, 2),
            L=(5, 7, 1), u=(1, 8, 2)),
    problem("dip of the joints", "below",
            "min(2 * (c + s3 * tan(radians(phi))) / max((1 - tan(radians(phi)) / tan(radians(b)))"
            " * sin(radians(2 * b)), 0.01), 9 + 3 * s3)", {},
            c=(0.3, 1.2, 2), s3=(0.5, 2, 2), phi=(24, 34, 2), b=(35, 88, 3)),
]  # fmt: skip


def own_problems() -> list[Any]:
    return [case | {"answer": _answer(case)} for case in PROBLEMS]


def _answer(case: Any) -> dict[str, Any]:
    names, sign = list(case["variables"]), 1 if case["fails"] == "above" else -1
    formula = Formula.parse(case["formula"])
    fallen = Formula.parse(f"1 if {case.get('collapse', '1 < 0')} else 0")

    def response(x: Any) -> Any:
        values = CONSTANTS | dict(zip(names, np.transpose(x), strict=True))
        return np.where(fallen(values), sign * np.inf, formula(values))

    steps, ends = max(int(GRID_POINTS ** (1 / len(names))), 2), []
    shares = np.array(list(itertools.product(np.linspace(0, 1, steps), repeat=len(names))))
    for box in itertools.product(*(x["intervals"] for x in case["variables"].values())):
        lower, upper = np.transpose(box)
        values = response(lower + shares * (upper - lower))
        ends.append([_polished(response, lower, upper, shares, values, side) for side in (1, -1)])
    least, most = np.transpose(ends)
    worst, best = np.sort(sign * np.array([most, least][::sign]))
    # Halfway between two boxes' ends, so that no limit is met by a tie.
    levels = [np.unique(x[np.isfinite(x)]) for x in (worst, worst, best)]
    limits = [
        x[max(int(p * len(x)), 1) - 1 :][:2].mean()
        for x, p in zip(levels, (0.9, 0.5, 0.875), strict=True)
    ]
    return {
        "pf": [{"limit": float(sign * x)} for x in limits],
        **{"min": least.min(), "max": most.max(), "box_min": least, "box_max": most},
    }


def _polished(response: Any, lower: Any, upper: Any, shares: Any, values: Any, side: int) -> float:
    best = float((side * values).min())
    if np.isfinite(values).all():
        found = minimize(
            lambda s: side * float(response(lower + s * (upper - lower))),
            shares[(side * values).argmin()],
            bounds=[(0, 1)] * len(lower),
        )
        best = min(best, found.fun)
    return side * best
