"""Results that cannot be read back are refused. tests/released loads those that can."""

import json

import pytest

from rsfem import InputError, Result, Study, TreeResult


@pytest.fixture
def saved(tmp_path):
    variables = {"x": {"distribution": "normal", "mean": 0, "std": 1}}
    tables = {"variables": variables, "limit_states": {"g": "4 - x"}}
    study = Study.from_dict(tables, tmp_path).with_analysis(method="fosm")
    return study.run().save(report=False)[0]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda x: x.pop("format"), "no `format`"),
        (lambda x: x.update(format=2), "newer rsfem .format 2"),
        (lambda x: x.pop("complete"), "complete: Field required"),
        (lambda x: x.update(limit_states=[]), "limit_states: "),
        (lambda x: x["limit_states"]["g"].pop("converged"), "limit_states.g.converged"),
        (lambda x: x["limit_states"]["g"].update(verdict="fine"), "limit_states.g.verdict"),
        (lambda x: x["limit_states"]["g"].update(pf_upper=None), "limit_states.g.pf_upper"),
        (lambda x: x["limit_states"]["g"].update(prior=0.1), "limit_states.g.prior"),
    ],
)
def test_a_field_that_is_missing_wrong_or_unknown_is_named(saved, edit, message):
    data = json.loads(saved.read_bytes())
    edit(data)
    saved.write_text(json.dumps(data), encoding="utf-8")
    with pytest.raises(InputError, match=f"study.json: .*{message}"):
        Result.load(saved)


def test_a_cut_file_and_another_kind_of_result_are_refused(saved):
    with pytest.raises(InputError, match="no result of that kind"):
        TreeResult.load(saved)
    saved.write_bytes(saved.read_bytes()[:200])
    with pytest.raises(InputError, match=r"line \d+"):
        Result.load(saved)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_result_that_powershell_saved_loads_and_shows_its_doubts(saved, encoding):
    original = Result.load(saved)
    saved.write_text(saved.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert Result.load(saved) == original
    assert "Doubt far-tail." in original._repr_html_()
