"""Systems of limit states whose variables are random sets."""

import itertools

import numpy as np
import pytest

from orchestrator.study.formula import Formula

# Combining each mode's own flags would give both parallel systems a plausibility of 0.3.
BY_HAND = {
    "1 or 3": ({"series": ["g1", "g3"]}, (0.05, 0.75)),
    "1 and 3": ({"parallel": ["g1", "g3"]}, (0, 0.1)),
    "1 or 2": ({"series": ["g1", "g2"]}, (0.02, 1)),
    "1 and 2": ({"parallel": ["g1", "g2"]}, (0, 0)),
}
SYSTEMS = {name: system for name, (system, _) in BY_HAND.items()}
STRATEGIES = ["auto", "vertex", "monotone", "decide", "search"]
WAYS = [(x, False) for x in STRATEGIES] + [("auto", True)]
WAYS += [pytest.param(x, True, marks=pytest.mark.slow) for x in STRATEGIES[1:]]


def bounds(result, name):
    return result.limit_states[name].pf_lower, result.limit_states[name].pf_upper


@pytest.mark.parametrize(("strategy", "solver"), WAYS)
def test_every_strategy_gives_the_bounds_worked_by_hand(run, small_sets, strategy, solver):
    result = run(*small_sets, SYSTEMS, solver=solver, strategy=strategy)
    for name, (_, expected) in BY_HAND.items():
        assert bounds(result, name) == pytest.approx(expected, abs=1e-12)
    assert result.complete and not result.warnings


@pytest.mark.parametrize("solver", [False, True])
@pytest.mark.parametrize(
    "keys", [{}, {"strategy": "vertex"}, {"method": "monte-carlo", "samples": 50}]
)
def test_modes_that_fail_in_different_parts_of_a_box(run, solver, keys):
    """`a` and `b` cover the box, and `a` and `c` overlap only from 1.19 to 1.2."""
    modes = {"a": "x - 1.2", "b": "0.8 - x", "c": "1000 * (1.19 - x)", "d": "1.21 - x"}
    systems = {x + y: {"series": [x, y]} for x, y in ("ab", "ad")}
    systems |= {x + y + "!": {"parallel": [x, y]} for x, y in ("ac", "ad")}
    result = run({"x": {"intervals": [[0, 2]]}}, modes, systems, solver=solver, **keys)
    assert [bounds(result, x) for x in ("a", "b")] == [(0, 1), (0, 1)]
    assert [bounds(result, x) for x in systems] == [(1, 1), (0, 1), (0, 1), (0, 0)]


@pytest.mark.parametrize("strategy", ["vertex", "decide"])
def test_modes_that_share_their_directions_cost_no_further_run(run, small_sets, strategy):
    variables, modes = small_sets[0], {"a": "x - y", "b": "2 * x - 0.5 * y - 3"}
    systems = {"any": {"series": ["a", "b"]}, "all": {"parallel": ["a", "b"]}}
    result = run(variables, modes, systems, solver=True, strategy=strategy)
    assert result.runs == run(variables, modes, solver=True, strategy=strategy).runs
    assert [result.limit_states[x].accuracy for x in systems] == ["exact", "exact"]


def test_a_systems_target_has_the_insides_of_its_modes_searched(run):
    modes = {"a": "(x - 0.4) ** 2 - 0.01", "b": "x + 1"}
    wall = {"wall": {"series": ["a", "b"], "target_pf": 0.01}}
    result = run({"x": {"intervals": [[0, 2]]}}, modes, wall, strategy="vertex")
    assert bounds(result, "wall") == (0, 1)


@pytest.mark.parametrize("seed", range(6))
def test_nested_systems_match_a_fine_grid_and_lie_beside_their_modes(run, seed):
    rng, masses = np.random.default_rng(seed), [0.2, 0.3, 0.5]
    ends = rng.uniform([0, 0.3], [2, 1.5], (2, 3, 2)).cumsum(axis=2)
    variables = {
        n: {"intervals": x.tolist(), "masses": masses} for n, x in zip("xy", ends, strict=True)
    }
    modes = {
        name: f"1e{rng.integers(-3, 4)} * (0.3 + {a}*(x - 1.5) + {b}*(y - 1.5) + {c}*x*y/20)"
        for name, (a, b, c) in zip("abc", rng.normal(size=(3, 3)), strict=True)
    }
    systems = {"both": {"parallel": ["a", "b"]}, "top": {"series": ["both", "c"]}}
    expected = np.zeros((2, 2))
    for i, j in itertools.product(range(3), repeat=2):
        x, y = np.meshgrid(np.linspace(*ends[0, i], 200), np.linspace(*ends[1, j], 200))
        a, b, c = (Formula.parse(g)({"x": x, "y": y}) <= 0 for g in modes.values())
        expected += (
            masses[i] * masses[j] * np.array([[f.all(), f.any()] for f in (a & b, a & b | c)])
        )
    result = run(variables, modes, systems)
    a, b, c, both, top = np.array([bounds(result, name) for name in result.limit_states])
    assert np.array([both, top]) == pytest.approx(expected, abs=1e-12)
    assert (both <= np.minimum(a, b)).all() and (top >= np.maximum(both, c)).all()


@pytest.mark.slow
def test_a_collapse_fails_all_modes_at_once(run, small_sets):
    system = {"all": {"parallel": ["g1", "g2"]}}
    result = run(*small_sets, system, solver=True, collapse="y > 4", strategy="vertex")
    assert bounds(result, "all") == pytest.approx((0, 0.1))
