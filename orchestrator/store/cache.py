"""The cache as a reader sees it: `runs.h5` with the journals laid over it."""

import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from adapters.contract import Evidence, Status
from orchestrator.store.archive import damage_reported, damaged, opened, read_archive
from orchestrator.store.journal import Record, read_records
from orchestrator.store.run import KeptFile, Run
from rsfem.inputs import InputError

OUTCOME_FIELDS = ("reader", "judged", "status", "message", "outputs")


class Cache:
    """A snapshot. It takes no lock, so it neither disturbs a writer nor is disturbed by one."""

    def __init__(self, path: Path, journals: Sequence[Path] | None = None) -> None:
        self.path = path
        self.recent: dict[tuple[str, str], Run] = {}  # by solver and key
        self._handles = ExitStack()
        self._journals: dict[Path, BinaryIO] = {}
        self._heap: Any = None
        self._reading = threading.Lock()
        if journals is None:
            journals = sorted(journal_folder(path).glob("*.log"))
        try:
            # Journals first: one that vanishes meanwhile is in the archive that is read next.
            records = [(file, record) for file in journals for record in _records(file)]
            self.archive = read_archive(path)
        except OSError as error:
            place, reason = error.filename or path, error.strerror or error
            raise InputError(f"{place}: cannot be read ({reason}).") from None
        self.notes = dict(self.archive.notes)
        for file, record in sorted(records, key=lambda item: item[1].fields.get("judged", 0)):
            self._take(file, record)

    def find(self, solver: str, key: str) -> Run | None:
        """The run of this job by this solver."""
        if run := self.recent.get((solver, key)):
            return run
        row = self.archive.rows.get(solver, {}).get(key)
        return None if row is None else self.archive.run(row)

    def has(self, solver: str, key: str) -> bool:
        return (solver, key) in self.recent or key in self.archive.rows.get(solver, {})

    def solvers(self) -> list[str]:
        """The digests of the solvers that have runs here, the most recently used first."""
        finished = self.archive.runs["finished"]
        last = {s: finished[list(rows.values())].max() for s, rows in self.archive.rows.items()}
        for run in self.recent.values():
            last[run.solver] = max(last.get(run.solver, 0), run.finished)
        return sorted(last, key=lambda solver: -last[solver])

    def __iter__(self) -> Iterator[Run]:
        for solver, rows in self.archive.rows.items():
            for key, row in rows.items():
                if (solver, key) not in self.recent:
                    yield self.archive.run(row)
        yield from list(self.recent.values())

    def evidence(self, run: Run) -> Evidence:
        """What the run left behind, for judging it again."""
        try:
            files = {kept.name: zlib.decompress(self.read(kept)) for kept in run.files}
        except FileNotFoundError:  # its journal has since been folded into the archive
            with Cache(self.path) as later:
                if (moved := later.find(run.solver, run.key)) is None:
                    raise InputError(
                        f"{self.path}: a run was removed from it while it was in use. Run again."
                    ) from None
                return later.evidence(moved)
        except zlib.error as error:
            raise damaged(self.path, str(error)) from None
        return Evidence(
            files, run.dropped, run.exit_code, run.fault, run.wall, run.cpu, run.peak_memory
        )

    def read(self, kept: KeptFile) -> bytes:
        """A kept file's compressed bytes."""
        with self._reading:
            if kept.journal is None:
                if self._heap is None:
                    self._heap = self._handles.enter_context(opened(self.path))["files/data"]
                with damage_reported(self.path):
                    return bytes(self._heap[kept.offset : kept.offset + kept.size].tobytes())
            if kept.journal not in self._journals:
                self._journals[kept.journal] = self._handles.enter_context(kept.journal.open("rb"))
            self._journals[kept.journal].seek(kept.offset)
            return self._journals[kept.journal].read(kept.size)

    def release(self) -> None:
        """Close the files that were opened for reading; Windows cannot replace an open one."""
        self._heap, self._journals = None, {}
        self._handles.close()

    def __enter__(self) -> "Cache":
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def _take(self, journal: Path, record: Record) -> None:
        fields = record.fields
        kind = fields.pop("kind")
        if kind == "note":
            self.notes.setdefault(fields["name"], fields["text"])
            return
        fields["status"] = Status(fields["status"])
        old = self.find(fields["solver"], fields["key"])
        if kind == "run":
            files = placed(fields.pop("files"), journal, record.data_offset)
            run = Run(**{**fields, "dropped": tuple(fields["dropped"])}, files=files)
        elif old and old.finished == fields["finished"] and old.judged < fields["judged"]:
            run = replace(old, **{name: fields[name] for name in OUTCOME_FIELDS})
        else:
            return
        if old is None or run.supersedes(old):
            self.recent[run.solver, run.key] = run


def journal_folder(path: Path) -> Path:
    """Where the journals of the archive at `path` lie."""
    return path.with_name(f"{path.stem}.journal")


def placed(sizes: dict[str, int], journal: Path, offset: int) -> tuple[KeptFile, ...]:
    """Files that lie one after another in a journal, from `offset` on."""
    files = []
    for name, size in sizes.items():
        files.append(KeptFile(name, offset, size, journal))
        offset += size
    return tuple(files)


def _records(path: Path) -> list[Record]:
    with suppress(FileNotFoundError):
        return list(read_records(path))
    return []
