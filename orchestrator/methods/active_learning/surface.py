"""What the runs so far say of one limit state: where it fails, how surely, and how often."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from sklearn.svm import SVC

from orchestrator.methods.active_learning import kriging
from orchestrator.methods.active_learning.population import Population, find_regions, sample
from rsfem.inputs.arrays import Bools, Floats

BAND = 1.96  # standard deviations: outside it the surrogate is taken to be sure of the sign


@dataclass(frozen=True)
class Observations:
    """The runs, in standard normal space."""

    points: Floats
    margins: Floats  # -inf after a collapse, NaN after an error
    terms: Floats | None = None  # capacity and demand, as two rows


class Region:
    """The part of space around runs that left no value, by a support vector classifier."""

    def __init__(self, inside: Floats, outside: Floats) -> None:
        points = np.vstack([inside, outside])
        labels = np.arange(len(points)) >= len(inside)
        # The smoothest boundary that puts every run on its own side.
        for gamma in 0.02 / points.shape[1] * 4.0 ** np.arange(6):
            self._classifier = SVC(C=1e5, gamma=gamma).fit(points, labels)
            if (self._classifier.predict(points) == labels).all():
                break

    def distance(self, points: Floats) -> Floats:
        """Negative inside. The nearest runs on either side lie at -1 and 1."""
        return np.asarray(self._classifier.decision_function(points))


class Surface(Protocol):
    """What is predicted of a mode (`SurrogateSurface`, which explains each part) or a system."""

    @property
    def has_errors(self) -> bool: ...
    def mean(self, points: Floats) -> Floats: ...
    def lowest(self, points: Floats) -> Floats: ...
    def safety(self, points: Floats) -> tuple[Floats, Floats]: ...
    def clearance(self, points: Floats) -> Floats: ...
    def covariance(self, points: Floats) -> Floats: ...


@dataclass(frozen=True)
class SurrogateSurface:
    margin: kriging.Kriging
    collapse: Region | None  # only where `margin` does not foresee the collapses by itself
    unknown: Region | None

    @classmethod
    def fit(cls, seen: Observations, last: "SurrogateSurface | None") -> "SurrogateSurface":
        valued, fell = np.isfinite(seen.margins), np.isneginf(seen.margins)
        terms = None if seen.terms is None else seen.terms[:, valued]
        margin = kriging.fit(
            seen.points[valued], seen.margins[valued], terms, last.margin if last else None
        )
        collapse = unknown = None
        if fell.any() and (margin.mean(seen.points[fell]) > 0).any():
            collapse = Region(seen.points[fell], seen.points[valued])
        if (erred := np.isnan(seen.margins)).any():
            unknown = Region(seen.points[erred], seen.points[~erred])
        return cls(margin, collapse, unknown)

    @property
    def has_errors(self) -> bool:
        return self.unknown is not None

    def covariance(self, points: Floats) -> Floats:
        """Of the errors of the margin at these points."""
        return self.margin.process.covariance(points)

    def mean(self, points: Floats) -> Floats:
        """At or below 0 where failure is predicted."""
        mean = self.margin.mean(points)
        return np.minimum(mean, self.collapse.distance(points)) if self.collapse else mean

    def lowest(self, points: Floats) -> Floats:
        """At or below 0 where failure is possible."""
        mean, std = self.margin.predict(points)
        low = mean - BAND * std
        return np.minimum(low, self.collapse.distance(points) - 1) if self.collapse else low

    def safety(self, points: Floats) -> tuple[Floats, Floats]:
        """The standard deviations by which each point is safe: by its margin, from collapse."""
        margin = np.divide(*self.margin.predict(points))
        if self.collapse is None:
            return margin, np.full(len(points), np.inf)
        return margin, BAND * self.collapse.distance(points)

    def clearance(self, points: Floats) -> Floats:
        """Negative where errors are predicted, and above 1 past the nearest sound runs."""
        return self.unknown.distance(points) if self.unknown else np.full(len(points), np.inf)


@dataclass(frozen=True)
class Prediction:
    """The failure probability on a surface. `surely` and `possibly` span the surrogate's doubt."""

    surface: Surface
    centres: Floats  # of the regions that the population covers
    population: Population
    margin_safety: Floats
    collapse_safety: Floats
    clearance: Floats

    @classmethod
    def of(
        cls, surface: Surface, known: Floats, size: int, rng: np.random.Generator
    ) -> "Prediction":
        """`known` are centres of failure regions, which need not be found again."""
        dimension = known.shape[1]
        centres = np.vstack([find_regions([surface.lowest, surface.mean], dimension, rng), known])
        if surface.has_errors:
            around = find_regions([lambda x: surface.clearance(x) - 1], dimension, rng)
            centres = np.vstack([centres, around])
        population = sample(centres, size, rng)
        points = population.points
        return cls(surface, centres, population, *surface.safety(points), surface.clearance(points))

    @property
    def safety(self) -> Floats:
        return np.minimum(self.margin_safety, self.collapse_safety)

    @property
    def erring(self) -> Bools:
        return self.clearance <= 0

    @property
    def unknown(self) -> Bools:
        """Points that no sound run shields from the errors."""
        return self.clearance < 1

    @property
    def pf(self) -> float:
        return self.population.probability(self.safety <= 0)[0]

    @property
    def doubtful(self) -> Bools:
        """Points whose sign a run could settle."""
        return (np.abs(self.safety) < BAND) & ~self.erring

    @property
    def half_width(self) -> float:
        """The probability of the doubtful points over 2 pf: the interval's relative half-width."""
        pf = self.pf
        mass = float(self.population.weights[self.doubtful].sum())
        return mass / (2 * pf) if pf > 0 else np.inf
