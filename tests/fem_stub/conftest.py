"""Small decks for the solver's tests."""

from pathlib import Path

import pytest

from fem_stub import Deck
from rsfem.inputs import validate

BLOCK = {
    "outline": [[0, -10], [10, -10], [10, 0], [0, 0]],
    "mesh": {"size": 2.5},
    "materials": {"soil": {"model": "linear-elastic", "E": 1e4, "nu": 0.25}},
    "stages": [{"name": "start", "type": "k0"}],
}


@pytest.fixture
def block():
    """`block(**tables)` is the deck of a 10 m square of elastic soil, but for those tables.

    `soil` changes keys of the material, `start` those of the first stage, and `then` lists further
    stages.
    """

    def build(soil=None, start=None, then=(), **tables):
        material = BLOCK["materials"]["soil"] | (soil or {})
        if material["model"] == "hardening-soil":
            del material["E"]
        later = [{"name": f"stage{k}"} | stage for k, stage in enumerate(then, 1)]
        stages = [BLOCK["stages"][0] | (start or {}), *later]
        changes = {"materials": {"soil": material}, "stages": stages}
        return validate(Deck, BLOCK | changes | tables, "deck.toml")

    return build


@pytest.fixture
def case():
    """`case(name, old, new, ...)` is the deck of that file in `cases`, with these replacements."""

    def build(name, *replacements):
        text = (Path(__file__).with_name("cases") / f"{name}.toml").read_text(encoding="utf-8")
        for old, new in zip(replacements[::2], replacements[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return Deck.parse(text, f"{name}.toml")

    return build
