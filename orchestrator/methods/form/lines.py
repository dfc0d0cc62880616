"""Where lines along the design points' normals cross the surface, in one to four runs a line.

Each line starts on its plane, and secant steps follow it to G = 0. The last step needs no run,
and a first run that hits the surface is the only one.
A collapse or an error is bracketed by bisection. Beyond its crossing a line is taken to fail.
All lines take each step in one batch.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from orchestrator.methods.form.surface import Surface
from rsfem.inputs.arrays import Floats

_MAX_RUNS = 9  # a line; what they leave open widens the interval
_CLOSE = 0.05  # a secant step this short is not run, and a bracket this narrow not halved
_HIT = 0.002  # a first run this near, by the least slope that any gradient had, ends its line
_LOCAL = 0.5  # over a longer secant, the slope may be far from that at its end
_ROUND_OFF = 1e-9  # a run this near the crossing lies on either side of it by chance
_FIRST_STEP, _MAX_STEP = 0.1, 2.5  # the least that shows a slope under noise; the most to trust
_REACH = 2.5  # further beyond its plane, a crossing leaves a line under 1% of the plane's share
_SAFE_SIDE = -3.0  # a line that still fails here fails as a whole


@dataclass
class _Line:
    """The runs (t, G) so far. The crossing is sought between `first` and `last`."""

    first: float
    last: float
    slope: float  # of -G, until there are two runs
    hit: float = 0.0  # a margin so small that it counts as 0
    runs: list[tuple[float, float]] = field(default_factory=list)
    crossing: float | None = None

    def bracket(self) -> tuple[float, float]:
        """The first t that is not safe, and the last safe one before it."""
        unsafe = min((t for t, g in self.runs if not g > 0), default=math.inf)
        return max((t for t, g in self.runs if g > 0 and t < unsafe), default=-math.inf), unsafe

    def ends(self) -> tuple[float, float]:
        """From where the line may fail, and from where it is known to."""
        failed = min((t for t, g in self.runs if g <= 0), default=math.inf)
        if self.crossing is None:
            return self.bracket()[0], failed
        return self.crossing, self.crossing

    def next_run(self) -> float | None:
        """Where to run next; None once the crossing is known well enough."""
        safe, unsafe = self.bracket()
        if safe >= self.last or unsafe <= self.first or unsafe - safe <= _CLOSE:
            return None
        guess, latest = self._secant(), self.runs[-1][0]
        valued = [t for t, g in self.runs if math.isfinite(g)]
        if len(self.runs) == 1 and abs(self.runs[0][1]) < self.hit:
            self.crossing = guess
            return None
        is_close = len(valued) > 1 and abs(guess - valued[-1]) < _CLOSE
        at_run = len(valued) > 1 and min(abs(guess - safe), abs(guess - unsafe)) < _ROUND_OFF
        is_local = len(valued) > 1 and abs(valued[-1] - valued[-2]) <= _LOCAL
        if is_local and ((is_close and safe <= guess <= unsafe) or at_run):
            self.crossing = guess
            return None
        if valued and valued[-1] == latest and not is_local and math.isfinite(guess):
            onwards = 1 if self.runs[-1][1] > 0 else -1
            guess = latest + onwards * max(abs(guess - latest), _FIRST_STEP)
        if not safe < guess < unsafe or self._slow():
            stride = _FIRST_STEP * 3 ** (len(self.runs) - 1)
            guess = unsafe - stride if safe == -math.inf else safe + stride
            guess = (safe + unsafe) / 2 if math.isfinite(unsafe - safe) else guess
        return min(max(guess, latest - _MAX_STEP, self.first), latest + _MAX_STEP, self.last)

    def _secant(self) -> float:
        """G = 0 by the last two runs that have a value; NaN if G does not fall between them."""
        valued = [run for run in self.runs if math.isfinite(run[1])][-2:]
        if not valued:
            return math.nan
        (before, higher), (t, g) = valued[0], valued[-1]
        slope = (higher - g) / (t - before) if t != before else self.slope
        return t + g / slope if slope > 0 else math.nan

    def _slow(self) -> bool:
        """Whether the last step left most of the margin, as at a jump."""
        return len(self.runs) > 2 and abs(self.runs[-1][1]) > abs(self.runs[-2][1]) / 2


def crossings(
    surface: Surface, starts: Floats, directions: Floats, planes: Floats, entries: Floats
) -> Floats:
    """On each line `start + t * direction`, the t from which it may fail, and from which it does.

    `planes` holds the t at which a line crosses its plane. Before `entries`, nothing counts.
    """
    places: dict[int, float | None] = dict(enumerate(np.maximum(planes, entries).tolist()))
    hit = _HIT * min(surface.slopes, default=0.0)
    lines = [
        _Line(max(entry, _SAFE_SIDE), max(plane, entry) + _REACH, surface.origin.value / plane, hit)
        for plane, entry in zip(np.maximum(planes, _FIRST_STEP), entries, strict=True)
    ]
    for _ in range(_MAX_RUNS):
        if not (wanted := {i: t for i, t in places.items() if t is not None}):
            break
        rows, t = list(wanted), np.array(list(wanted.values()))
        values = surface.values(starts[rows] + t[:, None] * directions[rows])
        for row, value in zip(rows, values.tolist(), strict=True):
            lines[row].runs.append((wanted[row], value))
        places = {row: lines[row].next_run() for row in rows}
    return np.asarray(np.maximum(np.transpose([line.ends() for line in lines]), entries))
