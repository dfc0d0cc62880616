"""What a strategy hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from orchestrator.methods.random_set.ranges import Ranges
from orchestrator.methods.random_set.runs import ResponseName
from rsfem.inputs.doubts import Doubt


@dataclass(frozen=True)
class Outcome:
    """One response's image of every box."""

    ranges: Ranges
    estimate: bool = False  # the true ranges may be wider
    peaked: bool = False  # some extreme lies inside a box
    harmless: bool = False  # they may be wider only on a side that cannot change pf
    directions: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Propagation:
    """The boxes' images under every response, and what they rest on."""

    strategy: str
    reason: str
    outcomes: Mapping[ResponseName, Outcome]
    assumptions: tuple[str, ...]
    doubts: tuple[Doubt, ...]
    warnings: tuple[str, ...] = ()
    complete: bool = True


@dataclass
class Searched:
    """The responses whose boxes were to be searched, and those whose search did not settle."""

    responses: set[ResponseName] = field(default_factory=set)
    unsettled: set[ResponseName] = field(default_factory=set)
    cut_short: set[ResponseName] = field(default_factory=set)  # by the allowance of `auto`
