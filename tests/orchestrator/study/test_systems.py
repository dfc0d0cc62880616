"""Series and parallel limit states in the study file."""

import numpy as np
import pytest

from orchestrator import Study
from orchestrator.methods.systems import System
from rsfem.inputs import InputError


def study(**systems):
    variables = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "xy"}
    states = {**systems, "sliding": "2 - x", "bearing": "3 - y"}
    return Study.from_dict({"variables": variables, "limit_states": states})


def test_a_nested_system_has_the_least_or_greatest_margin_of_its_members():
    wall = study(top={"series": ["both", "sliding"]}, both={"parallel": ["sliding", "bearing"]})
    margins = wall.evaluate().limit_states
    assert list(margins.items()) == [("top", 2), ("both", 3), ("sliding", 2), ("bearing", 3)]


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("series", [-1, np.nan, -np.inf, -np.inf]), ("parallel", [np.nan, 1, 1, np.nan])],
)
def test_an_unknown_mode_leaves_a_system_unknown_only_where_it_could_decide(kind, expected):
    modes = [np.array([-1, 1, -np.inf, -np.inf]), np.array([np.nan, np.nan, 1, np.nan])]
    np.testing.assert_array_equal(System(kind, ("a", "b")).margin(modes), expected)


@pytest.mark.parametrize(
    ("systems", "message"),
    [
        ({"w": {"series": ["w", "sliding"]}}, "w.series names `w`, which is the system itself"),
        ({"w": {"series": ["v"]}, "v": {"parallel": ["w"]}}, r"circular \(w -> v -> w\)"),
        ({"w": {"parallel": ["slidng"]}}, "not a limit state.*Did you mean `sliding`"),
        ({"w": {"series": ["sliding", "sliding"]}}, "names `sliding` twice"),
        ({"w": {"series": [{"parallel": ["sliding"]}]}}, "w.series holds a table. Give that a"),
        ({"w": {"series": []}}, "w.series is empty"),
        ({"w": {"series": "sliding"}}, "w.series must be a list"),
        ({"w": {"series": ["sliding"], "parallel": ["bearing"]}}, "series and parallel are both"),
        ({"w": {"series": ["sliding"], "formula": "x"}}, "formula and series are both"),
        ({"w": {"target_beta": 3}}, "w.formula is missing"),
    ],
)
def test_a_mistake_in_a_system_is_named(systems, message):
    with pytest.raises(InputError, match=message):
        study(**systems)
