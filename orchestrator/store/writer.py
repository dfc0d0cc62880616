"""The cache as a running analysis sees it: each run goes to a journal, folded in at the end."""

import os
import re
import threading
import time
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from adapters.contract import RunOutcome
from orchestrator.store.cache import OUTCOME_FIELDS, Cache, journal_folder, placed
from orchestrator.store.folding import fold
from orchestrator.store.journal import Journal
from orchestrator.store.run import Run, stored_message
from rsfem.inputs import InputError

_RUN_FIELDS = [field.name for field in fields(Run) if field.name != "files"]
_FOLD_PATIENCE = 120  # seconds to wait for another process's fold
_COSTLY = 0.25  # seconds of solver time that are worth a sync of their own


class Writer(Cache):
    """Several may share a folder: each has its own journal, and a lock that shows it alive."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.owner = new_owner()
        self._appending = threading.Lock()
        folder = journal_folder(path)
        with self._write_errors_reported():
            path.parent.mkdir(parents=True, exist_ok=True)
            with _folder_lock(path):  # a closing writer removes the folder when it is empty
                folder.mkdir(exist_ok=True)
                self._alive = FileLock(folder / f"{self.owner}.lock", thread_local=False)
                self._alive.acquire()
                self._journal = Journal(folder / f"{self.owner}.log")

    def add(self, run: Run, files: Mapping[str, bytes]) -> Run:
        """Keep a finished run and its files. Once this returns, the run survives a kill."""
        packed = {name: zlib.compress(data, 3) for name, data in files.items()}
        if old := self.find(run.solver, run.key):
            run = replace(run, judged=_after(old))
        sizes = {name: len(data) for name, data in packed.items()}
        record = {"kind": "run", "files": sizes} | {n: getattr(run, n) for n in _RUN_FIELDS}
        offset = self._append(record, b"".join(packed.values()), costly=run.wall > _COSTLY)
        run = replace(run, files=placed(sizes, self._journal.path, offset))
        self.recent[run.solver, run.key] = run
        return run

    def revise(self, run: Run, reader: str, outcome: RunOutcome) -> None:
        """Record what another reader makes of a kept run."""
        run = judged_again(run, reader, outcome)
        names = ("solver", "key", "finished", *OUTCOME_FIELDS)
        self._append({"kind": "verdict"} | {name: getattr(run, name) for name in names})
        self.recent[run.solver, run.key] = run

    def note(self, name: str, text: str) -> None:
        """Keep a text under a name. The first one stands."""
        if name not in self.notes:
            self._append({"kind": "note", "name": name, "text": text})
            self.notes[name] = text

    def close(self) -> str | None:
        """Fold the journals of ended writers into the archive. Returns a warning if that fails."""
        self.release()
        self._journal.close()
        self._alive.release()
        self.recent.clear()
        try:
            with _folder_lock(self.path):
                _fold_ended_journals(self.path)
        except (OSError, InputError) as error:
            return (
                f"{self.path.name} could not be brought up to date "
                f"({getattr(error, 'strerror', None) or error}). The runs are safe in "
                f"{journal_folder(self.path)}; keep that folder, and the next run folds them in."
            )
        return None

    def _append(self, record: dict[str, Any], data: bytes = b"", *, costly: bool = False) -> int:
        with self._appending, self._write_errors_reported():
            return self._journal.append(record, data, costly=costly)

    @contextmanager
    def _write_errors_reported(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path.parent}: cannot write the cache ({error.strerror or error}). Runs "
                "that have finished are kept. Make room or give another --out, and run again."
            ) from None


def judged_again(run: Run, reader: str, outcome: RunOutcome) -> Run:
    """`run` under another reader's outcome."""
    return replace(
        run,
        reader=reader,
        judged=_after(run),
        status=outcome.status,
        message=stored_message(outcome),
        outputs=dict(outcome.outputs),
    )


def new_owner() -> str:
    """The name of one process's journal and work folder."""
    return f"{os.getpid()}-{uuid.uuid4().hex[:12]}"


def is_owner(name: str) -> bool:
    """Whether `new_owner` could have given this name."""
    return re.fullmatch(r"\d+-[0-9a-f]{12}", name) is not None


def is_alive(path: Path, owner: str) -> bool:
    """Whether a writer to the archive at `path` still runs, on this machine or another."""
    lock = journal_folder(path) / f"{owner}.lock"
    if not lock.exists():
        return False
    try:
        with FileLock(lock, timeout=0):
            return False
    except (Timeout, PermissionError):
        return True


def _after(run: Run) -> float:
    """Now, or just after `run` was judged if another machine's clock was ahead."""
    return max(time.time(), run.judged + 1e-3)


def _folder_lock(path: Path) -> FileLock:
    return FileLock(path.parent / ".lock", timeout=_FOLD_PATIENCE)


def _fold_ended_journals(path: Path) -> None:
    folder = journal_folder(path)
    owners = {file.stem for file in folder.glob("*.lo*") if file.suffix in (".log", ".lock")}
    ended = sorted(owner for owner in owners if is_owner(owner) and not is_alive(path, owner))
    journals = [file for owner in ended if (file := folder / f"{owner}.log").exists()]
    if not path.exists() or any(file.stat().st_size for file in journals):
        folder.mkdir(exist_ok=True)
        with Cache(path, journals) as cache:
            fold(path, cache.archive, list(cache.recent.values()), cache.notes, cache.read)
    for owner in ended:
        (folder / f"{owner}.log").unlink(missing_ok=True)
        (folder / f"{owner}.lock").unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()
