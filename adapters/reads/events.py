"""The logs that the watchers in a solver's Python processes write."""

import contextlib
import os
import shutil
import tempfile
import uuid
from collections.abc import Collection
from typing import NamedTuple

from adapters.reads.startup.rsfem_watcher import END

READING = ("read", "updated")


class Event(NamedTuple):
    """One record. Its kinds, and their details:

    read, updated (opened for reading and writing), named (given to a program): the file's state,
        its stamp, and "user" unless a library opened it
    listed: the matches of the glob pattern in `path`
    tested (asked whether it exists): ABSENT, or nothing
    started: the words of a command that ran in the folder `path`
    wrote, library (an installed file), began (the main script), compiled (such code was loaded)
    """

    time: int  # ns
    kind: str
    path: str
    details: tuple[str, ...]


class Logs:
    """A temporary folder, made by the first watcher, with a file for each process."""

    def __init__(self) -> None:
        self.folder = os.path.join(tempfile.gettempdir(), f"rsfem-reads-{uuid.uuid4().hex}")

    def take(self, marks: Collection[str]) -> list[Event]:
        """What the process trees with these marks logged since the last call, in order."""
        events = []
        for name in self._names():
            if name.partition(".")[0] in marks:
                events += self._read(name)
                with contextlib.suppress(OSError):
                    os.unlink(os.path.join(self.folder, name))
        return sorted(events, key=lambda event: event.time)

    def peek(self) -> list[Event]:
        """What the runs under way have logged so far."""
        events = []
        for name in self._names():
            with contextlib.suppress(PermissionError):  # on Windows, while `take` deletes it
                events += self._read(name)
        return events

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _names(self) -> list[str]:
        try:
            return os.listdir(self.folder)
        except FileNotFoundError:
            return []

    def _read(self, name: str) -> list[Event]:
        try:
            with open(os.path.join(self.folder, name), "rb") as file:
                whole = file.read().split(END.encode())[:-1]
        except FileNotFoundError:
            return []
        records = (record.decode("utf-8", "surrogatepass").split("\0") for record in whole)
        return [Event(int(time), kind, path, tuple(rest)) for time, kind, path, *rest in records]
