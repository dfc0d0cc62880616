"""From the decks and scripts of a run to all the files that they lead to."""

import glob
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path

from adapters.reads import mentions
from adapters.reads.mentions import Mentions
from adapters.reads.places import Places
from adapters.reads.shell import in_shell
from adapters.reads.startup.rsfem_watcher import ABSENT
from adapters.reads.states import States, is_litter
from adapters.running.imports import find_imports
from rsfem.inputs import decode

_SHELL = (".sh", ".bash", ".ksh", ".zsh", ".csh", ".env", ".bat", ".cmd", ".ps1")
_PROGRAMS = (".py", ".awk", ".pl", ".rb", ".r", ".m", ".js", ".jl", ".lua", ".tcl", ".vbs")
_SHEBANG = re.compile(r"#!.*?(python|sh\b|$)", re.MULTILINE)
_MAX_SCRIPT = 1_000_000  # characters; a longer text is searched as a deck
_HEAD = 4096  # bytes that tell text from binary data
_PIECE = 4_000_000  # bytes of a deck that are searched at a time


def is_script(path: str) -> bool:
    return path.lower().endswith(_SHELL + _PROGRAMS)


@dataclass
class Trail:
    """What was found, with its state at the time."""

    files: dict[str, str] = field(default_factory=dict)  # ABSENT ones too
    listings: dict[str, str] = field(default_factory=dict)
    written: set[str] = field(default_factory=set)  # glob patterns
    updated: set[str] = field(default_factory=set)
    optional: set[str] = field(default_factory=set)  # scripts that a shell may source if they exist
    anchors: set[str] = field(default_factory=set)
    spelt: set[str] = field(default_factory=set)  # named without a wildcard

    def is_written(self, path: str) -> bool:
        """Whether a script sends output there."""
        patterns = (x for x in self.written if "*" not in x or path not in self.spelt)
        return any(fnmatch(path, x) for x in patterns)


@dataclass(frozen=True)
class Text:
    """A file, as far as it leads to others."""

    language: str  # "python", "shell", "program", "deck" or "binary"
    found: Mentions


