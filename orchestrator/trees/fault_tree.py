"""A fault tree, cut into modules and solved from the bottom up."""

from collections.abc import Collection, Mapping

from orchestrator.trees.dependence import find_modules
from orchestrator.trees.diagram import TooLarge
from orchestrator.trees.graph import bottom_up
from orchestrator.trees.modules import EntangledGates, SingleGate, Solved, Values
from orchestrator.trees.ordering import MAX_STEPS, diagram_of
from orchestrator.trees.tables import Gate
from orchestrator.uncertainty.bounds import Bounds
from rsfem.inputs import InputError

EFFORT = 50_000  # of a corner search, in levels of a diagram swept; a few seconds
SHORTLIST = 30


class FaultTree:
    """The structure under `top`. `studies` gives the study of each event that has one."""

    def __init__(
        self, gates: Mapping[str, Gate], top: str, studies: Mapping[str, str], source: str
    ) -> None:
        children = {name: gate.inputs for name, gate in gates.items()}
        names = bottom_up(children, top)
        self.top, self.events = top, [name for name in names if name not in gates]
        self._gates = {name: gates[name] for name in names if name in gates}
        roots = find_modules(children, top, studies)
        self._modules: dict[str, SingleGate | EntangledGates] = {}
        for root in (name for name in names if name in roots):
            inside = _inside(gates, root, roots)
            inputs = gates[root].inputs
            distinct = {f" {studies[name]}" if name in studies else name for name in inputs}
            if len(inside) == 1 and len(distinct) == len(inputs):
                self._modules[root] = SingleGate(root, gates[root], source)
                continue
            try:
                diagram = diagram_of(inside, studies)
            except TooLarge:
                raise InputError(
                    f"{source}: the events under gate `{root}` are repeated in too many ways. Its "
                    f"decision diagram needs more than {MAX_STEPS:,} steps. Split the tree."
                ) from None
            self._modules[root] = EntangledGates(inside, diagram, studies, source)
        self._parent = {name: m for m in self._modules.values() for name in m.inputs}

    def solve(self, events: Values, *, quick: bool = False) -> dict[str, Solved]:
        """Every gate's bounds. If `quick`, searches get the effort that they have in `pinched`."""
        values = dict(events)
        solved: dict[str, Solved] = {}
        for module in self._modules.values():
            solved |= module.solve(values, EFFORT // 20 if quick else EFFORT, inner=not quick)
            values[module.name] = solved[module.name].bounds
        loose: set[str] = set()  # the gates above a module that has only outer bounds
        for name, gate in self._gates.items():
            if loose.intersection(gate.inputs):
                solved[name] = solved[name]._replace(exact=False)
                loose.add(name)
            elif name in self._modules and not solved[name].exact:
                loose.add(name)
        return {name: solved[name] for name in self._gates}

    def pinched(self, values: Values, event: str, point: float) -> Bounds | None:
        """The top's bounds if `event` had the probability `point`; None if a rho forbids that.

        `values` has the bounds of all events and gates. Only the modules above the event change.
        """
        changed, name = {**values, event: Bounds(point, point)}, event
        while name != self.top:
            module = self._parent[name]
            name = module.name
            try:
                changed[name] = module.solve(changed, EFFORT // 20, inner=False)[name].bounds
            except InputError:
                return None
        return changed[self.top]

    def shortlist(self, values: Values) -> list[str]:
        """The imprecise events; of many, those that a first-order estimate ranks highest."""
        imprecise = [name for name in self.events if values[name].width > 0]
        if len(imprecise) <= SHORTLIST:
            return imprecise
        share = {self.top: 1.0}
        for module in reversed(self._modules.values()):
            for name, part in zip(module.inputs, module.shares(values), strict=True):
                share[name] = share[module.name] * part
        return sorted(imprecise, key=lambda name: -share[name])[:SHORTLIST]


def _inside(gates: Mapping[str, Gate], root: str, roots: Collection[str]) -> dict[str, Gate]:
    """The gates of the module `root`, bottom-up, without those of the modules below it."""
    children, todo = {}, [root]
    while todo:
        if (name := todo.pop()) not in children:
            children[name] = [c for c in gates[name].inputs if c in gates and c not in roots]
            todo += children[name]
    return {name: gates[name] for name in bottom_up(children, root)}
