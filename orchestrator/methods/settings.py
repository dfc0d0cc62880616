"""The `[analysis]` table."""

from typing import Annotated

from pydantic import Field, field_validator

from orchestrator.methods.probability_settings import ProbabilitySettings
from orchestrator.methods.random_set_settings import RandomSetSettings
from orchestrator.methods.registry import METHODS
from orchestrator.methods.targets import Target
from rsfem.inputs import Count, did_you_mean
from rsfem.inputs.doubts import Acceptance


class Analysis(RandomSetSettings, ProbabilitySettings, Target, Acceptance):
    """Every method's keys are allowed, so that `--method` can switch without an edit."""

    method: str = Field("random-set", json_schema_extra={"enum": list(METHODS)})
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    max_runs: Count | None = None
    batch: Count | None = Field(None, description="Runs that an adaptive method asks for at once.")
    refine: bool = Field(True, description="Repeat the built-in solver's worst case, finer.")

    @field_validator("method")
    @classmethod
    def _known_method(cls, typed: str) -> str:
        name = typed.strip().casefold().replace("_", "-").replace(" ", "-")
        if name not in METHODS:
            raise ValueError(f"`{typed}` is not a known method.{did_you_mean(name, METHODS)}")
        return name
