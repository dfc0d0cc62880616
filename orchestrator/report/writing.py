"""Writing files whole, and never over one that rsfem cannot show that it made."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from adapters.manifest import Manifest
from rsfem.inputs import InputError

# What each kind of file that rsfem writes says of itself.
RESULT = rb'(?s)\A\W*format": \d+,\s*"(method|kind)": .*"provenance": '
REPORT = rb'<article class="rsfem '
SCHEMA = rb'"title": "rsfem study"'
# For pictures and meshes from before there were manifests: matplotlib's SVG or PNG (a report's
# figure shows only its 200 dpi, as 7874 dots a metre), and meshio's VTU.
_UNLISTED = rb'id="matplotlib\.axis|Software\0Matplotlib|pHYs\0\0\x1e\xc2|created by meshio'


def left_alone(path: Path) -> InputError:
    return InputError(
        f"{path} exists, and is not as rsfem wrote it, so it is left as it is. Move or delete it, "
        "or name another place."
    )


def require_own(path: Path, signature: bytes) -> None:
    """Refuse to go on if a file with content stands at `path` and lacks the `signature`."""
    if path.is_file() and (data := path.read_bytes()) and not re.search(signature, data):
        raise left_alone(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to. It takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Close any program that has "
            "it open, make room, or name another place."
        ) from None


def write_text(path: Path, text: str, signature: bytes) -> Path:
    """Write a file. It replaces only one that has the `signature`."""
    require_own(path, signature)
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
    return path


def write_series(writers: Mapping[Path, Callable[[Path], object]], listing: Path) -> list[Path]:
    """Write files that belong together, and list them in the manifest at `listing`.

    What is left of the last series goes, or it would pass for part of this one.
    """
    manifest = Manifest(listing)
    earlier = manifest.unedited()
    for path in writers.keys() - earlier:
        if not listing.exists():
            require_own(path, _UNLISTED)
        elif path.exists():
            raise left_alone(path)
    written = []
    try:
        for path, write in writers.items():
            with replacing(path) as draft:
                write(draft)
            written.append(path)
        for path in earlier - writers.keys():
            with suppress(OSError):
                path.unlink()
    finally:
        if listed := [path for path in {*earlier, *written} if path.exists()]:
            manifest.record(sorted(listed))
    return written
