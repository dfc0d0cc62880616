"""Tree files as users save them, mistype them and damage them."""

import json
import random
import re

import pytest

from orchestrator.trees import Tree
from rsfem.inputs import InputError

FAULT = """
title = "Baugrube Süd"
acceptable = 0.5
[gates]
top = { type = "or", inputs = ["both", "vote"], interaction = "unknown" }
both = { type = "and", inputs = ["a", "b"], rho = [0.1, 0.2] }
vote = { type = "k-of-n", k = 2, inputs = ["a", "c", "d"] }
[events]
a = [0.1, 0.2]
b = { probability = [0.1, 0.3], precise = 0.2 }
c = 0.25
d = 0.5
"""
XML = """<?xml version="1.0"?>
<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><atleast min="2"><gate name="g"/><event name="a"/><event name="h"/>
</atleast></define-gate>
<define-gate name="g"><xor><basic-event name="a"/><not><event name="b"/></not></xor></define-gate>
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><float value="0.2"/></define-basic-event>
<define-house-event name="h"><constant value="true"/></define-house-event>
</define-fault-tree></opsa-mef>
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encoding_line_ends_letter_case_and_spaces_change_nothing(write, tmp_path, encoding):
    expected = Tree.load(write("clean.toml", FAULT)).run()
    text = FAULT.replace('type = "or"', 'Type = " OR "').replace("[events]", "\n[ EVENTS ]\n")
    text = text.replace('"vote"]', '" vote "]').replace("k-of-n", "K of N").replace("\n", " \r\n")
    (tmp_path / "tree.toml").write_bytes(text.encode(encoding))
    result = Tree.load(tmp_path).run()
    assert (result.title, result.top, result.gates) == (
        expected.title,
        expected.top,
        expected.gates,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0.1, 0.2]\n", "[0,1, 0,2]\n", "decimal comma"),
        ("[0.1, 0.2]\n", "[0,1,0,2]\n", "events.a must be .* decimals with a point"),
        ("[0.1, 0.2]\n", "[0.2, 0.1]\n", "lower end first"),
        ("c = 0.25", "c = 25", "between 0 and 1"),
        ("c = 0.25", "c = nan", "between 0 and 1"),
        ("c = 0.25", "c = true", "must be a number"),
        ("c = 0.25", "c = {}", "events.c.probability is missing"),
        ("c = 0.25", 'c = { study = "pit\\new\\study.toml" }', "backslash"),
        ("c = 0.25", 'c = { study = "gone.toml" }', "events.c.study cannot be used"),
        ("c = 0.25", 'c = 0.25\n"c " = 0.3', "given twice"),
        ("c = 0.25", "c = 0.25\nvote = 0.1", "also the name of an event"),
        ("precise = 0.2", "precise = 0.4", "must lie within"),
        ("precise", "precize", "Did you mean `precise`"),
        ('"vote"]', '"votes"]', "gate `top` names `votes`.* Did you mean `vote`"),
        ('"d"]', '"top"]', "loop: top -> vote -> top"),
        ('"d"]', '"c"]', "two votes"),
        ("k = 2", "k = 4", "gates.vote.k .* 1 to 3"),
        ("k = 2", "k = 2, rho = 0.1", "AND or OR gate of two inputs"),
        ('"unknown"', '"correlated"', "gates.top.rho is missing"),
        ("acceptable = 0.5", 'top = "a"', "the top `a` is no gate"),
        ("[events]", "[limit_states]", "is a study"),
    ],
)
def test_a_mistake_is_named_with_its_place(write, old, new, message):
    with pytest.raises(InputError, match=message) as error:
        Tree.load(write("tree.toml", FAULT.replace(old, new)))
    assert "tree.toml" in str(error.value)


@pytest.mark.parametrize(
    "sample", ["fault", "xml", "han-river/tree.toml", "leaking-tunnel/judgments.toml"]
)
def test_a_damaged_file_gives_a_result_or_a_clear_error(templates, write, sample):
    text = {"fault": FAULT, "xml": XML}.get(sample) or (templates / sample).read_text("utf-8")
    tokens = re.findall(r"\s+|[\w.-]+|.", re.sub(r"#.*", "", text))
    odd = ["-1", "1e999", "nan", "0", "1", "9" * 400, '""', "[]", "{}", "\0", "%", "**", "(", "not"]
    rng, refused = random.Random(0), 0
    for _ in range(250):
        damaged = tokens.copy()
        words = [at for at, token in enumerate(tokens) if token[0].isalnum() or rng.random() < 0.1]
        for at in rng.sample(words, rng.randint(1, 2)):
            damaged[at] = rng.choice(["", rng.choice(odd), tokens[rng.choice(words)]])
        try:
            top = json.loads(Tree.load(write("tree.toml", "".join(damaged))).run().to_json())["top"]
        except InputError as error:
            refused += 1
            assert "tree.toml" in str(error)
        else:
            assert 0 <= top["lower"] <= top["upper"] <= 1
    assert refused > 100


@pytest.mark.parametrize("key", ["judgments", "when"])
def test_a_garbled_statement_gives_a_result_or_a_clear_error(key):
    vocabulary = "a b a b 0 1 0.5 1e999 <= >= == < + - * / ( ) and or not % , P( ** . ="
    words = vocabulary.split()
    rng, solved = random.Random(0), 0
    for _ in range(1000):
        text = " ".join(rng.choices(words, k=rng.randint(0, 5)))
        text = rng.choice([text, f"a <= {text}", f"{text} >= b"])
        row = {
            "measures": {"a": 0.5, "b": 0.5},
            "branches": {"x": {"when": text}, "y": {"fails": True}},
        }
        node = {"judgments": [text], "branches": {"a": {"fails": True}, "b": {}}}
        try:
            top = Tree.from_dict({"nodes": {"n": row if key == "when" else node}}).run().top
        except InputError as error:
            assert "nodes.n" in str(error)
        else:
            solved += 1
            assert 0 <= top.lower <= top.upper <= 1
    assert solved > 10


def test_set_replaces_a_probability(write, templates, ends):
    result = Tree.load(write("tree.toml", FAULT), {"b": "[0.25, 0.3]", "c": 0}).run()
    assert (ends(result.events["b"]), result.events["b"].precise) == ((0.25, 0.3), None)
    assert ends(result.gates["vote"]) == (0.05, 0.1)
    sure = Tree.load(templates / "han-river", {"poor_ground.C": "1"}).run()
    assert ends(sure.top) == (0.3, 0.4)


@pytest.mark.parametrize(
    ("values", "message"),
    [({"aa": "0.1"}, "Did you mean `a`"), ({"a": "0,1"}, "such as 0.1"), ({"a": "2"}, "0 and 1")],
)
def test_set_refuses_what_it_cannot_use(write, values, message):
    with pytest.raises(InputError, match=message):
        Tree.load(write("tree.toml", FAULT), values)


def test_the_manuals_trees_give_the_bounds_that_it_states(templates, write, ends):
    manual = (templates.parent / "docs" / "trees.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```\n\nThis gives \D*([\d.]+) to (\d\.\d+)", manual, re.S)
    assert len(examples) == manual.count("```toml") == 3
    for text, lower, upper in examples:
        assert ends(Tree.load(write("tree.toml", text)).run().top) == (float(lower), float(upper))
