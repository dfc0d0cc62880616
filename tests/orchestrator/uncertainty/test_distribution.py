import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from orchestrator import Study
from orchestrator.uncertainty.families import FAMILIES
from rsfem.inputs import InputError


def variable(distribution, **keys):
    tables = {
        "variables": {"x": {"distribution": distribution, **keys}},
        "limit_states": {"g": "x"},
        "analysis": {"method": "form"},
    }
    return Study.from_dict(tables)._definition.problem.variables["x"]


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_has_its_moments_and_agrees_with_scipy(family):
    law = variable(family, mean=0.4, cov=0.25)
    peer, z = law.family.scipy(), np.linspace(-4, 4, 9)
    assert peer.stats("mvs") == pytest.approx((0.4, 0.01, law.skewness), abs=1e-7)
    assert law.from_normal(z) == pytest.approx(peer.ppf(stats.norm.cdf(z)))
    assert law.to_normal(law.from_normal(z)) == pytest.approx(z, abs=1e-7)
    assert law.support == pytest.approx(peer.support())
    assert stats.kstest(law.draw(np.random.default_rng(0), 5000), peer.cdf).pvalue > 0.001


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_passes_through_two_quantiles(family):
    law = variable(family, quantiles=[[0.05, 0.6], [0.9, 0.8]])
    assert law.family.scipy().ppf([0.05, 0.9]) == pytest.approx([0.6, 0.8])


@pytest.mark.parametrize("family", ["lognormal", "gamma", "gumbel", "weibull", "exponential"])
def test_the_upper_tail_is_exact_where_the_cdf_rounds_to_1(family):
    law = variable(family, mean=1, std=0.3)
    assert law.family.scipy().sf(law.from_normal(12)) / stats.norm.sf(12) == pytest.approx(1)


def test_a_cut_far_out_in_a_tail_keeps_its_density_and_median():
    high = variable("normal", mean=0, std=1, truncate=[10, 39])
    low = variable("normal", mean=50, std=1, truncate=[3, 4])
    assert high.pdf(10.1) == pytest.approx(3.69635, abs=1e-5)
    assert low.quantile(0.5) == pytest.approx(3.98494, abs=1e-5)
    assert low.cdf(3.98494) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("cut", [(0, math.inf), (2.5, 4)])
def test_a_cut_normal_agrees_with_scipy(cut):
    law, peer = variable("normal", mean=0, std=1, truncate=cut), stats.truncnorm(*cut)
    assert (law.mean, law.std**2, law.skewness) == pytest.approx(peer.stats("mvs"))
    assert law.support == pytest.approx(cut)
    assert stats.kstest(law.draw(np.random.default_rng(0), 5000), peer.cdf).pvalue > 0.001


def test_a_negative_mean_with_a_cov_has_a_positive_std():
    assert variable("normal", mean=-1, cov=0.1).std == pytest.approx(0.1)


def test_gumbel_by_its_parameters():
    law = variable("gumbel", location=10, scale=2)
    assert law.moments() == pytest.approx((11.1544, 2.5651), abs=1e-4)


def test_the_variables_of_betz_et_al_recomputed():
    relaxation = variable("beta", mean=0.4, std=0.04).family
    assert (relaxation.alpha, relaxation.beta) == pytest.approx((59.6, 89.4))
    k0 = variable("lognormal", quantiles=[[0.05, 0.6], [0.95, 0.8]])
    assert (k0.mean, k0.std / k0.mean) == pytest.approx((0.695, 0.088), abs=6e-4)


def test_an_interval_mean_gives_the_gammas_of_russo_et_al_table_7():
    gsi = variable("gamma", mean=[47.32, 51.32], std=4.214)
    assert [m.family.shape for m in gsi.corners] == pytest.approx([126.1, 148.3], abs=0.05)
    assert [m.family.scale for m in gsi.corners] == pytest.approx([0.375, 0.346], abs=5e-4)
    assert variable("triangular", lower=10, mode=12, upper=14, shift=[-1, 1]).support == (9, 15)


def test_a_random_variance_gives_the_heavier_tail_of_its_mixture():
    std = {"distribution": "uniform", "lower": 1, "upper": 2}
    law, stds = variable("normal", mean=0, std=std).central, np.linspace(1, 2, 2001)
    tail = np.trapezoid(stats.norm.sf(7 / stds), stds)
    assert law.from_normal(stats.norm.isf(tail)) == pytest.approx(7, abs=1e-3)
    assert law.std == pytest.approx(math.sqrt(7 / 3), rel=1e-4)


