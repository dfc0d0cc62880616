"""One gate's bounds from those of its inputs. Each formula is the tightest possible."""

import math
from collections.abc import Sequence

import numpy as np

from orchestrator.trees.tables import Gate
from orchestrator.uncertainty.bounds import Bounds, probability


def independent(gate: Gate, inputs: Sequence[Bounds]) -> Bounds:
    """AND = prod p; OR = 1 - prod (1 - p); XOR = p (1 - q) + q (1 - p), extreme at a corner."""
    if gate.type == "not":
        return inputs[0].complement()
    if gate.type == "xor":
        corners = [p * (1 - q) + q * (1 - p) for p in inputs[0] for q in inputs[1]]
        return probability(min(corners), max(corners))
    if gate.type == "k-of-n":
        return _vote(gate.needed, inputs)
    join = math.prod if gate.type == "and" else _any
    return probability(join([p.lower for p in inputs]), join([p.upper for p in inputs]))


def _any(chances: Sequence[float]) -> float:
    total = 0.0
    for chance in chances:  # unlike 1 - prod (1 - p), this keeps the digits of small chances
        total += chance * (1 - total)
    return total


def _vote(needed: int, inputs: Sequence[Bounds]) -> Bounds:
    at_least = np.zeros((needed + 1, 2))  # row j: j or more of the inputs so far occur
    at_least[0] = 1
    for chance in np.array(inputs):
        at_least[1:] = chance * at_least[:-1] + (1 - chance) * at_least[1:]
    return probability(*at_least[-1])


def unknown(gate: Gate, inputs: Sequence[Bounds]) -> Bounds:
    """The bounds over every joint distribution of the inputs.

    For k of n, P <= (sum of the m smallest p) / (m - n + k) for each m > n - k, and
    P >= (sum of the m largest p - k + 1) / (m - k + 1) for each m >= k (Rueger 1978).
    With k = n and k = 1 these are Frechet's bounds on AND and OR.
    """
    if gate.type == "not":
        return inputs[0].complement()
    if gate.type == "xor":
        p, q = inputs
        return probability(
            max(0, p.lower - q.upper, q.lower - p.upper),
            min(p.upper + q.upper, 2 - p.lower - q.lower),
        )
    n = len(inputs)
    k = n if gate.type == "and" else gate.needed
    largest = np.cumsum(sorted((p.lower for p in inputs), reverse=True))[k - 1 :]
    smallest = np.cumsum(sorted(p.upper for p in inputs))[n - k :]
    return probability(
        ((largest - (k - 1)) / np.arange(1, n - k + 2)).max(),
        (smallest / np.arange(1, k + 1)).min(),
    )
