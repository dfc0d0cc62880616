import json
import math
import shutil
from pathlib import Path
from unittest.mock import Mock

import meshio
import psutil
import pytest

from adapters import fem
from adapters.contract import Context, Evidence, Job, Site, Status
from fem_stub import cautions
from orchestrator import Study
from rsfem.inputs import InputError

DECK = """
outline = [[0, -6], [8, -6], [8, 0], [0, 0]]
mesh.size = {{ size }}
materials.clay = { model = "mohr-coulomb", E = 1e4, nu = 0.25, c = {{ c }}, phi = 0 }
loads.wide = { path = [[0, 0], [8, 0]], qy = -12 }
loads.strip = { path = [[0, 0], [1, 0]], qy = -100 }
stages = [
    { name = "start", type = "k0" },
    { name = "wide", install = "wide" },
    { name = "strip", install = "strip" },
]
outputs.early = { quantity = "settlement", point = [0, 0], stage = "wide" }
outputs.late = { quantity = "settlement", point = [0, 0] }
"""
REFERENCE = {"c": 40.0, "size": 1.5, "unused": 1.0}


def build(folder, reference=REFERENCE, **settings):
    (folder / "deck.j2").write_text(DECK, encoding="utf-8")
    table = {"templates": {"deck.toml": "deck.j2"}} | settings
    return fem.build(table, Context("study.toml", folder, reference))


@pytest.fixture(scope="module")
def solver(tmp_path_factory):
    built = build(tmp_path_factory.mktemp("study"))
    yield built
    built.close()


def run(solver, folder, **changes):
    return solver.run(solver.prepare(REFERENCE | changes), Site(folder / "run", "test"))


def test_outputs_and_units_come_from_the_deck(solver):
    assert (solver.outputs, solver.units) == (("early", "late"), {"early": "m", "late": "m"})


def test_the_key_changes_with_the_deck_alone(solver):
    keys = [solver.prepare(REFERENCE | x).key for x in ({}, {"unused": 2.0}, {"c": 41.0})]
    assert keys[0] == keys[1] != keys[2]


def test_a_kept_run_is_judged_as_it_was(solver, tmp_path):
    evidence, outcome = run(solver, tmp_path)
    assert outcome.status is Status.OK
    assert outcome.outputs["early"] == pytest.approx(12 * 6 / 12e3, rel=1e-3)  # q h/Eoed
    assert solver.judge(evidence) == outcome


def test_a_collapse_keeps_the_outputs_of_earlier_stages(solver, tmp_path):
    _, outcome = run(solver, tmp_path, c=10.0)
    assert (outcome.status, set(outcome.outputs)) == (Status.COLLAPSE, {"early"})


def test_a_refused_sample_is_an_error_run_that_leaves_its_deck(solver, tmp_path):
    _, outcome = run(solver, tmp_path, c=-1.0)
    assert outcome.status is Status.ERROR
    assert "materials.clay.c" in outcome.message
    assert "c = -1.0" in (tmp_path / "run" / "deck.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"), [({"c": -1.0}, "clay.c"), ({"size": 0.01}, "limit")]
)
def test_a_deck_that_is_refused_at_the_reference_is_bad_input(tmp_path, change, message):
    with pytest.raises(InputError, match=f"^deck.j2: .*{message}"):
        build(tmp_path, REFERENCE | change)


def test_a_time_out_ends_a_run_without_the_solvers_help(bench, clock, wait_for_watchdog, tmp_path):
    others, solver = set(psutil.Process().children(recursive=True)), build(tmp_path, timeout=3600)
    bench.built.append(solver)
    assert bench.outcome(solver, **REFERENCE).status is Status.OK
    for worker in set(psutil.Process().children(recursive=True)) - others:
        worker.suspend()  # as deaf as inside a compiled kernel, on a machine of any speed
    stuck = bench.start(solver, **REFERENCE)
    wait_for_watchdog(stuck)
    clock.skip(3600)
    _, outcome = bench.finish(stuck)
    assert outcome.status is Status.ERROR
    assert "time-out" in outcome.message


def test_the_triaxial_template_gives_what_plaxis_does(rsfem, templates, tmp_path):
    values = "E50=1382 Eoed=1265 Eur=10180 m=0.5 c=0 phi=35 psi=0 cell=50 strain=0.1"
    options = [word for value in values.split() for word in ("--set", value)]
    done = rsfem("eval", templates / "triaxial", *options, "--json", "--out", tmp_path)
    assert done.json["outputs"] == pytest.approx({"q": 81.8, "volume_strain": 0.0422}, rel=0.02)


@pytest.mark.parametrize(
    ("values", "fs"),
    [
        ("fineness=16", 1.38),  # Griffiths and Lane's first slope
        ("fineness=8 foundation=5", 1.38),  # their second: a foundation changes nothing
        ("fineness=8 foundation=10 phi=0 c=50", 1.47),  # their third, after Taylor
        ("fineness=12 c=0", math.tan(math.radians(20)) / 0.5),  # an infinite slope
    ],
)
def test_the_slope_template_gives_published_factors(rsfem, templates, values, fs):
    options = [word for value in values.split() for word in ("--set", value)]
    done = rsfem("solve", templates / "slope", *options, "--json")
    assert (done.returncode, done.json["status"]) == (0, "ok")
    assert done.json["outputs"]["fs"] == pytest.approx(fs, rel=0.03)


