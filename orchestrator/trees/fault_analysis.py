"""From a fault tree's tables and its studies to its result."""

from collections.abc import Iterator, Mapping

from orchestrator.results.trees import ChanceResult, GateResult, Imprecision, TreeAnswer, TreeRecord
from orchestrator.trees.correlation import narrows
from orchestrator.trees.fault_tree import SHORTLIST, FaultTree
from orchestrator.trees.graph import check_shape, walk
from orchestrator.trees.modules import Solved, Values
from orchestrator.trees.studies import Link, StudyReadings
from orchestrator.trees.tables import Gate, StudyChance, TreeFile
from orchestrator.uncertainty.bounds import UNKNOWN, Bounds, probability
from rsfem.inputs import listed
from rsfem.inputs.doubts import Doubt


class FaultAnalysis:
    """Building it checks the tree's shape."""

    def __init__(self, file: TreeFile, source: str) -> None:
        self._file, self._source = file, source
        children = {name: gate.inputs for name, gate in file.gates.items()}
        self.top = check_shape(children, file.events, file.top, source, "gate")
        names = [name for step, name in walk(children, self.top) if step == "enter"]
        self._gates = {name: file.gates[name] for name in names if name in file.gates}
        self._events = {name: file.events[name] for name in names if name in file.events}
        self.chances: dict[str, StudyChance] = {f"events.{k}": v for k, v in self._events.items()}

    def check_correlations(self, links: Mapping[str, Link]) -> None:
        """Refuse a rho that is infeasible whatever the studies give, before they are run."""
        if any(gate.rho for gate in self._gates.values()):
            anything = {name: e.probability or UNKNOWN for name, e in self._events.items()}
            self._structure(links).solve(anything)

    def _structure(self, links: Mapping[str, Link]) -> FaultTree:
        studies = {place.removeprefix("events."): link.study for place, link in links.items()}
        return FaultTree(self._gates, self.top, studies, self._source)

    def result(self, links: Mapping[str, Link], studies: StudyReadings) -> TreeRecord:
        events = {n: self._event(n, links.get(f"events.{n}"), studies) for n in self._events}
        given = {name: Bounds(event.lower, event.upper) for name, event in events.items()}
        tree = self._structure(links)
        solved = tree.solve(given)
        values = given | {name: gate.bounds for name, gate in solved.items()}
        independent = not links and not any(gate.dependent for gate in self._gates.values())
        precise = self._precise(events, tree if independent else None)
        level = self._file.acceptable.probability
        return TreeRecord(
            kind="fault-tree",
            top_name=self.top,
            top=TreeAnswer.of(values[self.top], precise, level),
            exact=solved[self.top].exact,
            imprecision=_imprecision(tree, values, events, solved[self.top].exact),
            gates={name: _gate_result(gate, solved[name]) for name, gate in self._gates.items()},
            events=events,
            doubts=tuple(self._doubts(values)),
            warnings=tuple(self._warnings(solved)),
            assumptions=tuple(
                self._assumptions(links, given, precise is not None and not independent)
            ),
        )

    def _event(self, name: str, link: Link | None, studies: StudyReadings) -> ChanceResult:
        event = self._events[name]
        bounds, pf = studies.readings[link] if link else (event.probability or UNKNOWN, None)
        if pf is None and bounds.width == 0:
            pf = bounds.lower
        return ChanceResult(
            label=event.label,
            lower=bounds.lower,
            upper=bounds.upper,
            precise=pf if event.precise is None else event.precise,
            study=link.study if link else None,
            limit_state=link.limit_state if link else None,
        )

    def _precise(self, events: Mapping[str, ChanceResult], tree: FaultTree | None) -> float | None:
        """The conventional result: single values, and every event independent of the others."""
        points = {
            n: Bounds(p, p) for n, event in events.items() if (p := event.precise) is not None
        }
        if len(points) < len(events):
            return None
        if tree is None:
            plain = {"interaction": None, "rho": None}
            gates = {name: gate.model_copy(update=plain) for name, gate in self._gates.items()}
            tree = FaultTree(gates, self.top, {}, self._source)
        return tree.solve(points)[self.top].bounds.upper

    def _warnings(self, solved: Mapping[str, Solved]) -> Iterator[str]:
        if not solved[self.top].exact:
            dependence = any(solved[n].linked or g.dependent for n, g in self._gates.items())
            cause = (
                "Events that are repeated or share a study stand among dependent ones."
                if dependence
                else "The search over events that act both ways (NOT, XOR) reached its limit."
            )
            yield f"These are outer bounds: they hold, but may be wider than need be. {cause}"

    def _doubts(self, values: Values) -> Iterator[Doubt]:
        cut = [
            name
            for name, gate in self._gates.items()
            if gate.rho and narrows(gate.rho, *(values[child] for child in gate.inputs))
        ]
        if cut:
            yield Doubt(
                "correlation",
                f"The correlation at {listed(cut)} cannot hold with both inputs at their highest, "
                "or at their lowest. The bounds leave those probabilities out: check `rho`.",
            )

    def _assumptions(self, links: Mapping[str, Link], given: Values, plain: bool) -> Iterator[str]:
        yield "Basic events are independent, except where a gate states another interaction."
        if len({link.study for link in links.values()}) < len(links):
            yield "Events from one study have unknown interaction, unless their gate states one."
        if plain:
            yield "The precise result takes all events as independent, so it may lie outside."
        if sum(bounds.width > 0 for bounds in given.values()) > SHORTLIST:
            yield f"The cost of imprecision is given for {SHORTLIST} events, chosen by an estimate."


def _gate_result(gate: Gate, solved: Solved) -> GateResult:
    return GateResult(
        label=gate.label,
        type=gate.type,
        inputs=gate.inputs,
        k=gate.k,
        interaction=(
            "correlated"
            if gate.rho
            else "unknown"
            if gate.dependent
            else "linked"
            if solved.linked
            else "independent"
        ),
        rho=gate.rho,
        lower=solved.bounds.lower,
        upper=solved.bounds.upper,
        exact=solved.exact,
    )


def _imprecision(
    tree: FaultTree, values: Values, events: Mapping[str, ChanceResult], exact: bool
) -> tuple[Imprecision, ...]:
    """Pinch each event in turn to its precise value, or else to its middle."""
    top, found = values[tree.top], []
    # Outer bounds are compared with outer bounds of the same effort.
    width = top.width if exact else tree.solve(values, quick=True)[tree.top].bounds.width
    for name in tree.shortlist(values) if width else ():
        ends, point = values[name], events[name].precise
        if point is None or not ends.lower <= point <= ends.upper:
            point = ends.middle
        if left := tree.pinched(values, name, point):
            gain = max(0.0, round(1 - left.width / width, 12))
            lower, upper = probability(max(top.lower, left.lower), min(top.upper, left.upper))
            found.append(
                Imprecision(event=name, at=point, lower=lower, upper=upper, narrowing=gain)
            )
    return tuple(sorted(found, key=lambda item: -item.narrowing))
