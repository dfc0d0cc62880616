"""Random sets of unknown dependence."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from orchestrator import Study
from orchestrator.methods.random_set.dependence import DependentBoxes
from orchestrator.uncertainty.random_set import RandomSet
from rsfem.inputs import InputError


def bounds(state):
    return state.pf_lower, state.pf_upper


@pytest.mark.parametrize("solver", [False, True])
@pytest.mark.parametrize("strategy", ["auto", "vertex", "decide"])
def test_the_small_sets_give_the_bounds_worked_by_hand(run, small_sets, strategy, solver):
    study, keys = (small_sets[0], {"g": "x - y"}), {"strategy": strategy, "solver": solver}
    result = run(*study, dependence="unknown", **keys)
    assert bounds(result.limit_states["g"]) == (0, 0.7)
    assert result.limit_states["g"].if_independent == pytest.approx((0.02, 0.48))
    assert strategy == "auto" or result.runs == run(*study, **keys).runs


@pytest.mark.parametrize(
    ("required", "independent", "unknown"),
    [
        (0.95, (0, 0.062585), (0, 0.34)),
        (1, (0, 0.203794), (0, 0.585)),
        (1.3, (0.580284, 1), (0.09, 1)),
    ],
)
def test_the_wedge_matches_another_programs_bounds_in_its_pf_and_its_cdfs(
    templates, tmp_path, required, independent, unknown
):
    study = Study.load(templates / "wedge", dependence="unknown").with_values(required=required)
    result = study.run(out=tmp_path)
    state, fs = result.limit_states["sliding"], result.outputs["fs"]
    assert bounds(state) == pytest.approx(unknown, abs=1e-12)
    assert state.if_independent == pytest.approx(independent, abs=1e-6)
    assert (fs.lower_cdf(required), fs.upper_cdf(required)) == bounds(state)
    assert fs.upper_cdf(1) >= 0.585 and fs.lower_cdf(1.3) <= 0.09


def test_a_sum_of_sliced_uniforms_has_the_bounds_of_williamson_and_downs():
    slices = RandomSet([(i / 100, (i + 1) / 100) for i in range(100)])
    boxes = DependentBoxes({"a": slices, "b": slices})
    low, high = (ends.sum(axis=1) for ends in boxes.limits(np.arange(boxes.count)))
    found = [(boxes.belief(high - x), boxes.plausibility(low - x)) for x in (0.505, 1.505)]
    assert found == [(0, 0.51), (0.5, 1)]


@pytest.mark.parametrize("seed", range(8))
def test_it_equals_the_whole_linear_program_and_contains_independence(seed):
    rng = np.random.default_rng(seed)
    masses = [rng.dirichlet(np.ones(n)) for n in rng.integers(2, 8, rng.integers(1, 5))]
    sets = {str(i): RandomSet([(k, k + 1) for k in range(len(m))], m) for i, m in enumerate(masses)}
    boxes, cells = (
        DependentBoxes(sets),
        np.array([*itertools.product(*(range(len(m)) for m in masses))]),
    )
    margins = cells @ rng.normal(size=len(masses)) + rng.normal(size=len(cells))
    margins -= np.quantile(margins, rng.choice([0.02, 0.5, 0.98]))
    rows = [cells[:, i] == k for i, m in enumerate(masses) for k in range(len(m))]
    least, most = (
        side * linprog(side * (margins <= 0), A_eq=rows, b_eq=np.concatenate(masses)).fun
        for side in (1.0, -1.0)
    )
    lower, upper = boxes.belief(margins), boxes.plausibility(margins)
    assert (lower, upper) == pytest.approx((least, most), abs=1e-8)
    assert lower <= min(boxes.if_independent(margins, margins)) <= upper
    lowest, highest = (boxes.cdf(margins, side, ()) for side in ("lower", "upper"))
    for x in rng.choice(margins, 5):
        assert lowest(x) <= boxes.belief(margins - x) + 1e-12
        assert highest(x) >= boxes.plausibility(margins - x) - 1e-12


@pytest.mark.parametrize("solver", [False, True])
def test_a_box_that_is_light_under_independence_decides_the_verdict(run, solver):
    """Only the box of all three rare intervals fails. Its mass is 1e-6, or else up to 0.01."""
    rare = {"intervals": [[0, 1], [1, 2]], "masses": [0.99, 0.01]}
    keys = {"solver": solver, "dependence": "unknown", "target_pf": 1e-4}
    state = run(dict.fromkeys("xyz", rare), {"g": "5.9 - x - y - z"}, **keys).limit_states["g"]
    assert bounds(state) == (0, 0.01) and state.verdict == "undecided"
    assert state.if_independent == pytest.approx((0, 1e-6))


def test_a_system_takes_the_same_programs(run, small_sets):
    """The failing boxes are the three with the highest y, whose mass no dependence can change."""
    result = run(*small_sets, {"all": {"parallel": ["g1", "g3"]}}, dependence="unknown")
    assert bounds(result.limit_states["all"]) == pytest.approx((0, 0.1))


NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
SLICES = {"intervals": [[i, i + 1] for i in range(501)]}


@pytest.mark.parametrize(
    ("variables", "method", "correlations", "message"),
    [
        ((NORMAL, SLICES), "random-set", [], r"variables\.x is a distribution"),
        ((NORMAL, NORMAL), "form", [{"between": ["x", "y"], "rho": 0.5}], "correlations"),
        ((SLICES, SLICES), "monte-carlo", [], "by the method `monte-carlo`"),
        ((SLICES, SLICES), "random-set", [], "at most 1,000 intervals"),
    ],
)
def test_what_it_cannot_honour_is_refused(tmp_path, variables, method, correlations, message):
    tables = {
        "variables": dict(zip("xy", variables, strict=True)),
        "correlations": correlations,
        "limit_states": {"g": "x - y"},
        "analysis": {"method": method, "dependence": "unknown"},
    }
    with pytest.raises(InputError, match=message):
        Study.from_dict(tables, tmp_path).run()


def test_the_command_shows_both_bounds(rsfem, templates, tmp_path):
    options = "--dependence", "unknown", "--no-report", "--out", tmp_path
    lines = rsfem("run", templates / "wedge", *options).stdout.splitlines()
    assert any("0 to 0.585" in line and "0 to 0.2038" in line for line in lines)
