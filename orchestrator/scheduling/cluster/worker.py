"""The side of a cluster study that lives on Dask's workers and its scheduler."""

import asyncio
import os
import shutil
import threading
import uuid
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import SchedulerPlugin, WorkerPlugin, get_worker

from adapters.contract import Cancelled, Evidence, Identity, Job, RunOutcome, Site, Solver
from adapters.registry import build_model
from orchestrator.scheduling.folders import make_marked
from orchestrator.scheduling.orphans import clear_away, owner_lives
from orchestrator.store.owners import new_owner
from orchestrator.study.definition import Definition
from rsfem.inputs import InputError
from rsfem.inputs.paths import normalised


class SolverPlugin(WorkerPlugin):
    """What a worker needs to build the study's solver with no shared file system.

    Dask sends it once to each worker, also to those that join later.
    """

    def __init__(self, study: Definition, solver: Solver) -> None:
        context = study.context()
        folder = normalised(context.folder)
        paths = [normalised(path) for path in solver.sources()]
        paths = [path for path in paths if path.anchor == folder.anchor]
        root = Path(os.path.commonpath([folder, *(path.parent for path in paths)]))
        self._table = dict(study.table.model or {})
        self._context = replace(context, folder=Path())
        self._folder = folder.relative_to(root).as_posix()
        self._files = {
            p.relative_to(root).as_posix(): (p.read_bytes(), p.stat().st_mode) for p in paths
        }
        self._expected = solver.prepare(context.reference).key, solver.reader

    def setup(self, worker: Any) -> None:
        self.owner = new_owner()
        # Beside the worker's own folder, which Dask purges unasked once the worker has died.
        scratch = Path(worker.local_directory).parent
        self.home = scratch / f"rsfem-{worker.ip}".replace(":", "-") / self.owner
        self._lock = threading.Lock()
        self._ready: tuple[Solver, Identity] | None = None
        self._closed = False

    def teardown(self, worker: Any) -> None:
        with self._lock:
            self._closed = True
        if self._ready:
            self._ready[0].close()
        shutil.rmtree(self.home, ignore_errors=True)

    def solver(self) -> tuple[Solver, Identity]:
        """Unpacked at the first run, in its thread: the worker's event loop must not wait."""
        with self._lock:
            if self._closed:
                raise Cancelled
            if self._ready is None:
                solver = self._unpack()
                self._ready = solver, solver.identity()
            return self._ready

    def _unpack(self) -> Solver:
        others = list(self.home.parent.glob("*"))
        with suppress(OSError):
            clear_away([f for f in others if not owner_lives(f.name, f.stat().st_mtime + 5)])
        make_marked(self.home)
        folder = self.home / "inputs" / self._folder
        folder.mkdir(parents=True, exist_ok=True)
        for name, (data, mode) in self._files.items():
            path = self.home / "inputs" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
            path.chmod(mode & 0o777 | 0o600)
        solver = build_model(self._table, replace(self._context, folder=folder))
        assert isinstance(solver, Solver)
        if (solver.prepare(self._context.reference).key, solver.reader) != self._expected:
            raise InputError(
                "its model differs from the client's. Install the same rsfem on both, and name "
                "the study's files by relative paths."
            )
        return solver


class CleanupPlugin(SchedulerPlugin):
    """Ends a client's runs when it goes, so that a killed client holds no cores or seats."""

    def __init__(self, client: str, plugin: str) -> None:
        self.client, self.plugin = client, plugin

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            scheduler.remove_plugin(self.plugin)
            if self.plugin in scheduler.worker_plugins:
                leaving = scheduler.unregister_worker_plugin(None, self.plugin)
                self._leaving = asyncio.ensure_future(leaving)


def _here(name: str) -> tuple[SolverPlugin, Solver, Identity]:
    worker = get_worker()
    plugin = worker.plugins.get(name)
    if not isinstance(plugin, SolverPlugin):
        raise Cancelled
    try:
        return plugin, *plugin.solver()
    except (InputError, OSError) as error:
        raise InputError(f"Worker {worker.address}: {error}") from None


def identity_on_worker(name: str) -> Identity:
    return _here(name)[2]


def present_on_worker(name: str, names: list[str]) -> dict[str, str | None]:
    return dict(_here(name)[1].present(names))


def run_on_worker(name: str, job: Job, expected: Identity) -> tuple[Evidence, RunOutcome] | None:
    """One run, or None where this worker or the study is shutting down."""
    with suppress(Cancelled):
        plugin, solver, identity = _here(name)
        if identity.digest != expected.digest:
            raise InputError(
                f"Worker {get_worker().address} has another solver ({identity.description}) than "
                f"the first worker ({expected.description}). Install the same one on all."
            )
        folder = plugin.home / uuid.uuid4().hex[:12]
        try:
            return solver.run(job, Site(folder, plugin.owner))
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    return None
