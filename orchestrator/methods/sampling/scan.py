"""The failing stretches of many lines at once, for line and directional sampling."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orchestrator.methods.common.estimate import Average
from orchestrator.methods.sampling.rare_event import Sampler
from rsfem.inputs.arrays import Floats

_SAFE, _FAILED, _UNKNOWN = range(3)
_TOLERANCE = 1e-3  # of a crossing, in standard deviations
_FINEST = 0.08


@dataclass(frozen=True)
class Rays:
    """The points `starts + t * directions`, and the probability beyond t on each line."""

    starts: Floats
    directions: Floats
    beyond: Callable[[NDArray[np.intp], Floats], Floats]  # (rows, t)


def _state(margins: Floats) -> NDArray[np.intp]:
    return np.where(margins > 0, _SAFE, np.where(margins <= 0, _FAILED, _UNKNOWN))


class Scanner:
    """Runs a grid on each line, and closes in on each change between neighbours.

    The grid is refined while failing stretches are so short that others may fall through it.
    """

    def __init__(self, sampler: Sampler, spacing: float) -> None:
        self._sampler, self.spacing = sampler, spacing
        sampler.lower, sampler.upper = Average(2 * _TOLERANCE), Average(2 * _TOLERANCE)

    def scan(self, lines: Rays, grid: Callable[[float], Floats]) -> tuple[Floats, Floats]:
        """Each line's probability of known failure, and of all that is not known to be safe."""
        while True:
            failed, unknown, thin = self._scan(lines, grid(self.spacing))
            if thin <= 0.05 * max(failed.sum(), self._sampler.lower.estimate().value * len(failed)):
                return failed, failed + unknown
            if self.spacing < _FINEST:
                self._sampler.unfit = "its failure region is so thin that lines step over it"
                return failed, failed + unknown
            self.spacing *= 0.45

    def _margins(self, lines: Rays, rows: NDArray[np.intp], t: Floats) -> Floats:
        u = lines.starts[rows] + t[:, None] * lines.directions[rows]
        runs, name = self._sampler.runs, self._sampler.name
        common = ~u.any(axis=1) | (u.shape[1] == 1)  # points that many lines share
        margins = np.empty(len(u))
        margins[~common] = runs.margins(u[~common], name)
        if u.shape[1] == 1:
            margins[:] = runs.recall(u, name)
        elif common.any():
            margins[common] = runs.recall(u[common][:1], name)
        return margins

    def _scan(self, lines: Rays, grid: Floats) -> tuple[Floats, Floats, float]:
        count = len(lines.starts)
        everyone = np.arange(count)
        g = self._margins(lines, everyone.repeat(len(grid)), np.tile(grid, count)).reshape(
            count, -1
        )
        state = _state(g)
        rows, left = np.nonzero(state[:, :-1] != state[:, 1:])
        ends = np.array([grid[left], grid[left + 1]])
        ends = self._close_in(lines, rows, ends, np.array([g[rows, left], g[rows, left + 1]]))
        start, end = lines.beyond(rows, ends[0]), lines.beyond(rows, ends[1])
        before, after = state[rows, left], state[rows, left + 1]
        whole = lines.beyond(everyone, np.full(count, -np.inf))

        def mass(kind: int) -> Floats:
            changes = end * (after == kind) - start * (before == kind)
            changes += (start - end) * (kind == _UNKNOWN)
            total = whole * (state[:, 0] == kind) + np.bincount(rows, changes, count)
            return np.asarray(np.maximum(total, 0))

        lone = (rows[1:] == rows[:-1]) & (np.diff(left) == 1) & (after[:-1] == _FAILED)
        lone &= (before[:-1] == _SAFE) & (after[1:] == _SAFE)
        return mass(_FAILED), mass(_UNKNOWN), float((end[:-1] - start[1:])[lone].sum())

    def _close_in(self, lines: Rays, rows: NDArray[np.intp], ends: Floats, g: Floats) -> Floats:
        """The Illinois method, or bisection. A gap that stays between the ends is unknown."""
        states, last = _state(g), np.full(len(rows), np.nan)
        moved, active = np.full(len(rows), -1), np.arange(len(rows))
        blocked = (states == _UNKNOWN).any(axis=0)
        for step in range(14):
            with np.errstate(all="ignore"):
                share = np.where(np.isfinite(g).all(axis=0), g[0] / (g[0] - g[1]), 0.5)
            guess = ends[0] + share * (ends[1] - ends[0])
            active = active[~(np.abs(guess - last)[active] < _TOLERANCE)]
            active = active[(share[active] > 0) & (share[active] < 1)]
            if not len(active) or step == 13:
                break
            last[active], values = guess[active], self._margins(lines, rows[active], guess[active])
            side = (_state(values) == states[1, active]).astype(int)
            third = _state(values) != states[side, active]
            blocked[active[third]] = True
            active, side, values = active[~third], side[~third], values[~third]
            g[1 - side, active] *= np.where(moved[active] == side, 0.5, 1.0)
            ends[side, active], g[side, active], moved[active] = guess[active], values, side
        return np.where(blocked, ends, guess)
