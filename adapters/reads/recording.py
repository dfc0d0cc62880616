"""From the paths that a run used to the entries of `Evidence.reads`."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.machinery import all_suffixes

from adapters.contract import LIBRARY
from adapters.reads import states
from adapters.reads.libraries import split_installed
from adapters.reads.places import Places, within
from adapters.reads.startup.rsfem_watcher import ABSENT, escape
from adapters.reads.states import CHANGED, States


@dataclass
class Used:
    """What a run has used, or a long-lived worker in all its runs. States are by absolute path."""

    files: dict[str, str] = field(default_factory=dict)  # seen by a watcher
    named: dict[str, str] = field(default_factory=dict)  # only named in a deck or a script
    listings: dict[str, str] = field(default_factory=dict)
    libraries: dict[str, str] = field(default_factory=dict)  # by their names in `reads`
    anchors: set[str] = field(default_factory=set)
    watched: set[str] = field(default_factory=set)  # names of the Python files that ran watched
    opaque: bool = False  # whether other programs, or the user's compiled code, took part
    last: tuple[object, dict[str, str]] | None = None  # a run's trail, and the reads that it gave


def merge(known: dict[str, str], name: str, state: str) -> None:
    """What was used in two states is in neither."""
    if known.setdefault(name, state) != state:
        known[name] = CHANGED


class Recorder:
    """`covered` holds the digests of the files that the key or the identity stands for."""

    def __init__(
        self, places: Places, known: States, search_path: Sequence[str], covered: Mapping[str, str]
    ) -> None:
        self._places, self._states, self._search_path = places, known, search_path
        self._covered = {os.path.realpath(path): state for path, state in covered.items()}
        self._covered |= covered

    def libraries(self, paths: Collection[str], used: Used) -> list[str]:
        """Note the libraries of these installed files. Returns the files that belong to none."""
        libraries, orphans = self._states.libraries, []
        entries = {path: split_installed(path) for path in paths}
        for folder, entry in {x for x in entries.values() if x[1]}:
            installation = libraries.installation(folder)
            place = "" if folder in libraries.own else states.ELSEWHERE + self._places.name(folder)
            for name in (owners := installation.owners(entry)):
                used.libraries.setdefault(LIBRARY + name + place, installation.version(name) or "")
            if not owners:
                orphans += [path for path, x in entries.items() if x == (folder, entry)]
        return [_source(path) for path in orphans]

    def reads(self, used: Used) -> dict[str, str]:
        places, reads = self._places, dict(used.libraries)
        anchors = [x for x in used.anchors if not places.is_common(x)]
        for path, state in (used.named | used.files).items():
            if self._covered.get(path) == state:
                continue
            for way in [path, *places.through_links(path)]:
                name = states.unmistakable(places.name(way, anchors))
                lacking = state == ABSENT and not places.in_study(way)
                merge(reads, name + states.IF_ANY if lacking else name, state)
            if state != ABSENT and (module := self._on_search_path(path)):
                merge(reads, module, state)
        known = {escape(path) for path in (*used.named, *used.files, *self._covered)}
        for pattern, state in used.listings.items():
            if pattern not in known:  # a file's content shows that it exists
                reads[states.LISTING + self._pattern_name(pattern, anchors)] = state
        return dict(sorted(reads.items()))

    def _on_search_path(self, path: str) -> str | None:
        """With another PYTHONPATH, the same import would find another file."""
        if path.endswith(tuple(all_suffixes())):
            for folder in self._search_path:
                if within(path, [folder]) and not within(self._places.study, [folder]):
                    name = states.ON_PATH + os.path.relpath(path, folder).replace(os.sep, "/")
                    if self._states.present(name) == self._states.file(path):
                        return name
        return None

    def _pattern_name(self, pattern: str, anchors: Collection[str]) -> str:
        study = escape(self._places.study)
        if within(pattern, [study]) and not within(pattern, anchors):
            return os.path.relpath(pattern, study).replace(os.sep, "/")
        return self._places.name(pattern, anchors)


def _source(path: str) -> str:
    folder, name = os.path.split(path)
    if os.path.basename(folder) == "__pycache__":
        return os.path.join(os.path.dirname(folder), name.partition(".")[0] + ".py")
    return path
