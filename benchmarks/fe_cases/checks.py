"""What the cases share."""

from dataclasses import dataclass
from typing import Any

from fem_stub import Deck, Solution, solve
from rsfem.inputs import validate

START, REDUCTION = {"name": "start", "type": "k0"}, {"name": "reduction", "type": "safety"}
FS = {"fs": {"quantity": "fs"}}


@dataclass(frozen=True)
class Check:
    """A result beside its reference."""

    name: str
    value: float
    reference: float
    tolerance: float

    @property
    def error(self) -> float:
        return self.value / self.reference - 1

    @property
    def passed(self) -> bool:
        return abs(self.error) <= self.tolerance


def solved(**tables: Any) -> Solution:
    """The solution of the deck with these tables, which must end ok."""
    solution = solve(validate(Deck, tables, "case"))
    if solution.status != "ok":
        raise RuntimeError(solution.message)
    return solution


def box(left: float, bottom: float, right: float, top: float) -> list[list[float]]:
    return [[left, bottom], [right, bottom], [right, top], [left, top]]
