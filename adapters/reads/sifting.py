"""Which of the things that a run touched or named are its inputs, and in what state."""

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch

from adapters.reads.authorship import Authorship
from adapters.reads.events import READING, Event
from adapters.reads.following import Text, Trail, is_script
from adapters.reads.places import Places, within
from adapters.reads.recording import Used, merge
from adapters.reads.startup.rsfem_watcher import ABSENT, escape
from adapters.reads.states import CHANGED, States


@dataclass(frozen=True)
class Start:
    """How things stood before a run."""

    folder: str
    time: int  # ns
    seeds: Sequence[Text]
    trail: Trail


class Sifter:
    """It learns from each of a solver's runs, so they must take turns."""

    def __init__(self, places: Places, states: States) -> None:
        self._places, self._states = places, states
        self._authorship = Authorship()
        self._inputs: dict[str, str] = {}  # of all runs so far

    def learn(self, events: Sequence[Event]) -> None:
        """Note what was written, and what it held before, also in runs that are under way."""
        authorship = self._authorship
        authorship.learn(events)
        for x in sorted(x for x in events if x.kind in READING):
            rewritten = authorship.wrote(x.path) and not authorship.wrote(x.path, x.time)
            if rewritten and not self._is_machines(x.path):
                self._inputs.setdefault(x.path, self.state_then(x))

    def add_watched(self, start: Start, events: Sequence[Event], used: Used) -> None:
        own = set()
        answers = {x.path: x.details for x in events if x.kind == "tested"}
        # A file that the run has waited for, or that lies in the system's temporary folder, is a
        # signal or a lock. It counts only if it is read.
        signals = {x.path for x in events if x.kind == "tested" and x.details != answers[x.path]}
        signals.update(filter(self._places.is_temporary, answers))
        for event in events:
            path = event.path
            if event.kind == "wrote":
                own.add(path)
            elif event.kind == "listed":
                is_scratch = self._authorship.wrote(path) or self._is_gone(os.path.dirname(path))
                if not (is_scratch or self._is_machines(path)):
                    merge(used.listings, path, self._states.listing(path, event.details))
            elif event.kind == "tested":
                if not (path in signals or self._is_machines(path, "user")):
                    self._add_test(start, event, used)
            elif event.kind in READING and not self._is_machines(path, event.details[2]):
                if not self._authorship.wrote(path, event.time):
                    self._add_read(start, event, used)
                elif path not in own:  # another run wrote it, perhaps from any of the inputs
                    used.files = self._inputs | used.files

    def add_named(self, start: Start, trail: Trail, before: Mapping[str, str], used: Used) -> None:
        """`trail` was followed after the run; `before` holds the earlier states that are known."""
        for path, after in trail.files.items():
            was = before.get(path) or _state_at_start(path, after, start)
            never_there = (was, after) == (ABSENT, ABSENT) and path not in trail.optional
            if never_there or within(path, [start.folder]) or trail.is_written(path):
                continue
            if path in trail.updated and was not in (ABSENT, after):
                used.named[path] = CHANGED
            elif path in used.files or self._authorship.wrote(path):
                continue
            elif state := self._authorship.state_of_named(path, was, after):
                merge(used.named, path, state)
        for pattern, state in trail.listings.items():
            merge(used.listings, pattern, start.trail.listings.get(pattern, state))

    def forget_outputs(self, trail: Trail, used: Used) -> None:
        """Drop what has turned out to be the runs' own, and listings that hold any of it."""
        wrote, wrote_into = self._authorship.wrote, self._authorship.wrote_into
        used.listings = {
            pattern: state
            for pattern, state in used.listings.items()
            if not (wrote_into(pattern) or any(fnmatch(x, pattern) for x in trail.written))
        }
        used.files = {
            x: y for x, y in used.files.items() if y not in (ABSENT, CHANGED) or not wrote(x)
        }
        used.named = {x: y for x, y in used.named.items() if x in trail.updated or not wrote(x)}

    def state_then(self, event: Event) -> str:
        state, stamped, _ = event.details
        return state or self._states.file_as_it_was(event.path, stamped)

    def _add_read(self, start: Start, event: Event, used: Used) -> None:
        path, state, stamped = event.path, self.state_then(event), event.details[1]
        is_fresh = stamped and start.time <= int(stamped.split()[0]) <= event.time
        is_known = self._inputs.get(path, ABSENT) != ABSENT
        if stamped and not is_known and self._is_gone(path):
            return
        if is_fresh and used.opaque and not is_known and not is_script(path):
            # Most likely another program of this run has just written it.
            was = start.trail.files.get(path, ABSENT)
            if was != ABSENT and (named := self._authorship.state_of_named(path, was, state)):
                merge(used.files, path, named)
        else:
            merge(used.files, path, state)
            self._inputs.setdefault(path, state)

    def _add_test(self, start: Start, event: Event, used: Used) -> None:
        """Only whether it exists counts. Of a name that may become a folder, so do its entries."""
        path, states = event.path, self._states
        if event.details[0] != ABSENT:
            is_own = self._places.in_study(path) and os.path.isfile(path)
            if is_own and _state_at_start(path, "", start) == "":  # not new, as an output is
                used.listings.setdefault(escape(path), states.listing(escape(path), [path]))
        elif not os.path.exists(path):
            merge(used.files, path, ABSENT)
            if not os.path.splitext(path)[1]:
                entries = os.path.join(escape(path), "*")
                used.listings.setdefault(entries, states.listing(entries, []))
        elif not (used.opaque or os.path.isdir(path)):  # else most likely the run has made it
            merge(used.files, path, ABSENT)

    def _is_gone(self, path: str) -> bool:
        """Whether it was temporary, and did not outlast its run."""
        return self._places.is_temporary(path) and "*" not in path and not os.path.exists(path)

    def _is_machines(self, path: str, read_by_user: str = "") -> bool:
        return self._places.is_system(path) or (self._places.is_settings(path) and not read_by_user)


def _state_at_start(path: str, state: str, start: Start) -> str:
    """Of a file that only the run itself has led to."""
    try:
        is_new = start.time <= os.stat(path).st_mtime_ns <= time.time_ns()
    except (OSError, ValueError):
        return state
    return (CHANGED if is_script(path) else ABSENT) if is_new else state
