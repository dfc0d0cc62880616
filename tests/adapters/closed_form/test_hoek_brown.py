from pathlib import Path

import numpy as np
import pytest

from adapters.closed_form.hoek_brown import Criterion, build, deformation_modulus
from adapters.contract import Context
from rsfem.inputs import InputError

MEANS = {"sigma_c": 10.0, "GSI": 30.0, "mi": 5.0}
ROCK = {"strength": "sigma_c", "gsi": "GSI", "mi": "mi"}


def model(rock=ROCK, **tables):
    return build({"rock": rock, **tables}, Context("study.toml", Path(), MEANS | {"kind": "soft"}))


def test_the_mica_schist_of_russo_et_al_has_its_recomputed_parameters():
    found = model().evaluate(MEANS)
    expected = {"mb": 0.410425, "s": 4.1894e-4, "a": 0.5}
    expected |= {"cohesion": 0.24027, "friction": 20.807, "modulus": 1000}
    assert {name: float(x) for name, x in found.items()} == pytest.approx(expected, rel=5e-5)


def test_table_3_of_russo_et_al_follows_from_triangular_half_ranges():
    rng = np.random.default_rng(1)
    halves = {"sigma_c": 2, "GSI": 2, "mi": 1}
    draws = {k: rng.triangular(x - halves[k], x, x + halves[k], 100_000) for k, x in MEANS.items()}
    # The paper omits gamma B. This value returns its mean load, which is therefore not checked.
    tunnel = {"radius": 5, "arch_width": 24.7, "unit_weight": 0.026}
    found = model(tunnel=tunnel).evaluate(draws)
    recomputed = {"cohesion": (0.240, 0.0207), "friction": (20.79, 0.63), "modulus": (1000, 62)}
    for name, moments in (recomputed | {"subgrade": (160, 10)}).items():
        assert found[name].mean() == pytest.approx(moments[0], rel=3e-3)
        assert found[name].std() == pytest.approx(moments[1], rel=0.015)
    assert found["load"].std() == pytest.approx(0.058, abs=0.001)
    assert np.corrcoef(found["load"], found["subgrade"])[0, 1] == pytest.approx(-0.75, abs=0.005)


def test_the_1997_rule_takes_over_at_a_gsi_of_25():
    criterion = Criterion.from_gsi(10.0, np.array([18, 25, 25.001]), 10.0)
    assert criterion.s == pytest.approx([0, 0, np.exp(-75 / 9)], rel=1e-3)
    assert criterion.a == pytest.approx([0.56, 0.525, 0.5])


def test_the_modulus_stops_growing_with_strength_at_100_mpa():
    assert deformation_modulus(np.array([25, 100, 200]), 50) == pytest.approx([5e3, 1e4, 1e4])


def test_an_impossible_draw_is_unknown_and_spoils_no_other():
    found = model().evaluate(MEANS | {"GSI": np.array([30, 104.0])})
    assert np.isnan(found["cohesion"]).tolist() == [False, True]


@pytest.mark.parametrize(
    ("gsi", "message"),
    [
        ("gsi", "names `gsi`, which is no constant.*Did you mean `GSI`"),
        ("GSI - 5", "a formula under .derived"),
        ("kind", "must be a number, not `kind` = soft"),
        (130, "must be from 0 to 100, not 130"),
        ([40, 50], "must be a number, or the name"),
        (True, "must be a number, or the name"),
    ],
)
def test_a_bad_key_is_refused_by_place(gsi, message):
    with pytest.raises(InputError, match=rf"study.toml: model.rock.gsi .*{message}"):
        model(ROCK | {"gsi": gsi})
