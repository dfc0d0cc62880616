"""Low's wedge, against Hoek & Bray's example and a vector solution of the same statics."""

from pathlib import Path

import numpy as np
import pytest

from adapters.closed_form.wedge import Wedge, build
from adapters.contract import Context
from rsfem.inputs import InputError

JOINTS = {"dip_direction1": 105, "dip1": 45, "phi1": 30, "c1": 24}
JOINTS |= {"dip_direction2": 235, "dip2": 70, "phi2": 20, "c2": 48}
CASE = JOINTS | {"face_dip_direction": 185, "face_dip": 65, "top_dip": 12, "height": 30.55}
CASE |= {"gamma": 25, "specific_gravity": 2.5, "water": 0}


def fs(pyramidal=False, **changes):
    return float(Wedge(pyramidal).evaluate(CASE | changes)["fs"])


def normal(dip, direction):
    dip, direction = np.radians([dip, direction])
    return np.array([np.sin(dip) * np.sin(direction), np.sin(dip) * np.cos(direction), np.cos(dip)])


def by_vectors(p):
    """The mode and FS, from the tetrahedron's corners and the forces on it."""
    n1, n2 = (normal(p[f"dip{i}"], p[f"dip_direction{i}"]) for i in (1, 2))
    face, top = (normal(p[x], p["face_dip_direction"]) for x in ("face_dip", "top_dip"))
    crest = np.linalg.solve([face, [0, 0, 1], np.cross(face, [0, 0, 1])], [0, p["height"], 0])
    left, right, apex = (
        np.linalg.solve([a, b, top], [0, 0, top @ crest])
        for a, b in ((n1, face), (n2, face), (n1, n2))
    )
    areas = np.linalg.norm(np.cross([left, right], apex), axis=1) / 2
    pressure = p["water"] * p["gamma"] / p["specific_gravity"] * p["height"] / 3
    weight = p["gamma"] * abs(np.linalg.det([left, right, apex])) / 6
    force = np.array([0, 0, -weight]) + pressure * (areas[0] * n1 + areas[1] * n2)
    along = -apex / np.linalg.norm(apex)
    *reactions, driving = np.linalg.solve(np.c_[-n1, -n2, along], force)
    friction, cohesion = np.tan(np.radians([p["phi1"], p["phi2"]])), areas * [p["c1"], p["c2"]]
    if min(reactions) >= 0:
        return "both", (friction @ reactions + cohesion.sum()) / driving
    for i, n in enumerate((n1, n2)):
        if reactions[1 - i] < 0 < (pressed := -force @ n):
            return i, (pressed * friction[i] + cohesion[i]) / np.linalg.norm(force + pressed * n)
    return "floats", 0


def test_all_four_modes_agree_with_the_vector_solution():
    rng, modes = np.random.default_rng(0), set()
    for _ in range(400):
        changes = {
            "dip1": rng.uniform(25, 85),
            "dip2": rng.uniform(25, 85),
            "dip_direction1": rng.uniform(100, 175),
            "dip_direction2": rng.uniform(195, 270),
            "water": rng.uniform(0, 1.5),
        }
        if not np.isnan(value := fs(**changes)):
            mode, expected = by_vectors(CASE | changes)
            assert value == pytest.approx(expected, rel=1e-9)
            modes.add(mode)
    assert modes == {"both", 0, 1, "floats"}


def test_hoek_and_brays_wedge_without_cohesion():
    assert fs(c1=0, c2=0) == pytest.approx(1.24, abs=0.02)  # they read the angles off a stereonet


def test_the_joints_order_and_the_compass_do_not_matter():
    swapped = {name[:-1] + str(3 - int(name[-1])): value for name, value in JOINTS.items()}
    turned = {"dip_direction1": 285, "dip_direction2": 55, "face_dip_direction": 5}
    assert fs(True, **swapped) == pytest.approx(fs(True))
    assert fs(True, **turned) == pytest.approx(fs(True))


@pytest.mark.parametrize("changes", [{"face_dip": 20}, {"top_dip": 50}, {"height": 0}])
def test_where_no_wedge_forms_there_is_no_factor_of_safety(changes):
    assert np.isnan(fs(**changes))


def test_a_missing_parameter_is_named():
    with pytest.raises(InputError, match="needs `face_dip_direction`"):
        build({}, Context("study.toml", Path(), JOINTS))
