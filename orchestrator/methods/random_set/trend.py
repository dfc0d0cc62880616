"""How one response follows each variable, as far as the runs show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.random_set.lines import Lines
from rsfem.inputs.arrays import Bools, Floats, Ints

ROUNDING = 1e-12  # of a value's size; below this a difference is floating-point error


@dataclass(frozen=True)
class Tolerance:
    """How far two values may differ by noise: a fraction of the response's scale.

    The scale is the spread over the probes, or the values' own size where that is less, so that a
    few huge values cannot hide a reversal among the ordinary ones.
    """

    noise: float
    spread: float = 0.0
    typical: float = 0.0

    @classmethod
    def of(cls, noise: float, values: Floats) -> "Tolerance":
        finite = values[np.isfinite(values)]
        if not len(finite):
            return cls(noise)
        return cls(noise, float(np.ptp(finite)), float(np.median(np.abs(finite))))

    def drop(self, before: Floats, after: Floats) -> Floats:
        """How far the response falls, in tolerances: over 1 is real. 0 for a rise or NaN."""
        with np.errstate(all="ignore"):
            fall = before - after
            size = np.maximum(np.maximum(np.abs(before), np.abs(after)), self.typical)
            rounding = ROUNDING * size
            ratio = fall / np.maximum(self.noise * np.minimum(size, self.spread), rounding)
        return np.where(fall == np.inf, np.inf, np.where(fall > rounding, ratio, 0.0))


class Trend:
    """The directions of one response, which later runs may overturn. Arrays are by variable."""

    def __init__(self, variables: int, noise: float) -> None:
        self.tolerance = Tolerance(noise)
        self.signs: Ints = np.ones(variables, np.intp)  # 1 rising, -1 falling
        self.flat: Bools = np.ones(variables, bool)  # no run has shown any effect
        self.unknown: Bools = np.ones(variables, bool)  # the probes left nothing to compare
        self.contradicted: Bools = np.zeros(variables, bool)
        self.peaked: Bools = np.zeros(variables, bool)  # one line both rises and falls
        self.unbounded = ""  # why no direction may be relied on, if so

    @property
    def corner_signs(self) -> Ints:
        """The signs, with 0 where both ends of an interval have to be taken."""
        return np.where(self.contradicted | self.unknown, 0, self.signs)

    def read(self, lines: Sequence[Lines], values: Floats, *, probing: bool) -> None:
        """Update from all the runs. After the probing, only a change beyond noise turns a sign."""
        if probing:
            self.tolerance = Tolerance.of(self.tolerance.noise, values)
            self.contradicted[:] = self.peaked[:] = False
        order = np.argsort(values, kind="stable")
        ranks = np.argsort(order)
        for every in lines:
            known, i = every.with_values(values), every.variable
            here = values[known.rows]
            falls = self.tolerance.drop(values[order[known.earlier_peak(ranks)]], here)
            trough = order[::-1][known.earlier_peak(len(ranks) - 1 - ranks)]
            rises = self.tolerance.drop(here, values[trough])
            rise, fall = rises.max(initial=0), falls.max(initial=0)
            if probing:
                compared = (np.diff(known.line) == 0) & np.isfinite(here[1:])
                self.unknown[i] = not (rise or fall or compared.any())
            if min(rise, fall) > 1:
                self.contradicted[i] = True
                self.peaked[i] |= np.isin(known.line[rises > 1], known.line[falls > 1]).any()
            if (rise or fall) and (probing or self.flat[i] or max(rise, fall) > 1):
                self.signs[i], self.flat[i] = (1 if rise >= fall else -1), False
