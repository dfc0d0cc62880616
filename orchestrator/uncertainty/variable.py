"""What every kind of variable offers, and how well one fits its data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol


class Variable(Protocol):
    """A random set, a distribution, or a distribution with uncertain parameters."""

    @property
    def centre(self) -> float:
        """The default reference value: the middle of the range, or the mean."""

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible value, which may be infinite."""


@dataclass(frozen=True)
class Fit:
    """One family fitted to the data. For all three measures, smaller is better."""

    distribution: str
    parameters: Mapping[str, float]
    aic: float  # Akaike's information criterion
    anderson_darling: float
    kolmogorov_smirnov: float


@dataclass(frozen=True)
class OutputFit:
    """One family fitted to a response's samples."""

    distribution: str
    parameters: Mapping[str, float]
    chi_squared: float
    p_level: float  # the chance of so large a chi-squared, if the family were right
