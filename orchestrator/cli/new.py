"""`rsfem new`."""

import os
import shutil
from pathlib import Path
from typing import Annotated

import typer


def templates() -> dict[str, Path]:
    """The ready studies: inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    root = next(p for p in (package / "templates", package.parent / "templates") if p.is_dir())
    return {readme.parent.name: readme.parent for readme in sorted(root.glob("*/README.md"))}


def new(
    template: Annotated[str | None, typer.Argument(help="Leave out to list them.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Default: the template's name.")
    ] = None,
) -> None:
    """Copy a ready study, or list them."""
    from rsfem.inputs import InputError, did_you_mean, read_text

    ready = templates()
    if template is None:
        for name, path in ready.items():
            title = read_text(path / "README.md").partition("\n")[0].lstrip("# ")
            print(f"{name:<16}{title}")
        return
    source = ready.get(template.casefold())
    if source is None:
        raise InputError(f"There is no template `{template}`.{did_you_mean(template, ready)}")
    folder = folder or Path(source.name)
    files = [
        path.relative_to(source)
        for path in sorted(source.rglob("*"))
        if path.is_file() and not {"results", "__pycache__"} & set(path.relative_to(source).parts)
    ]
    for file in files:
        if os.path.lexists(folder / file):
            raise InputError(f"{folder / file} exists, and is left as it is. Name a new folder.")
    for file in files:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / file, folder / file)
    command = "tree" if (source / "tree.toml").exists() else "run"
    shown = f'"{folder}"' if " " in str(folder) else folder
    print(f"Copied `{source.name}`. Read {folder / 'README.md'}, then: rsfem {command} {shown}")
