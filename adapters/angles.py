"""The angles that a deck's placeholders take the sine, cosine or tangent of."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from adapters.contract import Value
from adapters.decks import DeckTemplate

GIVE_RADIANS = ("radians", "asin", "acos", "atan", "atan2")


def angles_in(
    templates: Iterable[DeckTemplate], parameters: Mapping[str, Value], radian: float
) -> list[float]:
    """As `Solver.angles`, by functions that note their arguments. Raises InputError."""
    angles: list[float] = []

    def noting(function: Callable[[float], float], angle: float) -> float:
        result = function(angle)
        angles.append(float(angle))
        return result

    def scaled(name: str, *arguments: float) -> float:
        return radian * float(getattr(math, name)(*arguments))

    spies: dict[str, Any] = {f.__name__: partial(noting, f) for f in (math.sin, math.cos, math.tan)}
    spies |= {name: partial(scaled, name) for name in GIVE_RADIANS} | {"pi": radian * math.pi}
    for template in templates:
        template.text({**spies, **parameters})
    return angles
