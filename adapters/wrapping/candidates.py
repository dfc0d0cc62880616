"""The numbers in a deck that could be parameters, and the files that it includes."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from adapters.outputs.numbers import Unreadable, read_number

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]{1,3})?"
_LINE = re.compile(r"[^\r\n]+")
MAX_ROWS = 12  # a longer card is a curve or a list of nodes, not a set of parameters


@dataclass(frozen=True)
class Found:
    """A number at `start:end` of a deck's text. `owner` tells apart those of the same name."""

    name: str
    start: int
    end: int
    value: float | int
    meaning: str = ""
    owner: str = ""


@dataclass(frozen=True)
class Dialect:
    """How one kind of deck sets parameters and names other files (the pattern's one group)."""

    preset: str | None
    find: Callable[[str], Iterator[Found]]
    includes: re.Pattern[str]
    includes_must_exist: bool = False


_MATERIAL_CARDS = {  # the fields before the temperature, from the CalculiX manual
    "ELASTIC": ("E", "nu"),
    "ELASTIC ENGINEERINGCONSTANTS": ("E1", "E2", "E3", "nu12", "nu13", "nu23", "G12", "G13"),
    "ELASTIC ORTHO": ("D1111", "D1122", "D2222", "D1133", "D2233", "D3333", "D1212", "D1313"),
    "PLASTIC": ("yield_stress",),
    "CYCLICHARDENING": ("cyclic_stress",),
    "DEFORMATIONPLASTICITY": ("E", "nu", "yield_stress", "exponent", "yield_offset"),
    "MOHRCOULOMB": ("phi", "psi"),
    "MOHRCOULOMBHARDENING": ("c",),
    "CREEP": ("creep_A", "creep_n", "creep_m"),
    "DENSITY": ("density",),
    "EXPANSION": ("expansion",),
    "CONDUCTIVITY": ("conductivity",),
    "SPECIFICHEAT": ("specific_heat",),
}
_NUMBERED_CARDS = ("HYPERELASTIC", "HYPERFOAM", "USERMATERIAL")
_OTHER_CARDS = {
    "CLOAD": ("", "", "load"),
    "DLOAD": ("", "", "distributed_load"),
    "SHELLSECTION": ("thickness",),
    "FRICTION": ("friction",),
}


def _calculix(text: str) -> Iterator[Found]:
    material = ""
    for header, rows in _cards(text):
        keyword, *options = re.sub(r"\s", "", header[1:]).split(",")
        keyword = keyword.upper()
        values = {key.upper(): x for key, _, x in (option.partition("=") for option in options)}
        if keyword == "MATERIAL":
            material = values.get("NAME", "")
        kind = values.get("TYPE", "ISO").upper().removesuffix("TROPIC")
        names, rows = _field_names(keyword, kind, rows)
        for row in rows if names and len(rows) <= MAX_ROWS else ():
            cells = list(re.finditer(r"(?:^|,)[ \t]*([^,]*?)[ \t]*(?=,|$)", row[0][:400]))
            owner = values.get("ELSET", "") if keyword in _OTHER_CARDS else material
            owner = cells[0][1] if keyword.endswith("LOAD") else owner
            for name, cell in zip(names, cells, strict=False):
                if name and (value := _value(cell[1])) is not None:
                    start, end = (row.start() + at for at in cell.span(1))
                    meaning = f"{header.split(',')[0].strip()} {owner}".strip()
                    yield Found(name, start, end, float(value), meaning, owner)


def _cards(text: str) -> Iterator[tuple[str, list[re.Match[str]]]]:
    """Each keyword line, and the first of its data lines."""
    header, rows = "*", list[re.Match[str]]()
    for line in _LINE.finditer(text):
        if (content := line[0].strip()).startswith("**") or not content:
            continue
        if content.startswith("*"):
            yield header, rows
            header, rows = content, []
        elif len(rows) <= MAX_ROWS:
            rows.append(line)
    yield header, rows


