"""Choosing one of the places that match an output."""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Literal, TypeAlias

from adapters.outputs.numbers import Unreadable, extreme

Pick = Literal["first", "last", "min", "max", "absmax"]
LazyNumber: TypeAlias = Callable[[], float]  # a place that is read only if it counts


class NoMatch(Unreadable):
    """The file holds no such value."""


class Several(Unreadable):
    """There is more than one match, and no `pick`."""

    def __init__(self, count: int) -> None:
        super().__init__(
            f'it matches {count} times. Say which one with `pick` ("first", "last", "min", '
            '"max" or "absmax"), or narrow it down.'
        )


def choose(candidates: Iterable[LazyNumber], pick: Pick | None) -> float:
    """The only candidate's value, or the one that `pick` names."""
    remaining = iter(candidates)
    if (chosen := next(remaining, None)) is None:
        raise NoMatch
    if pick is None and (more := sum(1 for _ in remaining)):
        raise Several(more + 1)
    if pick in (None, "first"):
        return chosen()
    if pick == "last":
        (chosen,) = deque(chain([chosen], remaining), maxlen=1)
        return chosen()
    return extreme((read() for read in chain([chosen], remaining)), pick)
