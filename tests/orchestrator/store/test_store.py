import errno
import io
import random
import subprocess
import sys
import zlib
from pathlib import Path
from unittest.mock import Mock

import h5py
import pytest

from adapters.contract import RunOutcome, Status
from orchestrator import InputError
from orchestrator.store import folding
from orchestrator.store.cache import Cache
from orchestrator.store.run import Run
from orchestrator.store.writer import Writer


def add(store, i, status=Status.OK):
    ended = (i, 1.0, 0.5, 9.0, 0, "", ("big.frd",))
    run = Run(f"{i:064x}", "s" * 64, {"x": i}, *ended, "r", i, status, "", {"y": i / 3})
    store.add(
        run, {"<console>": f"y = {i}".encode(), "Süd/a.dat": random.Random(i).randbytes(i * 40)}
    )


def fill(path, numbers):
    store = Writer(path)
    for i in numbers:
        add(store, i)
    return store


def contents(path):
    """The number of each run that is there, all of which must be whole."""
    with Cache(path) as cache:
        for run in cache:
            i = int(run.key, 16)
            assert (run.parameters, run.outputs, run.dropped) == (
                {"x": i},
                {"y": i / 3},
                ("big.frd",),
            )
            assert cache.evidence(run).files == {
                "<console>": f"y = {i}".encode(),
                "Süd/a.dat": random.Random(i).randbytes(i * 40),
            }
        return sorted(int(run.key, 16) for run in cache)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.h5"


def test_plain_h5py_reads_the_cache_as_the_docs_say(path):
    fill(path, range(3)).close()
    fill(path, range(3, 6)).close()
    with h5py.File(path) as file:
        assert file.attrs["format"] == 2
        assert file["runs/parameters/x"][:].tolist() == [0, 1, 2, 3, 4, 5]
        assert file["runs/status"].asstr()[4] == "ok"
        first = file["runs/first_file"][4]
        start, size = file["files/offset"][first], file["files/size"][first]
        assert zlib.decompress(file["files/data"][start : start + size]) == b"y = 4"


def test_a_journal_cut_anywhere_keeps_every_whole_record(path):
    store, ends = Writer(path), []
    journal = next(path.parent.glob("*/*.log"))
    for i in range(3):
        add(store, i)
        ends.append(journal.stat().st_size)
    data = journal.read_bytes()
    for length in {*range(0, len(data), 5), *(end - less for end in ends for less in (0, 1))}:
        journal.write_bytes(data[:length])
        assert contents(path) == [i for i, end in enumerate(ends) if end <= length]


def test_a_damaged_record_costs_that_record_alone(path):
    fill(path, range(3))
    journal = next(path.parent.glob("*/*.log"))
    data = journal.read_bytes()
    for place in range(0, len(data), 7):
        journal.write_bytes(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :])
        assert len(contents(path)) == 2


