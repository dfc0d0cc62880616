"""Random strain increments, far larger than a step's, through the soil kernel."""

import numpy as np
import pytest
from scipy.optimize import minimize

from fem_stub.analysis.soils import freeze, harden_to, principal, soil_table
from fem_stub.deck.materials import Material
from fem_stub.kernels.records import POINT
from fem_stub.kernels.soil import soil_forces

HARDENING = {"model": "hardening-soil", "E50": 3e4, "Eoed": 3e4, "Eur": 9e4, "m": 0.5}
COULOMB = {"model": "mohr-coulomb", "E": 3e4, "nu": 0.3}
STRENGTHS = [
    {"c": 0, "phi": 40, "psi": 10},
    {"c": 10, "phi": 25, "tension": 2},
    {"c": 30, "phi": 0},
]


def start(soils, count, random):
    points = np.zeros((count, 3), POINT)
    points["yy"] = 10 ** random.uniform(-2, 1.7, (count, 1))
    points["xx"] = points["zz"] = 0.6 * points["yy"]
    harden_to(soils, points, principal(points))
    freeze(soils, points)
    return points


def strained(soils, old, strains):
    """Each element's first two nodes carry its strains (xx, yy, xy)."""
    count, new = len(old), old.copy()
    gradients, moves = np.zeros((count, 3, 6, 2)), np.zeros((count, 12))
    gradients[:, :, 0, 0] = gradients[:, :, 1, 1] = -1
    moves[:, [0, 3, 1]] = strains
    slots, rows = np.arange(12 * count, dtype=np.uint32), np.zeros(3 * count, np.int64)
    arrays = rows, slots, gradients, np.ones(3 * count), old, new, moves, np.zeros(12 * count)
    soil_forces(soils, *(array.ravel() for array in arrays))
    return new


def random_strains(count, random):
    return random.normal(size=(count, 3)) * 10 ** random.uniform(-5, -1, (count, 1))


@pytest.mark.parametrize("strength", STRENGTHS)
@pytest.mark.parametrize("stiffness", [HARDENING, COULOMB])
def test_returned_stresses_are_admissible_and_continuous_in_the_strain(stiffness, strength):
    soils, random = soil_table([Material(**stiffness, **strength)]), np.random.default_rng(1)
    old, strains = start(soils, 5000, random), random_strains(5000, random)
    new, near = strained(soils, old, strains), strained(soils, old, strains * (1 + 1e-5))
    s1, _, s3 = principal(new)
    size = 1 + 1e5 * np.abs(strains).max(axis=1, keepdims=True) + old["yy"]
    assert (s1 - s3 <= soils["slope"] * s3 + soils["intercept"] + 1e-6 * size).all()
    assert (s3 >= -soils["tension"] - 1e-9 * size).all()
    assert (new["gp"] >= old["gp"]).all() and (new["pp"] >= old["pp"]).all()
    for key in ("xx", "yy", "zz", "xy"):
        assert (np.abs(near[key] - new[key]) < 1e-4 * size).all()


def test_the_associated_return_is_the_projection_that_slsqp_finds():
    strength = {"c": 10, "phi": 30, "psi": 30, "tension": 2}
    soils, random = soil_table([Material(**COULOMB, **strength)]), np.random.default_rng(2)
    old, strains = start(soils, 100, random), random.normal(size=(100, 3)) * [2e-3, 2e-3, 0]
    elastic = soil_table([Material(model="linear-elastic", E=3e4, nu=0.3)])
    trials, returns = (
        np.column_stack([strained(table, old, strains)[key][:, 0] for key in ("xx", "yy", "zz")])
        for table in (elastic, soils)
    )
    compliance, unit = 1.3 * np.eye(3) - 0.3, np.eye(3)
    planes = np.array([3 * unit[j] - unit[i] for i in range(3) for j in range(3) if i != j])
    admissible = {"type": "ineq", "fun": lambda s: np.append(planes @ s + 20 * 3**0.5, s + 2)}
    for trial, returned in zip(trials, returns, strict=True):
        closest = minimize(
            lambda s, t=trial: (s - t) @ compliance @ (s - t) / 100,
            np.zeros(3),
            constraints=admissible,
            tol=1e-12,
        )
        assert returned == pytest.approx(closest.x, abs=0.01)