def test_solve_writes_a_picture_and_a_vtu_file_for_each_stage(rsfem, templates, tmp_path):
    shutil.copytree(templates / "excavation", study := tmp_path / "Baugrube Süd")
    done = rsfem("solve", study, "--vtu", "--picture", "--json")
    assert done.returncode == 0
    assert (study / "results" / "study.png").read_bytes().startswith(b"\x89PNG")
    assert len(list((study / "results").glob("*.vtu"))) == len(done.json["stages"]) == 10
    grid = meshio.read(study / "results" / "study-09-excavation4.vtu")
    assert {block.type for block in grid.cells} == {"triangle6", "line3"}
    largest = max(abs(values).max() for values in grid.cell_data["M"])
    assert largest == pytest.approx(done.json["outputs"]["wall_moment"], rel=0.02)


@pytest.mark.parametrize(
    ("target", "message"),
    [("slope/slope.toml.j2", "this is a template"), ("wedge", 'is not "fem"'), ("no", "no such")],
)
def test_solve_says_what_it_cannot_take(rsfem, templates, target, message):
    done = rsfem("solve", templates / target)
    assert (done.returncode, message in done.stderr) == (2, True)


@pytest.mark.slow
def test_the_excavation_study_ends_clean_within_100_runs(rsfem, templates, tmp_path):
    done = rsfem("run", templates / "excavation", "--json", "--no-report", "--out", tmp_path)
    assert (done.returncode, done.json["runs"]["errors"]) == (0, 0), json.dumps(done.json["runs"])
    assert len(done.json["limit_states"]) == 7
    assert (done.json["warnings"], done.json["doubts"]) == ([], [])
    assert done.json["runs"]["solved"] < 100
    assert done.json["refinement"]["status"] == "ok"


def test_the_solvers_warnings_reach_the_result_also_from_the_cache(write, tmp_path):
    write("deck.j2", DECK.replace(', install = "strip"', ""))
    tables = {
        "model": {"adapter": "fem", "templates": {"deck.toml": "deck.j2"}},
        "constants": {"size": 3},
        "variables": {"c": {"intervals": [[40, 50]]}},
        "analysis": {"strategy": "vertex"},
    }
    study = Study.from_dict(tables, tmp_path)
    expected = "The solver warns in 2 run(s), first: `strip` is installed in no stage."
    assert study.run(workers=1).warnings[0] == study.replay().warnings[0] == expected
    # Without its load the ground does not move, whatever its cohesion.
    assert [doubt.code for doubt in study.replay().doubts] == ["unused-part", "equal-runs"]


@pytest.mark.parametrize(
    ("old", "new", "codes"),
    [
        ("phi = 0", "phi = 20, psi = 5, undrained = true", ["undrained-dilatancy"]),
        (
            '"mohr-coulomb", E = 1e4, nu = 0.25, c = {{ c }}, phi = 0',
            '"hardening-soil", E50 = 7e4, Eoed = 2e4, Eur = 15e4, m = 0.8, c = {{ c }}, phi = 28, '
            'E50_fit = "nearest"',
            ["calibration"],
        ),
        ('install = "strip" },', 'install = "strip" }, { name = "fs", type = "safety" },', []),
    ],
)
def test_each_warning_of_the_solver_has_its_own_code_unless_it_is_safe(
    solver, tmp_path, old, new, codes
):
    text = (
        DECK.replace(old, new)
        .replace("{{ size }}", "3")
        .replace("{{ c }}", "40" if codes else "9e3")
    )
    job = Job("key", {"deck.toml": text.encode()})
    _, outcome = solver.run(job, Site(tmp_path / "run", "test"))
    assert (outcome.status, sorted({x.code for x in outcome.doubts})) == (Status.OK, codes)
    assert ("only a lower bound" in outcome.message) == (not codes)


@pytest.mark.parametrize(
    ("name", "old", "new", "codes"),
    [
        ("heave", "", "", ["head-jump"]),
        ("dry-pit", "c = 0,", "c = 20,", ["dry-face"]),
        ("column", '"long term",', '"long term", water = -1,', ["excess-pressure"]),
        ("column", "E = 1e4", "E = 1e3", ["large-displacement"]),
        ("swap", '["hole"]', '["backfill"]', ["fill-material", "large-displacement"]),
        ("triaxial", "", "", ["calibration"]),
        ("heave", "c = 0,", "c = 40, k = 1,", ["heave"]),
    ],
)
def test_what_makes_a_deck_unsound_is_a_doubt(solver, tmp_path, name, old, new, codes):
    text = (Path(__file__).parents[1] / f"fem_stub/cases/{name}.toml").read_text(encoding="utf-8")
    text = text.replace(old, new)
    if codes == ["heave"]:
        text = text.replace('"dig",', '"dig", seepage = true,')
    evidence, _ = solver.run(Job("key", {"deck.toml": text.encode()}), Site(tmp_path / "x", "test"))
    message = json.loads(evidence.files[fem.RESULT])["message"]
    assert sorted({fem._doubt(line).code for line in message.splitlines()}) == codes


def test_solve_with_refine_gives_the_change_in_each_output(rsfem):
    deck = Path(__file__).parents[1] / "fem_stub/cases/footing.toml"
    found = rsfem("solve", deck, "--refine", "--json").json
    coarse, fine = found["outputs"]["fs"], found["refined"]["outputs"]["fs"]
    assert (2 + math.pi) / 2 < fine < coarse
    assert found["refined"]["changes"] == {"fs": fine - coarse}


@pytest.mark.parametrize(("error", "codes"), [(1.1e-4, []), (7e-4, ["residual"])])
def test_a_residual_is_always_told_and_is_a_doubt_unless_it_is_a_near_miss(solver, error, codes):
    stage = Mock(**{"outcome.error": error, "model.deck.solver.tolerance": 1e-4})
    (line,) = cautions._of_iteration(stage)
    result = {"status": "ok", "message": line, "outputs": {"early": 1, "late": 2}}
    outcome = solver.judge(Evidence(files={fem.RESULT: json.dumps(result).encode()}))
    assert ([x.code for x in outcome.doubts], bool(outcome.message)) == (codes, not codes)
