"""Circular openings, as quarter models with closed-form solutions."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fe_cases.checks import Check, box, solved
from fem_stub import Solution

# A stress at one point needs a finer mesh than displacements and limit loads do.
TWICE, FOUR_TIMES = {"refinement": 1}, {"refinement": 2}


def arc(radius: float) -> list[Any]:
    return [[radius, 0], {"via": [radius * 0.6, radius * 0.8], "to": [0, radius]}]


def opening(radius: float, soil: dict[str, Any], stress: list[float], **more: Any) -> Solution:
    """A hole dug in uniformly stressed ground."""
    dig = {"name": "dig", "excavate": "hole", "install": list(more.get("beams", ()))}
    tables = {
        "outline": box(0, 0, 80 * radius, 80 * radius),
        "boundary": {"bottom": "roller", "top": "roller"},
        "materials": {"soil": soil},
        "regions": {"hole": {"outline": [*arc(radius), [0, 0]]}},
        "stages": [{"name": "start", "type": "uniform", "stress": stress}, dig],
    }
    return solved(**tables | more)


def convergence_rate() -> Iterator[Check]:
    """Order of convergence on Lame's thick cylinder, against that of quadratic elements"""
    errors, counts = [], []
    for size in (0.1, 0.05):
        stage = solved(
            outline=[*arc(2.5), [0, 0]],
            boundary={"bottom": "roller", "right": "free"},
            mesh={"size": size, "automatic": False},
            solver={"tolerance": 1e-9},
            materials={"soil": {"model": "linear-elastic", "E": 2, "nu": 0}},
            regions={"hole": {"outline": [*arc(1), [0, 0]]}},
            displacements={"rim": {"path": arc(2.5), "ux": 0, "uy": 0, "mesh_size": size}},
            stages=[
                {"name": "start", "type": "uniform", "stress": [1, 1, 1], "install": "rim"},
                {"name": "dig", "excavate": "hole"},
            ],
        ).stages["dig"]
        mesh, b = stage.model.mesh, 1 / (2 * (1 + 2.5**-2))  # u = b (r/2.5^2 - 1/r)
        places, nodes = mesh.stress_points[stage.active], np.unique(mesh.elements[stage.active])
        stress = 1 - 2 * b * (2.5**-2 + (places**-2).real) - stage.stresses()["sxx"][stage.active]
        moved = b * (mesh.nodes[nodes] / 2.5**2 - 1 / mesh.nodes[nodes].conjugate())
        moved -= stage.displacements()[nodes]
        errors.append([np.sqrt(np.mean(abs(error) ** 2)) for error in (moved, stress)])
        counts.append(stage.active.sum())
    rates = np.log(np.divide(*errors)) / math.log(math.sqrt(counts[1] / counts[0]))
    yield Check("displacements", rates[0], 3, 0.15)
    yield Check("stresses", rates[1], 2, 0.15)


def kirsch() -> Iterator[Check]:
    """Elastic hole under k = 0.5, against Kirsch"""
    p, k, shear, nu = 1000, 0.5, 1e5, 0.25
    soil = {"model": "linear-elastic", "E": 2 * shear * (1 + nu), "nu": nu}
    move = p / (4 * shear)
    expected = {
        "hoop stress, springline": ("syy", [1, 0], (3 - k) * p),
        "hoop stress, crown": ("sxx", [0, 1], (3 * k - 1) * p),
        "movement, springline": ("ux", [1, 0], -move * (1 + k - (1 - k) * (3 - 4 * nu))),
        "movement, crown": ("uy", [0, 1], -move * (1 + k + (1 - k) * (3 - 4 * nu))),
    }
    outputs = {name: {"quantity": q, "point": at} for name, (q, at, _) in expected.items()}
    found = opening(1, soil, [k * p, p, p], solver=FOUR_TIMES, outputs=outputs).outputs
    for name, (_, _, value) in expected.items():
        yield Check(name, found[name], value, 0.01)


def salencon() -> Iterator[Check]:
    """Hole in Mohr-Coulomb rock, against Salencon"""
    p, shear, bulk, c = 30e3, 2.8e6, 3.9e6, 3.45e3
    nu = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
    rock = {"model": "mohr-coulomb", "E": 2 * shear * (1 + nu), "nu": nu, "c": c, "phi": 30}
    outputs = {
        "wall": {"quantity": "ux", "point": [1, 0]},
        "radial": {"quantity": "sxx", "point": [1.735, 0]},
        "hoop": {"quantity": "syy", "point": [1.4, 0]},
    }
    attraction = c * math.sqrt(3)
    for psi, movement in ((0, 12.17e-3), (30, 28.10e-3)):
        # The closed form takes the out-of-plane stress to stay the middle one; this start does so.
        stress = [p, p, 2 * nu * p]
        found = opening(1, rock | {"psi": psi}, stress, solver=TWICE, outputs=outputs).outputs
        yield Check(f"wall movement, psi {psi}", -found["wall"], movement, 0.03)
        yield Check(f"radial stress at the plastic radius, psi {psi}", found["radial"], 12010, 0.03)
        yield Check(f"hoop stress at 1.4 m, psi {psi}", found["hoop"], attraction * 4.88, 0.03)


def einstein_schwartz() -> Iterator[Check]:
    """Bonded lining in elastic ground, against Einstein and Schwartz"""
    modulus, thickness = 25e6 / (1 - 0.15**2), 0.125
    lining = {"path": arc(5), "EA": modulus * thickness, "EI": modulus * thickness**3 / 12}
    expected = {
        "N, springline": ("N", [5, 0], 2130.6 + 519.4),
        "N, crown": ("N", [0, 5], 2130.6 - 519.4),
        "M, springline": ("M", [5, 0], 14.73),
        "M, crown": ("M", [0, 5], -14.73),
    }
    outputs = {
        k: {"quantity": q, "of": "lining", "point": at} for k, (q, at, _) in expected.items()
    }
    soil = {"model": "linear-elastic", "E": 48e3, "nu": 0.34}
    found = opening(5, soil, [300, 600, 300], beams={"lining": lining}, outputs=outputs).outputs
    for name, (_, _, value) in expected.items():
        yield Check(name, found[name], value, 0.03)
