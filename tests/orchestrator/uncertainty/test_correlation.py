import math
import tomllib

import numpy as np
import pytest

from orchestrator import Study
from orchestrator.methods.common.standard_model import standard_space
from rsfem.inputs import InputError

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def lognormal(mean, std):
    return {"distribution": "lognormal", "mean": mean, "std": std}


def space(variables, *pairs, kind="pearson"):
    entries = [{"between": list(names), "rho": rho, "kind": kind} for *names, rho in pairs]
    tables = {
        "variables": variables,
        "correlations": entries,
        "limit_states": {"g": next(iter(variables))},
        "analysis": {"method": "form"},
    }
    return standard_space(Study.from_dict(tables)._definition.problem)


def matrix(space):
    return space.cholesky @ space.cholesky.T


def test_the_nataf_matrix_of_the_tunnel_of_betz_et_al():
    """The closed form for lognormal pairs, with the inputs of Figs. 5 and 6."""
    clay, sand = lognormal(0.68, 0.068), lognormal(0.49, 0.064)
    variables = {"p": lognormal(167, 55), "m": lognormal(0.47, 0.47 * 0.11)}
    variables |= {"a": clay, "b": sand, "c": sand, "d": clay}
    pairs = [(*"pm", -0.7), (*"ab", 0.4), (*"bc", 0.4), (*"cd", 0.4)]
    r = matrix(space(variables, *pairs, (*"ac", 0.2), (*"bd", 0.2), (*"ad", 0.1)))
    expected = [-0.729873, 0.401651, 0.402032, 0.201087, 0.100449]
    assert r[[0, 2, 3, 2, 2], [1, 3, 4, 4, 5]] == pytest.approx(expected, abs=1e-6)
    assert np.linalg.eigvalsh(r)[0] == pytest.approx(0.2701, abs=1e-4)


def test_a_correlation_near_1_is_converted_accurately():
    pair = space({"a": lognormal(1, 0.5), "b": lognormal(1, 0.5)}, (*"ab", 0.998884))
    assert matrix(pair)[0, 1] == pytest.approx(0.999, abs=1e-6)


@pytest.mark.parametrize("kind", ["pearson", "rank"])
def test_for_uniform_variables_both_kinds_give_2_sin_pi_rho_over_6(kind):
    uniform = {"distribution": "uniform", "lower": 0, "upper": 1}
    pair = space({"a": uniform, "b": uniform}, (*"ab", 0.6), kind=kind)
    assert matrix(pair)[0, 1] == pytest.approx(2 * math.sin(math.pi * 0.1))


def test_samples_have_the_correlation_and_map_back():
    variables = {
        "a": {"distribution": "gumbel", "mean": 5, "std": 2},
        "free": NORMAL,
        "b": {"distribution": "triangular", "lower": 0, "mode": 0, "upper": 3},
    }
    mixed = space(variables, (*"ab", -0.6))
    x = mixed.draw(np.random.default_rng(0), 100_000)
    assert np.corrcoef(x.T)[0, 1:] == pytest.approx([0, -0.6], abs=0.01)
    assert mixed.to_physical(mixed.to_standard(x[:50])) == pytest.approx(x[:50])


def test_a_contradiction_names_its_variables_and_offers_a_matrix_that_works():
    """Table 1 of Russo et al., with zeros for the pairs that it leaves out."""
    variables = dict.fromkeys(["sc", "GSI", "t", "S", "other", "more"], NORMAL)
    pairs = [("sc", "GSI", 0.75), ("sc", "t", -0.5), ("GSI", "t", -0.75), ("sc", "S", 0.5)]
    with pytest.raises(InputError, match="of `GSI`, `t`, `S` contradict") as refusal:
        space(variables, *pairs, ("GSI", "S", 0.75), ("other", "more", 0.3))
    assert "more" not in str(refusal.value)
    offered = [tomllib.loads(f"x = {{{line}}}")["x"] for line in str(refusal.value).split("\n")[1:]]
    merged = {pair[:2]: pair[2] for pair in pairs} | {
        tuple(e["between"]): e["rho"] for e in offered
    }
    mended = space(variables, *((*names, rho) for names, rho in merged.items()))
    assert matrix(mended)[1, 2] == pytest.approx(-0.75, abs=0.06)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([(*"ab", -0.9)], "allow only -0.5000 to 1.0000"),
        ([(*"ab", 1)], "derived"),
        ([(*"aa", 0.5)], "twice"),
        ([("a", "B", 0.5)], "Did you mean `b`"),
        ([(*"ab", 0.5), (*"ba", 0.4)], "a second correlation"),
        ([(*"ac", 0.5)], "`c` is a random set"),
    ],
)
def test_an_impossible_entry_is_refused(pairs, message):
    variables = {"a": lognormal(1, 1), "b": lognormal(1, 1), "c": {"intervals": [[0, 1]]}}
    with pytest.raises(InputError, match=message):
        space(variables, *pairs)
