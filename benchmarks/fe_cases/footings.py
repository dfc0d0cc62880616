"""Loaded blocks and strip footings."""

import math
from collections.abc import Iterator
from typing import Any

from fe_cases.checks import FS, REDUCTION, START, Check, box, solved


def patch_test() -> Iterator[Check]:
    """Uniform stress on an irregular mesh with curved edges, against Hooke's law"""
    circle = [[1.5, 1], {"via": [1, 1.5], "to": [0.5, 1]}, {"via": [1, 0.5], "to": [1.5, 1]}]
    solution = solved(
        outline=box(0, 0, 3, 2),
        boundary={"bottom": "roller", "right": "free"},
        mesh={"size": 0.7},
        materials={"soil": {"model": "linear-elastic", "E": 1000, "nu": 0.25}},
        regions={"disc": {"outline": circle}},
        loads={"top": {"path": [[0, 2], [3, 2]], "qy": -10}},
        stages=[START, {"name": "load", "install": "top"}],
        outputs={q: {"quantity": q, "point": [1.37, 1.33]} for q in ("ux", "uy")},
    )
    stresses = solution.stages["load"].stresses()["syy"]
    yield Check("least stress", stresses.min(), 10, 1e-8)
    yield Check("greatest stress", stresses.max(), 10, 1e-8)
    yield Check("ux", solution.outputs["ux"], 1.37 * 0.01 * 0.25 * 1.25, 1e-6)
    yield Check("uy", solution.outputs["uy"], -1.33 * 0.01 * (1 - 0.25**2), 1e-6)


def footing(soil: dict[str, Any], width: float, depth: float, push: float) -> float:
    """The force under half of a smooth rigid strip, 2 m wide, that is pushed down by `push`."""
    return -solved(
        outline=box(0, -depth, width, 0),
        materials={"soil": soil},
        displacements={"strip": {"path": [[0, 0], [1, 0]], "uy": -push}},
        stages=[START, {"name": "push", "install": "strip"}],
        outputs={"force": {"quantity": "reaction_y", "of": "strip"}},
    ).outputs["force"]


def elastic_strip() -> Iterator[Check]:
    """Rigid strip on an elastic layer, against the PLAXIS validation manual"""
    soil = {"model": "linear-elastic", "E": 4000 / 3, "nu": 1 / 3}
    yield Check("force at 10 mm", 2 * footing(soil, 7, 4, 0.01), 15.15, 0.03)


def prandtl() -> Iterator[Check]:
    """Bearing capacity factor Nc of weightless soil, against Prandtl"""
    soil = {"model": "mohr-coulomb", "E": 1e4, "nu": 0.3, "c": 1, "tension_cutoff": False}
    for name, changes in (("phi 0", {}), ("phi 0, undrained", {"undrained": True})):
        yield Check(name, footing(soil | {"phi": 0} | changes, 8, 4, 0.01), 2 + math.pi, 0.05)
    for phi in (20, 30):
        tan_phi = math.tan(math.radians(phi))
        nq = math.exp(math.pi * tan_phi) * math.tan(math.radians(45 + phi / 2)) ** 2
        found = footing(soil | {"phi": phi, "psi": phi}, 16, 8, 0.05)
        yield Check(f"phi {phi}", found, (nq - 1) / tan_phi, 0.05)


def strips_of_any_size() -> Iterator[Check]:
    """Factor of safety of a stiff strip at 100 kPa on clay of cu = 50 kPa, against Prandtl"""
    clay = {"model": "mohr-coulomb", "E": 3e4, "nu": 0.3, "gamma": 18, "c": 50, "phi": 0}
    for breadth, width, depth in ((0.5, 80, 30), (2, 40, 15), (8, 40, 15)):
        path = [[-breadth / 2, 0], [breadth / 2, 0]]
        fs = solved(
            outline=box(-width / 2, -depth, width / 2, 0),
            materials={"clay": clay},
            beams={"strip": {"path": path, "EA": 1e7, "EI": 1e7}},
            loads={"house": {"path": path, "qy": -100}},
            stages=[START, {"name": "load", "install": ["strip", "house"]}, REDUCTION],
            outputs=FS,
        ).outputs["fs"]
        yield Check(f"{breadth} m wide, in {width} by {depth} m", fs, (2 + math.pi) / 2, 0.05)


def growth_with_depth() -> Iterator[Check]:
    """Strips on soil that grows with depth, against Davis and Booker, and against Gibson"""
    clay = {"model": "mohr-coulomb", "nu": 0.3, "phi": 0, "tension_cutoff": False, "y_ref": 0}
    clay |= {"c": 1, "c_gradient": 2, "E": 299, "E_gradient": 498}
    yield Check("bearing pressure, c = 1 + 2z", footing(clay, 7, 4, 0.03), 7.80, 0.05)
    soil = {"model": "linear-elastic", "E": 0, "E_gradient": 299, "y_ref": 0}
    # Gibson's incompressible half-space settles by 3 q / (2 dE/dz).
    for width, depth, nu, reference in ((7, 4, 0.495, 0.047), (100, 100, 0.4999, 15 / 299)):
        found = solved(
            outline=box(0, -depth, width, 0),
            solver={"refinement": 1},  # the surface has no stiffness, so it is wavy on any mesh
            materials={"soil": soil | {"nu": nu}},
            loads={"strip": {"path": [[0, 0], [1, 0]], "qy": -10}},
            stages=[START, {"name": "load", "install": "strip"}],
            outputs={"u": {"quantity": "settlement", "point": [0, 0]}},
        ).outputs["u"]
        yield Check(f"settlement, E = 299z, {depth} m deep", found, reference, 0.03)
