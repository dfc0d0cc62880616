"""Extractors that might read what is meant, the plainest first. None counts lines."""

import re
from collections.abc import Iterator

from adapters.wrapping.headings import Heading
from adapters.wrapping.meanings import PEAKS, Meaning
from adapters.wrapping.rows import literal
from adapters.wrapping.series import Series
from adapters.wrapping.trials import Keys

MIN_WORDS = 10  # characters; a shorter heading, such as `NOTE` or a unit, says little
MAX_END = 20  # characters of a line that only marks the end of a table
SLACK = 2  # lines that a message may add between two headings
_FURTHER_ROWS = r"(?:(?!.*[A-Za-z]{3}).*\n)*?"  # up to the next line of words
_FURTHER_LINES = r"(?:.*\n)*?"


def guesses(series: Series, meaning: Meaning) -> Iterator[Keys]:
    if not series.sentence:
        yield from _as_table(series, meaning)
    if not series.delimiter:
        yield from _as_regex(series, meaning)


def _anchors(series: Series) -> list[Heading]:
    """The headings that may name the table. The best stand above all its blocks and no other."""
    own = [heading for heading in series.block.headings if heading.pieces]
    above = [{heading.pieces for heading in block.headings} for block in series.blocks]
    counting = next((place for place, heading in enumerate(own) if heading.counts), len(own))
    worded = [x for x in own[: counting + 1] if re.search(r"[^\W\d]{4}", x.words)]

    def rank(heading: Heading) -> tuple[bool, ...]:
        return (
            heading.pieces in series.foreign,
            not all(heading.pieces in pieces for pieces in above),
            heading not in worded and len(heading.words) < MIN_WORDS,
            heading not in series.titles and heading not in worded[:2],
            heading.counts and heading is not own[0],  # other tables may come between
            len(heading.words) < MIN_WORDS,
        )

    return sorted(own, key=rank)


def _as_table(series: Series, meaning: Meaning) -> Iterator[Keys]:
    single = len(meaning.pool(series)) == 1 and not (series.clocks and not meaning.is_fixed)
    pick = {} if single else {"pick": meaning.pick}
    repeats = series.may_repeat and meaning.scope != "all"
    block = {"block": meaning.scope} if repeats else {}
    names = [meaning.mark] if meaning.mark else [x.words for x in _anchors(series)]
    tables: list[Keys] = [{"after": name} | end | block for name in names for end in _ends(series)]
    if not meaning.mark and not series.titles:
        whole_file: Keys = {"pick": meaning.scope} if repeats and single else {}
        is_plain_csv = series.delimiter and len(series.blocks) == 1
        tables.insert(0 if is_plain_csv else len(tables), whole_file)
    for table in tables:
        for place in _places(series, meaning):
            yield table | place | pick


def _ends(series: Series) -> Iterator[Keys]:
    """No `until`; or the line that follows each block, if that is short and always the same."""
    yield {}
    below = (series.lines[x.rows[-1].row + 1 : x.rows[-1].row + 4] for x in series.blocks)
    ends = {next(filter(None, map(str.strip, lines)), "") for lines in below}
    if not series.state and len(ends) == 1 and 0 < len(end := ends.pop()) < MAX_END:
        yield {"until": end}


def _places(series: Series, meaning: Meaning) -> Iterator[Keys]:
    """The keys for the row and the column."""
    pinned = [*meaning.pinned, *series.state]
    labels = [series.text(series.hit, at) for at in pinned]
    leading = pinned == list(range(len(labels)))
    row = {"row": _typed(" ".join(labels))} if labels else {}
    if series.delimiter and series.header:
        column = {"column": series.header[series.column]}
        names = {series.name(at): _typed(x) for at, x in zip(pinned, labels, strict=True)}
        yield (row if leading and len(labels) < 2 else {"row": names}) | column
    if not leading:
        return
    yield row | {"column": series.column + 1} | _delimiter(series)
    if series.aligned:
        start = series.hit.spans[series.column - 1].end if series.column else 0
        yield row | {"characters": [start + 1, series.hit.spans[series.column].end]}


def _delimiter(series: Series) -> Keys:
    return {"delimiter": series.delimiter} if series.delimiter else {}


def _typed(label: str) -> int | str:
    return int(label) if label.isdecimal() and len(label) < 19 else label


