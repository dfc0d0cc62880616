"""The paths that a deck or a script names, found without running it."""

import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from adapters.reads.startup.rsfem_watcher import escape

_MAX_PATH = 400  # characters
# Each starts with a fixed character, which makes the search of a large mesh many times quicker.
_POSIX_ROOT = r"/(?=[^\s/*])"
_WINDOWS_ROOT = r""":(?<=[A-Za-z]:)[/\\]|\\\\(?=[\w.$-]+\\)|/(?<=["'=]/)/(?=[\w.$-]+/)"""
_ROOT = re.compile(_WINDOWS_ROOT if sys.platform == "win32" else _POSIX_ROOT)
_INSIDE_A_WORD = re.compile(r"(?<=[\w.)}%*/\\~])(?<!\s-[A-Za-z])(?<!^-[A-Za-z])")
_PATH_END = re.compile(r"""[\s,;:"'`()<>|&\]}]|$""")
_DECK_COMMENT = re.compile(r"[ \t]*(?:\*\*|[#$!] |// )")
_INCLUDE = re.compile(r"(?im)^[^\w\n]*(?:include|input|source|call|read)\b(.*)")
SCRIPT_COMMENT = re.compile(r"(?im)^[ \t]*(?:#|@?rem\b|::).*|[ \t]# [^\"'\n]*$")
_STRING = re.compile(r""""([^"\n]{1,400})"|'([^'\n]{1,400})'""")
_FILE_NAME = re.compile(r".*[^./\\]\.[A-Za-z]\w{0,9}")
_PLACEHOLDER = re.compile(r"\{[^{}]*\}|%\d*[sd]")

UNKNOWN = "\2"
"""Stands in a path for a part that only the run knows."""


@dataclass
class Mentions:
    """Absolute paths. Nothing says that they exist."""

    files: set[str] = field(default_factory=set)
    guesses: set[str] = field(default_factory=set)  # glob patterns for names that are computed
    globs: set[str] = field(default_factory=set)  # the patterns of a shell
    written: set[str] = field(default_factory=set)  # glob patterns
    updated: set[str] = field(default_factory=set)  # read first, and written later
    folders: set[str] = field(default_factory=set)  # in which modules may lie
    anchors: set[str] = field(default_factory=set)  # those that are spelt out in full


def may_name_a_path(data: bytes) -> bool:
    return b"/" in data or b"\\" in data


def in_deck(text: str, folder: str | None = None) -> Mentions:
    """Absolute paths; and, in a file that lies in `folder`, what its include lines name."""
    found = Mentions()
    found.anchors = set(_absolute_paths(text))
    found.files = set(found.anchors)
    if folder:
        for line in _INCLUDE.findall(text):
            words = re.findall(r"""(?<=["'])[^"']+(?=["'])|[^\s,="'()]+""", line[:_MAX_PATH])
            found.files.update(joined(folder, word) for word in words)
    return found


def in_program(text: str, folders: list[str]) -> Mentions:
    """What the strings of a program, in Python or the like, name in `folders`."""
    text = SCRIPT_COMMENT.sub("", text)
    found = in_deck(text)
    strings = {double or single for double, single in _STRING.findall(text)}
    bases = {*folders, *(joined(x, y) for x in folders for y in strings if y.strip("./\\"))}
    if ".." in strings or re.search(r"parent\.parent|parents\[", text):
        bases |= {joined(x, f"../{y}") for x in folders for y in (".", *strings)}
    found.folders = set(filter(os.path.isdir, bases | found.anchors))
    for string in filter(_FILE_NAME.fullmatch, strings):
        name = _PLACEHOLDER.sub(UNKNOWN, string)
        if os.path.isabs(name) and _is_top(top_folder(name)):
            add_path(found, os.path.normpath(name))
        # As in HERE + "/soil.h5" and f"{HERE}/soil.h5", the folder may come from elsewhere.
        relative = re.sub(rf"^{UNKNOWN}?[/\\]+", "", name)
        for folder in found.folders:
            add_path(found, joined(folder, relative))
    return found


def add_path(found: Mentions, path: str) -> None:
    if UNKNOWN in path:
        found.guesses.add(as_pattern(path))
    elif "*" in path:
        found.globs.add(as_pattern(path))
    else:
        found.files.add(path)


def as_pattern(path: str) -> str:
    return re.sub(f"{UNKNOWN}+", "*", escape(path).replace("[*]", "*"))


def joined(folder: str, name: str) -> str:
    return os.path.normpath(os.path.join(folder, name.replace("\\", "/")))


def top_folder(path: str) -> str:
    """The drive or first folder of an absolute path; empty for the root alone."""
    drive, rest = os.path.splitdrive(path)
    first = re.match(r"/[^/]+", rest)
    return drive + os.sep if drive else first[0] if first else ""


@lru_cache(maxsize=1000)
def _is_top(folder: str) -> bool:
    return os.path.isdir(folder)


def _absolute_paths(text: str) -> Iterator[str]:
    """A path may hold spaces, so each place where it could end gives one."""
    for root in _ROOT.finditer(text):
        start = root.start() - 1 if root[0].startswith(":") else root.start()
        if _INSIDE_A_WORD.match(text, start):
            continue
        line = text[start : start + _MAX_PATH].partition("\n")[0]
        before = text[max(start - _MAX_PATH, 0) : start].rpartition("\n")[2]
        if not _DECK_COMMENT.match(before) and _is_top(top_folder(line)):
            for end in _PATH_END.finditer(line, root.end() - start):
                yield os.path.normpath(line[: end.start()])
                if end[0] in ('"', "'", "<", ">", "|"):
                    break
