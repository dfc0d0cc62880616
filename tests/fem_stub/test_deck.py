import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

from fem_stub import Deck, solve
from rsfem.inputs import InputError

MANUAL = (Path(__file__).parents[2] / "docs" / "fe-deck.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1]
QUICK = EXAMPLE.replace("[materials", "mesh.size = 9\n[materials")


def test_the_manuals_example_stands():
    solution = solve(Deck.parse(EXAMPLE))
    assert (solution.status, solution.warnings) == ("ok", ())
    assert solution.outputs["fs"] > 1


def test_a_structure_that_no_stage_installs_gets_a_warning(block):
    deck = block(loads={"crane": {"point": [5, 0], "qy": -100}})
    assert solve(deck).warnings == ("`crane` is installed in no stage.",)


def test_the_manual_names_every_key():
    schema = Deck.model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    assert [key for key in keys if not re.search(rf"\b{key}\b", MANUAL)] == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("phi = 33", "phii = 33", "materials.sand.phii is not a known key. Did you mean `phi`?"),
        ("phi = 33", "", "materials.sand.phi is missing"),
        ("phi = 33", "phi = 33\nE = 5", "materials.sand.E has no meaning in the hardening-soil"),
        ("phi = 33", "phi = 33\npsi = 40", "psi is 40. It must not exceed phi"),
        ("phi = 33", "phi = 33\nK0nc = 0.1", "K0nc must lie between"),
        ("Eur = 90e3", "Eur = 9e3", "Eur must exceed E50"),
        ('["wall"]', '["wal"]', "stages[2].install names `wal`"),
        ('["prop"]', '["prop", "wall"]', "`wall`, which is already installed"),
        ('type = "k0"', "", 'stages[1].type must be "k0", "gravity" or "uniform"'),
        ('type = "k0"', 'type = "k0"\nwater = "wet"', "stages[1].water"),
        ('"second dig"', '"first dig"', "stages[3].name repeats"),
        ('of = "prop"', 'of = "prop", stage = "first dig"', "not installed in `first dig`"),
        ('"ux", of = "wall"', '"ux"', "outputs.deflection.point is missing"),
        ('"ux", of = "wall"', '"ux", point = [35, -1]', "outputs.deflection: there is no soil at"),
        ('"M", of = "wall"', '"M", of = "wall", point = [5, -5]', "the point is not on `wall`"),
        ("[30, -10]]", "[30, -30]]", "beams.wall leaves the outline"),
        ("[40, -25], [0, -25]", "[0, -25], [40, -25]", "outline crosses or touches itself"),
        ("[[30, 0], [40, 0], [40, -2], [30, -2]]", "[[3, 1], [4, 1], [4, 2]]", "top holds no soil"),
        ("start = [30, -1]", "start = [35, -1]", "`prop` is fixed where there is no soil or beam"),
        ("[regions]", '[boundary]\nbottom = "free"\n[regions]', "free to move"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(old, new, message):
    assert old in QUICK
    with pytest.raises(InputError) as refusal:
        solve(Deck.parse(QUICK.replace(old, new), "pit.toml"))
    assert str(refusal.value).startswith("pit.toml: ")
    assert message in str(refusal.value)


def damaged(seed):
    choose = random.Random(seed).choice
    token = choose(list(re.finditer(r'"[^"]*"|-?[\d.]+(?:e\d)?|\[[^][]*\]|(?m:^.+$)', QUICK)))
    wrong = [
        "",
        "0",
        "-1",
        "1e-9",
        "1e300",
        "nan",
        "true",
        '""',
        '"wall"',
        "[]",
        "{}",
        "[0, 0]",
        "30",
    ]
    return QUICK[: token.start()] + choose(wrong) + QUICK[token.end() :]


@pytest.mark.parametrize("count", [150, pytest.param(1500, marks=pytest.mark.slow)])
def test_a_damaged_deck_is_refused_or_solved_and_never_crashes(count):
    refused = 0
    for seed in range(count):
        try:
            solve(Deck.parse(damaged(seed), "pit.toml"))
        except InputError as error:
            assert str(error).startswith("pit.toml")
            refused += 1
    assert refused > count / 2


def test_reading_and_sizing_a_deck_loads_neither_numba_nor_scipy():
    program = (
        "import sys, adapters.fem as f; f.check_size(f.draw(f.Deck.parse(sys.stdin.read())));"
        "print({'numba', 'scipy'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], input=EXAMPLE, capture_output=True, text=True
    )
    assert done.stdout.strip() == "set()", done.stderr
