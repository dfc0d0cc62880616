"""Probabilities that replace a tree's own: `--set NAME=VALUE`."""

from collections.abc import Mapping
from typing import TypeVar

from orchestrator.trees.tables import Chance, TreeFile
from rsfem.inputs import InputError, parse_toml, validate

C = TypeVar("C", bound=Chance)


def settable(file: TreeFile) -> list[str]:
    """The basic events, and each measure and branch as NODE.NAME."""
    keys = {name: node.measures or node.branches for name, node in file.nodes.items()}
    parts = [f"{name}.{key}" for name in keys for key in keys[name]]
    return [*file.events, *parts]


def with_probabilities(file: TreeFile, values: Mapping[str, object], source: str) -> TreeFile:
    """`file` with each value as the probability of the part that it names. Others are ignored."""

    def changed(parts: Mapping[str, C], prefix: str = "") -> dict[str, C]:
        return {
            key: _replaced(part, values[name], source, name)
            if (name := prefix + key) in values
            else part
            for key, part in parts.items()
        }

    nodes = {}
    for name, node in file.nodes.items():
        key = "measures" if node.measures else "branches"
        nodes[name] = node.model_copy(update={key: changed(getattr(node, key), f"{name}.")})
    return file.model_copy(update={"events": changed(file.events), "nodes": nodes})


def _replaced(part: C, value: object, source: str, name: str) -> C:
    if isinstance(value, str):
        try:
            value = parse_toml(f"value = {value}", source)["value"]
        except InputError:
            raise InputError(
                f"{source}: cannot set `{name}` to `{value}`. Give a probability such as 0.1, "
                "or an interval such as [0.1, 0.2]."
            ) from None
    new = validate(Chance, {"probability": value}, source, f"--set {name}").probability
    assert new is not None
    fits = part.precise is not None and new.lower <= part.precise <= new.upper
    dropped = dict.fromkeys({"study", "limit_state"} & type(part).model_fields.keys())
    return part.model_copy(
        update={"probability": new, "precise": part.precise if fits else None, **dropped}
    )
