"""Rows that sum up others, such as `Mean`. Counted as tests, they shrink the scatter."""

import re
import statistics
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from orchestrator.study.importers.tables.headings import MEANS, SPREADS
from orchestrator.study.importers.tables.sheet import keyword

Measure: TypeAlias = Callable[[Sequence[float]], float]


def _cov(values: Sequence[float]) -> float:
    return statistics.stdev(values) / (statistics.fmean(values) or 1)


_MEAN: tuple[Measure, ...] = (statistics.fmean,)
_SPREAD: tuple[Measure, ...] = (
    *(statistics.stdev, statistics.pstdev, statistics.variance),
    *(_cov, lambda values: 100 * _cov(values)),
)
# Any test may equal the others' least, greatest or middle value, so those prove nothing.
UNNAMED: tuple[Measure, ...] = (*_MEAN, *_SPREAD, sum)


class _Kind(NamedTuple):
    words: str
    short: str  # these also name samples, people and grades
    measures: tuple[Measure, ...]


_KINDS = (
    _Kind(
        "|".join(sorted(MEANS.keys() - {"mittel"}))
        + "|means|durchschnitt|moyenne|promedio|gemiddelde|průměr|średnia|среднее",
        "[xm]|x_?m|mw|ø|⌀|∅|\u03bc|mittel|media",
        _MEAN,
    ),
    _Kind(
        "|".join(sorted(SPREADS.keys() - {"sd"})) + "|standardabw|variance|varianz|écart_type",
        "[sv]|sd|\u03c3",
        _SPREAD,
    ),
    _Kind("median", "med", (statistics.median,)),
    _Kind("minimum|(minimal|kleinst)wert", "min", (min,)),
    _Kind("maximum|(maximal|grösst|höchst)wert", "max", (max,)),
    _Kind("spannweite", "range", (min, max, lambda values: max(values) - min(values))),
    _Kind("(grand_|sub_?)total|summe|gesamt", "total|sum|∑", (sum, len)),
    _Kind("count|anzahl|number_of", "n", (len,)),
    _Kind(
        r"(\d+_)?(fra[ck]til|qua[nr]til|per[cz]entil)e?|chara[ck]t[^_]*|design_value", "x_?k", ()
    ),
)
# A value that someone settled on, and that names no author: `Recommended`, `Design value`.
_CHOSEN = re.compile(
    r"(design|recommend(ed|ation)|adopted|chosen|selected|proposed|suggested|cautious"
    r"|representative|(chara[ck]t|bemessung|rechenwert|empf[oe]hl|gewählt|angesetzt)[^_]*)"
    r"(_(for_)?(design|values?|werte?|range|parameters?|estimate))*"
)
_BEFORE = "((arithm|geom|sample|overall|statisti|lower|upper)[^_]*_)?"
_AFTER = r"(_values?|_wert)?(_\D)?"
_ANY = re.compile("|".join(f"{x.words}|^({x.short})(_|$)" for x in _KINDS) + "|_min|_max")


class Mark(NamedTuple):
    """How a text speaks of a summary."""

    whole: bool  # `Mean`, and not `Mean of borehole 2`
    sure: bool  # `Mean`, and not `Max` or `n`
    measures: tuple[Measure, ...]  # what it may be of the rows; none for a value that was chosen


@lru_cache(maxsize=4096)
def summary_mark(text: str) -> Mark | None:
    """None for a text that does not speak of one.

    >>> summary_mark("Std. dev.").sure, summary_mark("mean of 3").whole, summary_mark("Meander")
    (True, False, None)
    """
    key = keyword(re.sub(r"\[.*\]|\(.*\)", "", text[:100])) or keyword(text[:100]) or text
    if _CHOSEN.fullmatch(key):
        return Mark(whole=True, sure=True, measures=())
    if not _ANY.search(key):  # as with nearly every name
        return None
    for words, short, measures in _KINDS:
        if re.fullmatch(f"{_BEFORE}({words}){_AFTER}", key):
            return Mark(whole=True, sure=True, measures=measures)
        if re.fullmatch(f"({short})(_values?|_wert)?", key):
            return Mark(whole=True, sure=False, measures=measures)
    for words, short, measures in _KINDS:
        either = f"{words}|{short}" if short in ("min", "max") else words
        if re.search(f"(^|_)({either})(_|$)", key):
            return Mark(whole=False, sure=False, measures=measures)
    return None


def sums_up(value: float, others: Sequence[float], measures: Iterable[Measure]) -> bool:
    """Whether `value` is one of these measures of the `others`, as far as its digits go.

    >>> sums_up(31.3, [30, 31, 33], UNNAMED), sums_up(31.4, [30, 31, 33], UNNAMED)
    (True, False)
    """
    if len(others) < 2:
        return False
    last_digit = min(int(Decimal(f"{value:.12g}").as_tuple().exponent), 0)
    rounding = 0.51 * 10.0**last_digit
    try:
        return any(abs(measure(others) - value) <= rounding for measure in measures)
    except OverflowError:
        return False
