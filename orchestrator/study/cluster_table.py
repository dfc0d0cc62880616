"""The `[cluster]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rsfem.inputs import Count, KeyMistake, Positive, Table


class ClusterTable(Table):
    """Dask workers that rsfem starts through the batch system."""

    system: Literal["slurm", "pbs"]
    jobs: Count = Field(1, description="Batch jobs, each with one worker.")
    cores: Count = Field(1, description="Cores of one job.")
    memory: Positive = Field(4000, description="MB of one job.")
    walltime: Annotated[str, Field(pattern=r"^(\d+-)?\d+:\d\d:\d\d$")] = "24:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = Field(None, description="The network to listen on, such as ib0.")
    host: str | None = Field(None, description="The address to listen on, instead of interface.")
    python: str | None = Field(None, description="The workers' Python. Default: this one.")
    scratch: str | None = Field(None, description="The workers' folder for runs.")
    prologue: tuple[str, ...] = Field((), description="Shell lines before the worker starts.")
    directives: tuple[str, ...] = Field((), description="Further #SBATCH or #PBS options.")

    @model_validator(mode="after")
    def _one_network(self) -> Self:
        if (self.interface is None) == (self.host is None):
            raise KeyMistake(
                "interface",
                "or host must be given, and only one. Workers connect there, and rsfem opens no "
                'port that the study has not asked for. Example: interface = "ib0".',
            )
        return self
