"""From a value seen in a result file to an extractor that reads it.

Each guess is proved: the number is changed in the text, and the guess must read the new one.
"""

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from adapters.outputs import Output
from adapters.outputs.listing import Listing
from adapters.outputs.numbers import Unreadable, looks_numeric, read_number
from adapters.outputs.tables import fields, is_data
from rsfem.inputs import InputError, read_bytes, validate

MAX_RESULT = 200_000_000  # bytes
_TOKEN = (
    r"[-+]?(?:[0-9]++(?:\{0}[0-9]*+)?|\{0}[0-9]++)(?:[eEdD][-+]?[0-9]{{1,3}}|[-+][0-9]{{3}}\b)?"
)
_POINT_TOKEN = re.compile(r"(?:(?=[-+])|(?<![\w.]))" + _TOKEN.format("."))
_COMMA_TOKEN = re.compile(r"(?:(?=[-+])|(?<![\w.,]))(?=[-+]?[0-9]+,[0-9])" + _TOKEN.format(","))
Keys = dict[str, Any]


@dataclass(frozen=True)
class ProposedOutput:
    keys: Keys  # of a `[model.outputs.NAME]` table
    value: float  # what they read
    line: int
    text: str  # of that line
    other_lines: Sequence[int]  # where the same value stands too


@dataclass(frozen=True)
class _Hit:
    row: int
    start: int
    end: int
    value: float


def propose(path: Path, name: str | None, typed: str, line: int | None = None) -> ProposedOutput:
    """The extractor for the last place (or the `line`) at which `typed` stands in the file.

    `name` is the file's name in a run's folder; None if it holds the console output.
    """
    lines = Listing(read_bytes(path, MAX_RESULT)).text.split("\n")
    try:
        wanted = read_number(typed)
    except Unreadable as error:
        raise InputError(f"--value: {error} Type it with a decimal point.") from None
    hits = [hit for hit in _hits(lines, wanted, _rounding(typed)) if line in (None, hit.row + 1)]
    hits = [hit for hit in hits if hit.value == wanted] or hits
    if not hits:
        where = f", line {line}" if line else ""
        raise InputError(f"{path}{where}: {typed} is not there. Copy the value, with its sign.")
    hit = hits[-1]
    others = sorted({other.row + 1 for other in hits} - {hit.row + 1})
    changed, expected = _change(lines, hit)
    token = lines[hit.row][hit.start : hit.end]
    common = ({"file": name} if name else {}), ({"decimal": ","} if "," in token else {})
    for guess in _guesses(changed, hit, expected, path.suffix.casefold()):
        keys = common[0] | guess | common[1]
        if _read(keys, changed) == expected and _read(keys, lines) == hit.value:
            shown = lines[hit.row].strip()[:100]
            return ProposedOutput(keys, hit.value, hit.row + 1, shown, others)
    raise InputError(
        f"{path}, line {hit.row + 1}: no rule was found that picks out {token}. Leave out "
        "--result, and write the output's table by hand (see docs/outputs.md)."
    )


def _rounding(typed: str) -> float:
    """Half a unit of the last digit that was typed."""
    with contextlib.suppress(ArithmeticError):
        return float(Decimal("0.5").scaleb(int(Decimal(typed.strip()).as_tuple().exponent)))
    return 0.0


def _hits(lines: Sequence[str], wanted: float, rounding: float) -> Iterator[_Hit]:
    for row, line in enumerate(lines):
        commas = "," in line and "." not in line
        for pattern in (_POINT_TOKEN, _COMMA_TOKEN) if commas else (_POINT_TOKEN,):
            for found in pattern.finditer(line):
                try:
                    value = read_number(found[0], "," if pattern is _COMMA_TOKEN else ".")
                except Unreadable:
                    continue
                if abs(value - wanted) <= rounding:
                    yield _Hit(row, *found.span(), value)


def _change(lines: Sequence[str], hit: _Hit) -> tuple[list[str], float]:
    """The lines with other digits in the hit, and the value that it then has."""
    line = lines[hit.row]
    mantissa, *rest = re.split(r"([eEdD]|(?<=[0-9])[-+])", line[hit.start : hit.end], maxsplit=1)
    token = "".join([mantissa.translate(str.maketrans("0123456789", "7351968423")), *rest])
    changed = [*lines]
    changed[hit.row] = line[: hit.start] + token + line[hit.end :]
    try:
        return changed, read_number(token, "," if "," in token else ".")
    except Unreadable:
        return changed, float("nan")


def _read(keys: Keys, lines: Sequence[str]) -> float | None:
    try:
        return validate(Output, keys, "").read(Listing("\n".join(lines).encode()))
    except (Unreadable, InputError):
        return None


def _guesses(lines: Sequence[str], hit: _Hit, value: float, suffix: str) -> Iterator[Keys]:
    """From the most telling and robust to the least."""
    if suffix == ".json":
        with contextlib.suppress(ValueError, RecursionError):
            paths = _json_paths(json.loads("\n".join(lines)), value, "")
            yield from [{"json": path} for path in islice(paths, 20)]
    if suffix in (".csv", ".tsv"):
        yield from _in_csv(lines, hit)
    in_table = is_data(fields(lines[hit.row][: hit.start]) or ["0"])
    for source in (_in_table, _by_label) if in_table else (_by_label, _in_table):
        yield from source(lines, hit)


