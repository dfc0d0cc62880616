"""What a number in a JSON file may be, and the path that reads it in other runs."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from adapters.wrapping.meanings import MIN_HISTORY, MIN_ITEMS, PEAKS, peak_of
from adapters.wrapping.printed import CLOCK, ITEM, ITERATION, WORD, Hit, put
from adapters.wrapping.trials import Keys, Trial

MAX_COMPONENTS = 3  # a list of no more numbers is a vector, not a history
_MARKER = -7.351968423e-77  # takes the hit's place, so that it can be found in the parsed file
Step = str | int | None  # None stands for every item


class Reading(NamedTuple):
    keys: Keys
    meaning: str
    is_fixed: bool = False


def json_readings(lines: Sequence[str], hit: Hit) -> list[Reading]:
    """The proved readings, the safest first. None at all if the file is not JSON."""
    marked = [*lines]
    marked[hit.row] = put(lines[hit.row], hit.span, repr(_MARKER), aligned=False)
    try:
        tree, marked_tree = (json.loads("\n".join(text)) for text in (lines, marked))
        path = next(_paths_to_marker(marked_tree), None)
        return list(_Place(tree, marked_tree, path, hit.value).readings()) if path else []
    except (ValueError, RecursionError):
        return []


def _paths_to_marker(node: Any) -> Iterator[list[Step]]:
    if isinstance(node, dict | list):
        for step, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from ([step, *rest] for rest in _paths_to_marker(item))
    elif node in (_MARKER, repr(_MARKER)):
        yield []


class _Place:
    def __init__(self, tree: Any, marked: Any, path: Sequence[Step], value: float) -> None:
        self._tree, self._marked, self._path, self._value = tree, marked, path, value
        self._holders = [_values(tree, path[:depth])[0] for depth in range(len(path))]
        self._series = [depth for depth in range(len(path)) if self._is_series(depth)]
        self._at_end = [depth for depth in self._series if self._is_at_end(depth)]

    def readings(self) -> Iterator[Reading]:
        steps = [self._from_end(depth) for depth in range(len(self._path))]
        is_fixed = any(isinstance(steps[depth], int) for depth in self._open([]))
        keys: Keys = {"json": _written(steps)} | ({"pick": "last"} if None in steps else {})
        what = "the item at that place in its list" if is_fixed else "the last value"
        plain = Reading(keys, what if is_fixed or self._at_end else "the value", is_fixed)
        proofs = [self._trial(self._tree), Trial(json.dumps(self._longer(self._marked)), _MARKER)]
        plains = [plain] if all(proof.passes(keys) for proof in proofs) else []
        is_last = self._at_end == self._series
        if not (is_last and any(self._is_named(depth, ITERATION) for depth in self._series)):
            yield from self._peaks(steps)
        yield from plains

    def _peaks(self, steps: Sequence[Step]) -> Iterator[Reading]:
        """Over the innermost series first, and over all in which the hit is not the last."""
        for count in range(1, len(self._series) + 1):
            for depths in combinations(self._series[::-1], count):
                if any(isinstance(steps[x], int) for x in self._open(depths)) and count > 1:
                    continue
                every = [None if x in depths else step for x, step in enumerate(steps)]
                values = _values(self._tree, every)
                if not all(type(value) in (int, float) for value in values):
                    continue
                are_items = any(self._is_named(depth, ITEM) for depth in depths)
                pick = peak_of(values, self._value, MIN_ITEMS if are_items else MIN_HISTORY)
                keys = {"json": _written(every), "pick": pick}
                if pick and self._trial(self._longer(self._tree)).passes(keys):
                    yield Reading(keys, f"{PEAKS[pick]} of `{keys['json']}`")

    def _trial(self, tree: Any) -> Trial:
        return Trial(json.dumps(tree), self._value)

    def _open(self, starred: Sequence[int]) -> list[int]:
        """The series in which the hit is neither the last nor sought among all."""
        return [x for x in self._series if x not in self._at_end and x not in starred]

    def _is_series(self, depth: int) -> bool:
        holder = self._holders[depth]
        if isinstance(holder, dict):
            numbered = {re.sub(r"[0-9.]+", "#", key) for key in holder}
            is_run = len(numbered) == 1 and "#" in numbered.pop()
            is_counted = self._is_named(depth, CLOCK)
            return is_run and (is_counted or len(holder) >= MIN_ITEMS)
        is_row = depth > 0 and isinstance(self._holders[depth - 1], list)
        is_vector = len(holder) <= MAX_COMPONENTS and not self._is_named(depth, CLOCK)
        return depth < len(self._path) - 1 or not (is_row or is_vector)

    def _is_named(self, depth: int, kind: re.Pattern[str]) -> bool:
        """By the key of the list, or by the keys of the hit's item in it."""
        item = self._holders[depth + 1] if depth + 1 < len(self._holders) else None
        names = [*self._path[max(depth - 1, 0) : depth + 1], *(item if type(item) is dict else ())]
        words = WORD.findall(" ".join(map(str, names)))
        return any(kind.fullmatch(word) or kind.fullmatch(word.removesuffix("s")) for word in words)

    def _is_at_end(self, depth: int) -> bool:
        holder = self._holders[depth]
        if isinstance(holder, dict):
            return self._is_named(depth, CLOCK) and self._path[depth] == next(reversed(holder))
        return self._path[depth] == len(holder) - 1

    def _from_end(self, depth: int) -> Step:
        step = self._path[depth]
        if isinstance(step, int) and step == len(self._holders[depth]) - 1:
            return -1
        return None if depth in self._at_end else step

    def _longer(self, node: Any, depth: int = 0) -> Any:
        """The tree with one more item before the hit's, in each series that the hit ends."""
        if depth == len(self._path):
            return node
        step, longer = self._path[depth], node.copy()
        longer[step] = self._longer(node[step], depth + 1)
        if depth not in self._at_end:
            return longer
        first = _values(self._holders[depth], [None])[0]
        return [first, *longer] if isinstance(node, list) else {"": first} | longer


def _values(tree: Any, steps: Sequence[Step]) -> list[Any]:
    """What the steps lead to; None for each item that lacks one of them."""
    nodes = [tree]
    for step in steps:
        nodes = [item for node in nodes for item in _items(node, step)]
    return nodes


def _items(node: Any, step: Step) -> list[Any]:
    try:
        if step is None:
            return list(node.values() if isinstance(node, dict) else node)
        return [node[step]]
    except (LookupError, TypeError):
        return [None]


def _written(steps: Sequence[Step]) -> str:
    def write(step: Step) -> str:
        if isinstance(step, str):
            return f".{step}" if re.fullmatch(r"\w+", step) else f'["{step}"]'
        return "[*]" if step is None else f"[{step}]"

    return "".join(map(write, steps)).removeprefix(".")
