"""The convex set of distributions over a node's branches (You & Tonon, Eqs 1 to 3)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from orchestrator.trees.statements import inequalities
from orchestrator.trees.tables import SUM_TOLERANCE, Node
from orchestrator.uncertainty.bounds import UNKNOWN, Bounds, probability
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats

_TOLERANCE = 1e-10  # the least that HiGHS takes


@dataclass(frozen=True)
class CredalSet:
    """Every p >= 0 that adds up to 1 and meets each statement."""

    place: str
    branches: tuple[str, ...]
    intervals: Mapping[str, Bounds]  # by branch
    judgments: Mapping[str, Floats]  # rows r with r @ p <= 0
    # p is a sum of shares, each a mass times a mixture of that share's rows. Vertices are one
    # share of mass 1; a mass on some branches is a share with a unit vector for each.
    shares: tuple[tuple[float, Floats], ...] = ()

    def expectation(self, lower: Floats, upper: Floats) -> Bounds:
        ends = sorted((self._least(lower), -self._least(-upper)))
        return Bounds(ends[0] + 0.0, ends[1] + 0.0)  # adding 0.0 turns -0.0 into 0.0

    def is_empty(self) -> bool:
        """True if no distribution meets all statements."""
        if self._needs_program():
            return self._program(np.zeros(len(self.branches))) is None
        lower, upper = self._ends()
        return bool(lower.sum() > 1 + SUM_TOLERANCE or upper.sum() < 1 - SUM_TOLERANCE)

    def contains(self, point: Floats) -> bool:
        lower, upper = self._ends()
        if (point < lower - SUM_TOLERANCE).any() or (point > upper + SUM_TOLERANCE).any():
            return False
        fixed = {name: Bounds(p, p) for name, p in zip(self.branches, point, strict=True)}
        return not replace(self, intervals=fixed).is_empty()

    def conflict(self) -> list[str]:
        """Statements that contradict each other and no longer do if any one is dropped."""
        core = self
        for name in self.intervals:
            rest = replace(core, intervals={k: v for k, v in core.intervals.items() if k != name})
            core = rest if rest.is_empty() else core
        for text in self.judgments:
            rest = replace(core, judgments={k: v for k, v in core.judgments.items() if k != text})
            core = rest if rest.is_empty() else core
        found = [f"`{text}`" for text in core.judgments]
        found += [f"P({name}) in [{p.lower:g}, {p.upper:g}]" for name, p in core.intervals.items()]
        if core.shares and not replace(core, shares=()).is_empty():
            found.append("the vertices or masses")
        return found

    def _needs_program(self) -> bool:
        return bool(self.judgments or (self.shares and self.intervals))

    def _ends(self) -> Floats:
        return np.array([self.intervals.get(name, UNKNOWN) for name in self.branches]).T

    def _least(self, values: Floats) -> float:
        """Where the program has a closed form it is used: that is exact for tiny probabilities."""
        if values.min() == values.max():
            return float(values[0])
        if self._needs_program():
            best = self._program(values / np.abs(values).max())
            if best is None:
                raise InputError(f"{self.place} is too nearly contradictory to solve. Relax it.")
            return float(values @ best)
        if self.shares:
            return math.fsum(mass * (rows @ values).min() for mass, rows in self.shares)
        lower, upper = self._ends()
        point = lower.copy()
        for index in np.argsort(values):  # the cheapest branches take what is left
            left = math.fsum([1.0, *-np.delete(point, index)])
            point[index] = min(upper[index], max(lower[index], left))
            if point[index] < upper[index]:
                break
        return float(values @ point)

    def _program(self, costs: Floats) -> Floats | None:
        """The cheapest p, or None. The unknowns are p, then a weight for each row of each share."""
        from scipy import linalg, optimize

        size = len(costs)
        sums, totals = np.ones((1, size)), [1.0]
        if self.shares:
            mixed = np.vstack([rows for _, rows in self.shares]).T
            weights = linalg.block_diag(*(np.ones((1, len(rows))) for _, rows in self.shares))
            sums = np.block([[np.eye(size), -mixed], [np.zeros((len(weights), size)), weights]])
            totals = [0.0] * size + [mass for mass, _ in self.shares]
        extra = sums.shape[1] - size
        rows = np.vstack([np.zeros((1, size)), *self.judgments.values()])
        found = optimize.linprog(
            np.pad(costs, (0, extra)),
            A_ub=np.pad(rows, ((0, 0), (0, extra))),
            b_ub=np.zeros(len(rows)),
            A_eq=sums,
            b_eq=totals,
            bounds=[self.intervals.get(name, UNKNOWN) for name in self.branches]
            + [UNKNOWN] * extra,
            method="highs-ds",
            options={
                "primal_feasibility_tolerance": _TOLERANCE,
                "dual_feasibility_tolerance": _TOLERANCE,
            },
        )
        if not found.success or found.x is None:
            return None
        return np.asarray(np.clip(found.x[:size], *self._ends()))


class Chances(Protocol):
    """What a node knows of its branches' probabilities."""

    def expectation(self, lower: Floats, upper: Floats) -> Bounds:
        """The least mean of `lower` and the greatest of `upper`, which hold a value a branch."""


def branch_bounds(chances: Chances, count: int) -> list[Bounds]:
    """The lowest and highest probability of each of the `count` branches."""
    return [probability(*chances.expectation(unit, unit)) for unit in np.eye(count)]


def credal_set(node: Node, intervals: Mapping[str, Bounds], place: str) -> CredalSet:
    """The set that a node states, with its branches' `intervals`. An empty one is refused."""
    names = tuple(node.branches)
    judgments = {
        text: inequalities(text, names, f"{place}.judgments[{number}]")
        for number, text in enumerate(node.judgments, 1)
    }
    unit = np.eye(len(names))
    shares = [(part.mass, unit[np.isin(names, part.on)]) for part in node.masses]
    if node.vertices:
        shares = [(1.0, np.array(node.vertices))]
    found = CredalSet(place, names, intervals, judgments, tuple(shares))
    if found.is_empty():
        raise InputError(
            f"{place} has no distribution that adds up to 1 and fits all it says. In conflict: "
            f"{'; '.join(found.conflict())}. Relax or remove one of these."
        )
    return found


def precise_distribution(
    node: Node, given: Sequence[float | None], within: CredalSet
) -> Floats | None:
    """The node's conventional distribution, if it has one. One branch may take the rest."""
    typed = any(branch.precise is not None for branch in node.branches.values())
    if given.count(None) > 1:
        if typed:
            raise InputError(f"{within.place} needs `precise` on all its branches, or all but one.")
        ranges = branch_bounds(within, len(given))
        single = all(ends.width < 1e-12 for ends in ranges)
        return np.array([ends.middle for ends in ranges]) if single else None
    rest = max(0.0, 1 - math.fsum(value for value in given if value is not None))
    point = np.array([rest if value is None else value for value in given])
    if typed and not within.contains(point):
        shown = ", ".join(f"{value:g}" for value in point)
        raise InputError(
            f"{within.place} has the precise values {shown}. They must add up to 1, and fit "
            "what else the node says."
        )
    return point
