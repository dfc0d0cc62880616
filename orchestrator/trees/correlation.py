"""AND and OR of two events whose correlation lies in an interval.

P(AND) = p q + rho sqrt(p (1 - p) q (1 - q)) must lie between max(0, p + q - 1) and min(p, q).
With x and y the logits of p and q, that is -exp(-|x + y| / 2) <= rho <= exp(-|x - y| / 2), so the
feasible (x, y) form a band. On it AND and OR rise with p and with q. Their extremes are therefore
at the highest and the lowest point that the band shares with the box of the two intervals.
"""

import math

from orchestrator.trees.tables import Gate
from orchestrator.uncertainty.bounds import Bounds, probability

_SLACK = 1e-9  # in logits: rho = -1 with 0.3 and 0.7 is feasible, whatever rounding says


class Infeasible(Exception):
    """No probabilities in the intervals admit the correlation. The message says which do."""


def correlated(gate: Gate, p: Bounds, q: Bounds) -> Bounds:
    """The gate's bounds over every feasible p, q and rho."""
    assert gate.rho is not None
    # An event of probability 0 or 1 has no covariance, so it goes with any rho.
    points = [(a, b) for a in p for b in q if a in (0, 1) or b in (0, 1)]
    if not _is_certain(p) and not _is_certain(q):
        points += _extreme_points(p, q, gate.rho)
    values = [_value(gate, a, b, rho) for a, b in points for rho in gate.rho]
    return probability(min(values), max(values))


def narrows(rho: Bounds, p: Bounds, q: Bounds) -> bool:
    """True if the correlation rules out the highest or lowest probabilities of the inputs."""
    if _is_certain(p) or _is_certain(q):
        return False
    corners = [(p.upper, q.upper), (p.lower, q.lower)]
    return any(
        point != corner and not {0, 1} & set(corner)
        for point, corner in zip(_extreme_points(p, q, rho), corners, strict=True)
    )


def _is_certain(p: Bounds) -> bool:
    return p.upper == 0 or p.lower == 1


def _value(gate: Gate, p: float, q: float, rho: float) -> float:
    both = p * q + rho * math.sqrt(p * (1 - p)) * math.sqrt(q * (1 - q))
    both = min(p, q, max(0, p + q - 1, both))
    return both if gate.type == "and" else p + q - both


def _extreme_points(p: Bounds, q: Bounds, rho: Bounds) -> list[tuple[float, float]]:
    """The highest feasible (p, q), then the lowest."""
    x, y = Bounds(*map(_logit, p)), Bounds(*map(_logit, q))
    _refuse_infeasible(x, y, rho)
    top = _highest(x, y, rho)
    bottom = _highest(Bounds(-x.upper, -x.lower), Bounds(-y.upper, -y.lower), rho)
    return [(_back(a, p), _back(b, q)) for a, b in (top, (-bottom[0], -bottom[1]))]


def _highest(x: Bounds, y: Bounds, rho: Bounds) -> tuple[float, float]:
    if rho.lower > 0:
        reach = -2 * math.log(rho.lower)
        return min(x.upper, y.upper + reach), min(y.upper, x.upper + reach)
    if rho.upper < 0 and x.upper + y.upper > (reach := -2 * math.log(-rho.upper)):
        # On the band's edge AND is p + q - 1, which is greatest where p and q are closest.
        best = min(x.upper, reach - y.lower, max(x.lower, reach - y.upper, reach / 2))
        return best, reach - best
    return x.upper, y.upper


def _refuse_infeasible(x: Bounds, y: Bounds, rho: Bounds) -> None:
    apart = max(0, x.lower - y.upper, y.lower - x.upper)
    opposed = max(0, x.lower + y.lower, -x.upper - y.upper)
    if (rho.lower > 0 and apart > _SLACK - 2 * math.log(rho.lower)) or (
        rho.upper < 0 and opposed > _SLACK - 2 * math.log(-rho.upper)
    ):
        raise Infeasible(f"from {-math.exp(-opposed / 2):.3g} to {math.exp(-apart / 2):.3g}")


def _logit(p: float) -> float:
    return math.log(max(p, 1e-300)) - math.log(max(1 - p, 1e-300))


def _back(logit: float, ends: Bounds) -> float:
    """The probability of a logit; an end of the interval comes back with all its digits."""
    if logit >= _logit(ends.upper) - _SLACK:
        return ends.upper
    return ends.lower if logit <= _logit(ends.lower) + _SLACK else 1 / (1 + math.exp(-logit))
