"""Writing a result's files."""

import re
import sys
from functools import partial
from pathlib import Path

from orchestrator.report.page import Drawing, Page
from orchestrator.report.writing import REPORT, RESULT, require_own, write_series, write_text
from orchestrator.results.analysis import AnalysisRecord, StudyResult
from orchestrator.results.trees import SolvedTree
from rsfem.inputs import InputError


def require_room(out: Path, name: str, *, report: bool) -> None:
    """Refuse, before any run, a folder in which a result's file names are taken."""
    require_own(out / f"{name}.json", RESULT)
    if report:
        require_own(out / f"{name}.html", REPORT)


def save(
    result: AnalysisRecord | SolvedTree, out: Path, name: str, *, report: bool, figures: str | None
) -> list[Path]:
    """NAME.json, and as asked NAME.html and the folder NAME-figures."""
    if figures not in (None, "svg", "png"):
        raise InputError(f'figures is {figures!r}. Give "svg" or "png".')
    written = [write_text(out / f"{name}.json", result.to_json() + "\n", RESULT)]
    path = out / f"{name}.html"
    if not isinstance(result, StudyResult | SolvedTree):
        report, figures = False, None
    if not report and path.exists():
        print(f"note: {path.name} is from an earlier analysis.", file=sys.stderr)
    if not (report or figures):
        return written

    from orchestrator.report.markup import Gallery, document

    gallery = Gallery(png=figures == "png")
    try:
        text = document(_page(result, out), gallery)
    except Exception as error:  # noqa: BLE001, as the JSON is safe, and this is only a warning
        gallery.faults.append(f"The report could not be made: {error!r}")
        # An earlier report must not be left to pass for this result's.
        text = document(Page("No report", gallery.faults[-1], ()), gallery)
    for fault in gallery.faults:
        print(f"warning: {fault}", file=sys.stderr)
    if report:
        written.append(write_text(path, text, REPORT))
    if figures:
        written += _save_figures(gallery.drawings, path.with_name(f"{path.stem}-figures"), figures)
    return written


def cell(result: AnalysisRecord | SolvedTree) -> str:
    """The result for a notebook."""
    from orchestrator.report.markup import fragment

    return fragment(_page(result, None))


def _page(result: AnalysisRecord | SolvedTree, out: Path | None) -> Page:
    from orchestrator.report import contents
    from orchestrator.report.trees.page import tree_page

    if isinstance(result, SolvedTree):
        return tree_page(result)
    if not isinstance(result, StudyResult):
        return contents.record_page(result)
    return contents.report_page(result, out) if out else contents.short_page(result)


def _save_figures(drawings: list[tuple[str, Drawing]], folder: Path, kind: str) -> list[Path]:
    """Numbered as on the page."""
    writers = {}
    for place, (name, drawing) in enumerate(drawings, 1):
        stem = re.sub(r"[^\w-]+", "-", name)[:60]
        data = drawing.png if kind == "png" and drawing.png else drawing.svg.encode()
        writers[folder / f"figure-{place:02}-{stem}.{kind}"] = partial(Path.write_bytes, data=data)
    written = write_series(writers, folder.with_name(f".{folder.name}.{kind}.json"))
    for other in sorted(set(folder.glob(f"figure-[0-9][0-9]-*.{kind}")) - set(written)):
        print(f"note: {other.name} is no figure of this result.", file=sys.stderr)
    return written
