"""The cache as a running analysis sees it: each run goes to a journal, folded in at the end."""

import json
import threading
import time
import zlib
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock

from adapters.contract import RunOutcome
from adapters.digests import digest
from orchestrator.store.cache import OUTCOME_FIELDS, Cache, placed
from orchestrator.store.folding import fold
from orchestrator.store.journal import Journal
from orchestrator.store.owners import (
    Presence,
    Purpose,
    is_alive,
    is_running,
    journal_folder,
    owners,
)
from orchestrator.store.run import Run, journal_fields, outcome_fields, with_files
from rsfem.inputs import InputError

COSTLY = 0.25  # seconds of solver time that are worth a sync of their own
_SHORT = 1024  # bytes that fit the small window of `_packed`
_FOLD_PATIENCE = 120  # seconds to wait for another process's fold
_BEAT = 2.0  # seconds between signs of life, and looks at whether the folder is still there


class CannotWrite(InputError):
    """The disk is full, or the like."""


class Writer(Cache):
    """Several may share a folder, each with its own journal.

    `take_turn` is called before the cache is read, and may wait for the others.
    """

    def __init__(
        self,
        path: Path,
        purpose: Purpose | None = None,
        take_turn: Callable[[Presence], None] = lambda _: None,
    ) -> None:
        self.path = path
        self.on_loss: Callable[[InputError], None] = lambda _: None
        self._appending, self._closed = threading.Lock(), threading.Event()
        with ExitStack() as undo:
            undo.callback(self._remove_empty_folder)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with _folder_lock(path):  # a closing writer removes the folder when it is empty
                    journal_folder(path).mkdir(exist_ok=True)
                    self._presence = Presence(path, purpose or Purpose())
                    undo.callback(self._presence.leave)
                    self.owner = self._presence.owner
                    self._journal = Journal(journal_folder(path) / f"{self.owner}.log")
            except OSError as error:
                raise self._cannot_write(error) from None
            undo.callback(self._journal.path.unlink, missing_ok=True)
            undo.callback(self._journal.close)
            undo.callback(self._closed.set)
            threading.Thread(target=self._beat, daemon=True).start()
            take_turn(self._presence)
            super().__init__(path)
            undo.pop_all()

    def add(self, run: Run, files: Mapping[str, bytes]) -> Run:
        """Keep a finished run and its files. Once this returns, the run survives a kill."""
        packed = {name: _packed(data) for name, data in files.items()}
        if (judged := self._after(run, run.judged)) != run.judged:
            run = replace(run, judged=judged)
        sizes = {name: len(data) for name, data in packed.items()}
        record, data = journal_fields(run, sizes), b"".join(packed.values())
        offset = self._append(record, data, costly=run.wall > COSTLY)
        self._enter(run := with_files(run, placed(sizes.items(), self._journal.path, offset)))
        return run

    def revise(self, run: Run, reader: str, outcome: RunOutcome) -> None:
        """Record what another reader makes of a kept run."""
        run = replace(
            run, reader=reader, judged=self._after(run, time.time()), **outcome_fields(outcome)
        )
        names = ("solver", "key", "finished", "reads", *OUTCOME_FIELDS)
        self._append({"kind": "verdict"} | {name: getattr(run, name) for name in names})
        self._enter(run)

    def note(self, name: str, text: str) -> None:
        """Keep a text under a name. The first one stands."""
        if name not in self.notes:
            self._append({"kind": "note", "name": name, "text": text})
            self.notes[name] = text

    def noting(self, kind: str, value: object) -> str:
        """Keep a value that many runs may share. Returns its name; none if it is empty."""
        if not value:
            return ""
        self.note(name := note_name(kind, value), json.dumps(value, sort_keys=True))
        return name

    def require_in_place(self) -> None:
        """Raise InputError if the journal has been moved, deleted or replaced by a copy."""
        if not self._journal.lies_at(self._journal.path):
            if moved := self._moved_to():
                what = f"was moved during the analysis, to {moved}. The finished runs are there: "
                what += "move it back, or name it with --out, and run again."
            else:
                what = "was deleted or replaced during the analysis, or its journal was. The runs "
                what += "that had finished are written there again. Run again to go on."
            raise InputError(f"The results folder {self.path.parent} {what}")

    def close(self) -> str | None:
        """Fold the journals of ended writers into the archive. Returns a warning if that fails."""
        self.release()
        self.recent.clear()
        try:
            with closing(self._journal):
                if not self._journal.lies_at(self._journal.path):
                    if self._moved_to():
                        return None
                    self._journal.restore()
            with _folder_lock(self.path):
                _fold_ended_journals(self.path, self.owner)
                self._presence.leave()
                self._remove_empty_folder()
        except (OSError, InputError) as error:
            return (
                f"{self.path.name} could not be brought up to date "
                f"({getattr(error, 'strerror', None) or error}). The runs are safe in "
                f"{journal_folder(self.path)}; keep that folder, and the next run folds them in."
            )
        finally:
            self._closed.set()
            self._presence.leave()
        return None

    def _after(self, run: Run, now: float) -> float:
        """`now`, or just after the job's other entries if another machine's clock was ahead."""
        return max([now, *(old.judged + 1e-3 for old in self.entries(run.solver, run.key))])

    def _beat(self) -> None:
        while not self._closed.wait(_BEAT):
            self._presence.touch()
            try:
                self.require_in_place()
            except InputError as error:
                self.on_loss(error)
            except OSError:  # the share may be back in a moment
                continue

    def _moved_to(self) -> Path | None:
        """The system follows a file that is open."""
        with suppress(psutil.Error, OSError):
            for path in (Path(file.path) for file in psutil.Process().open_files()):
                if path.name == self._journal.path.name and self._journal.lies_at(path):
                    return path.parents[1]
        return None

    def _remove_empty_folder(self) -> None:
        with suppress(OSError):
            journal_folder(self.path).rmdir()

    def _append(self, record: dict[str, Any], data: bytes = b"", *, costly: bool = False) -> int:
        try:
            with self._appending:
                return self._journal.append(record, data, costly=costly)
        except OSError as error:
            raise self._cannot_write(error) from None

    def _cannot_write(self, error: OSError) -> CannotWrite:
        return CannotWrite(
            f"{self.path.parent}: cannot write the cache ({error.strerror or error}). The runs "
            "that are in it are kept. Make room or give another --out, and run again."
        )


