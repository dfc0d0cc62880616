"""A deck, the files that it includes, and templates made from them."""

import keyword
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from adapters.decks.rendering import MAX_TEMPLATE
from adapters.wrapping.candidates import PLAIN, Found, dialect_of
from rsfem.inputs import Decoded, InputError, decode, read_bytes
from rsfem.inputs.paths import is_file, normalised

MAX_FILES = 200
MAX_CANDIDATES = 2000
_DELIMITERS = (("{{", "}}"), ("<<", ">>"), ("[[", "]]"), ("@(", ")@"), ("<rsfem", "rsfem>"))
_FILE_NAME = re.compile(r"(?<![\w./\\-])(?:[\w.-]++[/\\])*+[\w-]++(?:\.\w++)++")
_TAKEN = frozenset(["true", "false", "none", "self", "loop", "pi"])


@dataclass
class DeckFile:
    name: str  # in a run's folder
    path: Path
    content: Decoded | None  # None for a file that is only copied
    renamed: list[tuple[int, int, str]] = field(default_factory=list)  # includes from elsewhere


@dataclass(frozen=True)
class Candidate:
    name: str  # unique, and usable in formulas
    file: str
    line: int
    found: Found


class DeckFiles:
    """Everything that a run of the deck at `path` reads, less the files in `results`."""

    def __init__(self, path: Path, results: Collection[Path] = ()) -> None:
        self.main = DeckFile(path.name, path.resolve(), _read_deck(path))
        assert self.main.content
        self.dialect = dialect_of(path.name, self.main.content.text)
        self.files = [self.main]
        self._folder = path.absolute().parent
        self._results = {result.resolve() for result in results}
        for file in self.files:
            self._follow(file)
        self.candidates = self._name_candidates()

    @property
    def delimiters(self) -> tuple[str, str]:
        """The first pair of marks that none of the decks uses itself."""
        texts = [file.content.text for file in self.files if file.content]
        for start, end in _DELIMITERS:
            marks = (start, "{%") if start == "{{" else (start,)
            if not any(mark in text for mark in marks for text in texts):
                return start, end
        raise InputError(f"{self.main.name}: it seems to be a template already. Wrap the deck.")

    def take_along(self, command: Sequence[str]) -> Sequence[str]:
        """Add the files beside the deck that the command names, such as a script; returns it."""
        for word in command:
            path = self._folder / word.replace("\\", "/")
            if ".." not in Path(word).parts and not Path(word).anchor and is_file(path):
                self._add(path, scan=False)
        return command

    def template(self, file: DeckFile, chosen: Iterable[Candidate]) -> bytes | None:
        """The file with placeholders, in its own encoding; None if it needs no change."""
        start, end = self.delimiters
        own = (x for x in chosen if x.file == file.name)
        edits = [(x.found.start, x.found.end, f"{start} {x.name} {end}") for x in own]
        if file.content is None or not (edits or file.renamed or file is self.main):
            return None
        parts, done, text = [], 0, file.content.text
        for first, last, new in sorted(edits + file.renamed):
            parts += [text[done:first], new]
            done = last
        return file.content.mark + "".join([*parts, text[done:]]).encode(file.content.encoding)

    def _follow(self, file: DeckFile) -> None:
        if file.content is None:
            return
        text = file.content.text
        for found in self.dialect.includes.finditer(text):
            typed = found[1].replace("\\", "/")
            paths = (folder / typed for folder in (self._folder, file.path.parent))
            if path := next(filter(is_file, paths), None):
                name = self._add(path, scan=True)
                if name != found[1].removeprefix("./"):
                    file.renamed.append((*found.span(1), name))
            elif self.dialect.includes_must_exist:
                line = 1 + _line_ends(text[: found.start(1)])
                raise InputError(
                    f"{file.name}, line {line}: it includes `{found[1]}`, which does not exist."
                )
        if self.dialect is PLAIN:  # an unknown solver may read any file that its deck names
            for typed in dict.fromkeys(_FILE_NAME.findall(text)):
                path = self._folder / typed.replace("\\", "/")
                if ".." not in path.parts and typed[-1].isalpha() and is_file(path):
                    self._add(path, scan=False)

    def _add(self, path: Path, *, scan: bool) -> str:
        """Take a file along; returns its name in a run's folder."""
        path = normalised(path)
        if known := next((file for file in self.files if file.path == path.resolve()), None):
            return known.name
        folder = normalised(self._folder)
        inside = path.is_relative_to(folder)
        name = path.relative_to(folder).as_posix() if inside else f"outside/{path.name}"
        while any(file.name == name for file in self.files):
            name = f"outside/{name}"
        if len(self.files) >= MAX_FILES:
            raise InputError(f"{self.main.name}: it includes more than {MAX_FILES} files.")
        if path.resolve() not in self._results:
            scan = scan and path.stat().st_size <= MAX_TEMPLATE
            content = decode(read_bytes(path, MAX_TEMPLATE)) if scan else None
            self.files.append(DeckFile(name, path.resolve(), content))
        return name

    def _name_candidates(self) -> list[Candidate]:
        places: list[tuple[DeckFile, int, Found]] = []
        for file in self.files:
            text, line, done = file.content.text if file.content else "", 1, 0
            for found in self.dialect.find(text):
                line, done = line + _line_ends(text[done : found.start]), found.start
                places.append((file, line, found))
                if len(places) > MAX_CANDIDATES:
                    raise InputError(
                        f"{file.name}: it has more than {MAX_CANDIDATES:,} numbers that could be "
                        "parameters. Put the placeholders in by hand."
                    )
        names = _unique_names([found for *_, found in places])
        return [
            Candidate(name, file.name, line, found)
            for name, (file, line, found) in zip(names, places, strict=True)
        ]


def _read_deck(path: Path) -> Decoded:
    deck = decode(read_bytes(path, MAX_TEMPLATE))
    if path.suffix.casefold() == ".p2dx":
        raise InputError(f"{path}: a PLAXIS project is not a deck. Start with `rsfem new plaxis`.")
    if "\0" in deck.text[:4000] or not deck.text.strip():
        raise InputError(f"{path}: this is not a text deck. Is it empty, packed or binary?")
    return deck


def _line_ends(text: str) -> int:
    return len(re.findall(r"\r\n?|\n", text))


def _unique_names(found: Sequence[Found]) -> list[str]:
    """E; or E_CLAY and E_SAND where owners differ; then E_1 and E_2 where that is not enough."""
    owners = {x.name: {y.owner for y in found if y.name == x.name} for x in found}
    names = [f"{x.name}_{x.owner}" if len(owners[x.name]) > 1 else x.name for x in found]
    names = [re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:60] for name in names]
    names = [name if name[:1].isalpha() else f"x{name}" for name in names]
    names = [f"{x}_" if keyword.iskeyword(x) or x.casefold() in _TAKEN else x for x in names]
    counts, used, unique = Counter(names), set(names), []
    numbers = Counter[str]()
    for name in names:
        new = name
        while counts[name] > 1 and new in used:
            numbers[name] += 1
            new = f"{name}_{numbers[name]}"
        used.add(new)
        unique.append(new)
    return unique