def _field_names(
    keyword: str, kind: str, rows: list[re.Match[str]]
) -> tuple[tuple[str, ...], list[re.Match[str]]]:
    """The names of a card's fields, and the rows to which they apply."""
    if keyword in _OTHER_CARDS:
        return _OTHER_CARDS[keyword], rows[:1] if keyword == "SHELLSECTION" else rows
    if keyword in _MATERIAL_CARDS and kind == "ISO":
        return _MATERIAL_CARDS[keyword], rows
    if f"{keyword} {kind}" in _MATERIAL_CARDS:
        return _MATERIAL_CARDS[f"{keyword} {kind}"], rows[::2]
    if keyword in (*_MATERIAL_CARDS, *_NUMBERED_CARDS):
        return (keyword.lower(),) * 8, rows
    return (), []


_CADINP = re.compile(
    rf"(?i)(?:^|;)[ \t]*(?:(?P<kind>LET|STO)#(?P<name>[a-z]\w*)[ \t]++"
    rf"|#DEFINE[ \t]+(?P<macro>[a-z]\w*)[ \t]*=[ \t]*)(?P<value>{_NUMBER})"
    r"(?:[ \t]*\[(?P<unit>[^\]]*)\])?(?=[ \t]*(?:;|$))"
)


def _sofistik(text: str) -> Iterator[Found]:
    for line in _LINE.finditer(text):
        code = re.split(r"\$(?!\()|!|//", line[0][:400])[0]
        for found in _CADINP.finditer(code):
            start, end = (line.start() + at for at in found.span("value"))
            kind = f"{found['kind'].upper()}#" if found["kind"] else "#DEFINE"
            meaning = f"{kind} [{found['unit']}]" if found["unit"] else kind
            if (value := _value(found["value"])) is not None:
                yield Found(found["name"] or found["macro"], start, end, value, meaning)


_ASSIGNMENT = re.compile(
    rf"""\s*["']?(?P<name>[^\W\d][\w.-]*+)["']?\s*+:?=\s*+(?P<quote>["']?)(?P<value>{_NUMBER})"""
    r"(?P=quote)(?:\s*[,;]?\s*(?:$|[#!%$]|//)|\s+\[?[^\W\d_][\w/^]*\]?\s*$)"
)


def _assignments(text: str) -> Iterator[Found]:
    for line in _LINE.finditer(text):
        found = _ASSIGNMENT.match(line[0][:400])
        if found and (value := _value(found["value"])) is not None:
            start, end = (line.start() + at for at in found.span("value"))
            yield Found(found["name"], start, end, value)


def _value(text: str) -> float | int | None:
    """A whole number stays one, so that it is written back without a point."""
    if not re.fullmatch(_NUMBER, text) or len(text) > 30:
        return None
    try:
        return int(text) if re.fullmatch(r"[-+]?[0-9]{1,15}", text) else read_number(text)
    except Unreadable:
        return None


_START = r"(?im)(?:^|(?<=\r))[ \t]*+"
CALCULIX = Dialect(
    "calculix",
    _calculix,
    re.compile(_START + r"\*[a-z][^\r\n]*?,[ \t]*input[ \t]*=[ \t]*\"?([^\",\r\n]*[^\",\s])"),
    includes_must_exist=True,
)
ABAQUS = replace(CALCULIX, preset=None)  # the same cards, but other messages and files
SOFISTIK = Dialect(
    "sofistik", _sofistik, re.compile(_START + r"#include[ \t]+[\"']?([^\"'$!\r\n]*[^\"'$!\s])")
)
PLAIN = Dialect(
    None,
    _assignments,
    re.compile(_START + r"[#*/]?(?:include|source|call)\b[ \t=,(\"']++([^\"'),\r\n]*[^\"'),\s])"),
)


ONLY_ABAQUS = re.compile(
    _START + r"\*(?:(?:part|assembly|instance|preprint|geostatic|soils|parameter)[ \t]*(?:,|\r|$)"
    r"|\*[ \t]*generated by:[ \t]*abaqus)"
)


def dialect_of(name: str, text: str) -> Dialect:
    """Abaqus, CalculiX and SOFiSTiK are known by suffix and content; all else is plain text."""
    if name.casefold().endswith(".inp") and re.search(_START + r"\*(?:step|include|node)", text):
        return ABAQUS if ONLY_ABAQUS.search(text) else CALCULIX
    if name.casefold().endswith(".dat") and re.search(_START + r"(?:[-+]?prog |#include )", text):
        return SOFISTIK
    return PLAIN
