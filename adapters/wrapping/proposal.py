"""From a value seen in a result file to an extractor that reads it in other runs too.

1. Find the rows that hold the same quantity (`rows`, `series`).
2. Work out what the number is among them: a peak, the last, a node's (`meanings`).
3. Alter the file as other runs would: longer, shorter, the peak elsewhere, other values (`trials`).
4. Keep the first extractor (`guesses`) that reads the number meant from each of those files.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from adapters.outputs.listing import Listing
from adapters.outputs.numbers import Unreadable, read_number
from adapters.wrapping.guesses import guesses, whole_list
from adapters.wrapping.json_results import Reading, json_readings
from adapters.wrapping.meanings import PEAKS, Meaning, meanings, peak_along_line
from adapters.wrapping.printed import Hit, find_hits, other_digits, put, value_of
from adapters.wrapping.rows import Rows, like_rows
from adapters.wrapping.series import Series
from adapters.wrapping.trials import Keys, Trial, trials
from rsfem.inputs import InputError, read_bytes
from rsfem.inputs.toml_writer import toml_value

MAX_RESULT = 200_000_000  # bytes
MAX_LIST = 12  # lines; a file of no more bare numbers may be a list of different results


@dataclass(frozen=True)
class ProposedOutput:
    keys: Keys  # of a `[model.outputs.NAME]` table
    value: float  # what they read
    line: int
    text: str  # of that line
    other_lines: Sequence[int]  # where the same value stands too
    meaning: str = ""  # what the number was taken for
    to_do: Sequence[str] = ()  # what only the user can decide


def propose(path: Path, name: str | None, typed: str, line: int | None = None) -> ProposedOutput:
    """The extractor for the last place (or the `line`) at which `typed` stands in the file.

    `name` is the file's name in a run's folder; None if it holds the console output.
    """
    lines = Listing(read_bytes(path, MAX_RESULT)).text.split("\n")
    try:
        hits = [hit for hit in find_hits(lines, typed) if line in (None, hit.row + 1)]
    except Unreadable as error:
        raise InputError(f"--value: {error} Type it with a decimal point.") from None
    hits = [hit for hit in hits if hit.value == read_number(typed)] or hits
    if not hits:
        where = f", line {line}" if line else ""
        raise InputError(f"{path}{where}: {typed} is not there. Copy the value, with its sign.")
    hit, readings = _best_place(lines, hits, name, path.suffix.casefold())
    if not readings:
        raise InputError(
            f"{path}, line {hit.row + 1}: no rule was found that would pick out "
            f"{hit.span.of(lines[hit.row])} in other runs too, where the file may be longer or "
            "shorter. Choose a peak, a last value or one with a label; or leave out --result, and "
            "write the output's table by hand (see docs/outputs.md)."
        )
    chosen, *others = readings
    return ProposedOutput(
        chosen.keys,
        hit.value,
        hit.row + 1,
        lines[hit.row].strip()[:100],
        sorted({other.row + 1 for other in hits} - {hit.row + 1}),
        chosen.meaning,
        list(_to_do(chosen, others)),
    )


def _best_place(
    lines: Sequence[str], hits: Sequence[Hit], name: str | None, suffix: str
) -> tuple[Hit, list[Reading]]:
    """The last place, unless that is nothing special and another is: a rounded peak, a summary."""
    by_value = sorted(hits, key=lambda hit: hit.value)
    found = []
    for hit in dict.fromkeys([hits[-1], by_value[-1], by_value[0], hits[0]]):
        readings = list(islice(_readings(lines, hit, name, suffix), 2))
        if readings and not readings[0].is_fixed:
            return hit, readings
        found.append((hit, readings))
    return next((place for place in found if place[1]), found[0])


def _readings(lines: Sequence[str], hit: Hit, name: str | None, suffix: str) -> Iterator[Reading]:
    """The proved readings of one place, the safest first."""
    file: Keys = {"file": name} if name else {}
    start = next((x for x in map(str.lstrip, lines) if x), "")
    if start.startswith(("{", "[")) and (readings := json_readings(lines, hit)):
        yield from (reading._replace(keys=file | reading.keys) for reading in readings)
        return
    like = like_rows(lines, hit, is_csv=suffix in (".csv", ".tsv"))
    if like is None or all(row.row != hit.row for row in like.rows):
        return
    series, proved, unread = Series(lines, hit, like), False, list[Reading]()
    if marked := series.in_state_of_hit():
        series = Series(lines, hit, marked)
    decimal = {"decimal": ","} if hit.decimal == "," else {}
    if (pick := peak_along_line(series)) and series.sentence:
        return  # it would move along the list, and no keys follow it there
    if pick:
        unread.append(Reading({}, f"{PEAKS[pick]} of its row"))
    for rows, meaning in _meanings(series, hit, like):
        if meaning.is_fixed and unread:  # a peak would move away from a fixed place
            break
        proofs, described = trials(rows, meaning), meaning.describe(rows)
        candidates = (file | guess | decimal for guess in guesses(rows, meaning))
        if keys := next((x for x in candidates if all(y.passes(x) for y in proofs)), None):
            yield from (Reading(keys, described, meaning.is_fixed), *unread)
            proved = True
        elif meaning.pick in PEAKS:  # no keys read it, but the user must hear of it
            unread.append(Reading({}, described))
    if not (proved or unread) and len(series.blocks) == 1 and sum(map(bool, lines)) <= MAX_LIST:
        keys = file | whole_list(series) | decimal
        if all(proof.passes(keys) for proof in _same_length(lines, hit)):
            yield Reading(keys, f"line {hit.row + 1} of a file of just this length", is_fixed=True)


def _meanings(series: Series, hit: Hit, like: Rows) -> Iterator[tuple[Series, Meaning]]:
    """A peak that no other pile's table exceeds is first taken for the peak of all piles."""
    if not (series.sentence or series.state) and any(title.has_item for title in series.titles):
        wider = Series(series.lines, hit, like, all_items=True)
        if len(wider.rows) > len(series.rows):
            yield from ((wider, x) for x in meanings(wider) if x.scope == "all")
    yield from ((series, x) for x in meanings(series))


def _same_length(lines: Sequence[str], hit: Hit) -> list[Trial]:
    number, changed = other_digits(hit.span.of(lines[hit.row])), [*lines]
    changed[hit.row] = put(lines[hit.row], hit.span, number, aligned=False)
    expected = value_of(number, hit.decimal)
    return [Trial("\n".join(lines), hit.value), Trial("\n".join(changed), expected)]


def _to_do(chosen: Reading, others: Sequence[Reading]) -> Iterator[str]:
    if chosen.is_fixed:
        yield f"this reads a fixed place, {chosen.meaning}. Is that the place in every run?"
    for other in others:
        keys = {key: item for key, item in other.keys.items() if key != "file"}
        how = f"use {toml_value(keys)[2:-2]}" if keys else "write the keys by hand"
        yield f"the number is also {other.meaning}. If you mean that, {how}."
