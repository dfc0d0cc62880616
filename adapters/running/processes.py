"""Child processes that are watched, and that end together with all their descendants.

A run's own thread only starts its child and blocks until that ends. One watchdog thread for each
`Supervisor` does all the rest, so that a short run pays for no scan and no sleep. A descendant is
known by its parent, its session or a mark in its environment, which it keeps if it detaches itself.
"""

import contextlib
import itertools
import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import psutil

from adapters.contract import OWNER_VARIABLE, Cancelled
from adapters.running.leftovers import Living
from adapters.running.spawning import Child

if sys.platform != "win32":
    import resource

MARK_VARIABLE = "RSFEM_RUN"
MARKS = (OWNER_VARIABLE, MARK_VARIABLE)
MAX_CONSOLE = 10_000_000_000  # bytes; a solver that prints in a loop must not fill the disk
_TICK = 0.05  # seconds
_MB = 1e6
_FIRST_RUNS = 16  # after each of these, however quick, detached processes are looked for


@dataclass(frozen=True)
class Limits:
    """What a process tree may use. `since` is a reading of `time.monotonic`."""

    since: float
    timeout: float | None = None
    memory: float | None = None  # MB
    console: int | None = None  # the descriptor of the file that it prints to
    look: Callable[[], object] = lambda: None  # called with each sample
    # Called where processes outlive the child, before they are ended. Without it they end at once.
    outlived: Callable[[Living], object] | None = None


@dataclass(eq=False)
class ProcessTree:
    """A child and its descendants. Without `limits` it is idle, and is not measured."""

    child: Child
    mark: str
    limits: Limits | None
    members: dict[int, psutil.Process] = field(default_factory=dict)
    cpu_by_member: dict[int, float] = field(default_factory=dict)
    fault: str = ""
    cpu: float = 0.0
    peak_memory: float = 0.0

    def kill(self) -> None:
        """Kill the child, its process group and every known member, without waiting."""
        if sys.platform == "win32":
            if isinstance(self.child, subprocess.Popen):
                self.child.kill()
        else:
            try:  # noqa: SIM105, as this is on the path of every run
                os.killpg(self.child.pid, signal.SIGKILL)
            except OSError:
                pass
        _kill(list(self.members.values()))

    def measure(self, limits: Limits) -> str:
        """Sample the members. Returns why the tree must end, if it must."""
        limits.look()
        memory = 0.0
        for pid, member in list(self.members.items()):
            with contextlib.suppress(psutil.Error), member.oneshot():
                memory += member.memory_info().rss / _MB
                self.cpu_by_member[pid] = sum(member.cpu_times()[:2])
        self.peak_memory = max(self.peak_memory, memory)
        if limits.timeout and time.monotonic() - limits.since > limits.timeout:
            return f"ran past its time-out of {limits.timeout:g} s."
        if limits.memory and memory > limits.memory:
            return f"took {memory:.0f} MB, more than its memory limit of {limits.memory:g} MB."
        with contextlib.suppress(OSError):
            if limits.console is not None and os.fstat(limits.console).st_size > MAX_CONSOLE:
                return f"printed more than {MAX_CONSOLE / 1e9:g} GB."
        return ""


