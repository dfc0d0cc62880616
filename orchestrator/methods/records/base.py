"""What every method says of an output and of a limit state."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from orchestrator.methods.records.system import SystemParts

Verdict: TypeAlias = Literal["met", "not met", "undecided"]


def finite(value: float) -> float | None:
    """A number as a record holds it: None where it is undefined or unbounded."""
    return float(value) if math.isfinite(value) else None


@dataclass(frozen=True, kw_only=True)
class OutputResult:
    """An output's range over the runs. A method adds its own fields in a subclass."""

    min: float | None
    max: float | None


@dataclass(frozen=True, kw_only=True)
class LimitStateResult:
    """The bounds on the failure probability. A method adds its own fields in a subclass.

    The bounds span what is not known: imprecise inputs, error runs, undecided boxes.
    """

    pf_lower: float
    pf_upper: float
    # These two are filled in afterwards, where the limit state has a target.
    target_beta: float | None = None
    verdict: Verdict | None = None
    # And these, where it has parts.
    system: SystemParts | None = None
    governing: str | None = None  # a mode of a system, or a term of a `min`
    section: str | None = None  # where on a lining it fails first

    @property
    def pf_range(self) -> tuple[float, float]:
        """The least and the greatest pf that the result allows, any sampling error included."""
        return self.pf_lower, self.pf_upper
