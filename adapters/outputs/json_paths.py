"""Values in JSON output, by a path such as `stages[-1].ux` or `nodes[*]["u.x"]`."""

import json
import re
from collections.abc import Iterator
from functools import partial

from adapters.outputs.numbers import DecimalMark, Unreadable, read_number
from adapters.outputs.picking import LazyNumber
from rsfem.inputs import KeyMistake, did_you_mean

_STEP = re.compile(r"""\[(-?[0-9]{1,9})\]|\[(\*)\]|\["([^"]*)"\]|(?:^|\.)([^.\[\]]+)""")


def parse(path: str) -> list[str | int | None]:
    """The path's keys and indices; None stands for every item.

    >>> parse('stages[-1].nodes[*]["u.x"]')
    ['stages', -1, 'nodes', None, 'u.x']
    """
    found = list(_STEP.finditer(path := path.strip().removeprefix("$")))
    if "".join(step[0] for step in found) != path:
        raise KeyMistake("json", "is not a path such as `stages[-1].ux` or `nodes[*].ux`.")
    return [int(x[1]) if x[1] else None if x[2] else x[4] or x[3] for x in found]


def find(text: str, path: str, decimal: DecimalMark) -> Iterator[LazyNumber]:
    """The values at `path`. A list at its end gives each of its items."""
    try:
        values = [json.loads(text, object_pairs_hook=_without_repeats)]
    except json.JSONDecodeError as error:
        raise Unreadable(f"the file is not valid JSON ({str(error)[:100]}).") from None
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"the file cannot be read as JSON ({str(error)[:100]}).") from None
    for step in parse(path):
        values = [inner for value in values for inner in _descend(value, step)]
    for value in values:
        for item in value if isinstance(value, list) else [value]:
            yield partial(_read, item, decimal)


_REPEATED = object()


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    table: dict[str, object] = {}
    for key, value in pairs:
        table[key] = _REPEATED if key in table else value
    return table


def _descend(value: object, step: str | int | None) -> list[object]:
    if isinstance(value, dict):
        if step is not None and str(step) not in value:
            raise Unreadable(f"there is no key `{step}`.{did_you_mean(str(step), value)}")
        found = list(value.values()) if step is None else [value[str(step)]]
        if any(item is _REPEATED for item in found):
            raise Unreadable(f"the key `{step or '*'}` is given twice.")
        return found
    if isinstance(value, list) and step is None:
        return list(value)
    if isinstance(value, list) and isinstance(step, int) and -len(value) <= step < len(value):
        return [value[step]]
    kind = f"a list of {len(value)}" if isinstance(value, list) else "a single value"
    raise Unreadable(f"{kind} has no item `{'*' if step is None else step}`.")


def _read(value: object, decimal: DecimalMark) -> float:
    if isinstance(value, str):
        return read_number(value, decimal)
    if isinstance(value, dict | list):
        raise Unreadable("the path ends at a table or list, not at a number. Extend it.")
    return read_number(json.dumps(value))
