"""An event tree, solved from its ends to its first node (You & Tonon, Example 1).

Each node takes the least and the greatest mean of its branches' values over its own convex set.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from orchestrator.results.trees import (
    BranchResult,
    ChanceResult,
    NodeResult,
    TreeAnswer,
    TreeRecord,
)
from orchestrator.trees.credal import Chances, branch_bounds, credal_set, precise_distribution
from orchestrator.trees.graph import bottom_up, check_shape
from orchestrator.trees.measures import measure_row
from orchestrator.trees.studies import Link, Reading, StudyReadings
from orchestrator.trees.tables import Branch, Node, StudyChance, TreeFile
from orchestrator.uncertainty.bounds import Bounds, probability
from rsfem.inputs import InputError, did_you_mean, listed
from rsfem.inputs.arrays import Floats

MAX_CLASSES = 50
_NOTHING = Bounds(0.0, 0.0)


@dataclass(frozen=True)
class _Odds:
    """What is known of one node's branches."""

    chances: Chances
    precise: Floats | None
    bounds: list[Bounds]
    widened: bool = False


class EventAnalysis:
    """Building it checks all that needs no study."""

    def __init__(self, file: TreeFile, source: str) -> None:
        self._file, self._source = file, source
        children = {
            name: [branch.next for branch in node.branches.values() if branch.next]
            for name, node in file.nodes.items()
        }
        self.top = check_shape(children, (), file.top, source, "node")
        self._nodes = {name: file.nodes[name] for name in bottom_up(children, self.top)}
        self.chances: dict[str, StudyChance] = {
            _place(name, key): branch
            for name, node in self._nodes.items()
            for key, branch in node.branches.items()
        }
        self._ends = [
            b for node in self._nodes.values() for b in node.branches.values() if not b.next
        ]
        self._classes = sorted({end.risk_class for end in self._ends if end.risk_class})
        self._marked = any(end.fails is not None for end in self._ends)
        self._check_ends()
        self._stated = {name: self._stated_odds(name) for name in self._nodes}

    def _check_ends(self) -> None:
        acceptable, place = self._file.acceptable, f"{self._source}: acceptable"
        if not any(map(self._fails, self._ends)):
            raise InputError(
                f"{self._source}: no end of the tree is a failure. Mark those that are with "
                "`fails = true`."
            )
        if len(self._classes) > MAX_CLASSES:
            raise InputError(f"{self._source}: has more than {MAX_CLASSES} classes. Merge some.")
        for name in (name for name in acceptable.classes if name not in self._classes):
            hint = did_you_mean(name, self._classes)
            raise InputError(f"{place}.classes.{name} is the class of no branch.{hint}")
        if acceptable.consequence is not None and not any(end.consequence for end in self._ends):
            raise InputError(f"{place}.consequence is given, but no branch has a `consequence`.")

    def _fails(self, end: Branch) -> bool:
        return bool(end.fails if self._marked else end.consequence and end.consequence.upper > 0)

    def _stated_odds(self, name: str) -> _Odds:
        node, place = self._nodes[name], f"{self._source}: nodes.{name}"
        if node.measures:
            row = measure_row(node, place)
            points = [m.point for m in node.measures.values() if m.point is not None]
            precise = row.distribution(points) if len(points) == len(node.measures) else None
            return _Odds(row, precise, branch_bounds(row, len(node.branches)))
        chances = credal_set(node, _intervals(node), place)
        given = [branch.point for branch in node.branches.values()]
        precise = precise_distribution(node, given, chances)
        return _Odds(chances, precise, branch_bounds(chances, len(node.branches)))

    def _all_odds(self, links: Mapping[str, Link], studies: StudyReadings) -> dict[str, _Odds]:
        """Top-down, since a study's branch depends on what the same study decided before it."""
        odds = dict(self._stated)
        # By node and study: the least probability of that study's outcomes on the way there.
        before: dict[str, dict[str, float]] = {name: {} for name in self._nodes}
        for name, node in reversed(self._nodes.items()):
            own = {key: links[at] for key in node.branches if (at := _place(name, key)) in links}
            if own:
                earlier = before[name] if node.interaction == "unknown" else {}
                odds[name] = self._with_studies(name, own, studies.readings, earlier)
            for branch, bounds in zip(node.branches.values(), odds[name].bounds, strict=True):
                passed = dict(before[name])
                for study in {link.study for link in own.values()}:
                    passed[study] = passed.get(study, 1.0) * bounds.lower
                for study, chance in passed.items() if branch.next else ():
                    after = before[str(branch.next)]
                    after[study] = min(chance, after.get(study, 1.0))
        return odds

    def _with_studies(
        self,
        name: str,
        links: Mapping[str, Link],
        readings: Mapping[Link, Reading],
        earlier: Mapping[str, float],
    ) -> _Odds:
        node, place = self._nodes[name], f"{self._source}: nodes.{name}"
        found = {
            key: _conditional(readings[link].bounds, earlier.get(link.study, 1.0))
            for key, link in links.items()
        }
        chances = credal_set(node, _intervals(node) | found, place)
        precise = self._stated[name].precise
        if precise is None:
            given = [
                readings[links[key]].pf if key in links else branch.point
                for key, branch in node.branches.items()
            ]
            precise = precise_distribution(node, given, chances)
        widened = any(found[key] != readings[link].bounds for key, link in links.items())
        return _Odds(chances, precise, branch_bounds(chances, len(node.branches)), widened)

    def _means(
        self, odds: Mapping[str, _Odds], worth: Callable[[Branch], Bounds]
    ) -> tuple[dict[str, Bounds], float | None]:
        """Each node's bounds on the mean `worth` of the ends, and the top's precise mean."""
        bounds: dict[str, Bounds] = {}
        points: dict[str, float] = {}  # NaN where there is none
        for name, node in self._nodes.items():
            branches, own = node.branches.values(), odds[name]
            ends = np.array([bounds[b.next] if b.next else worth(b) for b in branches])
            bounds[name] = own.chances.expectation(ends[:, 0], ends[:, 1])
            values = [points[b.next] if b.next else worth(b).middle for b in branches]
            points[name] = np.nan if own.precise is None else float(own.precise @ values)
        return bounds, None if np.isnan(points[self.top]) else points[self.top]

    def result(self, links: Mapping[str, Link], studies: StudyReadings) -> TreeRecord:
        odds, levels = self._all_odds(links, studies), self._file.acceptable

        def of_class(name: str) -> TreeAnswer:
            bounds, point = self._means(odds, lambda end: _certainty(end.risk_class == name))
            return TreeAnswer.of(probability(*bounds[self.top]), point, levels.classes.get(name))

        consequence = None
        if any(end.consequence for end in self._ends):
            means, point = self._means(odds, lambda end: end.consequence or _NOTHING)
            consequence = TreeAnswer.of(means[self.top], point, levels.consequence)
        failure, point = self._means(odds, lambda end: _certainty(self._fails(end)))
        widened = [name for name in self._nodes if odds[name].widened]
        return TreeRecord(
            kind="event-tree",
            top_name=self.top,
            top=TreeAnswer.of(probability(*failure[self.top]), point, levels.probability),
            exact=not widened,
            consequence=consequence,
            classes={name: of_class(name) for name in self._classes},
            nodes={
                name: self._node_result(name, odds[name], probability(*failure[name]), links)
                for name in reversed(self._nodes)
            },
            warnings=tuple(self._warnings(widened)),
            assumptions=tuple(self._assumptions()),
        )

    def _node_result(
        self, name: str, odds: _Odds, failure: Bounds, links: Mapping[str, Link]
    ) -> NodeResult:
        node = self._nodes[name]
        branches = {}
        for index, (key, branch) in enumerate(node.branches.items()):
            link = links.get(_place(name, key))
            branches[key] = BranchResult(
                label=branch.label,
                lower=odds.bounds[index].lower,
                upper=odds.bounds[index].upper,
                precise=None if odds.precise is None else float(odds.precise[index]),
                study=link.study if link else None,
                limit_state=link.limit_state if link else None,
                when=branch.when,
                next=branch.next,
                fails=self._fails(branch),
                consequence=branch.consequence,
                risk_class=branch.risk_class,
            )
        measures = {
            key: ChanceResult(label=m.label, precise=m.point, **m.probability._asdict())
            for key, m in node.measures.items()
        }
        return NodeResult(
            label=node.label,
            lower=failure.lower,
            upper=failure.upper,
            judgments=node.judgments,
            measures=measures,
            branches=branches,
        )

    def _warnings(self, widened: list[str]) -> Iterator[str]:
        if widened:
            yield (
                f"These are outer bounds. The studies of {listed(widened)} also decide earlier "
                "branches, and their interaction is unknown."
            )
        if blank := [name for name, node in self._nodes.items() if _says_nothing(node)]:
            yield f"No probability is given in {listed(blank)}, so any distribution counts there."
        if self._classes and not all(end.risk_class for end in self._ends):
            yield "Some ends of the tree have no class, so the classes do not add up to 1."

    def _assumptions(self) -> Iterator[str]:
        yield (
            "Each probability is conditional on the path to its node, and each node's may lie "
            "anywhere in its set, whatever those of the other nodes are."
        )
        for name in (name for name, node in self._nodes.items() if node.shared):
            yield f"Each measure of `{name}` has one probability, the same on every path."
        if not self._marked:
            yield "Every end with a consequence above 0 counts as failure."


def _place(node: str, branch: str) -> str:
    return f"nodes.{node}.branches.{branch}"


def _intervals(node: Node) -> dict[str, Bounds]:
    return {key: branch.probability for key, branch in node.branches.items() if branch.probability}


def _says_nothing(node: Node) -> bool:
    stated = node.judgments or node.vertices or node.masses or node.measures or _intervals(node)
    return (
        len(node.branches) > 1 and not stated and not any(b.study for b in node.branches.values())
    )


def _certainty(true: bool) -> Bounds:
    return Bounds(float(true), float(true))


def _conditional(event: Bounds, given: float) -> Bounds:
    """Frechet's bounds on P(event | C), where all that is known of C is P(C) >= `given`."""
    if given == 1:
        return event
    if given == 0:
        return Bounds(float(event.lower == 1), float(event.upper > 0))
    return probability(max(0, event.lower - (1 - given)) / given, event.upper / given)
