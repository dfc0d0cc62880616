"""The files beside a deck that it names, and whether each is an input or a result of a run."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path

from rsfem.inputs.paths import is_file

MAX_ENTRIES = 5000  # of a folder, that are looked for in the deck
MAX_MENTIONS = 50  # of one name, that are looked at
CLOCK_TICK = 0.01  # seconds; files that were copied together differ by less
LONG_AFTER = 1.0  # seconds; files that were copied one by one differ by less
SCRIPTS = frozenset(".py .tcl .sh .bash .bat .cmd .ps1 .m .jl .r .pl .awk .lua .mac".split())  # noqa: SIM905
WRITTEN = "a run writes it"
_QUOTED = re.compile(r"""(["'])([^"'\r\n]{4,200})\1""")
_GAP = re.compile(r"\{[^{}]*\}|\$\{?\w+\}?|%\d*[dis]")  # where a script fills in part of a name
_WRITES_BEFORE = re.compile(
    r"(?i)(?:(?:^|\s)\d?>>?|\brecorder\b.*-(?:file|xml|binary)|\s-o|--out\w*"
    r"|(?<![a-z])(?:save(?:z|txt|fig|mat|as)?|write|export|to_[a-z]+|tofile))[\s\"'(,]*(?:[rf]+[\"'])?$"
)
_WRITE_MODE = re.compile(r"""\s*,\s*(?:mode\s*=\s*)?["'][wax][bt+]*["']|\s+"?[wa]\+?"?\s*\]""")
_WRITES_AFTER = re.compile(
    r"""["']?\)?(?:\.write_|\.open\(["'][wax]"""
    r"""|\s*,.*(?:status\s*=\s*["'](?:new|replace)|action\s*=\s*["']write))"""
)
_CALLED_A_RESULT = re.compile(
    r"(?i)(?<![a-z])(?:out(?:put)?|results?|log|restart|save|checkpoint|cache)[\W_]*"
    r"(?:file|path|name|to)?\W*$"
)
_SETS = re.compile(r"\s*(?:set\s+(\w+)\s|(\w+)\s*=)\s*(?:[\w.]*(?:path|join)\(|[\w.]+\s*/|\W*$)")
_READS = re.compile(r"(?i)read|load|input|include|source|import|filepath|open\W|<")


def named_in(text: str, folder: Path) -> Iterator[tuple[Path, str]]:
    """Each file and folder below `folder` that the text names, and the name that it uses.

    The folder's names are looked for in the text, since only they tell where a name ends.
    """
    text = text.casefold()
    patterns = {
        typed: _GAP.sub("*", typed)
        for typed in {re.split(r"[/\\]", found[2])[-1] for found in _QUOTED.finditer(text)}
        if re.fullmatch(r".*\*.*\.\w*[a-z]\w*", _GAP.sub("*", typed))
    }
    folders = [folder]
    for parent in folders:
        for path in _entries(parent):
            name = path.name.casefold()
            if path.is_dir():
                if not path.is_symlink() and _names_folder(text, name):
                    folders.append(path)
                    yield path, name
                elif is_file(path / "__init__.py") and _imports(text, name):
                    yield from ((module, name) for module in sorted(path.rglob("*.py")))
            elif any(_mentions(text, name)) or (name[-3:] == ".py" and _imports(text, name[:-3])):
                yield path, name
            elif typed := next((x for x in sorted(patterns) if fnmatchcase(name, patterns[x])), ""):
                yield path, typed


def _entries(folder: Path) -> list[Path]:
    try:
        found = sorted(islice(folder.iterdir(), MAX_ENTRIES))
        return [path for path in found if is_file(path) or path.is_dir()]
    except OSError:
        return []


def _mentions(text: str, name: str) -> Iterator[tuple[str, str]]:
    """What stands before and after the name, on each line that has it as a whole."""
    for found in re.finditer(rf"{re.escape(name)}(?![\w-]|\.\w)", text):
        before, after = _around(found)
        if not re.search(r"[\w.-]$", before):
            yield before, after


def _around(found: re.Match[str]) -> tuple[str, str]:
    text, (start, end) = found.string, found.span()
    before, after = text[max(start - 200, 0) : start], text[end : end + 200]
    return re.split(r"[\r\n]", before)[-1], re.split(r"[\r\n]", after)[0]


def _names_folder(text: str, name: str) -> bool:
    marks = tuple("/\\\"'")
    return any(after.startswith(marks) for _, after in _mentions(text, name))


def _imports(text: str, module: str) -> bool:
    statement = rf"(?m)^[ \t]*(?:from[ \t]+|import[ \t]+(?:[\w. ]+,[ \t]*)*){re.escape(module)}\b"
    return module in text and bool(re.search(statement, text))


def _uses(text: str, name: str) -> list[tuple[str, str]]:
    """The mentions of a file without its folders, and those of a variable that is set to it."""
    text = text.casefold()
    uses = [
        (re.sub(r"(?:[\w.${}-]+[/\\]+)+$", "", before), after)
        for before, after in islice(_mentions(text, name), MAX_MENTIONS)
    ]
    for before, _ in list(uses):
        if (setting := _SETS.match(before)) and (variable := setting[1] or setting[2]):
            for found in islice(re.finditer(rf"\$?\b{variable}\b(?!\s*=)", text), MAX_MENTIONS):
                uses.append(_around(found))
    return uses


def is_written(text: str, name: str) -> bool:
    """Whether the text shows that a run writes the file."""
    return any(
        _WRITES_BEFORE.search(before)
        or _WRITES_AFTER.match(after)
        or ("open" in before and _WRITE_MODE.match(after.lstrip("\"')")))
        for before, after in _uses(text, name)
    )


def why_a_result(path: Path, name: str, text: str, deck: Path, results: Sequence[Path]) -> str:
    """Why the file, which `text` calls `name`, is likely a result of the reference run; or nothing.

    Being newer than the deck is not enough: so is an input that was edited or copied after it.
    """
    if path.suffix.casefold() in SCRIPTS:
        return ""
    if is_written(text, name):
        return WRITTEN
    if not is_newer(path, deck):
        return ""
    before = [x for x, _ in _uses(text, name)]
    if any(map(_CALLED_A_RESULT.search, before)):
        return "it is newer than the deck, and named like a result"
    written, age = path.stat().st_mtime, path.stat().st_mtime - deck.stat().st_mtime
    with_results = any(abs(x.stat().st_mtime - written) < age for x in results if is_file(x))
    is_one_of_many = name != path.name.casefold()
    if age > LONG_AFTER and is_one_of_many:
        return "it is newer than the deck, and only its pattern is named"
    if age > LONG_AFTER and with_results and not any(map(_READS.search, before)):
        return "it is newer than the deck, and about as old as the result"
    return ""


def is_newer(path: Path, deck: Path) -> bool:
    return path.stat().st_mtime > deck.stat().st_mtime + CLOCK_TICK


def makes_folder(text: str, name: str) -> bool:
    """Whether a run makes this folder, in a way that fails if it is there already."""
    for line in (x for x in text.splitlines() if "mkdir" in x or "makedirs" in x):
        harmless = re.search(r"exist_ok\s*=\s*True|mkdir -p|file mkdir", line)
        if not harmless and (name.casefold() in line.casefold() or not re.search("[\"']", line)):
            return True
    return False
