"""The paths that a shell or batch script names, with its variables followed."""

import itertools
import os
import re
from collections.abc import Mapping

from adapters.reads.mentions import (
    SCRIPT_COMMENT,
    UNKNOWN,
    Mentions,
    add_path,
    as_pattern,
    in_deck,
    joined,
    top_folder,
)

_HERE = "\1"  # replaces each way of saying "this script's folder"
_SELF = r"""(?:\$0|\$\{0\}|\$\{?BASH_SOURCE(?:\[0\])?(?::-\$0)?\}?)"""
_RESOLVED = rf"""(?:{_SELF}|\$\((?:readlink -\w|realpath) "?{_SELF}"?\))"""
_OWN_FOLDER = re.compile(
    rf"""(?:\$\(|`) ?dirname (?:-- )?"?{_RESOLVED}"? ?[)`]"""
    r"|\$\{(?:0|BASH_SOURCE(?:\[0\])?)%/\*\}|(?i:\$PSScriptRoot)"
)
_MADE_ABSOLUTE = re.compile(
    r"""\$\( ?cd (?:-- |-P )?"?([^"&;>\n]+?)"? *(?:[&\d]?>.*?)?(?:&&|;) *pwd[^)]*\)"""
    r"""|\$\((?:readlink -\w|realpath) "?([^"()\n]+)"?\)"""
)
_SUBSTITUTION = re.compile(r"\$\(([^()\n]*)\)|`([^`\n]*)`")
_SET_ASIDE = re.compile(r"\x03(\d+)\x03")  # stands for a substituted command, by its number
_VARIABLE = re.compile(r"\$\{(\w+)(?::?[-=]([^{}]*))?\}|\$(\w+)|%(\w+)%|!(\w+)!")
_COMPUTED = re.compile(r"\$\{[^{}]*\}|\$[$@*]|%%?~?\w\b")
_WORD = re.compile(r"""(?:"[^"\n]*"|'[^'\n]*'|[^\s"';|&<>()])+|>+|[;|&()\n]""")
_ASSIGNMENT = re.compile(r"\$?(\w+)=(.*)")
_SEPARATORS = frozenset(";|&()\n")
_PREFIXES = frozenset(["if", "then", "else", "do", "while", "until", "!", "{", "not", "exec"])
_WRITING = frozenset(["tee", "rm", "del", "mkdir", "md"])
_TESTING = frozenset(["[", "[[", "test", "case", "expr"])
_COPYING = frozenset(["cp", "rsync", "ln", "copy", "xcopy", "robocopy"])
_MAX_VALUES = 50  # of one word; assignments in a chain would multiply them without end
_MAX_VARIABLES = 8  # in one word; more make a message, and no path


def in_shell(
    text: str, folder: str | None, environment: Mapping[str, str], start: str | None = None
) -> Mentions:
    """For a script that lies in `folder`. `start` is where it runs, if not in the run's folder."""
    text = SCRIPT_COMMENT.sub("", text.replace("\r", "").replace("\\\n", " "))
    shell = _Shell(in_deck(text), folder, environment, start)
    text = re.sub(r"(?i)%~dp0", _HERE + "/", _OWN_FOLDER.sub(_HERE, text))
    for line in _MADE_ABSOLUTE.sub(r"\1\2", text).split("\n"):
        shell.run(line)
    return shell.found