class Follower:
    def __init__(
        self, places: Places, states: States, environment: Mapping[str, str], study_file: str
    ) -> None:
        self._places, self._states, self._environment = places, states, environment
        self._study_file = os.path.join(places.study, study_file)
        self._texts: dict[tuple[str, str], Text] = {}
        self._imports: dict[tuple[str, ...], list[str]] = {}

    def command(self, words: Iterable[str], start: str | None = None) -> Mentions:
        """What a command's arguments name. Each may be a path, or a line for a shell."""
        lines = [f'{x}\n"{x}"' if " " in x and '"' not in x else x for x in words]
        return in_shell("\n".join(lines), None, self._environment, start)

    def in_run_folder(self, name: str, content: bytes | Path) -> Text:
        """A deck or a copied file. Its relative paths stay in the run's folder."""
        if isinstance(content, Path):
            return self._parse_file(str(content), None)
        return self._parse(name, content, None)

    def text(self, path: str, state: str) -> Text:
        if (path, state) not in self._texts:
            self._texts[path, state] = self._parse_file(path, os.path.dirname(path))
        return self._texts[path, state]

    def follow(
        self, seeds: Iterable[Text], is_watched: Callable[[str], bool], *, any_named: bool
    ) -> Trail:
        """Follow the seeds' mentions, and theirs in turn.

        Python code that is watched needs no following, but for what compiled code opens on its
        behalf: the binary files that it names, or with `any_named` all of them.
        """
        trail, queue, folders = Trail(), list(seeds), set[str]()
        for text in queue:
            found = text.found
            trail.written |= found.written
            trail.spelt |= found.files
            trail.updated |= found.updated
            if text.language == "shell":
                trail.optional.update(filter(_may_be_sourced, found.files))
            trail.anchors |= found.anchors
            folders |= found.folders
            for path in self._named(found, trail, lists=text.language != "python"):
                if path in trail.files or not self._may_count(path):
                    continue
                if text.language == "python" and not any_named and _starts_as_text(path):
                    continue
                state = trail.files[path] = self._states.file(path)
                if state != ABSENT and not trail.is_written(path):
                    queue.append(self._onward(path, state, folders, is_watched))
                    if path in trail.anchors:  # what it names stays behind with it
                        trail.anchors |= queue[-1].found.files
        return trail

    def _unwatched(self, path: str, text: Text, folders: Collection[str]) -> Text:
        """Python code that no watcher saw: its strings and its imports must tell."""
        roots = sorted({os.path.dirname(path), *folders, *text.found.folders})
        if (key := (path, self._states.file(path), *roots)) not in self._imports:
            modules = find_imports(Path(path), [Path(x) for x in roots]).files
            self._imports[key] = [str(x) for x in modules]
        found = replace(text.found, files={*text.found.files, *self._imports[key]})
        return Text("program", found)

    def _onward(
        self, path: str, state: str, folders: Collection[str], is_watched: Callable[[str], bool]
    ) -> Text:
        text = self.text(path, state)
        if text.language == "python" and not is_watched(path):
            return self._unwatched(path, text, folders)
        return text

    def _named(self, found: Mentions, trail: Trail, *, lists: bool) -> list[str]:
        paths = list(found.files)
        for pattern in filter(self._may_count, found.globs | found.guesses):
            matches = glob.glob(pattern, recursive=True)
            paths += [x for x in matches if not is_litter(Path(x), _depth(x, pattern))]
            if lists and pattern in found.globs:
                trail.listings[pattern] = self._states.listing(pattern, matches)
        return sorted(paths)

    def _may_count(self, path: str) -> bool:
        places = self._places
        return not (path == self._study_file or places.is_system(path) or places.is_settings(path))

    def _parse_file(self, path: str, folder: str | None) -> Text:
        try:
            with open(path, "rb") as file:
                text = self._parse(path, file.read(_PIECE) + file.readline(_PIECE), folder)
                while text.language == "deck" and (data := file.read(_PIECE)):
                    more = self._parse("", data + file.readline(_PIECE), folder).found
                    text.found.files |= more.files
                    text.found.anchors |= more.anchors
                return text
        except OSError:
            return Text("binary", Mentions())

    def _parse(self, name: str, data: bytes, folder: str | None) -> Text:
        if _is_binary(data[:_HEAD]):
            return Text("binary", Mentions())
        text, suffix = decode(data).text, os.path.splitext(name)[1].lower()
        interpreter = shebang[1] if (shebang := _SHEBANG.match(text)) else None
        if len(text) > _MAX_SCRIPT:
            return Text("deck", mentions.in_deck(text, folder))
        # Scripts that are sourced, or given to `sh`, often have neither suffix nor first line.
        is_shell = suffix in _SHELL or interpreter == "sh" or (not shebang and _is_shell(text))
        if is_shell and suffix not in _PROGRAMS:
            return Text("shell", in_shell(text, folder, self._environment))
        if suffix in _PROGRAMS or interpreter is not None:
            folders = [folder, os.path.dirname(os.path.realpath(name))] if folder else []
            language = "python" if suffix == ".py" or interpreter == "python" else "program"
            return Text(language, mentions.in_program(text, folders))
        return Text("deck", mentions.in_deck(text, folder))


def _depth(path: str, pattern: str) -> int:
    """How many of the path's parts the pattern's wildcards matched."""
    return path.count(os.sep) - pattern.partition("*")[0].count(os.sep) + 1


def _may_be_sourced(path: str) -> bool:
    """Not a whole command line, which looks like a path with spaces."""
    folder, name = os.path.split(path)
    return name.lower().endswith(_SHELL) and " " not in name and os.path.isdir(folder)


def _is_shell(text: str) -> bool:
    return bool(re.search(r'\$\(dirname |\$\{?[A-Z_]+\}?"?/', text))


def _is_binary(head: bytes) -> bool:
    return b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff"))


def _starts_as_text(path: str) -> bool:
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            return not _is_binary(file.read(_HEAD))
    except OSError:
        return False
