"""A list of the files that rsfem wrote, by which it later knows what it may replace or remove."""

import json
from collections.abc import Iterable
from pathlib import Path

from adapters.digests import file_digest
from rsfem.inputs.paths import is_file


class Manifest:
    """Digests by relative name, in a file. One that is missing or damaged lists nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._digests = dict(json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            self._digests = {}

    def unedited(self) -> set[Path]:
        """The listed files that are still as they were written. None lies outside the folder."""
        folder = self.path.parent
        listed = {folder / str(name): digest for name, digest in self._digests.items()}
        return {
            path
            for path, digest in listed.items()
            if is_file(path)
            and path.parent.resolve().is_relative_to(folder.resolve())
            and file_digest(path) == digest
        }

    def record(self, written: Iterable[Path]) -> None:
        """List just these files, as they are now."""
        folder = self.path.parent
        self._digests = {x.relative_to(folder).as_posix(): file_digest(x) for x in written}
        self.path.write_text(json.dumps(self._digests, indent=1), encoding="utf-8")
