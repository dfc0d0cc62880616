import re

import numpy as np
import pytest

from fem_stub import Deck, solve
from rsfem.inputs import InputError, validate

SAND = {"model": "hardening-soil", "E50": 3e4, "Eoed": 3e4, "Eur": 9e4, "m": 0.5, "c": 0, "phi": 35}


def element_test(kind="drained", cell=100, strain=0.02, **soil):
    test = {"type": kind, "material": "sand", "cell": cell, "strain": strain}
    return solve(validate(Deck, {"materials": {"sand": SAND | soil}, "test": test}, "deck.toml"))


def secant(curves, q):
    return q / np.interp(q, curves["q"], curves["strain"])


def test_a_refusal_gives_a_range_whose_ends_calibrate_and_beyond_which_none_does():
    with pytest.raises(InputError, match=r"materials\.sand\.Eoed = 5000 cannot be") as refusal:
        element_test(Eoed=5e3)
    low, high = map(float, re.search(r"use (\S+) to (\S+)\.", str(refusal.value)).groups())
    assert element_test(Eoed=low).status == element_test(Eoed=high).status == "ok"
    for beyond in (0.97 * low, 1.03 * high):
        with pytest.raises(InputError, match="cannot be calibrated"):
            element_test(Eoed=beyond)


def test_the_nearest_fit_keeps_eoed_and_reports_the_secant_that_a_test_gives():
    soil = {"Eoed": 1e4, "E50_fit": "nearest"}
    triaxial, oedometer = element_test(**soil), element_test("oedometer", 100, 1e-4, **soil).curves
    reported = float(re.search(r"secant (\S+),", triaxial.warnings[0])[1])
    half_strength = 100 * np.sin(np.radians(35)) / (1 - np.sin(np.radians(35)))
    assert secant(triaxial.curves, half_strength) == pytest.approx(reported, rel=0.005)
    assert (oedometer["syy"][-1] - 100) / 1e-4 == pytest.approx(1e4, rel=0.01)


def test_without_friction_the_curve_is_the_hyperbola_up_to_twice_the_cohesion():
    curves = element_test(phi=0, c=50, strain=0.1).curves
    assert secant(curves, 50) == pytest.approx(3e4, rel=0.002)
    assert curves["q"][-1] == pytest.approx(100)


@pytest.mark.parametrize("m", [0, 0.5, 1])
def test_the_secant_scales_with_the_cell_pressure_to_the_power_m(m):
    half_strength = 400 * np.sin(np.radians(35)) / (1 - np.sin(np.radians(35)))
    curves = element_test(m=m, cell=400, strain=0.03).curves
    assert secant(curves, half_strength) == pytest.approx(3e4 * 4**m, rel=0.005)


@pytest.mark.parametrize(("strain", "ratio"), [(0.3, 3.0), (-0.3, 1 / 3)])
def test_compression_and_extension_end_on_coulombs_criterion(strain, ratio):
    curves = element_test(phi=30, psi=10, strain=strain).curves
    assert curves["syy"][-1] == pytest.approx(100 * ratio, rel=1e-5)


def test_at_failure_the_soil_dilates_at_the_rate_that_psi_gives():
    curves, sin_psi = element_test(psi=10, strain=0.3).curves, np.sin(np.radians(10))
    rate = np.gradient(curves["volume_strain"], curves["strain"])[-1]
    assert rate == pytest.approx(-2 * sin_psi / (1 - sin_psi), rel=1e-4)


def test_an_undrained_test_keeps_its_volume_and_its_total_cell_pressure():
    curves = element_test("undrained", strain=0.1).curves
    assert abs(curves["volume_strain"]).max() < 1e-4
    assert curves["sxx"] + curves["pore_pressure"] == pytest.approx(100)
    assert curves["p"][-1] < 100  # the cap makes normally consolidated soil contract


def test_unconfined_tension_stops_at_the_cut_off():
    assert element_test(c=10, tension=3, cell=0, strain=-0.01).curves["syy"][-1] == pytest.approx(
        -3
    )


def test_overconsolidated_soil_reloads_with_eur():
    curves = element_test("oedometer", m=0, OCR=3, strain=1e-4).curves
    assert (curves["syy"][-1] - 100) / 1e-4 == pytest.approx(9e4 * 0.8 / (1.2 * 0.6))
