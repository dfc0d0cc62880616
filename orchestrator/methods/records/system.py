"""What a result says of a system, besides its probability."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class SystemParts:
    """Each member's own figures are under its name in `limit_states`."""

    kind: Literal["series", "parallel"]
    members: tuple[str, ...]
    # In series: each member's pf over the sum of them all. Empty where one is not known.
    shares: Mapping[str, float]