KILLED = """
import os, pathlib, runpy, sys
from orchestrator.store import folding, journal
add, Writer = map(runpy.run_path(sys.argv[1]).get, ["add", "Writer"])

def die_at(step, owner, name):
    real = getattr(owner, name)
    def counted(*arguments, **options):
        steps.append(name)
        if len(steps) == step:
            os._exit(9)
        return real(*arguments, **options)
    setattr(owner, name, counted)

for step, folder in enumerate(sys.argv[2:], 1):
    if os.fork() == 0:
        steps = []
        for target in [(folding._Sink, "write"), (folding._Sink, "truncate"), (os, "fsync"),
                       (pathlib.Path, "replace"), (pathlib.Path, "unlink"), (pathlib.Path, "rmdir"),
                       (journal.Journal, "append")]:
            die_at(step, *target)
        store = Writer(pathlib.Path(folder, "runs.h5"))
        for i in range(30, 34):
            add(store, i)
            print(step, i, flush=True)
        store.close()
        print("end", *set(steps), flush=True)
        os._exit(0)
    if os.wait()[1] == 0:
        break
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="forks, to be quick")
def test_a_kill_at_each_write_point_loses_no_finished_run(path, tmp_path):
    fill(path, range(30)).close()
    folders = [tmp_path / str(step) for step in range(1, 300)]
    for folder in folders:
        folder.mkdir()
        (folder / "runs.h5").write_bytes(path.read_bytes())
    command = [sys.executable, "-c", KILLED, __file__, *folders]
    *lines, end = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    assert {"end", "append", "write", "fsync", "replace", "unlink"} <= set(end.split())
    reported = [tuple(map(int, line.split())) for line in lines]
    for step, folder in enumerate(folders[: reported[-1][0]], 1):
        expected = {*range(30), *(i for s, i in reported if s == step)}
        assert expected <= set(contents(folder / "runs.h5"))
        assert Writer(folder / "runs.h5").close() is None
        assert [file.name for file in folder.glob("[!.]*")] == ["runs.h5"]
        assert expected <= set(contents(folder / "runs.h5"))


class FullDisk(io.FileIO):
    room = 0

    def write(self, data):
        room = FullDisk.room - self.tell()
        if room <= 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(data[:room])


@pytest.mark.parametrize("room", [0, 3000, 30_000])
def test_a_full_disk_while_folding_leaves_the_old_file_and_the_journal(path, monkeypatch, room):
    fill(path, range(30)).close()
    before, store = path.read_bytes(), fill(path, range(30, 40))
    with monkeypatch.context() as patch:
        patch.setattr(FullDisk, "room", room)
        patch.setattr(folding, "_Sink", type("Sink", (folding._Sink, FullDisk), {}))
        assert "No space left" in store.close()
    assert path.read_bytes() == before
    assert contents(path) == list(range(40))


def test_a_full_disk_while_appending_is_reported_and_spoils_no_other_run(path, monkeypatch):
    store = fill(path, range(2))
    journal = store._journal
    journal.close()
    journal._file = FullDisk(journal.path, "r+")
    monkeypatch.setattr(FullDisk, "room", journal._file.seek(0, 2) + 100)
    with pytest.raises(InputError, match=r"No space left.*are kept"):
        add(store, 2)
    monkeypatch.setattr(FullDisk, "room", 10**6)
    add(store, 3)
    store.close()
    assert contents(path) == [0, 1, 3]


def test_an_archive_that_a_reader_holds_open_on_windows_is_folded_next_time(path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    store = fill(path, range(3))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse)
        assert "The runs are safe" in store.close()
    Writer(path).close()
    with h5py.File(path) as file:
        assert len(file["runs/key"]) == 3


def test_two_writers_share_a_cache(path):
    first, second = fill(path, [1, 2]), fill(path, [2, 3])
    reader = Cache(path)
    first.close()
    add(second, 4)
    second.close()
    assert contents(path) == [1, 2, 3, 4]
    assert reader.evidence(*reader.entries("s" * 64, f"{3:064x}")).files["<console>"] == b"y = 3"
    reader.release()


def test_a_result_beats_an_error_whichever_writer_ends_last(path):
    first, second = Writer(path), Writer(path)
    add(first, 1)
    add(second, 1, Status.ERROR)
    second.close()
    first.close()
    assert [run.status for run in Cache(path)] == [Status.OK]


def test_a_revised_outcome_is_kept_with_the_same_files(path):
    fill(path, [1]).close()
    store = Writer(path)
    store.revise(
        next(iter(store)), "new", RunOutcome(Status.COLLAPSE, {"a/b.c": 2.0}, "fell\0 \u03c6")
    )
    store.close()
    with Cache(path) as cache:
        (run,) = cache
        assert (run.reader, run.status, run.outputs) == ("new", Status.COLLAPSE, {"a/b.c": 2})
        assert (run.message, cache.evidence(run).files["<console>"]) == ("fell\0 \u03c6", b"y = 1")


def test_a_newer_cache_is_refused_and_left_as_it_is(path):
    fill(path, [1]).close()
    with h5py.File(path, "r+") as file:
        file.attrs["format"] = 3
    before = path.read_bytes()
    with pytest.raises(InputError, match="newer rsfem"):
        Writer(path)
    assert path.read_bytes() == before


def test_a_damaged_cache_gives_the_right_runs_or_is_refused_and_left_as_it_is(path, tmp_path):
    fill(path, range(20)).close()
    data, rng, refused = path.read_bytes(), random.Random(5), 0
    for trial in range(120):
        place = rng.randrange(len(data))
        tail = rng.randbytes(8) + data[place + 8 :] if trial % 6 else b""
        copy = tmp_path / str(trial) / "runs.h5"
        copy.parent.mkdir()
        copy.write_bytes(damaged := data[:place] + tail)
        try:
            assert contents(copy) == list(range(20))
        except InputError as error:
            refused += 1
            assert "damaged" in str(error)
            try:
                warning = fill(copy, [21]).close()
            except InputError as refusal:
                warning = str(refusal)
            if warning:
                assert "damaged" in warning and copy.read_bytes() == damaged
            else:  # only a kept file is hit, which does not hinder new runs
                assert len(list(Cache(copy))) == 21
    assert refused > 40


def test_a_failing_disk_is_not_called_a_damaged_cache(path, monkeypatch):
    fill(path, range(2)).close()
    monkeypatch.setattr(h5py, "File", Mock(side_effect=OSError(errno.EIO, "Input/output error")))
    with pytest.raises(InputError, match=r"cannot be read .*Input/output error.*If it is damaged"):
        Cache(path)
