import math

import numpy as np
import pytest
from scipy.stats import norm

from orchestrator import Study
from orchestrator.methods.moments.pem import point_estimates
from orchestrator.uncertainty.distribution import Distribution
from orchestrator.uncertainty.families import Gamma, Gumbel, Normal
from orchestrator.uncertainty.standard_space import StandardSpace
from rsfem.inputs import InputError


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def space(*families):
    return StandardSpace.joining(dict(enumerate(map(Distribution, families))), None, "study")


def test_pem_has_the_points_and_weights_of_russo_et_al_table_4():
    lining = space(Normal(164, 11), Normal(0.214, 0.058))
    points, weights = point_estimates(lining, np.array([[1, -0.75], [-0.75, 1]]))
    assert points == pytest.approx(
        np.array([[175, 0.272], [175, 0.156], [153, 0.272], [153, 0.156]])
    )
    assert weights == pytest.approx([0.0625, 0.4375, 0.4375, 0.0625])


@pytest.mark.parametrize(
    ("mean", "std", "g", "pf"),
    [  # Table 5 of Russo et al., nodes 1 and 6, recomputed
        (14.6, 6.7, "15.625 - s", 0.439),
        (14.6, 6.7, "25 - s", 0.060),
        (-3.9, 3.4, "s + 1.0", 0.803),
        (-3.9, 3.4, "s + 1.6", 0.751),
        (15.9, 7.5, "15.625 - s", 0.515),
        (15.9, 7.5, "25 - s", 0.113),
        (-5.0, 3.9, "s + 1.0", 0.847),
        (-5.0, 3.9, "s + 1.6", 0.808),
    ],
)
def test_pem_gives_the_probabilities_of_exceeding_a_strength(analyse, mean, std, g, pf):
    assert analyse("pem", g, {"s": normal(mean, std)}).pf == pytest.approx(pf, abs=5e-4)


def test_pem_keeps_the_skewness_and_the_correlation():
    skewed = space(Gamma(4, 1), Gumbel(10, 2))
    points, weights = point_estimates(skewed, np.array([[1, 0.4], [0.4, 1]]))
    scores = (points - [4, 10 + 2 * np.euler_gamma]) / [2, 2 * math.pi / math.sqrt(6)]
    moments = np.array([weights @ scores**k for k in range(4)])
    assert moments == pytest.approx(np.array([[1, 1], [0, 0], [1, 1], [1, 1.13955]]), abs=1e-5)
    assert weights @ scores.prod(axis=1) == pytest.approx(0.4)


def test_pem_warns_of_negative_weights(analyse):
    pairs = [{"between": ["x1", "x2", "x3", "x4"], "rho": 0.8}]
    assert "negative weight" in analyse("pem", "1 - x1", 4, correlations=pairs).warnings


def test_pem_refuses_too_many_variables_at_once(analyse):
    with pytest.raises(InputError, match=r"2\^40 runs.*fosm"):
        analyse("pem", "3 - x1", 40)


@pytest.mark.parametrize(("method", "runs"), [("pem", 4), ("fosm", 5)])
def test_a_linear_margin_has_exact_moments(analyse, method, runs):
    variables = {"C": {"distribution": "lognormal", "mean": 6, "std": 1}, "D": normal(4, 2)}
    result = analyse(
        method, "C - D", variables, correlations=[{"between": ["C", "D"], "rho": 0.25}]
    )
    assert (result.margin.mean, result.margin.std) == pytest.approx((2, 2))
    assert (result.moment_index, result.central_factor_of_safety) == pytest.approx((1, 1.5))
    assert result.pf == pytest.approx(norm.sf(1)) and len(result.points) == runs


@pytest.mark.parametrize(("method", "std"), [("fosm", math.sqrt(73)), ("pem", math.sqrt(77))])
def test_every_output_gets_moments_without_a_limit_state(write, tmp_path, method, std):
    write("model.py", "def evaluate(a, b):\n    return {'y': a * b}\n")
    tables = {
        "model": {"adapter": "python", "function": "model.py:evaluate"},
        "variables": {"a": normal(4, 1), "b": normal(3, 2)},
        "analysis": {"method": method},
    }
    y = Study.from_dict(tables, tmp_path).run(workers=1).outputs["y"]
    assert (y.mean, y.std) == pytest.approx((12, std))


@pytest.mark.parametrize("method", ["pem", "fosm"])
@pytest.mark.parametrize("value", [np.nan, -np.inf])
def test_a_run_without_a_value_leaves_the_moments_undefined(analyse, method, value):
    result = analyse(method, "3 - x1", 2, lambda x, g: np.where(x[:, 0] > 0, value, g))
    assert (result.pf, result.margin.mean, result.pf_lower, result.pf_upper) == (None, None, 0, 1)
    assert not result.complete and "undefined" in result.warnings
