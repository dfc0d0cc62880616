"""A damaged cache gives up its readable runs, and never a wrong one."""

import random
import shutil
from pathlib import Path

import h5py
import pytest

from orchestrator.store.cache import Cache
from orchestrator.store.repair import repair
from orchestrator.store.run import UNREAD
from orchestrator.store.writer import Writer


def values(path):
    with Cache(path) as cache:
        return {run.key: (run.parameters, run.status, run.outputs) for run in cache}


def flipped(data, bit):
    return data[: bit // 8] + bytes([data[bit // 8] ^ 1 << bit % 8]) + data[bit // 8 + 1 :]


@pytest.fixture
def archive(script):
    script.create().load().run()
    return script.results / "runs.h5"


def test_one_flipped_bit_costs_no_run(archive, tmp_path):
    data, right, rng = archive.read_bytes(), values(archive), random.Random(1)
    for trial in range(40):
        archive.write_bytes(flipped(data, rng.randrange(8 * len(data))))
        repair(archive, new := tmp_path / f"{trial}.h5")
        assert values(new) == right


def test_a_damaged_cache_of_format_1_gives_no_wrong_value(tmp_path):
    archive = Path(shutil.copy(Path(__file__).parent / "format_1/cache/runs.h5", tmp_path))
    data, right, rng, saved = archive.read_bytes(), values(archive), random.Random(1), 0
    for trial in range(40):
        archive.write_bytes(flipped(data, rng.randrange(8 * len(data))))
        saved += repair(archive, new := tmp_path / f"{trial}.h5").saved
        for run in Cache(new):
            parameters, *outcome = right[run.key]
            assert run.parameters.items() <= parameters.items()
            assert run.reader == UNREAD or [run.status, run.outputs] == outcome
    assert saved > 0


def test_the_error_names_the_command_and_that_mends_it(script, archive, rsfem):
    archive.write_bytes(damaged := bytes(2000) + archive.read_bytes()[2000:])
    assert "rsfem repair" in rsfem("run", script.folder).stderr
    assert "16 run(s) saved" in rsfem("repair", script.folder).stdout
    assert archive.read_bytes() == damaged and len(values(archive.with_stem("runs.repaired"))) == 16
    rsfem("repair", script.folder, "--replace")
    assert archive.with_stem("runs.damaged").read_bytes() == damaged
    assert script.load().replay(record=True).limit_states["g"].pf_range == (0.25, 0.5)
    assert script.load().run().runs.solved == 0


def test_runs_that_are_gone_are_named(archive, tmp_path):
    right = values(archive)
    with h5py.File(archive) as file:
        status = file["runs/status"].id.get_chunk_info(0).byte_offset
    data = flipped(archive.read_bytes(), 8 * status + 40)
    key = min(right)
    archive.write_bytes(flipped(data, 8 * data.index(f'"key": "{key}'.encode())))
    found = repair(archive, tmp_path / "new.h5")
    assert (found.saved, found.lost) == (15, {key: right[key][0]})


def test_a_damaged_journal_record_is_reported(script, monkeypatch, rsfem):
    with monkeypatch.context() as patch:
        patch.setattr("orchestrator.store.writer._fold_ended_journals", lambda *_: None)
        script.create().load().run()
    (journal,) = script.results.glob("*/*.log")
    data = journal.read_bytes()
    journal.write_bytes(flipped(data, 8 * data.index(b'"exit_code"')))
    assert "damaged or unfinished record" in rsfem("status", script.folder).stderr
    result = script.load().run()
    assert result.complete and "damaged or unfinished record" in " ".join(result.warnings)


def test_the_record_that_a_live_writer_is_writing_is_no_damage(tmp_path):
    store = Writer(tmp_path / "runs.h5")
    (journal,) = tmp_path.glob("*/*.log")
    with journal.open("ab") as file:
        file.write(b"RSFJ")
    assert Cache(store.path).warnings() == []
    store.close()


@pytest.mark.parametrize("note", ["result", "record"])
def test_a_lost_record_is_reported_and_written_again(script, archive, rsfem, note):
    data = bytes(2000) + archive.read_bytes()[2000:]
    archive.write_bytes(flipped(data, 8 * data.index(f'"name": "{note}/'.encode())))
    assert "Gone: the record of 1 finished" in rsfem("repair", script.folder, "--replace").stdout
    assert script.load().run().runs.solved == 0
    assert script.load().replay(record=True).limit_states["g"].pf_range == (0.25, 0.5)
