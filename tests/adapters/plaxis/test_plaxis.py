"""The real plxscripting client against a stand-in, whose docstring gives the expected values."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from adapters.contract import Status
from rsfem.inputs import InputError

STAND_IN = Path(__file__).with_name("stand_in.py")
PASSWORD = "s3cret-of-the-test"
OUTPUTS = {
    "ux": {"phase": "Dig", "result": "Soil.Ux", "at": [1, 2]},
    "moment": {"phase": "Phase_1", "result": "Plate.M2D", "structure": "Plate_1", "pick": "absmax"},
    "fs": {"phase": "Safety", "result": "safety_factor"},
}


@pytest.fixture
def project(write, tmp_path):
    def save(version=22, fault=None):
        write("pit.p2dxdat/data.plxml", "model")
        note = str(tmp_path / "pid")
        write("pit.p2dx", json.dumps({"version": version, "fault": fault, "note": note}))

    save()
    return save


@pytest.fixture
def table(project):
    sand = {"ERef": "2 * E", "phi": "{{ phi }}", "nu": 0.25}
    keys = {"adapter": "plaxis", "project": "pit.p2dx", "program": str(STAND_IN)}
    return keys | {"materials": {"Sand": sand}, "outputs": OUTPUTS}


@pytest.fixture(params=[pytest.param("plxscripting", marks=pytest.mark.slow)])
def client(request, need, monkeypatch):
    need.module(request.param)
    monkeypatch.setenv("PLAXIS_PASSWORD", PASSWORD)


@pytest.fixture
def plaxis(bench, table, client):
    def build(**keys):
        return bench.build({k: v for k, v in (table | keys).items() if v}, E=1e4, phi=30.0)

    return build


@pytest.mark.parametrize("version", [21, 22])
@pytest.mark.parametrize(
    "names",
    [
        {"ERef": "2 * E", "cRef": 5, "PermVertical": 1},
        {"Gref": "2 * E / 2.5", "cref": 5, "perm_vertical_axis": 1},
    ],
)
def test_both_generations_of_names_work_on_both_versions(bench, plaxis, project, version, names):
    project(version)
    solver = plaxis(materials={"Sand": names | {"phi": "phi", "nu": 0.25}})
    outcome = bench.outcome(solver, E=1e4, phi=30.0)
    assert outcome.outputs == pytest.approx({"ux": 0.05, "moment": 100, "fs": 1.2})


def test_each_phase_is_judged_and_one_input_serves_all_runs(bench, plaxis, tmp_path, monkeypatch):
    monkeypatch.delenv("PLAXIS_PASSWORD")
    solver, pids = plaxis(threads=2), set()
    for phi, status, outputs, message in [
        (15.0, Status.COLLAPSE, {"ux": 0.05, "moment": 200}, "collapsed in Phase_2"),
        (5.0, Status.COLLAPSE, {}, "collapsed in Phase_1"),
        (60.0, Status.ERROR, {}, "failed in Phase_2: Abbruch [Fehlercode: 102]"),
        (25.0, Status.OK, {"ux": 0.05, "moment": 120, "fs": 1}, ""),
    ]:
        outcome = bench.outcome(solver, E=1e4, phi=phi)
        assert (outcome.status, outcome.outputs, outcome.retry) == (status, outputs, False)
        assert outcome.message.startswith(message)
        pids.add(bench.pid_in(tmp_path / "pid"))
    assert solver.needs.seats == 1 and len(pids) == 1
    assert (tmp_path / "runs/2/saved").exists() and not (tmp_path / "saved").exists()
    solver.close()
    assert not bench.is_running(pids.pop())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"materials": {"Snad": {"phi": 30}}}, "Did you mean `Sand`?"),
        ({"materials": {"Sand": {"phii": 30}}}, "Did you mean `phi`?"),
        ({"materials": {"Sand": {"psi": 5}}}, "could not set Sand.psi to 5"),
        ({"outputs": {"u": OUTPUTS["ux"] | {"at": [500, 0]}}}, "`not found` is not a number"),
        ({"outputs": {"u": OUTPUTS["ux"] | {"result": "Soil.UX"}}}, "Did you mean `Ux`?"),
        ({"outputs": {"u": OUTPUTS["ux"] | {"phase": "Phase_9"}}}, "0 phases named `Phase_9`"),
        ({"outputs": {"u": OUTPUTS["fs"] | {"phase": "Dig"}}}, "no safety factor in Phase_1"),
    ],
)
def test_what_plaxis_would_pass_over_is_an_error_run(bench, plaxis, keys, message):
    outcome = bench.outcome(plaxis(**keys), E=1e4, phi=30.0)
    assert outcome.status is Status.ERROR and message in outcome.message


def test_a_refused_calculation_gives_no_old_result_and_no_password(bench, plaxis, project):
    project(fault="invalid")
    solver = plaxis()
    evidence, outcome = bench.run(solver, E=1e4, phi=30.0)
    assert outcome.status is Status.ERROR and "Invalid material" in outcome.message
    assert PASSWORD not in repr((evidence, outcome, solver.identity()))


@pytest.mark.parametrize("fault", ["hang", "die"])
def test_a_hung_or_dead_input_is_replaced(bench, plaxis, project, clock, tmp_path, fault):
    project(fault=fault)
    solver = plaxis(timeout=3600)
    run = bench.start(solver, E=1e4, phi=30.0)
    if fault == "hang":
        assert bench.eventually((tmp_path / "pid.seen").exists)
        clock.skip(3600)
    _, first = bench.finish(run)
    assert (first.status, first.retry) == (Status.ERROR, True)
    assert not bench.is_running(bench.pid_in(tmp_path / "pid"))
    assert bench.outcome(solver, E=1e4, phi=30.0).status is Status.OK


def test_a_running_input_is_attached_to_and_left_running(bench, plaxis, monkeypatch):
    command = [sys.executable, STAND_IN, "--AppServerPort=0", f"--AppServerPassword={PASSWORD}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            port = int(server.stdout.readline().split()[0])
            solver = plaxis(program=None, port=port)
            assert solver.identity().description == "PLAXIS 2D 22.2.0.1"
            assert bench.outcome(solver, E=1e4, phi=30.0).outputs["fs"] == 1.2
            solver.close()
            monkeypatch.setenv("PLAXIS_PASSWORD", "another")
            with pytest.raises(InputError, match=r"Forbidden.*Is PLAXIS_PASSWORD set"):
                plaxis(program=None, port=port).identity()
            assert server.poll() is None
        finally:
            server.kill()


def test_a_kept_run_answers_another_pick_but_not_another_point(bench, plaxis):
    evidence, _ = bench.run(plaxis(), E=1e4, phi=30.0)
    other_pick = plaxis(outputs={"m": OUTPUTS["moment"] | {"pick": "max"}})
    assert other_pick.judge(evidence).outputs == {"m": 50}
    assert plaxis(outputs={"u": OUTPUTS["ux"] | {"at": [3, 4]}}).judge(evidence) is None


def test_the_key_covers_the_project_and_needs_no_plaxis(bench, table, write):
    def key(**keys):
        solver = bench.build(table | keys, E=1e4, phi=30.0)
        return solver.prepare({"E": 1e4, "phi": 30.0}).key

    before = key()
    assert key(program="C:/not/installed.exe") == before
    write("pit.p2dxdat/data.plxml", "edited")
    assert key() != before


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"port": 10000}, "either `program`"),
        ({"project": "lost.p2dx"}, "model.project names `lost.p2dx`"),
        ({"materials": {"Sand": {"phi": "pih"}}}, "`pih` is not defined"),
        ({"outputs": {"u": {"phase": "Dig", "result": "Soil.Ux"}}}, "needs either `at`"),
    ],
)
def test_a_bad_table_is_refused(bench, table, keys, message):
    with pytest.raises(InputError, match=message):
        bench.build(table | keys, E=1e4, phi=30.0)


def test_the_template_runs_through_the_command(client, project, templates, tmp_path, rsfem):
    study = shutil.copy(templates / "plaxis/study.toml", tmp_path)
    lines = Path(study).read_text(encoding="utf-8").splitlines()
    lines = [f"program = '{STAND_IN}'" if x.startswith("program") else x for x in lines]
    Path(study).write_text("\n".join(lines), encoding="utf-8")
    done = rsfem("run", study, "--json", "--no-report")
    assert done.returncode == 0, done.stderr
    assert done.json["outputs"]["fs"]["min"] == pytest.approx(30 / 25)
    assert done.json["outputs"]["fs"]["max"] == pytest.approx(37 / 25)
    assert PASSWORD.encode() not in (tmp_path / "results/runs.h5").read_bytes()


def test_a_minus_before_a_power_needs_brackets(bench, table):
    with pytest.raises(InputError, match=r'"Sand"\.ERef: .* needs brackets'):
        bench.build(table | {"materials": {"Sand": {"ERef": "-E**2"}}}, E=1e4)
