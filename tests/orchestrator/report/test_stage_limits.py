"""The limits that the figure by stage marks."""

from orchestrator.methods.contract import Threshold
from orchestrator.report.topics.stages import _limits
from rsfem import Study


def test_a_limit_on_the_greater_of_two_magnitudes_bounds_each_on_both_sides(templates):
    found = {
        x
        for state, x in _limits(Study.load(templates / "excavation")._definition)
        if state == "anchor1"
    }
    assert found == {
        Threshold(f"{bay}_tilt_anchor1", sign / 600, side)
        for bay in ("near", "far")
        for sign, side in ((1, "above"), (-1, "below"))
    }
