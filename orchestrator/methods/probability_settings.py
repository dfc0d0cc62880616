"""The `[analysis]` keys of the probabilistic methods."""

from typing import Annotated, Literal

from pydantic import Field

from rsfem.inputs import Count, Positive, Table

MAX_SAMPLES = 10**10


class ProbabilitySettings(Table):
    samples: Annotated[Count, Field(le=MAX_SAMPLES)] | None = Field(
        None, description="Samples to draw. With `target_cov` given too, the most to draw."
    )
    target_cov: Positive = Field(0.1, description="Sampling stops at this cov of pf.")
    sampling: Literal["random", "latin-hypercube", "sobol"] = Field(
        "random", description="How `monte-carlo` spreads its samples."
    )
    max_iterations: Annotated[Count, Field(le=1000)] = Field(
        40, description="Of each search for a design point."
    )
    gradient_step: Annotated[Positive, Field(le=2)] | None = Field(
        None, description="In standard deviations. By default it follows the measured noise."
    )
    confirm_lines: Annotated[Count, Field(ge=8, le=100_000)] = Field(
        64, description="The most lines that a solver gets, to confirm FORM's or SORM's verdict."
    )
    family_size: Annotated[Count, Field(le=1000)] | None = Field(
        None, description="Draws of the random parameters that get an analysis of their own."
    )
