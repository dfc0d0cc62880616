"""What a strategy hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from orchestrator.methods.common.compass_search import Function
from orchestrator.methods.random_set.boxes import Boxes
from orchestrator.methods.random_set.ranges import Ranges
from orchestrator.methods.random_set.runs import ResponseName
from rsfem.inputs.arrays import Floats
from rsfem.inputs.doubts import Doubt


@dataclass(frozen=True)
class Outcome:
    """One response's image of every box."""

    ranges: Ranges
    estimate: bool = False  # the true ranges may be wider
    peaked: bool = False  # some extreme lies inside a box
    harmless: bool = False  # they may be wider only on a side that cannot change pf
    directions: Mapping[str, str] = field(default_factory=dict)
    searched: bool = False  # the insides of the boxes were looked at, so nothing rests on corners
    monotone: bool = False  # a surrogate's band was narrowed by the directions
    best: Ranges | None = None  # a surrogate's best guess, where `ranges` are its band
    error: float | None = None  # of that guess, in the worst box
    noise: float | None = None  # the scatter of single runs about the surrogate
    function: Function | None = None  # the response between the runs, if there is more than a fit


@dataclass(frozen=True)
class Propagation:
    """The boxes' images under every response, and what they rest on."""

    strategy: str
    outcomes: Mapping[ResponseName, Outcome]
    assumptions: tuple[str, ...]
    doubts: tuple[Doubt, ...] = ()
    warnings: tuple[str, ...] = ()
    reason: str = "as the study asks"


def direction_words(
    boxes: Boxes, rise: Floats, fall: Floats, flat: float, turn: float
) -> dict[str, str]:
    """Each variable's direction. An effect counts above `flat`, and a reversal above `turn`."""
    words = np.select(
        [np.minimum(rise, fall) > max(flat, turn), np.maximum(rise, fall) <= flat, rise > fall],
        ["both", "none", "rising"],
        "falling",
    )
    return dict(zip(boxes.names, words.tolist(), strict=True))
