"""Steady seepage, and consolidation."""

import math
from collections.abc import Iterator

from scipy.special import ellipk

from fe_cases.checks import START, Check, box, solved

SOIL = {"model": "linear-elastic", "E": 1e5, "nu": 0.3, "gamma": 20}
FLOW = {quantity: {"quantity": quantity} for quantity in ("discharge", "exit_gradient")}


def charny() -> Iterator[Check]:
    """Flow through a rectangular dam, against Charny's k (h1^2 - h2^2) / 2L"""
    for length, upstream, downstream, k in ((10, 5, 1, [0.5, 0.5]), (5, 10, 2, [0.5, 0.05])):
        water = [[0, upstream], [length, downstream]]
        found = solved(
            outline=box(0, 0, length, upstream + 1),
            materials={"soil": SOIL | {"k": k}},
            stages=[{"name": "full", "type": "gravity", "water": water, "seepage": True}],
            outputs=FLOW,
        ).outputs["discharge"]
        exact = k[0] * (upstream**2 - downstream**2) / (2 * length)
        yield Check(f"discharge, L = {length}, kx/ky = {k[0] / k[1]:g}", found, exact, 0.01)


def sheet_pile() -> Iterator[Check]:
    """Flow under a sheet pile in a layer, against the closed form by conformal mapping"""
    head, thickness = 4, 10
    for depth, k in ((5, [0.5, 0.5]), (2.5, [0.5, 0.5]), (5, [2.0, 0.5])):
        flowing = {"install": "pile", "water": {"level": head, "downstream": 0}, "seepage": True}
        found = solved(
            outline=box(-80, -thickness, 80, 0),
            materials={"soil": SOIL | {"k": k}},
            regions={"downstream": {"outline": box(0, -thickness, 80, 0)}},
            beams={"pile": {"path": [[0, 0], [0, -depth]], "EA": 1e6, "EI": 1e5}},
            stages=[START | flowing],
            outputs=FLOW,
        ).outputs
        modulus = math.sin(math.pi * depth / (2 * thickness))
        inner, outer = float(ellipk(modulus**2)), float(ellipk(1 - modulus**2))
        discharge = math.sqrt(k[0] * k[1]) * head * outer / (2 * inner)
        gradient = math.pi * head / (4 * inner * thickness * modulus)
        case = f"{depth} m into {thickness}, kx/ky = {k[0] / k[1]:g}"
        yield Check(f"discharge, {case}", found["discharge"], discharge, 0.02)
        yield Check(f"exit gradient, {case}", found["exit_gradient"], gradient, 0.03)


def consolidation() -> Iterator[Check]:
    """A column of clay under 100 kPa once it has drained, against its oedometric modulus"""
    clay = {"model": "mohr-coulomb", "E": 1e4, "nu": 0.3, "gamma": 18, "c": 10, "phi": 25}
    found = solved(
        outline=box(0, -10, 2, 0),
        materials={"clay": clay | {"undrained": True}},
        loads={"fill": {"path": [[0, 0], [2, 0]], "qy": -100}},
        stages=[
            START | {"water": 0},
            {"name": "load", "install": "fill"},
            {"name": "long term", "type": "consolidation"},
        ],
        outputs={
            "settlement": {"quantity": "settlement", "point": [1, 0]},
            "pore pressure": {"quantity": "pore_pressure", "point": [1, -5]},
        },
    ).outputs
    yield Check("settlement", found["settlement"], 100 * 10 / 13462, 0.001)
    yield Check("pore pressure", found["pore pressure"], 9.81 * 5, 0.001)
