"""The alarm value of a reading under random sets, and the range that they predict for it.

A box adds to Pl A while the reading's range meets the readings that its failures give. A safe box
adds to Bel C while the range holds all of its readings. So the upper bound is a step function of
the reading, known from two extremes a box. A box's failures are taken to give an unbroken range.
"""

from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from orchestrator.methods.common.reliability import meets
from orchestrator.methods.observations import Observation, taken
from orchestrator.methods.records.updating import Alarm
from orchestrator.methods.updating.cells import Event, Search, both
from rsfem.inputs.arrays import Bools, Floats, Ints

_MOST_BOXES = 4096  # that are searched for a range to show


def reading_range(
    search: Search, name: str, given: Mapping[str, Observation]
) -> tuple[float, float] | None:
    """The least and the greatest value of an observation's formula, given some observations."""
    count = len(search.cells.masses)
    among = np.arange(count) % -(-count // _MOST_BOXES) == 0
    among[-1] = True
    ends, _ = _ends(search, name, search.observed(given), among, banded=False)
    ends = ends[np.isfinite(ends)]
    if len(ends) and search.cells.samples:  # distributions have no extremes
        ends = np.quantile(ends, [0.05, 0.95])
    return (float(ends.min()), float(ends.max())) if len(ends) else None


def box_alarms(search: Search, name: str, state: str) -> list[Alarm] | None:
    """On either side of the readings that meet the target; None if none does.

    Of several such ranges it takes that of the reading, or the most plausible.
    They allow for a surrogate's band, as the bounds do.
    """
    problem, masses = search.stand_in.problem, search.cells.masses
    others, half = taken(problem.observations, but=name), problem.observations[name].width / 2
    every, observed = np.ones(len(masses), bool), search.observed(others)
    failing, fails = _ends(search, name, both(search.fails(state), observed), every, banded=True)
    whole, possible = _ends(search, name, observed, every, banded=True)
    safe, reached = possible & ~fails, problem.observations[name].reached
    safe &= ~search.touch(search.not_observed({**others, name: reached}), safe).possibly
    spans = [  # the middles of a range at which each box counts
        (failing[:, fails] + [[-half], [half]], masses[fails]),
        (whole[::-1, safe] + [[-half], [half]], masses[safe]),
        (whole[:, possible] + [[-half], [half]], masses[possible]),
    ]
    steps = np.unique(np.concatenate([ends.ravel() for ends, _ in spans]))
    steps = steps[np.isfinite(steps)]
    a, c, o = (_covered(*span, (steps[:-1] + steps[1:]) / 2) for span in spans)
    upper = a / np.where(a > 0, a + c, 1)
    met = np.array([meets(x, problem.targets[state] or 0.0) for x in upper], bool)
    if not (met & (o > 0)).any():
        return None
    changes = np.flatnonzero(np.diff(np.r_[False, met, False])).reshape(-1, 2)
    own = problem.observations[name]

    def rank(run: Ints) -> tuple[bool, float]:
        holds = own.is_taken and steps[run[0]] <= own.middle <= steps[run[1]]
        return bool(holds), float((np.diff(steps) * o)[run[0] : run[1]].sum())

    first, last = max(changes, key=rank)

    def sides() -> Iterator[tuple[Literal["above", "below"], float]]:
        if first > 0:
            yield "below", float(steps[first])
        if last < len(met):
            yield "above", float(steps[last])

    return [Alarm(state, side, value, value) for side, value in sides()]


def _covered(ends: Floats, masses: Floats, places: Floats) -> Floats:
    """The mass of the spans that hold each place. One that ends before it starts holds none."""
    ends, masses = ends[:, ends[0] <= ends[1]], masses[ends[0] <= ends[1]]
    starts, stops = np.searchsorted(places, ends[0]), np.searchsorted(places, ends[1], "right")
    size = len(places) + 1
    count = np.cumsum(np.bincount(starts, minlength=size) - np.bincount(stops, minlength=size))
    total = np.cumsum(np.bincount(starts, masses, size) - np.bincount(stops, masses, size))
    return np.where(count > 0, total, 0.0)[:-1]


def _ends(
    search: Search, name: str, event: Event, among: Bools, *, banded: bool
) -> tuple[Floats, Bools]:
    """Each box's least and greatest reading where an event may happen, and whether it may."""
    event = both(event, search.observed({name: search.stand_in.problem.observations[name].reached}))
    touch, ends = search.touch(event, among), np.full((2, len(among)), np.nan)
    rows = np.flatnonzero(touch.possibly)
    for row, sign in enumerate((1, -1)):

        def oriented(points: Floats, row: int = row, sign: int = sign) -> Floats:
            forecast = search.forecast(points, "noisy" if banded else "none")
            reading = sign * forecast.readings[name][row]
            known = banded | np.isfinite(reading)
            return np.where((event(forecast)[1] >= 0) & known, reading, np.inf)

        ends[row, rows] = sign * search.least(oriented, rows, touch.points)[1]
    return ends, touch.possibly