@pytest.mark.parametrize(
    ("family", "peer"),
    [
        ("lognormal", stats.lognorm(0.6, scale=2e7)),
        ("weibull", stats.weibull_min(8, scale=30)),
        ("normal", stats.norm(-5, 2)),
        ("gumbel", stats.gumbel_r(-5, 2)),
    ],
)
def test_the_best_fit_is_the_family_that_made_the_data(family, peer):
    data = peer.rvs(2000, random_state=1)
    law = variable("best", data=data.tolist())
    assert law.name == law.fits[0].distribution == family
    assert law.quantile([0.05, 0.95]) == pytest.approx(peer.ppf([0.05, 0.95]), abs=0.2 * peer.std())
    assert [fit.aic for fit in law.fits] == sorted(fit.aic for fit in law.fits)
    assert law.fits[0].kolmogorov_smirnov == pytest.approx(stats.kstest(data, law.cdf).statistic)


def test_confidence_limits_follow_the_tables_of_t_and_chi_squared():
    data = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]  # t = 3.250; chi2 = 1.735 and 23.589
    limits, std = variable("normal", data=data, confidence=0.99).intervals, np.std(data, ddof=1)
    assert limits["mean"] == pytest.approx(5.5 + np.array([-3.25, 3.25]) * std / 10**0.5, 1e-3)
    assert limits["std"] == pytest.approx(std * np.sqrt(9 / np.array([23.589, 1.735])), 1e-3)


@pytest.mark.parametrize(
    ("family", "keys", "message"),
    [
        ("normal", {"mean": 1}, "x.std is missing"),
        ("normal", {"mean": 1, "std": 1, "cov": 1}, "x.cov does not go with"),
        ("normal", {"mean": 1, "std": 0}, "x.std must be greater than 0"),
        ("normal", {"mean": 0, "cov": 0.1}, "Give `std` instead"),
        ("normal", {"mean": 1, "std": 1, "lower": 0}, "truncate = "),
        ("normal", {"mean": [2, 1], "std": 1}, r"x.mean is reversed. Write \[1, 2\]"),
        ("lognormal", {"mean": -1, "std": 1}, "must be above 0"),
        ("lognormal", {"mean": [-1, 5], "std": 1}, "must be above 0"),
        ("lognormal", {"mean": 1, "std": 1, "truncate": [-2, -1]}, "leaves nothing"),
        ("lognormal", {"data": [0, 1, 2]}, "cannot hold"),
        ("beta", {"mean": 30, "std": 2}, "between `lower`"),
        ("beta", {"mean": 0.5, "std": 0.6}, "less than 0.5"),
        ("triangular", {"lower": 1, "mode": 5, "upper": 3}, "x.mode"),
        ("gumbel", {"quantiles": [[5, 1], [95, 2]]}, "between 0 and 1"),
        ("best", {"mean": 1, "std": 1}, "x.data is missing"),
        ("normal", {"data": [1, 2, 3], "mean": 1}, "beside `data`"),
        (
            "normal",
            {"mean": 0, "std": {"distribution": "normal", "mean": 1, "std": 1}},
            "impossible values",
        ),
    ],
)
def test_a_mistake_names_its_key_and_the_mend(family, keys, message):
    with pytest.raises(InputError, match=message):
        variable(family, **keys)


NUMBERS = st.sampled_from([0, -1, 0.3, 0.5, 1, 2, 40, 1e-300, 1e300, -1e300, 1e-9, 1e9])
PAIRS = st.lists(NUMBERS, min_size=2, max_size=2)
SHAPES = [
    ("mean", "std"),
    ("mean", "cov", "location"),
    ("mean", "std", "lower", "upper"),
    ("lower", "mode", "upper"),
    ("shape", "scale"),
    ("alpha", "beta"),
    ("log_mean", "log_std"),
    ("rate", "shift"),
]
TABLES = st.one_of(
    *(
        st.fixed_dictionaries(dict.fromkeys(keys, NUMBERS), optional={"truncate": PAIRS})
        for keys in SHAPES
    ),
    st.fixed_dictionaries({"mean": PAIRS, "std": NUMBERS}),
    st.fixed_dictionaries({"data": st.lists(NUMBERS, min_size=3, max_size=4)}),
    PAIRS.map(lambda x: {"quantiles": [[0.1, x[0]], [0.9, x[1]]]}),
)


@settings(max_examples=400)
@given(st.sampled_from([*FAMILIES, "best"]), TABLES)
@pytest.mark.filterwarnings("error")
def test_any_numbers_give_a_variable_or_a_clear_error(family, keys):
    try:
        assert math.isfinite(variable(family, **keys).centre)
    except InputError as error:
        assert "variables.x" in str(error)


def test_the_tables_load_no_scipy():
    code = "import sys, orchestrator.study.tables, orchestrator.study.distribution_table\n"
    code += "sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