def _as_regex(series: Series, meaning: Meaning) -> Iterator[Keys]:
    pool, ahead = meaning.pool(series), ""
    if meaning.pick in PEAKS and meaning.scope != "all" and series.may_repeat:
        if not (series.sentence and series.items):
            return  # a regex cannot tell which table a row is in
        ahead = rf"(?![\s\S]*?{_first_of_round(series)})"
    once = len(pool) == 1 and not (series.may_repeat or series.clocks)
    pick = meaning.scope if len(pool) == 1 and meaning.scope != "all" else meaning.pick
    for lead in _leads(series, meaning):
        for row in _row_patterns(series, meaning):
            yield {"regex": lead.removeprefix(".*?") + row + ahead} | (
                {} if once else {"pick": pick}
            )


def _first_of_round(series: Series) -> str:
    """A regex for the sentence about the first item: none follows those of the last round."""
    assert series.sentence
    labels = {at: _label(series.text(series.block.rows[0], at)) for at in series.items}
    return series.sentence.pattern([labels.get(at, r"\S+") for at in range(series.column + 1)])


def _label(text: str) -> str:
    return re.escape(text) + r"(?![\d.])"


def _leads(series: Series, meaning: Meaning) -> Iterator[str]:
    """Regexes for the way from a heading to the start of the row."""
    mark = _line_with(meaning.mark) + _FURTHER_LINES if meaning.mark else ""
    if series.sentence:
        yield mark + "".join(_line_with(x.words) + _FURTHER_LINES for x in series.titles[::-1])
        return
    first = series.block.rows[0].row
    for anchor in _anchors(series)[:3]:
        titles = [] if anchor.pieces not in series.foreign else series.titles
        way = sorted({anchor, *titles}, key=lambda heading: heading.row)
        rows = [*(heading.row + SLACK for heading in way[1:]), first]
        steps = (
            _line_with(x.words) + _at_most(to - x.row - 1) for x, to in zip(way, rows, strict=True)
        )
        yield mark + "".join(steps) + _FURTHER_ROWS
    for heading in series.block.headings if meaning.mark else ():
        if " ".join(heading.text.split()).startswith(meaning.mark):
            yield _line_with(meaning.mark) + _at_most(first - heading.row - 1) + _FURTHER_ROWS
    if not series.titles and not meaning.mark:
        yield ""


def _at_most(lines: int) -> str:
    return rf"(?:.*\n){{0,{lines}}}?" if lines else ""


def _line_with(words: str) -> str:
    return ".*?" + literal(words) + (r"(?![\w.])" if words[-1].isalnum() else "") + r".*\n"


def _row_patterns(series: Series, meaning: Meaning) -> Iterator[str]:
    hit, line = series.hit, series.lines[series.hit.row]
    pinned = {at: _label(series.text(hit, at)) for at in (*meaning.pinned, *series.state)}
    before = [pinned.get(at, r"\S+") for at in range(series.column)]
    if series.sentence:
        after = line[hit.spans[-1].end :][:1].strip()
        if after and not series.sentence.ending:
            yield series.sentence.pattern([*before, r"([-+.,\w*]+?)" + re.escape(after)])
            yield series.sentence.pattern([*before, r"([-+.\w*]+)"])
        yield series.sentence.pattern([*before, r"(\S+?)" if after else r"(\S+)"])
        return
    further = len(hit.spans) - series.column - 1
    rest = rf"(?:[ \t]+\S+){{{further}}}[ \t]*$" if further else r"[ \t]*$"
    if series.state:
        later = range(series.column + 1, len(hit.spans))
        rest = "".join(r"[ \t]+" + pinned.get(at, r"\S+") for at in later) + r"[ \t]*$"
    number = r"[-+]?[\d.]\S*"  # so that a line of words is no row
    fields = [pinned.get(at, r"\S+" if at else number) for at in range(series.column)]
    yield r"^[ \t]*" + r"[ \t]+".join([*fields, r"(\S+)" if fields else f"({number})"]) + rest
    if series.aligned and not series.state:
        ends = [0, *(span.end for span in hit.spans)]
        widths = [f".{{{ends[at + 1] - ends[at]}}}" for at in range(series.column + 1)]
        fields = [
            re.escape(line[ends[at] : ends[at + 1]]).replace("\\ ", " ") if at in pinned else width
            for at, width in enumerate(widths[:-1])
        ]
        yield f"^{''.join(fields)}({widths[-1]})"


def whole_list(series: Series) -> Keys:
    """The hit by its line, in a file of as many lines as this one. Any other gives no match."""
    before = series.hit.row
    after = sum(bool(line.strip()) for line in series.lines[before + 1 :])
    number = r"[^\s,;]+" if series.decimal == "." else r"[^\s;]+"
    row = rf"[ \t]*(?:{number}[ \t,;]+){{{series.column}}}({number}).*"
    return {"regex": rf"\A(?:.*\n){{{before}}}{row}(?:\n\s*\S.*){{{after}}}\s*\Z"}
