"""A run beyond small strains is in doubt only if some limit state takes it to stand."""

import pytest

from rsfem import Study

# It settles by 100 kPa * 10 m / E: 0.1 m, or 1 m on the soft ground.
DECK = """
outline = [[0, -10], [2, -10], [2, 0], [0, 0]]
mesh.size = 2
materials.clay = { model = "linear-elastic", E = {{ E }}, nu = 0 }
loads.fill = { path = [[0, 0], [2, 0]], qy = -100 }
stages = [{ name = "start", type = "k0" }, { name = "load", install = ["fill"] }]
outputs.s = { quantity = "settlement", point = [1, 0] }
"""


@pytest.mark.parametrize(
    ("limit_states", "codes"),
    [
        ({"a": "limit - s"}, []),
        ({"a": "limit - s", "b": "2 - s"}, ["large-displacement"]),
        ({"a": "3 * limit - s"}, ["large-displacement"]),  # one run both fails and stands
    ],
)
def test_large_displacements_are_no_doubt_in_a_run_that_fails(write, tmp_path, limit_states, codes):
    write("deck.j2", DECK)
    tables = {
        "model": {"adapter": "fem", "templates": {"deck.toml": "deck.j2"}},
        "variables": {"E": {"intervals": [[1e3, 1e4]]}, "limit": {"intervals": [[0.3, 0.5]]}},
        "limit_states": limit_states,
        "analysis": {"strategy": "vertex", "refine": False},
    }
    result = Study.from_dict(tables, tmp_path).run(workers=1)
    assert [x.code for x in result.doubts] == codes
    assert any("beyond small strains" in x for x in result.warnings)
