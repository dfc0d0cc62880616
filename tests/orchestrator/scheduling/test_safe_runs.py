"""No finished run is lost: not to another reader, a full disk, or a folder that goes away."""

import errno
import json
import os
import shutil
import subprocess
import sys
from unittest.mock import Mock

import pytest

from adapters.outputs import judging
from orchestrator.store.cache import Cache
from orchestrator.store.journal import Journal
from rsfem import InputError

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps open files in place")
WAIT_AT_THIRD = """
    while len(open(log.name).readlines()) == 3 and not os.path.exists(log.name + '.go'):
        time.sleep(0.02)
"""


@pytest.fixture
def disk(monkeypatch):
    """`disk(n)` leaves room only for runs with at most n bytes of files."""

    def limit(room):
        append = Journal.append

        def limited(self, fields, data=b"", **options):
            if fields["kind"] == "run" and len(data) > room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return append(self, fields, data, **options)

        monkeypatch.setattr(Journal, "append", limited)

    return limit


def test_an_error_under_one_reader_leaves_the_good_run_of_another(script):
    script.create('print("one more iteration.\\n" * 1_700_000)')
    script.load().evaluate()
    misspelt = "outputs.z.regex = 'zz = (.+)'\nretry_pause"
    script.edit("retry_pause", misspelt)
    assert (script.load().evaluate().status, len(script.starts())) == ("error", 2)
    script.edit(misspelt, "retry_pause")
    again = script.load().evaluate()
    assert (again.outputs, again.runs.cached, len(script.starts())) == ({"y": 28}, 1, 2)


def test_a_run_is_kept_even_if_reading_it_ends_rsfem(script, monkeypatch):
    script.create("time.sleep(0.3)")
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(judging.Reader, "judge", Mock(side_effect=MemoryError))
        script.load().evaluate()
    again = script.load().evaluate()
    assert (again.outputs, len(script.starts())) == ({"y": 28}, 1)


def test_a_disk_that_is_too_full_for_the_files_still_takes_the_result(script, disk):
    script.create("print(os.urandom(50_000).hex())")
    disk(10_000)
    assert "no room for the files of 1 run" in script.load().evaluate().warnings[-1]
    again = script.load().evaluate()
    assert (again.outputs, again.runs.cached) == ({"y": 28}, 1)


def test_a_disk_that_takes_nothing_stops_the_sweep_and_the_runs_folder_stays(script, disk):
    disk(-1)
    with pytest.raises(InputError, match=r"(?s)No space left.*had just finished \(y = "):
        script.create().load().run(workers=1)
    assert len(script.starts()) == len(list(script.results.glob("failed/*/deck.txt"))) == 1


@posix
@pytest.mark.parametrize("swapped", [False, True], ids=["gone", "swapped for a copy"])
@pytest.mark.parametrize("moved", [True, False])
def test_a_results_folder_that_goes_away_stops_the_sweep_and_costs_no_run(
    script, wait_until, tmp_path, moved, swapped
):
    process = script.create(WAIT_AT_THIRD).start("--workers", "1")
    wait_until(lambda: len(script.starts()) == 3)
    copy = shutil.copytree(script.results, tmp_path / "copy")
    place = script.results.rename(tmp_path / "elsewhere") if moved else script.results
    if not moved:
        shutil.rmtree(place)
    if swapped:
        copy.rename(script.results)
    error = process.communicate()[1]
    assert (process.returncode, len(script.starts())) == (2, 3)
    assert (f"was moved during the analysis, to {place}" if moved else "was deleted") in error
    assert script.results.exists() == (swapped or not moved)
    with Cache(place / "runs.h5") as cache:
        assert [run.status for run in cache] == ["ok", "ok"]


@pytest.mark.parametrize(
    "start", ["sys.stdout = sys.stderr = None", "os.close(2); sys.stderr = None"]
)
def test_the_result_is_written_without_standard_streams(script, start):
    code = f"import os, sys; {start}; from orchestrator.cli import main; main()"
    command = [sys.executable, "-c", code, "run", script.create().folder, "--no-report"]
    assert subprocess.run(command, capture_output=True, timeout=900).returncode == 0
    assert json.loads((script.results / "study.json").read_bytes())["complete"]


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_the_result_is_written_though_nobody_reads_the_output(script, options):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "rsfem", "run", script.create().folder, "--no-report"]
    done = subprocess.run([*command, *options], stdout=writing, stderr=writing, timeout=900)
    os.close(writing)
    saved = json.loads((script.results / "study.json").read_bytes())
    assert (done.returncode, saved["limit_states"]["g"]["pf_upper"]) == (0, 0.5)
