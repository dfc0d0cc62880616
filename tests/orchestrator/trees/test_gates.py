"""Single gates, against closed forms, a linear program and a grid."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import binom

from rsfem.inputs import InputError

UNKNOWN, RHO = {"interaction": "unknown"}, {"rho": [0.5, 0.8]}
ALIKE, UNLIKE = {"p": [0.2, 0.25], "q": [0.2, 0.25]}, {"p": [0.1, 0.2], "q": [0.2, 0.3]}


@pytest.mark.parametrize(
    ("events", "kind", "keys", "expected"),
    [
        (ALIKE, "and", {}, (0.04, 0.0625)),
        (ALIKE, "and", UNKNOWN, (0, 0.25)),
        (ALIKE, "and", RHO, (0.12, 0.2125)),
        (ALIKE, "or", {}, (0.36, 0.4375)),
        (ALIKE, "or", UNKNOWN, (0.2, 0.5)),
        (ALIKE, "or", RHO, (0.232, 0.34375)),
        (UNLIKE, "and", {}, (0.02, 0.06)),
        (UNLIKE, "and", UNKNOWN, (0, 0.2)),
        (UNLIKE, "and", RHO, (0.08, 0.2)),  # the corner formula's 0.2066 is impossible
        (UNLIKE, "or", {}, (0.28, 0.44)),
        (UNLIKE, "or", UNKNOWN, (0.2, 0.5)),
        (UNLIKE, "or", RHO, (0.2, 0.348348)),  # and so is its 0.184
    ],
)
def test_and_and_or_match_the_product_frechet_and_pearson_formulas(
    fault_tree, ends, events, kind, keys, expected
):
    result = fault_tree(events, top=(kind, "p q", keys))
    assert ends(result.top, abs=5e-7) == expected
    assert result.exact
    assert not result.warnings


def test_xor_is_extreme_at_mixed_ends(fault_tree, ends):
    assert ends(fault_tree({"a": [0.1, 0.9], "b": [0.1, 0.9]}, top=("xor", "a b")).top) == (
        0.18,
        0.82,
    )


def test_k_of_n_matches_the_binomial_tail(fault_tree, ends):
    events = {f"e{i}": [0.1, 0.3] for i in range(40)}
    result = fault_tree(events, top=("k-of-n", " ".join(events), {"k": 7}))
    assert ends(result.top) == tuple(binom.sf(6, 40, [0.1, 0.3]))


@pytest.mark.parametrize("keys", [{}, UNKNOWN, {"rho": 0}])
def test_tiny_probabilities_keep_their_digits(fault_tree, keys):
    result = fault_tree({"a": 1e-20, "b": 3e-20}, top=("or", "a b", keys))
    assert result.top.upper == pytest.approx(4e-20, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(40))
def test_unknown_interaction_matches_a_linear_program_over_joint_distributions(
    fault_tree, ends, seed
):
    rng = np.random.default_rng(seed)
    count = 2 if seed % 4 == 0 else int(rng.integers(2, 6))
    box, k = np.sort(rng.random((count, 2)) ** rng.choice([0.2, 1, 4])), rng.integers(1, count + 1)
    states = np.array(list(itertools.product([0, 1], repeat=count))).T
    occurs = 1.0 * (states.sum(0) == 1 if seed % 4 == 0 else states.sum(0) >= k)
    limits = np.vstack([states, -states]), np.append(box[:, 1], -box[:, 0])
    expected = [s * linprog(s * occurs, *limits, [np.ones(2**count)], [1]).fun for s in (1, -1)]
    events = {f"e{i}": row for i, row in enumerate(box.tolist())}
    kind, keys = ("xor", UNKNOWN) if seed % 4 == 0 else ("k-of-n", UNKNOWN | {"k": int(k)})
    assert ends(fault_tree(events, top=(kind, " ".join(events), keys)).top) == tuple(expected)


@pytest.mark.parametrize("seed", range(80))
def test_correlation_matches_a_grid_over_the_feasible_set(fault_tree, seed):
    rng = np.random.default_rng(seed)
    box, rho = np.sort(rng.uniform(0.01, 0.99, (2, 2))), np.sort(rng.uniform(-1, 1, 2))
    p, q = np.meshgrid(*(np.linspace(*row, 250) for row in box))
    spread = np.sqrt(p * (1 - p) * q * (1 - q))
    least = np.maximum(p * q + rho[0] * spread, np.maximum(0, p + q - 1))
    most = np.minimum(p * q + rho[1] * spread, np.minimum(p, q))
    events, feasible = dict(zip("pq", box.tolist(), strict=True)), least <= most
    for kind, low, high in (("and", least, most), ("or", p + q - most, p + q - least)):
        gate = (kind, "p q", {"rho": rho.tolist()})
        if not feasible.any():
            with pytest.raises(InputError, match="infeasible"):
                fault_tree(events, top=gate)
            continue
        top, cell = fault_tree(events, top=gate).top, 2 / 249
        assert -1e-12 <= low[feasible].min() - top.lower <= cell
        assert -1e-12 <= top.upper - high[feasible].max() <= cell


@pytest.mark.parametrize("lowest", [0.01, 0])
def test_an_infeasible_correlation_is_refused_with_the_feasible_range(fault_tree, lowest):
    # sqrt(0.02 * 0.7 / (0.3 * 0.98)) = 0.218
    with pytest.raises(InputError, match=r"gate `top` has the infeasible .* to 0\.218"):
        fault_tree({"p": [lowest, 0.02], "q": [0.3, 0.4]}, top=("and", "p q", RHO))


def test_a_correlation_on_the_edge_of_the_feasible_is_accepted(fault_tree, ends):
    assert ends(fault_tree({"p": 0.3, "q": 0.7}, top=("or", "p q", {"rho": -1})).top) == (1, 1)
    assert ends(fault_tree({"p": 0.3, "q": 0.3}, top=("or", "p q", {"rho": 1})).top) == (0.3, 0.3)


def test_an_impossible_event_goes_with_any_correlation(fault_tree, ends):
    assert ends(fault_tree({"p": 0, "q": [0.3, 0.4]}, top=("or", "p q", RHO)).top) == (0.3, 0.4)


def test_a_correlation_that_rules_out_high_probabilities_is_warned_of(fault_tree):
    result = fault_tree({"p": [0.01, 0.02], "q": [0.02, 0.4]}, top=("or", "p q", RHO))
    assert result.top.upper < 0.4
    assert "check `rho`" in result.warnings[0]
