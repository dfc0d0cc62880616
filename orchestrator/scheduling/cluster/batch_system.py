"""Starting Dask workers as SLURM or PBS jobs, through dask-jobqueue."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask.config
import dask_jobqueue
from distributed import Security
from distributed.deploy.spec import ProcessInterface

from adapters.contract import Needs
from orchestrator.scheduling.capacity import worker_count
from orchestrator.study.cluster_table import ClusterTable
from rsfem.inputs import InputError

_SYSTEMS = {"slurm": ("SLURMCluster", "sbatch"), "pbs": ("PBSCluster", "qsub")}
_NO_DASHBOARD = "127.0.0.1:0"  # Dask opens this port even without a dashboard


def slots_per_job(table: ClusterTable, needs: Needs) -> int:
    """The runs that one job takes at a time."""
    return worker_count(needs, None, table.cores, table.memory)


def idle_cluster(table: ClusterTable, needs: Needs, refusals: list[str]) -> Any:
    """The scheduler, with no job submitted yet. Its `job_script()` is what will be."""
    security = Security()  # type: ignore[no-untyped-call]
    network = {"host": table.host} if table.host else {}
    system = getattr(dask_jobqueue, _SYSTEMS[table.system][0])
    return system(
        job_cls=_noting_refusals(system.job_cls, refusals),
        job_name="rsfem",
        cores=table.cores,
        processes=1,
        memory=f"{table.memory:.0f}MB",
        walltime=table.walltime,
        queue=table.queue,
        account=table.account,
        interface=table.interface,
        python=table.python,
        local_directory=table.scratch,
        job_script_prologue=list(table.prologue),
        job_extra_directives=list(table.directives),
        worker_extra_args=[
            *("--nthreads", str(slots_per_job(table, needs))),
            *("--no-dashboard", "--dashboard-address", _NO_DASHBOARD),
        ],
        security=security if dask.config.get("distributed.comm.tls.ca-file", None) else None,
        scheduler_options={"dashboard": False, "dashboard_address": _NO_DASHBOARD, **network},
    )


@contextmanager
def batch_cluster(table: ClusterTable, needs: Needs, source: str) -> Iterator[Any]:
    """The running cluster. A job that ends, as at its walltime, is submitted again."""
    submit = _SYSTEMS[table.system][1]
    if not shutil.which(submit):
        raise InputError(
            f"{source}: cluster.system is {table.system}, but `{submit}` is not on the PATH. Run "
            "on the cluster's login node, or remove [cluster] to run on this machine."
        )
    if table.cores < needs.threads:
        raise InputError(f"{source}: cluster.cores is below model.threads. Raise it.")
    refusals: list[str] = []
    try:
        cluster = idle_cluster(table, needs, refusals)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{source}: cluster cannot start ({error}). Check its keys.") from None
    with cluster:
        cluster.scale(jobs=table.jobs)
        cluster.sync(_submitted, cluster)
        if refusals:
            raise InputError(f"{source}: submitting with `{submit}` failed. {refusals[0]}")
        cluster.adapt(minimum_jobs=table.jobs, maximum_jobs=table.jobs)
        yield cluster


async def _submitted(cluster: Any) -> None:
    await cluster


def _noting_refusals(job: Any, refusals: list[str]) -> type:
    """Dask only logs a refused job, and then cannot close its cluster."""

    class BatchJob(job):  # type: ignore[misc]
        async def start(self) -> None:
            try:
                await super().start()
            except (OSError, RuntimeError, ValueError) as error:
                refusals.append(str(error))
                await ProcessInterface.start(self)  # type: ignore[no-untyped-call]

    return BatchJob
