"""`rsfem solve`."""

import atexit
import gc
import json
import os
import re
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from orchestrator.cli import options as o

if TYPE_CHECKING:
    from fem_stub import Deck, Solution

FORMAT = 1


def solve(
    deck: Annotated[
        Path,
        typer.Argument(
            metavar="DECK", help="A TOML deck; or a study, for its deck at the reference values."
        ),
    ],
    assignments: o.Assignments = None,
    vtu: Annotated[bool, typer.Option("--vtu", help="Write a VTU file for each stage.")] = False,
    picture: Annotated[
        bool, typer.Option("--picture", help="Draw mesh, displacements and plastic points as PNG.")
    ] = False,
    out: o.Out = None,
    as_json: o.AsJson = False,
    refine: Annotated[
        bool, typer.Option("--refine", help="Repeat with a finer mesh and steps; print the change.")
    ] = False,
) -> None:
    """The built-in FE solver alone."""
    _tune_process()
    import fem_stub
    from orchestrator.cli.display import print_warnings
    from rsfem.inputs import InputError

    file = deck / "study.toml" if deck.is_dir() else deck
    solution = fem_stub.solve(_load(file, assignments))
    if refine and solution.deck.test:
        raise InputError(f"{file}: an element test has no mesh to refine. Leave out --refine.")
    finer = fem_stub.solve(solution.deck.refined()) if refine else None
    stages = {
        name: {"status": stage.outcome.status, "iterations": stage.outcome.iterations}
        for name, stage in solution.stages.items()
    }
    if as_json:
        summary = {"status": solution.status, "message": solution.message}
        found = {"outputs": solution.outputs, "warnings": solution.warnings, "stages": stages}
        more = {"refined": _refined(solution, finer)} if finer else {}
        print(json.dumps({"format": FORMAT, **summary, **found, **more}, indent=2), flush=True)
    else:
        _print(solution, finer, file.stem)
    print_warnings(x for x in solution.warnings if x not in solution.message)
    if finer:
        print_warnings(f"finer: {x}" for x in finer.warnings if x not in solution.warnings)
    stem = (out or file.parent / "results") / file.stem
    for path in _save(solution, stem, vtu=vtu, picture=picture) if vtu or picture else ():
        print(f"Wrote {o.shortest(path)}", file=sys.stderr)
    raise typer.Exit(o.INCOMPLETE if "error" in (solution.status, finer and finer.status) else 0)


def _refined(solution: "Solution", finer: "Solution") -> dict[str, object]:
    changes = {
        k: x - solution.outputs[k] for k, x in finer.outputs.items() if k in solution.outputs
    }
    summary = {"status": finer.status, "message": finer.message, "warnings": finer.warnings}
    return {**summary, "outputs": finer.outputs, "changes": changes}


def _tune_process() -> None:
    # More threads only slow such small products down, and would change the last digits.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting garbage among numba's objects, on loading and at exit, is a fifth of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _load(file: Path, assignments: list[str] | None) -> "Deck":
    from fem_stub import Deck
    from rsfem.inputs import InputError, read_toml

    if file.suffix.casefold() == ".j2":
        raise InputError(f"{file}: this is a template. Name the study that fills it in.")
    if "model" not in map(str.casefold, read_toml(file)):
        if assignments:
            raise InputError(f"{file}: --set needs a study, and this is a deck. Edit the deck.")
        return Deck.load(file)
    from adapters.fem import BuiltInSolver

    study = o.load_study(file, assignments)
    solver = study.build_model()
    if not isinstance(solver, BuiltInSolver):
        raise InputError(f'{file}: model.adapter is not "fem". Use `rsfem eval` for this study.')
    return solver.deck(solver.prepare(study.parameters(study.reference_point)))


def _print(solution: "Solution", finer: "Solution | None", name: str) -> None:
    from fem_stub.deck.outputs import UNITS
    from orchestrator.report.printing import print_table

    print(f"{solution.deck.title or name}: {solution.message or solution.status}")
    outcomes = [stage.outcome for stage in solution.stages.values()]
    rows = [(x.stage.name, x.status, x.iterations, x.fs or "") for x in outcomes]
    print_table(
        ("stage", "status", "iterations", "fs" if any(x.fs for x in outcomes) else ""), rows
    )
    asked = solution.deck.outputs
    values = [(k, solution.outputs.get(k), UNITS.get(v.quantity, "")) for k, v in asked.items()]
    if finer is None:
        print_table(("output", "value", "unit"), values)
        return
    compared = []
    for key, value, unit in values:
        fine = finer.outputs.get(key)
        change = f"{fine / value - 1:+.1%}" if value and fine is not None else None
        compared.append((key, value, fine, change, unit))
    print_table(("output", "value", "finer", "change", "unit"), compared)
    print(f"\nWith half the mesh size and half the steps: {finer.message or finer.status}")


def _save(solution: "Solution", stem: Path, *, vtu: bool, picture: bool) -> list[Path]:
    from orchestrator.report.writing import write_series

    written, usual = [], stem.parent.name == "results"
    if vtu:
        from fem_stub.vtu import write_vtu

        meshes = {}
        for number, (name, stage) in enumerate(solution.stages.items(), 1):
            label = re.sub(r"[^\w-]+", "-", name)[:60]
            path = stem.with_name(f"{stem.name}-{number:02}-{label}.vtu")
            meshes[path] = partial(write_vtu, stage=stage, since=solution.origin(stage))
        written += write_series(meshes, stem.with_name(f".{stem.name}.vtu.json"), inherited=usual)
    if picture:
        from fem_stub.plots import summary_figure

        draw = partial(summary_figure(solution).savefig, format="png", dpi=120)
        listing = stem.with_name(f".{stem.name}.png.json")
        written += write_series(
            {stem.with_name(f"{stem.name}.png"): draw}, listing, inherited=usual
        )
    return written
