"""Systems of limit states. A series system fails if any member does, a parallel one if all do.

To a method a system is one more limit state, whose margin is its members' least or greatest.
`Problem.systems` tells it which they are, so that it need not fit or linearise that kink.
A system's modes are the limit states with a formula that it is made of, at any depth.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from rsfem.inputs.arrays import Floats

T = TypeVar("T")
Kind: TypeAlias = Literal["series", "parallel"]


@dataclass(frozen=True)
class System:
    kind: Kind
    members: tuple[str, ...]  # limit states, which may be systems

    def margin(self, members: Sequence[Floats]) -> Floats:
        """It is unknown (NaN) only where the members that are known do not settle its sign.

        >>> System("series", ("a", "b")).margin([np.array([-1.0, 1.0]), np.full(2, np.nan)])
        array([-1., nan])
        """
        if self.kind == "series":
            known = reduce(np.fmin, members)
            return np.where(known <= 0, known, reduce(np.minimum, members))
        known = reduce(np.fmax, members)
        return np.where(known > 0, known, reduce(np.maximum, members))

    def bounds(self, members: Sequence[tuple[float, float]]) -> tuple[float, float]:
        """Fréchet's bounds on pf from those of the members, which hold for any dependence.

        >>> System("parallel", ("a", "b")).bounds([(0.5, 0.5), (0.75, 1.0)])
        (0.25, 0.5)
        """
        lower, upper = zip(*members, strict=True)
        if self.kind == "series":
            return max(lower), min(1.0, sum(upper))
        return max(0.0, min(lower) - sum(1 - x for x in sorted(lower)[1:])), min(upper)


class Systems(dict[str, System]):
    """A study's systems by name, each after those that it is made of."""

    def within(self, name: str) -> "Systems":
        """This system and those inside it; none for a mode."""
        wanted = {name}
        for other, system in reversed(self.items()):
            if other in wanted:
                wanted.update(system.members)
        return Systems({other: system for other, system in self.items() if other in wanted})

    def modes_of(self, name: str) -> tuple[str, ...]:
        """The modes of a system. Any other limit state is its own only mode."""
        members = (x for system in self.within(name).values() for x in system.members)
        return tuple(dict.fromkeys(x for x in members if x not in self)) or (name,)

    def holding(self, names: Sequence[str]) -> tuple[str, ...]:
        """The systems that any of these limit states is a part of, at any depth."""
        found: list[str] = []
        for name, system in self.items():
            if not set(system.members).isdisjoint((*names, *found)):
                found.append(name)
        return tuple(found)

    def combined(
        self, modes: Mapping[str, T], join: Callable[[System, list[T]], T]
    ) -> dict[str, T]:
        """The modes' values, and each system's from those of its members."""
        values = dict(modes)
        for name, system in self.items():
            values[name] = join(system, [values[member] for member in system.members])
        return values

    def margins(self, modes: Mapping[str, Floats]) -> dict[str, Floats]:
        """The modes' margins, and every system's."""
        return self.combined(modes, System.margin)

    def scaled(
        self, name: str, margins: Mapping[str, Floats], scales: Mapping[str, float]
    ) -> Floats:
        """A margin. A system's modes are divided by their `scales` first, which keeps its sign."""
        if name not in self:
            return margins[name]
        modes = {x: margins[x] / scales.get(x, 1.0) for x in self.modes_of(name)}
        return self.within(name).margins(modes)[name]

    def modes_first(self, names: Sequence[str]) -> list[str]:
        """All the limit states, each system after its members."""
        return [*(x for x in names if x not in self), *self]
