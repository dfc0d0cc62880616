"""Which topics a study's report has, and in what order."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TypeAlias

from orchestrator.methods.registry import WITHOUT_PF
from orchestrator.report.answer import answer_table, caveats, statements
from orchestrator.report.cases import case_table
from orchestrator.report.checking import assignments, checking_section
from orchestrator.report.page import Block, Notice, Page, PageTable, Section
from orchestrator.report.rounding import counted
from orchestrator.report.topics import (
    built_in,
    cdfs,
    design_points,
    family,
    ground_curves,
    inputs,
    margins,
    observations,
    outputs,
    overview,
    refinement,
    shares,
    stages,
    systems,
)
from orchestrator.results.analysis import AnalysisRecord, StudyResult

Topic: TypeAlias = Callable[[StudyResult], Iterable[Block]]

_FINDINGS: dict[str, tuple[Topic, ...]] = {
    "Results": (
        observations.blocks,
        stages.blocks,
        overview.blocks,
        cdfs.blocks,
        margins.blocks,
        family.blocks,
        design_points.blocks,
        ground_curves.blocks,
        outputs.blocks,
    ),
    "Which variables matter": (shares.blocks,),
}


def report_page(result: StudyResult, out: Path) -> Page:
    """The whole report of a result whose cache is in `out`."""
    short = short_page(result)
    sections = [
        *short.sections,
        _section("The FE model", result, refinement.blocks, partial(built_in.blocks, out=out)),
        _section("Inputs", result, inputs.blocks),
        checking_section(result, out),
    ]
    return Page(short.title, short.subtitle, sections)


def short_page(result: StudyResult) -> Page:
    """The answer and the method's figures. It solves nothing."""
    subtitle = f"Method {result.method}; {counted(result.runs.solved + result.runs.cached, 'run')}"
    if result.provenance.overrides:
        subtitle += f"; with {assignments(result.provenance.overrides)}"
    sections = [Section("Answer", _answer(result))]
    without_pf = {"Results": (outputs.blocks,)} if result.method in WITHOUT_PF else {}
    for title, topics in {**_FINDINGS, **without_pf}.items():
        found = _section(title, result, *topics).blocks
        sections.append(Section(title, [x for x in found if x not in sections[0].blocks]))
    return Page(result.title or result.study.origin.name, subtitle, sections)


def record_page(result: AnalysisRecord) -> Page:
    """What can be shown of a result without its study."""
    answer = Section("Answer", [answer_table(result), *systems.summary(result), *caveats(result)])
    state = "" if result.complete else "; INCOMPLETE"
    return Page(result.title, f"Method {result.method}{state}", [answer])


def _section(title: str, result: StudyResult, *topics: Topic) -> Section:
    """A fault in one topic, such as a deck that has since been deleted, costs only that topic."""
    blocks: list[Block] = []
    for topic in topics:
        try:
            blocks += topic(result)
        except Exception as error:  # noqa: BLE001
            blocks.append(Notice("A part is missing.", f"{type(error).__name__}: {error}"))
    return Section(title, [x for x in blocks if not isinstance(x, PageTable) or x.rows])


def _answer(result: StudyResult) -> list[Block]:
    blocks: list[Block] = [*statements(result)]
    if not result.limit_states or result.method in WITHOUT_PF:
        why = (
            "This method gives none."
            if result.study.limit_states
            else "The study has no limit state."
        )
        blocks.append(Notice("No probability of failure was computed.", why, "plain"))
        blocks += shares.summary(result) if result.method in WITHOUT_PF else outputs.blocks(result)
    return [
        *blocks,
        answer_table(result),
        *systems.summary(result),
        *caveats(result),
        case_table(result),
    ]
