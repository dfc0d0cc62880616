"""Verdicts against beta and pf that are known in closed form."""

import pytest

from orchestrator.methods.records.probability import SamplingResult
from orchestrator.results.doubts import unexplained
from orchestrator.results.verdict import with_verdict
from rsfem import Study

NORMAL = {"x": {"distribution": "normal", "mean": 0, "std": 1}}


def state(formula, variables=NORMAL, **analysis):
    tables = {"variables": variables, "limit_states": {"g": formula}, "analysis": analysis}
    return Study.from_dict(tables).run().limit_states["g"]


@pytest.mark.parametrize(
    ("number", "period", "beta"),
    [(1, 50, 3.3), (2, 50, 3.8), (3, 50, 4.3), (1, 1, 4.2), (2, 1, 4.7), (3, 1, 5.2)],
)
def test_the_classes_are_those_of_en_1990_table_b2(number, period, beta):
    keys = {"method": "form", "reliability_class": f"RC{number}", "reference_period": period}
    above, below = (state(f"{beta + step} - x", **keys) for step in (0.02, -0.02))
    assert (above.target_beta, above.verdict, below.verdict) == (beta, "met", "not met")


def test_a_sample_too_small_to_see_beta_3_does_not_meet_3_8_even_if_that_is_accepted():
    """No failure in 100 samples leaves pf up to 0.036 (Clopper and Pearson)."""
    keys = {"method": "monte-carlo", "samples": 100, "target_beta": 3.8}
    for accept in ({}, {"not-converged": "in a hurry"}):
        found = state("3 - x", accept=accept, **keys)
        assert (found.pf_upper, found.verdict) == (0, "undecided")


@pytest.mark.parametrize(
    ("target", "verdict"), [(0.2, "met"), (0.161, "undecided"), (0.1, "not met")]
)
def test_the_sampling_interval_must_be_clear_of_the_target(target, verdict):
    """Phi(-1) = 0.1587, and 10,000 samples give it to +-0.007."""
    found = state("1 - x", method="monte-carlo", samples=10_000, target_pf=target)
    assert (found.converged, found.verdict) == (True, verdict)


@pytest.mark.parametrize(("target", "accepted"), [(0.5, "met"), (0.01, "not met")])
def test_a_sample_short_of_its_cov_decides_nothing_until_that_is_accepted(target, accepted):
    keys = {"method": "monte-carlo", "samples": 200, "target_pf": target}
    assert state("1 - x", **keys).verdict == "undecided"
    assert state("1 - x", accept={"not-converged": "far enough"}, **keys).verdict == accepted


def test_an_estimate_that_is_clear_of_the_target_meets_it():
    """The least margin, 0.5 at x = 1, lies between the ends."""
    found = state("(x - 1)**2 + 0.5", {"x": {"intervals": [[0, 3]]}}, target_beta=3.8)
    assert (found.accuracy, found.pf_upper, found.verdict) == ("estimate", 0, "met")


def test_vertices_that_are_known_to_miss_an_extreme_cannot_show_a_target_missed():
    """Both ends of [0, 3] fail, but at x = 1.5, an end of the other interval, the margin is 1."""
    x = {"x": {"intervals": [[0, 3], [1.5, 3]]}}
    keys = {"strategy": "vertex", "target_pf": 0.1}
    assert state("1 - (x - 1.5)**2", x, **keys).verdict == "undecided"
    accept = {"not-monotone": "only the ends can occur"}
    assert state("1 - (x - 1.5)**2", x, **keys, accept=accept).verdict == "not met"


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"converged": False}, "not-converged"),
        ({"converged": True, "reliable": False}, "method-unfit"),
    ],
)
def test_a_shortfall_that_a_method_does_not_mention_is_a_doubt_all_the_same(fields, code):
    bounds = {"pf": 1e-6, "pf_lower": 1e-6, "pf_upper": 1e-6, "pf_interval": (0, 1e-5)}
    found = SamplingResult(beta=4.75, cov=0.1, samples=9, **bounds, **fields)
    doubts = unexplained({"g": found}, [])
    assert [(doubt.code, doubt.limit_states) for doubt in doubts] == [(code, ("g",))]
    assert with_verdict(found, 3.8, doubts).verdict == "undecided"
