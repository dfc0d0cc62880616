"""The released Python names, with their attributes, methods and parameters."""

import ast
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import fem_stub
from adapters import Collapse
from orchestrator import InputError, Interrupted, Study
from orchestrator.trees import Tree

HERE = Path(__file__).parent
PACKAGES = ("orchestrator", "orchestrator.trees", "adapters", "fem_stub", "fem_stub.plots")
Parameter = inspect.Parameter


def test_every_package_keeps_its_public_names(released, lost):
    packages = {name: import_module(name) for name in PACKAGES}
    now = {name: [n for n in x.__all__ if hasattr(x, n)] for name, x in packages.items()}
    assert lost(released("names"), now) == []


def test_every_object_keeps_its_attributes_and_methods(released, script):
    study, snapshots = script.create().load(max_runs=1), []
    result = study.run(workers=1, progress=snapshots.append)
    tree = Tree.load(HERE / "stored/event-tree-precise.toml")
    deck = fem_stub.Deck.load(HERE / "block.toml")
    objects = {
        "Study": study,
        "Result": result,
        "Evaluation": study.evaluate(),
        "Interrupted": Interrupted(result),
        "progress": snapshots[-1],
        "Tree": tree,
        "TreeResult": tree.run(),
        "Collapse": Collapse(),
        "Deck": deck,
        "Solution": fem_stub.solve(deck),
    }
    then = released("attributes")
    assert [f"{x}.{name}" for x in then for name in then[x] if not hasattr(objects[x], name)] == []
    public = {name: getattr(x, name) for x in map(import_module, PACKAGES) for name in x.__all__}
    assert [n for n, x in objects.items() if n in public and not isinstance(x, public[n])] == []


def test_exceptions_are_caught_by_the_same_handlers():
    assert issubclass(Interrupted, KeyboardInterrupt)
    assert issubclass(InputError, Exception) and issubclass(Collapse, Exception)
    for load in (Study.load, Tree.load, fem_stub.Deck.load):
        with pytest.raises(InputError):
            load(HERE / "missing.toml")


def broken_calls(then, now):
    """How a call that fitted the arguments `then` does not fit the signature `now`."""
    today = list(now.parameters.values())
    kinds = {x.kind for x in today}
    by_place = [x for x in today if x.kind <= Parameter.POSITIONAL_OR_KEYWORD]
    by_name = {
        x.name: x
        for x in today
        if x.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
    }
    places = [x.arg for x in (*then.posonlyargs, *then.args)]
    for place, name in enumerate(places):
        named = place >= len(then.posonlyargs)
        if place >= len(by_place) or (named and by_name.get(name) is not by_place[place]):
            yield f"`{name}` is not at its place under its name"
    yield from (f"`{x.arg}` is gone" for x in then.kwonlyargs if x.arg not in by_name)
    if then.kwarg and Parameter.VAR_KEYWORD not in kinds:
        yield f"`**{then.kwarg.arg}` is gone"
    required = len(places) - len(then.defaults)
    keywords = {x.arg: 0 for x, d in zip(then.kwonlyargs, then.kw_defaults, strict=True) if not d}
    try:
        now.bind(*range(required), **keywords)
    except TypeError as error:
        yield str(error)


LINES = (HERE / "interface/signatures.txt").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize(
    "line", [x for x in LINES if not x.startswith("#")], ids=lambda line: line.partition("(")[0]
)
def test_every_released_call_still_fits(line):
    name, bracket, parameters = line.partition("(")
    then = ast.parse(f"def released{bracket}{parameters}: ...").body[0].args
    package, _, attributes = name.partition(":")
    target = import_module(package)
    for attribute in attributes.split("."):
        target = getattr(target, attribute)
    assert list(broken_calls(then, inspect.signature(target))) == []
