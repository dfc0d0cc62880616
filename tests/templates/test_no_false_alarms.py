"""The ready studies are sound, so none may have an open doubt."""

import tomllib
from pathlib import Path

import pytest

from orchestrator.study.loading import load
from rsfem import Study

TEMPLATES = Path(__file__).parents[2] / "templates"
TABLES = {
    x: tomllib.loads(x.read_text(encoding="utf-8")) for x in sorted(TEMPLATES.glob("*/*.toml"))
}
STUDIES = [file for file, tables in TABLES.items() if "variables" in tables]


@pytest.mark.parametrize("file", STUDIES, ids=lambda x: f"{x.parent.name}/{x.stem}")
def test_a_template_has_no_open_doubt_and_accepts_none_in_vain(need, tmp_path, file):
    """Those with a costly or a commercial solver are only loaded."""
    model = TABLES[file].get("model", {})
    if model.get("preset") == "calculix":
        need.program("ccx")
    elif model.get("adapter") in ("fem", "plaxis", "subprocess"):
        assert load(file, {}, {}).doubts == ()
        return
    result = Study.load(file).run(out=tmp_path)
    assert [doubt for doubt in result.doubts if not doubt.accepted] == []
    assert {x.code for x in result.doubts} == set(TABLES[file]["analysis"].get("accept", ()))
