"""Two rsfem on one results folder."""

import json
import os
import sys
import time

import pytest

from orchestrator.store import owners
from orchestrator.store.cache import Cache
from orchestrator.store.writer import Writer

WAIT = "while a == 4 and not os.path.exists(log.name + '.go'): time.sleep(0.02)"


def finish(script, *processes):
    script.log.with_suffix(".log.go").touch()
    return [json.loads(process.communicate()[0])["runs"] for process in processes]


def waiting(script):
    return any(a == 4 for a, *_ in script.starts())


def test_the_same_analysis_twice_makes_each_run_once(script, wait_until):
    first = script.create(WAIT).start()
    wait_until(lambda: waiting(script))
    second = script.start()
    assert "this one waits for its runs" in second.stderr.readline()
    assert [runs["solved"] for runs in finish(script, first, second)] == [16, 0]
    assert len(script.starts()) == 16


def test_another_analysis_waits_for_the_seat(script, wait_until):
    first = script.create(WAIT, "seats = 1").start()
    wait_until(lambda: waiting(script))
    before, second = len(script.starts()), script.start("--set", "a=7")
    assert "It holds the 1 seat(s)" in second.stderr.readline()
    assert len(script.starts()) == before
    assert [runs["solved"] for runs in finish(script, first, second)] == [16, 4]


def test_one_that_waits_takes_over_when_the_first_is_killed(script, wait_until):
    first = script.create(WAIT).start()
    wait_until(lambda: waiting(script))
    second = script.start()
    second.stderr.readline()
    first.kill()
    first.communicate()
    (runs,) = finish(script, second)
    assert (runs["solved"] + runs["cached"], runs["errors"]) == (16, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="takes POSIX locks away")
@pytest.mark.parametrize("machine", ["this", "another"])
def test_a_live_journal_is_left_alone_where_locks_do_not_reach(
    script, wait_until, monkeypatch, machine
):
    first = script.create(WAIT).start("--workers", "1")
    wait_until(lambda: waiting(script))
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    if machine == "another":
        monkeypatch.setattr(owners, "_machine", lambda: "another")
    script.load().evaluate()
    (runs,) = finish(script, first)
    assert (runs["solved"], runs["errors"], len(script.starts())) == (16, 0, 17)
    assert len(list(Cache(script.results / "runs.h5"))) == 17


def test_a_silent_writer_on_another_machine_holds_no_seat_but_keeps_its_journal(
    tmp_path, monkeypatch
):
    owners.journal_folder(path := tmp_path / "runs.h5").mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(owners, "_machine", lambda: "another")
        other = owners.Presence(path, owners.Purpose())
    (journal := tmp_path / "runs.journal" / f"{other.owner}.log").touch()
    assert owners.is_running(path, other.owner)
    os.utime(journal.with_suffix(".json"), (0, time.time() - 2 * owners.FRESH))
    assert not owners.is_running(path, other.owner)
    Writer(path).close()
    assert journal.exists()
    other.leave()
