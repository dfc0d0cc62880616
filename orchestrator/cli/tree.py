"""`rsfem tree`."""

from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options as o
from orchestrator.cli.entry import INTERRUPTED


def tree(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A TOML or Open-PSA XML file, or a folder with a tree.toml."
        ),
    ],
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Replace a probability, or a value in the tree's studies. Repeats.",
        ),
    ] = None,
    top: Annotated[
        str | None, typer.Option("--top", metavar="NAME", help="Start from this gate or node.")
    ] = None,
    workers: o.Workers = None,
    out: o.Out = None,
    as_json: o.AsJson = False,
    no_report: o.NoReport = False,
    figures: o.Figures = None,
    name: o.Name = None,
) -> None:
    """Bounds from an event or fault tree."""
    from orchestrator.cli.delivery import deliver
    from orchestrator.cli.display import print_warnings, showing_progress
    from orchestrator.report.files import require_room
    from orchestrator.trees.tree import TreeAnalysis

    loaded = TreeAnalysis.load(file, o.parse_assignments(assignments), top)
    folder = out.absolute() if out else loaded.path.parent / "results"
    name = name or loaded.path.stem
    require_room(folder, name, report=not no_report)
    try:
        with showing_progress() as listener:
            result = loaded.run(workers, out, listener)
    except KeyboardInterrupt:
        print_warnings(["Interrupted. The studies' finished runs are kept: run again to go on."])
        raise typer.Exit(INTERRUPTED) from None
    raise typer.Exit(deliver(result, folder, name, as_json, not no_report, figures))
