"""The extreme probability of a gate in which events act both ways, as under NOT or XOR.

The probability is linear in each event's, so it is extreme at a corner of the box of intervals.
Branch and bound finds that corner: `Layers.sweep` bounds a box, any corner's value is attainable,
and an event whose derivative keeps its sign on the box goes to one end without branching.
"""

import heapq
import itertools

import numpy as np

from orchestrator.trees.layers import Layers
from orchestrator.uncertainty.bounds import Bounds, probability
from rsfem.inputs.arrays import Floats

_TOLERANCE = 1e-12  # relative


def search(layers: Layers, box: Floats, max_boxes: int) -> tuple[Bounds, bool]:
    """The last root's bounds, and whether they are exact. If not, they are outer bounds."""
    least, lower_exact = _greatest(layers, box, -1, max_boxes)
    most, upper_exact = _greatest(layers, box, 1, max_boxes)
    return probability(-least, most), lower_exact and upper_exact


def _greatest(layers: Layers, box: Floats, sign: int, max_boxes: int) -> tuple[float, bool]:
    """The greatest value of sign * P. The queue holds the boxes left, most promising first."""
    attained, serial = -np.inf, itertools.count()
    queue = [(-np.inf, next(serial), box)]
    for _ in range(max_boxes):
        box = heapq.heappop(queue)[2]
        bound, corner, parts = _examine(layers, box, sign)
        attained = max(attained, sign * layers.value_and_slopes(corner)[0])
        for part in parts:
            heapq.heappush(queue, (-bound, next(serial), part))
        if not queue or -queue[0][0] <= attained + _TOLERANCE * abs(attained):
            return attained, True
    return -queue[0][0], False


def _examine(layers: Layers, box: Floats, sign: int) -> tuple[float, Floats, list[Floats]]:
    """A bound on the box, a promising corner, and smaller boxes that hold the best corner."""
    lower, upper = layers.sweep(box)
    worst, best = (lower, upper) if sign > 0 else (-upper, -lower)
    bound = float(best[layers.roots[-1]])
    least, most = layers.at_nodes(box[:, 0]), layers.at_nodes(box[:, 1])

    gain = best[layers.high] - best[layers.low]
    chosen = np.where(gain > 0, most, least)
    stake = layers.reach(1 - chosen, chosen) * gain * (most - least)
    for_upper = layers.by_event(np.maximum(stake, 0))
    for_lower = layers.by_event(np.maximum(-stake, 0))
    corner = np.where(for_upper > for_lower, box[:, 1], box[:, 0])
    dispute = np.minimum(for_upper, for_lower)
    if not dispute.any():  # all nodes of an event chose the same end: the corner attains the bound
        return bound, corner, []

    reach = layers.reach(1 - most, least), layers.reach(1 - least, most)
    gain_from = worst[layers.high] - best[layers.low]
    gain_to = best[layers.high] - worst[layers.low]
    rises = layers.by_event(np.minimum(reach[0] * gain_from, reach[1] * gain_from)) > 0
    falls = layers.by_event(np.maximum(reach[0] * gain_to, reach[1] * gain_to)) < 0
    box = np.where(rises[:, None], box[:, 1:], np.where(falls[:, None], box[:, :1], box))
    event = int(dispute.argmax())
    if rises[event] or falls[event]:
        return bound, corner, [box]
    parts = [box.copy(), box.copy()]
    parts[0][event], parts[1][event] = box[event]
    return bound, corner, parts
