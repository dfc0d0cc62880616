"""Reading `runs.h5`. Its columns stay columns in memory; a `Run` is made when asked for."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import h5py
import numpy as np
from numpy.typing import NDArray

from adapters.contract import Status
from orchestrator.store.run import FORMAT, KeptFile, Run, unsure_steps
from rsfem.inputs import InputError

# Stored as indices into one list of texts: HDF5's own variable-length strings have no checksum,
# and it can hang on damaged ones.
TEXT = np.dtype(object)
COLUMNS: dict[str, Any] = {
    "key": "S64",
    "solver": "S64",
    "reader": "S64",
    "status": "S8",
    "finished": "f8",
    "judged": "f8",
    "wall": "f8",
    "cpu": "f8",
    "peak_memory": "f8",
    "exit_code": "i8",
    "fault": TEXT,
    "dropped": TEXT,
    "message": TEXT,
    "steps_left": "i8",
    "model": TEXT,
    "reads": TEXT,
    "adopted": TEXT,
    "first_file": "i8",
    "file_count": "i8",
}
NEW_IN_2 = ("steps_left", "model", "reads", "adopted")
FILE_COLUMNS: dict[str, Any] = {"name": "S", "offset": "i8", "size": "i8"}

Columns = dict[str, NDArray[Any]]


def _empty(kinds: dict[str, Any]) -> Columns:
    return {name: np.empty(0, kind) for name, kind in kinds.items()}


@dataclass(frozen=True)
class Archive:
    """All of `runs.h5` but the kept files' bytes."""

    runs: Columns = field(default_factory=lambda: _empty(COLUMNS))
    parameters: Columns = field(default_factory=dict)
    outputs: Columns = field(default_factory=dict)
    files: Columns = field(default_factory=lambda: _empty(FILE_COLUMNS))
    notes: dict[str, str] = field(default_factory=dict)
    heap_size: int = 0
    format: int = FORMAT

    @cached_property
    def _index(self) -> tuple[dict[str, dict[str, int]], dict[int, int]]:
        last: dict[str, dict[str, int]] = {}
        before: dict[int, int] = {}  # few jobs have several rows, and a list each would be dear
        pairs = zip(self.runs["solver"].tolist(), self.runs["key"].tolist(), strict=True)
        for row, (solver, key) in enumerate(pairs):
            own, name = last.setdefault(solver.decode(), {}), key.decode()
            if name in own:
                before[row] = own[name]
            own[name] = row
        return last, before

    @property
    def jobs(self) -> dict[str, dict[str, int]]:
        """The last row of each job, by solver and then by key."""
        return self._index[0]

    def rows(self, solver: str, key: str) -> Iterator[int]:
        """All rows of one job."""
        last, before = self._index
        row = last.get(solver, {}).get(key)
        while row is not None:
            yield row
            row = before.get(row)

    def run(self, row: int) -> Run:
        cells = {name: column.item(row) for name, column in self.runs.items()}
        cells = {name: c.decode() if isinstance(c, bytes) else c for name, c in cells.items()}
        first, count = cells.pop("first_file"), cells.pop("file_count")
        name, offset, size = (self.files[column] for column in FILE_COLUMNS)
        cells["status"] = Status(cells["status"])
        cells["dropped"] = tuple(json.loads(cells["dropped"])) if cells["dropped"] else ()
        return Run(
            **cells,
            parameters=_numbers(self.parameters, row),
            outputs=_numbers(self.outputs, row),
            files=tuple(
                KeptFile(name.item(i).decode(), offset.item(i), size.item(i))
                for i in range(first, first + count)
            ),
        )


def _numbers(columns: Columns, row: int) -> dict[str, float]:
    return {name: x for name, column in columns.items() if (x := column.item(row)) == x}


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """Open through a plain file, so that HDF5 takes no lock and meets nobody else's."""
    with path.open("rb") as raw, damage_reported(path):
        file = h5py.File(raw, "r")
        try:
            yield file
        finally:
            file.close()


@contextmanager
def damage_reported(path: Path) -> Iterator[None]:
    """h5py raises all of these for a damaged file, but also for a failing disk or share."""
    try:
        yield
    except (OSError, LookupError, ValueError, RuntimeError, TypeError, OverflowError) as error:
        raise InputError(
            f"{path}: this cache cannot be read ({str(error)[:200]}). It is left as it is. If it "
            f"is damaged, {_mend(path)}"
        ) from None


def damaged(path: Path, reason: str) -> InputError:
    return InputError(
        f"{path}: this cache is damaged, or not rsfem's ({reason[:200]}). It is left as it is. "
        f"If it is rsfem's, {_mend(path)}"
    )


def _mend(path: Path) -> str:
    return f'`rsfem repair "{path}" --replace` saves what can be read. Or give another --out.'


def format_of(file: h5py.File, path: Path) -> int:
    if (version := int(file.attrs["format"])) > FORMAT:
        raise InputError(
            f"{path}: written by a newer rsfem (format {version}; this one reads {FORMAT}). "
            "It is left as it is. Upgrade rsfem, or give another --out."
        )
    return version


def from_format_1(runs: Columns) -> Columns:
    """With the columns that format 2 added."""
    steps = map(unsure_steps, runs["status"].astype(str).tolist(), runs["exit_code"].tolist())
    blank = np.full(len(runs["status"]), "", dtype=object)
    return dict.fromkeys(NEW_IN_2, blank) | {"steps_left": np.fromiter(steps, "i8")} | runs


def read_archive(path: Path) -> Archive:
    """The archive at `path`, or an empty one where there is none."""
    if not path.exists():
        return Archive()
    with opened(path) as file:
        version, runs = format_of(file, path), file["runs"]
        texts = np.array(json.loads(file["texts"][:].tobytes()), dtype=object)
        columns = {
            name: texts[runs[name][:]] if kind is TEXT else runs[name][:]
            for name, kind in COLUMNS.items()
            if version > 1 or name not in NEW_IN_2
        }
        archive = Archive(
            runs=columns if version > 1 else from_format_1(columns),
            parameters={unquote(name): data[:] for name, data in runs["parameters"].items()},
            outputs={unquote(name): data[:] for name, data in runs["outputs"].items()},
            files={name: file["files"][name][:] for name in FILE_COLUMNS},
            notes=json.loads(file["notes"][:].tobytes()),
            heap_size=len(file["files/data"]),
            format=version,
        )
        groups = (archive.runs, archive.parameters, archive.outputs)
        if len({len(column) for group in groups for column in group.values()}) > 1:
            raise damaged(path, "its columns differ in length")
        return archive
