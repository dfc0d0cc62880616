"""Open-PSA XML."""

import re
import subprocess

import numpy as np
import pytest

from orchestrator.trees import Tree
from rsfem.inputs import InputError

A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")


def model(formula, more="", a='<float value="0.1"/>'):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
<define-fault-tree name="pit">
<define-gate name="top"><label>Baugrube Süd</label>{formula}</define-gate>{more}
</define-fault-tree>
<model-data>
<define-basic-event name="a">{a}</define-basic-event>
<define-basic-event name="b"><float value="0.2"/></define-basic-event>
<define-basic-event name="c"><parameter name="p"/></define-basic-event>
<define-parameter name="p"><float value="3e-1"/></define-parameter>
<define-house-event name="on"><constant value="true"/></define-house-event>
<define-house-event name="off"/>
</model-data>
</opsa-mef>
"""


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<and>{A}{B}</and>", 0.02),
        (f"<or>{A}{B}</or>", 0.28),
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f"<xor>{A}{B}</xor>", 0.26),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f'<atleast min="2">{A}{B}{C}</atleast>', 0.02 + 0.03 + 0.06 - 2 * 0.006),
        (f"<or><and>{A}{B}</and><and><not>{A}</not>{C}</and></or>", 0.02 + 0.27),
        (f'<and>{A}<house-event name="on"/><constant value="true"/></and>', 0.1),
        (f'<or>{A}<event name="off"/></or>', 0.1),
        (C, 0.3),
    ],
)
def test_each_connective_gives_its_truth_tables_probability(write, ends, formula, expected):
    assert ends(Tree.load(write("t.xml", model(formula))).run().top) == (expected, expected)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_gives_the_same_result(tmp_path, encoding):
    text = model(f'<AND>{A}<basic-event NAME=" b "/></AND>', a='<float value="0,1"/>')
    (tmp_path / "t.XML").write_bytes(("\n" + text).replace("\n", "\r\n").encode(encoding))
    result = Tree.load(tmp_path / "t.XML").run()
    assert result.top.upper == pytest.approx(0.02)
    assert result.gates["top"].label == "Baugrube Süd"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model(A, a="<exponential/>"), "line 7: <exponential> is not supported"),
        (model(A, '<define-CCF-group name="x"/>'), "line 4: <define-CCF-group> is not supported"),
        (model(f"<or>{A}<imply>{A}{B}</imply></or>"), "<imply> is not supported"),
        (model(A, a=""), "`a` needs one probability"),
        (model(A, a='<float value="1.5"/>'), "line 7: a.probability must lie between 0 and 1"),
        (model(A, a='<float value="nan"/>'), "must lie between 0 and 1"),
        (model('<gate name="gone"/>'), "`gone` is not defined"),
        (model('<gate name="a"/>'), "has a <define-basic-event>"),
        (model('<gate name="top"/>'), "loop: top -> top"),
        (model(f'<atleast min="3">{A}{B}</atleast>'), "Give 1 to 2"),
        (model(f"<xor>{A}{B}{C}</xor>"), "XOR takes exactly 2"),
        (model(A, f'<define-gate name="top">{B}</define-gate>'), "defined twice"),
        (model(A, f'<define-gate name="other">{B}</define-gate>'), "--top"),
        (model("<not>" * 200 + A + "</not>" * 200), "nested more than 100 deep"),
        (model("<or>"), "line 4: this is not valid XML"),
        ('<!DOCTYPE x [<!ENTITY p "0.1">]><opsa-mef>&p;</opsa-mef>', "entities"),
        ('<!DOCTYPE x SYSTEM "local.dtd"><opsa-mef/>', "external DTD"),
        ("<html/>", "not <opsa-mef>"),
        ("", "not valid XML"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_what_is_not_understood_is_named(write, text, message):
    with pytest.raises(InputError, match=message):
        Tree.load(write("t.xml", text))


def test_one_of_several_tops_can_be_chosen(write):
    path = write("t.xml", model(A, f'<define-gate name="other">{B}</define-gate>'))
    assert Tree.load(path, top="other").run().top.upper == 0.2


@pytest.mark.parametrize("seed", range(3))
def test_a_large_tree_with_unequal_probabilities_matches_scram(need, write, seed):
    rng = np.random.default_rng(seed)
    names, parts, unused = [f"e{i}" for i in range(40)], [], []
    for name in names:
        chance = f'<float value="{rng.uniform(0.01, 0.6)}"/>'
        parts.append(f'<define-basic-event name="{name}">{chance}</define-basic-event>')
    for number in range(60):
        tag = rng.choice(["and", "or", "xor", "nand", 'atleast min="2"'])
        inputs = {*unused[-1:], *rng.choice(names, 3, replace=False)}
        inputs = sorted(inputs, key=lambda name: (name not in unused, name))[: 3 - (tag == "xor")]
        body = "".join(f'<event name="{name}"/>' for name in inputs)
        parts.append(
            f'<define-gate name="g{number}"><{tag}>{body}</{tag.split()[0]}></define-gate>'
        )
        unused = [f"g{number}"]
        names += unused
    path = write(
        "t.xml",
        f'<opsa-mef><define-fault-tree name="t">{"".join(parts)}</define-fault-tree></opsa-mef>',
    )
    command = [need.program("scram"), "--bdd", "--probability", "true", "-l", "1", path]
    report = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    expected = float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report)[1])
    assert Tree.load(path).run().top.upper == pytest.approx(expected, rel=1e-5)
