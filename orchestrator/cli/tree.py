"""`rsfem tree`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options as o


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
) -> None:
    """Bounds from an event or fault tree."""
    from orchestrator.cli.display import print_warnings, showing_progress
    from orchestrator.report.trees.terminal import print_tree
    from orchestrator.trees import Tree

    loaded = Tree.load(file, o.parse_assignments(assignments), top=top)
    try:
        with showing_progress() as listener:
            result = loaded.run(workers=workers, out=out, progress=listener)
    except KeyboardInterrupt:
        print_warnings(["Interrupted. The studies' finished runs are kept: run again to go on."])
        raise typer.Exit(o.INTERRUPTED) from None
    if as_json:
        print(result.to_json(), flush=True)
    else:
        print_tree(result)
    print_warnings(result.warnings)
    for path in result.save(out, report=not no_report, figures=figures):
        print(f"Wrote {o.shortest(path)}", file=sys.stderr)
    raise typer.Exit(0 if result.complete else o.INCOMPLETE)
