"""`rsfem run`, `replay` and `eval`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from orchestrator.cli import options as o

if TYPE_CHECKING:
    from orchestrator.results.analysis import Result


def run(
    study: o.StudyPath,
    assignments: o.Assignments = None,
    method: o.MethodName = None,
    strategy: o.Strategy = None,
    workers: o.Workers = None,
    seed: o.Seed = None,
    max_runs: o.MaxRuns = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    as_json: o.AsJson = False,
    no_report: o.NoReport = False,
    figures: o.Figures = None,
) -> None:
    """Run or resume the analysis."""
    from orchestrator.cli.display import showing_progress
    from orchestrator.report.files import require_room
    from orchestrator.results.analysis import Interrupted

    loaded = o.load_study(
        study, assignments, method=method, strategy=strategy, seed=seed, max_runs=max_runs
    )
    origin = loaded._definition.origin
    require_room(origin.results(out), origin.name, report=not no_report)
    try:
        with showing_progress() as listener:
            result = loaded.run(workers=workers, out=out, scheduler=scheduler, progress=listener)
    except Interrupted as interruption:
        _deliver(interruption.result, out, as_json, report=False, figures=None)
        raise typer.Exit(o.INTERRUPTED) from None
    _deliver(result, out, as_json, report=not no_report, figures=figures)
    raise typer.Exit(0 if result.complete else o.INCOMPLETE)


def replay(
    study: o.StudyPath,
    assignments: o.Assignments = None,
    method: o.MethodName = None,
    strategy: o.Strategy = None,
    workers: o.Workers = None,
    seed: o.Seed = None,
    max_runs: o.MaxRuns = None,
    out: o.Out = None,
    as_json: o.AsJson = False,
    no_report: o.NoReport = False,
    figures: o.Figures = None,
) -> None:
    """The analysis from the cache alone; needs no solver."""
    result = o.load_study(
        study, assignments, method=method, strategy=strategy, seed=seed, max_runs=max_runs
    ).replay(out=out)
    _deliver(result, out, as_json, report=not no_report, figures=figures)
    raise typer.Exit(0 if result.complete else o.INCOMPLETE)


def evaluate(
    study: o.StudyPath,
    assignments: o.Assignments = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    as_json: o.AsJson = False,
    no_report: o.NoReport = False,
) -> None:
    """One run at the reference values."""
    from orchestrator.cli.display import print_warnings
    from orchestrator.report.terminal import print_evaluation
    from orchestrator.results.analysis import to_json

    loaded = o.load_study(study, assignments)
    evaluation = loaded.evaluate(out=out, scheduler=scheduler)
    print_warnings(evaluation.warnings)
    if as_json:
        print(to_json(evaluation.to_dict()))
    else:
        print_evaluation(evaluation, loaded._definition)
    raise typer.Exit(o.INCOMPLETE if evaluation.status == "error" else 0)


def _deliver(
    result: "Result", out: Path | None, as_json: bool, *, report: bool, figures: str | None
) -> None:
    """Print first, so that a folder which cannot be written does not cost the result."""
    from orchestrator.cli.display import print_warnings
    from orchestrator.report.terminal import print_result

    if as_json:
        print(result.to_json(), flush=True)
    else:
        print_result(result)
    print_warnings(result.warnings)
    for path in result.save(out, report=report, figures=figures):
        print(f"Wrote {o.shortest(path)}", file=sys.stderr)
