"""The lines of a result file that look like the one on which the value of interest stands."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from adapters.wrapping.printed import NUMBER, WORD, Hit, Span, value_of

MAX_SENTENCE = 300  # characters before the number; a longer line is data, not a statement
MIN_NUMBERED = 5  # fewer labels that end on a number may be components, such as u1 to u3
_TIME_STAMP = re.compile(r".*\b[0-9]{1,2}:[0-9]{2}:[0-9]{2}\S*")


class Row(NamedTuple):
    """A line with a value of the kind that is sought. `row` counts lines from 0."""

    row: int
    spans: Sequence[Span]  # of its fields; in a sentence, of its numbers
    value: float


@dataclass(frozen=True)
class Sentence:
    """A line such as `step 3: ux = 1.5`, by the words around its numbers."""

    words: Sequence[str]  # before each number, up to the value
    ending: str = ""  # after the value, where only that tells the line from others
    stamped: bool = False  # it starts with the time of day

    def pattern(self, numbers: Sequence[str], gap: str = r"\s*") -> str:
        """A regex for the line, with these regexes for its numbers."""
        parts = [r"^.*:\d\d\S*" if self.stamped else "^"]
        for words, number in zip(self.words, numbers, strict=True):
            parts += [literal(words), number]
        return gap.join(filter(None, [*parts, literal(self.ending)]))


@dataclass(frozen=True)
class Rows:
    """Like lines. Those that are no `sentence` belong to tables."""

    rows: Sequence[Row]
    column: int  # the value's place among the spans
    sentence: Sentence | None = None
    delimiter: str | None = None
    state: Sequence[int] = ()  # the fields whose words, such as `ok`, tell these rows from others


def literal(words: str) -> str:
    """A regex for these words with any spacing."""
    return r"\s+".join(map(re.escape, words.split()))


def like_rows(lines: Sequence[str], hit: Hit, *, is_csv: bool) -> Rows | None:
    """None if the number is part of something else, such as a date or a name."""
    line = lines[hit.row]
    before, after = line[: hit.span.start], line[hit.span.end :]
    for delimiter in "\t;," if is_csv or not re.search("[=:]", before) else "":
        spans = cells(line, delimiter)
        if hit.span in spans and (len(spans) > 1 or (is_csv and delimiter == ",")):
            return _delimited(lines, hit, delimiter)
    numbers = NUMBER[hit.decimal]
    starts_with_words = WORD.search(numbers.split(before, maxsplit=1)[0])
    described = len(numbers.findall(line)) == 1 and WORD.search(after)
    is_worded = (starts_with_words or described) and not _is_numbered(lines, before)
    if is_worded or re.search("[=:]", before):
        return _sentences(lines, hit) if len(before) <= MAX_SENTENCE else None
    return _table(lines, hit)


def _is_numbered(lines: Sequence[str], start: str) -> bool:
    """Whether a line that starts so is one of several such as `P1`, `P2` and `P3`."""
    found = re.match(r"\s*([^\W\d]+)[0-9]+\s", start)
    if not found or re.search(r"[^\W\d_]{2}", start[found.end() :]):
        return False
    label = re.compile(rf"\s*{found[1]}[0-9]+\s")
    return len({x[0].strip() for line in lines if (x := label.match(line))}) >= MIN_NUMBERED


def cells(line: str, delimiter: str) -> list[Span]:
    """The cells of a CSV line, without their quotes and blanks."""
    cell = rf'(?:^|{delimiter}) *+(?:"([^"]*)" *|([^{delimiter}]*?) *(?={delimiter}|$))'
    return [Span(*found.span(found.lastindex or 0)) for found in re.finditer(cell, line)]


def _delimited(lines: Sequence[str], hit: Hit, delimiter: str) -> Rows:
    own = cells(lines[hit.row], delimiter)
    column, rows = own.index(hit.span), []
    for row, line in enumerate(lines):
        if len(spans := cells(line, delimiter)) != len(own) or line.startswith("#"):
            continue
        if (value := value_of(spans[column].of(line), hit.decimal)) is not None:
            rows.append(Row(row, spans, value))
    return Rows(rows, column, delimiter=delimiter)


def _table(lines: Sequence[str], hit: Hit) -> Rows | None:
    field = re.compile(rf"({NUMBER[hit.decimal].pattern})(?![^\W\d])|[^\s|*,;()\[\]]+")
    own = list(field.finditer(lines[hit.row]))
    column = next((n for n, found in enumerate(own) if found.span() == hit.span), None)
    if column is None:
        return None

    def shape(fields: Sequence[re.Match[str]]) -> tuple[list[bool], int]:
        numeric = [bool(found[1]) for found in fields]
        return numeric[: column + 1], sum(numeric)

    rows, own_shape = [], shape(own)
    for row, line in enumerate(lines):
        if shape(fields := list(field.finditer(line))) != own_shape:
            continue
        if (value := value_of(fields[column][0], hit.decimal)) is not None:
            rows.append(Row(row, [Span(*found.span()) for found in fields], value))
    return Rows(rows, column)


def _sentences(lines: Sequence[str], hit: Hit) -> Rows:
    line, numbers = lines[hit.row], NUMBER[hit.decimal]
    stamp = _TIME_STAMP.match(line[: hit.span.start])
    words = numbers.split(line[stamp.end() if stamp else 0 : hit.span.start])
    sentence = Sentence(words, stamped=bool(stamp))
    rows = list(_matching(lines, sentence, hit.decimal))
    endings = [numbers.split(lines[x.row][x.spans[-1].end :])[0].strip() for x in rows]
    ending = numbers.split(line[hit.span.end :])[0].strip()
    # `at the crest` and `at the toe` take turns; `elastic` and `plastic` do not. The last line
    # stays the last without its ending, which may be such a state.
    kinds, own = len(set(endings)), [row for row in rows if row.row == hit.row]
    take_turns = (
        rows[-1:] != own and kinds > 1 and endings == endings[:kinds] * (len(endings) // kinds)
    )
    if WORD.search(ending) and (take_turns or not WORD.search("".join(words))):
        sentence = Sentence(words, ending, bool(stamp))
        rows = list(_matching(lines, sentence, hit.decimal))
    return Rows(rows, len(words) - 1, sentence)


def _matching(lines: Sequence[str], sentence: Sentence, decimal: str) -> Iterator[Row]:
    count = len(sentence.words)
    pattern = re.compile(sentence.pattern([f"({NUMBER[decimal].pattern})"] * count))
    for row, line in enumerate(lines):
        found = pattern.match(line)
        if found and (value := value_of(found[count], decimal)) is not None:
            yield Row(row, [Span(*found.span(n + 1)) for n in range(count)], value)
