"""Rows that sum up others, such as `Mean`. Counted as tests, they shrink the scatter."""

import re
import statistics
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from orchestrator.study.importers.tables.headings import MEANS, SPREADS
from orchestrator.study.importers.tables.sheet import keyword

_WORDS = "|".join(
    [
        *(word for word in (*MEANS, *SPREADS) if word != "mittel"),
        r"means|median|minimum|maximum|(grand_|sub_?)?total|sum|summe|gesamt|count|anzahl",
        r"durchschnitt|(minimal|maximal|kleinst|größt|grösst|höchst)wert|variance|varianz",
        r"standardabw|moyenne|écart_type|media|promedio|gemiddelde|průměr|średnia|среднее|min|max",
        r"(\d+_)?(fra[ck]til|qua[nr]til|per[cz]entil)e?|chara[ck]t[^_]*|design_value|number_of",
    ]
)
_WHOLE = re.compile(
    rf"((arithm|geom|sample|overall|statisti|lower|upper)[^_]*_)?({_WORDS})(_values?|_wert)?(_\D)?"
)
_INSIDE = re.compile(rf"(^|_)({_WORDS})(_|$)")
# These also name samples, people and grades.
_SHORT = re.compile(r"[nsvxm]|x_?[mk]|mw|ø|\u03c3|\u03bc|sd|min|max|mittel|media|range|spannweite")


class Mark(NamedTuple):
    """How a text speaks of a summary."""

    whole: bool  # `Mean`, and not `Mean of borehole 2`
    sure: bool  # `Mean`, and not `Max` or `n`


@lru_cache(maxsize=4096)
def summary_mark(text: str) -> Mark | None:
    """None for a text that does not speak of one.

    >>> summary_mark("Std. dev."), summary_mark("mean of 3 tests").whole, summary_mark("Meander")
    (Mark(whole=True, sure=True), False, None)
    """
    key = keyword(re.sub(r"\[.*\]|\(.*\)", "", text[:100])) or keyword(text[:100])
    if _SHORT.fullmatch(key) or text in ("⌀", "∅", "Σ", "∑"):
        return Mark(whole=True, sure=False)
    if _WHOLE.fullmatch(key):
        return Mark(whole=True, sure=True)
    return Mark(whole=False, sure=False) if _INSIDE.search(key) else None


def _cov(values: Sequence[float]) -> float:
    return statistics.stdev(values) / (statistics.fmean(values) or 1)


_OF_ALL: tuple[Callable[[Sequence[float]], float], ...] = (
    *(statistics.fmean, statistics.stdev, statistics.pstdev, sum),
    *(_cov, lambda values: 100 * _cov(values)),
)
# Any measurement may equal one of these by chance.
_OF_ONE: tuple[Callable[[Sequence[float]], float], ...] = (min, max, len, statistics.median)


def sums_up(value: float, others: Sequence[float], *, labelled: bool = True) -> bool:
    """Whether `value` is a statistic of the `others`, as far as its digits go.

    >>> sums_up(31.3, [30, 31, 33]), sums_up(31.4, [30, 31, 33])
    (True, False)
    """
    if len(others) < 2:
        return False
    last_digit = min(int(Decimal(f"{value:.12g}").as_tuple().exponent), 0)
    rounding = 0.51 * 10.0**last_digit
    measures = (*_OF_ALL, *_OF_ONE) if labelled else _OF_ALL
    try:
        return any(abs(measure(others) - value) <= rounding for measure in measures)
    except OverflowError:
        return False
