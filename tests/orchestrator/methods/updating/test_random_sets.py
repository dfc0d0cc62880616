"""Updating random sets by the cautious rule. Expected values are worked out box by box."""

import numpy as np
import pytest
from scipy import stats

import rsfem

SMALL = {
    "x": {"intervals": [[1, 3], [2, 5], [4, 6]], "masses": [0.2, 0.5, 0.3]},
    "y": {"intervals": [[0, 1.5], [1, 2.5], [3.5, 4.5]], "masses": [0.5, 0.4, 0.1]},
}
ABOVE = {"seen": {"survived": "x - 3.2"}}


def bounds(state):
    return state.pf_lower, state.pf_upper


@pytest.mark.parametrize("strategy", ["auto", "vertex", "monotone"])
def test_the_cautious_rule_is_taken_and_not_dempsters(update, strategy, tmp_path):
    result = update(SMALL, {"g": "x - y"}, ABOVE, strategy=strategy, target_pf=0.25)
    state = result.limit_states["g"]
    assert bounds(state) == pytest.approx((0, 0.08 / 0.35))  # Dempster's upper bound is 0.1
    assert bounds(state.prior) == pytest.approx((0.02, 0.48))
    assert state.observed_and_stands == pytest.approx((0.27, 0.8))
    assert result.update.evidence == pytest.approx((0.3, 0.8))
    assert (state.verdict, result.warnings) == ("met", ())
    (tmp_path / "result.json").write_text(result.to_json(), encoding="utf-8")
    assert rsfem.Result.load(tmp_path / "result.json").limit_states == result.limit_states


def test_a_thin_range_that_no_corner_lies_in_is_found(update):
    """x + y = 7.5 fails only for y >= 3.75, which x in [2, 5] allows: a mass of 0.05."""
    seen = {"seen": {"formula": "x + y", "within": [7.5, 7.5001]}}
    state = update(SMALL, {"g": "1e5 * (x - y)"}, seen).limit_states["g"]
    assert state.observed_and_fails == pytest.approx((0, 0.05 + 0.02))  # and x = 3, y = 4.5


@pytest.mark.parametrize(
    ("seen", "evidence"),
    [({"survived": "x - 4"}, (0, 0.8)), ({"formula": "x", "within": [3, np.inf]}, (0.3, 1))],
)
def test_a_range_holds_its_ends_and_a_survived_margin_does_not(update, seen, evidence):
    assert update(SMALL, {"g": "x - y"}, {"seen": seen}).update.evidence == pytest.approx(evidence)


def test_a_reading_outside_all_boxes_is_a_doubt_and_bounds_nothing(update):
    result = update(SMALL, {"g": "x - y"}, {"r": {"formula": "x", "within": [7, 8]}}, target_pf=0.5)
    assert [doubt.code for doubt in result.doubts] == ["unexplained-reading"]
    assert (*bounds(result.limit_states["g"]), result.limit_states["g"].verdict) == (
        0,
        1,
        "undecided",
    )


def test_the_alarm_is_where_the_range_first_reaches_a_failure(update):
    """No x above 4.5 fails, and no box fits into a range of width 1."""
    result = update(SMALL, {"g": "x - y"}, {"r": {"formula": "x", "width": 1}}, target_pf=0.01)
    (alarm,) = result.update.observations["r"].alarms
    assert (alarm.side, alarm.value) == ("below", pytest.approx(5, abs=1e-4))
    assert result.update.observations["r"].predicted == (1, 6)


def test_the_verdict_turns_at_the_alarm_value(update):
    rng = np.random.default_rng(3)
    variables = {n: {"intervals": [[x, x + 0.4] for x in 3 * rng.random(4)]} for n in "abc"}

    def run(**reading):
        seen = {
            "r": {"formula": "a + b + sin(3 * c) / 5", **reading},
            "s": {"survived": "a + c - 1"},
        }
        return update(variables, {"g": "5.5 - a * b - c"}, seen, target_pf=0.1)

    (alarm,) = run(width=1.5).update.observations["r"].alarms
    around = [run(within=[x - 0.75, x + 0.75]) for x in (alarm.value - 0.003, alarm.value + 0.003)]
    assert [x.limit_states["g"].verdict for x in around] == ["met", "undecided"]


def test_unknown_dependence_widens_the_updated_bounds(update):
    """A needs y's last interval: 0.1. C fills the boxes of x's last but that one: 0.3 - 0.1."""
    state = update(SMALL, {"g": "x - y"}, ABOVE, dependence="unknown").limit_states["g"]
    assert bounds(state) == pytest.approx((0, 0.1 / 0.3))


def test_random_sets_among_distributions_are_sampled(update):
    variables = {"x": SMALL["x"], "y": {"distribution": "normal", "mean": 2, "std": 1}}
    state = update(variables, {"g": "x - y"}, ABOVE).limit_states["g"]
    fails = 0.5 * stats.norm.sf(1.2) + 0.3 * stats.norm.sf(2)
    assert state.pf_upper == pytest.approx(fails / (fails + 0.3 * stats.norm.cdf(2)), rel=0.08)


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_hold_the_updated_pf_of_any_distribution_inside(update, seed):
    rng = np.random.default_rng(seed)
    lower, masses = rng.uniform(0, 3, (3, 4)), rng.dirichlet(np.ones(4), 3)
    upper = lower + rng.uniform(0.05, 1, (3, 4))
    variables = {
        name: {"intervals": np.c_[lower[i], upper[i]].tolist(), "masses": masses[i].tolist()}
        for i, name in enumerate("abc")
    }
    index = np.indices((4, 4, 4)).reshape(3, -1, 1)
    low, high = (np.take_along_axis(x[..., None], index, 1) for x in (lower, upper))
    mass = np.take_along_axis(masses[..., None], index, 1).prod(axis=0)[:, 0]
    a, b, c = low + (high - low) * rng.uniform(-0.2, 1.2, (3, 64, 3000)).clip(0, 1)
    load, seen = a * b + np.sin(2 * c), a + (b - c) ** 2 / 3
    limit, ends = np.quantile(load, 0.6), np.quantile(seen, [0.15, 0.8])
    observation = {"r": {"formula": "a + (b - c)**2 / 3", "within": ends.tolist()}}
    state = update(variables, {"g": f"{limit} - a * b - sin(2 * c)"}, observation).limit_states["g"]
    observed = (ends[0] <= seen) & (seen <= ends[1])
    score = observed * np.where(load >= limit, 1, -1)
    found = []  # each box's mass at one of its points: the worst, the best, and any
    for chosen in score.argmax(axis=1), score.argmin(axis=1), *rng.integers(3000, size=(20, 64)):
        own = score[np.arange(64), chosen]
        found.append(mass[own > 0].sum() / mass[own != 0].sum())
    assert state.pf_lower - 1e-12 <= min(found) and max(found) <= state.pf_upper + 1e-12
    assert bounds(state) == pytest.approx((found[1], found[0]), abs=0.03)  # and they are reached
