"""`--set alternative=NAME`, which carries a chosen design on to the other commands."""

import pytest

from rsfem import Study
from rsfem.inputs import InputError


@pytest.fixture
def study():
    tables = {
        "constants": {"b": 1, "h": 1},
        "alternatives": {"light": {"b": 2, "h": 3}, "heavy": {"b": 4, "h": 5}},
        "variables": {"load": {"intervals": [[0, 2]]}},
        "limit_states": {"g": "b * h - load"},
    }
    return Study.from_dict(tables)


def test_an_alternative_sets_all_its_values_beside_any_others(study):
    assert study.with_values(alternative="heavy").evaluate().limit_states == {"g": 19}
    assert study.with_values(alternative="light", load=2).evaluate().limit_states == {"g": 4}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"alternative": "hevy"}, "no alternative `hevy`. Did you mean `heavy`"),
        ({"alternative": "heavy", "b": 9}, "`b` is given twice"),
    ],
)
def test_an_unknown_alternative_and_a_value_given_twice_are_refused(study, values, message):
    with pytest.raises(InputError, match=message):
        study.with_values(**values)
