"""The two kinds of module: a gate whose inputs share nothing, and gates that are entangled.

A module's `inputs` are basic events and smaller modules, of which it sees only the bounds.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.trees import gates as formulas
from orchestrator.trees.corner_search import search
from orchestrator.trees.correlation import Infeasible, correlated
from orchestrator.trees.dependence import find_links, groups, supports
from orchestrator.trees.diagram import Diagram
from orchestrator.trees.layers import Layers, layers
from orchestrator.trees.tables import Gate
from orchestrator.uncertainty.bounds import Bounds, probability
from rsfem.inputs import InputError
from rsfem.inputs.arrays import Floats

Values = Mapping[str, Bounds]
_MAX_PINCHED = 300  # inputs of one gate; past that, their widths alone rank them
_SMALL = 200_000  # nodes times gates, up to which each inner gate gets a search of its own


class Solved(NamedTuple):
    bounds: Bounds
    exact: bool  # given exact inputs; otherwise outer bounds
    linked: bool = False  # the gate is not declared dependent, but some of its inputs may be


class SingleGate:
    """A gate whose inputs occur nowhere else, so that its formula is exact."""

    def __init__(self, name: str, gate: Gate, source: str) -> None:
        self.name, self.inputs = name, gate.inputs
        self._gate, self._place = gate, f"{source}: gate `{name}`"

    def solve(self, values: Values, effort: int, *, inner: bool) -> dict[str, Solved]:
        inputs = [values[name] for name in self.inputs]
        return {self.name: Solved(_as_declared(self._gate, inputs, self._place), True)}

    def shares(self, values: Values) -> list[float]:
        """Roughly how much of the module's width is due to each input."""
        inputs = [values[name] for name in self.inputs]
        if len(inputs) > _MAX_PINCHED or self._gate.rho:
            return _fractions([p.width for p in inputs])
        width = _as_declared(self._gate, inputs, self._place).width
        pinched = (
            [*inputs[:at], Bounds(p.middle, p.middle), *inputs[at + 1 :]]
            for at, p in enumerate(inputs)
        )
        return _fractions([width - _as_declared(self._gate, p, self._place).width for p in pinched])


