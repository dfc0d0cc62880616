"""What was seen on site: a load that was survived, or a reading of some formula."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from rsfem.inputs.arrays import Floats

ABOVE_ZERO = 1e-200  # as the closed end of a range, it leaves out 0 itself


@dataclass(frozen=True, kw_only=True)
class Observation:
    """A reading has a normal error, or else lies `within` a range, as a survived margin does."""

    kind: Literal["survived", "value", "within"]
    formula: str
    value: float | None = None
    std: float = 0.0
    shared: Mapping[str, float] = field(default_factory=dict)  # parts of `std`, by their source
    within: tuple[float, float] | None = None
    width: float = 0.0  # of that range
    names: frozenset[str] = field(repr=False)  # in the formula
    # The formula at some points, with these values for the model's outputs.
    predict: Callable[[Floats, Mapping[str, Floats]], Floats] = field(repr=False, compare=False)

    @property
    def is_taken(self) -> bool:
        """False for a reading that is still to come."""
        return self.value is not None or self.within is not None

    @property
    def middle(self) -> float:
        """Of a reading that was taken: its value, or the middle of its range."""
        return sum(self.within) / 2 if self.within else self.value or 0.0

    @property
    def reached(self) -> Self:
        """The observation with any value at all, which only a collapse before it contradicts."""
        return replace(self, value=None, within=None)

    def at(self, reading: float) -> Self:
        """The observation, had it read this. A range keeps its width, and has it in the middle."""
        if self.kind == "value":
            return replace(self, value=reading)
        return replace(self, within=(reading - self.width / 2, reading + self.width / 2))


def taken(observations: Mapping[str, Observation], but: str = "") -> dict[str, Observation]:
    """Those that have been made, `but` one."""
    return {name: x for name, x in observations.items() if x.is_taken and name != but}
