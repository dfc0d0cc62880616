"""Expected values: Itasca's hole in a Hoek-Brown medium, and the supports of Carranza-Torres and
Fairhurst (2000), both recomputed independently; otherwise the differential equations."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from adapters.closed_form.convergence_confinement import build
from adapters.closed_form.ground_curve import GroundCurve
from adapters.closed_form.hoek_brown import Criterion
from adapters.closed_form.supports import Design
from adapters.contract import Context
from rsfem.inputs import InputError

ITASCA = Criterion(30, 1.7, 0.0039, 0.5)
SHOTCRETE = {"thickness": 0.03, "strength": 30, "modulus": 30e3}
BOLTS = {"ring_spacing": 0.6283, "row_spacing": 0.5, "capacity": 0.1, "length": 2}
BOLTS |= {"diameter": 0.019, "slip": 0.03}
SETS = {"spacing": 1, "width": 0.076, "depth": 0.127, "area": 1.7e-3, "inertia": 4.76e-6}
SETS |= {"strength": 150, "block_angle": 36, "block_thickness": 0.075, "block_modulus": 10e3}


def support(**parts):
    found = Design(distance=0, **parts).support(1.0, {})
    return float(found.stiffness), float(found.capacity)


def model(design=None, rock=(), tunnel=()):
    table = {
        "rock": {"strength": 25, "gsi": "GSI", "mi": 10, "unit_weight": 0.026, **dict(rock)},
        "tunnel": {"radius": 5, "depth": 200, **dict(tunnel)},
        "designs": design or {"ring": {"distance": 2, "shotcrete": SHOTCRETE | {"thickness": 0.2}}},
    }
    return build(table, Context("study.toml", Path(), {"GSI": 45.0}))


def test_plastic_radius_without_loss_of_strength():
    ground = GroundCurve(2, 30, 2200, ITASCA, ITASCA, 0, 0)
    assert ground.critical_pressure == pytest.approx(15.7833, abs=1e-4)
    assert ground.plastic_radius(5) / 2 == pytest.approx(1.62339, abs=1e-5)


@pytest.mark.parametrize(("flow", "displacement"), [(1, 0.05743), (3, 0.11016)])
def test_plastic_radius_and_displacement_of_brittle_rock(flow, displacement):
    associated = 1.7 / (2 * np.sqrt(1.7 * 15.7833 / 30 + 0.0039))
    ground = GroundCurve(
        5, 30, 2200, ITASCA, Criterion(30, 1, 0, 0.5), (flow - 1) / associated, 0.02
    )
    assert ground.plastic_radius(5) == pytest.approx(9.4273, abs=1e-4)
    assert ground.response(5) == pytest.approx((displacement, 5 + 0.02 * 4.4273), abs=1e-5)


def test_the_critical_pressure_meets_the_criterion_in_any_rock():
    rng = np.random.default_rng(0)
    strength, stress = 10 ** rng.uniform(-1, 2.5, (2, 5000))
    peak = Criterion.from_gsi(strength, rng.uniform(0, 100, 5000), rng.uniform(2, 35, 5000))
    pressure = GroundCurve(5, stress, 1e3, peak, peak, 0, 0).critical_pressure
    assert peak.deviator(pressure) == pytest.approx(2 * (stress - pressure), rel=1e-8)


def test_very_poor_rock_satisfies_radial_equilibrium():
    peak, residual = (Criterion.from_gsi(8.0, np.array(gsi), 9.0) for gsi in (22, 8))
    ground = GroundCurve(4, 3, 300, peak, residual, 0.5, 0)
    span = (4, ground.plastic_radius(0.3))
    radial = solve_ivp(lambda r, p: residual.deviator(p) / r, span, [0.3], rtol=1e-9, atol=1e-12)
    assert radial.y[0, -1] == pytest.approx(ground.critical_pressure, rel=1e-6)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"shotcrete": SHOTCRETE}, (984.4, 0.8865)),
        ({"bolts": BOLTS}, (50.06, 0.3183)),
        ({"steel_sets": SETS}, (260.6, 0.2478)),
        ({"shotcrete": SHOTCRETE, "bolts": BOLTS}, (1034.46, 1034.46 * 0.8865 / 984.4)),
    ],
)
def test_support_stiffness_and_capacity(parts, expected):
    assert support(**parts) == pytest.approx(expected, rel=3e-4)


def test_closely_blocked_sets_carry_no_more_than_their_squash_load():
    assert support(steel_sets=SETS | {"block_angle": 2})[1] == pytest.approx(1.7e-3 * 150)


def test_elastic_rock_shares_its_load_with_the_support_as_two_springs():
    found = model(rock={"strength": 100}, tunnel={"depth": 20}).evaluate({"GSI": 90.0})
    rock, inner = 100e3 / 1.25, 0.96**2
    ring = 30e3 * (1 - inner) / (1.25 * (0.5 + inner))
    still_to_come = 0.75 * (3.75 / (3.75 + 2)) ** 2  # Panet's elastic profile
    assert found["ring_demand"] == pytest.approx(0.52 * still_to_come * ring / (ring + rock))
    assert found["ring_plastic_radius"] == 5


def test_the_equilibrium_lies_on_both_curves_and_arrays_agree_with_scalars():
    gsi = np.array([20.0, 45.0, 70.0])
    together = model().evaluate({"GSI": gsi})
    for index, value in enumerate(gsi):
        curves = model().curves({"GSI": value})
        displacement, demand = curves.equilibria["ring"]
        line = curves.supports["ring"]
        on_line = np.polyval(np.polyfit(line.displacement, line.pressure, 1), displacement)
        on_roof = np.interp(displacement, curves.roof.displacement, curves.roof.pressure)
        assert [on_line, on_roof] == pytest.approx([demand, demand], rel=1e-3)
        assert together["ring_margin"][index] == pytest.approx(line.pressure[1] - demand)


def test_a_support_placed_far_behind_the_face_carries_the_broken_rock_alone():
    found = model({"late": {"distance": 1e5, "bolts": BOLTS}}).evaluate({"GSI": 45.0})
    assert found["late_demand"] == pytest.approx(0.026 * (found["late_plastic_radius"] - 5))
    assert found["late_demand"] > 0.05


def test_an_impossible_draw_leaves_the_margin_unknown():
    assert np.isnan(model().evaluate({"GSI": np.array([-1.0])})["ring_margin"]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"design": {"bare": {"distance": 1}}}, "model.designs.bare has no support"),
        ({"design": {"a b": {"distance": 1, "bolts": BOLTS}}}, "a b becomes part of an output"),
        ({"design": {"x": {"distance": 1, "bolts": BOLTS | {"length": "l"}}}}, "x.bolts.length"),
        ({"rock": {"unit_weight": 26}}, "model.rock.unit_weight must be in MN/m3"),
    ],
)
def test_a_bad_table_is_refused_by_place(change, message):
    with pytest.raises(InputError, match=message):
        model(**change)
