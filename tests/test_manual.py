"""The README's commands and study, and the manual's links. CI itself runs the test command."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("templates/*/README.md")]


@pytest.mark.slow
def test_the_main_command_ends_with_no_error_run_and_writes_its_report(rsfem, tmp_path):
    arguments = shlex.split(re.search(r"^python bootstrap.py rsfem (.*)", README, re.M)[1])
    ignored = shutil.ignore_patterns("results")
    shutil.copytree(ROOT / arguments[1], tmp_path / arguments[1], ignore=ignored)
    assert rsfem(*arguments, cwd=tmp_path).returncode == 0
    report = tmp_path / re.search(r"report is `(.*?)`", README)[1]
    runs = json.loads(report.with_suffix(".json").read_bytes())["runs"]
    assert report.exists() and runs["errors"] == 0
    # Rounding can add or save a batch of eight.
    assert abs(runs["solved"] - int(re.search(r"about (\d+) FE runs", README)[1])) <= 16


@pytest.mark.slow
def test_the_short_study_gives_the_bounds_of_prandtls_load(need, rsfem, tmp_path):
    """(2 + pi) su is below 150 kPa only for su < 29.2, which one of the two sources allows."""
    need.program("ccx")
    rsfem("new", "calculix", tmp_path)
    study = re.search(r"```toml\n(.*?)```", README, re.S)[1]
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    bearing = rsfem("run", tmp_path, "--json", "--no-report").json["limit_states"]["bearing"]
    assert (bearing["pf_lower"], bearing["pf_upper"]) == (0, 0.5)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
