"""The released keys and keywords of study files, FE decks and tree files."""

import json
import tomllib
from collections import defaultdict
from pathlib import Path

import pytest

from fem_stub import Deck
from orchestrator.trees import Tree

STORED = Path(__file__).with_name("stored")


def keys_of(schema, name):
    """The keys and quoted keywords at each path of a JSON Schema, whatever its class names."""
    found = defaultdict(dict)

    def walk(node, path, within):
        if not isinstance(node, dict):
            return
        if (reference := node.get("$ref")) and reference not in within:
            walk(schema["$defs"][reference.rpartition("/")[2]], path, {*within, reference})
        properties = node.get("properties", {})
        if adapter := properties.get("adapter", {}).get("const"):
            path += f"[{adapter}]"
        for word in [*node.get("enum", ()), *([node["const"]] if "const" in node else ())]:
            found[path][json.dumps(word)] = None
        for key, child in properties.items():
            found[path][key] = None
            walk(child, f"{path}.{key}".removeprefix(f"{name}."), within)
        for child in (x for union in ("anyOf", "oneOf", "allOf") for x in node.get(union, ())):
            walk(child, path, within)
        for child in (node.get("items"), *node.get("prefixItems", ())):
            walk(child, f"{path}[]", within)
        for child in (
            node.get("additionalProperties"),
            *node.get("patternProperties", {}).values(),
        ):
            walk(child, f"{path}.*", within)

    walk(schema, name, set())
    return found


def test_a_study_keeps_every_key_and_keyword(rsfem, released, lost):
    assert lost(released("study"), keys_of(rsfem("schema").json, "study")) == []


def test_a_deck_keeps_every_key_and_keyword(released, lost):
    assert lost(released("deck"), keys_of(Deck.model_json_schema(), "deck")) == []


@pytest.mark.parametrize("file", sorted(STORED.glob("*-tree*.toml")), ids=lambda file: file.stem)
def test_a_tree_keeps_every_key_and_keyword(file):
    """Between them these files use them all, and an unknown one is refused."""
    Tree.load(file)
    Tree.from_dict(tomllib.loads(file.read_text(encoding="utf-8")), STORED)
