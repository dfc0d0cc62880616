"""Gaps between neighbouring runs on a line, in which a higher value may hide.

The neighbouring gaps' slopes are continued into a gap. That exposes a smooth peak, a kink, and
the top of a jump, which a smooth surrogate cannot place.
"""

from collections.abc import Sequence

import numpy as np

from orchestrator.methods.random_set.lines import Lines
from rsfem.inputs.arrays import Floats

REACH = 4  # a slope is continued over at most this many times the length that it was measured on
STEEP = 3  # a slope this many times its neighbour's may be a jump


def hopeful_gaps(
    points: Floats, values: Floats, lines: Sequence[Lines], shortest: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each gap: the point to try, the most that the gap may hold, and its higher end."""
    finite = np.where(np.isfinite(values), values, np.nan)
    found = [(points[:0], values[:0], values[:0])]
    for known in (every.with_values(finite) for every in lines):
        x, y = points[known.rows, known.variable], values[known.rows]
        if not (joined := np.diff(known.line) == 0).any():
            continue
        length, best = np.where(joined, np.diff(x), np.inf), np.maximum(y[:-1], y[1:])
        share, hope = _peaks(y, length, np.where(joined, np.diff(y), 0))
        gaps = np.flatnonzero(joined & (length > shortest[known.variable]) & (hope > best))
        tries = points[known.rows[gaps]]
        tries[:, known.variable] += share[gaps] * length[gaps]
        found.append((tries, hope[gaps], best[gaps]))
    tries, hope, best = (np.concatenate(part) for part in zip(*found, strict=True))
    return tries, hope, best


def _peaks(y: Floats, length: Floats, rise: Floats) -> tuple[Floats, Floats]:
    """Where in each gap to look, as a share of its length, and the value hoped for.

    Slopes that climb from both sides and meet in the gap cap it there. Otherwise one of them may
    climb right across, to a jump.
    """
    with np.errstate(all="ignore"):
        left, right = _climb(length, rise), _climb(length[::-1], -rise[::-1])[::-1]
        meeting = (rise + right) / (left + right)
        meet = (left > 0) & (right > 0) & (meeting > 0) & (meeting < 1)
        hope = np.where(meet, y[:-1] + left * meeting, np.maximum(y[:-1] + left, y[1:] + right))
    return np.where(meet, meeting.clip(0.1, 0.9), 0.5), hope


def _climb(length: Floats, rise: Floats) -> Floats:
    """How far the slope of the gap before may climb within each gap."""
    slope = np.where(np.isfinite(length), rise / length, np.nan)
    before, earlier = np.r_[np.nan, slope[:-1]], np.r_[np.nan, np.nan, slope][:-2]
    after = np.r_[slope[1:], np.nan]
    # A jump is no slope to go on with; and beside one, a line's first run may be on any slope.
    before = np.where(np.isnan(before), np.nan, np.fmin(before, STEEP * np.abs(earlier)))
    lone = np.isnan(before) & (-slope > STEEP * np.abs(after))
    reach = np.minimum(length, REACH * np.r_[np.inf, length[:-1]])
    climb = np.where(lone, np.abs(after), before) * reach
    return np.where(np.isfinite(climb), climb, 0.0)
