"""Runs that were not watched with today's model: those of release 0.1.0, and adopted ones.

They depend on the further files that the model is known to read, by its texts or by its own runs.
The cache keeps the state in which each was first seen, so every later edit shows. For the time
before that there are only the files' dates.
"""

import json
import math
import threading
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from adapters.contract import LIBRARY, Foreseen, Solver
from adapters.digests import digest
from adapters.reads.startup.rsfem_watcher import ABSENT
from adapters.reads.states import CHANGED, bare, described
from orchestrator.store.cache import Cache
from orchestrator.store.run import Run
from orchestrator.store.writer import Writer
from orchestrator.study.definition import Definition
from rsfem.inputs import InputError, listed

_NOTHING = (ABSENT, digest())  # the states of a missing file and of an empty listing


class _FirstSight(NamedTuple):
    state: str
    modified: float  # the file's date; 0 where it has none
    model_modified: float  # the latest date of the model's own files

    def is_later_than(self, run: Run) -> bool:
        """Dates tell nothing if the model's own files are newer too, as after a copy."""
        return self.model_modified <= _time(run) < self.modified


_Sights = dict[str, tuple[_FirstSight, str | None]]  # by name, each with its state now


class Unwatched:
    """`model` names the note of today's state."""

    def __init__(
        self, study: Definition, cache: Cache, solver: Solver, model: str, replaying: bool
    ) -> None:
        self._study, self._cache, self._solver, self._model = study, cache, solver, model
        self._replaying = replaying
        self.distrusted: Collection[str] = ()  # bare names that count as changed for 0.1.0's runs
        self._sights: _Sights = {}
        self._by_kind: dict[tuple[str, str, int], _Sights] = {}
        self._used: dict[tuple[bool, str], list[Run]] = {}  # by kind: the earliest and the latest
        self._lock = threading.Lock()

    @cached_property
    def foreseen(self) -> Foreseen:
        """What the model's texts name, if they can be followed on this machine."""
        with suppress(InputError):
            return self._solver.foresee(self._solver.prepare(self._study.context().reference))
        return Foreseen(is_all=False)

    @cached_property
    def seen(self) -> dict[str, str]:
        """What the model's own runs have read, each as the first of them found it."""
        notes = (self._cache.noted(name) or {} for name in self._cache.reads_of(self._model)[::-1])
        return {name: x for reads in notes for name, x in _files(reads).items()}

    def changed(self, run: Run) -> list[str]:
        """The further files that are known to differ from what the run read."""
        found = [
            name
            for name, (first, now) in self._further(run).items()
            if now != first.state
            or first.is_later_than(run)
            or (not run.model and bare(name) in self.distrusted)
        ]
        # A replay gives the old numbers, unless it would mix them with those for the new content.
        return [x for x in found if not self._replaying or x in self._read_as_now]

    def use(self, run: Run) -> None:
        """Note a cached run that the analysis uses."""
        if run.adopted or not run.model:
            runs = [run, *self._used.get(kind := (bool(run.model), run.reads), ())]
            self._used[kind] = [min(runs, key=_time), max(runs, key=_time)]

    def learn(self, reads: Mapping[str, str]) -> None:
        """Take in what a run has read. Raises InputError if runs that were used do not fit it."""
        with self._lock:
            self.seen = _files(reads) | self.seen
            used = [run for runs in list(self._used.values()) for run in runs]
            if not self._replaying and (names := {x for run in used for x in self.changed(run)}):
                raise InputError(
                    f"A new run shows that the model reads {in_words(sorted(names))}, which has "
                    "changed since some of the cached runs. So they do not fit together. Run again "
                    "to repeat those; or, if the change cannot alter a result, `rsfem adopt` them."
                )

    def warnings(self) -> list[str]:
        for run in self._used.get((False, ""), ())[:1]:
            further = self._further(run)
            if names := [name for name, (_, now) in further.items() if now not in _NOTHING]:
                return [
                    "This result uses runs of release 0.1.0, which did not record what they read. "
                    f"It is out of date if they were made with another {in_words(names)}. If they "
                    "were not, say so with `rsfem adopt`; else give a fresh --out."
                ]
        return []

    def _further(self, run: Run) -> _Sights:
        """An adopted run has the files that were known then among its own reads."""
        if run.model not in ("", self._model):
            return {}
        if (kind := (run.model, run.reads, len(self.seen))) not in self._by_kind:
            known = self.seen if run.model else _files(self.foreseen.reads) | self.seen
            names = sorted(known.keys() - (self._cache.noted(run.reads) or {}).keys())
            self._by_kind[kind] = {name: self._sight(name, known[name]) for name in names}
        return self._by_kind[kind]

    def _sight(self, name: str, state: str) -> tuple[_FirstSight, str | None]:
        if name not in self._sights:
            note, now = f"first-seen/{digest(self._model, name)[:24]}", self._solver.present([name])
            if (fields := self._cache.noted(note)) is None:
                path = self._study.origin.folder / bare(name)
                modified = _date(path) if now[name] == state and bare(name) == name else 0
                fields = state, modified, max(map(_date, self._solver.sources()), default=math.inf)
                if isinstance(self._cache, Writer):
                    self._cache.note(note, json.dumps(fields))
            self._sights[name] = _FirstSight(*fields), now[name]
        return self._sights[name]

    @cached_property
    def _read_as_now(self) -> set[str]:
        notes = [self._cache.noted(name) or {} for name in self._cache.reads_of(self._model)]
        return {n for x in notes for n, now in self._solver.present(x).items() if now == x[n]}


def in_words(names: Iterable[str]) -> str:
    """Names of what runs read, to follow "another"."""
    return listed((described(name, "`") for name in names), mark="")


def _files(reads: Mapping[str, str]) -> dict[str, str]:
    return {n: x for n, x in reads.items() if not n.startswith(LIBRARY) and x != CHANGED}


def _time(run: Run) -> float:
    """When it was made, or adopted."""
    return run.judged if run.adopted else run.finished


def _date(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except (OSError, ValueError):
        return 0
