"""What release 0.1.0 promised: additions pass these tests, and removals and renames fail.

`interface/` lists what that release offered, and `stored/` holds results as it wrote them. Neither
is ever regenerated or edited to make a test pass. The tests use the public interface only.
"""

from collections import defaultdict
from pathlib import Path

import pytest

INTERFACE = Path(__file__).with_name("interface")
KINDS = {bool: "flag", int: "integer", float: "number", str: "text", list: "list", dict: "table"}


@pytest.fixture(scope="session")
def released():
    """`released("commands")` reads the lines `subject: words` of that file in `interface/`."""

    def read(name):
        lines = (INTERFACE / f"{name}.txt").read_text(encoding="utf-8").splitlines()
        entries = (line.partition(":") for line in lines if line and not line.startswith("#"))
        return {subject: words.split() for subject, _, words in entries}

    return read


@pytest.fixture(scope="session")
def lost():
    """`lost(then, now)` lists the subjects and words of `then` that `now` lacks."""

    def compare(then, now):
        assert then, "nothing is pinned"
        gone = [subject for subject in then if subject not in now]
        kept = [subject for subject in then if subject in now]
        return gone + [f"{x}: {word}" for x in kept for word in then[x] if word not in now[x]]

    return compare


@pytest.fixture(scope="session")
def fields():
    """`fields(json)` gives the kinds of value at each path, such as `history[].beta`.

    A null has no kind, so a field that was null need only be there. An integer is a number too.
    Warnings and assumptions may come and go, so their lists may be empty.
    """

    def walk(value, path):
        yield path, KINDS.get(type(value))
        if type(value) is int:
            yield path, "number"
        elif isinstance(value, dict):
            for key, item in value.items():
                yield from walk(item, f"{path}.{key}".lstrip("."))
        elif isinstance(value, list) and path in ("warnings", "assumptions"):
            if all(isinstance(item, str) for item in value):
                yield path, "texts"
        elif isinstance(value, list):
            for item in value:
                yield from walk(item, f"{path}[]")

    def collect(document):
        kinds = defaultdict(set)
        for path, kind in walk(document, ""):
            whole_probability = kind == "integer" and path.endswith((".pf_lower", ".pf_upper"))
            kinds[path] |= {kind} if kind and not whole_probability else set()
        return {path: sorted(found) for path, found in kinds.items() if path}

    return collect
