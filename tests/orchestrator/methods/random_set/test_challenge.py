"""A direction that turns where neither the probes nor the boxes' corners show it.

g = 2.75 + x (1 + y - z) + 5 (y + z) rises with x at the centre and at both extreme corners, but
falls with it where z > 1 + y. It is linear in each variable, so a box's extremes lie at vertices:

| y          | z        | least g         | greatest g |
| ---------- | -------- | --------------- | ---------- |
| [-1, -0.5] | [-1, 0]  | -8.25           | 0.75       |
| [-1, -0.5] | [0.5, 1] | -0.25, at x = 1 | 5.75       |
| [0, 1]     | [-1, 0]  | -4.25           | 9.75       |
| [0, 1]     | [0.5, 1] | 4.75            | 13.75      |

Taken as rising in x, the second box would have its least g, 0.75, at x = -1, and count as safe.
"""

from functools import cache

import pytest

from orchestrator import Study

TABLES = {
    "variables": {
        "x": {"intervals": [[-1, 1]]},
        "y": {"intervals": [[-1, -0.5], [0, 1]]},
        "z": {"intervals": [[-1, 0], [0.5, 1]]},
    },
    "limit_states": {"g": "2.75 + x * (1 + y - z) + 5 * (y + z)"},
}


@cache
def limit_state(strategy):
    return Study.from_dict(TABLES).with_analysis(strategy=strategy).run().limit_states["g"]


@pytest.mark.parametrize("strategy", ["monotone", "decide", "auto"])
def test_a_box_that_fails_only_where_a_direction_turns_is_plausible(strategy):
    found = limit_state(strategy)
    assert (found.pf_lower, found.pf_upper) == (0, 0.75)
    assert found.directions["x"] == "both"


@pytest.mark.parametrize("strategy", ["monotone", "auto"])
def test_the_cdfs_hold_the_extremes_beyond_the_turn(strategy):
    found = limit_state(strategy)
    assert found.upper_cdf.values == pytest.approx((-8.25, -4.25, -0.25, 4.75))
    assert found.lower_cdf.values == pytest.approx((0.75, 5.75, 9.75, 13.75))
