"""Seepage, consolidation, and the pore pressures that no ground would keep."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from fem_stub import Deck, solve
from rsfem.inputs import InputError

SEEPING = 'name = "dig",', 'name = "dig", seepage = true,', "R_inter", "k = 1, R_inter"
OEDOMETRIC = 1e4 * 0.75 / (1.25 * 0.5)
FLOW = {key: {"quantity": key} for key in ("discharge", "exit_gradient")}


def box(left, bottom, right, top):
    return {"outline": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def finite_volumes(size):
    """The exit gradient and discharge of `heave.toml`, on square cells."""
    x, y = np.meshgrid(np.arange(-25, 4, size) + size / 2, -np.arange(0, 25, size) - size / 2)
    soil, number = (x < 0) | (y < -8), np.arange(x.size).reshape(x.shape)
    across = soil[:, :-1] & soil[:, 1:] & ~((x[:, :-1] * x[:, 1:] < 0) & (y[:, 1:] > -10))
    down = soil[:-1] & soil[1:]
    pairs = np.c_[
        [number[:, :-1][across], number[:, 1:][across]], [number[:-1][down], number[1:][down]]
    ]
    links = sparse.coo_array((np.ones(pairs.shape[1]), pairs), (x.size, x.size))
    floor = soil & (x > 0) & (y > -8 - size)
    held = 2.0 * (soil & (y > -size)) + 2 * (x < size - 25) + 2 * floor + ~soil
    matrix = sparse.diags_array((links + links.T).sum(axis=1) + held.ravel()) - links - links.T
    heads = spsolve(matrix.tocsc(), -16.0 * floor.ravel()).reshape(x.shape)
    gradients = (heads[floor] + 8) * 2 / size
    return np.array([gradients.max(), gradients.sum() * size])


def test_a_jump_in_head_under_a_wall_is_named(case):
    (warning,) = solve(case("heave")).warnings
    assert "In `dig`, the head jumps by 8 m" in warning


def test_with_seepage_that_pit_fails_by_heave_at_the_gradient_of_finite_volumes(case):
    solution = solve(case("heave", *SEEPING))
    assert solution.status == "collapse"
    assert "above the critical 1.04: the floor fails by hydraulic heave" in solution.message
    dig = solution.stages["dig"]
    expected = 2 * finite_volumes(0.25) - finite_volumes(0.5)
    assert [dig.exit_gradient(), dig.discharge(("pit",))] == pytest.approx(expected, rel=0.015)


def test_a_longer_wall_makes_it_stand_without_a_warning(case):
    solution = solve(case("heave", *SEEPING, "[0, -10]]", "[0, -16]]"))
    assert (solution.status, solution.warnings) == ("ok", ())
    assert solution.outputs["fs"] > 1


def test_pore_pressure_on_a_dry_face_is_named_and_is_no_collapse(case):
    solution = solve(case("dry-pit"))
    assert solution.status == "error"
    assert "4.91 kPa of pore pressure acts on a face that no water loads" in solution.message


def test_with_seepage_the_dry_pit_stands_as_it_does_with_its_level_lowered(case):
    solution = solve(case("dry-pit", *SEEPING))
    assert (solution.status, solution.warnings) == ("ok", ())
    assert solution.outputs["moment"] == pytest.approx(55, rel=0.05)


@pytest.mark.parametrize(
    ("soil", "water", "jumps"),
    [
        ({}, [[0, -1], [10, -6]], False),
        ({}, [[5, -1], [5.01, -6]], True),
        ({}, {"level": -1, "right": -3}, True),
        ({"undrained": True}, {"level": -1, "right": -3}, False),
    ],
)
def test_a_sloping_level_is_no_jump_and_undrained_soil_may_keep_one(block, soil, water, jumps):
    deck = block(soil, {"water": water}, regions={"right": box(5, -10, 10, 0)})
    assert any("head jumps" in warning for warning in solve(deck).warnings) == jumps


def test_seepage_leaves_still_water_as_it_is(block):
    outputs = {q: {"quantity": q, "point": [3, -7]} for q in ("head", "pore_pressure", "uy")}
    deck = block(
        {"k": [2, 0.1], "gamma": 20}, {"water": -2.3}, [{"seepage": True}], outputs=outputs
    )
    expected = {"head": -2.3, "pore_pressure": 9.81 * 4.7, "uy": 0}
    assert solve(deck).outputs == pytest.approx(expected, abs=1e-6)


def test_water_from_an_aquifer_rises_through_two_layers_by_darcy_and_lifts_them(block):
    soil = {"model": "linear-elastic", "E": 1e4, "nu": 0.25, "gamma": 20}
    deck = block(
        start={"water": 0},
        then=[{"water": {"aquifer": 3}, "seepage": True}],
        boundary={"closed": ["left", "right"]},
        materials={"silt": soil | {"k": [5, 0.1]}, "sand": soil | {"k": 0.3}},
        layers=[{"material": "silt", "bottom": -2}, {"material": "sand"}],
        regions={"aquifer": box(0, -10, 10, -8)},
        outputs=FLOW | {"uy": {"quantity": "uy", "point": [5, 0]}},
    )
    flux = 3 / (2 / 0.1 + 6 / 0.3)
    rise = 9.81 * (2 * 0.75 + 6 * 2.25 + 2 * 3) / OEDOMETRIC  # the added heads, over the depth
    expected = {"discharge": 10 * flux, "exit_gradient": flux / 0.1, "uy": rise}
    assert solve(deck).outputs == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("level", [-3.0, -3.2, -3.37, -4.0])
def test_a_level_is_held_within_its_region_wherever_it_cuts_the_mesh(block, level):
    deck = block(
        {"k": 0.5},
        {"water": {"pumped": level, "aquifer": 0}, "seepage": True},
        boundary={"closed": ["left", "right"]},
        regions={"pumped": box(0, -8, 10, 0), "aquifer": box(0, -10, 10, -8)},
        outputs=FLOW,
    )
    found = solve(deck).outputs["discharge"]
    assert found == pytest.approx(10 * 0.5 * -level / (8 + level), rel=0.03)


@pytest.mark.parametrize(("permeable", "share"), [(False, 0), (True, 1)])
def test_a_wall_to_the_base_stops_the_flow_unless_it_is_permeable(block, permeable, share):
    deck = block(
        {"k": 0.5},
        {"water": [[0, -1], [10, -5]], "seepage": True, "install": "wall"},
        beams={"wall": {"path": [[5, 0], [5, -10]], "EA": 1e6, "EI": 1e5, "permeable": permeable}},
        outputs=FLOW,
    )
    charny = 0.5 * (9**2 - 5**2) / 20
    assert solve(deck).outputs["discharge"] == pytest.approx(share * charny, rel=0.01, abs=1e-6)


@pytest.mark.parametrize(
    ("soil", "start", "outputs", "message"),
    [
        ({}, {"water": 0, "seepage": True}, {}, "materials.soil.k is missing"),
        ({"k": 1}, {"seepage": True}, {}, "stages[1].seepage needs water"),
        ({"k": [1, 0]}, {}, {}, "materials.soil.k must be a permeability"),
        ({"k": 1}, {"water": 0}, FLOW, "outputs.discharge needs a flow"),
        ({"k": 1}, {"water": -20, "seepage": True}, {}, "no water can flow in"),
    ],
)
def test_a_mistake_in_the_seepage_is_named(block, soil, start, outputs, message):
    with pytest.raises(InputError) as refusal:
        solve(block(soil, start, outputs=outputs))
    assert message in str(refusal.value)


@pytest.mark.parametrize("last", ["drained = true", 'type = "consolidation"'])
def test_a_column_ends_at_its_drained_settlement(case, last):
    solution = solve(case("column", '"long term", drained = true', f'"long term", {last}'))
    expected = {"settlement": 100 * 10 / 13462, "pressure": 49.05}
    assert (solution.outputs, solution.warnings) == (pytest.approx(expected, rel=1e-3), ())


def test_a_drained_stage_that_builds_keeps_earlier_pressure_and_says_so(case):
    solution = solve(case("column", '"long term",', '"long term", water = -1,'))
    assert solution.outputs["pressure"] > 100
    assert "`long term` is drained, but keeps the excess" in solution.warnings[0]


def test_a_drained_safety_stage_drains_first(case):
    found = solve(case("cutting")).outputs
    assert found["fs_long"] == pytest.approx(1.05, rel=0.03)  # Bishop's simplified method
    assert found["fs_short"] > 1.5


def test_a_cutting_that_falls_as_it_drains_has_a_long_term_factor_below_one(case):
    weaker = (
        "c = 5, phi = 25",
        f"c = 4, phi = {np.degrees(np.arctan(0.8 * np.tan(np.radians(25))))}",
    )
    solution = solve(case("cutting", *weaker))
    assert solution.status == "ok"
    assert solution.outputs["fs_long"] == pytest.approx(0.8 * 1.05, rel=0.03)


def test_the_manuals_pumped_pit_stands_without_a_warning():
    manual = (Path(__file__).parents[2] / "docs/fe-water.md").read_text(encoding="utf-8")
    solution = solve(Deck.parse(manual.split("```toml")[1].split("```")[0]))
    assert (solution.status, solution.warnings) == ("ok", ())
    # All that flows comes up through the floor, 8 m wide, and most steeply beside the wall.
    assert 0.5 < solution.outputs["inflow"] / (8 * solution.outputs["gradient"]) < 1


@pytest.mark.parametrize("gap", [0, 0.01])
def test_a_step_in_the_level_gives_each_face_of_a_pile_its_own(block, gap):
    deck = block(
        {"k": 0.5},
        {"water": [[-gap, 4], [gap, 1]], "seepage": True, "install": "pile"},
        outline=box(-40, -10, 40, 0)["outline"],
        beams={"pile": {"path": [[0, 0], [0, -5]], "EA": 1e6, "EI": 1e5}},
        outputs=FLOW,
    )
    assert solve(deck).outputs["discharge"] == pytest.approx(0.5 * 3 / 2, rel=0.01)  # by symmetry


@pytest.mark.parametrize(
    ("water", "dug"), [({"sink": -6}, []), ({"sink": "dry"}, []), ({"sink": -8}, ["sink"])]
)
def test_all_the_water_goes_to_the_only_sink_and_its_side_is_an_axis(block, water, dug):
    deck = block(
        {"k": 1},
        {"water": -1},
        [{"water": water, "seepage": True, "excavate": dug}],
        regions={"sink": box(8, -7, 10, 0)},
        outputs=FLOW | {"sink": {"quantity": "discharge", "of": "sink"}},
    )
    found = solve(deck).outputs
    assert found["sink"] == pytest.approx(found["discharge"], rel=1e-4)
    # No more than to a ditch down to the base, by Charny; an open right side would add to it.
    level = -7 if water["sink"] == "dry" else water["sink"]
    assert 0.8 < found["sink"] / ((9**2 - (10 + level) ** 2) / (2 * 8)) < 1.01


def test_a_cut_off_that_ends_on_a_tight_layer_seals(block):
    soil = {"model": "linear-elastic", "E": 1e4, "nu": 0.25}
    deck = block(
        start={"water": [[5, 2], [5, 0]], "seepage": True, "install": "wall"},
        materials={"sand": soil | {"k": 10}, "clay": soil | {"k": 1e-3}},
        layers=[{"material": "sand", "bottom": -6}, {"material": "clay"}],
        beams={"wall": {"path": [[5, 0], [5, -6]], "EA": 1e6, "EI": 1e5}},
        outputs=FLOW,
    )
    assert solve(deck).outputs["discharge"] < 10 * 1e-3 * 2  # a few times the clay's k h


def test_a_cutting_that_falls_in_the_short_term_has_no_long_term_factor(case):
    solution = solve(case("cutting", "c = 5, phi = 25", "c = 0.5, phi = 12"))
    assert solution.status == "collapse"
    assert solution.outputs.keys() == {"fs_short"}
