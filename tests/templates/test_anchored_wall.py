"""The loop of the template's README, on the built-in solver.

The expected values are by quadrature, over splines through a grid of 180 runs with the section Z18.
"""

import math
import shutil

import pytest

from rsfem import Study


@pytest.mark.slow
def test_the_wall_is_sized_gets_an_alarm_value_and_is_updated(templates, tmp_path):
    folder = tmp_path / "wall"
    shutil.copytree(templates / "anchored-wall", folder, ignore=shutil.ignore_patterns("results"))

    found = Study.load(folder).design(alternative=["Z12", "Z18"], workers=1)
    assert (found.design, found.verdict) == ({"alternative": "Z18"}, "met")
    assert found.limit_states["deflection"].pf == pytest.approx(0.0296, rel=0.15)
    assert found.limit_states["bending"].pf == pytest.approx(7.9e-6, rel=0.25)

    before = Study.load(folder).with_values(**found.design).run(workers=1)
    alarms = {x.limit_state: x for x in before.details.update.observations["first_dig"].alarms}
    assert math.exp(alarms["deflection"].value) == pytest.approx(6.74, rel=0.03)

    file = folder / "study.toml"
    file.write_text(file.read_text("utf-8").replace("# value =", "value ="), "utf-8")
    after = Study.load(folder).with_values(**found.design).run(workers=1)
    assert after.limit_states["deflection"].pf == pytest.approx(0.0236, rel=0.15)
    assert [x.verdict for x in after.limit_states.values()] == ["met", "met"]
    assert before.runs.solved + after.runs.solved <= 20
    for result in found, before, after:
        assert result.complete and result.doubts == ()
