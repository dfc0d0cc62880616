"""Saving what can be read of a damaged `runs.h5`.

Format 2 holds each run twice: in HDF5's columns, and as a journal record in the heap, which is
found without HDF5. Only what passes a checksum is taken, from either.
"""

import json
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import h5py
import numpy as np

from adapters.contract import Status
from orchestrator.store.archive import (
    COLUMNS,
    FILE_COLUMNS,
    NEW_IN_2,
    TEXT,
    Archive,
    Columns,
    format_of,
    from_format_1,
)
from orchestrator.store.cache import Cache
from orchestrator.store.run import ALL_FILES, UNREAD, Run, joined
from orchestrator.store.writer import Writer
from rsfem.inputs import InputError

_DISPENSABLE = ("wall", "cpu", "peak_memory", "first_file", "file_count")
_DAMAGE = (OSError, LookupError, ValueError, RuntimeError, TypeError, OverflowError)


@dataclass(frozen=True)
class Repair:
    """`lost` is None where the list of all runs is unreadable, so that none can be named."""

    file: str
    saved: int
    without_files: int  # of those saved: they serve, but a new extractor cannot read them
    lost: Mapping[str, Mapping[str, float]] | None  # their parameters, by key
    damaged_records: int
    lost_analyses: int = 0  # finished ones, whose record is gone


def repair(path: Path, new: Path) -> Repair:
    """Write the readable runs of the archive at `path` to `new`. The first is only read."""
    listed = _Columns(path)
    with (
        Cache(path, [path], Archive()) as records,
        Cache(path, [], listed.archive) as columns,
        tempfile.TemporaryDirectory(dir=new.parent) as folder,
    ):
        notes = records.notes | columns.notes
        store = Writer(Path(folder, new.name))
        try:
            for name, text in notes.items():
                store.note(name, text)
            for job in dict.fromkeys([*columns.jobs(), *records.jobs()]):
                found = [_with_files(run, x) for x in (columns, records) for run in x.entries(*job)]
                _save(store, [x for x in found if x and (not x[0].reads or x[0].reads in notes)])
            saved, jobs = list(store), set(store.jobs())
        finally:
            failure = store.close()
        if failure:
            raise InputError(f"{new}: cannot be written. Make room, or name another place.")
        store.path.replace(new)
    lost = (
        None if listed.jobs is None else {k[1]: x for k, x in listed.jobs.items() if k not in jobs}
    )
    between = sum(1 for _, gap in records.gaps if gap.start and not gap.last)
    without_files = sum(ALL_FILES in x.dropped for x in saved)
    return Repair(str(new), len(saved), without_files, lost, between, _lost_analyses(notes))


def _lost_analyses(notes: Mapping[str, str]) -> int:
    """A record is two notes, so either shows that the other is gone."""
    labelled = {json.loads(x)["result"] for name, x in notes.items() if name.startswith("record/")}
    return len(labelled ^ {name for name in notes if name.startswith("result/")})


def _with_files(run: Run, cache: Cache) -> tuple[Run, Mapping[str, bytes]] | None:
    if ALL_FILES not in run.dropped:
        with suppress(InputError):
            return run, cache.evidence(run).files
    return None if run.reader == UNREAD else (replace(run, dropped=(ALL_FILES,)), {})


def _save(store: Writer, found: list[tuple[Run, Mapping[str, bytes]]]) -> None:
    """Where an entry was found twice, the copy with files counts."""
    entries: Sequence[Run] = []
    parameters = {name: x for run, _ in found for name, x in run.parameters.items()}
    for run, _ in sorted(found, key=lambda item: ALL_FILES in item[0].dropped):
        entries = joined(entries, run)
    for run, files in sorted(found, key=lambda item: item[0].judged):
        if any(run is entry for entry in entries):
            store.add(replace(run, parameters=parameters), files)


class _Columns:
    """The datasets that are whole. Without one that says how a run ended, they give no run."""

    def __init__(self, path: Path) -> None:
        self.archive = Archive()
        self.jobs: dict[tuple[str, str], dict[str, float]] | None = None
        with path.open("rb") as raw, suppress(*_DAMAGE), h5py.File(raw, "r") as file:
            self._read(file, format_of(file, path))

    def _read(self, file: h5py.File, version: int) -> None:
        def whole(*names: str) -> Columns:
            found = {}
            for name in names:
                with suppress(*_DAMAGE):
                    found[unquote(name.rpartition("/")[2])] = file[name][:]
            return found

        def group(name: str) -> tuple[Columns, bool]:
            """Its readable columns, and whether they are all."""
            with suppress(*_DAMAGE):
                names = [f"{name}/{column}" for column in file[name]]
                return (found := whole(*names)), len(found) == len(names)
            return {}, False

        texts = {name: json.loads(x.tobytes()) for name, x in whole("texts", "notes").items()}
        self.archive = Archive(notes=texts.get("notes", {}))
        runs, (parameters, _) = whole(*(f"runs/{x}" for x in COLUMNS)), group("runs/parameters")
        jobs = zip(
            runs["solver"].astype(str).tolist(), runs["key"].astype(str).tolist(), strict=True
        )
        self.jobs = {
            job: {name: x.item(row) for name, x in parameters.items() if not np.isnan(x[row])}
            for row, job in enumerate(jobs)
        }
        files = whole(*(f"files/{name}" for name in FILE_COLUMNS))
        has_files = len(files) == len(FILE_COLUMNS) and {"first_file", "file_count"} <= runs.keys()
        runs = dict.fromkeys(_DISPENSABLE, np.zeros(len(runs["key"]), "i8")) | runs
        known = np.array(texts.get("texts", [""]), dtype=object)  # the first text is always empty
        runs = {
            name: known[runs[name]] if kind is TEXT else runs[name]
            for name, kind in COLUMNS.items()
            if version > 1 or name not in NEW_IN_2
        }
        if not has_files:
            runs["dropped"] = np.full(len(runs["key"]), json.dumps([ALL_FILES]), dtype=object)
            runs["file_count"], files = np.zeros_like(runs["file_count"]), Archive().files
        runs = runs if version > 1 else from_format_1(runs)
        outputs, has_outputs = group("runs/outputs")
        if not has_outputs:  # they are read from the kept files again
            runs["reader"], outputs = np.full(len(runs["key"]), UNREAD.encode()), {}
            runs["status"] = np.full(len(runs["key"]), Status.ERROR.encode())
        self.archive = Archive(runs, parameters, outputs, files, self.archive.notes)
