"""`rsfem rely`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

_DECK = "rsfem_run"


def rely(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="SOFiSTiK input with RELY records.")],
    study: Annotated[
        Path | None,
        typer.Argument(metavar="[STUDY]", help="The file to write. Default: FILE, as .toml."),
    ] = None,
    distributions: Annotated[
        list[str] | None,
        typer.Option(
            "--distribution",
            metavar="CODE=NAME",
            help="What a further TYPE code stands for, such as GUMB=gumbel. Repeats.",
        ),
    ] = None,
) -> None:
    """Convert SOFiSTiK RELY input into a study file."""
    from orchestrator.report.writing import replacing
    from orchestrator.study.importers.rely.conversion import convert
    from orchestrator.study.importers.rely.drafts import deck_text, study_text
    from orchestrator.study.loading import check_tables
    from rsfem.inputs import InputError, read_text
    from rsfem.inputs.paths import relative_name

    found = convert(
        read_text(file, 2_000_000), str(file), _codes(distributions or []), check_tables
    )
    study = study or file.with_suffix(".toml")
    study = study if study.suffix.casefold() == ".toml" else study / "study.toml"
    project = file.parent / found.project
    relative = relative_name(project, study.parent)
    texts = {study: study_text(found, _DECK, relative)}
    if found.outputs:
        texts[study.with_name(f"{_DECK}.dat.j2")] = deck_text(found, relative)
    for path in texts:
        if os.path.lexists(path):
            raise InputError(
                f"{path} exists, and is left as it is. Name a new folder: rsfem rely FILE FOLDER."
            )
    for path, text in texts.items():
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
        print(f"Wrote {path}")
    for note in found.notes:
        print(f"note: {note}", file=sys.stderr)
    if found.outputs and not project.is_file():
        print(f"warning: {project} is missing. The study needs it to run.", file=sys.stderr)
    print(
        f"{len(found.variables)} variables, {len(found.correlations)} correlations, "
        f"{len(found.limit_states)} limit state(s), method {found.analysis['method']}. "
        f'Next: rsfem check "{study}"'
    )


def _codes(assignments: list[str]) -> dict[str, str]:
    from rsfem.inputs import InputError

    pairs = [assignment.partition("=") for assignment in assignments]
    for code, _, name in pairs:
        if not (code.strip() and name.strip()):
            raise InputError(f"--distribution {code}: write it as CODE=NAME, such as GUMB=gumbel.")
    return {code.strip(): name.strip().casefold() for code, _, name in pairs}
