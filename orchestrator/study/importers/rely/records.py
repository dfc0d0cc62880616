"""The records of a RELY block, in the part of SOFiSTiK's input language that needs no run."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from rsfem.inputs import InputError, did_you_mean

MAX_LINE = 2_000
MAX_RECORDS = 20_000

_SEARCH = "SPNT OPTA GRDM GSTP MIT1 MIT2 EPSC SMU LSF"
ITEMS = {  # in positional order, from the RELY entry of lumine-code's sofistik-schema
    "PROJ": "DAT CDB",
    "VAR": "NAME TYPE PTYP P1 V1 P2 V2 P3 V3 P4 V4 VAL UMIN UMAX CHAV TXT TID",
    "CORR": "VAR1 VAR2 C",
    "FUNC": "NAME EXPR",
    "CTRL": "TRAN SEED SVAL CDBP CLSE ENTR",
    "FORM": _SEARCH,
    "SORM": _SEARCH,
    "MVFO": "SPNT GRDM GSTP RELA LSF",
    "MC": "NSPL LSF SAVE SAPD FSAV FSAP SPLS SENS REST",
    "IS": "NSPL DSPT LSF",
    "ADS": "NSPL SPNT LSF",
    "LS": "NSPL SPNT LSF EPSC GSTP",
    "DS": "NSPL LSF EPSC GSTP",
    "SUBS": "NSPL P0 LMDA NCS LSF",
}
PRINTING = ("ECHO", "OUTP", "STST", "PAGE", "TXA", "TXB", "TXE")
_GERMAN = {"STEU": "CTRL", "KOPF": "HEAD", "ENDE": "END", "SEIT": "PAGE"}
_KNOWN = (*ITEMS, *PRINTING, "HEAD", "END")
_BRANCHES = ("IF", "LOOP", "#IF")
_UNSUPPORTED = (*_BRANCHES, "#INCLUDE", "#DEFINE", "EXDS", "RSF", "SLSF")

_PROGRAM = re.compile(r"\s*([-+]?)PROG\s+(\w+)", re.IGNORECASE)
_FREE_TEXT = re.compile(r"\s*(HEAD|KOPF|TX[ABE])\b(.*)", re.IGNORECASE)
_TOKEN = re.compile(
    r"""(?P<more>\$\$.*)|(?P<macro>\$\()|(?P<comment>(?:\$|!|//).*)|(?P<end>;)"""
    r"""|'[^']*'|"[^"]*"|(?P<open>['"])|(?:[^\s;$!'"/]|/(?!/))+"""
)


@dataclass(frozen=True)
class RelyRecord:
    """An assignment has the name `LET`, and the items `NAME` and `VALUE`."""

    place: str  # the file and line, for messages
    name: str
    items: Mapping[str, str]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def need(self, item: str) -> str:
        if item not in self.items:
            raise self.error(f"{self.name} has no {item}. Add it.")
        return self.items[item]


def read_records(text: str, source: str) -> list[RelyRecord]:
    """The RELY block's records. A file without `+PROG` lines is taken to be that block."""
    records: list[RelyRecord] = []
    name, header = "", tuple[str, ...]()
    for place, words in _statements(_block(text, source), source):
        if len(records) >= MAX_RECORDS:
            raise InputError(f"{place}: there are more than {MAX_RECORDS} records. Split the file.")
        first = _GERMAN.get(words[0].upper(), words[0].upper())
        if first.startswith(("LET#", "STO#")):
            assignment = {"NAME": first[4:], "VALUE": " ".join(words[1:])}
            records.append(RelyRecord(place, "LET", assignment))
            continue
        if first in _KNOWN:
            name, header, words = first, (), words[1:]
        elif not _repeats(name, header, words):
            raise _unknown(place, first)
        if name not in ITEMS:
            records.append(RelyRecord(place, name, {"TEXT": _bare(" ".join(words))}))
        elif len(words) > 1 and all(word.upper() in ITEMS[name].split() for word in words):
            header = tuple(word.upper() for word in words)
        else:
            records.append(RelyRecord(place, name, _items(place, name, header, words)))
    return records


def _block(text: str, source: str) -> list[tuple[int, str]]:
    """The numbered lines of the active RELY block, after the `STO#` lines of earlier blocks."""
    lines = list(enumerate(text.replace("\x1a", "").split("\n"), 1))
    programs = [(number, found) for number, line in lines if (found := _PROGRAM.match(line))]
    if not programs:
        return lines
    starts = [n for n, found in programs if found[1] != "-" and found[2].upper() == "RELY"]
    if len(starts) != 1:
        raise InputError(
            f"{source}: there are {len(starts)} active RELY blocks, and a study needs one. "
            "Write `+PROG RELY` for that one, and `-PROG RELY` for any other."
        )
    end = next((number - 1 for number, _ in programs if number > starts[0]), len(lines))
    return [*_stored(lines[: starts[0] - 1], source), *lines[starts[0] : end]]


def _stored(lines: list[tuple[int, str]], source: str) -> Iterator[tuple[int, str]]:
    """Earlier `STO#` assignments. One that only a run could evaluate is left without a value."""
    active, branched, switches = True, False, 0
    for number, line in lines:
        if program := _PROGRAM.match(line):
            active, branched = program[1] != "-", False
        line = re.split(r"\$(?!\()|!|//", line, maxsplit=1)[0]
        for statement in line.upper().split(";"):
            switches += statement.lstrip().startswith("#IF") - statement.count("#ENDIF")
            branched |= bool(re.match(r"\s*(IF|LOOP|LET#|#INCLUDE)", statement))
            if active and (found := re.match(r"\s*(STO#\w+)(\s+[^\s'\"$]+\s*$)?", statement)):
                plain = found[2] and not (branched or switches)
                yield number, found[0] if plain else found[1]
    if switches:
        raise InputError(f"{source}: the RELY block stands under an #IF. Remove that first.")


def _statements(lines: list[tuple[int, str]], source: str) -> Iterator[tuple[str, list[str]]]:
    """Each statement's place and words, without comments and with continued lines joined."""
    words: list[str] = []
    start = ""
    for number, line in lines:
        place, continued = f"{source}, line {number}", False
        if len(line) > MAX_LINE:
            raise InputError(f"{place}: longer than {MAX_LINE} characters. Is it the right file?")
        if not words and (free := _FREE_TEXT.match(line)):
            yield place, [free[1], re.split(r"\$|!|//", free[2])[0].strip()]
            continue
        for token in _TOKEN.finditer(line):
            if token["open"]:
                raise InputError(f"{place}: a quote is not closed. Close it on the same line.")
            if token["macro"]:
                raise InputError(f"{place}: `$(...)` cannot be converted. Write out its value.")
            continued = bool(token["more"])
            if token["end"] and words:
                yield start, words
                words = []
            elif token.lastgroup is None:
                start = start if words else place
                words.append(token[0])
        if words and not continued:
            yield start, words
            words = []
    if words:
        yield start, words


def _repeats(name: str, header: tuple[str, ...], words: list[str]) -> bool:
    """A line without a record's name is a further record of the last kind."""
    if name not in ("VAR", "CORR", "FUNC") or _keyword(words[0]) in _UNSUPPORTED:
        return False
    first = words[0].upper()
    return first[0] in "'\"" or first in ITEMS[name].split() or len(words) == len(header)


def _keyword(word: str) -> str:
    return word[0].upper() + re.split(r"[#(]", word[1:].upper())[0]


def _unknown(place: str, word: str) -> InputError:
    if _keyword(word) in _UNSUPPORTED:
        return InputError(
            f"{place}: `{_keyword(word)}` cannot be converted. Remove it, and write out the "
            "records that the study needs."
        )
    shown = "".join(c if c.isprintable() else "?" for c in word[:40])
    return InputError(f"{place}: `{shown}` is not a known record.{did_you_mean(word, _KNOWN)}")


def _items(place: str, name: str, header: tuple[str, ...], words: list[str]) -> dict[str, str]:
    """A value goes to the item named before it, else to the next in order. `-` skips one."""
    known = ITEMS[name].split()
    order = list(header or known)
    items: dict[str, str] = {}
    position, named = 0, ""
    for count, word in enumerate(words, 1):
        if not named and word.upper() in known and (count < len(words) or name != "CORR"):
            named = word.upper()
            continue
        if not named and position >= len(order):
            raise InputError(
                f"{place}: {name} has no item for `{word[:40]}`. Items: {ITEMS[name]}."
            )
        item, named = named or order[position], ""
        if item in items:
            raise InputError(f"{place}: {name} gives {item} twice. Remove one.")
        if word != "-":
            items[item] = _bare(word)
        position = order.index(item) + 1 if item in order else len(order)
    if named:
        raise InputError(
            f"{place}: {named} has no value. Add it, or quote the word if it is a name."
        )
    return items


def _bare(word: str) -> str:
    return word[1:-1].strip() if word[:1] in ("'", '"') and word[-1] == word[0] else word