class Supervisor:
    """Starts the children of one solver, holds them to their limits, and ends them."""

    def __init__(self) -> None:
        self.closed = False
        self._prefix = uuid.uuid4().hex
        self._numbers = itertools.count()
        self._trees: dict[str, ProcessTree] = {}
        self._starting: set[str] = set()
        self._lock = threading.Lock()
        self._scan_lock = threading.Lock()
        self._looks: dict[int, int] = {}  # how often each process was found to be a stranger
        self._watchdog: threading.Thread | None = None
        self._used = False
        self._ended = 0  # children so far
        self._was_outlived = False
        self._busy = False  # whether anything ran since the watchdog's last look

    def start(
        self, launch: Callable[[dict[str, str]], Child], owner: str, limits: Limits | None
    ) -> ProcessTree:
        """Watch the child that `launch` starts. It is given the `MARKS` for its environment."""
        mark = f"{self._prefix}-{next(self._numbers)}"
        with self._lock:
            if self.closed:
                raise Cancelled
            self._starting.add(mark)
            self._used = self._busy = True
            if self._watchdog is None:
                self._watchdog = threading.Thread(target=self._watch, name="watchdog", daemon=True)
                self._watchdog.start()
        try:
            child = launch({OWNER_VARIABLE: owner, MARK_VARIABLE: mark})
            tree = self._trees[mark] = ProcessTree(child, mark, limits)
        finally:
            self._starting.discard(mark)
        if self.closed:
            tree.kill()
        return tree

    def wait(self, tree: ProcessTree) -> int:
        """Block until the child ends, end what it left running, and give its exit code."""
        try:
            _reap(tree)
            if self._has_leftovers(tree):
                tree.kill()
        except BaseException:
            tree.kill()
            _reap(tree)
            raise
        finally:
            self._trees.pop(tree.mark, None)
        # Where all known members have gone, a look for strays is left to the watchdog's next.
        left = any(map(_is_alive, list(tree.members.values())))
        if left or tree.fault or sys.platform == "win32":
            self._end_strays(tree.members.values())
        tree.cpu = max(tree.cpu, sum(tree.cpu_by_member.values()))
        return tree.child.returncode or 0

    def close(self) -> None:
        """End every process. Later starts raise `Cancelled`."""
        with self._lock:
            self.closed = True
        if not self._used:
            return
        deadline = time.monotonic() + 5
        while self._starting and time.monotonic() < deadline:
            time.sleep(0.001)
        self._scan()
        trees = list(self._trees.values())
        for tree in trees:
            tree.kill()
        self._end_strays([member for tree in trees for member in list(tree.members.values())])

    def _has_leftovers(self, tree: ProcessTree) -> bool:
        """Whether anything may have outlived the child. If so, `Limits.outlived` has seen it."""
        limits, tree.limits = tree.limits, None
        if not (limits and limits.outlived) or tree.fault or self.closed:
            return True
        # A process that has left the child's group takes a scan to find. That would double the
        # cost of a trivial run, so those are spared once the first have left nothing behind.
        self._ended += 1
        is_quick = self._ended > _FIRST_RUNS and time.monotonic() - limits.since < _TICK
        if is_quick and not (self._was_outlived or tree.members or _group_lives(tree)):
            return False

        def living() -> list[psutil.Process]:
            _kill(self._scan())
            return [] if self.closed else [x for x in tree.members.values() if _is_alive(x)]

        if living():
            self._was_outlived = True
            limits.outlived(living)
        return True

    def _watch(self) -> None:
        pause, idle = _TICK, 0
        for tick in itertools.count(1):
            time.sleep(pause)
            began, recent = time.thread_time(), time.monotonic() - _TICK / 2
            trees = list(self._trees.values())
            lasting = [tree for tree in trees if (x := tree.limits) and x.since < recent]
            if lasting or idle == 2 or tick % 20 == 0:  # quick runs share one look for strays
                _kill(self._scan())
            for tree in lasting:
                _enforce_limits(tree)
            with self._lock:
                idle = 0 if self._busy else idle + 1
                self._busy = bool(self._trees or self._starting)
                if idle > 2:
                    self._watchdog = None
                    return
            # Where a look takes long, look less often: it should cost about 2% of a core.
            pause = min(max(_TICK, 50 * (time.thread_time() - began)), 20 * _TICK)

    def _end_strays(self, known: Iterable[psutil.Process]) -> None:
        """Kill and look again until none is left, since a dying process may just have forked."""
        alive, deadline = list(known), time.monotonic() + 5
        while alive := [member for member in {*alive, *self._scan()} if _is_alive(member)]:
            _kill(alive)
            if time.monotonic() > deadline:
                return
            time.sleep(0.002)

    def _scan(self) -> list[psutil.Process]:
        """Assign new processes to their trees. Returns those that have outlived their run."""
        with self._scan_lock:
            pids = psutil.pids()
            self._looks = {pid: self._looks.get(pid, 0) for pid in pids}
            homes: dict[int, ProcessTree] = {}
            for tree in list(self._trees.values()):
                tree.members = {pid: p for pid, p in tree.members.items() if pid in self._looks}
                homes |= dict.fromkeys([tree.child.pid, *tree.members], tree)
            strays = []
            for pid in pids:
                # A stranger gets a second look, as the first may fall in the midst of its start.
                is_new = pid not in homes[pid].members if pid in homes else self._looks[pid] < 2
                if is_new:
                    with contextlib.suppress(psutil.Error, OSError):
                        strays += self._place(pid, homes)
            return strays

    def _place(self, pid: int, homes: dict[int, ProcessTree]) -> list[psutil.Process]:
        self._looks[pid] += 1
        process = psutil.Process(pid)
        if process.create_time() < _BORN:
            self._looks[pid] = 2
            return []
        tree = homes.get(pid) or homes.get(process.ppid())
        if tree is None and sys.platform != "win32":
            tree = homes.get(os.getsid(pid))
        if tree is None:
            mark = process.environ().get(MARK_VARIABLE, "")
            if not mark.startswith(self._prefix):
                return []
            self._looks[pid] = 0
            if mark in self._starting:
                return []
            if (tree := self._trees.get(mark)) is None:
                return [process]
        self._looks[pid] = 0
        tree.members = {**tree.members, pid: process}
        homes[pid] = tree
        return []


_BORN = psutil.Process().create_time() - 2  # no descendant is older than this process


def describe_exit(code: int) -> str:
    """How a process ended, to continue "Run 3f9a ".

    >>> describe_exit(201)
    'ended with exit code 201.'
    """
    if code < 0 and -code in set(signal.Signals):
        return f"was ended by the signal {signal.Signals(-code).name}."
    return f"ended with exit code {code}."


def _enforce_limits(tree: ProcessTree) -> None:
    if (limits := tree.limits) is None:
        return
    if (fault := tree.measure(limits)) and tree.limits is limits:
        tree.fault = tree.fault or fault
        tree.kill()
    elif not limits.outlived and (root := tree.members.get(tree.child.pid)) and not _is_alive(root):
        tree.kill()  # a descendant may hold the pipe on which the run's thread waits


def _group_lives(tree: ProcessTree) -> bool:
    if sys.platform != "win32":
        try:
            os.killpg(tree.child.pid, 0)
        except OSError:
            return False
    return True


def _reap(tree: ProcessTree) -> None:
    if sys.platform == "win32":
        if isinstance(tree.child, subprocess.Popen):
            tree.child.wait()
    elif tree.child.returncode is None:
        try:
            _, status, usage = os.wait4(tree.child.pid, 0)
        except ChildProcessError as error:
            ignored = signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN
            reason = "SIGCHLD is ignored" if ignored else error.strerror
            tree.fault = tree.fault or f"ended with an unknown exit code ({reason})."
            return
        tree.child.returncode = os.waitstatus_to_exitcode(status)
        tree.cpu = usage.ru_utime + usage.ru_stime
        # A child's peak starts at its parent's, so a lower one is known only from the samples.
        if tree.members and usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss:
            unit = 1 if sys.platform == "darwin" else 1024
            tree.peak_memory = max(tree.peak_memory, usage.ru_maxrss * unit / _MB)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
