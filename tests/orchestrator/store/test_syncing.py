"""What is forced to the disk, and in which order, so that a power cut loses no costly run."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from adapters.contract import Status
from orchestrator.store.journal import Journal
from orchestrator.store.owners import journal_folder
from orchestrator.store.run import Run
from orchestrator.store.writer import Writer


@dataclass(frozen=True)
class Sync:
    """The file that was synced, and all files in the test's folder at that moment."""

    target: os.stat_result
    files: dict[Path, os.stat_result]

    def is_of(self, path):
        return os.path.samestat(self.target, path.stat())

    def saw_in_place(self, path):
        """Whether the file that is now at `path` was there already."""
        return path in self.files and os.path.samestat(self.files[path], path.stat())


@pytest.fixture
def syncs(tmp_path, monkeypatch):
    seen, fsync = [], os.fsync

    def record(handle):
        fsync(handle)
        seen.append(Sync(os.fstat(handle), {path: path.stat() for path in tmp_path.rglob("*")}))

    monkeypatch.setattr(os, "fsync", record)
    return seen


@pytest.fixture
def clock(monkeypatch):
    """`clock[0]` is the time, which stands still."""
    now = [1000.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    return now


def add(store, number, seconds=60.0):
    ended = (number, seconds, 0.5, 9.0, 0, "", ())
    run = Run(f"{number:064x}", "s" * 64, {"x": number}, *ended, "r", number, Status.OK, "", {})
    store.add(run, {"<console>": b"y = 1"})


def test_each_costly_run_is_whole_on_the_disk_before_it_counts_as_kept(tmp_path, syncs, clock):
    store = Writer(tmp_path / "runs.h5")
    [journal] = journal_folder(store.path).glob("*.log")
    for number in range(3):
        syncs.clear()
        add(store, number)
        assert [x.target.st_size for x in syncs if x.is_of(journal)] == [journal.stat().st_size]
    store.close()


def test_quick_runs_share_a_sync_every_few_seconds(tmp_path, syncs, clock):
    journal = Journal(tmp_path / "a.log")
    for _ in range(10):
        journal.append({})
    assert len(syncs) <= 1
    syncs.clear()
    clock[0] += 10
    journal.append({})
    journal.close()
    assert [x.target.st_size for x in syncs] == [journal.path.stat().st_size]


@pytest.fixture(params=["first archive", "later archive"])
def folded(request, tmp_path, syncs):
    """The archive, and the journal that was folded into it. `syncs` holds those of the fold."""
    archive = tmp_path / "runs.h5"
    for number in range(1 if request.param == "first archive" else 2):
        store = Writer(archive)
        add(store, number)
        [journal] = journal_folder(archive).glob("*.log")
        syncs.clear()
        assert store.close() is None
    return archive, journal


def test_a_new_archive_is_whole_on_the_disk_before_it_takes_the_name(folded, syncs):
    archive, _ = folded
    before = [x for x in syncs if x.is_of(archive) and not x.saw_in_place(archive)]
    assert archive.stat().st_size in [x.target.st_size for x in before]


@pytest.mark.skipif(os.name != "posix", reason="only POSIX can sync a folder")
def test_the_rename_is_on_the_disk_before_the_journals_are_removed(folded, syncs):
    archive, journal = folded
    after_rename = [x for x in syncs if x.is_of(archive.parent) and x.saw_in_place(archive)]
    assert any(journal in x.files for x in after_rename)
    assert not journal.exists()
