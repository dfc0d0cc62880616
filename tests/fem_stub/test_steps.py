"""The default mesh and steps, against closed forms and against finer ones."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fem_stub import solve
from fem_stub.analysis import loading

SOIL = {"model": "mohr-coulomb", "E": 3e4, "nu": 0.3, "gamma": 18, "c": 0.5, "phi": 33}


def test_the_default_mesh_gives_prandtls_factor_and_refining_comes_nearer(case):
    deck, prandtl = case("footing"), (2 + math.pi) / 2
    default, finer = (solve(x).outputs["fs"] for x in (deck, deck.refined()))
    assert prandtl < finer < default < 1.05 * prandtl


def test_without_the_automatic_refinement_that_factor_is_far_too_high(case):
    deck = case("footing", "outputs.fs", "mesh.automatic = false\noutputs.fs")
    assert solve(deck).outputs["fs"] > 1.15 * (2 + math.pi) / 2


@pytest.fixture
def cantilever(block):
    def build(**solver):
        return block(
            SOIL | {"R_inter": 0.67},
            then=[{"install": "wall", "excavate": "pit"}],
            outline=[[-30, -25], [15, -25], [15, 0], [-30, 0]],
            mesh={},
            solver=solver,
            regions={"pit": {"outline": [[0, -4], [15, -4], [15, 0], [0, 0]]}},
            beams={"wall": {"path": [[0, 0], [0, -8]], "EA": 5e6, "EI": 2e5, "interfaces": True}},
            outputs={"u": {"quantity": "ux", "of": "wall"}},
        )

    return build


def test_the_error_estimate_finds_the_steps_that_four_fixed_ones_lack(cantilever):
    fixed, default, finest = (
        solve(cantilever(**solver)).outputs["u"]
        for solver in ({"step_error": 1}, {}, {"step_error": 2e-6})
    )
    assert default == pytest.approx(finest, rel=0.02)
    assert fixed != pytest.approx(finest, rel=0.05)


def test_soil_parts_past_a_walls_toe_only_once_the_wall_stands(cantilever):
    start, dug = solve(cantilever()).stages.values()
    mesh = dug.model.mesh
    below = np.flatnonzero((abs(mesh.nodes.real) < 1e-9) & (abs(mesh.nodes.imag + 8.25) < 0.24))
    slips = [
        abs(x.displacements()[below] - x.displacements()[mesh.original[below]])
        for x in (start, dug)
    ]
    assert slips[0].max() == 0 < slips[1].max()


def test_a_stage_that_stays_above_the_tolerance_says_so(cantilever, monkeypatch):
    assert solve(cantilever()).warnings == ()
    iterate = loading.equilibrate

    def stalling(residual, matrix, guess, tolerance):
        return iterate(residual, matrix, guess, replace(tolerance, aim=tolerance.limit))

    monkeypatch.setattr(loading, "equilibrate", stalling)
    monkeypatch.setattr(loading, "ON_THE_WAY", 1)
    stalled = solve(cantilever())
    assert stalled.status == "ok"
    assert f"a residual of {stalled.stages['stage1'].outcome.error:.3g}, not" in stalled.warnings[0]


def test_the_dig_that_stalled_reaches_its_tolerance_and_is_smooth(case):
    moduli = np.array([30, 30.91, 32, 34.09])
    silt = "Eoed = 34090.0\nE50 = 34090.0\nEur = 102270.0"
    runs = [
        solve(case("stalled", silt, f"Eoed = {e}e3\nE50 = {e}e3\nEur = {3 * e:.2f}e3"))
        for e in moduli
    ]
    assert max(x.outcome.error for run in runs for x in run.stages.values()) <= 1e-4
    tilts = np.array([run.outputs["distortion"] for run in runs])
    assert (np.diff(tilts) > 0).all()
    assert abs(tilts - np.polyval(np.polyfit(moduli, tilts, 1), moduli)).max() < 0.003 / 600
    tight = solve(case("stalled", "[mesh]", "solver.tolerance = 1e-5\n[mesh]"))
    # The tolerance itself biases this tilt by about 1%, smoothly. The stalled step made it 7%.
    assert tilts[-1] == pytest.approx(tight.outputs["distortion"], rel=0.02)


@pytest.mark.parametrize(("height", "width", "depth"), [(5, 200, 50), (1, 200, 20)])
def test_a_low_slope_in_a_large_model_has_the_factor_of_bishops_method(block, height, width, depth):
    side = width / 2
    deck = block(
        SOIL | {"gamma": 20, "c": height, "phi": 20, "psi": 20},
        {"type": "gravity"},
        [{"type": "safety"}],
        outline=[
            [-side, -depth],
            [side, -depth],
            [side, 0],
            [2 * height, 0],
            [0, height],
            [-side, height],
        ],
        mesh={},
        outputs={"fs": {"quantity": "fs"}},
    )
    assert solve(deck).outputs["fs"] == pytest.approx(1.368, rel=0.04)


@pytest.mark.parametrize(("share", "status"), [(0.95, "ok"), (1.08, "collapse")])
def test_a_small_footing_is_judged_by_its_own_size_under_the_weight_of_a_large_model(
    block, share, status
):
    deck = block(
        SOIL | {"c": 50, "phi": 0, "nu": 0.49},
        {"type": "gravity", "install": "strip"},
        outline=[[-100, -60], [100, -60], [100, 0], [-100, 0]],
        mesh={},
        loads={"strip": {"path": [[0, 0], [0.5, 0]], "qy": -share * (2 + math.pi) * 50}},
    )
    assert solve(deck).status == status
