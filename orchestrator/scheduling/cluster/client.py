"""A solver whose runs take place on Dask workers. Cache, retries and seats stay with the client."""

import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker

from adapters.contract import (
    CONSOLE,
    Cancelled,
    Evidence,
    Foreseen,
    Identity,
    Job,
    RunOutcome,
    Site,
    Solver,
    Status,
    Value,
)
from adapters.reads.startup.rsfem_watcher import ABSENT
from adapters.reads.states import LISTING, is_study_file
from orchestrator.scheduling.cluster.batch_system import batch_cluster, slots_per_job
from orchestrator.scheduling.cluster.worker import (
    CleanupPlugin,
    SolverPlugin,
    identity_on_worker,
    present_on_worker,
    run_on_worker,
)
from orchestrator.study.definition import Definition
from rsfem.inputs import InputError

CONNECT_SECONDS = 4
WORKER_SECONDS = 60  # how long a given scheduler may be without any worker at the start
_RESUBMISSIONS = 3


class RemoteSolver(Solver):
    """Renders and judges here, and runs on the workers."""

    def __init__(self, local: Solver, client: Any, plugin: str) -> None:
        self.outputs, self.reader, self.needs = local.outputs, local.reader, local.needs
        self._local, self._client, self._plugin = local, client, plugin
        self._identity: Identity | None = None
        self._states: dict[str, str | None] = {}
        self._closed = False
        self._futures: set[Any] = set()
        self._lock = threading.Lock()

    def sources(self) -> Sequence[Path]:
        return self._local.sources()

    def identity(self) -> Identity:
        if self._identity is None:
            self._identity = self._call(identity_on_worker)
        return self._identity

    def present(self, names: Iterable[str]) -> Mapping[str, str | None]:
        """The study's files are the client's; libraries and all other files are the workers'.

        These are asked once, since a question may have to wait behind the runs.
        """
        names = list(names)
        if new := [x for x in names if x not in self._states and not is_study_file(x)]:
            self._states |= self._call(present_on_worker, new)
        remote = {name: self._states[name] for name in names if name in self._states}
        return {**self._local.present(filter(is_study_file, names)), **remote}

    def foresee(self, job: Job) -> Foreseen:
        return self._local.foresee(job)

    def prepare(self, parameters: Mapping[str, Value]) -> Job:
        return self._local.prepare(parameters)

    def finer(self, job: Job) -> Job | None:
        return self._local.finer(job)

    def judge(self, evidence: Evidence) -> RunOutcome | None:
        return self._local.judge(evidence)

    def run(self, job: Job, site: Site) -> tuple[Evidence, RunOutcome]:
        for _ in range(_RESUBMISSIONS):
            with suppress(KilledWorker):
                # None: that worker was shutting down, as at the end of its batch job.
                if ended := self._call(run_on_worker, job, self.identity()):
                    evidence, outcome = self._unless_files_lacked(*ended)
                    if outcome.status is Status.ERROR:
                        _rebuild_folder(site.folder, {**job.decks, **evidence.files})
                    return evidence, outcome
        fault = "lost its worker several times. Does it exceed the job's memory or walltime?"
        return Evidence(fault=fault), RunOutcome(Status.ERROR, message=fault)

    def close(self) -> None:
        with self._lock:
            was_closed, self._closed = self._closed, True
            futures = list(self._futures)
        if not was_closed and self._client.status == "running":
            with suppress(OSError, ValueError):
                self._client.cancel(futures)
                self._client.unregister_worker_plugin(self._plugin)

    def _unless_files_lacked(
        self, evidence: Evidence, outcome: RunOutcome
    ) -> tuple[Evidence, RunOutcome]:
        """A model that missed a file on the worker may have gone on with a default."""
        reads = evidence.reads
        looked_for = (x for x in reads if reads[x] == ABSENT or x.startswith(LISTING))
        for name, state in self._local.present(filter(is_study_file, looked_for)).items():
            if state != reads[name]:
                fault = (
                    f"needs {name.removeprefix(LISTING)}, which was not sent to the cluster. "
                    "Add it to model.files."
                )
                return replace(evidence, fault=fault), RunOutcome(Status.ERROR, message=fault)
        return evidence, outcome

    def _call(self, function: Callable[..., Any], *arguments: object) -> Any:
        future = None
        try:
            with self._lock:
                if self._closed:
                    raise Cancelled
                future = self._client.submit(function, self._plugin, *arguments, pure=False)
                self._futures.add(future)
            return future.result()
        except (CancelledError, OSError, RuntimeError) as error:
            if self._closed:
                raise Cancelled from None
            if self._client.status != "running":
                raise InputError(
                    f"The connection to the Dask scheduler was lost ({str(error)[:200]}). "
                    "Finished runs are kept: run again when it is back."
                ) from None
            raise InputError(
                f"A task on the cluster failed ({_reason(error)}). Finished runs are kept."
            ) from None
        finally:
            with self._lock:
                self._futures.discard(future)


@contextmanager
def on_cluster(
    study: Definition, solver: Solver, address: str | None, asked: int | None
) -> Iterator[tuple[Solver, int]]:
    """The solver on the scheduler at `address`, or else on batch jobs; and its slots."""
    table = study.table.cluster
    with ExitStack() as stack:
        if address or table is None:
            client = stack.enter_context(_connect(address))
            slots = _slots(client, address)
        else:
            cluster = stack.enter_context(batch_cluster(table, solver.needs, study.origin.source))
            client = stack.enter_context(_connect(cluster))
            slots = table.jobs * slots_per_job(table, solver.needs)
        name = f"rsfem-{uuid.uuid4().hex}"
        plugin = SolverPlugin(study, solver)
        try:
            client.register_plugin(CleanupPlugin(client.id, name), name=name)
            client.register_plugin(plugin, name=name)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"The study could not be sent to the Dask cluster ({_reason(error)}). Check that "
                "the scheduler and every worker have the same version of rsfem."
            ) from None
        remote = RemoteSolver(solver, client, name)
        stack.callback(remote.close)
        count = asked or slots + slots // 2  # the next run is at hand when a slot comes free
        yield remote, min(count, solver.needs.seats or count)


def _connect(target: Any) -> Any:
    """TLS comes from Dask's own configuration, for a tls:// address."""
    try:
        return Client(target, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {target}: cannot connect ({_reason(error)}). Check the "
            "address (tcp://HOST:PORT), that `dask scheduler` runs there, and any TLS settings."
        ) from None


def _reason(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:200].removesuffix(": ")


def _slots(client: Any, address: str | None) -> int:
    """The workers' threads, once their number has stopped growing."""
    deadline, before = time.monotonic() + WORKER_SECONDS, 0
    while not (now := int(sum(client.nthreads().values()))) or now > before:
        if not now and time.monotonic() > deadline:
            raise InputError(f"--scheduler {address} has no worker. Start `dask worker {address}`.")
        before = now
        time.sleep(0.25)
    return now


def _rebuild_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """An error run's decks and kept files, for the user to look at."""
    for name, data in files.items():
        path = (folder / ("console.txt" if name == CONSOLE else name)).resolve()
        if path.is_relative_to(folder.resolve()):
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
