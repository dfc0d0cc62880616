"""Soil that is replaced, soil that grows with depth, and displacements beyond small strains."""

import math

import pytest

from fem_stub import solve
from rsfem.inputs import InputError

OWN = ', material = "gravel" }'
FILL = 'fill = ["backfill"]'
WIDE = {"load": {"path": [[0, 0], [10, 0]], "qy": -100}}
TOP = {"u": {"quantity": "settlement", "point": [5, 0]}}


@pytest.mark.parametrize(
    "changes", [(), (OWN, " }", FILL, FILL + ', materials = { backfill = "gravel" }')]
)
def test_replaced_soil_is_there_only_once_it_is_filled(case, changes):
    solution = solve(case("swap", *changes))
    expected = {"stress_at_start": 5 * 11, "settlement": (21 - 11) * 4 * 6 / 1000}
    assert (solution.outputs, solution.warnings) == (pytest.approx(expected, rel=1e-3), ())


def test_a_region_that_is_dug_and_filled_under_one_name_is_there_from_the_start_and_says_so(case):
    solution = solve(case("swap", 'excavate = ["hole"]', 'excavate = ["backfill"]'))
    assert solution.outputs["stress_at_start"] == pytest.approx(4 * 21 + 11)
    assert 'materials = { backfill = "gravel" }' in solution.warnings[0]


def test_soil_that_is_improved_in_place_keeps_its_stress_and_takes_the_new_stiffness(block):
    soft = {"model": "linear-elastic", "E": 1e4, "nu": 0, "gamma": 20}
    deck = block(
        then=[{"materials": {"top": "firm"}}, {"install": "load"}],
        materials={"soft": soft, "firm": soft | {"E": 1e5}},
        layers=[{"material": "soft"}],
        regions={"top": {"outline": [[0, -4], [10, -4], [10, 0], [0, 0]]}},
        loads=WIDE,
        outputs=TOP | {"between": TOP["u"] | {"stage": "stage1"}},
    )
    expected = {"u": 100 * (4 / 1e5 + 6 / 1e4), "between": 0}
    assert solve(deck).outputs == pytest.approx(expected, abs=1e-7)


def test_an_interface_takes_the_strength_of_the_material_that_a_stage_puts_beside_it(block):
    clay = {"model": "mohr-coulomb", "E": 1e4, "nu": 0.3, "c": 50, "phi": 0, "R_inter": 0.2}
    path = [[0, 0], [10, 0]]
    deck = block(
        then=[{"install": "plate", "materials": {"all": "weak"}}, {"install": "pull"}],
        materials={"clay": clay, "weak": clay | {"R_inter": 0.05}},
        layers=[{"material": "clay"}],
        regions={"all": {"outline": [[0, -10], [10, -10], [10, 0], [0, 0]]}},
        beams={"plate": {"path": path, "EA": 1e8, "EI": 1e7, "weight": 50, "interfaces": True}},
        displacements={"pull": {"path": path, "ux": 0.4}},
        outputs={"force": {"quantity": "reaction_x", "of": "pull"}},
    )
    assert solve(deck).outputs["force"] == pytest.approx(10 * 0.05 * 50, rel=0.01)


def test_a_column_whose_stiffness_grows_below_y_ref_settles_by_the_logarithm(block):
    soil = {"nu": 0, "E_gradient": 2e3, "y_ref": -2}
    found = solve(block(soil, then=[{"install": "load"}], loads=WIDE, outputs=TOP)).outputs["u"]
    assert found == pytest.approx(100 * (2 / 1e4 + math.log(2.6) / 2e3), rel=2e-3)


SAND = {"model": "hardening-soil", "E50": 3e4, "Eoed": 3e4, "Eur": 9e4, "m": 0.5, "c": 1, "phi": 30}


@pytest.mark.parametrize(
    ("soil", "message"),
    [
        ({"E_gradient": 5}, "y_ref is missing"),
        ({"E": 0}, "E must be greater than 0"),
        ({"E": 0, "E_gradient": 5, "y_ref": -1}, "has no stiffness above y_ref"),
        ({"c_gradient": 1, "y_ref": 0}, "c_gradient has no meaning"),
        (SAND | {"c_gradient": 1, "y_ref": 0}, "c_gradient needs phi = 0"),
    ],
)
def test_a_mistake_in_a_gradient_is_named(block, soil, message):
    with pytest.raises(InputError, match=message):
        solve(block(soil))


@pytest.mark.parametrize(
    ("modulus", "width", "part"),
    [(3e3, 10, None), (1e3, 10, "the soil"), (3e3, 1, None), (500, 1, "`load`")],
)
def test_displacements_beyond_small_strains_are_named(block, modulus, width, part):
    loads = {"load": {"path": [[0, 0], [width, 0]], "qy": -100 if width > 1 else -50}}
    warnings = solve(block({"E": modulus}, then=[{"install": "load"}], loads=loads)).warnings
    assert [f"{part} has moved by" in warning for warning in warnings] == [True] * bool(part)


def test_an_element_test_says_by_how_much_cohesive_soil_misses_the_e50_law(case):
    (warning,) = solve(case("triaxial")).warnings
    curves = solve(case("triaxial", "0.002924", "0.02")).curves
    half = (25 * math.sin(phi := math.radians(26)) + 25 * math.cos(phi)) / (1 - math.sin(phi))
    strain = curves["strain"][curves["q"].searchsorted(half)]
    assert 0.002924 / strain == pytest.approx(0.70, abs=0.01)  # as the manual's table has it
    assert "0.70 of the 20357 that the E50 law gives" in warning
    assert solve(case("triaxial", "cell = 25", "cell = 100")).warnings == ()