class _Shell:
    """Follows assignments and `cd`. Branches are unknown, so a variable keeps all its values."""

    def __init__(
        self, found: Mentions, folder: str | None, environment: Mapping[str, str], start: str | None
    ) -> None:
        self.found, self._folder = found, folder
        self._values = {name.upper(): {value} for name, value in environment.items()}
        self._values["PWD"] = self._values["CD"] = {"."}
        self._inherited = {*environment.values()}
        self._inherited_folders = {x for y in self._inherited for x in y.split(os.pathsep)}
        self._read: set[str] = set()
        self._bases = {start} if start else set()  # where a relative name may lie
        self._substituted: dict[str, str] = {}
        self._numbers = itertools.count()

    def run(self, line: str) -> None:
        """The commands of a line, in the order in which a shell would come to them."""
        while found := _SUBSTITUTION.search(line):
            self._substituted[number := str(next(self._numbers))] = found[1] or found[2] or ""
            line = f"{line[: found.start()]}\x03{number}\x03{line[found.end() :]}"
        command: list[str] = []
        for word in _WORD.findall(line + "\n"):
            if word in _SEPARATORS:
                self._take(command)
                command = []
            elif command or word.lower() not in _PREFIXES:
                command.append(word)

    def _substitute(self, found: re.Match[str]) -> str:
        self.run(self._substituted.pop(found[1], ""))
        return UNKNOWN

    def _take(self, words: list[str]) -> None:
        """One simple command."""
        program = words[0].lower().lstrip("@") if words else ""
        for at, word in enumerate(words):
            before, text = words[at - 1].lower() if at else "", re.sub(r"[\"']", "", word)
            text = _SET_ASIDE.sub(self._substitute, text)
            if before.startswith(">") or (at and program in _WRITING):
                self._write(text)
            elif assignment := _ASSIGNMENT.fullmatch(text):
                self._assign(assignment[1].upper(), assignment[2])
            elif program == "for" and at > 1:
                self._assign(words[1].upper(), "" if word == "in" else text)
            elif at and program in ("cd", "pushd"):
                self._enter(self._expand(text))
            elif program not in _TESTING and before != "exist" and (at or text != "*"):
                self._use(text, whole_folder=program in _COPYING and at < len(words) - 1)
                if " " in text:  # perhaps a quoted command, as after `sh -c`
                    self._take(["", *(x for x in text.split() if x.strip("*"))])

    def _assign(self, name: str, text: str) -> None:
        values = self._expand(text) - {""}
        self._values[name] = self._values.get(name, set()) - {UNKNOWN} | values
        if name.endswith("PATH"):
            parts = {x for value in values for x in re.split(r";|:(?!\\)", value)}
            self._enter(parts - self._inherited_folders)
        for path in self._paths(values):
            add_path(self.found, path)

    def _enter(self, values: set[str]) -> None:
        folders = set(filter(os.path.isdir, self._paths(values)))
        self._bases = set(sorted(self._bases | folders)[:_MAX_VALUES])
        self.found.folders |= folders

    def _use(self, text: str, *, whole_folder: bool) -> None:
        values = self._expand(text)
        for path in self._paths(values | {x.rpartition("=")[2] for x in values}):
            self._read.add(path)
            is_copied = whole_folder and os.path.isdir(path)
            add_path(self.found, os.path.join(path, "**", "*") if is_copied else path)

    def _write(self, text: str) -> None:
        paths = self._paths({x for x in self._expand(text) if not x.startswith(UNKNOWN)})
        new = (x for x in paths - self._read if os.path.basename(x) != UNKNOWN)
        self.found.written.update(map(as_pattern, new))
        self.found.updated |= paths & self._read

    def _expand(self, text: str) -> set[str]:
        if not (found := _VARIABLE.search(text)):
            return {_COMPUTED.sub(UNKNOWN, text)}
        if len(_VARIABLE.findall(text)) > _MAX_VARIABLES:
            return set()
        name = found[1] or found[3] or found[4] or found[5]
        values = self._values.get(name.upper(), set()) | self._expand(found[2] or UNKNOWN)
        values = values - {UNKNOWN} or values
        self.found.anchors.update(filter(os.path.isabs, values & self._inherited))
        start, ends = _COMPUTED.sub(UNKNOWN, text[: found.start()]), text[found.end() :]
        whole = sorted(start + x + end for end in self._expand(ends) for x in values)
        return set(whole[:_MAX_VALUES])

    def _paths(self, values: set[str]) -> set[str]:
        return {path for value in values for path in self._places(value)}

    def _places(self, value: str) -> list[str]:
        value = os.path.expanduser(value) if value.startswith("~/") else value
        if _HERE in value:
            rest = value.rpartition(_HERE)[2]
            return [joined(self._folder, "." + rest)] if self._folder else []
        if value[:2] in (UNKNOWN + "/", UNKNOWN + "\\"):  # most likely the script's own folder
            is_plain = UNKNOWN not in value[1:] and "*" not in value and value[2:].strip("./")
            return [joined(self._folder, value[2:])] if self._folder and is_plain else []
        if os.path.isabs(value):
            return [os.path.normpath(value)] if os.path.isdir(top_folder(value)) else []
        return [joined(base, value) for base in self._bases if value.strip(UNKNOWN)]