def _json_paths(node: object, value: float, path: str) -> Iterator[str]:
    if isinstance(node, dict):
        for key, item in node.items():
            step = f".{key}" if re.fullmatch(r"\w+", key) else f'["{key}"]'
            yield from _json_paths(item, value, (path + step).removeprefix("."))
    elif isinstance(node, list):
        for index, item in enumerate(node):
            place = -1 if index == len(node) - 1 else index
            yield from _json_paths(item, value, f"{path}[{place}]")
    elif node == value:
        yield path


def _in_csv(lines: Sequence[str], hit: _Hit) -> Iterator[Keys]:
    line = lines[hit.row]
    delimiter = next((mark for mark in "\t;," if mark in line), ",")
    cells, index = _cells(line, delimiter), line[: hit.start].count(delimiter)
    rows = (_cells(above, delimiter) for above in lines[: min(hit.row, 50)])
    header = next((x for x in rows if len(x) == len(cells) and all(x) and not is_data(x)), None)
    column = {"column": header[index] if header else index + 1}
    labels = {name: x for name, x in zip(header or (), cells[:index], strict=False) if _is_label(x)}
    yield column
    if index and _is_label(cells[0]):
        yield column | {"row": _typed_label(cells[:1])}
    if labels:
        yield column | {"row": {name: _typed_label([x]) for name, x in labels.items()}}
    yield column | {"line": -1}
    yield column | {"line": sum(is_data(_cells(x, delimiter)) for x in lines[: hit.row + 1])}


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip(' "') for cell in line.split(delimiter)]


def _is_label(field: str) -> bool:
    """A name or a whole number. Other numbers are results, and change from run to run."""
    return bool(field) and (not looks_numeric(field) or field.removeprefix("-").isdecimal())


def _typed_label(parts: Sequence[str]) -> int | str:
    return int(parts[0]) if len(parts) == 1 and parts[0].isdecimal() else " ".join(parts)


def _by_label(lines: Sequence[str], hit: _Hit) -> Iterator[Keys]:
    before, after = lines[hit.row][: hit.start], lines[hit.row][hit.end :]
    if not re.search(r"[^\W\d]{2}|[^\W\d]\s*[=:]", before) or len(before) > 200:
        return
    group = r"(\S+)" if not after[:1].strip() else r"([-+.,\w*]+?)" + re.escape(after[0])
    for whole_numbers in (True, False):  # a node's number stays; an iteration's may not
        regex = rf"^\s*{_generalise(before, keep_whole=whole_numbers)}\s*{group}"
        if not whole_numbers or not re.search(r"(?i)iter|step|incr", before):
            yield from ({"regex": regex} | pick for pick in ({}, {"pick": "last"}))
    yield {"regex": rf"^\s*{_generalise(before, keep_whole=True)}\s*{group}", "pick": "first"}


def _generalise(text: str, *, keep_whole: bool) -> str:
    """A pattern for the text, with any spacing, and any value in place of its numbers."""
    parts, done = [], 0
    for found in _POINT_TOKEN.finditer(text):
        if not (keep_whole and found[0].isdecimal()):
            parts.append(text[done : found.start()])
            done = found.end()
    parts.append(text[done:])
    literals = (r"\s+".join(map(re.escape, part.split())) for part in parts)
    return r"\s*\S+\s*".join(literals)


def _in_table(lines: Sequence[str], hit: _Hit) -> Iterator[Keys]:
    line = lines[hit.row]
    before = fields(line[: hit.start])
    labels = before[: next((n for n, x in enumerate(before) if not _is_label(x)), len(before))]
    padded = len(line[: hit.start].rstrip())
    start = max(padded, hit.start - (line[hit.start] not in "+-"))  # room for a sign
    places = ({"column": len(before) + 1}, {"characters": [start + 1, hit.end]})
    for top, heading in _headings(lines, hit.row):
        number = sum(is_data(fields(x)) for x in lines[top + 1 : hit.row + 1])
        rows: list[Keys] = [{"row": _typed_label(labels[: n + 1])} for n in range(len(labels))][:3]
        for row in [*(rows or [{}]), {"line": -1}, {"line": number}]:
            yield from (heading | row | place for place in places)
    for pick in ("last", "first") if labels else ():
        yield from ({"row": _typed_label(labels), "pick": pick} | place for place in places)


def _headings(lines: Sequence[str], row: int) -> Iterator[tuple[int, Keys]]:
    """The nearest lines of words above a row, without the numbers that may change between runs."""
    above = (at for at in range(row - 1, -1, -1) if not is_data(fields(lines[at])))
    worded = list(islice((at for at in above if re.search(r"[^\W\d]", lines[at])), 4))
    for blocks in ([None], ["last", "first"]):
        for at in worded:
            words = lines[at].split()
            changing = (
                n
                for n, word in enumerate(words)
                if re.search(r"[0-9][.,:][0-9]", word) and words[n - 1].casefold() != "time"
            )
            heading = " ".join(words[: next(changing, len(words))])
            for block in blocks if heading else ():
                yield at, {"after": heading} | ({"block": block} if block else {})
    yield -1, {}
