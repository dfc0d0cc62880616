"""Printing and saving the result of `run`, `replay`, `sweep`, `design` or `tree`."""

import sys
from pathlib import Path

from orchestrator.cli.display import print_warnings
from orchestrator.cli.options import INCOMPLETE, shortest
from orchestrator.report.by_variable import write_by_variable
from orchestrator.report.files import save
from orchestrator.results.analysis import StudyResult
from orchestrator.results.sweeps import SweepRecord
from orchestrator.results.trees import SolvedTree


def deliver(
    result: StudyResult | SweepRecord | SolvedTree,
    out: Path,
    name: str,
    as_json: bool,
    report: bool,
    figures: str | None,
    table: Path | None = None,
) -> int:
    """Print and save, each whatever becomes of the other. Returns the exit code."""
    try:
        _print(result, as_json)
    finally:
        for path in save(result, out, name, report=report, figures=figures):
            print(f"Wrote {shortest(path)}", file=sys.stderr)
    if table and isinstance(result, StudyResult):
        write_by_variable(result, table)
    return 0 if result.complete else INCOMPLETE


def _print(result: StudyResult | SweepRecord | SolvedTree, as_json: bool) -> None:
    if as_json:
        print(result.to_json(), flush=True)
    elif isinstance(result, StudyResult):
        from orchestrator.report.terminal import print_result

        print_result(result)
    elif isinstance(result, SweepRecord):
        from orchestrator.report.sweeps.tables import print_sweep

        print_sweep(result)
    else:
        from orchestrator.report.trees.terminal import print_tree

        print_tree(result)
    print_warnings(result.warnings, result.doubts)
