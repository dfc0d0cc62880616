"""Fragility curves of systems, and the verdict on a curve's integral."""

import pytest
from scipy import integrate
from scipy.stats import chi2, norm

SPREAD = (1 + 1.2**2) ** 0.5  # of r - h
LOADS = [4, 6, 8, 10, 12]


def normal(mean=0, std=1):
    return {"distribution": "normal", "mean": mean, "std": std}


def tables(limit_states, others=(), **analysis):
    variables = {"x": normal(10), "h": normal(5, 1.2), **{name: normal() for name in others}}
    analysis = {"method": "form", **analysis}
    return {"variables": variables, "limit_states": limit_states, "analysis": analysis}


def series(**modes):
    return {**modes, "any": {"series": list(modes), "target_beta": 3}}


def test_a_mode_that_rises_beyond_the_swept_loads_keeps_its_system_open(build):
    study = build(tables(series(flood="x - h", drought="x + 4 * h - 20")))
    true = norm.sf(5 / SPREAD) + norm.sf(10 / (1 + 4.8**2) ** 0.5)  # they hardly overlap
    *_, total = (narrow := study.sweep(h=LOADS)).fragility
    assert total.pf == pytest.approx(true, rel=0.02) and total.pf_lower < true < total.pf_upper
    assert total.verdict == "undecided"
    assert any(x.limit_states == ("any",) and "wider range" in x.text for x in narrow.doubts)
    assert study.sweep(h=[0, 1, 2, 3, *LOADS]).fragility[-1].verdict == "not met"


def test_a_mode_that_the_load_does_not_reach_is_the_same_at_every_load(build):
    sweep = build(tables(series(flood="x - h", other="3.6 - y"), "y")).sweep(h=LOADS)
    _, other, total = sweep.fragility
    assert (other.pf_lower, other.pf_upper) == pytest.approx([norm.sf(3.6)] * 2, rel=0.01)
    assert total.pf == pytest.approx(norm.sf(5 / SPREAD) + norm.sf(3.6), rel=0.15)
    assert all(x.limit_states != ("other",) for x in sweep.doubts)


def test_a_mode_of_the_load_alone_fails_or_holds_for_certain(build):
    sweep = build(tables(series(flood="x - h", overflow="11 - h"))).sweep(h=LOADS)
    assert [x.limit_states["overflow"].pf for x in sweep.cases] == pytest.approx([0, 0, 0, 0, 1])
    assert sweep.complete and sweep.fragility[-1].verdict == "met"
    assert sweep.fragility[-1].pf == pytest.approx(norm.sf(5 / SPREAD), rel=0.03)


def test_a_series_is_sampled_also_at_the_loads_where_it_misses_its_target(build):
    code = (
        "def model(x, y, z, h):\n"
        "    return {'p': x - h - 0.05 * (y * y + z * z), 'q': x + y + 9 - h}"
    )
    states = {"a": "p", "b": "q", "any": {"series": ["a", "b"], "target_pf": 8e-4}}
    (*_, total) = build(tables(states, "yz"), code).sweep(h=LOADS, workers=1).fragility
    true = integrate.quad(lambda q: norm.cdf((0.05 * q - 5) / SPREAD) * chi2.pdf(q, 2), 0, 99)[0]
    assert total.pf_lower < true < total.pf_upper and total.verdict != "met"


@pytest.mark.parametrize("analysis", [{}, {"method": "monte-carlo", "samples": 40_000}])
def test_a_case_that_cannot_tell_its_own_verdict_does_not_hold_back_the_whole(build, analysis):
    study = build(tables({"g": "x - h"}, target_beta=3, **analysis))
    sweep = study.sweep(h=[4, 6, 7, 8, 9, 10, 12])  # beta is 3 at h = 7
    assert sweep.cases[2].limit_states["g"].verdict == "undecided"
    (total,) = sweep.fragility
    assert total.pf_lower < norm.sf(5 / SPREAD) < total.pf_upper and total.verdict == "met"


def test_the_loads_to_add_lie_between_the_cases(build):
    sweep = build(tables({"g": "7 - h + 0.01 * (x - 10)"})).sweep(h=[2, 4, 6, 8])
    assert any("Add some between 6 and 8." in text for text in sweep.warnings)


def test_hidden_regions_are_sought_also_at_the_loads_that_miss_the_target(build):
    code = (
        "def model(x, y, z, h):\n"
        "    hidden = 4 * min(10.2 - h - y, 10.2 - h + z)\n"
        "    return {'p': min(x - h + 0.001 * (y + z), hidden)}"
    )
    study = build(tables({"g": "p"}, "yz", target_pf=1.2e-3), code)
    (total,) = study.sweep(h=[4, 7.2, 7.6, 8, 8.4, 8.8, 9.2, 9.6, 10, 11, 12], workers=1).fragility
    true = norm(5, 1.2).expect(lambda h: 1 - norm.cdf(10 - h) * norm.cdf(10.2 - h) ** 2)
    assert total.pf_lower < true < total.pf_upper and total.verdict != "met"
    assert total.pf == pytest.approx(true, rel=0.15)