class EntangledGates:
    """Gates, bottom-up, that share events or a study. Their decision diagram counts each once."""

    def __init__(
        self, gates: Mapping[str, Gate], diagram: Diagram, studies: Mapping[str, str], source: str
    ) -> None:
        self.name, self.inputs = list(gates)[-1], diagram.events
        self._gates, self._diagram, self._source = gates, diagram, source
        self._all = layers(diagram, list(gates))
        self._own: dict[str, Layers] = {}
        links = find_links(gates, self.inputs, studies)
        self._linked = self._all.linked_nodes(links) if any(links) else None
        self._under = supports(gates, self.inputs)
        self._linked_to = dict(zip(self.inputs, links, strict=True))
        self._two_way: set[str] = set()  # the gates with a NOT or XOR at or below them
        self._dependent: set[str] = set()  # those with dependence at or below them
        for name, gate in gates.items():
            self._classify(name, gate)
        edges = sum(len(gate.inputs) for gate in gates.values())
        self._repeats = edges >= len(gates) + len(self.inputs)

    def _classify(self, name: str, gate: Gate) -> None:
        self._linked_to[name] = 0
        for child in gate.inputs:
            self._linked_to[name] |= self._linked_to[child]
        if gate.type in ("not", "xor") or self._two_way.intersection(gate.inputs):
            self._two_way.add(name)
        linked = self._linked_to[name] & self._under[name]
        if gate.dependent or linked or self._dependent.intersection(gate.inputs):
            self._dependent.add(name)

    def solve(self, values: Values, effort: int, *, inner: bool) -> dict[str, Solved]:
        """Every gate's bounds. Unless `inner`, only the last gate's need be tight."""
        box = np.array([values[name] for name in self.inputs])
        lower, upper = self._all.sweep(box, self._linked, monotone=not self._two_way)
        precise = bool((box[:, 0] == box[:, 1]).all())
        small = len(self._diagram.level) * len(self._gates) <= _SMALL
        inner = small and (inner or bool(self._dependent))
        solved = {name: Solved(values[name], True) for name in self.inputs}
        for name, root in zip(self._gates, self._all.roots, strict=True):
            swept = probability(lower[root], upper[root])
            if name in self._dependent:
                solved[name] = self._from_inputs(name, solved, swept)
            elif precise or name not in self._two_way:
                solved[name] = Solved(swept, True)
            elif name == self.name or inner:
                share = effort if name == self.name else effort // len(self._gates)
                solved[name] = self._searched(name, box, share)
            else:
                solved[name] = Solved(swept, False)
        return {name: solved[name] for name in self._gates}

    def shares(self, values: Values) -> list[float]:
        """Roughly how much of the module's width is due to each input."""
        _, slopes = self._all.value_and_slopes(np.array([values[n].middle for n in self.inputs]))
        return _fractions(np.abs(slopes * [values[name].width for name in self.inputs]).tolist())

    def _searched(self, name: str, box: Floats, effort: int) -> Solved:
        if name not in self._own:
            self._own[name] = layers(self._diagram, [name])
        own = self._own[name]
        cost = 3 + len(own.slices) + len(own.low) // 300  # of one box, in the time of a level
        return Solved(*search(own, box, max(1, effort // cost)))

    def _from_inputs(self, name: str, solved: Mapping[str, Solved], swept: Bounds) -> Solved:
        """The gate's formula and the diagram both give outer bounds, so their overlap does."""
        gate, place = self._gates[name], f"{self._source}: gate `{name}`"
        inputs = [solved[child].bounds for child in gate.inputs]
        exact = not self._repeats and all(solved[child].exact for child in gate.inputs)
        tied: list[str] = []
        if gate.dependent:
            found = _as_declared(gate, inputs, place)
        else:
            under = [self._under[child] for child in gate.inputs]
            reaches = [self._under[child] | self._linked_to[child] for child in gate.inputs]
            parts = groups(under, under if gate.interaction == "independent" else reaches)
            found = _by_groups(gate, inputs, parts)
            tied = [gate.inputs[at] for part in parts if len(part) > 1 for at in part]
            split_vote = gate.type == "k-of-n" and 1 < len(parts) < len(inputs)
            exact &= not split_vote and not any(child in self._gates for child in tied)
        lower, upper = max(found.lower, swept.lower), min(found.upper, swept.upper)
        if lower > upper * (1 + 1e-9) + 1e-15:
            raise InputError(
                f"{place} can have no probability: a `rho` at or below it contradicts the events "
                'that the inputs share. Widen `rho`, or use interaction = "unknown".'
            )
        return Solved(probability(lower, upper), exact, bool(tied))


def _as_declared(gate: Gate, inputs: Sequence[Bounds], place: str) -> Bounds:
    if gate.rho is None:
        return (formulas.unknown if gate.dependent else formulas.independent)(gate, inputs)
    try:
        return correlated(gate, *inputs)
    except Infeasible as possible:
        p, q = (f"[{ends.lower:.4g}, {ends.upper:.4g}]" for ends in inputs)
        raise InputError(
            f"{place} has the infeasible correlation rho = {list(gate.rho)}. Events with the "
            f"probabilities {p} and {q} can only have a correlation {possible}. "
            'Change `rho`, or use interaction = "unknown".'
        ) from None


def _by_groups(gate: Gate, inputs: Sequence[Bounds], parts: Sequence[Sequence[int]]) -> Bounds:
    """Unknown interaction within each group of inputs, and independence between the groups."""
    if len(parts) == len(inputs):
        return formulas.independent(gate, inputs)
    if gate.type not in ("and", "or"):
        return formulas.unknown(gate, inputs)
    within = [formulas.unknown(gate, [inputs[at] for at in part]) for part in parts]
    return formulas.independent(gate, within)


def _fractions(amounts: Sequence[float]) -> list[float]:
    total = sum(max(0.0, amount) for amount in amounts)
    return [max(0.0, amount) / total if total else 1 / len(amounts) for amount in amounts]
