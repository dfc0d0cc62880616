"""Random sets as a study file gives them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.study.random_set_table import RandomSetTable
from rsfem.inputs import InputError, validate

LENGTHS = {"correlation_length": 2.5, "characteristic_length": 55}


def build(**table):
    return validate(RandomSetTable, table, "study.toml", "variables.x").build()


@pytest.mark.parametrize("weights", [{"tests": 3, "report": 1}, [1, 3]])
def test_sources_are_averaged_by_their_weights(weights):
    tests = {"intervals": [[1, 2], [2, 3]], "masses": [0.2, 0.8]}
    variable = build(sources={"report": [0, 4], "tests": tests}, weights=weights)
    assert variable.focal_elements == [(0, 4), (1, 2), (2, 3)]
    assert variable.masses == pytest.approx([0.25, 0.15, 0.6])
    assert variable.labels == ("report", "tests", "tests")


def test_an_interval_without_mass_is_no_part_of_the_range():
    assert build(intervals=[[0, 9], [1, 2]], masses=[0, 1]).support == (1, 2)


@pytest.mark.parametrize(
    ("report", "expert", "expected"),
    [  # Table 5 of Schweiger & Peschl, with Gamma = 0.211986
        ([0, 50], [0, 5], [[0, 32.27], [0, 22.73]]),
        ([35, 37], [34, 36], [[34.61, 36.61], [34.39, 36.39]]),
        ([5, 25], [20, 40], [[10.91, 30.91], [14.09, 34.09]]),
    ],
)
def test_spatial_averaging_shrinks_the_scatter_and_keeps_the_mean_width(report, expert, expected):
    variable = build(sources={"report": report, "expert": expert}, **LENGTHS)
    np.testing.assert_allclose(variable.focal_elements, expected, atol=0.005)


def test_nothing_averages_out_within_half_a_correlation_length():
    variable = build(intervals=[[0.1, 1], [0.7, 3]], correlation_length=10, characteristic_length=4)
    assert variable.focal_elements == [(0.1, 1), (0.7, 3)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "variables.x needs `intervals`, `sources` or `distribution`"),
        ({"intervals": [[0, 1], [3, 2]]}, r"intervals\[2\] is reversed.*\[2, 3\]"),
        ({"intervals": [[1, 5, 2, 5]]}, "decimal comma"),
        ({"intervals": [[0, 1], [1, 2]], "masses": [0.4, 0.5]}, "masses add up to 0.9, not 1"),
        ({"intervals": [[0, 1], [1, 2]], "masses": [40, 60]}, "not percent"),
        ({"intervals": [[0, 1], [1, 2]], "masses": [1.5, -0.5]}, r"masses\[2\]"),
        ({"intervals": [[0, 1], [1, 2]], "masses": [1]}, "1 value.* for 2 interval"),
        ({"intervals": [[0, float("inf")]]}, "finite"),
        ({"intervals": [0, 1], "sources": {"a": [0, 1]}}, "both"),
        ({"sources": {"a": [0, 1]}, "masses": [1]}, "use `weights`"),
        ({"sources": {"report": [0, 1]}, "weights": {"reprot": 1}}, "Did you mean `report`"),
        ({"sources": {"a": [0, 1], "b": [0, 2]}, "weights": {"a": 1}}, "weights.b is missing"),
        ({"intervals": [0, 1], "correlation_length": 2}, "characteristic_length is missing"),
    ],
)
def test_a_mistake_is_named(table, message):
    with pytest.raises(InputError, match=message):
        build(**table)


NUMBERS = st.floats() | st.integers(-2, 3)
VALUES = st.recursive(
    NUMBERS | st.text(max_size=2) | st.booleans(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["a", "b", "intervals", "masses"]), inner, max_size=2)
    ),
    max_leaves=6,
)


@given(
    st.sampled_from([{"intervals": [[0, 1], [1, 2]]}, {"sources": {"a": [0, 1]}, **LENGTHS}]),
    st.sampled_from(["intervals", "masses", "sources", "weights", *LENGTHS]),
    VALUES,
)
def test_a_damaged_table_gives_a_sound_set_or_a_clear_error(table, key, value):
    try:
        variable = build(**{**table, key: value})
    except InputError as error:
        assert str(error).startswith("study.toml: variables.x")
    else:
        assert variable.masses.sum() == pytest.approx(1)
        assert (variable.lower <= variable.upper).all()