def note_name(kind: str, value: object) -> str:
    """The name under which `Writer.noting` keeps the value."""
    return f"{kind}/{digest(json.dumps(value, sort_keys=True))[:24]}"


def _packed(data: bytes) -> bytes:
    """A zlib stream. For a short text, setting up the usual tables would take the most time."""
    if len(data) > _SHORT:
        return zlib.compress(data, 3)
    packer = zlib.compressobj(3, wbits=10, memLevel=2)
    return packer.compress(data) + packer.flush()


def _folder_lock(path: Path) -> FileLock:
    return FileLock(path.parent / ".lock", timeout=_FOLD_PATIENCE)


def _fold_ended_journals(path: Path, own: str) -> None:
    """Of two folds at once, one would undo the other. A flag prevents that where locks do not."""
    folder = journal_folder(path)
    (folder / f"{own}.folding").touch()
    if any(x.stem != own and is_running(path, x.stem) for x in folder.glob("*.folding")):
        return
    ended = sorted(owner for owner in owners(path) if owner == own or not is_alive(path, owner))
    journals = [file for owner in ended if (file := folder / f"{owner}.log").exists()]
    if not path.exists() or any(file.stat().st_size for file in journals):
        with Cache(path, journals) as cache:
            fold(cache, journals, folder / f"{own}.h5")
    for file in journals:
        file.unlink()
    for file in (file for owner in ended if owner != own for file in folder.glob(f"{owner}.*")):
        file.unlink(missing_ok=True)
