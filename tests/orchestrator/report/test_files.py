"""The files of a report, what they may contain, and what a fault in them may cost."""

import json
import re
import subprocess
import sys

import matplotlib
import pytest
from defusedxml import ElementTree

from orchestrator.report import contents
from orchestrator.report.topics import cdfs
from rsfem.inputs import InputError


def broken(*_):
    raise ZeroDivisionError("no ink")


def test_users_text_stays_text_on_the_page_in_figures_and_in_a_notebook(hostile, report, read):
    result, text = hostile
    for page in report(result), read(result._repr_html_()):
        assert text in page.text
        assert "margin of g [</svg><i>]" in page.labels
        assert not {tag for tag, _ in page.elements} & {"script", "img", "i"}
    assert "R [<b>$\\x$]" in report(result).labels


def test_the_page_refers_only_to_itself_and_its_ids_are_unique(normals, report):
    page = report(normals(method="form").run())
    ids = [attributes["id"] for _, attributes in page.elements if "id" in attributes]
    links = re.findall(r'(?:href="|src="|url\()([^")]*)', page.source)
    assert len(ids) == len(set(ids))
    assert links
    assert set(links) <= {f"#{name}" for name in ids}


def test_a_notebook_gets_figures_and_a_style_that_stays_inside_the_cell(ranges, read):
    page = read(ranges().run()._repr_html_())
    (style,) = re.findall(r"<style>(.*?)</style>", page.source, flags=re.DOTALL)
    selectors = [x.strip() for rule in re.findall(r"([^{}]+)\{", style) for x in rule.split(",")]
    assert all(selector.startswith((".rsfem", "@media")) for selector in selectors)
    assert "<body" not in page.source
    assert "upper (plausibility)" in page.labels


def test_figures_are_saved_as_files_and_replace_those_of_an_earlier_result(
    hostile, normals, tmp_path
):
    normals(method="form").run().save(tmp_path, figures="svg")
    _, _, *drawn = hostile[0].save(tmp_path, figures="svg")
    assert sorted((tmp_path / "study-figures").iterdir()) == drawn
    assert drawn[0].name == "figure-01-cdfs.svg"
    assert all(ElementTree.parse(path).getroot().tag.endswith("svg") for path in drawn)


def test_png_figures_need_no_report(ranges, tmp_path):
    _, *drawn = ranges().run().save(tmp_path, report=False, figures="png")
    assert {path.read_bytes()[:4] for path in drawn} == {b"\x89PNG"}


def test_an_unknown_figure_format_is_refused(ranges, tmp_path):
    with pytest.raises(InputError, match='Give "svg" or "png"'):
        ranges().run().save(tmp_path, figures="jpg")


def test_a_fault_in_one_figure_costs_only_that_figure(ranges, tmp_path, read, monkeypatch, capsys):
    monkeypatch.setattr(cdfs, "_draw", broken)
    page = read(ranges().run().save(tmp_path)[1])
    assert "A figure is missing." in page.text
    assert "R [kN]" in page.labels
    assert "no ink" in capsys.readouterr().err


def test_a_fault_in_the_page_keeps_the_json_and_no_older_page(ranges, tmp_path, read, monkeypatch):
    ranges("R + 2").run().save(tmp_path)
    monkeypatch.setattr(contents, "report_page", broken)
    data, page = ranges().run().save(tmp_path)
    assert json.loads(data.read_bytes())["limit_states"]["capacity"]["pf_upper"] == 0.5
    assert read(page).text.startswith("No report")


def test_a_page_that_is_left_as_it_was_is_pointed_out(ranges, tmp_path, capsys):
    ranges().run().save(tmp_path)
    ranges().run().save(tmp_path, report=False)
    assert "study.html is from an earlier analysis" in capsys.readouterr().err


def test_the_users_matplotlib_settings_neither_change_nor_count(ranges):
    result = ranges().run()
    usual = result._repr_html_()
    with matplotlib.rc_context({"text.usetex": True, "lines.color": "pink", "font.size": 30}):
        assert result._repr_html_() == usual
        assert matplotlib.rcParams["font.size"] == 30


@pytest.mark.slow
def test_a_report_loads_neither_pyplot_nor_the_fe_solver(templates, tmp_path):
    code = (
        "import sys; from orchestrator import Study; "
        "Study.load(sys.argv[1]).run().save(sys.argv[2]);"
        "print(*(x in sys.modules for x in ('matplotlib', 'matplotlib.pyplot', 'numba')))"
    )
    shown = subprocess.check_output([sys.executable, "-c", code, templates / "wedge", tmp_path])
    assert shown.split() == [b"True", b"False", b"False"]
