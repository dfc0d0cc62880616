"""Telling a solver that outlives its command from an idle helper, such as a licence client.

Either may be asleep at any one moment, so they are watched for a while. One at work writes in the
run's folder or computes.
"""

import contextlib
import os
import re
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import PurePath

import psutil

from adapters.running.evidence import CONSOLE_FILE, written

WATCH = 5.0  # seconds without a sign of work, after which a program is known to be idle
FLUSH = 0.3  # seconds in which a process may finish by itself, as `tee` does
START = 1.0  # seconds in which a helper may write files of its own as it starts
BUSY = 1.0  # seconds of processor time: more than a helper takes to start
STILL_BUSY = 0.1  # the same in the watch's second half: a solver gets that on a crowded machine
_POLL = 0.02  # seconds

Living = Callable[[], Sequence[psutil.Process]]


class Leftovers:
    """Of one solver. It remembers the idle programs, so only their first runs wait for them."""

    def __init__(self, is_read: Callable[[str], bool]) -> None:
        self._is_read = is_read
        self._idle: set[str] = set()

    def at_work(self, folder: str, living: Living) -> list[str]:
        """The names of the `living` processes if they are at work, and else none."""
        began, files = time.monotonic(), _stamps(folder)
        first: dict[int, float] = {}  # each process's processor time when it was first seen
        used: dict[int, float] = {}
        names: set[str] = set()
        has_written, early_cpu = False, 0.0
        while True:
            time.sleep(_POLL)
            elapsed, processes, commands = time.monotonic() - began, living(), set()
            for process in processes:
                with contextlib.suppress(psutil.Error, OSError):
                    cpu = sum(process.cpu_times()[:4])
                    used[process.pid] = cpu - first.setdefault(process.pid, cpu)
                    if words := process.cmdline():
                        commands.add(re.sub(r"\d+", "", " ".join(words)))
                        names.add(PurePath(words[0]).name)
            cpu = sum(used.values())
            early_cpu = cpu if elapsed < WATCH / 2 else early_cpu
            before, files = files, _stamps(folder)
            changed = (name for name, stamp in files.items() if before.get(name) != stamp)
            has_written |= any(elapsed > START or self._is_read(name) for name in changed)
            is_known = commands <= self._idle and bool(commands or not processes)
            if not processes and elapsed < FLUSH:
                return []
            if has_written or cpu > BUSY or cpu - early_cpu > STILL_BUSY:
                if elapsed >= FLUSH:
                    return sorted(names) or ["unknown"]
            elif is_known or elapsed > WATCH:
                if any(self._holds_a_result(process, folder) for process in processes):
                    return sorted(names)
                self._idle |= commands
                return []

    def _holds_a_result(self, process: psutil.Process, folder: str) -> bool:
        """Whether it has a file that is read open for writing. Only Linux tells how it is open."""
        if sys.platform == "linux":
            with contextlib.suppress(psutil.Error, OSError):
                home = os.path.realpath(folder)
                names = (
                    os.path.relpath(x.path, home) for x in process.open_files() if x.mode != "r"
                )
                return any(name != CONSOLE_FILE and self._is_read(name) for name in names)
        return False


def _stamps(folder: str) -> dict[str, tuple[int, int]]:
    stamps = {}
    for size, name, path in written(folder):
        with contextlib.suppress(OSError):
            stamps[name] = size, os.stat(path).st_mtime_ns  # noqa: PTH116
    return stamps
