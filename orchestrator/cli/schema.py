"""`rsfem schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer


def schema(
    file: Annotated[Path | None, typer.Argument(help="Default: standard output.")] = None,
) -> None:
    """The study file's JSON Schema, for completion in editors."""
    from orchestrator.report.writing import SCHEMA, write_text
    from orchestrator.study.json_schema import study_schema
    from rsfem.inputs import InputError

    if file and file.suffix.casefold() != ".json":
        raise InputError(f"{file}: the schema is written to this name, which must end in .json.")
    text = json.dumps(study_schema(), indent=2)
    if file:
        write_text(file, text, SCHEMA)
        print(f"Wrote {file}. Start a study file with `#:schema {file.name}`.")
    else:
        print(text)
