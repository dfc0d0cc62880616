"""The worst case once more on a finer mesh, on a strip whose true factor is Prandtl's."""

import math

import pytest

from orchestrator.report.terminal import print_result
from rsfem import Result, Study

# Without the automatic refinement, this mesh overstates the bearing capacity by an eighth.
DECK = """
outline = [[0, -6], [10, -6], [10, 0], [0, 0]]
mesh = { size = 2.5, automatic = false }
materials.clay = { model = "mohr-coulomb", E = 3e4, nu = 0.3, c = {{ c }}, phi = 0 }
beams.strip = { path = [[0, 0], [1, 0]], EA = 1e7, EI = 1e7 }
loads.house = { path = [[0, 0], [1, 0]], qy = -100 }
stages = [
  { name = "start", type = "k0" },
  { name = "load", install = ["strip", "house"] },
  { name = "reduction", type = "safety" },
]
outputs.fs.quantity = "fs"
"""


@pytest.fixture
def study(write, tmp_path):
    write("deck.j2", DECK)

    def build(c, required, **analysis):
        tables = {
            "model": {"adapter": "fem", "templates": {"deck.toml": "deck.j2"}},
            "variables": {"c": c},
            "limit_states": {"bearing": f"fs - {required}"},
            "analysis": {
                k: x for k, x in ({"target_beta": 3.0} | analysis).items() if x is not None
            },
        }
        return Study.from_dict(tables, tmp_path)

    return build


RANGE = {"intervals": [[40, 60]]}
LOGNORMAL = {"distribution": "lognormal", "mean": 54, "cov": 0.1}  # 39.8 at beta = 3
TRUE_FS = (2 + math.pi) * 40 / 100


@pytest.mark.parametrize(("c", "method"), [(RANGE, "random-set"), (LOGNORMAL, "form")])
@pytest.mark.parametrize(("share", "verdict"), [(1.04, "undecided"), (0.8, "met")])
def test_a_target_that_only_the_coarse_mesh_meets_is_in_doubt(study, c, method, share, verdict):
    result = study(c, share * TRUE_FS, method=method).run(workers=1)
    assert result.limit_states["bearing"].verdict == verdict
    assert [x.code for x in result.doubts] == ["discretisation"] * (verdict != "met")


def test_the_finer_run_is_reported_cached_and_replayed_and_is_not_counted(study, capsys, tmp_path):
    analysis = study(RANGE, 1, strategy="vertex", target_beta=None)
    first, second, replayed = analysis.run(workers=1), analysis.run(workers=1), analysis.replay()
    assert [(x.runs.solved, x.runs.cached) for x in (first, second)] == [(2, 0), (0, 2)]
    found = first.details.refinement
    assert found == second.details.refinement == replayed.details.refinement
    assert (found.limit_state, found.parameters) == ("bearing", {"c": 40})
    assert TRUE_FS < found.outputs["fs"][1] < found.outputs["fs"][0]
    (saved := tmp_path / "saved.json").write_text(first.to_json(), encoding="utf-8")
    assert Result.load(saved).details.refinement == found
    print_result(first._shown())
    assert "One further run: the worst case of bearing" in capsys.readouterr().out


def test_it_can_be_switched_off(study):
    result = study(RANGE, 1.04 * TRUE_FS, strategy="vertex", refine=False).run(workers=1)
    assert (result.details.refinement, result.limit_states["bearing"].verdict) == (None, "met")


def test_a_design_search_makes_the_finer_run_for_the_design_and_not_for_its_trials(tmp_path, write):
    write("deck.j2", DECK)
    tables = {
        "model": {"adapter": "fem", "templates": {"deck.toml": "deck.j2"}},
        "constants": {"required": 1.0},
        "variables": {"c": RANGE},
        "limit_states": {"bearing": {"formula": "fs - required", "target_beta": 3}},
    }
    found = Study.from_dict(tables, tmp_path).design(required=[1, 3, 4], workers=1)
    assert [x.details.refinement is not None for x in found.cases] == [True, False, False]
