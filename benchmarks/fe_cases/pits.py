"""Staged excavations."""

import math
from collections.abc import Iterator

from fe_cases.checks import FS, REDUCTION, START, Check, box, solved


def building_pit() -> Iterator[Check]:
    """Flooded, strutted pit in Mohr-Coulomb soil, against the data of Kratos's building pit"""
    clay = {"gamma": 16, "gamma_sat": 18, "E": 12e3, "nu": 0.15, "c": 1, "phi": 25, "tension": 2.14}
    sand = {"gamma": 17, "gamma_sat": 20, "E": 120e3, "nu": 0.2, "c": 0, "phi": 32, "psi": 2}
    wall = {"path": [[50, 0], [50, -30]], "EA": 7.5e6, "EI": 1e6, "weight": 10, "interfaces": True}
    digs = {"first": 2, "second": 10, "third": 20}
    moment = {"quantity": "M", "of": "wall"}
    found = solved(
        outline=box(0, -50, 65, 0),
        materials={k: {"model": "mohr-coulomb"} | v for k, v in (("clay", clay), ("sand", sand))},
        layers=[{"material": "clay", "bottom": -20}, {"material": "sand"}],
        regions={name: {"outline": box(50, -depth, 65, 0)} for name, depth in digs.items()},
        beams={"wall": wall},
        struts={"strut": {"start": [50, -1], "end": [65, -1], "EA": 4e5}},
        loads={"traffic": {"path": [[43, 0], [48, 0]], "qy": -5}},
        stages=[
            {"name": "start", "type": "k0", "water": {"level": -2, "third": -2}},
            {"name": "wall", "install": ["wall", "traffic"]},
            {"name": "first", "excavate": "first"},
            {"name": "strut", "install": "strut"},
            {"name": "second", "excavate": "second"},
            {"name": "third", "excavate": "third"},
        ],
        outputs={
            "span": moment | {"pick": "min"},
            "toe": moment | {"pick": "max"},
            "strut": {"quantity": "force", "of": "strut"},
            "normal": {"quantity": "N", "of": "wall"},
        },
    ).outputs
    yield Check("moment in the span", -found["span"], 1410, 0.1)
    yield Check("moment in the sand", -found["toe"], -1170, 0.1)
    yield Check("strut force", found["strut"], 292, 0.1)
    yield Check("normal force", found["normal"], 537, 0.1)


def berlin_sand() -> Iterator[Check]:
    """Schweiger's anchored pit in Berlin sand, beside ZSoil's run with another soil model"""
    common = {"model": "hardening-soil", "gamma": 19, "gamma_sat": 20, "m": 0.55, "c": 1}
    layers = {"top": (45, 180, 35, 5), "middle": (75, 300, 38, 6), "deep": (105, 315, 38, 6)}
    materials = {
        name: common
        | {
            "E50": e * 1e3,
            "Eoed": e * 1e3,
            "Eur": eur * 1e3,
            "phi": phi,
            "psi": psi,
            "R_inter": 0.8,
        }
        for name, (e, eur, phi, psi) in layers.items()
    }
    rows = [(-4.3, 19.8, 2.3, 768), (-8.8, 23.3, 1.35, 945), (-13.85, 23.8, 1.35, 980)]
    dx, dy = math.cos(math.radians(27)), math.sin(math.radians(27))
    anchors = {
        f"row{k}": {"start": [0, y], "end": [length * dx, y - length * dy], "spacing": spacing}
        | {"grout_length": 8, "EA": 210e6 * 15e-4}
        for k, (y, length, spacing, _) in enumerate(rows, 1)
    }
    regions = {"pumped": {"outline": box(-30, -30, 0, 0)}}
    stages = [{"name": "start", "type": "k0", "water": -3}, {"name": "wall", "install": "wall"}]
    for k, floor in enumerate((-4.8, -9.3, -14.35, -16.8), 1):
        regions[f"dig{k}"] = {"outline": box(-30, floor, 0, 0)}
        stages.append({"name": f"dig{k}", "excavate": f"dig{k}", "water": {"pumped": floor - 1.1}})
        stages += [{"name": f"row{k}", "prestress": {f"row{k}": r[3]}} for r in rows[k - 1 : k]]
    wall = {
        "path": [[0, 0], [0, -32]],
        "EA": 2.455e7,
        "EI": 1.31e6,
        "weight": 4,
        "interfaces": True,
    }
    reported = {
        "greatest deflection (m)": ({"quantity": "ux", "of": "wall", "since": "wall"}, 0.034),
        "deflection at the top (m)": ({"quantity": "ux", "point": [0, 0], "since": "wall"}, -0.027),
        "greatest final moment": ({"quantity": "M", "of": "wall"}, 620),
        "force in row 1": ({"quantity": "force", "of": "row1"}, 765),
        "force in row 2": ({"quantity": "force", "of": "row2"}, 1020),
        "force in row 3": ({"quantity": "force", "of": "row3"}, 1000),
    }
    found = solved(
        outline=box(-30, -90, 90, 0),
        materials=materials,
        layers=[
            {"material": "top", "bottom": -20},
            {"material": "middle", "bottom": -40},
            {"material": "deep"},
        ],
        regions=regions,
        beams={"wall": wall},
        anchors=anchors,
        stages=stages,
        outputs={name: output for name, (output, _) in reported.items()},
    ).outputs
    # ZSoil's soil model is stiffer at small strains; anchor forces are mostly their prestress.
    for name, (output, zsoil) in reported.items():
        yield Check(name, found[name], zsoil, 0.05 if output["quantity"] == "force" else 0.15)


WALLS = {  # the dig's depth, the wall's length, whether it is propped, and the soil's c and phi
    "cantilever in sand": (4, 8, False, 0.5, 33),
    "cantilever in clay": (4, 8, False, 30, 0),
    "propped in sand": (6, 8.5, True, 1, 32),
    "propped, with a short toe": (10, 12, True, 5, 30),
}


def wall_safety(name: str, refinement: int = 0) -> float:
    depth, length, propped, c, phi = WALLS[name]
    soil = {"model": "mohr-coulomb", "E": 3e4, "nu": 0.3, "gamma": 18, "R_inter": 0.67}
    dig = {"name": "dig", "excavate": "pit", "install": ["wall", "prop"][: 1 + propped]}
    return solved(
        outline=box(-30, -25, 15, 0),
        solver={"refinement": refinement},
        materials={"soil": soil | {"c": c, "phi": phi}},
        regions={"pit": {"outline": box(0, -depth, 15, 0)}},
        beams={"wall": {"path": [[0, 0], [0, -length]], "EA": 5e6, "EI": 2e5, "interfaces": True}},
        struts={"prop": {"start": [0, -0.5], "end": [15, -0.5], "EA": 1e6}} if propped else {},
        stages=[START, dig, REDUCTION],
        outputs=FS,
    ).outputs["fs"]


def embedded_walls() -> Iterator[Check]:
    """Factor of safety of embedded walls, against their own value at no mesh size"""
    for name in WALLS:
        default, half, quarter = (wall_safety(name, refinement) for refinement in range(3))
        yield Check(name, default, 2 * quarter - half, 0.05)  # Richardson's, to first order
