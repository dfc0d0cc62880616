"""Expected values are those of thin-ring and arch theory."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from adapters.closed_form.bedded_beam import build
from adapters.contract import Context
from rsfem.inputs import InputError

R, T, E = 5.0, 0.1, 30e3
EI = E * T**3 / 12
SECTIONS = {"crown": 0, "shoulder": 45, "side": 90}
HORSESHOE = [{"radius": 5.5, "angle": 105}, {"radius": 1.5, "angle": 55}]


def lining(ground, sections=SECTIONS, **keys):
    shape = {"arcs": [{"radius": R, "angle": 90}], "thickness": T, "modulus": E}
    table = {"lining": shape | keys, "ground": ground, "sections": sections}
    return build(table, Context("study.toml", Path(), dict.fromkeys(("k", "pv", "ph", "t"), 1.0)))


def solve(subgrade, vertical, horizontal, uplift=0, **keys):
    ground = {"subgrade": subgrade, "vertical": vertical, "horizontal": horizontal}
    found = lining(ground | {"uplift": uplift}, **keys).evaluate({})
    return {name: float(value) for name, value in found.items()}


def test_a_free_ring_under_unequal_pressures():
    found = solve(0, 0.11, 0.1, uplift=0.11)
    moment = 0.01 * R**2 / 4
    assert [found["crown_M"], found["side_M"]] == pytest.approx([moment, -moment], rel=1e-3)
    assert [found["crown_N"], found["side_N"]] == pytest.approx([0.1 * R, 0.11 * R], rel=1e-3)
    assert found["crown_intrados"] == pytest.approx(0.1 * R / T - 6 * moment / T**2, rel=2e-3)
    assert found["crown_extrados"] == pytest.approx(0.1 * R / T + 6 * moment / T**2, rel=2e-3)
    assert found["max_stress"] == pytest.approx(found["side_intrados"])
    assert found["min_stress"] == pytest.approx(found["crown_intrados"])


def test_a_ring_that_is_pressed_into_the_ground_all_round():
    k = 0.2
    found = solve(k, -1 + 1e-3, -1 - 1e-3, uplift=-1 + 1e-3)
    assert found["side_outward"] > found["crown_outward"] > 0
    ovalling = (found["crown_M"] - found["side_M"]) / 2
    assert ovalling == pytest.approx(2e-3 * R**2 / 4 / (1 + k * R**4 / (9 * EI)), rel=5e-3)
    assert found["shoulder_outward"] == pytest.approx(1 / (E * T / R**2 + k), rel=1e-3)


def test_springs_do_not_pull_on_a_ring_that_shrinks():
    assert solve(500, 0.2, 0.2, uplift=0.2)["side_N"] == pytest.approx(0.2 * R, rel=1e-3)


def test_a_partly_bedded_ring_matches_the_least_energy_of_a_fourier_series():
    k, pv, ph, t = 20, 0.2, 0.08, 0.4
    theta = (np.arange(720) + 0.5) * np.pi / 720
    n, arc = np.arange(25), R * np.pi / 720
    cosines, sines = np.cos(np.outer(theta, n)), np.sin(np.outer(theta, n))
    outward, onward = np.hstack([cosines, 0 * sines]), np.hstack([0 * cosines, sines])
    stretch = np.hstack([cosines, n * cosines]) / R
    curvature = np.hstack([n**2 * cosines, n * cosines]) / R**2
    ring = arc * E * (t * stretch.T @ stretch + t**3 / 12 * curvature.T @ curvature)
    qx, qy, s, c = (
        -ph * np.sin(theta),
        -pv * np.maximum(np.cos(theta), 0),
        sines[:, 1],
        cosines[:, 1],
    )
    load = arc * ((qx * s + qy * c) @ outward + (qx * c - qy * s) @ onward)

    def hessian(a):
        bearing = outward[outward @ a > 0]
        return ring + k * arc * bearing.T @ bearing + 1e-9 * np.eye(50)

    a = minimize(
        lambda a: (a @ hessian(a) @ a / 2 - load @ a, hessian(a) @ a - load),
        1e-3 * np.eye(50)[0],
        jac=True,
        hess=hessian,
        method="trust-exact",
    ).x
    found = solve(k, pv, ph, thickness=t, sections={"crown": 0, "invert": 180})
    assert found["crown_outward"] < 0 < found["invert_outward"]
    assert found["crown_M"] == pytest.approx(-E * t**3 / 12 * (curvature @ a)[0], rel=0.01)
    assert found["invert_outward"] == pytest.approx((outward @ a)[-1], rel=0.01)


def test_a_three_hinged_arch_follows_from_statics():
    found = solve(0, 0.01, 0, base="pinned", hinges=[0], thickness=0.5)
    assert found["crown_N"] == pytest.approx(0.01 * R / 2, rel=2e-3)
    assert found["shoulder_M"] == pytest.approx(-0.01 * R**2 * (0.5**0.5 - 0.5) / 2, rel=2e-3)
    assert [found["crown_M"], found["side_M"]] == pytest.approx([0, 0], abs=1e-9)


def test_a_hinge_carries_no_moment_and_a_fixed_foot_carries_the_weight():
    found = solve(0, 0, 0, base="fixed", hinges=[45], unit_weight=0.025)
    assert found["shoulder_M"] == pytest.approx(0, abs=1e-9)
    assert found["side_N"] == pytest.approx(0.025 * T * np.pi * R / 2, rel=3e-3)
    assert abs(found["side_M"]) > 1e-3


def test_a_mechanism_has_no_answer():
    assert np.isnan(solve(0, 0.2, 0, base="pinned", hinges=[0, 45])["max_stress"])


@pytest.mark.parametrize("hinges", [[], [40, 120]])
def test_any_sound_input_is_solved_and_does_not_depend_on_its_batch(hinges):
    rng = np.random.default_rng(0)
    draws = {"k": 10 ** rng.uniform(1, 4, 600), "pv": rng.uniform(0.02, 0.6, 600)}
    draws |= {"ph": draws["pv"] * rng.uniform(0, 1.5, 600), "t": rng.uniform(0.2, 1, 600)}
    draws["t"][7] = -0.1
    ground = {"subgrade": "k", "vertical": "pv", "horizontal": "ph"}
    model = lining(ground, arcs=HORSESHOE, thickness="t", hinges=hinges)
    together = model.evaluate(draws)["max_stress"]
    assert np.flatnonzero(np.isnan(together)).tolist() == [7]
    alone = model.evaluate({name: values[555] for name, values in draws.items()})["max_stress"]
    assert alone == pytest.approx(together[555], rel=1e-8)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"arcs": [{"radius": 5, "angle": 100}] * 2}, "lining.arcs turn through more than 180"),
        ({"arcs": [{"radius": 5, "angle": 90}, {"radius": 3, "angle": 90}]}, "do not close"),
        ({"arcs": [{"radius": 2, "angle": 90}, {"radius": 9, "angle": 70}]}, "cross the tunnel"),
        ({"base": "pinned", "hinges": [120]}, "lining.hinges lie past the foot"),
        ({"base": "pinned", "sections": {"low": 120}}, "sections.low lies past the foot"),
    ],
)
def test_an_impossible_outline_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        solve(1, 1, 1, **keys)
