"""A tree as indented rows. Of a large tree, the likeliest parts are opened and the rest folded."""

import heapq
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from orchestrator.report.rounding import number, span, up
from orchestrator.results.trees import BranchResult, ChanceResult, GateResult, SolvedTree

MAX_ROWS = 120
MAX_DEPTH = 10
_MAX_CHILDREN = 12  # of a gate or node, once the tree no longer fits whole

Kind = Literal[
    "independent", "unknown", "correlated", "event", "study", "failure", "measure", "more"
]


@dataclass(frozen=True)
class Row:
    name: str
    kind: Kind
    badge: str = ""  # a gate's type
    note: str = ""
    bounds: tuple[float, float] | None = None
    opens: str | None = None  # the gate or node whose rows belong below it
    depth: int = 0
    parent: int | None = None  # the place of its parent's row


Children = Callable[[str], Sequence[Row]]


def outline(result: SolvedTree) -> tuple[list[Row], bool]:
    """The rows in reading order, and whether they show the whole tree."""
    if result.kind == "fault-tree":
        top, children = _fault_row(result, result.top_name), partial(_inputs, result)
    else:
        note = result.nodes[result.top_name].label
        top = Row(result.top_name, "event", note=note, opens=result.top_name)
        children = partial(_branches, result)
    opened, whole = _open(top, children, MAX_ROWS)
    if not whole:
        opened, _ = _open(top, children, _MAX_CHILDREN)
    rows: list[Row] = []
    todo, shown = [top], set()
    while todo:
        row = todo.pop()
        if row.opens in shown:
            row = replace(row, note=_joined("as above", row.note))
        elif row.opens in opened and row.depth < MAX_DEPTH:
            shown.add(row.opens)
            below = reversed(opened[row.opens])
            todo += [replace(child, depth=row.depth + 1, parent=len(rows)) for child in below]
        elif row.opens:
            whole = False
            row = replace(row, note=_joined("folded", row.note))
        rows.append(row)
    return rows, whole


def _open(top: Row, children: Children, most: int) -> tuple[dict[str, Sequence[Row]], bool]:
    """The rows under each gate or node that there is room for, and whether that is all of them."""
    opened: dict[str, Sequence[Row]] = {}
    serial, room, whole = itertools.count(), MAX_ROWS - 1, True
    queue = [(0, 0.0, next(serial), 0, top.opens or "")]
    while queue:
        *_, depth, name = heapq.heappop(queue)
        if name in opened:
            continue
        rows = children(name)
        if len(rows) > most:
            kept = sorted(rows, key=lambda row: -_upper(row))[: most - 1]
            rows, whole = [*kept, Row(f"{len(rows) - len(kept):,} less likely", "more")], False
        if len(rows) > room or depth >= MAX_DEPTH:
            whole = False
            continue
        opened[name], room = rows, room - len(rows)
        for row in (row for row in rows if row.opens):
            # The first levels are always opened, and those below by their probability.
            rank = min(depth, 2), -_upper(row), next(serial)
            heapq.heappush(queue, (*rank, depth + 1, row.opens or ""))
    return opened, whole


def bounds_text(lower: float, upper: float) -> str:
    """A single value is rounded up, rather than shown as the range of its last digit."""
    return up(upper) if lower == upper else span(lower, upper)


def interaction(gate: GateResult) -> str:
    """How a gate's inputs depend on each other, in words; nothing if they do not."""
    if gate.rho:
        return "rho " + " to ".join(map(number, dict.fromkeys(gate.rho)))
    return {"unknown": "unknown interaction", "linked": "linked inputs"}.get(gate.interaction, "")


def gate_type(gate: GateResult) -> str:
    return f"{gate.k}/{len(gate.inputs)}" if gate.k else gate.type.upper()


def origin(chance: ChanceResult) -> str:
    return f"{chance.limit_state} of {chance.study}" if chance.study else ""


def outcome(branch: BranchResult, unit: str) -> str:
    """What an end of an event tree means."""
    return _joined(
        "failure" if branch.fails else "",
        f"class {branch.risk_class}" if branch.risk_class else "",
        f"consequence {bounds_text(*branch.consequence)} {unit}".strip()
        if branch.consequence
        else "",
    )


def _inputs(result: SolvedTree, gate: str) -> list[Row]:
    return [_fault_row(result, name) for name in result.gates[gate].inputs]


def _fault_row(result: SolvedTree, name: str) -> Row:
    if event := result.events.get(name):
        kind: Kind = "study" if event.study else "event"
        return Row(name, kind, note=event.label or origin(event), bounds=(event.lower, event.upper))
    gate = result.gates[name]
    kind = "unknown" if gate.interaction == "linked" else gate.interaction
    note = _joined("" if gate.exact else "outer bounds", interaction(gate), gate.label)
    return Row(name, kind, gate_type(gate), note, (gate.lower, gate.upper), opens=name)


def _branches(result: SolvedTree, name: str) -> list[Row]:
    node = result.nodes[name]
    rows = [
        Row(n, "measure", note=m.label, bounds=(m.lower, m.upper)) for n, m in node.measures.items()
    ]
    for key, branch in node.branches.items():
        kind: Kind = "failure" if branch.fails else "study" if branch.study else "event"
        then = f"then: {result.nodes[branch.next].label or branch.next}" if branch.next else ""
        when = f"if {branch.when}" if branch.when else ""
        if node.measures and len(rows) > len(node.measures):
            when = f"else {when}".strip()
        note = _joined(outcome(branch, result.unit), when, branch.label, then)
        rows.append(Row(key, kind, "", note, (branch.lower, branch.upper), branch.next))
    return rows


def _upper(row: Row) -> float:
    return row.bounds[1] if row.bounds else 0.0


def _joined(*parts: str) -> str:
    return "; ".join(part for part in parts if part)
