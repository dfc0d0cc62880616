"""Telling the files that runs write from their inputs."""

import os
import time
from collections.abc import Iterable
from fnmatch import fnmatch

from adapters.reads.events import Event
from adapters.reads.following import is_script
from adapters.reads.startup.rsfem_watcher import ABSENT
from adapters.reads.states import CHANGED, stamp_of

_LOGS = (".log", ".out", ".err")


def is_log(path: str) -> bool:
    return path.lower().endswith(_LOGS)


class Authorship:
    """What one solver's runs have shown so far."""

    def __init__(self) -> None:
        self._written: dict[str, int] = {}  # since when, in ns
        self._steady: set[str] = set()  # named files that lasted through a run
        self._suspects: dict[str, str] = {}  # named files that did not, and their state before

    def learn(self, events: Iterable[Event]) -> None:
        for event in events:
            is_update = event.kind == "updated" and event.details[1] != stamp_of(event.path)
            if event.kind == "wrote" or is_update:
                self.note(event.path, event.time)

    def note(self, path: str, since: int) -> None:
        self._written[path] = min(since, self._written.get(path, since))

    def wrote(self, path: str, before: int | None = None) -> bool:
        """Whether a run wrote the file, or made a temporary folder that holds it."""
        limit = before or time.time_ns() + 1
        while self._written and self._written.get(path, limit) >= limit:
            path, name = os.path.split(path)
            if not name:
                break
        return self._written.get(path, limit) < limit

    def wrote_into(self, pattern: str) -> bool:
        """Whether a run wrote a file that this glob pattern matches."""
        deep, depth = "**" in pattern, pattern.count(os.sep)
        flat = pattern.replace("**" + os.sep, "")
        return any((deep or x.count(os.sep) == depth) and fnmatch(x, flat) for x in self._written)

    def state_of_named(self, path: str, before: str, after: str) -> str | None:
        """The state to record for a file that no watcher saw in use; None if it is an output.

        One change may be the user's edit, and only costs that run. A second shows an output.
        """
        if before == after:
            if after != ABSENT:
                self._steady.add(path)
            return after
        if before != ABSENT and not is_log(path):
            is_input = path in self._steady or is_script(path)
            if is_input or self._suspects.setdefault(path, before) == before:
                return CHANGED
        self.note(path, time.time_ns())
        return None
