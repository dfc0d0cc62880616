"""Limits that turn a runaway template into an error, before it takes all time or memory.

They lie far above what a mesh of a million lines needs. Loops are charged once, as they start, and
values are measured only where they are stored, so that a loop's body runs at full speed.
"""

import re
from collections.abc import Callable, Iterable, Sequence, Sized
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

MAX_STEPS = 20_000_000  # passes of loops, includes and macro calls, for one deck
MAX_DECK = 500_000_000  # characters
MAX_TEXT = 100_000_000  # characters of a text that a template works with
MAX_REPEATS = 1_000_000  # characters or items from one `*`, and columns of one field
MAX_BITS = 10_000  # of a whole number

_PADS = frozenset(["center", "ljust", "rjust", "zfill", "expandtabs", "indent", "width"])
_WIDE_FIELD = re.compile(r"(?:%[-+ #0]*|\{\w*:.?[<>^]?)(?:[0-9]*\.)?[1-9][0-9]{7,}[a-zA-Z.}]")
GROWING = _PADS | {"batch", "slice", "round", "replace", "format"}
"""The filters and methods whose result can be far larger than their arguments."""


@dataclass
class Work:
    """What one deck has taken so far."""

    steps: int = 0
    passes: dict[int, int] = field(default_factory=dict)  # that each open loop is sure to make


work: ContextVar[Work] = ContextVar("work")
"""Of the deck that this thread renders."""


def spend(count: int, foreseen: int = 0) -> None:
    if (done := work.get(None)) is None:  # no deck is being rendered
        return
    done.steps += count
    if max(done.steps, foreseen) > MAX_STEPS:
        raise ValueError(
            f"loops and macros take more than {MAX_STEPS:,} steps. Check the ends of the ranges, "
            "above all in loops within loops"
        )


def counted(items: Iterable[Any], loop: int = 0, outer: int | None = None) -> Iterable[Any]:
    """What a loop is about to go through. It does so again in each pass of the loop `outer`."""
    sized = items if isinstance(items, Sized) else list(items)
    passes = work.get(Work()).passes
    passes[loop] = len(sized) * (1 if outer is None else passes.get(outer, 1))
    spend(len(sized), passes[loop])
    return sized


def limited_range(*ends: int) -> range:
    """In place of the sandbox's own, which ends at 100,000: too few for a mesh."""
    if (numbers := range(*ends))[MAX_STEPS:]:
        raise ValueError(f"a range has more than {MAX_STEPS:,} numbers. Check its ends")
    return numbers


def measured(value: Any) -> Any:
    """A value that is stored or passed on, and so could be doubled again and again."""
    if isinstance(value, str):
        _allow_text(len(value))
    elif isinstance(value, int):
        if value.bit_length() > MAX_BITS:
            raise ValueError("a whole number grows without end")
    elif isinstance(value, list | tuple) and len(value) > MAX_STEPS:
        raise ValueError(f"a list grows past {MAX_STEPS:,} items")
    return value


def joined(parts: Iterable[str], separator: str = "") -> str:
    texts = list(parts)
    _allow_text(sum(map(len, texts)) + len(separator) * len(texts), MAX_DECK)
    return separator.join(texts)


def foresee(name: str, subject: Any, arguments: Sequence[Any]) -> None:
    """Refuse a filter or method in `GROWING` whose one result would be too large."""
    if name == "format":
        if isinstance(subject, str) and _WIDE_FIELD.search(subject):
            raise ValueError(f"a field is wider than {MAX_REPEATS:,} columns")
    elif name == "replace":
        if isinstance(subject, str) and len(arguments) == 2:
            old, new = map(str, arguments)
            _allow_text(len(subject) + subject.count(old) * (len(new) - len(old)))
    elif any(isinstance(x, int) and x > MAX_REPEATS for x in arguments):
        raise ValueError(f"`{name}` is given more than {MAX_REPEATS:,}")


def foreseeing(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """The filter, behind `foresee`."""
    first = int(hasattr(function, "jinja_pass_arg"))  # jinja2 passes it a context before the value

    @wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        foresee(name, arguments[first], [*arguments[first + 1 :], *options.values()])
        return function(*arguments, **options)

    return checked


def _allow_text(length: int, limit: int = MAX_TEXT) -> None:
    if length > limit:
        raise ValueError(
            f"a text grows past {limit / 1e6:g} MB. See that no loop or macro keeps doubling it"
        )
