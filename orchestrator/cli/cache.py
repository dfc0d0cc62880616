"""`rsfem status`, `export` and `merge`."""

from pathlib import Path
from typing import Annotated

import typer

from orchestrator.cli import options as o

_LISTED = 10


def status(
    study: o.StudyPath,
    assignments: o.Assignments = None,
    out: o.Out = None,
    as_json: o.AsJson = False,
) -> None:
    """Progress and failed runs, also while a run goes on."""
    from orchestrator.cli.display import describe
    from orchestrator.cli.folder_status import folder_status
    from orchestrator.scheduling.folders import SHORT_KEY

    definition = o.load_study(study, assignments)
    folder = definition.origin.results(out)
    state = folder_status(definition, folder)
    if as_json:
        print(state.to_json())
        return
    for running in state.running:
        print(f"Running: {running.study}: {describe(running.progress)}")
    if not state.running:
        print("No analysis is running.")
    print(
        "{}: {total} runs cached: {ok} ok, {collapsed} collapsed, {errors} errors.".format(
            o.shortest(folder), **state.runs
        )
    )
    for failed in state.failed[:_LISTED]:
        place = ", ".join(f"{name}={x:.6g}" for name, x in failed.variables.items())
        print(f"\nRun {failed.run[:SHORT_KEY]} ({place}) {failed.message}")
        if failed.folder:
            print(f"Its files: {o.shortest(Path(failed.folder))}")
    if len(state.failed) > _LISTED:
        print(f"\n... and {len(state.failed) - _LISTED} more; --json and `rsfem export` list all.")


@o.with_study
def export(
    load: o.Loader,
    file: Annotated[Path, typer.Argument(help="A .csv or .xlsx file.")],
    out: o.Out = None,
) -> None:
    """All runs as .csv or .xlsx."""
    from orchestrator.cli.run_table import run_table
    from orchestrator.report.spreadsheet import check_suffix, write_spreadsheet
    from rsfem.inputs import InputError

    check_suffix(file)
    definition = load()
    origin = definition.origin
    if file.resolve() in [(origin.folder / name).resolve() for name in origin.hashes]:
        raise InputError(f"{file}: the study reads this table. Export to another name.")
    columns = run_table(definition, origin.results(out))
    write_spreadsheet(file, columns)
    print(f"Wrote {max(map(len, columns.values()), default=0)} runs to {file}")


def merge(
    target: Annotated[Path, typer.Argument(help="The study, results folder or runs.h5 to add to.")],
    sources: Annotated[list[Path], typer.Argument(help="Studies, results folders or .h5 files.")],
    out: o.Out = None,
    as_json: o.AsJson = False,
) -> None:
    """Add other caches' runs to one, and report runs that disagree."""
    from orchestrator.cli.display import print_warnings
    from orchestrator.results.documents import to_json
    from orchestrator.scheduling.folders import SHORT_KEY
    from orchestrator.store.cache import Cache, journal_folder
    from orchestrator.store.merging import Merger
    from orchestrator.store.writer import Writer
    from rsfem.inputs import InputError

    archives = [_archive(path) for path in sources]
    for path in archives:
        if not path.exists() and not journal_folder(path).exists():
            raise InputError(f"{path}: there is no such cache. Name a folder that has runs.h5.")
    caches = [Cache(path) for path in archives]
    merger, store = Merger(), Writer(_archive(out or target))
    try:
        for cache in caches:
            with cache:
                merger.take_in(store, cache)
    finally:
        print_warnings(filter(None, [store.close()]))
    if as_json:
        print(to_json(merger))
    else:
        print(f"{store.path}: {merger.added} runs added, {merger.known} known already.")
        if merger.disagreements:
            print("These runs disagree:")
        for found in merger.disagreements:
            ours, theirs = (
                ", ".join(f"{k}={v}" for k, v in x.items()) for x in (found.ours, found.theirs)
            )
            print(f"Run {found.run[:SHORT_KEY]}: ours {ours}; theirs {theirs}: {found.cause}.")
    raise typer.Exit(o.INCOMPLETE if merger.disagreements else 0)


def _archive(path: Path) -> Path:
    from orchestrator.scheduling.session import ARCHIVE

    if path.suffix.casefold() == ".toml":
        return path.parent / "results" / ARCHIVE
    if path.is_file() or path.suffix.casefold() == ".h5":
        return path
    is_study = (path / "study.toml").exists() and not (path / ARCHIVE).exists()
    return path / "results" / ARCHIVE if is_study else path / ARCHIVE
